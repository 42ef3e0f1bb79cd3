"""How a problem is to be solved."""

import math
import os
from dataclasses import dataclass
from typing import Literal, get_args

from .objectives import LATENESS, MEASURES, STRANGERS, Measure, Objective, Then, ranking
from .problem import Problem

Method = Literal["auto", "search", "paper", "compact", "partition"]
SolverName = Literal["auto", "gurobi", "highs"]


@dataclass(frozen=True, kw_only=True)
class Options:
    """With `iterations` no clock is read, so the same input, seed and threads give the same plan."""

    objective: Objective = "completion"
    then: Then = "driving"
    method: Method = "auto"
    solver: SolverName = "auto"
    time_limit: float = 30.0
    iterations: int | None = None
    seed: int = 0
    threads: int | None = None
    use_all_vehicles: bool = False
    serve_all: bool = False  # a plan that leaves an order out is no plan
    finish_by: int | None = None  # for the cost: first minimise the time by which the completion passes it
    slack: int = 0  # the objective may be so much worse than the best found, where that helps the tie-break
    write_model: str | None = None  # an .lp or .mps file for the MIP that the solve ends on

    def __post_init__(self) -> None:
        for name, kind in {
            "objective": Objective,
            "then": Then,
            "method": Method,
            "solver": SolverName,
        }.items():
            if getattr(self, name) not in get_args(kind):
                raise ValueError(f"{name} must be one of {', '.join(get_args(kind))}")
        if not 0 < self.time_limit < math.inf:
            raise ValueError("time_limit must be a positive number of seconds")
        for name in ("iterations", "threads"):
            if getattr(self, name) is not None and getattr(self, name) < 1:
                raise ValueError(f"{name} must be at least 1")
        for name in ("seed", "slack"):
            if getattr(self, name) < 0:
                raise ValueError(f"{name} must not be negative")
        if self.finish_by is not None and self.objective != "cost":
            raise ValueError("finish_by goes with the objective cost")

    @property
    def measure(self) -> Measure:
        """The objective's row."""
        return MEASURES[self.objective]

    @property
    def ranking(self) -> tuple[Measure, ...]:
        """The objective's row, and its tie-breaks'."""
        return ranking(self.objective, self.then)

    def leading(self, problem: Problem) -> list[Measure]:
        """What ranks after priority and door splits, and before the objective."""
        rows = [LATENESS] if "late_min" in problem.day_rules else []
        if self.finish_by is not None:
            rows.append(MEASURES["completion"].at_least(max(self.finish_by, problem.floor)))
        return rows

    def criteria(self, problem: Problem, enough: int = 0) -> list[Measure]:
        """All that ranks a plan after its priority and door splits. No objective is better than `enough`."""
        first, *ties = (row.at_least(problem.floor * row.is_moment) for row in self.ranking)
        if self.objective == "cost" and not problem.priced:
            ties = list(dict.fromkeys([MEASURES["driving"], *ties]))
        regulars = [STRANGERS] if problem.has_regulars else []
        return [*self.leading(problem), first.at_least(enough), *regulars, *ties]

    @property
    def cores(self) -> int:
        """The threads to use: as asked, else one under a work limit, else all that are available."""
        if self.threads or self.iterations:
            return self.threads or 1
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
