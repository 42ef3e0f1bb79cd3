"""The records that the kernel works on.

Routes are doubly linked lists of nodes. With n orders and K vehicles, nodes 0 to n-1 are the orders,
node n+k is the head of route k and node n+K+k is its foot.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

NONE = 2**31 - 1  # indices are unsigned, which spares numba its check for negative ones


def _record(**fields: type) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


# Kept apart from TIMES, and small, because insertion reads little else.
NODE = _record(
    prev=np.uint32,
    next=np.uint32,
    route=np.uint32,  # NONE while the order is out of the plan
    place=np.uint32,
    leg=np.int32,  # the drive into this node
    slot=np.uint32,  # where it stands in State.absent, or NONE
    service=np.int64,
)

TIMES = _record(
    opens=np.int64,
    closes=np.int64,
    # The route up to and including this node.
    position=np.int64,
    driven=np.int64,
    driven_back=np.int64,  # the same legs in the other direction
    leaves=np.int64,
    warp_before=np.int64,  # lateness, counted once and then forgiven
    # The route from this node on: begun at t within [earliest, latest], it ends at t + span.
    earliest=np.int64,
    latest=np.int64,
    span=np.int64,
    warp_after=np.int64,
    pushed=np.int64,  # customers whom a delay here reaches
)

ROUTE = _record(
    busy=np.int64,  # shift start + driving + service
    finish=np.int64,  # 0 while the route is empty
    driving=np.int64,
    waiting=np.int64,
    warp=np.int64,
    size=np.int64,
    shift_start=np.int64,
    shift_end=np.int64,
    return_by=np.int64,
    home=np.int64,
    # This route's own multipliers on the penalties: they rise while it is over and fall while it is not.
    load_factor=np.float64,
    time_factor=np.float64,
    stale=np.bool_,  # its nodes' TIMES are out of date
    touched=np.bool_,
    # What it was before this iteration touched it.
    was_overloaded=np.bool_,
    was_late=np.bool_,
    old_cost=np.float64,
    old_driving=np.int64,
    old_waiting=np.int64,
)

EDIT = _record(node=np.uint32, after=np.uint32)  # `after` is NONE for an insertion

TALLY = _record(
    random=np.uint64,
    edits=np.int64,
    touched=np.int64,
    pending=np.int64,
    absent=np.int64,
    lost=np.int64,  # priority of the orders that are out of the plan
    old_lost=np.int64,
    driving=np.int64,
    waiting=np.int64,
    overloaded=np.int64,  # routes
    late=np.int64,
    best_lost=np.int64,
    best_value=np.int64,
    best_tie=np.int64,
    # Iterations since the penalties were last adapted, and how many of them ended within each limit.
    seen=np.int64,
    within_load=np.int64,
    within_time=np.int64,
)

WEIGHTS = _record(
    driving=np.float64,
    waiting=np.float64,
    excess=np.float64,  # per unit of time by which a route ends after the target
    overload=np.float64,
    warp=np.float64,
    lost=np.float64,
    target=np.float64,
    temperature=np.float64,
    firm_target=np.bool_,  # the target is a deadline, so its weight adapts like the other penalties
    slack=np.float64,  # how much a reconnection may cost, in the hope that recreating wins it back
)


class Model(NamedTuple):
    """The problem as the kernel reads it. Threads share one."""

    out_of: NDArray[np.int32]  # [a, b]: from a to b
    into: NDArray[np.int32]  # [b, a]: the same drive, so that both of a node's legs are in its own rows
    near: NDArray[np.uint32]
    demand: NDArray[np.int64]
    unit_weight: NDArray[np.float64]  # makes an average order weigh 1 in every unit
    priority: NDArray[np.int64]
    customers: NDArray[np.int64]
    allowed: NDArray[np.bool_]
    pinned: NDArray[np.bool_]
    sort_keys: NDArray[np.float64]  # one row for each order in which to insert
    orders: int
    vehicles: int
    floor: int
    # Empty for a day with one capacity and neither rule below. A tuple's length is part of its type,
    # so numba compiles such a day its own kernel, from which the rules have been optimised away.
    rules: tuple[bool, ...]
    timed: bool  # windows, deadlines, missing roads or waiting are in play
    restricted: bool  # some vehicle may not take some order
    by_completion: bool
    by_waiting: bool


class State(NamedTuple):
    """One thread's plan, and its working space."""

    nodes: NDArray[Any]
    times: NDArray[Any]
    routes: NDArray[Any]
    spare: NDArray[np.int64]  # capacity left, by route and unit
    loaded: NDArray[np.int64]  # load up to and including a node, by unit
    journal: NDArray[Any]
    touched: NDArray[np.uint32]
    pending: NDArray[np.uint32]
    absent: NDArray[np.uint32]
    best_next: NDArray[np.int32]
    tally: Any
    weights: Any
