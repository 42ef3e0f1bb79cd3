"""An order that nearly fills a vehicle. Flows would spread its load over all routes, and hardly notice it."""

import numpy as np

from ..common.job import Allowance
from .arcs import ArcNetwork
from .node import FlowNode

_BULKY = 0.8  # of the largest vehicle


def bound_without_reloads(job: Allowance, network: ArcNetwork, known: int, ceiling: int) -> int:
    """No plan that never reloads is done before this.

    In such a plan the bulky order's vehicle has room for little else. It is taken out of the fleet, and
    granted any orders that fit beside that one, wherever they are.
    """
    day = network.day
    shares = day.demand / day.capacity.max(axis=0).clip(min=1)
    if shares.max(initial=0) <= _BULKY or len(day.vehicles) == 1:
        return known
    order, unit = np.unravel_index(shares.argmax(), shares.shape)
    others, least = np.where(np.arange(network.size) == order, 0, day.demand[:, unit]), ceiling
    for kind, van in enumerate(network.vans):
        room = day.capacity[van, unit] - day.demand[order, unit]
        if room >= 0 and day.allowed[order, van]:
            node = FlowNode(job, network.less_one_vehicle(kind, others / (room + 0.5)), known, ceiling)
            while not node.stalled and node.bound < least:
                node.tighten(least)
            least = min(least, node.bound)
    return least
