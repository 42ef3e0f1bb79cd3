"""Best-first branching over flows: the weakest node is always the one that is tightened or split."""

import math
from collections.abc import Callable
from functools import cached_property, partial

from ...bounds import quick_bound
from ...bounds.relaxation import relax
from ...problem import Problem
from ..ascent.bound import ascend
from ..common.job import Allowance
from ..common.tree import Tree
from .arcs import ArcNetwork
from .forest import PricedForest
from .node import FlowNode, Splitter

_MOST_NODES = 10_000


class FlowBound:
    """On plans that serve all these orders and split no door. `value` gives the best such plan's.

    Each way of raising it ends once it meets that plan, or has nothing more to gain.
    """

    def __init__(
        self,
        job: Allowance,
        problem: Problem,
        value: Callable[[], int],
        on_bound: Callable[[int], None],
    ) -> None:
        self._job, self._value, self._on_bound, options = job, value, on_bound, job.options
        self._quick = quick_bound(problem, options.objective, doors_kept=True)
        self._day, self._clock = relax(problem, options.measure, doors_kept=True)
        self._nodes: list[FlowNode] = []
        self._reported = self._ceiling = 0
        # By the relaxed day's clock, this holds for every node.
        self._floor = self._clock.read(self._quick - 1) + 1 if self._quick else 0
        self._dead_end = math.inf  # the least bound of a case that can be neither tightened nor split

    def price_forest(self) -> None:
        if self._is_open():
            forest = PricedForest(self._job, self._day, closed=self._job.options.measure.closed)
            forest.raise_bound(self._floor, self._raise_floor)

    def tighten(self, *, branch: bool) -> None:
        """It goes on where it stopped."""
        if self._root:
            Tree(self._job, self._nodes, partial(self._choose, branch=branch), self._expand).explore()

    def ascend(self) -> None:
        """From the prices that `tighten` has found."""
        if self._root and self._is_open():
            ascend(self._job, self._network, self._root, self._least(), self._raise_floor)

    def _is_open(self) -> bool:
        return not self._report() and len(self._day.orders) > 1

    def _raise_floor(self, bound: int) -> int:
        """Returns the first deadline that is of no interest."""
        self._floor = max(self._floor, bound)
        self._report()
        return self._ceiling

    def _least(self) -> int:
        """By the relaxed day's clock."""
        weakest = min((node.bound for node in self._nodes), default=0)
        return int(max(self._floor, min(self._dead_end, weakest)))

    def _report(self) -> bool:
        """True if the bound meets the best plan."""
        value = self._value()
        bound = min(value, max(self._quick, int(self._clock.time_at(self._least()))))
        if bound > self._reported:
            self._on_bound(bound)
            self._reported = bound
        self._ceiling = self._clock.read(value - 1) + 1
        return bound == value

    def _choose(self, free: list[FlowNode], *, branch: bool) -> FlowNode | None:
        """Reports the bound. No node pays that is as strong as the best plan, or as one that cannot gain."""
        settled, node = self._report(), min(free, key=lambda node: (node.bound, node.estimate), default=None)
        if node is None or settled or node.bound >= min(self._ceiling, self._dead_end):
            return None
        return None if node.stalled and not (branch and len(self._nodes) < _MOST_NODES) else node

    def _expand(self, node: FlowNode) -> list[FlowNode]:
        if not node.stalled:
            node.tighten(self._ceiling)
        elif children := self._splitter.children(node):
            return children
        else:
            self._dead_end = min(self._dead_end, node.bound)
        return [node]

    @cached_property
    def _root(self) -> FlowNode | None:
        """None if the day needs no flows."""
        if not self._is_open():
            return None
        self._network = ArcNetwork(self._day, self._ceiling - 1, closed=self._job.options.measure.closed)
        if not self._network.reaches_every_order:
            self._on_bound(self._value())
            return None
        self._splitter = Splitter(self._network)
        self._nodes.append(
            FlowNode(self._job, self._network, min(self._floor, self._ceiling - 1), self._ceiling)
        )
        return self._nodes[0]
