"""Solving without unsettling the drivers: routes are rearranged only where that gains enough."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
from scipy.optimize import linear_sum_assignment

from ....solver import InvalidPlanError, LeftOut, Options, Problem, Solution, Vehicle
from ....solver.evaluate import timetable_if_valid
from ....solver.problem import Routes, orders_of
from ....solver.timing import timetable
from ..solving import OnProgress, run_solver, served, share_of

_SECONDS_TO_PLACE_ONE = 0.05


@dataclass(frozen=True)
class Settled:
    """`free` is the solver's answer without regard to the drivers, for its bound."""

    routes: Routes
    left_out: Sequence[LeftOut] = ()
    free: Solution | None = None


@dataclass(frozen=True)
class StableSolver:
    options: Options  # with the replan's whole limit, of which each solve takes a share
    min_gain: float  # seconds
    margin: int = 0  # seconds in hand before a window closes
    on_progress: OnProgress = None

    def solve(self, problem: Problem, limits: Options, start: Routes, *, pinned: bool) -> Solution:
        return run_solver(
            problem, limits, start=start, pinned=pinned, on_progress=self.on_progress, margin=self.margin
        )

    def keep(self, problem: Problem, start: Routes, share: float) -> Settled:
        """Every driver's stops stay in order, less those that no longer fit. The others are placed."""
        missing = len(problem.orders) - len(served(start))
        if not missing and is_valid(problem, start):
            return Settled(start)
        limits = replace(share_of(self.options, share), method="search")
        limits = replace(limits, time_limit=min(limits.time_limit, _SECONDS_TO_PLACE_ONE * (missing + 2)))
        solution = self.solve(problem, limits, start, pinned=True)
        return Settled(solution.routes, solution.left_out)

    def improve(
        self,
        problem: Problem,
        start: Routes,
        shares: tuple[float, float],
        pins: Routes | None,
        promised: frozenset[int],
    ) -> Settled:
        """Keep, solve freely but for the sequences `pins`, and take over the groups of routes that gain."""
        weighted, share = _favouring(problem, promised), shares[1]
        kept = self.keep(weighted, start, shares[0])
        if not problem.orders:
            return kept
        problem = weighted if kept.left_out else problem  # unequal priorities would cost some proofs
        limits, start = share_of(self.options, share), pins or kept.routes
        free = self.solve(problem, limits, start, pinned=bool(pins))
        better = _on_the_same_vehicles(problem.vehicles, kept.routes, free.routes)
        routes, unpinned = list(kept.routes), None if pins else free
        for group in _exchanging(kept.routes, better):
            before, after = ({o for v in group for o in orders_of(each[v])} for each in (kept.routes, better))
            if (
                self._gains(problem, group, kept.routes, better, free.objective_value or 0)
                if before == after
                else _is_worth_it(problem, before - after, after - before, promised)
            ):
                for vehicle in group:
                    routes[vehicle] = better[vehicle]
        if routes == list(kept.routes):
            return replace(kept, free=unpinned)
        if routes == better:
            return Settled(routes, free.left_out, unpinned)
        return replace(self.keep(problem, routes, share / 10), free=unpinned)

    def _gains(self, problem: Problem, group: Sequence[int], kept: Routes, better: Routes, best: int) -> bool:
        """The gain is in the day's end, `best` at best. A van that only ends its trip gains in its own."""
        old, new = (self._value(problem, group, routes) for routes in (kept, better))
        only_its_load = all(problem.vehicles[van].under_way for van in group) and all(
            problem.orders[order].trip == 1 for van in group for order in orders_of(kept[van])
        )
        if self.options.measure.is_moment and not only_its_load:
            new = max(new, best)
        return old - new > self.min_gain

    def _value(self, problem: Problem, group: Sequence[int], routes: Routes) -> float:
        try:
            return self.options.measure.of(timetable(problem, van, routes[van]) for van in group)
        except InvalidPlanError:  # there is no road home
            return math.inf


def is_valid(problem: Problem, routes: Routes) -> bool:
    return all(timetable_if_valid(problem, vehicle, route) for vehicle, route in enumerate(routes))


def _favouring(problem: Problem, promised: frozenset[int]) -> Problem:
    """The new orders that outrank no promised one then weigh less together than any other order."""
    lowest = min((problem.orders[index].priority for index in promised), default=0)
    light = [index not in promised and order.priority <= lowest for index, order in enumerate(problem.orders)]
    weight = 1 + sum(order.priority for order in compress(problem.orders, light)) // max(1, lowest)
    orders = zip(problem.orders, light, strict=True)
    return replace(
        problem,
        orders=[o if is_light else replace(o, priority=o.priority * weight) for o, is_light in orders],
    )


def _is_worth_it(problem: Problem, lost: set[int], won: set[int], promised: frozenset[int]) -> bool:
    """Orders give way only to more priority, and a promised one only to new orders that each outrank it."""
    priority = {order: problem.orders[order].priority for order in lost | won}
    bar = max((priority[order] for order in lost & promised), default=0)
    counted = (order for order in won if order in promised or priority[order] > bar)
    return sum(map(priority.__getitem__, counted)) > sum(map(priority.__getitem__, lost))


def _on_the_same_vehicles(vehicles: Sequence[Vehicle], old: Routes, new: Routes) -> list[Sequence[int]]:
    """Among vehicles that are alike, give each new route to the one that had most of its orders."""
    alike: dict[Vehicle, list[int]] = defaultdict(list)
    for index, vehicle in enumerate(vehicles):
        if list(old[index]) != list(new[index]):
            alike[vehicle].append(index)
    routes, had = list(new), [set(orders_of(route)) for route in old]
    for group in (group for group in alike.values() if len(group) > 1):
        shared = np.array([[len(had[a].intersection(new[b])) for b in group] for a in group])
        for a, b in zip(*linear_sum_assignment(shared, maximize=True), strict=True):
            routes[group[a]] = new[group[b]]
    return routes


def _exchanging(old: Routes, new: Routes) -> list[list[int]]:
    """The groups of vehicles that hand orders to one another. Each can change without the others."""
    had = {order: vehicle for vehicle, route in enumerate(old) for order in orders_of(route)}
    groups: list[set[int]] = []
    for vehicle, route in enumerate(new):
        if list(route) != list(old[vehicle]):
            linked = {vehicle, *(had.get(order, vehicle) for order in orders_of(route))}
            joined = linked.union(*(group for group in groups if group & linked))
            groups = [*(group for group in groups if not group & linked), joined]
    return [sorted(group) for group in groups]
