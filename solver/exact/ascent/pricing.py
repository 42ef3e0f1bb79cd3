"""Pricing a relaxed day's routes, with a table for each crew."""

import math
from bisect import bisect_left
from collections.abc import Callable, Sequence

import numpy as np

from ..backends.linear_model import Floats
from ..common.network import NEVER, Flags, Ints, Tour, least_of_each_line
from .crews import Crews
from .kernel import BLOCK, SATURATED
from .memories import Memories
from .table import WORK_PER_BLOCK_AND_ARC, EarningsTable

_NEAREST = 8, 2  # arcs into and out of each order: direct, and by a reload
_NEW_ROUTES = 150  # in a round
_REMEMBERED = 3  # orders at each, at first
_STATES_PER_ORDER, _ARCS_PER_STATE = 10, 25  # expected, when the tick is chosen
_MOST_PAIRS = 12_000_000  # of a state and the next order, over all crews
_MOST_CELLS = 150_000_000  # of two bytes
_PROOFS = 30  # that the time should allow
_MOST_ROUNDING = 0.005  # of a stop's service
_HEADROOM = 1.08


def tick_for(day: Crews, deadline: int, seconds: float) -> int | None:
    """The finest that time and memory allow. None if rounding to it would lose more than timing gains."""
    states = _STATES_PER_ORDER * day.size * len(day.fleet)
    ticks = max(deadline - day.first.min(axis=0).mean(), 1)
    work = WORK_PER_BLOCK_AND_ARC * states * (_ARCS_PER_STATE + day.size / _STATES_PER_ORDER) * ticks / BLOCK
    tick = math.ceil(max(_PROOFS * work / max(seconds, 1e-3), 2 * states * ticks / _MOST_CELLS))
    fits = states * day.size <= _MOST_PAIRS and (tick - 1) / 2 <= _MOST_ROUNDING * day.service.mean()
    return tick if fits else None


class TimedRoutes:
    """In a route, the number after the orders' stands for a reload."""

    def __init__(self, day: Crews, deadline: int, tick: int, spend: Callable[[float], None]) -> None:
        self.day, self._tick, self._spend, size = day, tick, spend, day.size
        self._crews = crews = day.by(deadline)
        self._steps = np.min([crew.steps.min(axis=0) for crew in crews], axis=0)
        self._first = np.min([crew.first for crew in crews], axis=0)
        arcs = np.vstack([self._steps < NEVER, np.ones(size, np.bool_)])
        self.memories = Memories(self._steps // tick, arcs, _REMEMBERED)
        self._likely = np.zeros((2, size, size), np.bool_)
        for crew in crews:
            for likely, steps, count in zip(self._likely, crew.steps, _NEAREST, strict=False):
                likely |= least_of_each_line(steps - day.service[:, None], count)
        self._cells, self._deadline = np.empty(0, np.int16), 0
        self._tables: list[EarningsTable] = []

    def set_up(self, deadline: int, *, likely: bool) -> float:
        """With the likely arcs, or with all. Returns the work of one pricing."""
        arcs, self._tables = self._likely if likely else np.ones_like(self._likely), []
        self._as_last = self.day.closes(deadline, last=True)
        for crew, closes in zip(self._crews, self.day.closes(deadline), strict=True):
            self._tables.append(EarningsTable(crew, self.memories.states, closes, self._tick, arcs))
            self._spend(self._tables[-1].set_up_work)
        self._deadline, self._has_all_arcs = deadline, not likely
        if (cells := sum(table.cells for table in self._tables)) > len(self._cells):
            self._cells = np.empty(cells * 5 // 4, np.int16)
        return sum(table.work for table in self._tables)

    def best(self, gains: Ints) -> list[Tour]:
        """`gains` are by head, from each order, from a reload and from the depot."""
        size, at, tours = self.day.size, 0, []
        gains = np.vstack([gains[:size], gains[-1], gains[-1] + gains[-1, size]])
        for crew, table in enumerate(self._tables):
            table.fill(gains, self._cells[at : (at := at + table.cells)], self._spend)
            routes = table.best_routes(self._as_last[crew], 1 + _NEW_ROUTES // len(self._tables))
            tours += [(crew, route) for route in routes]
        for _, route in tours if self._has_all_arcs else ():
            tails, heads, reloads = (column[1:] for column in self._legs(route))
            self._likely[reloads.astype(np.intp), tails, heads] = True
        return tours

    def time_to_earn(self, total: int) -> int:
        """The first deadline by which the fleet could earn so much, or the one after the tables'."""

        def suffices(deadline: int) -> bool:
            as_last = self.day.closes(deadline, last=True)
            most = [t.earnings(ends).max(initial=0) for t, ends in zip(self._tables, as_last, strict=True)]
            return bool(SATURATED in most or self.day.fleet @ most >= total)

        return bisect_left(range(self._deadline + 1), True, key=suffices)

    def forbid_cycles(self, used: Sequence[tuple[Tour, float]]) -> bool:
        """While there is room for more states. False if they are as they were."""
        pairs = len(self._crews) * len(self.memories.states.order) * self.day.size
        return (
            pairs < _MOST_PAIRS
            and len(self._cells) < _MOST_CELLS
            and self.memories.forbid_cycles([((crew, self._orders(r)), share) for (crew, r), share in used])
        )

    def done_by(self, deadline: int) -> Callable[[list[Tour]], list[bool]]:
        """A test of the tours that were found for a later deadline."""
        as_last, tick = self.day.closes(deadline, last=True), self._tick

        def is_done(tour: Tour) -> bool:
            crew, (tails, heads, reloads) = self._crews[tour[0]], self._legs(tour[1])
            elapsed = np.append(
                0, crew.steps[reloads[1:].astype(np.intp), tails[1:], heads[1:]] // tick
            ).cumsum()
            return (
                elapsed[-1] + (crew.first[heads] // tick - elapsed).max()
                <= as_last[tour[0]][heads[-1]] // tick
            )

        return lambda tours: list(map(is_done, tours))

    def arcs_of(self, used: Sequence[tuple[Tour, float]]) -> tuple[Ints, Ints, Floats]:
        """Their tails, heads and shares. After a reload the tail is the depot."""
        legs = [self._legs(route) for (_, route), _ in used]
        tails, heads, reloads = map(np.concatenate, zip(*legs, strict=True))
        shares = np.repeat([share for _, share in used], [len(heads) for _, heads, _ in legs])
        return np.where(reloads, self.day.size, tails), heads, shares

    def isolation(self, sets: Flags, deadline: int) -> Floats:
        """From 0 to 1: the way into each set from its neighbours, against the time that is left there."""
        left, shares = (_HEADROOM * deadline - self._first).clip(min=0), []
        for inside in sets:
            ways = self._steps[np.ix_(~inside, inside)].min(axis=1, initial=deadline)
            way = np.sort(ways)[:3].sum() / 3 + 0.5
            shares.append(way / (way + left[inside].min(initial=9 * deadline)))
        return np.array(shares)

    def _orders(self, route: tuple[int, ...]) -> tuple[int, ...]:
        return tuple(order for order in route if order < self.day.size)

    def _legs(self, route: tuple[int, ...]) -> tuple[Ints, Ints, Flags]:
        """Tails, heads, and whether a reload lies between. The first tail is the depot."""
        stops, size = np.array(route), self.day.size
        heads = stops[stops < size]
        return np.append(size, heads[:-1]), heads, np.append(False, stops[:-1] == size)[stops < size]
