"""Which orders are far, and whether the room that their vehicles waste decides the day."""

from typing import NamedTuple

import numpy as np

from ....bounds.paths import release_times
from ....problem import Problem, Routes, orders_of
from ...common.network import Ints

_MOST_FAR, _MOST_FAR_SHARE = 40, 0.25  # of the orders
_WITH_DRIVES = 1.15  # times the service. Orders that are far only by this measure are slow to price
_FEW = 16  # so they are added only up to this many in all
_FULL = 0.95


class FarOrders(NamedTuple):
    unit: int  # of load: the scarcest
    orders: Ints


def far_orders(problem: Problem, deadline: int) -> FarOrders:
    """On the way to one of these, even the heaviest orders could not fill a vehicle by the deadline."""
    unit = int(problem.fullness().argmax())
    loads, service = problem.demand[:, unit].astype(np.float64), problem.column("service")
    best_first = np.argsort(service / loads.clip(min=1e-9), kind="stable")
    filling = np.interp(
        problem.capacity[:, unit].max(), loads[best_first].cumsum(), service[best_first].cumsum()
    )
    time_left = deadline - release_times(problem)
    count = max(np.sum(time_left < filling), min(np.sum(time_left < _WITH_DRIVES * filling), _FEW))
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
    return bool(carried.sum(dtype=float) > _FULL * problem.capacity[near, unit].sum(dtype=float))
