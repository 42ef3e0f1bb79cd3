"""What loads alone prove: how much priority has to stay behind, and how many trips it takes."""

import math

import numpy as np
from numpy.typing import NDArray

from ..problem import Problem

Floats = NDArray[np.float64]


def least_lost(problem: Problem) -> int:
    """Even if orders could be cut, and all the fleet's trips were one large vehicle."""
    room = problem.fleet_column("max_trips").astype(float) @ problem.capacity
    loads = [*problem.from_depot.T, *problem.pickup.T, problem.column("counts_as")]
    rooms = [*room, *room, problem.fleet_column("max_orders").sum(dtype=float)]
    priority, least = problem.column("priority"), 0
    for demand, room in zip(loads, rooms, strict=True):
        if (too_much := demand.sum(dtype=float) - room * (1 + 1e-15)) > 0:
            bulkiest = np.argsort(-demand / priority)[: np.count_nonzero(demand)]
            shed, lost = (np.cumsum([0, *column[bulkiest]], dtype=float) for column in (demand, priority))
            least = max(least, math.ceil(np.interp(too_much, shed, lost) * (1 - 1e-9)))
    return least


def trips_needed(problem: Problem, orders: NDArray[np.int64], trips: NDArray[np.int64]) -> NDArray[np.int64]:
    """For the first of these orders, the first two and so on, if each vehicle has so many `trips` left."""
    count = len(orders)
    needed = np.ones(count, dtype=np.int64)
    for unit, capacity in enumerate(problem.capacity.T):
        largest = np.argsort(-capacity, kind="stable")
        made = np.diff(np.minimum(np.minimum(trips[largest], count).cumsum(), count), prepend=0)
        carried = np.repeat(capacity[largest], made).cumsum(dtype=float) * (1 + 1e-12)
        for loads in (problem.demand, problem.pickup):
            needed = np.maximum(needed, 1 + np.searchsorted(carried, loads[orders, unit].cumsum(dtype=float)))
    return np.minimum(needed, np.arange(1, count + 1))
