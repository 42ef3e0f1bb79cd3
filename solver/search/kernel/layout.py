"""The records that the kernel works on, and the flags that say which of its rules are in play.

Each trip that a vehicle may make is a route, and the first, its lead, stands for the vehicle. With n stops
and K routes, nodes 0 to n-1 are the stops, node n+k is the head of route k and node n+K+k is its foot. The
first stops are the orders, and the shipments' collections follow them.
A vehicle's nodes are one doubly linked ring: head, stops, foot, the next trip's head, and so on. A reload is
the service at a foot, and the time at which a trip's load is ready is the window of its head.
"""

from collections.abc import Callable
from typing import Annotated, Any, NamedTuple, Protocol, SupportsIndex, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from ...runtime.arguments import ALWAYS, NEVER, passed_whole
from ...runtime.jit import inlined

FORBIDDEN = 1e30  # a penalty that makes its limit hard
NONE = 2**31 - 1  # indices are unsigned, which spares numba its check for negative ones


Index = Annotated[int, np.uint32]
Drive = Annotated[int, np.int32]
as_index = cast(Callable[[Any], int], np.uint32)
Record = TypeVar("Record", covariant=True)


class Records(Protocol[Record]):
    """A numpy array. Kernels read the fields of its records as attributes, and Python reads its columns."""

    @overload
    def __getitem__(self, key: SupportsIndex, /) -> Record: ...
    @overload
    def __getitem__(self, key: str, /) -> NDArray[Any]: ...
    def __setitem__(self, key: SupportsIndex, record: Any, /) -> None: ...


def records(kind: type, count: int, of: type | None = None) -> Any:
    """A zeroed structured array with the fields that the class declares, or with all `of` one type."""
    hints = kind.__annotations__.items()
    fields = [(name, of or getattr(hint, "__metadata__", [hint])[0]) for name, hint in hints]
    return np.zeros(count, np.dtype(fields, align=True))


class StopRules:
    """Heads and feet have some too, which never bind."""

    service: int
    stop: int
    ready_at: int
    counts_as: int
    first: bool
    mate: Index  # the other stop of a shipment, or NONE
    sibling: Index  # the next in a ring of parts that are served all or not at all, or itself
    # Its rows in KernelProblem.windows.
    first_window: int
    last_window: int
    due: int  # a service that starts after this is late
    released: int  # from when its longest wait counts
    max_ride: int


class VehicleRules:
    """The same for each route of a vehicle."""

    lead: Index
    beyond: int  # the next vehicle's lead
    first_row: Index  # of its own drives in the matrices
    depot: Index
    home: Index
    end_place: Index  # its home if the way there counts, else the place that is no drive from anywhere
    under_way: bool
    needs_road_home: bool
    shift_start: int
    begins_by: int
    shift_end: int
    return_by: int
    reload: int
    break_length: int
    break_start: int  # OPEN without a break
    break_end: int
    max_orders: int
    max_distance: int
    max_paid: int  # if its day may begin later. Else it is part of `return_by`
    worked: int
    # Its prices.
    fixed: int
    per_second: int
    per_distance: int
    overtime_after: int
    per_overtime: int
    per_toll: int
    per_driving: float  # what distance and tolls come to for a usual second of driving


class Window:
    opens: int
    closes: int


class TrafficSpan:
    ends: int
    factor: float


# A node has four records, so that the loops that run most read least.
class NodeRecord:
    prev: Index
    next: Index
    route: Index  # NONE while the order is out of the plan
    place: Index
    leg: Drive  # the drive into this node
    slot: Index  # where it stands in State.absent, or NONE
    service: int


class Times:
    opens: int
    closes: int
    customers: int
    # The day up to and including this node.
    leaves: int
    warp: int
    # The day from this node on: between these arrivals its end moves with them, and nobody is later.
    earliest: int
    latest: int
    arrives: int  # for which they were found, if the day bends


class Sums:
    # The trip up to and including this node.
    position: int
    driven: int
    driven_back: int  # the same legs in the other direction
    # The day up to and including this node.
    waiting: int
    delay: int  # in traffic
    rest: int  # whether the break is still ahead, may be behind, or is
    rested: int  # if it may be behind: when the vehicle then leaves
    pushed: int  # customers from here on whom a delay here reaches


class Margins:
    # Of the drive into this node.
    distance: int
    toll: int
    ride_room: int  # by how much it may be longer, for the shipments aboard
    # The day up to and including this node.
    steady: int  # its length without waits
    begins_by: int  # the latest beginning that makes nobody later
    # The day from this node on.
    on_time: int  # the latest arrival that makes nobody late who is not
    tardy: int  # late orders that a delay here reaches
    # The same two for waits that are longer than the target.
    in_time: int
    kept_waiting: int


class Totals:
    """Of a vehicle's day: what is priced, limited or ranked. All are 0 on a route that is not a lead."""

    # A plan has the largest of its vehicles' values.
    finish: int  # the last service's end; or the return, or the longest wait, where that is the objective
    work: int
    # A plan has their sum.
    driving: int
    warp: int  # by how much it breaks the limits other than capacity, as a time
    waiting: int
    late: int
    overdue: int  # by how much its orders' waits pass the target for the longest
    cost: int
    fixed: int  # the part of the cost that is for being used at all
    strangers: int  # orders that have another regular vehicle


TOTALS = list(Totals.__annotations__)
FINISH, FIRST_SUMMED, WARP = map(TOTALS.index, ("finish", "driving", "warp"))
WORTH, TARGET, CEILING = range(3)
"""The rows of `State.aims`. A unit of a total has a worth, and one of a largest only past the target.

A worth that has a ceiling steers itself, to hold the plan's total at the target.
"""


class RouteRecord:
    size: int
    crowding: float  # the overload that pickups add
    # This route's own multipliers on the penalties: they rise while it is over and fall while it is not.
    load_factor: float
    time_factor: float
    stale: bool  # its trip's Sums are out of date
    touched: bool
    edited: bool  # a lead is touched, but not edited, with a later trip
    old_overload: float
    # On the lead only.
    stops: int
    driven: int  # without traffic
    busy: int  # shift start + driven + service + reloads
    distance: int
    toll: int
    strangers: int
    # In the whole-day build.
    serving: int
    count: int  # of orders, for max_orders
    firsts: int  # stops that have to be its first
    first: Index  # route in use, or else the lead
    last: Index
    begins: int
    done: int  # the end of the last service
    back: int  # or `begins`, if it is not used
    late_at_end: int
    rested_before: int  # the node that follows the break, or NONE


class Edit:
    node: Index
    after: Index  # NONE for an insertion


class Tally:
    random: np.uint64
    edits: int
    touched: int
    pending: int
    absent: int
    lost: int  # priority of the orders that are out of the plan
    old_lost: int
    overloaded: int  # routes
    warped: int
    # Iterations since the penalties were last adapted, and how many of them ended within each limit.
    seen: int
    within_load: int
    within_time: int
    overloaded_for: int  # adaptations in a row


class Weights:
    overload: float
    lost: float
    excused: int  # so much priority may stay out at no cost, and nothing is gained by serving more
    temperature: float
    firm_target: bool  # the target for the finish is a deadline
    within_load: float  # the share of iterations that should end within the capacities
    trading: float  # the share of iterations on a full van that trade stops with another
    neighbours: int  # beside which an order's insertion is priced
    removed: float  # stops in a ruin, on average
    reconnecting: float  # the share of rebuilds that begin with a tail swap or a reversal
    screening: bool  # many of those can be afforded if only the near misses are rebuilt
    rearranging: float  # the share of rebuilds that begin with a move of whole trips
    reshaping: bool  # the search has to find out how many routes to use
    longest_string: float  # or 0, to go by the size of the fleet
    slack: float  # how much a reconnection may cost, in the hope that recreating wins it back


Flag = Any
"""A bool that is read as the kernel runs; or NEVER or ALWAYS, and the other branch is not compiled."""


@passed_whole
class KernelProblem(NamedTuple):
    """The problem as the kernel reads it. Threads share one."""

    orders: int
    stops: int
    routes: int
    terms: Records[StopRules]
    vans: Records[VehicleRules]
    out_of: NDArray[Any]  # [a, b]: from a to b
    into: NDArray[Any]  # [b, a]: the same drive, so that both of a node's legs are in its own rows
    missing: int  # the drive of a pair with no road
    distance: NDArray[Any]  # like `out_of`, if it is limited or priced
    toll: NDArray[Any]
    near: NDArray[Any]
    demand: NDArray[np.int64]
    pickup: NDArray[np.int64]
    unit_weight: NDArray[np.float64]  # makes an average order weigh 1 in every unit
    priority: Any
    allowed: NDArray[np.bool_]
    strange: NDArray[np.bool_]  # like `allowed`: the order has another regular vehicle
    pinned: NDArray[np.bool_]
    given: NDArray[np.int32]  # a plan that the checker has passed, as each node's successor
    sort_keys: NDArray[np.float64]  # one row for each order in which to insert
    windows: Records[Window]
    periods: Records[TrafficSpan]
    period_at: NDArray[Any]  # by time shifted right: a period that is no later
    period_shift: int
    # The warp that stands for breaking a limit that is not a time.
    warp_per_order: int
    warp_per_distance: float
    doubt: int  # an estimate may be wrong by about so much
    tried_up_to: int  # stops in a day that is timed with each change, since an estimate could miss the best
    used_share: float  # of the routes, as expected
    money: float  # the seconds of driving that a unit of cost is worth
    ranked_by: NDArray[np.int64]  # the totals that decide between valid plans, as places in TOTALS, or -1
    floors: NDArray[np.int64]  # by place in TOTALS: less than this is no better
    prompt: bool  # a later beginning may move no service
    closed: bool  # the way home counts

    timed: Flag = NEVER  # a day's length is more than the sum of its steps, or has limits
    swept: Flag = NEVER  # a route is gone through after each change, and its shortest detour may not do
    restricted: Flag = NEVER  # some vehicle may not take some order
    several_units: Flag = NEVER
    by_waiting: Flag = NEVER
    by_cost: Flag = NEVER
    by_regulars: Flag = NEVER
    home_is_free: Flag = NEVER  # the way home is no part of the driving, though it is of other totals
    has_distances: Flag = NEVER
    has_tolls: Flag = NEVER

    whole_day: Flag = NEVER  # any of the following may hold, so an estimate is not taken to be exact
    has_trips: Flag = NEVER
    has_pickups: Flag = NEVER
    has_parking: Flag = NEVER
    has_ready_times: Flag = NEVER
    has_breaks: Flag = NEVER
    has_later_windows: Flag = NEVER
    has_traffic: Flag = NEVER
    has_limits: Flag = NEVER  # on orders, on distance, or on what may come before a stop
    has_profiles: Flag = NEVER
    has_shipments: Flag = NEVER
    has_rides: Flag = NEVER
    has_parts: Flag = NEVER
    has_lateness: Flag = NEVER
    has_late_starts: Flag = NEVER
    bends: Flag = NEVER  # a delay may grow or shrink along a day for other reasons than waiting
    by_return: Flag = NEVER
    by_balance: Flag = NEVER
    by_longest_wait: Flag = NEVER


_FLAGS = tuple(KernelProblem._field_defaults)
BUILDS = {"plain": (), "rules": _FLAGS[: _FLAGS.index("whole_day")], "whole-day": _FLAGS}
"""The flags that each build knows. It takes ten seconds to compile one, so there are few."""


def flagged(model: KernelProblem, **flags: Any) -> KernelProblem:
    """With those of these flags that hold, in its own build or else the leanest that knows them."""
    values = {name: flags.get(name) or getattr(model, name) for name in _FLAGS}
    values["swept"] = values["timed"] or values["has_pickups"] or values["swept"]
    needed = {name for name, value in values.items() if value is not NEVER}
    build = next(names for names in BUILDS.values() if needed.issubset(names))
    return model._replace(**{name: ALWAYS if name == "whole_day" else bool(values[name]) for name in build})


@passed_whole
class State(NamedTuple):
    """One thread's plan, and its working space."""

    # The part of the day that it works on. Other orders are neither on its routes nor absent.
    orders: Any
    fleet: Any
    nodes: Records[NodeRecord]
    times: Records[Times]
    sums: Records[Sums]
    margins: Records[Margins]
    routes: Records[RouteRecord]
    totals: Records[Totals]
    columns: NDArray[np.int64]  # the same memory, by route and place in TOTALS
    old_totals: Records[Totals]  # of the touched routes, before this iteration; then a spare one
    # By route or node, and unit.
    spare: NDArray[np.int64]  # capacity left
    loaded: NDArray[np.int64]  # up to and including a node
    rise: NDArray[np.int64]  # by how much the load after a node exceeds the trip's first
    rise_before: NDArray[np.int64]  # the most of that, up to a node
    rise_after: NDArray[np.int64]  # and from it on
    detours: NDArray[np.int64]  # by node: the shortest for a delivery further on in the trip
    journal: Records[Edit]
    touched: NDArray[Any]
    pending: NDArray[Any]
    absent: NDArray[Any]
    best_score: NDArray[np.int64]  # the priority lost, and then the totals that rank
    best_next: NDArray[np.int32]
    tally: Tally
    weights: Weights
    aims: NDArray[np.float64]  # by row and place in TOTALS
    worth: Totals  # its first two rows
    target: Totals


@inlined
def lead_of(model: KernelProblem, route: int) -> int:
    return model.vans[route].lead if model.has_trips else as_index(route)


@inlined
def mate_of(model: KernelProblem, stop: int) -> int:
    return model.terms[stop].mate if model.has_shipments else as_index(NONE)


@inlined
def order_of(model: KernelProblem, stop: int) -> int:
    return model.terms[stop].mate if model.has_shipments and stop >= model.orders else as_index(stop)


@inlined
def last_of(model: KernelProblem, state: State, route: int) -> int:
    """Its last stop, or else its head."""
    return state.nodes[model.stops + model.routes + route].prev


@inlined
def drive_to(model: KernelProblem, route: int, origin: int, place: int) -> int:
    return model.out_of[(model.vans[route].first_row if model.has_profiles else 0) + origin, place]


@inlined
def drive_from(model: KernelProblem, route: int, place: int, origin: int) -> int:
    """The same drive, read from the row of the place where it ends."""
    return model.into[(model.vans[route].first_row if model.has_profiles else 0) + place, origin]
