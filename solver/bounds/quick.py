"""Bounds that take a moment at any size: the farthest order, and the work shared out evenly."""

import math

import numpy as np

from ..options import Objective
from ..problem import OPEN, Problem
from .forest import Floats, forests
from .paths import Ints, release_times, shortest_entries

_FOREST_ORDERS = 2000
_EFFORT = 30_000_000  # matrix cells read for each forest bound
_LATE_SHARES = (1.0, 0.6, 0.3, 0.1)


def quick_bound(problem: Problem, objective: Objective, effort: int = 1) -> int:
    """No plan that serves all the orders has a smaller objective. Time grows with `effort`."""
    if objective == "completion":
        return max(problem.floor, _completion_bound(problem, effort) if problem.orders else 0)
    if not problem.orders:
        return 0
    homes = problem.travel[np.ix_(problem.column("place"), np.unique(problem.fleet_column("base")))]
    return _driving_bound(problem, effort) + (int(homes.min()) if objective == "closed-total" else 0)


def _completion_bound(problem: Problem, effort: int) -> int:
    service, fleet = problem.column("service"), min(len(problem.vehicles), len(problem.orders))
    release = release_times(problem)
    if release.max() >= OPEN:  # no plan serves them all, so there is nothing to bound
        return 0
    bound = int((release + service).max())
    bound = max(bound, -(-(sum(service.tolist()) + _least_entries(problem, release, fleet)) // fleet))
    if len(problem.orders) > _FOREST_ORDERS:
        return bound
    # The orders that no vehicle reaches early must all be served in what is left of the day.
    latest_first = np.argsort(-release, kind="stable")
    for size in {math.ceil(share * len(release)) for share in _LATE_SHARES}:
        late, routes = latest_first[:size], min(fleet, size)
        stays = sum(service[late].tolist())
        roots = release[late].astype(np.float64)
        for weight, toll in forests(_gaps(problem, late), roots, routes, _rounds(size, effort)):
            # m routes that end by T have m * (T + toll) >= weight + stays, and m <= routes.
            if weight + stays > 0:
                bound = max(bound, _round_up((weight + stays) / routes - toll))
    return bound


def _driving_bound(problem: Problem, effort: int) -> int:
    count = len(problem.orders)
    fleet = min(len(problem.vehicles), count)
    legs = problem.travel[np.ix_(np.unique(problem.fleet_column("start")), problem.column("place"))]
    first = legs.min(axis=0).astype(np.int64)
    bound = _least_entries(problem, first, fleet)
    if count <= _FOREST_ORDERS:
        gaps = _gaps(problem, np.arange(count))
        for weight, toll in forests(gaps, first.astype(np.float64), fleet, _rounds(count, effort)):
            bound = max(bound, _round_up(weight - max(toll, toll * fleet)))
    return bound


def _least_entries(problem: Problem, first: Ints, fleet: int) -> int:
    """Each order is entered from another, but for at most `fleet` of them, which cost `first`."""
    entry = np.full(len(first), OPEN, dtype=np.int64)
    shortest_entries(problem.travel, problem.column("place"), entry)
    extra = np.sort(first - entry)[:fleet]
    return sum(entry.tolist()) + int(extra[0]) + sum(np.minimum(extra[1:], 0).tolist())


def _gaps(problem: Problem, chosen: Ints) -> Floats:
    """The least time between two chosen orders, either way round, directly or by way of other orders."""
    places = problem.column("place")
    inside, outside = places[chosen], np.delete(places, chosen)
    gaps = problem.travel[np.ix_(inside, inside)].astype(np.float64)
    if len(outside):
        leave = problem.travel[np.ix_(inside, outside)].min(axis=1).astype(np.float64)
        gaps = np.minimum(gaps, leave[:, None] + problem.travel[np.ix_(outside, inside)].min(axis=0))
    return np.ascontiguousarray(np.minimum(gaps, gaps.T))


def _rounds(orders: int, effort: int) -> int:
    return effort * min(_EFFORT // orders**2, 4 * orders, 150)


def _round_up(value: float) -> int:
    return math.ceil(value - 1e-6 - 1e-9 * abs(value))
