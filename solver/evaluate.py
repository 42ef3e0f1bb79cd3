"""The plain checker. It re-times a plan stop by stop and shares no code with the search."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

from .errors import InvalidPlanError
from .options import Objective, Options
from .problem import NO_ROAD, OPEN, Problem, Routes


class Visit(NamedTuple):
    order: int
    leg: int
    arrival: int
    start: int
    end: int


@dataclass(frozen=True)
class Evaluation:
    """A valid plan's timetable and totals. `way_home` is None if a used vehicle has no road home."""

    visits: tuple[tuple[Visit, ...], ...]
    priority: int
    door_splits: int
    completion: int
    driving: int
    way_home: int | None
    waiting: int

    def value(self, objective: Objective) -> int:
        if objective == "completion":
            return self.completion
        if objective == "open-total":
            return self.driving
        if self.way_home is None:
            raise InvalidPlanError("a closed tour has no road home")
        return self.driving + self.way_home

    def rank(self, options: Options) -> tuple[int, int, int, int]:
        """Of two plans, the one with the smaller rank is better."""
        if options.objective == "completion":
            tie_break = self.waiting if options.then == "waiting" else self.driving
        else:
            tie_break = self.completion
        return -self.priority, self.door_splits, self.value(options.objective), tie_break


def evaluate(problem: Problem, routes: Routes) -> Evaluation:
    """Time a plan, or raise InvalidPlanError naming the first rule it breaks."""
    if len(routes) != len(problem.vehicles):
        raise InvalidPlanError(f"{len(routes)} routes for {len(problem.vehicles)} vehicles")
    for index, count in Counter(index for route in routes for index in route).items():
        if not 0 <= index < len(problem.orders):
            raise InvalidPlanError(f"there is no order {index}")
        if count > 1:
            raise InvalidPlanError(f"order {index} is served {count} times")
    timetable = tuple(time_route(problem, vehicle, route) for vehicle, route in enumerate(routes))
    served = [(problem.orders[visit.order], visit) for route in timetable for visit in route]
    ways_home = [_way_home(problem, vehicle, route) for vehicle, route in enumerate(routes) if len(route)]
    return Evaluation(
        visits=timetable,
        priority=sum(order.priority for order, _ in served),
        door_splits=_door_splits(problem, routes),
        completion=max([problem.floor, *(visit.end for _, visit in served)]),
        driving=sum(visit.leg for _, visit in served),
        way_home=None if NO_ROAD in ways_home else sum(ways_home),
        waiting=sum(order.customers * (visit.start - order.window_start) for order, visit in served),
    )


def time_route(problem: Problem, vehicle: int, route: Sequence[int]) -> tuple[Visit, ...]:
    """Time one vehicle's route, or raise InvalidPlanError."""
    van = problem.vehicles[vehicle]
    visits = []
    here, now = van.start, van.shift_start
    for index in route:
        order = problem.orders[index]
        leg = int(problem.travel[here, order.place])
        start = max(now + leg, order.window_start)
        if leg == NO_ROAD:
            raise InvalidPlanError(f"vehicle {vehicle} has no road to order {index}")
        if not order.requires <= van.skills:
            raise InvalidPlanError(f"vehicle {vehicle} lacks a skill that order {index} requires")
        if start > order.window_end:
            raise InvalidPlanError(f"order {index} starts at {start}, after its window")
        if start + order.service > van.shift_end:
            raise InvalidPlanError(f"order {index} ends after the shift of vehicle {vehicle}")
        visits.append(Visit(int(index), leg, now + leg, start, start + order.service))
        here, now = order.place, start + order.service
    for unit, capacity in enumerate(van.capacity):
        if sum(problem.orders[index].demand[unit] for index in route) > capacity:
            raise InvalidPlanError(f"vehicle {vehicle} is over its capacity")
    if visits and van.return_by < OPEN:
        way_home = _way_home(problem, vehicle, route)
        if way_home == NO_ROAD or now + way_home > van.return_by:
            raise InvalidPlanError(f"vehicle {vehicle} is not back in time")
    return tuple(visits)


def time_if_valid(problem: Problem, vehicle: int, route: Sequence[int]) -> tuple[Visit, ...] | None:
    try:
        return time_route(problem, vehicle, route)
    except InvalidPlanError:
        return None


def fit_together(problem: Problem, orders: Sequence[int]) -> bool:
    """Whether some vehicle could serve these orders of one door on a route of their own."""
    # Only the last parcel's service may run past the window, so the longest goes last.
    route = sorted(orders, key=lambda index: problem.orders[index].service)
    return any(time_if_valid(problem, vehicle, route) is not None for vehicle in range(len(problem.vehicles)))


def _way_home(problem: Problem, vehicle: int, route: Sequence[int]) -> int:
    return int(problem.travel[problem.orders[route[-1]].place, problem.vehicles[vehicle].base])


def _door_splits(problem: Problem, routes: Routes) -> int:
    """Calls at a door after the first, over the doors whose served orders fit together."""
    calls: dict[int, list[list[int]]] = defaultdict(list)
    for route in routes:
        for door, call in groupby(route, key=lambda index: problem.orders[index].door):
            if door is not None:
                calls[door].append(list(call))
    return sum(
        len(made) - 1
        for made in calls.values()
        if len(made) > 1 and fit_together(problem, [index for call in made for index in call])
    )
