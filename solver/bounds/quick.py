"""Bounds that take a moment at any size, under every rule."""

from collections.abc import Iterable

import numpy as np

from ..objectives import MEASURES, Objective
from ..problem import Problem
from ..runtime.jit import are_cached
from .forest import ShortestLegs, forests, round_up, rounds_for, spanning_forest
from .growth import Links, grow, grown
from .paths import shortest_drives, shortest_entries
from .relaxation import relax
from .workload import Workload


def quick_bound(
    problem: Problem, objective: Objective, *, orders: Iterable[int] | None = None, doors_kept: bool = False
) -> int:
    """No plan that serves just these orders (default: all) has a smaller objective.

    With `doors_kept`, no such plan that splits no door.
    """
    measure = MEASURES[objective]
    day, clock = relax(problem, measure, orders, doors_kept=doors_kept)
    if measure.is_moment:
        reading = Workload(day, closed=measure.closed).bound() if day.orders else 0
        return max(problem.floor, int(clock.time_at(reading)))
    drives = measure.total in ("driving", "round_trip")
    return _driving_bound(day, closed=measure.closed) if drives and day.orders else 0


def _driving_bound(day: Problem, *, closed: bool) -> int:
    legs, count = ShortestLegs(day), len(day.orders)
    fleet, everything = min(len(day.vehicles), count), np.arange(count)
    starts = np.union1d(day.fleet_column("start"), day.fleet_column("loads_at"))
    first = legs.travel[np.ix_(starts, legs.places)].min(axis=0).astype(np.int64)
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
    grown(Links(zero.repeat(2), zero, np.zeros(1)), zero, 1, np.zeros(1))


def is_cached() -> bool:
    """Whether `warm_up` will be quick."""
    return are_cached(grow, shortest_drives, shortest_entries, spanning_forest)
