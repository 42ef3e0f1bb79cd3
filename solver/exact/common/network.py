"""A problem as dense arrays, with everything cut away that cannot be done by a deadline."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.cluster.hierarchy import linkage
from scipy.spatial.distance import squareform

from ...problem import NO_ROAD, OPEN, Problem

Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
Tour = tuple[int, tuple[int, ...]]
"""A kind of vehicle, and the orders it drives."""

NEVER = 4 * OPEN
_NONE = frozenset[str]()


@dataclass(frozen=True)
class Kind:
    """Vehicles that are alike, and when they can start service at each order."""

    vehicles: tuple[int, ...]
    capacity: Ints
    first_leg: Ints
    way_home: Ints
    as_first: Ints  # the start of service as a route's first order
    as_last: Ints  # the latest start as a route's last order
    earliest: Ints
    latest: Ints

    @property
    def serves(self) -> Flags:
        return self.earliest <= self.latest

    @property
    def begins(self) -> Flags:
        return self.serves & (self.as_first <= self.latest)

    @property
    def ends(self) -> Flags:
        return self.serves & (self.earliest <= self.as_last)


class Network:
    def __init__(self, problem: Problem, deadline: int | None, *, closed: bool) -> None:
        self.problem, self.size = problem, len(problem.orders)
        self._places = problem.column("place")
        self.service = problem.column("service")
        self.drive = legs_of(problem.travel[np.ix_(self._places, self._places)])
        np.fill_diagonal(self.drive, NEVER)
        self.step = self.drive + self.service[:, None]
        """From the start of one service to the arrival at the next order."""
        self.deadline = min(self._longest_day(), OPEN if deadline is None else deadline)
        self.kinds = [self._kind(vehicles, closed) for vehicles in alike(problem)]

    @cached_property
    def clusters(self) -> Flags:
        return clusters_of(np.minimum(self.drive, self.deadline + 1))

    def arcs(self, kind: Kind) -> Flags:
        """Which order this kind of vehicle can drive to from which."""
        usable = kind.serves[:, None] & kind.serves & (kind.earliest[:, None] + self.step <= kind.latest)
        for demand, capacity in zip(self.problem.demand.T, kind.capacity, strict=True):
            usable &= demand[:, None] + demand <= capacity
        return usable

    def tours(self, routes: Iterable[tuple[int, Sequence[int]]]) -> list[Tour]:
        """The tours of these (vehicle, route) pairs."""
        kind_of = {vehicle: index for index, kind in enumerate(self.kinds) for vehicle in kind.vehicles}
        return [(kind_of[vehicle], tuple(route)) for vehicle, route in routes if len(route)]

    def plan(self, tours: Iterable[Tour]) -> list[list[int]]:
        """Hand each tour to a vehicle of its kind."""
        routes: list[list[int]] = [[] for _ in self.problem.vehicles]
        free = [iter(kind.vehicles) for kind in self.kinds]
        for kind, orders in tours:
            routes[next(free[kind])] = list(orders)
        return routes

    def _longest_day(self) -> int:
        """No route can end later, as vehicles wait only for windows."""
        problem = self.problem
        legs = problem.travel[np.ix_([*self._places, *problem.fleet_column("start")], self._places)]
        longest_legs = np.where(legs == NO_ROAD, 0, legs).max(axis=0, initial=0)
        last_wait = max([*problem.column("window_start"), *problem.fleet_column("shift_start")])
        return int(last_wait) + sum(longest_legs.tolist()) + sum(self.service.tolist())

    def _kind(self, vehicles: tuple[int, ...], closed: bool) -> Kind:
        problem, van = self.problem, self.problem.vehicles[vehicles[0]]
        first_leg = legs_of(problem.travel[van.start, self._places])
        way_home = legs_of(problem.travel[self._places, van.base])
        opens = problem.column("window_start")
        closes = np.minimum(problem.column("window_end"), min(van.shift_end, self.deadline) - self.service)
        closes[~problem.allowed[:, vehicles[0]]] = -1
        as_first, as_last = np.maximum(opens, van.shift_start + first_leg), closes
        if closed or van.return_by < OPEN:
            back_by = van.return_by if van.return_by < OPEN else 2 * OPEN
            as_last = np.minimum(closes, back_by - self.service - way_home)
        earliest = _soonest(as_first, self.step, opens, closes)
        latest = -_soonest(-as_last, self.step.T, -closes, -earliest)
        capacity = problem.capacity[vehicles[0]]
        return Kind(vehicles, capacity, first_leg, way_home, as_first, as_last, earliest, latest)


def clusters_of(lengths: NDArray[Any]) -> Flags:
    """The sets met when the two nearest clusters, by average distance, are merged until two are left."""
    size, apart = len(lengths), squareform(np.minimum(lengths, lengths.T), checks=False)
    sets = np.eye(max(size, 2 * size - 2), size, dtype=np.bool_)
    for merged, pair in enumerate(linkage(apart, "average")[:-1, :2] if size > 2 else (), size):
        sets[merged] = sets[pair.astype(np.intp)].any(axis=0)
    return sets[size:]


def least_of_each_line(lengths: Ints | NDArray[np.float64], count: int) -> Flags:
    """The few shortest arcs out of each order, and into it."""
    arcs = np.zeros(lengths.shape, dtype=np.bool_)
    for axis in (0, 1):
        np.put_along_axis(
            arcs, np.argsort(lengths, axis, "stable").take(range(min(count, len(arcs))), axis), True, axis
        )
    return arcs


def legs_of(travel: NDArray[np.int32]) -> Ints:
    return np.where(travel == NO_ROAD, NEVER, travel.astype(np.int64))


def _soonest(direct: Ints, step: Ints, opens: Ints, closes: Ints) -> Ints:
    """Shortest paths that wait for windows and respect them. NEVER where there is none."""
    soonest = np.where(direct <= closes, direct, NEVER)
    while True:
        by_way_of = np.maximum((soonest[:, None] + step).min(axis=0, initial=NEVER), opens)
        sooner = (by_way_of < soonest) & (by_way_of <= closes)
        if not sooner.any():
            return soonest
        soonest = np.where(sooner, by_way_of, soonest)


def alike(problem: Problem, **blanked: object) -> list[tuple[int, ...]]:
    """The fleet in kinds. Names, zones and skills count only by the orders that they admit.

    So do the fields that are `blanked`. Names do count where doors have regular vehicles.
    """
    kinds: dict[object, list[int]] = defaultdict(list)
    for index, van in enumerate(problem.vehicles):
        names = van.names if problem.has_regulars else _NONE
        plain = replace(van, names=names, zones=_NONE, skills=_NONE, **blanked)
        kinds[plain, problem.allowed[:, index].tobytes()].append(index)
    return list(map(tuple, kinds.values()))
