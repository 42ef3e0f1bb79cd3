"""The search's parameters. They follow from the day's size, and from how full its vans are."""

import math
from typing import NamedTuple

from ..problem import Problem

ADMITTING_SHARE = 0.75  # of the budget, at most, for serving more
ALL_AT_ONCE_SHARE = 0.2  # of that, in which every order is squeezed in
PACKING_WEIGHT = 0.5  # of driving, while orders are left out for want of time
FRESH_SHARE = 0.2  # of the budget, in which runs start from fresh plans
RESTART_SHARE = 0.85  # and in which they do so again when offspring bring nothing new
OFFSPRING_LENGTH = 0.6  # of a fresh run's
OFFSPRING_LEAD, LAST_LEAD = 0.025, 0.004
LAST_SHARPNESS = 2.5  # by the end of a run the lead is this much shorter, and weighs this much more
GAP_SHARES = 1.0, 0.3  # the lead's limit at the start and the end of a run, as shares of the gap to the bound
LEVELLING_SHARE = 0.7  # of a run under the tie-break "balance"
STRING_SHARE = 0.35  # of the stops on a route in use: the longest string, while reshaping
LATE_WEIGHTS = 3.0, 1e5  # the most that lateness weighs, at the start and the end of a run
STRANGER_WEIGHTS = 3.0, 30.0  # in spacings, likewise
PAID_DRIVING_WEIGHTS = 0.4, 0.02  # likewise, beside pay: a detour that a wait absorbs is not free for long
WAITING_HEAT = 0.25  # for each customer of a vehicle
DEADLINE_SHARE = 0.6  # of the budget, at most, for meeting `finish_by`
CLOSING_SHARE = 0.55  # of the budget, in which runs try to do with a vehicle fewer
CLOSING_LENGTH = 30  # iterations for each stop, in the first such run
CLOSING_WARP = 15.0, 100.0  # the most that warp weighs, or the route would soon be opened again
CLOSING_TEMPERATURES = 2.0, 0.5  # at the start and the end of one
DEAR_VEHICLE = 10.0  # spacings
RECONNECTING = 0.15, 0.5  # the share of rebuilds that begin with a tail swap or a reversal; and if reshaping
REARRANGING = 0.04, 0.3  # of the rest, those that begin with a move of whole trips; and if reshaping for cost
NEIGHBOURS_PRICED = 16  # for an insertion
MEAN_REMOVED = 9  # stops, in a ruin
TIE_BREAK_PATIENCE = 3  # adaptations of the penalties, with no plan within the capacities


class Tuning(NamedTuple):
    """Temperatures are in units of `Encoding.spacing`."""

    run_length: float = 28.0  # iterations, over orders to the power of 1.5
    fresh_temperature: float = 0.8
    offspring_temperature: float = 0.16
    last_temperature: float = 0.018
    fresh_lead: float = 0.08  # how far the target lies under the best completion time, as a share of it
    driving_weight: float = 0.06  # beside 1 for time past the target
    within_load: float = 0.1  # the share of iterations that should end within the capacities
    population: float = 5
    alike: float = 0.1  # plans that differ in a smaller share of their legs count as one
    by_legs: float = 0.05  # the share of offspring that inherit legs, not whole routes


# A small day with room to spare settles quickly, so it gains most from many short runs.
_SMALL = Tuning(3.0, 1.5, 0.5, 0.08, population=18, alike=0.28, by_legs=0.7)
# A large one gets a single run, which has to stay close to valid plans.
_LARGE = Tuning(last_temperature=0.012, fresh_lead=0.045, driving_weight=0.025, within_load=0.35)


def for_driving(problem: Problem) -> Tuning:
    return _blend(Tuning(), _LARGE, math.log(len(problem.orders) / 600, 4))


def for_reshaping(problem: Problem) -> Tuning:
    """Hot enough to open and close routes, which costs a drive from the depot and not one to a neighbour."""
    return for_driving(problem)._replace(
        run_length=45.0,
        fresh_temperature=4.0,
        offspring_temperature=0.25,
        last_temperature=0.025,
        within_load=0.45,
    )


def for_cost(problem: Problem) -> Tuning:
    """A route closed would pay for much overload, so the capacities are kept most of the time."""
    return for_reshaping(problem)._replace(fresh_temperature=2.0, within_load=0.85)


def for_completion(problem: Problem) -> Tuning:
    difficulty = max(_tightness(problem), math.log(len(problem.orders) / 120, 4))
    tuning = _blend(_SMALL, for_driving(problem), difficulty)
    stops = len(problem.orders) / len(problem.vehicles)
    time_to_cool = math.log2(10_000 / len(problem.orders))  # huge days get few iterations an order
    heat = min(math.log(stops / 32, 3), time_to_cool)
    return _blend(tuning, _heated(tuning), heat) if heat > 0 else tuning


def _heated(tuning: Tuning) -> Tuning:
    """Long routes all end near the target, so every leg weighs as time past it, and would freeze early."""
    return tuning._replace(
        fresh_temperature=4.5 * tuning.fresh_temperature,
        offspring_temperature=4.5 * tuning.offspring_temperature,
        last_temperature=max(0.11, tuning.last_temperature),
    )


def trading(problem: Problem) -> float:
    """The share of iterations on a full van that trade stops. With room to spare, rebuilding does better."""
    return 0.6 * _tightness(problem)


def between(first: float, last: float, share: float) -> float:
    """Geometrically."""
    return first * (last / first) ** share


def _tightness(problem: Problem) -> float:
    return min(1.0, max(0.0, (problem.fullness().max(initial=0) - 0.85) / 0.12))


def _blend(first: Tuning, last: Tuning, share: float) -> Tuning:
    return Tuning(*(between(*pair, min(1.0, max(0.0, share))) for pair in zip(first, last, strict=True)))
