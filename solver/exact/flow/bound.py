"""Best-first branching over flows: the weakest node is always the one that is tightened or split."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

from ...bounds import quick_bound
from ...bounds.relaxation import relax
from ...problem import Problem
from ..common.allowance import Allowance
from ..common.tree import Tree
from .arcs import ArcNetwork

if TYPE_CHECKING:
    from .node import FlowNode

MOST_FLOW_ORDERS = 1500
_MOST_NODES = 10_000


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
        self._reported = self._ceiling = 0
        self._dead_end = math.inf  # the least bound of a case that can be neither tightened nor split

    def raise_bound(self, *, branch: bool) -> None:
        """Until it meets the best plan, or nothing more is to be gained. It can be called again."""
        if self._nodes or self._begin():
            Tree(self._job, self._nodes, partial(self._choose, branch=branch), self._expand).explore()

    def _choose(self, free: "list[FlowNode]", *, branch: bool) -> "FlowNode | None":
        """Reports the bound. No node pays that is as strong as the best plan, or as one that cannot gain."""
        value = self._value()
        least = int(min(self._dead_end, *(node.bound for node in self._nodes)))
        bound = min(value, max(self._quick, int(self._clock.time_at(least))))
        if bound > self._reported:
            self._on_bound(bound)
            self._reported = bound
        self._ceiling = self._clock.read(value - 1) + 1
        node = min(free, key=lambda node: (node.bound, node.estimate), default=None)
        if node is None or bound == value or node.bound >= min(self._ceiling, self._dead_end):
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
        from .node import FlowNode
        from .splitting import Splitter

        relaxed = relax(problem, objective, self._orders, doors_kept=True)
        self._clock, ceiling = relaxed.clock, relaxed.clock.read(value - 1) + 1
        self._network = ArcNetwork(relaxed.problem, ceiling - 1, closed=objective == "return")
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
            self._dead_end = unreloaded
        self._nodes = [FlowNode(self._job, self._network, known, ceiling)]
        return True
