"""Bounds that take a moment at any size, under every rule."""

from collections.abc import Iterable
from dataclasses import replace
from functools import reduce

import numpy as np

from ..objectives import MEASURES, Objective
from ..problem import OPEN, Problem
from ..runtime.jit import are_cached
from .forest import ShortestLegs, cheapest_edges, forests, round_up, rounds_for, spanning_forest
from .growth import Links, grow, grown
from .paths import Ints, as_stops, release_times, shortest_drives, shortest_entries
from .relaxation import relax
from .workload import Workload


def quick_bound(
    problem: Problem, objective: Objective, *, orders: Iterable[int] | None = None, doors_kept: bool = False
) -> int:
    """No plan that serves just these orders (default: all) has a smaller objective, however late it is.

    With `doors_kept`, no such plan that splits no door.
    """
    measure, problem = MEASURES[objective], problem if orders is None else problem.only(list(orders))
    if not problem.orders:
        return problem.floor * measure.is_moment
    if measure.is_wait:
        return _longest_wait_bound(problem) if measure.largest else _waiting_bound(problem)
    day, clock = relax(problem, measure, doors_kept=doors_kept)
    if measure.is_moment:
        return max(problem.floor, int(clock.time_at(Workload(day, closed=measure.closed).bound())))
    driving = _driving_bound(day, closed=measure.closed)
    return _cost_bound(problem, day, driving) if measure.total == "cost" else driving


def _longest_wait_bound(problem: Problem) -> int:
    """Of each order alone, or of whichever is served last."""
    released = problem.column("released")
    alone = _soonest(problem) + problem.column("service") - released
    return int(max(0, *alone, quick_bound(replace(problem, floor=0), "completion") - released.max()))


def _waiting_bound(problem: Problem) -> int:
    """Of each order alone, or of a queue in which the quickest go first, in turns."""
    day, _ = relax(problem, MEASURES["waiting"], doors_kept=False)
    customers, opens = problem.column("customers"), problem.column("window_start")
    alone = sum(map(int.__mul__, customers.tolist(), (_soonest(problem) - opens).clip(min=0).tolist()))
    legs, counted = ShortestLegs(day), np.flatnonzero(customers)
    entry, service = _first_legs(day, legs), day.column("service")[counted]
    shortest_entries(legs.travel, legs.places, entry)
    stays = np.sort(entry[counted] + service)[::-1].tolist()
    ends = sum((1 + place // len(day.vehicles)) * stay for place, stay in enumerate(stays))
    begins = min(van.shift_start for van in day.vehicles)
    return max(alone, ends + sum((begins - service - opens[counted]).tolist()))


def _soonest(problem: Problem) -> Ints:
    """Each order's earliest start, or 0 if it has none."""
    return release_times(as_stops(problem))[: len(problem.orders)] % OPEN


def _cost_bound(problem: Problem, day: Problem, driving: int) -> int:
    """The least work and distance at the lowest prices, in the fewest and cheapest vehicles."""
    paid, prices = driving + sum(day.column("service").tolist()), [van.prices for van in problem.vehicles]
    if not problem.priced:
        return paid
    room = day.fleet_column("max_trips")[:, None] * day.capacity.astype(np.float64)
    too_little = np.sort(room, axis=0)[::-1].cumsum(axis=0) * (1 + 1e-12) < day.demand.sum(
        axis=0, dtype=float
    )
    cost = sum(sorted(each.fixed for each in prices)[: 1 + too_little.any(axis=1).sum()])
    if per_distance := min(each.per_distance for each in prices):
        profiles = set(map(day.profile_of, day.vehicles))
        lengths = reduce(np.minimum, [each.distance for each in profiles if each.distance is not None])
        by_length = Problem(
            lengths, day.orders, [replace(v, profile=None, max_distance=OPEN) for v in day.vehicles]
        )
        cost += per_distance * _driving_bound(by_length, closed=False)
    return cost + paid * min(each.per_second for each in prices)


def _first_legs(day: Problem, legs: ShortestLegs) -> Ints:
    starts = np.union1d(day.fleet_column("start"), day.fleet_column("loads_at"))
    return legs.travel[np.ix_(starts, legs.places)].min(axis=0).astype(np.int64)


def _driving_bound(day: Problem, *, closed: bool) -> int:
    legs, count = ShortestLegs(day), len(day.orders)
    fleet, everything = min(len(day.vehicles), count), np.arange(count)
    first = _first_legs(day, legs)
    bound = legs.least_entries(first, fleet)
    if rounds := rounds_for(count):
        gaps = legs.gaps(everything, everything, with_stays=False)
        for weight, toll in forests(gaps, first.astype(np.float64), fleet, rounds):
            bound = max(bound, round_up(weight - max(toll, toll * fleet)))
    homes = legs.travel[np.ix_(legs.places, np.unique(day.fleet_column("base")))]
    return bound + (int(homes.min()) if closed else 0)


def warm_up() -> None:
    """Load every kernel, compiling those that are not cached, by running each on a day of one order."""
    quick_bound(Problem.single_depot([[0, 1], [1, 0]], 1), "completion")
    zero = np.zeros(1, dtype=np.int64)
    cheapest_edges(zero, zero, zero, zero, np.zeros(1))
    grown(Links(zero.repeat(2), zero, np.zeros(1)), zero, 1, np.zeros(1))


def is_cached() -> bool:
    """Whether `warm_up` will be quick."""
    return are_cached(cheapest_edges, grow, shortest_drives, shortest_entries, spanning_forest)
