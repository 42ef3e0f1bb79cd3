"""Limits on hours that a plan does not come near, which would cost a slower kernel and weaker proofs.

The day is solved without them. That relaxation's bounds hold, and so does its plan if it keeps the limits.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..options import Options
from ..problem import NO_ROAD, OPEN, Problem, Routes
from .verdict import Incumbent

_NEAR = 0.85  # of the earliest limit
_SAMPLED_PLACES = 100


class LimitsBindError(Exception):
    """The relaxation's plan breaks a limit, so the rest of the time is better spent under the limits."""


class DroppedLimits:
    """Watches the relaxation's solve. `start` is its latest plan that kept the limits, or the one given."""

    def __init__(self, problem: Problem, start: Routes | None) -> None:
        self._vehicles, self.start = problem.vehicles, start

    def check(self, best: Incumbent, numbers: Mapping[int, int] | None) -> None:
        """`numbers` are those of its orders in the problem. Without them `start` stays as it is."""
        if not all(
            day.end <= van.shift_end
            and day.paid <= van.max_paid
            and (OPEN if day.back is None else day.back) <= van.back_by
            for van, day in zip(self._vehicles, best.evaluation.timetables, strict=True)
            if day.visits
        ):
            raise LimitsBindError
        if numbers:
            self.start = [[numbers[order] for order in route] for route in best.routes]


def without_far_limits(problem: Problem, options: Options) -> Problem:
    """With all its limits if it may come near one: a single limit costs as much as all."""
    earliest = min(min(v.shift_end, v.return_by, v.shift_start + v.max_paid) for v in problem.vehicles)
    if earliest == OPEN or not problem.orders:
        return problem
    if options.method != "paper" and _rough_finish(problem) > _NEAR * earliest:  # that model has no limits
        return with_deadlines(problem)
    fleet = [replace(van, shift_end=OPEN, return_by=OPEN, max_paid=OPEN) for van in problem.vehicles]
    return replace(problem, vehicles=fleet)


def with_deadlines(problem: Problem) -> Problem:
    """The same day. Where a vehicle's beginning is fixed, its max_paid is a return_by, which is simpler."""
    fleet = tuple(
        van if van.begins_by > van.shift_start else replace(van, return_by=van.back_by, max_paid=OPEN)
        for van in problem.vehicles
    )
    return problem if fleet == problem.vehicles else replace(problem, vehicles=fleet)


def rough_work(problem: Problem) -> float:
    """All the service, and a drive to each place from its second nearest. It is a guess, and no bound."""
    places = np.unique(problem.column("place"))
    sampled = places[:: 1 + len(places) // _SAMPLED_PLACES]
    legs = np.sort(problem.travel[np.ix_(sampled, places)])[:, min(2, len(places) - 1)]
    return problem.column("service").sum() + len(places) * legs[legs != NO_ROAD].sum() / len(sampled)


def _rough_finish(problem: Problem) -> float:
    """With the work that the fleet can carry spread evenly. A wrong guess costs only a little time."""
    work = rough_work(problem) / problem.fullness(trips=True).max(initial=1)
    even = problem.fleet_column("shift_start").mean() + work / len(problem.vehicles)
    return max(even, problem.floor, problem.column("window_start").max(), problem.column("ready_at").max())
