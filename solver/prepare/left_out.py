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
        stops = [(k, visit.order, visit.task.trip) for k, day in enumerate(days) for visit in day.visits]
        self._carriers, self._served, self._trips = np.array(stops, dtype=np.intp).reshape(-1, 3).T
        self._is_loaded = problem.fleet_column("under_way")[self._carriers] >= self._trips
        self._places = problem.column("place")[self._served]

    def further_trip(self, order: int) -> LeftOut | None:
        """One for each of its parts."""
        problem, whole = self._problem, self._problem.orders[order].part_of
        parts = [order] if whole is None else [i for i, o in enumerate(problem.orders) if o.part_of == whole]
        trips = [call for part in parts for call in (RELOAD, *problem.calls([part]))]
        able = [vehicle for vehicle in self._out_of_trips if problem.allowed[order, vehicle]]
        for vehicle in [] if problem.orders[order].first else able[:_VEHICLES_TRIED]:
            if timetable_if_valid(self._later, vehicle, trips):
                most = problem.vehicles[vehicle].max_trips
                return LeftOut(
                    order, "no_room", False, "max_trips", None, most, None, most + len(parts), vehicle
                )
        return None

    def obstacle(self, order: int) -> LeftOut:
        """The rule that it would break after the nearest stop of a trip that may take it, or on a new one."""
        problem, left = self._problem, LeftOut(order, "no_room", proved=False)
        allowed, trip = problem.allowed[order], problem.orders[order].trip
        is_open = self._trips == trip if trip else ~self._is_loaded | bool(problem.orders[order].collection)
        if len(near := np.flatnonzero(allowed[self._carriers] & is_open)):
            stop = near[problem.travel[self._places[near], problem.orders[order].place].argmin()]
            vehicle = int(self._carriers[stop])
            route = list(self._routes[vehicle])
            after = len(route) - route[::-1].index(int(self._served[stop]))
            route[after:after] = problem.calls([order])
        elif self._routes[vehicle := int(allowed.argmax())]:
            route = [*self._routes[vehicle], RELOAD, *problem.calls([order])]
        else:
            route = alone(problem, vehicle, [order])
        try:
            timetable(problem, vehicle, route)
        except InvalidPlanError as refusal:
            numbers = {name: getattr(refusal, name) for name in ("rule", "needed", "limit", "unit")}
            return replace(left, vehicle=vehicle, at=refusal.order, **numbers)
        return left if problem.orders[order].part_of is None else replace(left, rule="part_of")

    def _afterwards(self, van: Vehicle, route: Sequence[int], day: Timetable) -> Vehicle:
        """The vehicle at its last stop, with more trips and what is left of its limits."""
        if not day.visits:
            return van
        last, matrix = day.visits[-1], self._problem.profile_of(van).distance
        here = last.task.place
        driven = 0 if matrix is None or day.distance is None else day.distance - matrix.item(here, van.base)
        served = sum(self._problem.orders[order].counts_as for order in orders_of(route))
        due = Start.of(van).break_due if last.end <= van.break_end else OPEN
        start = Start(here, last.end, due, orders=served, distance=driven, began=day.begins)
        return going_on(replace(van, depot=van.loads_at, max_trips=OPEN), start)
