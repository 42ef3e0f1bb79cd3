"""What the whole-day models share: their numerical care, and the loop that solves them.

A model is never trusted with a plan. Each one goes to the checker, and one that fails there, which
rounding can cause, is excluded and the model solved again. A model is trusted only to relax the day.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, Protocol

from ...problem import Problem, Routes
from ...solution import SolvedModel
from ..backends.linear_model import Floats, LinearModel, MipLimits, MipResult, Row
from ..common.job import OBJECTIVE, Allowance, OutOfTime
from ..common.subproblem import Goal, Subproblem, Superseded

SLACK = 0.25
"""Added to each limit. The data are whole, so it admits no plan, but keeps every plan off the edge."""

_LARGEST = 100_000
_BOUND_MARGIN = 0.05
_WORK_PER_ROW_AND_NODE = 2e-6
_ROOT_IN_NODES = 200


def unit_for(largest: int) -> float:
    """The unit in which numbers up to `largest` stay well within a solver's tolerances."""
    return max(1.0, largest / _LARGEST)


class Formulation(Protocol):
    name: Literal["compact", "paper"]
    model: LinearModel
    unit: float  # of the objective

    def routes(self, values: Floats) -> Routes: ...
    def other_than(self, values: Floats) -> Row: ...


def settle(subproblem: Subproblem, level: int, formulate: Callable[[Problem, Goal], Formulation]) -> bool:
    """Make the best plan unbeatable at this level of its rank, or prove that there is no plan."""
    while not subproblem.is_settled(level):
        subproblem.spend()
        goal = subproblem.goal(level)
        formulation = formulate(subproblem.problem, goal)
        while goal == subproblem.goal(level):
            outcome = _solve(subproblem, level, formulation)
            least = _least(formulation, outcome.bound)
            if level == OBJECTIVE and subproblem.rank:
                subproblem.raise_bound(int(min(least, subproblem.rank[level])))
            if least >= (subproblem.rank[level] if subproblem.rank else math.inf):
                return True
            subproblem.spend()
            if outcome.finished and outcome.values is not None:
                formulation.model.require(formulation.other_than(outcome.values))
            elif goal == subproblem.goal(level):
                return False
    return True


def run_model(
    job: Allowance,
    model: LinearModel,
    on_solution: Callable[[Floats], None],
    keep_going: Callable[[float], bool],
    *,
    share: float = 1.0,
    least_seconds: float = 1e-3,
    start: Floats | None = None,
) -> MipResult:
    """Solve a model within a share of what is left of the job."""
    if not any(model.integer):
        model.binary("unused")  # or a solver would report no bound
    backend = job.solvers.for_size(*model.size)
    node_work = _WORK_PER_ROW_AND_NODE * sum(model.size)
    left = max(share * job.left, least_seconds)
    seconds, nodes = (left, None) if job.timed else (None, math.ceil(left / node_work))
    outcome = backend.solve(model, MipLimits(seconds, nodes, job.cores, 0.5, on_solution, keep_going, start))
    if outcome.values is not None:
        on_solution(outcome.values)
    job.count((outcome.nodes + _ROOT_IN_NODES) * node_work)
    return outcome


def _solve(subproblem: Subproblem, level: int, formulation: Formulation) -> MipResult:
    superseded = False

    def keep_going(bound: float) -> bool:
        nonlocal superseded
        try:
            subproblem.spend()
        except (OutOfTime, Superseded) as stop:
            superseded |= isinstance(stop, Superseded)
            return False
        # An infinite bound is believed only once the solver has ended and says "infeasible".
        if level == OBJECTIVE and subproblem.rank and math.isfinite(bound):
            subproblem.raise_bound(int(_least(formulation, bound)))
        return not subproblem.is_settled(level)

    job, before = subproblem.job, subproblem.rank
    job.solvers.for_size(*formulation.model.size)
    job.report(model=(solved := SolvedModel(formulation.name, "MIP", *formulation.model.size, "unfinished")))
    outcome = run_model(job, formulation.model, lambda x: subproblem.take(formulation.routes(x)), keep_going)
    if subproblem.rank != before or outcome.finished or subproblem.is_settled(level):
        job.report(model=replace(solved, outcome="confirmed" if subproblem.rank == before else "improved"))
    if superseded:
        raise Superseded
    return outcome


def _least(formulation: Formulation, bound: float) -> float:
    """The whole number that a solver's bound proves, with a margin for its tolerances."""
    if not math.isfinite(bound):
        return bound if bound > 0 else -float(2**62)
    bound += formulation.model.objective.constant
    return math.ceil((bound - _BOUND_MARGIN - 1e-6 * abs(bound)) * formulation.unit)
