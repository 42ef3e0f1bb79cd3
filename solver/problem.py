"""What is to be solved: places, orders and vehicles, all in whole numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

NO_ROAD = 2**31 - 1
"""The travel time of a pair with no road."""

OPEN = 2**50
"""A deadline or a capacity that never binds."""

Routes = Sequence[Sequence[int]]
"""For each vehicle, the indices of its orders in driving order."""


@dataclass(frozen=True, slots=True)
class Order:
    """A delivery. Service starts inside the window. Orders that share a `door` ride together."""

    place: int
    demand: tuple[int, ...] = ()
    service: int = 0
    window_start: int = 0
    window_end: int = OPEN
    priority: int = 1
    requires: frozenset[str] = frozenset()
    door: int | None = None
    customers: int = 1  # how many times its waiting counts

    def __post_init__(self) -> None:
        _refuse_unless_whole("an order", self, "place", "demand", "service", "window_start", "window_end")
        _refuse_unless_whole("an order", self, "priority", "customers")
        if self.priority < 1:
            raise ValueError("an order's priority must be at least 1")
        if self.window_end < self.window_start:
            raise ValueError("an order's window_end must not be before its window_start")


@dataclass(frozen=True, slots=True)
class Vehicle:
    """Leaves place `start` at `shift_start`. `return_by` is a deadline at `home` (default: `start`)."""

    start: int = 0
    capacity: tuple[int, ...] = ()
    shift_start: int = 0
    shift_end: int = OPEN
    return_by: int = OPEN
    skills: frozenset[str] = frozenset()
    home: int | None = None

    def __post_init__(self) -> None:
        _refuse_unless_whole("a vehicle", self, "start", "capacity", "shift_start", "shift_end", "return_by")

    @property
    def base(self) -> int:
        """The place to which the vehicle returns."""
        return self.start if self.home is None else self.home


@dataclass(frozen=True, eq=False)
class Problem:
    """A day in numbers. Time runs from 0, and `travel[a, b]` is the drive from place a to place b.

    `floor` is a completion time already committed elsewhere: finishing before it gains nothing.
    """

    travel: NDArray[np.int32]
    orders: Sequence[Order]
    vehicles: Sequence[Vehicle]
    floor: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "travel", _travel_matrix(self.travel))
        object.__setattr__(self, "orders", tuple(self.orders))
        object.__setattr__(self, "vehicles", tuple(self.vehicles))
        if not self.vehicles:
            raise ValueError("a problem needs at least one vehicle")
        places = [o.place for o in self.orders] + [p for v in self.vehicles for p in (v.start, v.base)]
        if not 0 <= min(places) <= max(places) < len(self.travel):
            raise ValueError(f"places must be rows of the travel matrix, 0 to {len(self.travel) - 1}")
        if len({len(o.demand) for o in self.orders} | {len(v.capacity) for v in self.vehicles}) > 1:
            raise ValueError("every demand and capacity must have the same number of units")
        doors: dict[int, tuple[Any, ...]] = {}
        for order in self.orders:
            terms = (order.place, order.window_start, order.window_end, order.requires)
            if order.door is not None and doors.setdefault(order.door, terms) != terms:
                raise ValueError(f"orders of door {order.door} differ in place, window or requirements")

    @classmethod
    def single_depot(
        cls,
        travel: ArrayLike,
        vehicles: int,
        demand: ArrayLike | None = None,
        capacity: int = OPEN,
        service: ArrayLike | None = None,
    ) -> "Problem":
        """The paper's problem. Place 0 is the depot, and order i is at place i + 1.

        `demand` and `service` have one value for each order, none for the depot.
        """
        matrix = _travel_matrix(travel)
        count = len(matrix) - 1
        loads, stays = ([0] * count if x is None else np.asarray(x).tolist() for x in (demand, service))
        if len(loads) != count or len(stays) != count:
            raise ValueError(f"demand and service need {count} values: one an order, none for the depot")
        orders = [Order(i + 1, (loads[i],), stays[i]) for i in range(count)]
        return cls(matrix, orders, [Vehicle(0, (capacity,))] * vehicles)

    def only(self, orders: Sequence[int]) -> "Problem":
        """The same day with just these orders, renumbered in the order given."""
        return replace(self, orders=[self.orders[i] for i in orders])

    def column(self, name: str) -> NDArray[np.int64]:
        """One whole-number field of every order."""
        return np.array([getattr(order, name) for order in self.orders], dtype=np.int64)

    def fleet_column(self, name: str) -> NDArray[np.int64]:
        """One whole-number field of every vehicle."""
        return np.array([getattr(vehicle, name) for vehicle in self.vehicles], dtype=np.int64)

    @property
    def units(self) -> int:
        return len(self.vehicles[0].capacity)

    @cached_property
    def demand(self) -> NDArray[np.int64]:
        """Orders by units."""
        return self.column("demand").reshape(len(self.orders), self.units)

    @cached_property
    def capacity(self) -> NDArray[np.int64]:
        """Vehicles by units."""
        return self.fleet_column("capacity").reshape(len(self.vehicles), self.units)

    @cached_property
    def allowed(self) -> NDArray[np.bool_]:
        """Orders by vehicles: the vehicle has the skills, and room for this order alone."""
        needs = {order.requires for order in self.orders}
        skilled = {need: [need <= vehicle.skills for vehicle in self.vehicles] for need in needs}
        allowed = np.array([skilled[order.requires] for order in self.orders], dtype=np.bool_)
        allowed = allowed.reshape(len(self.orders), len(self.vehicles))
        for unit in range(self.units):
            allowed &= self.demand[:, unit, None] <= self.capacity[:, unit]
        return allowed


def _refuse_unless_whole(what: str, record: object, *names: str) -> None:
    for name in names:
        value = getattr(record, name)
        for number in value if isinstance(value, tuple) else (value,):
            if not isinstance(number, int | np.integer) or not 0 <= number <= OPEN:
                raise ValueError(f"{what}'s {name} must be a whole number from 0 to 2**50, not {number!r}")


def _travel_matrix(travel: ArrayLike) -> NDArray[np.int32]:
    matrix = np.asarray(travel)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError("travel must be a square matrix")
    if matrix.dtype.kind == "f":
        matrix = np.where(np.isnan(matrix) | np.isposinf(matrix), NO_ROAD, matrix.astype(np.float64))
        if (matrix != np.floor(matrix)).any():
            raise ValueError("travel times must be whole numbers: round them, or use a smaller unit")
    if matrix.min() < 0 or matrix.max() > NO_ROAD:
        raise ValueError(f"travel times must lie between 0 and NO_ROAD ({NO_ROAD})")
    if matrix.diagonal().any():
        raise ValueError("the travel time from a place to itself must be 0")
    return np.ascontiguousarray(matrix, dtype=np.int32)
