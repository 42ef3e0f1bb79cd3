"""Which orders are far, and whether the room that their vehicles waste decides the day."""

from typing import NamedTuple

import numpy as np

from ....bounds.paths import earliest_starts, release_times, shortest_entries
from ....problem import Problem, Routes, orders_of
from ...common.network import Ints

_MOST_FAR, _MOST_FAR_SHARE = 40, 0.25  # of the orders
_MOST_ENTRY = 0.5  # of an order's service: the most that the drive into it counts for
_WITH_DETOURS = 1.12  # times the time to fill up. Orders that are far only by this measure are slow to price
_FEW = 16  # so they are added only up to this many in all
_FULL = 0.95


class FarOrders(NamedTuple):
    unit: int  # of load: the scarcest
    orders: Ints


def usable_room(problem: Problem, deadline: int) -> Ints:
    """The capacities, with none for a vehicle that can serve no order by the deadline."""
    done = earliest_starts(problem) + problem.column("service")[:, None]
    in_time = done <= np.minimum(problem.fleet_column("shift_end"), deadline)
    return problem.capacity * np.any(in_time & problem.allowed, axis=0, keepdims=True).T


def far_orders(problem: Problem, deadline: int) -> FarOrders:
    """On the way to one of these, even the heaviest orders could not fill a vehicle by the deadline."""
    room, service = usable_room(problem, deadline), problem.column("service")
    unit = int((problem.demand.sum(axis=0, dtype=float) / room.sum(axis=0, dtype=float).clip(min=1)).argmax())
    loads, entry = problem.demand[:, unit].astype(np.float64), (_MOST_ENTRY * service).astype(np.int64)
    shortest_entries(problem.travel, problem.column("place"), entry)
    effort = service + entry
    best_first = np.argsort(effort / loads.clip(min=1e-9), kind="stable")
    filling = np.interp(room[:, unit].max(), loads[best_first].cumsum(), effort[best_first].cumsum())
    time_left = deadline - release_times(problem)
    count = max(np.sum(time_left < filling), min(np.sum(time_left < _WITH_DETOURS * filling), _FEW))
    return FarOrders(unit, np.argsort(time_left, kind="stable")[:count])


def far_orders_decide(problem: Problem, routes: Routes, completion: int) -> bool:
    """A few orders are far, and this plan's other vehicles are full."""
    if not problem.units:
        return False
    unit, far = far_orders(problem, completion)
    if not 0 < len(far) <= min(_MOST_FAR, _MOST_FAR_SHARE * len(problem.orders)):
        return False
    near = [vehicle for vehicle, route in enumerate(routes) if not np.isin(route, far).any()]
    carried = problem.demand[[order for vehicle in near for order in orders_of(routes[vehicle])], unit]
    return bool(
        carried.sum(dtype=float) > _FULL * usable_room(problem, completion)[near, unit].sum(dtype=float)
    )
