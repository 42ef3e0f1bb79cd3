"""Sending a van back to the depot with parcels still aboard, for an order that cannot wait."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import accumulate, islice

from ....solver import RELOAD, timetable
from ....solver.problem import Collection, Routes, route_of, trips_of
from ....solver.timing import Timetable, tasks_of, time_tasks
from ..solving import search_only, served
from .rest_of_day import RestOfDay
from .stability import StableSolver

_ENOUGH, _MOST_TRIES = 8, 400  # routes that work for one order; routes that are timed for all
_MOST_SEARCHES, _SEARCH_SHARE = 3, 0.1  # each takes this share of the limit

_Way = tuple[int, Sequence[int]]  # a vehicle, and its route


def with_early_returns(
    rest: RestOfDay, routes: Routes, wanted: Sequence[int], solver: StableSolver
) -> Routes:
    """These orders, each on the van that adds least to the lateness, the objective and the others' waits."""
    model, problem, routes, measure = rest.model, rest.problem, list(routes), solver.options.measure
    days = [timetable(problem, vehicle, route) for vehicle, route in enumerate(routes)]
    fixed = {stop.vehicle_id for stop in rest.fixed_stops}
    able = [
        k for k, key in enumerate(model.vehicle_ids) if problem.vehicles[k].under_way and key not in fixed
    ]
    tries, searches = iter(range(_MOST_TRIES)), iter(range(_MOST_SEARCHES))

    def valid(ways: Iterator[_Way]) -> list[tuple[int, Sequence[int], Timetable]]:
        timed = ((k, route, _timed(rest, k, route)) for k, route in ways)
        closed = measure.closed
        return [*islice(((k, r, day) for k, r, day in timed if day and (day.back or not closed)), _ENOUGH)]

    def rank(offer: tuple[int, Sequence[int], Timetable]) -> tuple[int, int, int]:
        k, _, day = offer
        return (
            day.late - days[k].late,
            measure.of([*days[:k], day, *days[k + 1 :]]),
            day.waiting - days[k].waiting,
        )

    for order in sorted(wanted, key=lambda order: -problem.orders[order].priority):
        ways = sorted((*way, k) for k in able for way in _ways(rest, k, routes[k], days[k], order))
        offers = valid((k, route) for (_, route, k), _ in zip(ways, tries, strict=False))
        if ways and not offers and next(searches, None) is not None:
            offers = valid(_resequenced(rest, routes, sorted({k for *_, k in ways}), order, solver))
        if offers:
            k, routes[k], days[k] = min(offers, key=rank)
    return routes


def _ways(
    rest: RestOfDay, vehicle: int, route: Sequence[int], day: Timetable, index: int
) -> Iterator[tuple[int, list[int]]]:
    """The routes that keep the stops' order and may be in time, each with a rough measure of its delay."""
    problem = rest.problem
    van, order, (load, *later) = problem.vehicles[vehicle], problem.orders[index], trips_of(route)
    if order.collection or order.part_of is not None or not van.serves(order):
        return
    drive, depot = problem.travel_of(van).item, van.loads_at
    steps = [step for step in day.busy if step.kind != "break"][: len(load)]
    places, ends = [van.start, *(s.task.place for s in steps)], [van.shift_start, *(s.end for s in steps)]
    room = min(van.shift_end, van.return_by) - day.end + day.idle
    collected = _collected(rest, vehicle)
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


def _resequenced(
    rest: RestOfDay, routes: Routes, vehicles: Sequence[int], index: int, solver: StableSolver
) -> Iterator[_Way]:
    """The search finds an order of stops, if it sees the reload as the collection of a shipment."""
    problem, order = rest.problem, rest.problem.orders[index]
    fleet = {k: problem.vehicles[k] for k in vehicles if _has_only_parcels(rest, k, routes[k])}
    for depot, reload in sorted({(van.loads_at, van.reload) for van in fleet.values()}):
        vans = {
            k: replace(van, max_trips=1)
            for k, van in fleet.items()
            if (van.loads_at, van.reload) == (depot, reload)
        }
        orders = [
            replace(each, priority=2, part_of=None) for each in problem.orders
        ]  # so that none gives way
        at_the_depot = Collection(depot, reload, max(0, order.ready_at - reload))
        orders[index] = replace(order, collection=at_the_depot, priority=1, ready_at=0, door=None)
        loads, part = (
            [trips_of(routes[k])[0] for k in vans],
            replace(problem, orders=orders, vehicles=[*vans.values()]),
        )
        limits = replace(
            search_only(solver.options, _SEARCH_SHARE), objective="open-total", finish_by=None, slack=0
        )
        found = solver.solve_part(part, limits, loads, [*served(loads), index])
        for k, load, route in zip(vans, loads, found, strict=True):
            if len(route) == len(load) + 2:
                route[route.index(index)] = RELOAD
                yield k, route_of([*trips_of(route), *trips_of(routes[k])[1:]])


def _has_only_parcels(rest: RestOfDay, vehicle: int, route: Sequence[int]) -> bool:
    """On the trip that it is on. A shipment is delivered on the trip that collects it."""
    load = trips_of(route)[0]
    keys = {rest.model.order_ids[order] for order in load}
    return len(keys) == len(load) and keys.isdisjoint(_collected(rest, vehicle))


def _collected(rest: RestOfDay, vehicle: int) -> set[str]:
    return {call.order_id for call in rest.departures[vehicle].van.this_trip if call.kind == "collect"}


def _timed(rest: RestOfDay, vehicle: int, route: Sequence[int]) -> Timetable | None:
    """What is aboard may wait for the next trip. A blank max_trips allows one more."""
    problem, model, van = rest.problem, rest.model, rest.problem.vehicles[vehicle]
    if model.fleet[model.vehicle_ids[vehicle]]["max_trips"] is None:
        van = replace(van, max_trips=len(trips_of(route)))
    day = time_tasks(problem, van, tasks_of(problem, van, route))
    return None if any((each.rule, each.needed) != ("trip", 2) for each in day.violations) else day
