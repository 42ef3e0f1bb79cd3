"""Best-first branching over flows: the weakest node is always the one that is tightened or split."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...bounds import quick_bound
from ...bounds.relaxation import relax
from ...problem import Problem
from ..common.job import Allowance
from ..common.network import NEVER
from ..common.tree import Tree
from .arcs import ArcNetwork

if TYPE_CHECKING:
    from .node import FlowNode

MOST_FLOW_ORDERS = 1500
_MOST_NODES = 10_000
_FIRST_BRANCHING_SHARE = 0.06  # which often settles a small day
_ASCENT_SHARE = 0.97  # it ends by itself once it stops gaining


class FlowBound:
    """On plans that serve just these orders and split no door. `value` gives the best such plan's."""

    def __init__(
        self,
        job: Allowance,
        problem: Problem,
        orders: Sequence[int],
        value: Callable[[], int],
        on_bound: Callable[[int], None],
    ) -> None:
        self._job, self._problem, self._orders = job, problem, orders
        self._value, self._on_bound = value, on_bound
        self._nodes: list[FlowNode] = []
        self._root: FlowNode | None = None  # until the ascent has had its prices
        self._reported = self._ceiling = 0
        self._floor = 0  # the ascent's bound, which holds for every node
        self._unreloaded = NEVER  # the bound on plans with no reload, where the nodes leave those out
        self._dead_end = math.inf  # the least bound of a case that can be neither tightened nor split

    def raise_bound(self, *, branch: bool) -> None:
        """Until it meets the best plan, or nothing more is to be gained. It can be called again."""
        if not (self._nodes or self._begin()):
            return
        self._explore(branch=False)
        if branch and self._root:
            root, self._root = self._root, None
            with self._job.share(_FIRST_BRANCHING_SHARE):
                self._explore(branch=True)
            self._ascend(root)
        if branch:
            self._explore(branch=True)

    def _explore(self, *, branch: bool) -> None:
        Tree(self._job, self._nodes, partial(self._choose, branch=branch), self._expand).explore()

    def _ascend(self, root: "FlowNode") -> None:
        from ..ascent.time_bound import ascend_by_time

        def on_bound(bound: int) -> int:
            self._floor = max(self._floor, bound)
            self._report()
            return min(self._ceiling, self._unreloaded)

        if on_bound(0) > self._least():
            with self._job.share(_ASCENT_SHARE):
                ascend_by_time(self._job, self._network, root, self._least(), on_bound)

    def _least(self) -> int:
        """By the relaxed day's clock."""
        branches = min(self._dead_end, *(node.bound for node in self._nodes))
        return int(min(self._unreloaded, max(self._floor, branches)))

    def _report(self) -> bool:
        """True if the bound meets the best plan."""
        value = self._value()
        bound = min(value, max(self._quick, int(self._clock.time_at(self._least()))))
        if bound > self._reported:
            self._on_bound(bound)
            self._reported = bound
        self._ceiling = self._clock.read(value - 1) + 1
        return bound == value

    def _choose(self, free: "list[FlowNode]", *, branch: bool) -> "FlowNode | None":
        """Reports the bound. No node pays that is as strong as the best plan, or as one that cannot gain."""
        settled, node = self._report(), min(free, key=lambda node: (node.bound, node.estimate), default=None)
        if node is None or settled or node.bound >= min(self._ceiling, self._dead_end, self._unreloaded):
            return None
        return None if node.stalled and not (branch and len(self._nodes) < _MOST_NODES) else node

    def _expand(self, node: "FlowNode") -> "list[FlowNode]":
        if not node.stalled:
            node.tighten(self._ceiling)
        elif children := self._splitter.children(node):
            return children
        else:
            self._dead_end = min(self._dead_end, node.bound)
        return [node]

    def _begin(self) -> bool:
        """False if the day is beyond the flows, or needs none."""
        if not 1 < len(self._orders) <= MOST_FLOW_ORDERS:
            return False
        problem, objective, value = self._problem, self._job.options.objective, self._value()
        self._quick = quick_bound(problem, objective, orders=self._orders, doors_kept=True)
        self._on_bound(min(value, self._quick))
        if self._quick >= value:
            return False
        from .bulky_order import bound_without_reloads  # SciPy is slow to load
        from .node import FlowNode, Splitter

        day, self._clock = relax(problem, self._job.options.measure, self._orders, doors_kept=True)
        ceiling = self._clock.read(value - 1) + 1
        self._network = ArcNetwork(day, ceiling - 1, closed=self._job.options.measure.closed)
        if not self._network.reaches_every_order:
            self._on_bound(value)
            return False
        self._splitter = Splitter(self._network)
        known = self._clock.read(self._quick - 1) + 1 if self._quick else 0
        known = min(known, ceiling - 1)
        unreloaded = bound_without_reloads(self._job, self._network, known, ceiling)
        if not self._network.arcs.reloads.any():
            known = unreloaded
        elif 2 * unreloaded > known + ceiling:  # the other plans are then the likelier to decide the bound
            self._network.least_reloads = 1
            self._unreloaded = unreloaded
        self._root = FlowNode(self._job, self._network, known, ceiling)
        self._nodes = [self._root]
        return True
