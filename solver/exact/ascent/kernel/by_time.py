"""The most that a route can earn, by its last state and the tick by which it starts service there.

A state's row covers the ticks from its earliest on. An empty block lies before it, for arcs that reach back
too far. After the state's latest tick the row stays level, as a route may wait.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....runtime.arguments import passed_whole
from ....runtime.jit import inlined, lean_kernel
from ...partition.kernel.graph import Cells, Ints
from .vectors import BLOCK, EMPTY, SATURATED, write_block


@passed_whole
class TickRows(NamedTuple):
    """The depot's row comes after these states'."""

    origin: Ints  # where tick 0 would be
    earliest: Ints
    latest: Ints
    hasty: Ints  # the states with an arc that is shorter than a block


@passed_whole
class TickArcs(NamedTuple):
    """By head, and then by rising `due`: the earliest tick at which an arc reaches its head."""

    begin: Ints  # by head, and one more
    end: Ints  # by head: the arcs from here on are not yet due
    due: Ints
    tail: Ints
    offset: NDArray[np.int32]  # the tail's origin, less the arc's ticks
    gain: NDArray[np.int16]  # never negative


@lean_kernel
def fill_ticks(cells: Cells, rows: TickRows, arcs: TickArcs, first: int, last: int) -> None:
    """Work out these blocks. The depot's row has to be ready, and the block before each row empty."""
    for block in range(first, last):
        tick = block * BLOCK
        for state in range(len(rows.earliest) if len(rows.hasty) else 0):  # hasty arcs read these too soon
            for cell in range(tick, tick + BLOCK if tick + BLOCK > rows.earliest[state] else 0):
                cells[rows.origin[state] + cell] = EMPTY
        for state in range(len(rows.earliest)):
            while arcs.end[state] < arcs.begin[state + 1] and arcs.due[arcs.end[state]] < tick + BLOCK:
                arcs.end[state] += 1
            _fill_block(cells, rows, arcs, state, tick)
        before, total = 1, 0
        while total != before:  # cells only rise
            before, total = total, 0
            for state in rows.hasty:
                if _fill_block(cells, rows, arcs, state, tick):
                    for cell in range(rows.origin[state] + tick, rows.origin[state] + tick + BLOCK):
                        total += 1 + cells[cell] - EMPTY


@inlined
def _fill_block(cells: Cells, rows: TickRows, arcs: TickArcs, state: int, tick: int) -> bool:
    origin, earliest, latest = rows.origin[state], rows.earliest[state], rows.latest[state]
    if tick + BLOCK <= earliest:
        return False
    if tick <= latest:
        write_block(cells, origin + tick, tick, arcs.offset, arcs.gain, (arcs.begin[state], arcs.end[state]))
    for cell in range(origin + tick, origin + earliest):
        cells[cell] = EMPTY
    for cell in range(origin + max(tick, latest + 1), origin + tick + BLOCK):
        cells[cell] = cells[origin + latest]
    return True


@lean_kernel
def trace_ticks(cells: Cells, rows: TickRows, arcs: TickArcs, state: int, tick: int, driven: Ints) -> int:
    """Write the arcs of the route in this cell, last first. Returns how many they are."""
    count = 0
    while state < len(rows.earliest):
        tick, arc = min(tick, rows.latest[state]), arcs.begin[state]
        while True:
            before = cells[arcs.offset[arc] + tick]
            if before >= 0 and min(before + arcs.gain[arc], SATURATED) == cells[rows.origin[state] + tick]:
                break
            arc += 1
        driven[count], state = arc, int(arcs.tail[arc])
        tick += int(arcs.offset[arc] - rows.origin[state])
        count += 1
    return count
