"""The routes that earn most under given prices, among those that end by a deadline and keep to some arcs."""

from bisect import bisect_left
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..common.network import Flags, Ints, Tour
from .coarse_day import CoarseDay
from .kernel.by_load import TableArcs, TableRows, fill_layers, trace_back
from .kernel.vectors import BLOCK, SATURATED
from .states import FORBIDDEN, States

_WORK_PER_BLOCK_AND_ARC = 3e-9
_WORK_AT_ONCE = 0.05


def rows_for(day: CoarseDay, states: States, deadline: int) -> TableRows:
    """Every order has to be within reach by the deadline, which is in ticks."""
    orders = states.order[:-1]
    blocks = (deadline - day.earliest[orders]) // BLOCK + 1
    begin = BLOCK * np.cumsum([1, *(blocks + 1)])
    stride = int(begin[-1] + BLOCK * blocks.max())
    return TableRows(begin, blocks, day.loads[orders], int(day.capacities.max()) + 1, stride)


class LoadTable:
    def __init__(
        self, day: CoarseDay, states: States, deadline: int, allowed: Flags, cells: NDArray[np.int16]
    ) -> None:
        """`cells` may be shared with other tables, and has to have room for this one's rows."""
        self._day, self._order, self._deadline, self._cells = day, states.order, deadline, cells
        self._rows = rows = rows_for(day, states, deadline)
        delays = day.delays
        usable = allowed & (delays <= deadline - day.earliest[:-1])
        tail, order = np.nonzero(usable[states.order] & (states.following != FORBIDDEN))
        head, delay = states.following[tail, order], delays[states.order[tail], order]
        width = BLOCK * int(rows.blocks.max()) + 1
        rising = np.argsort(keys := head * width + delay, kind="stable")
        keys, tail, delay = keys[rising], tail[rising], delay[rising]
        self._pairs = states.order[tail], order[rising]
        owner = np.repeat(np.arange(len(rows.blocks)), rows.blocks)
        block = np.arange(len(owner)) - (np.cumsum(rows.blocks) - rows.blocks)[owner]
        begin = np.searchsorted(keys, np.arange(len(rows.blocks)) * width)
        end = np.searchsorted(keys, owner * width + (block + 1) * BLOCK)
        offset = (rows.begin[tail] - delay).astype(np.int32)
        self._arcs = TableArcs(begin, end, tail, delay, offset, np.zeros(len(tail), np.int16))
        self._work_per_layer = _WORK_PER_BLOCK_AND_ARC * float((end - begin[owner] + 4).sum())

    def fill(self, gains: Ints, spend: Callable[[float], None]) -> None:
        self._arcs.gain[:] = np.minimum(gains[self._pairs], SATURATED)
        layers, at_once = self._rows.layers, 1 + int(_WORK_AT_ONCE / self._work_per_layer)
        for first in range(0, layers, at_once):
            last = min(first + at_once, layers)
            fill_layers(self._cells, self._rows, self._arcs, first, last)
            spend((last - first) * self._work_per_layer)

    def ticks_to_earn(self, total: int) -> int:
        """The first tick by which the fleet could earn so much, or the one after the deadline."""

        def suffices(ticks: int) -> bool:
            most = self._earnings(ticks).max(axis=1, initial=0)
            return bool(most.max() == SATURATED or most @ self._day.fleet >= total)

        return bisect_left(range(self._deadline + 1), True, key=suffices)

    def best_tours(self, count: int) -> list[Tour]:
        """For each capacity, the best routes with different last orders."""
        day, orders, tours = self._day, self._order, []
        route = np.empty(self._rows.layers, np.int64)
        for kind, earnings in enumerate(self._earnings(self._deadline)):
            falling = np.argsort(-earnings, kind="stable")[: np.count_nonzero(earnings >= 0)]
            firsts = np.sort(np.unique(orders[falling], return_index=True)[1])
            for state in falling[firsts[: 1 + count // len(day.fleet)]].tolist():
                end = day.capacities.item(kind), state, self._deadline - day.earliest.item(orders[state])
                stops = trace_back(self._cells, self._rows, self._arcs, end, route)
                tours.append((kind, tuple(orders[route[:stops][::-1]].tolist())))
        return tours

    def _earnings(self, ticks: int) -> Ints:
        """By capacity and last state. Negative where there is no route."""
        rows, spare = self._rows, ticks - self._day.earliest[self._order[:-1]]
        at = self._day.capacities[:, None] * rows.stride + rows.begin[:-1] + spare.clip(min=-1)
        return self._cells[at].astype(np.int64)
