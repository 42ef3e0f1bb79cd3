"""A series of questions about one day. Each starts from the routes and duals of the one before."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..backends.linear_model import Floats
from ..common.job import OBJECTIVE
from ..common.network import Network
from ..common.subproblem import Goal, Subproblem
from .branching import Answer, BranchNode, BranchTree
from .decision_problem import LARGEST_LIMIT, DecisionProblem
from .master import once_each
from .ng_sets import NgSets
from .pricing import Pricer

SMALL_DAY = 63  # orders
_NEAR = 0.03  # on a small day, a gap this small is attacked whole
_PRECISION = 0.002  # of the deadline
_FAILURES_IN_A_ROW = 2


def settle_by_partition(subproblem: Subproblem, level: int, *, by_deadline: bool) -> bool:
    """Make the best plan unbeatable at this level of its rank, or prove that there is no plan."""
    series = DecisionSeries(subproblem, level)
    while not subproblem.is_settled(level):
        with suppress(Overtaken):
            answer = series.close_in() if by_deadline else series.ask(subproblem.goal(level), branch=True)
            if not isinstance(answer, list):
                return answer == "refuted"
    return True


class Overtaken(Exception):
    """The best plan now answers the question."""


@dataclass(frozen=True)
class _Watch:
    """A question's budget, which also ends when a plan from elsewhere meets the goal."""

    subproblem: Subproblem
    level: int
    goal: Goal

    @property
    def left(self) -> float:
        return self.subproblem.left

    def spend(self, work: float) -> None:
        self.subproblem.spend(work)
        rank = self.subproblem.rank
        if rank and rank[self.level] <= self.goal.limits.get(self.goal.minimise, rank[self.level]):
            raise Overtaken


class DecisionSeries:
    def __init__(self, subproblem: Subproblem, level: int) -> None:
        self._subproblem, self._level, self._problem = subproblem, level, subproblem.problem
        self._network = Network(self._problem, None, closed=False)
        self._neighbours = NgSets(self._network.step)
        self._last: BranchNode | None = None

    def ask(self, goal: Goal, *, branch: bool) -> Answer:
        if any(limit > LARGEST_LIMIT for name, limit in goal.limits.items() if name != "end"):
            return "open"
        tree, root = self._prepare(goal, or_more=False)
        answer = tree.answer(root, branch=branch)
        if isinstance(answer, list):
            before = self._subproblem.rank
            self._subproblem.take(self._network.plan(answer))
            if self._subproblem.rank == before:
                raise RuntimeError("set partitioning found a plan that the checker does not accept")
        return answer

    def close_in(self) -> Answer:
        """Raise the bound on the completion time until it meets the best plan, or a better plan is found."""
        subproblem, small = self._subproblem, self._network.size <= SMALL_DAY
        if small and (answer := self.ask(subproblem.goal(OBJECTIVE), branch=False)) != "open":
            return answer
        if not self._bisect(0.5 if small else 0.2) and not small:
            return "open"
        while not subproblem.is_settled(OBJECTIVE):
            reach, deadline = (_NEAR if small else _PRECISION) * subproblem.value, subproblem.value - 1
            if deadline - subproblem.bound > reach:
                deadline = subproblem.bound + int(reach / 2)
            if (answer := self.ask(subproblem.by_deadline(deadline), branch=True)) != "refuted":
                return answer
            subproblem.raise_bound(deadline + 1)
        return "refuted"

    def _bisect(self, first_stride: float) -> bool:
        """Raise the bound to the latest deadline that the relaxation refutes, or nearly.

        False if the relaxation was often too hard to solve, so that harder ones are hopeless.
        """
        subproblem, ceiling, stride, failures = self._subproblem, self._subproblem.value, first_stride, 0
        while (ceiling := min(ceiling, subproblem.value)) - subproblem.bound > _PRECISION * ceiling:
            deadline = subproblem.bound + int(stride * (ceiling - 1 - subproblem.bound))
            solved = False
            with suppress(Overtaken), subproblem.job.share(0.65):
                tree, root = self._prepare(subproblem.by_deadline(deadline), or_more=True)
                relaxation, self._last, _ = tree.tighten(root, converge=False)
                solved = relaxation.solution is not None
                if relaxation.refuted:
                    subproblem.raise_bound(deadline + 1)
            failures = 0 if solved or subproblem.value <= deadline else failures + 1
            if failures == _FAILURES_IN_A_ROW:
                return False
            ceiling, stride = (ceiling if subproblem.bound > deadline else deadline), 0.5
        return not failures

    def _prepare(self, goal: Goal, *, or_more: bool) -> tuple[BranchTree, BranchNode]:
        subproblem, decision = self._subproblem, DecisionProblem(self._problem, goal)

        def on_bound(cost: int) -> None:
            if self._level == OBJECTIVE and decision.measure:
                subproblem.raise_bound(min(cost, goal.limits[decision.measure] + 1))

        watch = _Watch(subproblem, self._level, goal)
        watch.spend(2e-7 * len(decision.kinds) * decision.size**2)
        tree = BranchTree(Pricer(decision, self._neighbours, watch), subproblem.job, on_bound)
        return tree, self._root(decision, or_more)

    def _root(self, decision: DecisionProblem, or_more: bool) -> BranchNode:
        size, last = decision.size, self._last
        known = self._network.tours(enumerate(self._subproblem.routes)) + (last.tours if last else [])
        tours = [tour for tour in map(decision.trimmed, known) if tour[1]]
        rows = once_each(size, or_more=or_more)
        if last:
            return BranchNode(rows + last.rows[size:], tours, last.centre, size)
        return BranchNode(rows, tours, _first_guess(decision), size)


def _first_guess(decision: DecisionProblem) -> Floats:
    """Duals that share the limit out by the time each order takes and its distance from the depot."""
    network = decision.network
    apart = np.minimum(np.minimum(network.drive, network.drive.T), network.deadline)
    own = network.service + np.sort(apart, axis=1)[:, :3].mean(axis=1) + 1e-9
    far = np.minimum(np.min([kind.first_leg for kind in network.kinds], axis=0), network.deadline)
    share = own / np.maximum(1 - 0.8 * far / max(network.deadline, 1), 0.2)
    return 0.9 * share / share.sum() * decision.limit / decision.unit
