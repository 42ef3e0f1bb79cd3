"""The search's parameters. They follow from the day's size, and from how full its vans are."""

import math
from typing import NamedTuple

from ..problem import Problem

DRIVING_WEIGHT = 0.06  # beside 1 for time past the target
PACKING_WEIGHT = 0.5  # the same, while orders are left out for want of time
FRESH_SHARE = 0.2  # of the budget, in which runs start from fresh plans
OFFSPRING_LENGTH = 0.6  # of a fresh run's
# How far the target lies under the best completion time: at the start of each kind of run, and at the end.
FRESH_LEAD, OFFSPRING_LEAD, LAST_LEAD = 0.08, 0.025, 0.004


class Tuning(NamedTuple):
    """Temperatures are in units of `Encoding.spacing`."""

    run_length: float  # iterations, over orders to the power of 1.5
    fresh_temperature: float
    offspring_temperature: float
    last_temperature: float
    population: float
    alike: float  # plans that differ in a smaller share of their legs count as one
    by_legs: float  # the share of offspring that inherit legs, not whole routes


# A small day with room to spare settles quickly, so it gains most from many short runs.
_NIMBLE = Tuning(3.0, 1.5, 0.5, 0.08, 18, 0.28, 0.7)
PATIENT = Tuning(28.0, 0.8, 0.16, 0.018, 5, 0.1, 0.05)


def for_completion(problem: Problem) -> Tuning:
    fill = max(problem.demand.sum(axis=0) / problem.capacity.sum(axis=0, dtype=float).clip(min=1), default=0)
    patience = min(1.0, max(0.0, (fill - 0.85) / 0.12, math.log(len(problem.orders) / 120, 4)))
    return Tuning(*(between(*pair, patience) for pair in zip(_NIMBLE, PATIENT, strict=True)))


def between(first: float, last: float, share: float) -> float:
    """Geometrically."""
    return first * (last / first) ** share
