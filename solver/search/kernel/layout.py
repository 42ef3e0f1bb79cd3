"""The records that the kernel works on.

Routes are doubly linked lists of nodes. With n orders and K routes, nodes 0 to n-1 are the orders,
node n+k is the head of route k and node n+K+k is its foot.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Protocol, SupportsIndex, TypeVar, cast, overload

import numpy as np
from numpy.typing import NDArray

from ...runtime.arguments import passed_whole

if TYPE_CHECKING:
    from .whole_day.layout import DayRecords, DayRules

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


def records(kind: type, count: int) -> Any:
    """A zeroed structured array with the fields that the class declares."""
    fields = [(name, getattr(hint, "__metadata__", [hint])[0]) for name, hint in kind.__annotations__.items()]
    return np.zeros(count, np.dtype(fields, align=True))


# Kept apart from Times, and small, because insertion reads little else.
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
    # The route up to and including this node.
    position: int
    driven: int
    driven_back: int  # the same legs in the other direction
    leaves: int
    warp_before: int  # lateness, counted once and then forgiven
    # The route from this node on: begun at t within [earliest, latest], it ends at t + span.
    earliest: int
    latest: int
    span: int
    warp_after: int
    pushed: int  # customers whom a delay here reaches


class RouteRecord:
    busy: int  # shift start + driving + service
    finish: int  # 0 while the route is empty
    driving: int
    waiting: int
    warp: int
    size: int
    shift_start: int
    shift_end: int
    return_by: int
    home: int
    # This route's own multipliers on the penalties: they rise while it is over and fall while it is not.
    load_factor: float
    time_factor: float
    stale: bool  # its nodes' Times are out of date
    touched: bool
    # What it was before this iteration touched it.
    was_overloaded: bool
    was_late: bool
    old_cost: float
    old_driving: int
    old_waiting: int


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
    driving: int
    waiting: int
    overloaded: int  # routes
    late: int
    best_lost: int
    best_value: int
    best_tie: int
    best_second_tie: int
    # Iterations since the penalties were last adapted, and how many of them ended within each limit.
    seen: int
    within_load: int
    within_time: int
    overloaded_for: int  # adaptations in a row


class Weights:
    driving: float
    waiting: float
    excess: float  # per unit of time by which a route ends after the target
    overload: float
    warp: float
    lost: float
    excused: int  # so much priority may stay out at no cost, and nothing is gained by serving more
    target: float
    overwork: float  # per unit of time by which a vehicle works longer than the next field
    work_target: float
    temperature: float
    firm_target: bool  # the target is a deadline, so its weight adapts like the other penalties
    within_load: float  # the share of iterations that should end within the capacities
    trading: float  # the share of iterations on a full van that trade stops with another
    reshaping: bool  # the search has to find out how many routes to use, and which parts belong together
    longest_string: float  # or 0, to go by the size of the fleet
    slack: float  # how much a reconnection may cost, in the hope that recreating wins it back


@passed_whole
class KernelProblem(NamedTuple):
    """The problem as the kernel reads it. Threads share one."""

    out_of: NDArray[Any]  # [a, b]: from a to b
    into: NDArray[Any]  # [b, a]: the same drive, so that both of a node's legs are in its own rows
    near: NDArray[Any]
    demand: NDArray[np.int64]
    unit_weight: NDArray[np.float64]  # makes an average order weigh 1 in every unit
    priority: Any
    customers: NDArray[np.int64]
    allowed: NDArray[np.bool_]
    pinned: NDArray[np.bool_]
    sort_keys: NDArray[np.float64]  # one row for each order in which to insert
    orders: int
    routes: int
    floor: int
    # Empty for a day with one capacity and neither rule below. A tuple's length is part of its type,
    # so numba compiles such a day its own kernel, from which the rules have been optimised away.
    rules: tuple[bool, ...]
    timed: bool  # windows, deadlines, missing roads or waiting are in play
    restricted: bool  # some vehicle may not take some order
    by_completion: bool
    by_waiting: bool
    day: "DayRules"  # None for a day without the rules of `whole_day`


@passed_whole
class State(NamedTuple):
    """One thread's plan, and its working space."""

    # The part of the day that it works on. Other orders are neither on its routes nor absent.
    orders: Any
    fleet: Any
    nodes: Records[NodeRecord]
    times: Records[Times]
    routes: Records[RouteRecord]
    spare: NDArray[np.int64]  # capacity left, by route and unit
    loaded: NDArray[np.int64]  # load up to and including a node, by unit
    journal: Records[Edit]
    touched: NDArray[Any]
    pending: NDArray[Any]
    absent: NDArray[Any]
    best_next: NDArray[np.int32]
    tally: Tally
    weights: Weights
    day: "DayRecords"
