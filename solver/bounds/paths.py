"""How soon each order can be reached. Road matrices break the triangle inequality, so by shortest path."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..problem import NO_ROAD, OPEN, Order, Problem
from ..runtime.jit import lean_kernel
from .clock import SteadyClock, factors_of

Ints = NDArray[np.int64]


def as_stops(problem: Problem) -> Problem:
    """An easier day, in which shipments weigh nothing and their collections are further orders, at the end.

    Both keep a `collection`, which says only that they need not come from the depot.
    """
    if "shipments" not in problem.day_rules:
        return problem
    from_depot, nothing = not any(van.under_way for van in problem.vehicles), (0,) * problem.units
    orders = [
        replace(order, demand=nothing, ready_at=order.ready_at * from_depot) if order.collection else order
        for order in problem.orders
    ]
    own: dict[str, Any] = {"pickup": (), "later_windows": (), "late": 0, "customers": 0, "counts_as": 0}
    collections: list[Order] = [
        replace(
            order,
            place=at.place,
            service=at.service,
            window_start=at.window_start,
            window_end=at.window_end,
            **own,
        )
        for order in orders
        if (at := order.collection)
    ]
    return replace(problem, orders=orders + collections)


def earliest_starts(problem: Problem) -> Ints:
    """Orders by vehicles: service cannot start sooner than this. OPEN where no road leads there."""
    clock = SteadyClock(problem, max(factor for _, factor in factors_of(problem)))
    steady = clock.applied(problem)
    loaded, drive = first_drives(steady)
    arrival = clock.time_at(np.maximum(loaded, steady.column("ready_at")[:, None]) + drive)
    return np.clip(arrival, problem.column("window_start")[:, None], OPEN)


def release_times(problem: Problem) -> Ints:
    """For each order, the earliest start by any vehicle that may take it. OPEN if there is none."""
    return np.where(problem.allowed, earliest_starts(problem), OPEN).min(axis=1)


def first_drives(problem: Problem) -> tuple[Ints, Ints]:
    """Orders by vehicles: the soonest that a trip with the order can leave, and the shortest drive to it."""
    under_way, places = problem.fleet_column("under_way") > 0, problem.column("place")
    starts, depots = problem.fleet_column("start"), problem.fleet_column("loads_at")
    drive = _shortest(problem, depots, places)
    loaded = np.broadcast_to(problem.fleet_column("shift_start"), drive.shape)
    if not under_way.any():
        return loaded, drive
    from_start = _shortest(problem, starts, np.concatenate([places, depots]))
    reloaded = loaded + from_start[len(places) :].diagonal() + problem.fleet_column("reload")
    fetched = under_way & ~on_first_trip(problem)[:, None]
    return np.where(fetched, reloaded, loaded), np.where(fetched, drive, from_start[: len(places)])


def drives_to(problem: Problem, end: str) -> Ints:
    """Orders by vehicles: the shortest drive to the place that this field of the vehicle names."""
    return _shortest(problem, problem.fleet_column(end), problem.column("place"), backwards=True)


def on_first_trip(problem: Problem) -> NDArray[np.bool_]:
    """The orders that a vehicle under way need not fetch from the depot."""
    return np.array([(order.trip or bool(order.collection)) == 1 for order in problem.orders], dtype=np.bool_)


def reloading_places(problem: Problem) -> Ints:
    """The depots through which a route can pass."""
    return np.unique(problem.fleet_column("loads_at")[problem.fleet_column("max_trips") > 1])


def quickest_travel(problem: Problem) -> NDArray[np.int32]:
    """Each pair's drive by the quickest profile in use."""
    return reduce(np.minimum, (travel for travel, _ in _by_profile(problem)))


def _by_profile(problem: Problem) -> Iterator[tuple[NDArray[np.int32], list[int]]]:
    for name in dict.fromkeys(van.profile for van in problem.vehicles):
        fleet = [index for index, van in enumerate(problem.vehicles) if van.profile == name]
        yield problem.travel_of(problem.vehicles[fleet[0]]), fleet


def _shortest(problem: Problem, origins: Ints, wanted: Ints, *, backwards: bool = False) -> Ints:
    """Wanted places by vehicles: the shortest drive from each vehicle's origin, or `backwards` to it."""
    sources = np.array([order.collection.place for order in problem.orders if order.collection], np.int64)
    places = reduce(np.union1d, (problem.column("place"), sources, reloading_places(problem), wanted))
    drives = np.empty((len(wanted), len(origins)), dtype=np.int64)
    for travel, fleet in _by_profile(problem):
        sources, source_of = np.unique(origins[fleet], return_inverse=True)
        table = shortest_table(np.ascontiguousarray(travel.T) if backwards else travel, sources, places)
        drives[:, fleet] = table[:, np.searchsorted(places, wanted)][source_of].T
    return drives


def shortest_table(travel: NDArray[np.int32], starts: Ints, places: Ints) -> Ints:
    """Starts by places: the shortest drive by way of any of the places, or OPEN."""
    drives = np.full((len(starts), len(places)), OPEN, dtype=np.int64)
    for start, drive in zip(starts.tolist(), drives, strict=True):
        shortest_drives(travel, start, places, drive, np.arange(len(places), dtype=np.int64))
    return drives


@lean_kernel
def shortest_drives(travel: NDArray[np.int32], start: int, places: Ints, drive: Ints, waiting: Ints) -> None:
    """Dijkstra's method over `places`. `drive` starts as OPEN, and `waiting` as 0, 1, 2, ..."""
    here, so_far, settled, count = start, 0, -1, len(places)
    while so_far < OPEN:
        legs = travel[here]
        nearest, least, kept = -1, OPEN, 0
        # Closing the gap, not swapping, keeps the reads of a row in order.
        for position in range(count):
            other = waiting[position]
            if other == settled:
                continue
            waiting[kept] = other
            kept += 1
            leg = legs[places[other]]
            if leg != NO_ROAD and so_far + leg < drive[other]:
                drive[other] = so_far + leg
            if drive[other] < least:
                nearest, least = other, drive[other]
        so_far, settled, count = least, nearest, kept
        if nearest >= 0:
            here = places[nearest]


@lean_kernel
def shortest_entries(travel: NDArray[np.int32], places: Ints, entry: Ints) -> None:
    """Lower `entry` to the shortest leg into each order from any other order."""
    for origin in range(len(places)):
        legs = travel[places[origin]]
        own = entry[origin]
        for order in range(len(places)):
            entry[order] = min(entry[order], legs[places[order]])
        entry[origin] = own
