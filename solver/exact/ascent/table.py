"""The routes of one crew that earn most under given prices, timed to the tick but without their loads."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..common.network import Flags, Ints
from .crews import Crew
from .kernel import BLOCK, EMPTY, SATURATED, TickArcs, TickRows, fill_ticks, trace_ticks
from .memories import FORBIDDEN, States

WORK_PER_BLOCK_AND_ARC = 5e-9
_WORK_AT_ONCE = 0.05
_WORK_PER_ARC, _WORK_PER_PAIR = 2e-7, 1e-8  # to set a table up


class EarningsTable:
    """Times are rounded down to ticks, and the states have to rule out cycles that take none.

    After the states' rows, each order has one for the best of its states. Most arcs leave from that one, as
    memories matter only between near orders. In a route, the number after the orders' stands for a reload.
    """

    def __init__(self, crew: Crew, states: States, closes: Ints, tick: int, allowed: Flags) -> None:
        """`closes` has each order's latest start. `allowed` has the arcs, as `crew.steps` does."""
        size, count, self._tick = len(closes), len(states.order) - 1, tick
        orders = np.r_[states.order[:-1], :size]  # by row
        self._blocks = int(closes.max(initial=0)) // tick // BLOCK + 1
        first, steps, served = crew.first // tick, crew.steps // tick, crew.first <= closes
        earliest = np.where(served, first, self._blocks * BLOCK)[orders]
        lengths = self._blocks + 1 - np.append(earliest, 0) // BLOCK
        origin = BLOCK * (np.cumsum(lengths) - self._blocks)
        self.cells, self._empty_blocks = BLOCK * int(lengths.sum()), np.cumsum(lengths) - lengths

        usable = allowed[: len(steps)] & served & served[:, None] & (first[:, None] + steps <= closes // tick)
        starts, merged = np.flatnonzero(served), np.flatnonzero(served[orders[:count]])
        reloads, tail, head = _drives(states, usable)
        step = steps[reloads, orders[tail], orders[head]]
        hasty = np.unique(head[step < BLOCK])
        # A route passes each state at most once in a tick, and only one unless an arc takes no time.
        self._most_arcs = 2 * self._blocks * BLOCK * (1 + len(np.unique(head[step == 0])))
        tail = np.r_[tail, np.full(len(starts), len(orders)), merged]
        head = np.r_[head, starts, count + orders[merged]]
        step = np.r_[step, first[starts], 0 * merged]
        reloads = np.pad(reloads, (0, len(starts) + len(merged)))
        due = np.append(earliest, 0)[tail] + step
        rising = np.argsort(head * (self._blocks * BLOCK) + due, kind="stable")
        tail, head, step, due, self._reloads = (each[rising] for each in (tail, head, step, due, reloads))

        self._from = np.where(self._reloads, size + 1, np.append(orders, size)[tail])
        self._to, self._is_drive = orders[head], head < count
        hasty = np.r_[hasty, count + np.unique(orders[hasty])]
        self._rows = TickRows(origin, earliest, closes[orders] // tick, hasty)
        begin = np.searchsorted(head, np.arange(len(orders) + 1))
        offset, gain = (origin[tail] - step).astype(np.int32), np.zeros(len(tail), np.int16)
        self._arcs = TickArcs(begin, begin[:-1].copy(), due, tail, offset, gain)
        arc_blocks = float((self._blocks - due // BLOCK).sum() + 8 * lengths.sum())
        self.work = WORK_PER_BLOCK_AND_ARC * arc_blocks * (1 + 4 * len(hasty) / len(orders))
        """Nominal seconds, for each filling."""
        self.set_up_work = _WORK_PER_ARC * len(tail) + _WORK_PER_PAIR * states.following.size

    def fill(self, gains: Ints, cells: NDArray[np.int16], spend: Callable[[float], None]) -> None:
        """`gains` are by head, from each order, from the depot, and last from a reload."""
        arcs, self._cells = self._arcs, cells
        arcs.gain[:] = np.minimum(gains[self._from, self._to] * self._is_drive, SATURATED)
        arcs.end[:] = arcs.begin[:-1]
        cells[: self.cells].reshape(-1, BLOCK)[self._empty_blocks] = EMPTY
        cells[self._rows.origin[-1] : self.cells] = 0
        at_once = 1 + int(self._blocks * _WORK_AT_ONCE / self.work)
        for first in range(0, self._blocks, at_once):
            last = min(first + at_once, self._blocks)
            fill_ticks(cells, self._rows, arcs, first, last)
            spend((last - first) / self._blocks * self.work)

    def earnings(self, as_last: Ints) -> Ints:
        """By last order, given its latest start as a route's last. Negative if there is no route."""
        rows, own = self._rows, slice(len(self._rows.latest) - len(as_last), len(self._rows.latest))
        ticks = np.minimum(as_last // self._tick, rows.latest[own])
        at = np.where(ticks >= rows.earliest[own], rows.origin[own] + ticks, 0)  # the first cell is empty
        return self._cells[at].astype(np.int64)

    def best_routes(self, as_last: Ints, count: int) -> list[tuple[int, ...]]:
        """With different last orders."""
        earnings, size, states, routes = self.earnings(as_last), len(as_last), len(self._rows.latest), []
        driven = np.empty(self._most_arcs, np.int64)
        for order in np.argsort(-earnings, kind="stable")[: min(count, np.sum(earnings >= 0))].tolist():
            end = states - size + order, as_last.item(order) // self._tick
            arcs = driven[: trace_ticks(self._cells, self._rows, self._arcs, *end, driven)][::-1]
            arcs = arcs[self._is_drive[arcs]]
            stops, reloads = self._to[arcs], np.flatnonzero(self._reloads[arcs])
            routes.append(tuple((np.insert(stops, reloads, size) if len(reloads) else stops).tolist()))
        return routes


def _drives(states: States, usable: Flags) -> tuple[Ints, Ints, Ints]:
    """Whether each arc reloads, and the rows of its tail and head."""
    following, orders, size = states.following[:-1], states.order[:-1], usable.shape[-1]
    remembers = np.zeros((size, size), np.bool_)
    state, head = np.nonzero(following != np.arange(size))
    remembers[orders[state], head] = True
    reloads, tail, head = np.nonzero((usable & remembers)[:, orders] & (following != FORBIDDEN))
    others = np.nonzero(usable & ~remembers)
    return (
        np.r_[reloads, others[0]],
        np.r_[tail, len(orders) + others[1]],
        np.r_[following[tail, head], others[2]],
    )
