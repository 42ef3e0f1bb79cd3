"""The best plan so far, and what has been proved about it."""

import time
from dataclasses import replace

from ..bounds import quick_bound
from ..evaluate import evaluate
from ..exact import Findings
from ..options import Options
from ..prepare.repair import in_better_direction, with_every_vehicle
from ..problem import Problem, Routes, orders_of
from ..solution import Solution


class Incumbent:
    """Starts as the plan that serves nobody. Nothing gets here without passing the checker."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self.routes: Routes = [[] for _ in problem.vehicles]
        self.evaluation = evaluate(problem, self.routes)
        self.rank = self.evaluation.rank(options)
        self.found_at = time.monotonic()
        self.enough = 0  # once the slack is given, any objective up to this is as good as the best found
        self._ideal = (0, *(row.floor for row in options.leading(problem)))
        self._level = 1 + len(self._ideal)

    def give_slack(self) -> None:
        if self._options.slack:
            self._settle_for(self.value + self._options.slack)

    def _settle_for(self, enough: int) -> None:
        self.enough, self.rank = enough, self.evaluation.rank(self._options, enough)

    def offer(self, routes: Routes, found_at: float | None = None) -> bool:
        """Keep the plan if it is better, and say whether it was."""
        problem, options = self._problem, self._options
        if options.use_all_vehicles:
            routes = with_every_vehicle(problem, routes, options.objective)
            if not all(routes):
                return False
        evaluation = evaluate(problem, routes)
        if options.measure.total == "round_trip":  # which is often the same both ways round
            turned = in_better_direction(problem, routes)
            if (other := evaluate(problem, turned)).rank(options) < evaluation.rank(options):
                routes, evaluation = turned, other
        strict, level = evaluation.rank(options), self._level
        if self.enough and (*strict[:level], strict[level] + options.slack) < (*self.lead, self.enough):
            self._settle_for(strict[level] + options.slack)
        rank = evaluation.rank(options, self.enough)
        if rank >= self.rank:
            return False
        if rank[: level + 1] < self.rank[: level + 1]:
            self.found_at = found_at or time.monotonic()
        self.routes, self.evaluation, self.rank = routes, evaluation, rank
        return True

    @property
    def lead(self) -> tuple[int, ...]:
        """All of its rank that comes before the objective."""
        return self.rank[: self._level]

    @property
    def is_complete(self) -> bool:
        """It serves every order, with no door split and in time, so only its objective can be beaten."""
        return self.serves_all and self.lead[1:] == self._ideal

    @property
    def value(self) -> int:
        return self.evaluation.value(self._options.objective)

    @property
    def served(self) -> frozenset[int]:
        return frozenset(order for route in self.routes for order in orders_of(route))

    @property
    def serves_all(self) -> bool:
        return sum(len(orders_of(route)) for route in self.routes) == len(self._problem.orders)


class Verdict:
    def __init__(self, problem: Problem, options: Options) -> None:
        self.problem, self.options, self.best = problem, options, Incumbent(problem, options)
        self.findings = Findings()
        self._quick: dict[tuple[frozenset[int], bool], int] = {}
        self._everything = frozenset(range(len(problem.orders)))

    def bound_quickly(self) -> None:
        """Work out the cheap bound on plans that serve everything and keep the doors."""
        self._quick_bound(self._everything, doors_kept=True)

    @property
    def bound_so_far(self) -> int:
        """On plans that serve everything. Nothing is computed to give it."""
        splits = self.best.evaluation.door_splits if self.best.serves_all else 0
        quick = self._quick.get((self._everything, not splits), 0)
        return max(quick, self._provers_bound() if self.best.serves_all else 0)

    @property
    def proved(self) -> bool:
        """Whether the best plan is known to be optimal."""
        if not self._everything:
            return True
        if self.best.is_complete:
            return self.bound_so_far >= self.best.value
        return (
            self._rank_is_proved
            and self.findings.bound_scope == "all"
            and self._provers_bound() >= self.best.value
        )

    @property
    def has_plan(self) -> bool:
        """Whether the options admit the best plan."""
        best, options = self.best, self.options
        return (best.serves_all or not options.serve_all) and (
            all(best.routes) or not options.use_all_vehicles
        )

    @property
    def settled(self) -> bool:
        return self.findings.infeasible or self.proved

    def solution(self, began: float) -> Solution:
        best, findings = self.best, self.findings
        exact = findings.lower_bound if findings.bound_scope == "all" else 0
        doors = any(order.door is not None for order in self.problem.orders)  # they might have to be split
        no_plan = Solution(
            status="infeasible" if findings.infeasible else "unknown",
            routes=tuple(() for _ in best.routes),
            lower_bound=0 if doors else max(exact, self._quick.get((self._everything, True), 0)),
            solver=findings.solver,
            solver_note=findings.solver_note or self._why_no_solver(),
            licence=findings.licence,
            warnings=findings.warnings,
            model=findings.model,
        )
        if not self.has_plan:
            return no_plan
        return replace(
            no_plan,
            status="optimal" if self.proved else "feasible",
            routes=tuple(map(tuple, best.routes)),
            completion_time=best.evaluation.completion,
            total_time=best.evaluation.driving,
            objective_value=best.value,
            lower_bound=best.value if self.proved else self._bound_on_served(),
            bound_scope="all" if self.proved or best.serves_all else "served",
            seconds_to_best=max(0.0, best.found_at - began),
        )

    def _why_no_solver(self) -> str:
        if self.options.method == "search":
            return "only the search was asked for"
        if not self.best.served:
            return "no order could be planned"
        if self.findings.warnings:
            return "the MIP solver failed before it had a model"
        if not self.has_plan:
            return "the search found no plan to start from"
        if self.options.method in ("paper", "compact") and self.proved:
            return "the quick bound already proves the plan optimal"
        return "the solve ended before the MIP solver had a model"

    def _bound_on_served(self) -> int:
        quick = self._quick_bound(self.best.served, doors_kept=not self.best.evaluation.door_splits)
        return max(quick, self._provers_bound())

    @property
    def _rank_is_proved(self) -> bool:
        return self.findings.rank_proved == self.best.lead

    def _provers_bound(self) -> int:
        """The prover's bound, if it speaks of the kind of plan that the best one is."""
        findings, best = self.findings, self.best
        if findings.bound_scope == "all":
            applies = self._rank_is_proved or (best.serves_all and not best.evaluation.door_splits)
        else:
            applies = findings.bound_served == best.served and not best.evaluation.door_splits
        return findings.lower_bound if applies else 0

    def _quick_bound(self, orders: frozenset[int], *, doors_kept: bool) -> int:
        if (orders, doors_kept) not in self._quick:
            bound = quick_bound(
                self.problem, self.options.objective, orders=sorted(orders), doors_kept=doors_kept
            )
            self._quick[orders, doors_kept] = bound if orders else 0
        return self._quick[orders, doors_kept]
