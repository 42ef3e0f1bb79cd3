"""The most that a route can earn, by its load, its last state and its time, as a dense table.

A layer holds the routes of at most one load. In it each state has a row, which begins at the earliest time
at which that state can be reached. An empty block lies before every row, for arcs that reach back too far.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....runtime.arguments import passed_whole
from ....runtime.jit import lean_kernel
from ...partition.kernel.graph import Cells, Ints
from .vectors import BLOCK, SATURATED, write_block


@passed_whole
class TableRows(NamedTuple):
    """The last row is the depot's. It holds zeros."""

    begin: Ints  # within a layer
    blocks: Ints
    load: Ints  # at least 1
    layers: int
    stride: int


@passed_whole
class TableArcs(NamedTuple):
    """By head, and then by rising `delay`: how much later than its earliest time an arc reaches its head."""

    begin: Ints  # by head
    end: Ints  # by head and block: the arcs after it are too slow for that block
    tail: Ints
    delay: Ints
    offset: NDArray[np.int32]  # the tail's row, less the delay
    gain: NDArray[np.int16]  # never negative


@lean_kernel
def fill_layers(cells: Cells, rows: TableRows, arcs: TableArcs, first: int, last: int) -> None:
    """Complete these layers, in turn, and extend their routes. Only one is read at a time, for the cache."""
    depot = len(rows.load)
    for load in range(first, last):
        layer, block_number = load * rows.stride, 0
        for state in range(depot + 1):
            too_heavy = state < depot and rows.load[state] > load
            for block in range(-1, rows.blocks[state] if too_heavy else 0):
                at = layer + rows.begin[state] + block * BLOCK
                write_block(cells, at, 0, arcs.offset, arcs.gain, (at, at))
        for cell in range(layer + rows.begin[depot], layer + rows.stride):
            cells[cell] = 0
        for state in range(depot):
            row = layer + rows.load[state] * rows.stride + rows.begin[state]
            for block in range(rows.blocks[state] if load + rows.load[state] < rows.layers else 0):
                span = arcs.begin[state], arcs.end[block_number + block]
                write_block(cells, row + block * BLOCK, layer + block * BLOCK, arcs.offset, arcs.gain, span)
            block_number += rows.blocks[state]


@lean_kernel
def trace_back(
    cells: Cells, rows: TableRows, arcs: TableArcs, end: tuple[int, int, int], states: Ints
) -> int:
    """Write the states of the route in this (load, state, cell), last first. Returns how many they are."""
    (load, state, cell), count = end, 0
    while state < len(rows.load):
        earned = cells[load * rows.stride + rows.begin[state] + cell]
        states[count], load, arc = state, load - rows.load[state], arcs.begin[state]
        count += 1
        while True:
            before = cells[load * rows.stride + arcs.offset[arc] + cell]
            if before >= 0 and min(before + arcs.gain[arc], SATURATED) == earned:
                break
            arc += 1
        state, cell = arcs.tail[arc], cell - arcs.delay[arc]
    return count
