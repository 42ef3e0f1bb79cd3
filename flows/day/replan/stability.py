"""Solving without unsettling the drivers: routes are rearranged only where that gains enough."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import compress, count

import numpy as np
from scipy.optimize import linear_sum_assignment

from ....solver import OPEN, RELOAD, InvalidPlanError, LeftOut, Options, Problem, Solution, Vehicle
from ....solver.evaluate import timetable_if_valid
from ....solver.problem import Routes, orders_of
from ....solver.timing import Timetable, timetable
from ..solving import OnProgress, run_solver, served, share_of

_SECONDS_TO_PLACE_ONE = 0.05
_LESS_LATE_S = 60  # lateness ranks first, so less of a gain will do
_MOST_MOVED = 0.02  # of the day's parcels


@dataclass(frozen=True)
class Settled:
    """`free` is the solver's answer without regard to the drivers, for its bound."""

    routes: Routes
    left_out: Sequence[LeftOut] = ()
    free: Solution | None = None


@dataclass(frozen=True)
class Told:
    """What the drivers and the customers expect."""

    routes: Routes  # the parent's
    promised: frozenset[int]  # the orders that had a stop
    spare: frozenset[int]  # the vehicles that were not called in
    troubled: frozenset[int]  # those whose own day has changed, and which may hand over any parcel
    parcels: int  # of the whole day

    def concerned(self, routes: Routes) -> set[int]:
        """The vehicles that have a reason to do otherwise than they were told."""
        return {k for k, route in enumerate(routes) if list(route) != list(self.routes[k])} | self.troubled

    def staying(self, routes: Routes) -> dict[int, int]:
        """The orders that are with an untroubled vehicle, as they were."""
        calm = (k for k in range(len(routes)) if k not in self.troubled)
        return {order: k for k in calm for order in {*routes[k]} & {*self.routes[k]} - {RELOAD}}

    def may_move(self, routes: Routes) -> int:
        """How many more of those may change van for a gain. Each further order that is placed allows one."""
        placed = len({*served(routes)} - {*served(self.routes)})
        moved = len(self.staying(self.routes)) - len(self.staying(routes))
        return int(_MOST_MOVED * self.parcels) + max(0, placed - 1) - moved


@dataclass(frozen=True)
class StableSolver:
    options: Options  # with the replan's whole limit, of which each solve takes a share
    min_gain: float  # seconds
    on_progress: OnProgress = None

    def solve(self, problem: Problem, limits: Options, start: Routes, *, pinned: bool) -> Solution:
        return run_solver(problem, limits, start=start, pinned=pinned, on_progress=self.on_progress)

    def solve_part(
        self, problem: Problem, limits: Options, start: Routes, orders: Sequence[int], *, pinned: bool = False
    ) -> list[list[int]]:
        """A search with just these orders, and the routes in the whole problem's numbers."""
        number = {order: index for index, order in enumerate(orders)} | {RELOAD: RELOAD}
        start = [[number[order] for order in route] for route in start]
        found = self.solve(problem.only(orders), replace(limits, method="search"), start, pinned=pinned)
        return [[order if order == RELOAD else orders[order] for order in route] for route in found.routes]

    def keep(self, problem: Problem, start: Routes, share: float) -> Settled:
        """Every driver's stops stay in order, less those that no longer fit. The others are placed."""
        missing = len(problem.orders) - len(served(start))
        if not missing and is_valid(problem, start):
            return Settled(start)
        limits = replace(share_of(self.options, share), method="search")
        limits = replace(limits, time_limit=min(limits.time_limit, _SECONDS_TO_PLACE_ONE * (missing + 2)))
        solution = self.solve(problem, limits, start, pinned=True)
        return Settled(solution.routes, solution.left_out)

    def place(self, problem: Problem, start: Routes, told: Told, share: float) -> Settled:
        """As `keep`, but a spare vehicle gets only what no other can take, or what gains enough."""
        problem, spare = _favouring(problem, told.promised), {k for k in told.spare if not start[k]}
        if not spare or len(spare) == len(start):
            return self.keep(problem, start, share)
        fleet = [replace(van, max_orders=0) if k in spare else van for k, van in enumerate(problem.vehicles)]
        kept = self.keep(replace(problem, vehicles=fleet), start, share / 3)
        kept = self.keep(problem, kept.routes, share / 3)
        return self._adopt(problem, kept, self.keep(problem, start, share / 3), told)

    def mend(self, problem: Problem, kept: Settled, told: Told, share: float) -> Settled:
        """Solve for the vehicles that the news concerns, and leave the others alone."""
        vans = sorted(told.concerned(kept.routes))
        start = [kept.routes[k] for k in vans]
        orders = sorted([*served(start), *(left.order for left in kept.left_out)])
        if not (vans and orders) or len(vans) == len(kept.routes):
            return kept
        problem = _favouring(problem, told.promised)
        part = replace(problem, vehicles=[problem.vehicles[k] for k in vans])
        found = dict(
            zip(vans, self.solve_part(part, share_of(self.options, share), start, orders), strict=True)
        )
        offer = [found.get(k, route) for k, route in enumerate(kept.routes)]
        return self._adopt(problem, kept, Settled(offer), told, explained=False)

    def improve(
        self, problem: Problem, kept: Settled, told: Told, share: float, pins: Routes | None
    ) -> Settled:
        """Solve the whole rest of the day, freely but for the sequences `pins`."""
        if not problem.orders:
            return kept
        if kept.left_out:  # unequal priorities would otherwise only cost some proofs
            problem = _favouring(problem, told.promised)
        staying = told.staying(kept.routes) if told.may_move(kept.routes) else {}
        free = self.solve(
            _as_regulars(problem, staying),
            share_of(self.options, share),
            pins or kept.routes,
            pinned=bool(pins),
        )
        settled = self._adopt(problem, kept, Settled(free.routes, free.left_out), told)
        return replace(settled, free=None if pins else free)

    def _adopt(
        self, problem: Problem, kept: Settled, offer: Settled, told: Told, *, explained: bool = True
    ) -> Settled:
        """Take over the groups of routes that serve more, or gain enough for the parcels that they move."""
        better = _on_the_same_vehicles(problem.vehicles, kept.routes, offer.routes)
        routes, concerned = list(kept.routes), told.concerned(kept.routes)
        old, new = ([*map(partial(timetable, problem), count(), each)] for each in (kept.routes, better))
        for group in _exchanging(kept.routes, better):
            before, after = ({o for v in group for o in orders_of(each[v])} for each in (kept.routes, better))
            changed = [better[k] if k in group else route for k, route in enumerate(routes)]
            if before != after:
                is_taken = _is_worth_it(problem, before - after, after - before, told.promised)
            else:
                is_modest = told.may_move(changed) >= min(0, told.may_move(routes))
                is_taken = (
                    concerned.intersection(group) and is_modest and self._gains(problem, group, old, new)
                )
            if is_taken and _keeps_parts_together(problem, changed):
                routes = changed
        if routes == list(kept.routes):
            return kept
        if routes == better and explained:
            return Settled(routes, offer.left_out)
        return self.keep(problem, routes, 0.05)

    def _gains(
        self, problem: Problem, group: Sequence[int], kept: Sequence[Timetable], better: Sequence[Timetable]
    ) -> bool:
        """In lateness, else by the deadline, else in the objective.

        If that is the day's worst figure, only the day's gain counts, unless the vans only end their trips.
        """
        measure, deadline = self.options.measure, self.options.finish_by
        old, new = ([days[k] for k in group] for days in (kept, better))
        for before, after in (
            [sum(day.late for day in days) for days in (old, new)],
            [
                max(0, *(day.end - (OPEN if deadline is None else deadline) for day in days))
                for days in (old, new)
            ],
        ):
            if after > before or after < max(min(1, before), before - min(self.min_gain, _LESS_LATE_S)):
                return after < before
        only_their_loads = all(problem.vehicles[k].under_way for k in group) and all(
            problem.orders[step.order or 0].trip == 1 for day in old for step in day.visits
        )
        try:
            gain = measure.of(old) - measure.of(better if measure.largest and not only_their_loads else new)
        except InvalidPlanError:  # an old route has no road home
            return True
        worth = 1.0  # of a second
        if measure.total == "cost":
            worth = sum(day.cost for day in old) / max(1, sum(day.paid for day in old))
        return gain > worth * self.min_gain


def is_valid(problem: Problem, routes: Routes) -> bool:
    return all(timetable_if_valid(problem, vehicle, route) for vehicle, route in enumerate(routes))


def _keeps_parts_together(problem: Problem, routes: Routes) -> bool:
    planned = set(served(routes))
    parts = {(o.part_of, index in planned) for index, o in enumerate(problem.orders) if o.part_of is not None}
    return len(parts) == len(dict(parts))


def _as_regulars(problem: Problem, vehicle_of: Mapping[int, int]) -> Problem:
    """The tie-break then first keeps these orders with these vehicles."""
    movable = {order: f"had:{k}" for order, k in vehicle_of.items() if not problem.orders[order].assigned_to}
    if not movable:
        return problem
    return replace(
        problem,
        orders=[replace(o, regular=movable.get(n, o.regular)) for n, o in enumerate(problem.orders)],
        vehicles=[replace(van, names=van.names | {f"had:{k}"}) for k, van in enumerate(problem.vehicles)],
    )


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
