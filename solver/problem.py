"""What is to be solved: places, orders and vehicles, all in whole numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, fields, replace
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

NO_ROAD = 2**31 - 1
"""The travel time of a pair with no road."""

OPEN = 2**50
"""A deadline or a capacity that never binds."""

RELOAD = -1
"""Stands between two trips of a route. An empty trip takes no time, and only keeps the others' numbers."""

Routes = Sequence[Sequence[int]]
"""For each vehicle, the indices of its orders in driving order, with RELOAD between trips.

A shipment stands twice, first for its collection.
"""


def orders_of(route: Iterable[int]) -> list[int]:
    """Each once, in the order in which the route first names them."""
    return [order for order in dict.fromkeys(route) if order != RELOAD]


def trips_of(route: Iterable[int]) -> list[list[int]]:
    trips: list[list[int]] = [[]]
    for order in route:
        if order == RELOAD:
            trips.append([])
        else:
            trips[-1].append(order)
    return trips


def route_of(trips: Iterable[Sequence[int]]) -> list[int]:
    """The trips joined, less the empty ones at the end."""
    route = [order for trip in trips for order in (RELOAD, *trip)][1:]
    while route and route[-1] == RELOAD:
        route.pop()
    return route


@cache
def _numbers_of(kind: Any) -> dict[str, Any]:
    """The defaults of a record's times, loads and counts. A door or a whole order is only a label."""
    whole = (int, int | None, tuple[int, ...], tuple[tuple[int, int], ...])
    return {f.name: f.default for f in fields(kind) if f.type in whole and f.name not in ("door", "part_of")}


def _refuse_unless_whole(what: str, record: object) -> None:
    for name, default in _numbers_of(type(record)).items():
        numbers = [] if (value := getattr(record, name)) is default else [value]
        for number in numbers:
            if isinstance(number, tuple):
                numbers += number
            elif not isinstance(number, int | np.integer) or not 0 <= number <= OPEN:
                raise ValueError(f"{what}'s {name} must be a whole number from 0 to 2**50, not {number!r}")


@dataclass(frozen=True, slots=True)
class Collection:
    """Where a shipment is fetched. `max_ride` runs from the end of this to the start of the delivery."""

    place: int
    service: int = 0
    window_start: int = 0
    window_end: int = OPEN
    max_ride: int = OPEN

    def __post_init__(self) -> None:
        _refuse_unless_whole("a collection", self)
        if self.window_end < self.window_start:
            raise ValueError("a collection's window_end must not be before its window_start")


@dataclass(frozen=True, slots=True)
class Prices:
    """What a vehicle costs if it is used, in a unit of money that is small enough to keep them whole."""

    fixed: int = 0
    per_second: int = 0  # of paid time
    per_distance: int = 0  # with the way home
    overtime_after: int = OPEN  # of paid time
    per_overtime: int = 0  # for each second beyond that, on top
    per_toll: int = 1  # what one unit of the matrix of tolls is worth

    def __post_init__(self) -> None:
        _refuse_unless_whole("a price list", self)

    def of(self, paid: int, distance: int, toll: int) -> int:
        wages = self.per_second * paid + self.per_overtime * max(0, paid - self.overtime_after)
        return self.fixed + wages + self.per_distance * distance + self.per_toll * toll


@dataclass(frozen=True, slots=True)
class Order:
    """A delivery. Service starts in the first window it can. Orders that share a `door` ride together."""

    place: int
    demand: tuple[int, ...] = ()
    service: int = 0
    window_start: int = 0
    window_end: int = OPEN
    priority: int = 1
    requires: frozenset[str] = frozenset()
    door: int | None = None
    customers: int = 1  # how many times its waiting counts
    _: KW_ONLY
    later_windows: tuple[tuple[int, int], ...] = ()
    ready_at: int = 0  # its trip leaves no earlier
    pickup: tuple[int, ...] = ()  # taken aboard after the demand is dropped
    stop: int = 0  # added to the service, unless the stop before it on its trip is at the same place
    zone: str | None = None
    assigned_to: str | None = None  # one of a vehicle's names
    trip: int | None = None  # the trip that it has to ride, from 1
    first: bool = False  # nothing comes before it on its vehicle
    counts_as: int = 1  # so many orders, for max_orders
    late: int = 0  # service may start so long after its last window closes
    collection: Collection | None = None  # a shipment: its demand is aboard from there, on the same trip
    part_of: int | None = None  # orders that share it are served all or not at all
    regular: str | None = None  # one of a vehicle's names, with which the tie-break first keeps it
    waits_from: int | None = None  # in place of `released`, where it stands for several orders

    def __post_init__(self) -> None:
        object.__setattr__(self, "later_windows", tuple(map(tuple, self.later_windows)))
        _refuse_unless_whole("an order", self)
        if self.priority < 1:
            raise ValueError("an order's priority must be at least 1")
        if self.window_end < self.window_start:
            raise ValueError("an order's window_end must not be before its window_start")
        if self.collection or self.part_of is not None:  # they come by ways of their own
            object.__setattr__(self, "door", None)
        if self.trip is not None and self.trip < 1:
            raise ValueError("an order's trip must be at least 1")
        if self.later_windows:
            times = [time for window in self.windows for time in window]
            if times != sorted(times) or {len(window) for window in self.windows} != {2}:
                raise ValueError("an order's later_windows must be pairs of times, each after the one before")

    @property
    def windows(self) -> tuple[tuple[int, int], ...]:
        return (self.window_start, self.window_end), *self.later_windows

    @property
    def closes(self) -> int:
        """The end of its last window."""
        return self.later_windows[-1][1] if self.later_windows else self.window_end

    @property
    def last_start(self) -> int:
        """The latest that its service may start, though late."""
        return min(OPEN, self.closes + self.late)

    @property
    def released(self) -> int:
        """When it could first be served, from which the longest wait counts."""
        if self.waits_from is not None:
            return self.waits_from
        return max(self.window_start, self.ready_at, self.collection.window_start if self.collection else 0)

    @property
    def door_terms(self) -> tuple[Any, ...]:
        """What the orders of one door have in common."""
        return self.place, self.windows, self.requires, self.zone, self.trip


@dataclass(frozen=True, slots=True)
class Vehicle:
    """Leaves place `start` at `shift_start`. `return_by` is a deadline at `home` (default: its depot).

    A vehicle that is given a `depot` is under way: its first trip is aboard, and takes only orders with
    `trip=1`, and shipments. Any other loads, and reloads, at `start`.
    """

    start: int = 0
    capacity: tuple[int, ...] = ()
    shift_start: int = 0
    shift_end: int = OPEN
    return_by: int = OPEN
    skills: frozenset[str] = frozenset()
    home: int | None = None
    _: KW_ONLY
    max_trips: int = 1
    reload: int = 0
    break_length: int = 0  # owed if the last service ends after break_end
    break_start: int = 0
    break_end: int = OPEN
    max_orders: int = OPEN
    max_distance: int = OPEN  # with the way home
    zones: frozenset[str] = frozenset()  # none means any
    names: frozenset[str] = frozenset()  # for an order's assigned_to
    profile: str | None = None
    depot: int | None = None
    collected: tuple[int, ...] = ()  # aboard during the first trip, beside its orders
    worked: int = 0  # driving and service so far, for the tie-break "balance"
    latest_start: int | None = None  # its day may begin as late as this
    max_paid: int = OPEN  # from the day's beginning to being back home
    prices: Prices = Prices()

    def __post_init__(self) -> None:
        _refuse_unless_whole("a vehicle", self)
        if self.max_trips < 1:
            raise ValueError("a vehicle's max_trips must be at least 1")
        if self.break_length and self.break_end < max(self.break_start, self.shift_start):
            raise ValueError("a vehicle's break_end must not be before its break_start or its shift_start")
        if any(self.collected) and not self.under_way:
            raise ValueError("only a vehicle under way, which has a depot, can have collected a load")

    @property
    def begins_by(self) -> int:
        return max(self.shift_start, self.latest_start or 0)

    @property
    def back_by(self) -> int:
        """The latest that it may be home, however late it begins."""
        return min(self.return_by, self.begins_by + self.max_paid)

    @property
    def under_way(self) -> bool:
        return self.depot is not None

    @property
    def loads_at(self) -> int:
        return self.start if self.depot is None else self.depot

    @property
    def base(self) -> int:
        """The place to which the vehicle returns."""
        return self.loads_at if self.home is None else self.home

    def serves(self, order: Order) -> bool:
        """Whether its skills, zones and names admit the order."""
        return (
            order.requires <= self.skills
            and (order.zone is None or not self.zones or order.zone in self.zones)
            and (order.assigned_to is None or order.assigned_to in self.names)
        )

    def may_load(self, order: Order, trip: int) -> bool:
        """Whether the order may ride the trip of this number."""
        if order.trip is not None:
            return order.trip == trip <= self.max_trips
        return (self.under_way and not order.collection) < trip <= self.max_trips


@dataclass(frozen=True, eq=False)
class Profile:
    """The drives of one kind of vehicle."""

    travel: NDArray[np.int32]
    distance: NDArray[np.int32] | None = None
    toll: NDArray[np.int32] | None = None

    def __post_init__(self) -> None:
        for name, cells in vars(self).items():
            if cells is not None:
                object.__setattr__(self, name, _matrix(cells, name))


@dataclass(frozen=True, eq=False)
class Problem:
    """A day in numbers. Time runs from 0, and `travel[a, b]` is the drive from place a to place b.

    `floor` is a completion time, or a time of return, already committed elsewhere: finishing before it
    gains nothing. Each pair of `traffic` is a time, and the factor by which drives take longer from then on.
    """

    travel: NDArray[np.int32]
    orders: Sequence[Order]
    vehicles: Sequence[Vehicle]
    floor: int = 0
    _: KW_ONLY
    distance: NDArray[np.int32] | None = None
    profiles: Mapping[str, Profile] = field(default_factory=dict)
    traffic: Sequence[tuple[int, float]] = ()
    toll: NDArray[np.int32] | None = None
    early: int = OPEN  # a trip waits at the depot, so as to reach its first stop no more than this early
    margin: int = 0  # a route is timed to start services so long before their windows close, if it can
    prompt: bool = False  # a later beginning may move no service. `solve` sets it if the objective is a wait

    def __post_init__(self) -> None:
        own = Profile(self.travel, self.distance, self.toll)
        vars(self).update(vars(own))
        object.__setattr__(self, "_profiles", {None: own, **self.profiles})
        object.__setattr__(self, "orders", tuple(self.orders))
        object.__setattr__(self, "vehicles", tuple(self.vehicles))
        object.__setattr__(self, "traffic", _traffic(self.traffic))
        if not self.vehicles:
            raise ValueError("a problem needs at least one vehicle")
        self._check_places()
        loads = [o.demand for o in self.orders] + [v.capacity for v in self.vehicles]
        loads += filter(None, [o.pickup for o in self.orders] + [v.collected for v in self.vehicles])
        if len(set(map(len, loads))) > 1:
            raise ValueError("every demand and capacity must have the same number of units")
        doors: dict[int, tuple[Any, ...]] = {}
        for order in self.orders:
            if order.door is not None and doors.setdefault(order.door, order.door_terms) != order.door_terms:
                raise ValueError(f"orders of door {order.door} differ in place, window or requirements")

    def _check_places(self) -> None:
        places = [each.place for order in self.orders for each in (order, order.collection) if each]
        places += [place for van in self.vehicles for place in (van.start, van.loads_at, van.base)]
        if not 0 <= min(places) <= max(places) < len(self.travel):
            raise ValueError(f"places must be rows of the travel matrix, 0 to {len(self.travel) - 1}")
        for van in self.vehicles:
            if van.profile is not None and van.profile not in self.profiles:
                raise ValueError(f"the problem has no profile {van.profile!r}")
            profile = self.profile_of(van)
            if (van.max_distance < OPEN or van.prices.per_distance) and profile.distance is None:
                raise ValueError("max_distance needs a distance matrix, and so does a price per_distance")
            if any(m is not None and m.shape != self.travel.shape for m in vars(profile).values()):
                raise ValueError("every matrix must have the same places")

    def profile_of(self, vehicle: Vehicle) -> Profile:
        return vars(self)["_profiles"][vehicle.profile]

    def travel_of(self, vehicle: Vehicle) -> NDArray[np.int32]:
        return self.profile_of(vehicle).travel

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
        matrix = _matrix(travel, "travel")
        count = len(matrix) - 1
        loads, stays = ([0] * count if x is None else np.asarray(x).tolist() for x in (demand, service))
        if len(loads) != count or len(stays) != count:
            raise ValueError(f"demand and service need {count} values: one an order, none for the depot")
        orders = [Order(i + 1, (loads[i],), stays[i]) for i in range(count)]
        return cls(matrix, orders, [Vehicle(0, (capacity,))] * vehicles)

    def fullness(self, *, trips: bool = False) -> NDArray[np.float64]:
        """By unit of load: the share of the fleet's capacity that the orders need, on one trip or on all."""
        loads = self.fleet_column("max_trips") if trips else np.ones(len(self.vehicles))
        return self.from_depot.sum(axis=0, dtype=float) / (loads.astype(float) @ self.capacity).clip(min=1)

    def only(self, orders: Sequence[int]) -> "Problem":
        """The same day with just these orders, renumbered in the order given."""
        return replace(self, orders=[self.orders[i] for i in orders])

    def calls(self, orders: Sequence[int]) -> list[int]:
        """The orders as a trip names them, with the shipments collected first."""
        return [*(index for index in orders if self.orders[index].collection), *orders]

    @property
    def every_call(self) -> list[int]:
        return self.calls(range(len(self.orders)))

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
    def priced(self) -> bool:
        """Whether anything costs money. If not, a vehicle's cost is its paid time."""
        return any(
            van.prices.of(OPEN, 1, 0) or self.profile_of(van).toll is not None for van in self.vehicles
        )

    @cached_property
    def has_regulars(self) -> bool:
        return any(order.regular is not None for order in self.orders)

    @cached_property
    def demand(self) -> NDArray[np.int64]:
        """Orders by units."""
        return self.column("demand").reshape(len(self.orders), self.units)

    @cached_property
    def from_depot(self) -> NDArray[np.int64]:
        """The demand, with none for shipments."""
        return self.demand * np.array([not order.collection for order in self.orders], np.int64)[:, None]

    @cached_property
    def capacity(self) -> NDArray[np.int64]:
        """Vehicles by units."""
        return self.fleet_column("capacity").reshape(len(self.vehicles), self.units)

    @cached_property
    def pickup(self) -> NDArray[np.int64]:
        """Orders by units."""
        loads = [order.pickup or (0,) * self.units for order in self.orders]
        return np.array(loads, dtype=np.int64).reshape(len(self.orders), self.units)

    @cached_property
    def day_rules(self) -> tuple[str, ...]:
        """The rules of a vehicle's whole day that are in use, by the names that users know."""
        orders, fleet = self.orders, self.vehicles
        first_start = min(van.shift_start for van in fleet)
        count = sum(order.counts_as for order in orders)
        used = {
            "max_trips": any(van.max_trips > 1 for van in fleet),
            "ready_at": any(order.ready_at > first_start for order in orders),
            "breaks": any(van.break_length and van.break_end < OPEN for van in fleet),
            "pickups": any(any(order.pickup) for order in orders),
            "several windows": any(order.later_windows for order in orders),
            "max_orders": any(van.max_orders < count for van in fleet),
            "max_km": any(van.max_distance < OPEN for van in fleet),
            "zones": any(van.zones for van in fleet) and any(order.zone is not None for order in orders),
            "assigned_to": any(order.assigned_to is not None for order in orders),
            "stop_min": any(order.stop for order in orders),
            "fixed routes": any(order.first or order.trip is not None for order in orders),
            "vehicles under way": any(van.under_way for van in fleet),
            "profiles": any(van.profile is not None for van in fleet),
            "traffic": bool(self.traffic),
            "late_min": any(order.late and order.closes < OPEN for order in orders),
            "latest_start": any(van.begins_by > van.shift_start for van in fleet),
            "max_hours": any(van.max_paid < OPEN for van in fleet),
            "shipments": any(order.collection for order in orders),
            "split orders": any(order.part_of is not None for order in orders),
        }
        return tuple(rule for rule, in_use in used.items() if in_use)

    @cached_property
    def allowed(self) -> NDArray[np.bool_]:
        """Orders by vehicles: the vehicle may take the order on some trip, and has room for it alone."""
        keys = [(o.requires, o.zone, o.assigned_to, o.trip, not o.collection) for o in self.orders]
        admitted = {
            key: [
                van.serves(order) and van.may_load(order, order.trip or van.max_trips)
                for van in self.vehicles
            ]
            for key, order in dict(zip(keys, self.orders, strict=True)).items()
        }
        allowed = np.array([admitted[key] for key in keys], dtype=np.bool_)
        allowed = allowed.reshape(len(self.orders), len(self.vehicles))
        allowed &= self.column("counts_as")[:, None] <= self.fleet_column("max_orders")
        loads = np.maximum(self.demand, self.pickup)
        for unit in range(self.units):
            allowed &= loads[:, unit, None] <= self.capacity[:, unit]
        return allowed


def _traffic(rows: Sequence[tuple[int, float]]) -> tuple[tuple[int, float], ...]:
    """Only the rows that change the factor."""
    if any(start != int(start) or not 0 <= start <= OPEN or not 0.01 <= by <= 100 for start, by in rows):
        raise ValueError("traffic needs whole times from 0, and factors from 0.01 to 100")
    if any(before[0] >= after[0] for before, after in pairwise(rows)):
        raise ValueError("the times of traffic must rise")
    changes = (after for before, after in pairwise([(0, 1.0), *rows]) if before[1] != after[1])
    return tuple((int(start), float(factor)) for start, factor in changes)


def _matrix(cells: ArrayLike, name: str) -> NDArray[np.int32]:
    matrix, what = np.asarray(cells), "travel time" if name == "travel" else name
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise ValueError(f"{name} must be a square matrix")
    if matrix.dtype.kind == "f":
        matrix = np.where(np.isnan(matrix) | np.isposinf(matrix), NO_ROAD, matrix.astype(np.float64))
        if (matrix != np.floor(matrix)).any():
            raise ValueError(f"{what}s must be whole numbers: round them, or use a smaller unit")
    if matrix.min() < 0 or matrix.max() > NO_ROAD:
        raise ValueError(f"{what}s must lie between 0 and NO_ROAD ({NO_ROAD})")
    if matrix.diagonal().any():
        raise ValueError(f"the {what} from a place to itself must be 0")
    return np.ascontiguousarray(matrix, dtype=np.int32)
