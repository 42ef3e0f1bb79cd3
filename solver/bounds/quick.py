"""Bounds that take a moment at any size, under every rule."""

from collections.abc import Iterable

import numpy as np

from ..objectives import MEASURES, Objective
from ..problem import Problem
from .forest import forests
from .legs import ShortestLegs, round_up, rounds_for
from .relaxation import relax
from .workload import Workload


def quick_bound(
    problem: Problem,
    objective: Objective,
    effort: int = 1,
    *,
    orders: Iterable[int] | None = None,
    doors_kept: bool = False,
) -> int:
    """No plan that serves just these orders (default: all) has a smaller objective.

    With `doors_kept`, no such plan that splits no door. Time grows with `effort`.
    """
    relaxed = relax(problem, objective, orders, doors_kept=doors_kept)
    day, measure = relaxed.problem, MEASURES[objective]
    if measure.is_moment:
        reading = Workload(day, effort, closed=measure.closed).bound() if day.orders else 0
        return max(problem.floor, int(relaxed.clock.time_at(reading)))
    drives = measure.total in ("driving", "round_trip")
    return _driving_bound(day, effort, closed=measure.closed) if drives and day.orders else 0


def _driving_bound(day: Problem, effort: int, *, closed: bool) -> int:
    legs, count = ShortestLegs(day), len(day.orders)
    fleet, everything = min(len(day.vehicles), count), np.arange(count)
    starts = np.union1d(day.fleet_column("start"), day.fleet_column("loads_at"))
    first = legs.travel[np.ix_(starts, legs.places)].min(axis=0).astype(np.int64)
    bound = legs.least_entries(first, fleet)
    if rounds := rounds_for(count, effort):
        gaps = legs.gaps(everything, everything, with_stays=False)
        for weight, toll in forests(gaps, first.astype(np.float64), fleet, rounds):
            bound = max(bound, round_up(weight - max(toll, toll * fleet)))
    homes = legs.travel[np.ix_(legs.places, np.unique(day.fleet_column("base")))]
    return bound + (int(homes.min()) if closed else 0)
