"""Passes over the whole travel matrix, compiled because it can hold a hundred million cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...problem import NO_ROAD
from ...runtime.jit import inlined, lean_kernel
from .layout import NodeRecord, Records, Times

_TILE = 64


def by_proximity(travel: NDArray[np.int32], places: NDArray[np.int64]) -> NDArray[np.intp]:
    """An order for the places in which close ones follow each other, and so share cache lines."""
    if len(places) <= 16:
        return np.arange(len(places))
    one_end = places[travel[places[0], places].argmax()]
    other_end = places[travel[one_end, places].argmax()]
    along = np.argsort(travel[one_end, places].astype(np.int64) - travel[other_end, places], kind="stable")
    return np.concatenate([half[by_proximity(travel, places[half])] for half in np.array_split(along, 2)])


@lean_kernel
def gather(travel: NDArray[np.int32], places: NDArray[np.int64], into: NDArray[np.int32]) -> tuple[int, bool]:
    """Copy these places' rows and columns. Gives the longest drive, and whether a road is missing."""
    longest, missing = 0, False
    for row in range(len(places)):
        source = travel[places[row]]
        for column in range(len(places)):
            seconds = into[row, column] = source[np.uint64(places[column])]
            missing |= seconds == NO_ROAD
            longest = max(longest, seconds if seconds != NO_ROAD else 0)
    return longest, missing


@lean_kernel
def is_symmetric(matrix: NDArray[np.int32]) -> bool:
    for top in range(0, len(matrix), _TILE):
        for left in range(top, len(matrix), _TILE):
            for row in range(top, min(top + _TILE, len(matrix))):
                for column in range(left, min(left + _TILE, len(matrix))):
                    if matrix[row, column] != matrix[column, row]:
                        return False
    return True


@lean_kernel
def find_neighbours(
    out_of: NDArray[Any],
    into: NDArray[Any],
    nodes: Records[NodeRecord],
    times: Records[Times],
    near: NDArray[np.uint32],
    gaps: NDArray[np.float64],
) -> None:
    """Fill each row of `near` with the orders that fit best just before or after that one."""
    count, width = near.shape
    for order in range(count):
        place, window = nodes[order].place, times[order]
        gaps[order] = np.inf
        for step in range(1, count):
            # Outwards from the order, since close numbers tend to be close places.
            other = (order + (step + 1) // 2 if step & 1 else order + count - step // 2) % count
            out, back = out_of[place, nodes[other].place], into[place, nodes[other].place]
            if min(out, back) >= gaps[order, width - 1]:
                continue
            gap = min(
                _gap(window, times[other], out, nodes[order].service),
                _gap(times[other], window, back, nodes[other].service),
            )
            slot = width - 1
            if gap < gaps[order, slot]:
                while slot and gaps[order, slot - 1] > gap:
                    gaps[order, slot], near[order, slot] = gaps[order, slot - 1], near[order, slot - 1]
                    slot -= 1
                gaps[order, slot], near[order, slot] = gap, other


@inlined
def _gap(first: Times, second: Times, drive: int, service: int) -> float:
    wait = max(0, second.opens - drive - service - first.closes)
    late = max(0, first.opens + service + drive - second.closes)
    return drive + 0.2 * wait + late
