"""How much priority has to stay behind for want of room."""

import math

import numpy as np

from ..problem import Problem


def least_lost(problem: Problem) -> int:
    """Even if orders could be cut, and the fleet were one large vehicle."""
    priority, least = problem.column("priority"), 0
    for demand, room in zip(problem.demand.T, problem.capacity.sum(axis=0, dtype=float), strict=True):
        if (too_much := demand.sum(dtype=float) - room) > 0:
            bulkiest = np.argsort(-demand / priority)[: np.count_nonzero(demand)]
            shed, lost = (np.cumsum([0, *column[bulkiest]], dtype=float) for column in (demand, priority))
            least = max(least, math.ceil(np.interp(too_much, shed, lost) * (1 - 1e-9)))
    return least
