"""The day as set partitioning over routes: which questions to ask, and what their answers prove."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..bounds import quick_bound
from ..bounds.enumeration import MOST_ORDERS
from ..problem import Problem
from .focus import Focus, Goal
from .job import OBJECTIVE
from .master import once_each
from .neighbours import Neighbours
from .network import Network, Tour
from .pricing import Pricer
from .question import LARGEST_LIMIT, Question
from .tree import Answer, Node, Tree

PRICED_ORDERS = 300
_NEAR = 0.03  # a gap this small is attacked whole


class _Overtaken(Exception):
    """The best plan now answers the question."""


def settle(focus: Focus, level: int) -> bool:
    """Make the best plan unbeatable at this level of its rank, or prove that there is no plan."""
    if level == OBJECTIVE and focus.rank:
        focus.raise_bound(quick_bound(focus.problem, focus.options.objective))
    if focus.is_settled(level):
        return True
    if len(focus.problem.orders) > PRICED_ORDERS:
        return False
    inquiry = Inquiry(focus, level, focus.problem)
    while focus.rank is None or not focus.is_settled(level):
        with suppress(_Overtaken):
            by_deadline = focus.rank and level == OBJECTIVE and focus.options.objective == "completion"
            answer = inquiry.close_in() if by_deadline else inquiry.ask(focus.goal(level), branch=True)
            if not isinstance(answer, list):
                return answer == "refuted"
    return True


class Inquiry:
    """A series of questions about one problem. Each starts from the routes and duals of the one before."""

    def __init__(self, focus: Focus, level: int, problem: Problem) -> None:
        self._focus, self._level, self._problem = focus, level, problem
        self._network = Network(problem, None, closed=False)
        self._neighbours = Neighbours(self._network.step)
        self._last: Node | None = None

    def close_in(self) -> Answer:
        """Raise the bound on the completion time until it meets the best plan, or a better plan is found."""
        focus = self._focus
        if (
            len(self._problem.orders) <= MOST_ORDERS
            and (answer := self.ask(focus.goal(OBJECTIVE), branch=False)) != "open"
        ):
            return answer
        self.bisect()
        while not focus.is_settled(OBJECTIVE):
            best = self._best
            reach = _NEAR * best if len(self._problem.orders) <= MOST_ORDERS else 0.002 * best
            deadline = best - 1 if best - 1 - focus.bound <= reach else focus.bound + int(reach / 2)
            if (answer := self.ask(self._by(deadline), branch=True)) != "refuted":
                return answer
            focus.raise_bound(deadline + 1)
        return "refuted"

    def bisect(self) -> None:
        """Find the latest deadline that the relaxation refutes."""
        focus, ceiling = self._focus, self._best
        while focus.bound < (ceiling := min(ceiling, self._best)):
            deadline = focus.bound + (ceiling - 1 - focus.bound) // 2
            with suppress(_Overtaken):
                tree, root = self._prepare(self._by(deadline), or_more=True)
                relaxation, self._last, _ = tree.tighten(root, converge=False)
                if relaxation.refuted:
                    focus.raise_bound(deadline + 1)
                else:
                    ceiling = deadline

    def ask(self, goal: Goal, *, branch: bool) -> Answer:
        if any(limit > LARGEST_LIMIT for name, limit in goal.limits.items() if name != "completion"):
            return "open"
        tree, root = self._prepare(goal, or_more=False)
        answer = tree.answer(root, branch=branch)
        if isinstance(answer, list):
            before = self._focus.rank
            self._focus.take(self._network.plan(answer))
            if self._focus.rank == before:
                raise RuntimeError("set partitioning found a plan that the checker does not accept")
        return answer

    @property
    def _best(self) -> int:
        assert self._focus.rank
        return self._focus.rank[OBJECTIVE]

    def _by(self, deadline: int) -> Goal:
        return replace(self._focus.goal(OBJECTIVE), limits={"completion": deadline})

    def _prepare(self, goal: Goal, *, or_more: bool) -> tuple[Tree, Node]:
        focus, level = self._focus, self._level
        question = Question(self._problem, goal)

        def spend(work: float) -> None:
            focus.spend(work)
            if focus.rank and focus.rank[level] <= goal.limits.get(goal.minimise, focus.rank[level]):
                raise _Overtaken

        def on_bound(cost: int) -> None:
            if level == OBJECTIVE and question.measure:
                focus.raise_bound(min(cost, goal.limits[question.measure] + 1))

        spend(2e-7 * len(question.kinds) * question.size**2)
        tree = Tree(Pricer(question, self._neighbours, spend), focus.job.solvers, on_bound)
        return tree, self._root(question, or_more)

    def _root(self, question: Question, or_more: bool) -> Node:
        size, last = question.size, self._last
        known = self._network.tours(enumerate(self._focus.routes)) + (last.tours if last else [])
        tours: list[Tour] = [tour for tour in map(question.trimmed, known) if tour[1]]
        rows = once_each(size, or_more=or_more)
        if last:
            return Node(rows + last.rows[size:], tours, last.centre, size)
        return Node(rows, tours, _first_guess(question), size)


def _first_guess(question: Question) -> np.ndarray:
    """Duals that share the limit out by the time each order takes and its distance from the depot."""
    network = question.network
    apart = np.minimum(np.minimum(network.drive, network.drive.T), network.deadline)
    own = network.service + np.sort(apart, axis=1)[:, :3].mean(axis=1) + 1e-9
    far = np.minimum(np.min([kind.first_leg for kind in network.kinds], axis=0), network.deadline)
    share = own / np.maximum(1 - 0.8 * far / max(network.deadline, 1), 0.2)
    return 0.9 * share / share.sum() * question.limit / question.unit
