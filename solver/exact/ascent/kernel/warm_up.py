"""Compiling the tables' kernels ahead of the clock."""

import numpy as np

from ....runtime.jit import are_cached
from .by_load import TableArcs, TableRows, fill_layers, trace_back
from .by_time import TickArcs, TickRows, fill_ticks, trace_ticks
from .vectors import BLOCK


def warm_up() -> None:
    """Load every kernel, compiling those that are not cached, by running each on a day of one order."""
    zero, cells = np.zeros(1, np.int64), np.zeros(8 * BLOCK, np.int16)
    begin, offset, gain = np.array([1, 3]) * BLOCK, np.array([3 * BLOCK], np.int32), np.zeros(1, np.int16)
    by_load = (
        TableRows(begin, zero + 1, zero + 1, 2, 4 * BLOCK),
        TableArcs(zero, zero + 1, zero + 1, zero, offset, gain),
    )
    fill_layers(cells, *by_load, 0, 2)
    trace_back(cells, *by_load, (1, 0, 0), zero.copy())
    by_time = (
        TickRows(begin, zero, zero, zero),
        TickArcs(np.arange(2), zero.copy(), zero, zero + 1, offset, gain),
    )
    fill_ticks(cells, *by_time, 0, 1)
    trace_ticks(cells, *by_time, 0, 0, zero.copy())


def is_cached() -> bool:
    """Whether `warm_up` will be quick."""
    return are_cached(fill_layers, trace_back, fill_ticks, trace_ticks)
