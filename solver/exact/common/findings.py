"""What the exact methods have found and proved."""

from dataclasses import dataclass, replace
from typing import Any, Literal

from ...problem import Routes
from ...solution import SolvedModel


@dataclass(frozen=True)
class Findings:
    """`lower_bound` holds for the best plans of all, or under scope `served` for those of `bound_served`.

    `rank_proved` is (-priority, door splits) once no plan can do better in them. `tie_break_proved`
    means that no plan which equals the best one in everything else has a better tie-break.
    """

    routes: Routes | None = None
    chosen: tuple[int, ...] | None = None  # columns of the table of routes
    model: SolvedModel | None = None
    lower_bound: int = 0
    bound_scope: Literal["all", "served"] = "all"
    bound_served: frozenset[int] = frozenset()
    rank_proved: tuple[int, int] | None = None
    branching: bool = False  # the job could use more cores
    infeasible: bool = False
    tie_break_proved: bool = False
    solver: Literal["gurobi", "highs"] | None = None
    solver_note: str | None = None
    licence: str | None = None
    warnings: tuple[str, ...] = ()

    def updated(self, news: dict[str, Any]) -> "Findings":
        """These findings with the news added. A bound on the same plans never falls."""
        merged = replace(self, **news)
        same_plans = (merged.bound_scope, merged.bound_served) == (self.bound_scope, self.bound_served)
        return replace(
            merged,
            lower_bound=max(merged.lower_bound, self.lower_bound if same_plans else 0),
            warnings=tuple(dict.fromkeys(self.warnings + merged.warnings)),
        )
