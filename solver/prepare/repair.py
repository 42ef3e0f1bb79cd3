"""Small changes to a plan in plain Python, each checked by re-timing the route."""

from collections.abc import Sequence
from itertools import product

from ..evaluate import alone, lone_parts, timetable_if_valid
from ..objectives import MEASURES, Objective
from ..problem import RELOAD, Problem, Routes, orders_of, route_of, trips_of
from ..timing import Timetable

_MOST_STOPS_TIMED = 40_000  # for further trips: about a fifth of a second


def without_misfits(problem: Problem, routes: Routes, objective: Objective) -> list[list[int]]:
    """The plan, less the orders that make it invalid."""
    kept = [_fitting(problem, vehicle, route, objective) for vehicle, route in enumerate(routes)]
    if lone := lone_parts(problem, set().union(*map(orders_of, kept))):
        return without_misfits(problem, [[i for i in route if i not in lone] for route in kept], objective)
    return kept


def _fitting(problem: Problem, vehicle: int, route: Sequence[int], objective: Objective) -> list[int]:
    if not _timed(problem, vehicle, route, objective):
        kept = {RELOAD}
        for order in orders_of(route):
            if _timed(problem, vehicle, [i for i in route if i in kept or i == order], objective):
                kept.add(order)
        route = [i for i in route if i in kept]
    return route_of(trips_of(route))


def with_doors_joined(problem: Problem, routes: Routes, objective: Objective) -> list[list[int]]:
    """Add each order that the plan lacks to a call it already makes at that door, where it fits."""
    joined = [list(route) for route in routes]
    calls = {
        problem.orders[order].door: (k, order) for k, route in enumerate(routes) for order in orders_of(route)
    }
    served = {order for route in routes for order in route}
    for index, order in enumerate(problem.orders):
        if index not in served and order.door is not None and order.door in calls:
            vehicle, last = calls[order.door]
            route = joined[vehicle]
            at = route.index(last)
            tries = ([*route[:cut], index, *route[cut:]] for cut in (at + 1, at))
            joined[vehicle] = next((t for t in tries if _timed(problem, vehicle, t, objective)), route)
    return joined


def with_further_trips(problem: Problem, routes: Routes, objective: Objective) -> list[list[int]]:
    """Add orders that the plan lacks beside a new reload, which may cut a trip in two."""
    plan, served, work = [list(route) for route in routes], set().union(*map(orders_of, routes)), 0
    lacking = [i for i, order in enumerate(problem.orders) if i not in served and order.part_of is None]
    for index in sorted(lacking, key=lambda index: -problem.orders[index].priority):
        calls, fits = problem.calls([index]), []
        for vehicle, (van, route) in enumerate(zip(problem.vehicles, plan, strict=True)):
            if problem.allowed[index, vehicle] and len(trips_of(route)) < van.max_trips:
                for at, more in product(range(len(route) + 1), ([*calls, RELOAD], [RELOAD, *calls])):
                    longer = route_of(trips_of([*route[:at], *more, *route[at:]]))
                    if (work := work + len(longer)) < _MOST_STOPS_TIMED and (
                        day := _timed(problem, vehicle, longer, objective)
                    ):
                        fits.append((day.late, day.end, vehicle, longer))
        if fits:
            *_, vehicle, plan[vehicle] = min(fits)
        if work >= _MOST_STOPS_TIMED:
            break
    return plan


def in_better_direction(problem: Problem, routes: Routes) -> list[list[int]]:
    """Drive each closed tour the way round that finishes sooner, where that costs no more."""
    turned: list[list[int]] = []
    for vehicle, route in enumerate(routes):
        ways = [list(route), route_of(trip[::-1] for trip in trips_of(route)[::-1])]
        days = [(day, way) for way in ways if (day := _timed(problem, vehicle, way, "closed-total"))]
        turned.append(min(days, key=lambda pair: (pair[0].round_trip, pair[0].end))[1])
    return turned


def with_every_vehicle(problem: Problem, routes: Routes, objective: Objective) -> list[list[int]]:
    """Give each idle vehicle another route's last order, the one it can finish soonest."""
    spread = [list(route) for route in routes]
    for idle in (vehicle for vehicle, route in enumerate(spread) if not route):
        offers = [
            (day.end, giver, rest)
            for giver, route in enumerate(spread)
            if orders_of(rest := [order for order in route if order != route[-1]])
            and _timed(problem, giver, rest, objective)
            and (day := _timed(problem, idle, alone(problem, idle, route[-1:]), objective))
        ]
        if offers:
            _, giver, rest = min(offers)
            spread[idle], spread[giver] = alone(problem, idle, spread[giver][-1:]), route_of(trips_of(rest))
    return spread


def _timed(problem: Problem, vehicle: int, route: Sequence[int], objective: Objective) -> Timetable | None:
    day = timetable_if_valid(problem, vehicle, route)
    return None if day and MEASURES[objective].closed and day.round_trip is None else day
