"""Branch, cut and price: answers one question with a plan, a refutation, or neither."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from ..backends.linear_model import Floats
from ..common.job import Allowance
from ..common.network import Tour
from ..common.tree import Tree
from .column_generation import Relaxation, generate
from .cuts import Flow
from .enumeration import TooMany, find_plan
from .kernel.enumeration import MOST_ORDERS
from .master import MOST_ROWS, Entries, Master
from .pricing import Pricer

Answer = list[Tour] | Literal["refuted", "open"]

LISTED_LABELS = 1_500_000
_ROUNDS, _QUICK_ROUNDS = 12, 3
_PROGRESS = 1e-3  # in routes; a round of cuts that gains less is the last
_CANDIDATES = 12
_ALWAYS_LISTED = 0.01  # a gap, in routes
_AFTER_TOO_MANY, _AFTER_LISTING = 0.9, 1.05  # factors on the widest gap that is worth listing
_CUT_ROWS = MOST_ROWS - 100  # the rest are for a last round of cuts, and for branches
_PROBE_BOX = 0.5


@dataclass(frozen=True)
class BranchNode:
    """The rows that a plan must meet here, and where column generation should start."""

    rows: list[Entries]
    tours: list[Tour]
    centre: Floats
    fixed: int  # rows after these are cuts, which may be dropped

    def with_rows(self, *rows: Entries) -> "BranchNode":
        return replace(self, rows=[*self.rows, *rows], centre=np.pad(self.centre, (0, len(rows))))

    def keeping(self, cuts: Iterable[bool]) -> "BranchNode":
        """`cuts` has an entry for every row, but the fixed ones stay."""
        kept = [index for index, wanted in enumerate(cuts) if index < self.fixed or wanted]
        return replace(self, rows=[self.rows[index] for index in kept], centre=self.centre[kept])

    def branch(self, row: Entries) -> "BranchNode":
        rows = [*self.rows[: self.fixed], row, *self.rows[self.fixed :]]
        return BranchNode(rows, self.tours, np.insert(self.centre, self.fixed, 0), self.fixed + 1)


class BranchTree:
    def __init__(self, pricer: Pricer, job: Allowance, on_bound: Callable[[int], None]) -> None:
        self._decision, self._pricer = pricer.decision, pricer
        self._job, self._on_bound = job, on_bound
        self._most_trips = math.inf  # that a cut may call for
        self._widest_gap = math.inf if self._decision.size <= MOST_ORDERS else 0.0

    def answer(self, root: BranchNode, *, branch: bool) -> Answer:
        """Depth first."""
        plans: list[list[Tour]] = []
        dead_ends: list[BranchNode] = []

        def expand(node: BranchNode) -> list[BranchNode]:
            answer, node, used = self._settle(node)
            if isinstance(answer, list):
                plans.append(answer)
            elif answer == "open":
                if branch and used and (children := self._children(node, used)):
                    return children
                dead_ends.append(node)
            return []

        Tree(self._job, [root], lambda free: free[-1] if free and not plans else None, expand).explore()
        return plans[0] if plans else "open" if dead_ends else "refuted"

    def tighten(
        self, node: BranchNode, *, converge: bool
    ) -> tuple[Relaxation, BranchNode, list[tuple[Tour, float]]]:
        """Solve a node's relaxation, forbidding cycles and adding cuts for as long as that pays."""
        neighbours, size = self._pricer.neighbours, self._decision.size
        rounds_left, reached = _ROUNDS if converge else _QUICK_ROUNDS, -math.inf
        while True:
            rounds_left -= 1
            relaxation, node, used = self._relax(node, converge)
            if relaxation.solution is None:
                # Routes that go round in circles can be what defeated the pricing.
                circling = (orders for _, orders in node.tours if len(orders) > size)
                if rounds_left and neighbours.forbid_cycles(circling):
                    continue
                return relaxation, node, used
            stalled = converge and relaxation.solution.objective < reached + _PROGRESS
            if relaxation.refuted or stalled or not rounds_left:
                return relaxation, node, used
            cuts = (
                Flow(self._decision.network, used).capacity_cuts(self._most_trips)
                if len(node.rows) < _CUT_ROWS
                else []
            )
            if not neighbours.forbid_cycles(orders for (_, orders), _ in used) and not cuts:
                return relaxation, node, used
            node, reached = node.with_rows(*cuts), relaxation.solution.objective

    def _relax(
        self, node: BranchNode, converge: bool
    ) -> tuple[Relaxation, BranchNode, list[tuple[Tour, float]]]:
        """The node's relaxation, the node as it leaves it, and the routes that its solution uses."""
        tours = [tour for tour in node.tours if self._pricer.neighbours.allow(tour[1])]
        master = Master(self._decision, self._job.solvers, node.rows, tours)
        relaxation = generate(master, self._pricer, node.centre, converge=converge)
        node = replace(node, tours=master.tours, centre=relaxation.centre)
        if relaxation.certificate and node.fixed == self._decision.size:
            self._on_bound(-(-relaxation.certificate.bound // self._decision.weight))
        if relaxation.solution is None or relaxation.refuted:
            return relaxation, node, []
        tours = [master.tours[index] for index in master.cheapest_first(relaxation.solution)]
        return (
            relaxation,
            replace(node, tours=tours).keeping(node.centre != 0),
            master.used(relaxation.solution),
        )

    def _settle(self, node: BranchNode) -> tuple[Answer, BranchNode, list[tuple[Tour, float]]]:
        relaxation, node, used = self.tighten(node, converge=True)
        if self._is_level(relaxation):
            self._most_trips = most = self._decision.fleet.sum() - 1
            loosened = node.keeping([row.lower <= most for row in node.rows])
            if len(loosened.rows) < len(node.rows):
                relaxation, node, used = self.tighten(loosened, converge=True)
        if relaxation.refuted:
            return "refuted", node, []
        if self._is_plan(tours := [tour for tour, _ in used]):
            return tours, node, []
        certificate, decision = relaxation.certificate, self._decision
        if certificate and (gap := decision.limit - certificate.bound) < self._widest_gap:
            try:
                plan = find_plan(self._pricer, certificate, LISTED_LABELS)
            except TooMany:
                self._widest_gap = max(_AFTER_TOO_MANY * gap, _ALWAYS_LISTED * decision.unit)
            else:
                self._widest_gap *= _AFTER_LISTING
                return plan or "refuted", node, []
        return "open", node, used

    def _is_level(self, relaxation: Relaxation) -> bool:
        """A cut that calls for every vehicle holds their count level. Then no price is any guide."""
        decision, solution = self._decision, relaxation.solution
        counts_routes = not (decision.measure or relaxation.refuted)
        return counts_routes and solution is not None and solution.objective > decision.fleet.sum() - 1e-6

    def _is_plan(self, tours: list[Tour]) -> bool:
        decision, kinds = self._decision, Counter(kind for kind, _ in tours)
        return (
            sorted(order for _, orders in tours for order in orders) == list(range(decision.size))
            and all(count <= decision.fleet[kind] for kind, count in kinds.items())
            and (len(tours) == decision.fleet.sum() or not decision.goal.use_all_vehicles)
            and sum(map(decision.cost, tours)) <= decision.limit
        )

    def _children(self, node: BranchNode, used: list[tuple[Tour, float]]) -> list[BranchNode]:
        """Split on the set whose two sides both cost most over the known routes. The cheaper side is last."""
        candidates = Flow(self._decision.network, used).branches(_CANDIDATES)
        if not candidates or len(node.rows) + len(candidates) > MOST_ROWS:
            return []
        probe = node.with_rows(*(Entries(orders, -math.inf, math.inf) for orders, _ in candidates))
        master = Master(self._decision, self._job.solvers, probe.rows, probe.tours)
        master.box(probe.centre, np.full(len(probe.rows), _PROBE_BOX))
        if (solution := master.lp.solve()) is None:
            return []
        splits = []
        for row, (orders, entries) in enumerate(candidates, len(node.rows)):
            sides = [
                Entries(orders, -math.inf, math.floor(entries)),
                Entries(orders, math.ceil(entries), math.inf),
            ]
            gains = [
                max(master.lp.objective_with(row, *side[1:]) - solution.objective, 1e-6) for side in sides
            ]
            splits.append((gains[0] * gains[1], sides if gains[0] > gains[1] else sides[::-1]))
            self._pricer.spend(1e-4 * len(probe.rows))
        return [node.branch(side) for side in max(splits, key=lambda split: split[0])[1]]
