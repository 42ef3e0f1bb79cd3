"""The plain checker. It re-times a plan route by route, and shares no code with the search."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import gt

import numpy as np

from .errors import InvalidPlanError
from .objectives import MEASURES, Objective
from .options import Options
from .problem import RELOAD, Problem, Routes
from .timing import Step, Timetable, time_route, timetable


@dataclass(frozen=True)
class Evaluation:
    """A valid plan's timetable and totals.

    `way_home` and `return_time` are None if a used vehicle has no road home. `driving` leaves that way out.
    """

    visits: tuple[tuple[Step, ...], ...]
    priority: int
    door_splits: int
    completion: int
    driving: int
    way_home: int | None
    waiting: int
    timetables: tuple[Timetable, ...] = ()
    return_time: int | None = None
    most_work: int = 0  # driving and service, of any one vehicle
    problem: Problem = field(kw_only=True, repr=False, compare=False)

    def value(self, objective: Objective) -> int:
        row = MEASURES[objective]
        return row.at_least(self.problem.floor * row.is_moment).of(self.timetables)

    def rank(self, options: Options, enough: int = 0) -> tuple[int, ...]:
        """Of two plans, the one with the smaller rank is better. No objective is better than `enough`."""
        figures = (row.of(self.timetables) for row in options.criteria(self.problem, enough))
        return -self.priority, self.door_splits, *figures


def evaluate(problem: Problem, routes: Routes) -> Evaluation:
    """Time a plan, or raise InvalidPlanError naming the first rule it breaks."""
    if len(routes) != len(problem.vehicles):
        raise InvalidPlanError(f"{len(routes)} routes for {len(problem.vehicles)} vehicles")
    served = Counter(index for route in routes for index in route if index != RELOAD)
    for index, count in served.items():
        if not 0 <= index < len(problem.orders):
            raise InvalidPlanError(f"there is no order {index}")
        if count > 1 + bool(problem.orders[index].collection):
            raise InvalidPlanError(f"order {index} is served {count} times")
    for index in sorted(lone_parts(problem, served)):
        raise InvalidPlanError(f"order {index} is served without its other parts", "part_of", order=index)
    days = tuple(timetable(problem, vehicle, route) for vehicle, route in enumerate(routes))
    used = [day for day in days if day.visits]
    backs = [day.back for day in used if day.back is not None]
    all_return = len(backs) == len(used)
    return Evaluation(
        visits=tuple(day.visits for day in days),
        priority=sum(problem.orders[index].priority for index in served),
        door_splits=_door_splits(problem, routes),
        completion=max([problem.floor, *(day.end for day in used)]),
        driving=sum(day.driving for day in days),
        way_home=sum(backs) - sum(day.end for day in used) if all_return else None,
        waiting=sum(day.waiting for day in days),
        timetables=days,
        return_time=max([problem.floor, *backs]) if all_return else None,
        most_work=max(day.work for day in days),
        problem=problem,
    )


def timetable_if_valid(problem: Problem, vehicle: int, route: Sequence[int]) -> Timetable | None:
    day = time_route(problem, problem.vehicles[vehicle], route)
    return None if day.violations else day


def lone_parts(problem: Problem, served: Collection[int]) -> set[int]:
    """Those of these orders that are parts of one whose other parts are not all among them."""
    lacking = {order.part_of for index, order in enumerate(problem.orders) if index not in served} - {None}
    return {index for index in served if problem.orders[index].part_of in lacking}


def alone(problem: Problem, vehicle: int, orders: Sequence[int]) -> list[int]:
    """The route that has just these orders, on the first trip that they may ride."""
    order = problem.orders[orders[0]]
    trip = order.trip or 1 + (problem.vehicles[vehicle].under_way and not order.collection)
    return [*[RELOAD] * (trip - 1), *problem.calls(orders)]


def in_call_order(problem: Problem, orders: Sequence[int]) -> list[int]:
    """A door's orders as they are best handed over: making room first, and with the longest service last.

    Only the last parcel's service may run past the window.
    """

    def key(index: int) -> tuple[bool, bool, int, int]:
        order = problem.orders[index]
        return not order.first, any(map(gt, order.pickup, order.demand)), order.service, index

    return sorted(orders, key=key)


def fit_together(problem: Problem, orders: Sequence[int]) -> bool:
    """Whether some vehicle could serve these orders of one door on a route of their own."""
    call = in_call_order(problem, orders)
    return any(
        timetable_if_valid(problem, vehicle, alone(problem, vehicle, call))
        for vehicle in np.flatnonzero(problem.allowed[call].all(axis=0)).tolist()
    )


def _door_splits(problem: Problem, routes: Routes) -> int:
    """Calls at a door after the first, over the doors whose served orders fit together."""
    calls: dict[int, list[list[int]]] = defaultdict(list)
    for route in routes:
        for door, call in groupby(route, key=lambda i: None if i == RELOAD else problem.orders[i].door):
            if door is not None:
                calls[door].append(list(call))
    return sum(
        len(made) - 1
        for made in calls.values()
        if len(made) > 1 and fit_together(problem, [index for call in made for index in call])
    )
