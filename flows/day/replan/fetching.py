"""Sending a van back to the depot with parcels still aboard, for an order that cannot wait."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate

from ....solver import timetable
from ....solver.objectives import Measure
from ....solver.problem import Routes, route_of, trips_of
from ....solver.timing import Timetable, tasks_of, time_tasks
from .rest_of_day import RestOfDay

_ENOUGH, _MOST_TRIES = 8, 400  # routes that work for one order; routes that are timed for all


def with_early_returns(rest: RestOfDay, routes: Routes, wanted: Sequence[int], measure: Measure) -> Routes:
    """These orders, each on the van that adds least to the lateness, the objective and the others' waits."""
    model, problem, routes, tries = rest.model, rest.problem, list(routes), iter(range(_MOST_TRIES))
    days = [timetable(problem, vehicle, route) for vehicle, route in enumerate(routes)]
    fixed = {stop.vehicle_id for stop in rest.fixed_stops}
    able = [
        k for k, key in enumerate(model.vehicle_ids) if problem.vehicles[k].under_way and key not in fixed
    ]
    for order in sorted(wanted, key=lambda order: -problem.orders[order].priority):
        ways = [(*way, k) for k in able for way in _ways(rest, k, routes[k], days[k], order)]
        offers = []
        for (_, route, k), _ in zip(sorted(ways), tries, strict=False):
            if (day := _timed(rest, k, route)) and (day.back is not None or not measure.closed):
                figure = measure.of([*days[:k], day, *days[k + 1 :]])
                offers.append(
                    ((day.late - days[k].late, figure, day.waiting - days[k].waiting), k, route, day)
                )
            if len(offers) == _ENOUGH:
                break
        if offers:
            _, k, routes[k], days[k] = min(offers, key=lambda offer: offer[0])
    return routes


def _ways(
    rest: RestOfDay, vehicle: int, route: Sequence[int], day: Timetable, index: int
) -> Iterator[tuple[int, list[int]]]:
    """The routes that may bring the order in time, each with a rough measure of the delay that it causes."""
    problem = rest.problem
    van, order, (load, *later) = problem.vehicles[vehicle], problem.orders[index], trips_of(route)
    if order.collection or order.part_of is not None or not van.serves(order):
        return
    drive, depot = problem.travel_of(van).item, van.loads_at
    steps = [step for step in day.busy if step.kind != "break"][: len(load)]
    places, ends = [van.start, *(s.task.place for s in steps)], [van.shift_start, *(s.end for s in steps)]
    room = min(van.shift_end, van.return_by) - day.end + day.idle
    collected = {call.order_id for call in rest.departures[vehicle].van.this_trip if call.kind == "collect"}
    for cut in reversed(range(len(load))):
        if rest.model.order_ids[load[cut]] in collected:
            return  # it is delivered on the trip that collected it
        path, leaves = [depot, *places[cut + 1 :]], ends[cut] + drive(places[cut], depot) + van.reload
        detour = leaves - ends[cut] + drive(depot, path[1]) - drive(places[cut], path[1])
        for at, free in enumerate(accumulate(map(drive, path, path[1:]), initial=leaves)):
            if free + drive(path[at], order.place) > order.last_start:
                break
            onward = sum(drive(order.place, to) - drive(path[at], to) for to in path[at + 1 : at + 2])
            if (added := detour + drive(path[at], order.place) + onward) > room and not later:
                continue
            trip, delay = [*load[cut : cut + at], index, *load[cut + at :]], added * (1 + len(load) - cut)
            yield delay, route_of([load[:cut], trip, *later])
            if later:
                yield delay, route_of([load[:cut], [*trip, *later[0]], *later[1:]])


def _timed(rest: RestOfDay, vehicle: int, route: Sequence[int]) -> Timetable | None:
    """What is aboard may wait for the next trip. A blank max_trips allows one more."""
    problem, model, van = rest.problem, rest.model, rest.problem.vehicles[vehicle]
    if model.fleet[model.vehicle_ids[vehicle]]["max_trips"] is None:
        van = replace(van, max_trips=len(trips_of(route)))
    day = time_tasks(problem, van, tasks_of(problem, van, route))
    return None if any((each.rule, each.needed) != ("trip", 2) for each in day.violations) else day
