"""What has been proved about the best plan."""

from typing import Literal

from .bounds import quick_bound
from .doors import by_door
from .incumbent import Incumbent
from .mip import Findings
from .options import Options
from .problem import Problem


class Verdict:
    def __init__(self, problem: Problem, options: Options, best: Incumbent) -> None:
        self._problem, self._options, self._best = problem, options, best
        self.findings = Findings()
        self._quick: dict[tuple[frozenset[int], bool], int] = {}
        self._everything = frozenset(range(len(problem.orders)))

    def bound_quickly(self) -> None:
        """Work out the cheap bound on plans that serve everything and keep the doors."""
        self._quick_bound(self._everything, doors_kept=True)

    @property
    def bound_so_far(self) -> int:
        """On plans that serve everything. Nothing is computed to give it."""
        splits = self._best.evaluation.door_splits if self._best.serves_all else 0
        quick = self._quick.get((self._everything, not splits), 0)
        return max(quick, self._provers_bound() if self._best.serves_all else 0)

    @property
    def proved(self) -> bool:
        """Whether the best plan is known to be optimal."""
        if self._best.serves_all and not self._best.evaluation.door_splits:
            return self.bound_so_far >= self._best.value
        return (
            self._rank_is_proved
            and self.findings.bound_scope == "all"
            and self._provers_bound() >= self._best.value
        )

    @property
    def settled(self) -> bool:
        return self.findings.infeasible or self.proved

    def final_bound(self) -> tuple[int, Literal["all", "served"]]:
        """The best bound, and whether it holds for every plan that serves as much priority."""
        best = self._best
        if self.proved:
            return best.value, "all"
        quick = self._quick_bound(best.served, doors_kept=not best.evaluation.door_splits)
        return max(quick, self._provers_bound()), "all" if best.serves_all else "served"

    def known_bound(self) -> int:
        """On plans that serve everything, when none has been found."""
        exact = self.findings.lower_bound if self.findings.bound_scope == "all" else 0
        return max(exact, self._quick.get((self._everything, True), 0))

    @property
    def _rank_is_proved(self) -> bool:
        return self.findings.rank_proved == self._best.rank[:2]

    def _provers_bound(self) -> int:
        """The prover's bound, if it speaks of the kind of plan that the best one is."""
        findings, best = self.findings, self._best
        if findings.bound_scope == "all":
            applies = self._rank_is_proved or (best.serves_all and not best.evaluation.door_splits)
        else:
            applies = findings.bound_served == best.served and not best.evaluation.door_splits
        return findings.lower_bound if applies else 0

    def _quick_bound(self, orders: frozenset[int], *, doors_kept: bool) -> int:
        if (orders, doors_kept) not in self._quick:
            listed = sorted(orders)
            day = by_door(self._problem, listed).problem if doors_kept else self._problem.only(listed)
            self._quick[orders, doors_kept] = quick_bound(day, self._options.objective) if orders else 0
        return self._quick[orders, doors_kept]
