"""The set-partitioning master: a linear programme with a column for each route.

Apart from the fleet's rows, every row counts how often routes enter a set of orders. Single orders give
the partitioning rows, and larger sets give capacity cuts and branches, so pricing never changes shape.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import chain, compress
from typing import NamedTuple

import numpy as np

from ..backends.licence import Solvers
from ..backends.linear_model import SIZE_LIMIT, Floats, LpSolution
from ..common.network import Flags, Ints, Tour
from .decision_problem import DecisionProblem
from .kernel.graph import Prices

MOST_ROWS = SIZE_LIMIT // 4
"""Each row has two artificial columns and room for two routes, and all must fit Gurobi's bundled licence."""

_LARGEST_DUAL = 2.0**41  # sums of these are exact in floating point
_USED = 1e-7


class Entries(NamedTuple):
    """Routes enter this set of orders between `lower` and `upper` times."""

    orders: Flags
    lower: float
    upper: float


class Duals(NamedTuple):
    """Duals as whole numbers. A plan that meets the rows costs at least `base` plus its routes' prices."""

    base: int
    prices: list[Prices]


def once_each(size: int, *, or_more: bool = False) -> list[Entries]:
    return [Entries(orders, 1, math.inf if or_more else 1) for orders in np.eye(size, dtype=np.bool_)]


def entry_counts(sets: Flags, tours: Sequence[Tour]) -> Ints:
    """Tours by sets."""
    stops = np.fromiter(chain.from_iterable(orders for _, orders in tours), np.int64)
    firsts = np.cumsum([0, *(len(orders) for _, orders in tours[:-1])])
    inside = np.ascontiguousarray(sets.T)[stops]
    came_from_inside = np.roll(inside, 1, axis=0)
    came_from_inside[firsts] = False
    return np.add.reduceat(inside & ~came_from_inside, firsts, axis=0, dtype=np.int16)


def entry_prices(sets: Flags, whole: Floats) -> tuple[Ints, Ints]:
    """Of each first order and each arc, from whole prices on these sets. Single orders come first."""
    size = sets.shape[1]
    priced = size + np.flatnonzero(whole[size:])
    inside = sets[priced].astype(np.float64)
    on_entry = whole[priced, None] * inside
    first, arc = whole[:size] + on_entry.sum(axis=0), whole[:size] + (1 - inside).T @ on_entry
    return first.astype(np.int64), arc.astype(np.int64)


class Master:
    """Each row has two artificial columns, whose costs hold its dual inside a box."""

    def __init__(
        self, decision: DecisionProblem, solvers: Solvers, rows: Sequence[Entries], tours: Iterable[Tour]
    ) -> None:
        self.decision, self.rows = decision, list(rows)
        self.tours: list[Tour] = []
        self._sets = np.array([row.orders for row in rows])
        self._lower, self._upper = np.array([[row.lower, row.upper] for row in rows]).T
        self._room = SIZE_LIMIT - 2 * len(rows)
        height = len(rows) + len(decision.fleet)
        self.lp = solvers.for_size(SIZE_LIMIT, height).new_lp(
            np.concatenate([self._lower, np.full(len(decision.fleet), -math.inf)]),
            np.concatenate([self._upper, decision.fleet], dtype=np.float64),
        )
        ones = np.eye(len(rows), height)
        self.lp.add_columns(np.ones(2 * len(rows)), np.concatenate([ones, -ones]))
        self._columns, self._costs = np.zeros((0, height)), np.zeros(0)
        self.add(list(dict.fromkeys(tours))[: self._room])

    def add(self, tours: Sequence[Tour]) -> None:
        if tours:
            columns, costs = self._describe(tours)
            self.lp.add_columns(costs, columns)
            self.tours += tours
            self._columns = np.concatenate([self._columns, columns])
            self._costs = np.concatenate([self._costs, costs])

    def improve(self, offered: Sequence[Tour], solution: LpSolution) -> bool:
        """Add the tours that improve on this solution, in place of the dearest. False if none does."""
        if not offered:
            return False
        columns, costs = self._describe(offered)
        reduced = costs - columns @ solution.duals
        better = [
            offered[i] for i in np.argsort(reduced, kind="stable")[: self._room // 4] if reduced[i] < -1e-6
        ]
        if len(self.tours) + len(better) > self._room:
            keep = np.zeros(len(self.tours), dtype=np.bool_)
            keep[self.cheapest_first(solution)[: self._room * 3 // 5]] = True
            self.lp.delete_columns(2 * len(self.rows) + np.flatnonzero(~keep))
            self.tours = list(compress(self.tours, keep))
            self._columns, self._costs = self._columns[keep], self._costs[keep]
        self.add(better)
        return bool(better)

    def box(self, centre: Floats, width: Floats) -> None:
        self.lp.set_first_costs(np.concatenate([centre + width, width - centre]))

    def is_boxed(self, solution: LpSolution) -> bool:
        return bool(solution.values[: 2 * len(self.rows)].max() > _USED)

    def used(self, solution: LpSolution) -> list[tuple[Tour, float]]:
        shares = solution.values[2 * len(self.rows) :]
        return [(self.tours[i], float(shares[i])) for i in np.flatnonzero(shares > _USED)]

    def cheapest_first(self, solution: LpSolution) -> Ints:
        reduced = self._costs - self._columns @ solution.duals
        shares = np.zeros(len(reduced))
        solved = solution.values[2 * len(self.rows) :]
        shares[: len(solved)] = solved
        return np.argsort(reduced - shares, kind="stable")

    def estimate(self, duals: Floats) -> float:
        """The Lagrangian bound of these duals, were there no routes but the master's."""
        prices = self._costs - self._columns[:, : len(self.rows)] @ duals
        least = (self._columns[:, len(self.rows) :] * prices[:, None]).min(axis=0, initial=0)
        return float(duals @ self._sides(duals) + least @ self.decision.fleet)

    def signed(self, duals: Floats) -> Floats:
        """The duals of the set rows, with the signs that their sides allow."""
        lowest, highest = (
            np.where(self._upper < math.inf, -math.inf, 0),
            np.where(self._lower > -math.inf, math.inf, 0),
        )
        return np.clip(duals[: len(self.rows)], lowest, highest)

    def exactly(self, duals: Floats) -> Duals:
        """Round signed duals to whole numbers. Any duals give a valid bound, so rounding needs no margin."""
        whole = np.rint(np.clip(duals * self.decision.unit, -_LARGEST_DUAL, _LARGEST_DUAL))
        base = sum(int(dual) * int(side) for dual, side in zip(whole, self._sides(whole), strict=True))
        first, arc = entry_prices(self._sets, whole)
        return Duals(base, [c._replace(first=c.first - first, arc=c.arc - arc) for c in self.decision.costs])

    def _sides(self, duals: Floats) -> Floats:
        return np.where(duals > 0, self._lower, np.where(duals < 0, self._upper, 0))

    def _describe(self, tours: Sequence[Tour]) -> tuple[Floats, Floats]:
        """The tours' columns and costs."""
        decision = self.decision
        fleet = np.eye(len(decision.fleet))[[kind for kind, _ in tours]]
        costs = (
            [decision.cost(tour) for tour in tours] if decision.measure else [decision.weight] * len(tours)
        )
        return np.hstack([entry_counts(self._sets, tours), fleet], dtype=np.float64), np.array(
            costs
        ) / decision.unit
