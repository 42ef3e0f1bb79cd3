"""Why a plan has no room for an order that some vehicle could serve."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ..errors import InvalidPlanError
from ..evaluate import alone, timetable_if_valid
from ..problem import OPEN, RELOAD, Problem, Routes, Vehicle, orders_of, trips_of
from ..solution import LeftOut
from ..timing import Start, Timetable, going_on, timetable

_VEHICLES_TRIED = 5  # for a further trip: those that are done first


def explain(problem: Problem, routes: Routes, doubts: Mapping[int, LeftOut]) -> tuple[LeftOut, ...]:
    """Each order that this valid plan lacks. `doubts` are the screening's, and stand."""
    absent = sorted(set(range(len(problem.orders))).difference(*routes))
    if set(absent) <= set(doubts):
        return tuple(doubts[order] for order in absent)
    plan = _FullPlan(problem, routes)
    return tuple(doubts.get(order) or plan.further_trip(order) or plan.obstacle(order) for order in absent)


class _FullPlan:
    def __init__(self, problem: Problem, routes: Routes) -> None:
        self._problem, self._routes = problem, routes
        days = [timetable(problem, vehicle, route) for vehicle, route in enumerate(routes)]
        fleet = [self._afterwards(*each) for each in zip(problem.vehicles, routes, days, strict=True)]
        self._later = replace(problem, vehicles=fleet)
        spent = [k for k, van in enumerate(problem.vehicles) if len(trips_of(routes[k])) >= van.max_trips]
        self._out_of_trips = sorted((k for k in spent if days[k].visits), key=lambda k: fleet[k].shift_start)
        stops = [(vehicle, order) for vehicle, route in enumerate(routes) for order in orders_of(route)]
        self._carriers, self._served = np.array(stops, dtype=np.intp).reshape(-1, 2).T
        self._places = problem.column("place")[self._served]

    def further_trip(self, order: int) -> LeftOut | None:
        able = [vehicle for vehicle in self._out_of_trips if self._problem.allowed[order, vehicle]]
        for vehicle in [] if self._problem.orders[order].first else able[:_VEHICLES_TRIED]:
            if timetable_if_valid(self._later, vehicle, [RELOAD, order]):
                most = self._problem.vehicles[vehicle].max_trips
                return LeftOut(order, "no_room", False, "max_trips", None, most, None, most + 1, vehicle)
        return None

    def obstacle(self, order: int) -> LeftOut:
        """The rule that it would break after the nearest stop of a vehicle that may take it."""
        problem, left = self._problem, LeftOut(order, "no_room", proved=False)
        allowed = problem.allowed[order]
        if len(near := np.flatnonzero(allowed[self._carriers])):
            stop = near[problem.travel[self._places[near], problem.orders[order].place].argmin()]
            vehicle = int(self._carriers[stop])
            route: Sequence[int] = list(self._routes[vehicle])
            route.insert(route.index(int(self._served[stop])) + 1, order)
        else:
            route = alone(problem, vehicle := int(allowed.argmax()), [order])
        try:
            timetable(problem, vehicle, route)
        except InvalidPlanError as refusal:
            numbers = {name: getattr(refusal, name) for name in ("rule", "needed", "limit", "unit")}
            return replace(left, vehicle=vehicle, at=refusal.order, **numbers)
        return left

    def _afterwards(self, van: Vehicle, route: Sequence[int], day: Timetable) -> Vehicle:
        """The vehicle at its last stop, with one more trip and what is left of its limits."""
        if not day.visits:
            return van
        last, matrix = day.visits[-1], self._problem.profile_of(van).distance
        here = last.task.place
        driven = 0 if matrix is None or day.distance is None else day.distance - matrix.item(here, van.base)
        served = sum(self._problem.orders[order].counts_as for order in orders_of(route))
        due = Start.of(van).break_due if last.end <= van.break_end else OPEN
        start = Start(here, last.end, due, orders=served, distance=driven, began=day.begins)
        return going_on(replace(van, depot=van.loads_at, max_trips=2), start)
