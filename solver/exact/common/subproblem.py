"""The version of the day that a method works on, and what it is asked to find there."""

from dataclasses import dataclass, replace
from typing import Literal

from ...objectives import Total
from ...options import Options
from ...prepare.doors import Bundling, bundle, by_door
from ...problem import Routes, orders_of
from .job import OBJECTIVE, PRIORITY, SPLITS, Job, Rank, rank_of

Level = Literal["priority", "splits", "waste"] | Total
"""What one part of a plan's rank counts."""


class Superseded(Exception):
    """A plan has turned up that serves more, so the method is working on the wrong orders."""


@dataclass(frozen=True)
class Goal:
    """The plans sought: within `limits`, with the least of `minimise`. Priority counts negatively.

    Once a plan is known, `minimise` has a limit too. Until then there are none.
    """

    minimise: Level
    limits: dict[Level, int]
    serve_all: bool
    use_all_vehicles: bool
    closed: bool  # every route needs a road home

    @classmethod
    def for_options(cls, options: Options, minimise: Level, limits: dict[Level, int]) -> "Goal":
        return cls(minimise, limits, options.serve_all, options.use_all_vehicles, options.measure.closed)


class Subproblem:
    """A job seen through a bundling. Plans found here are passed on, and the job's plans come back."""

    def __init__(self, job: Job, bundling: Bundling, *, serve_all: bool) -> None:
        self.job, self.bundling, self.problem = job, bundling, bundling.problem
        self.options = replace(job.options, serve_all=serve_all)
        self.levels: list[Level] = ["priority", "splits", *(row.total for row in job.options.ranking)]
        self.routes: Routes = []
        self.rank: Rank | None = None
        self.bound = 0
        self._orders = frozenset(order for group in bundling.bundles for order in group)
        self._seen = self._first_rank = job.rank
        self._was_complete = job.complete
        self.take(bundling.contract(job.routes))

    @classmethod
    def everything(cls, job: Job) -> "Subproblem":
        """Plans that serve every order and split no door."""
        return cls(job, by_door(job.problem), serve_all=True)

    @classmethod
    def served(cls, job: Job) -> "Subproblem":
        """Plans for the orders that the best plan serves. Doors count if that plan splits none."""
        served = sorted(order for route in job.routes for order in orders_of(route))
        if job.rank and job.rank[SPLITS]:
            return cls(job, bundle(job.problem, [[order] for order in served]), serve_all=True)
        return cls(job, by_door(job.problem, served), serve_all=True)

    @classmethod
    def as_given(cls, job: Job) -> "Subproblem":
        """All plans, also those that leave orders out or split doors."""
        singles = tuple((order,) for order in range(len(job.problem.orders)))
        return cls(job, Bundling(job.problem, singles), serve_all=job.options.serve_all)

    def goal(self, level: int) -> Goal:
        """Plans that beat the best one at this level of the rank, and equal it before."""
        limits: dict[Level, int] = {}
        if self.rank:
            limits = dict(zip(self.levels, (*self.rank[:level], self.rank[level] - 1), strict=False))
        return Goal.for_options(self.options, self.levels[level], limits)

    @property
    def value(self) -> int:
        """The objective of the best plan, where there is one."""
        assert self.rank
        return self.rank[OBJECTIVE]

    def by_deadline(self, deadline: int) -> Goal:
        return replace(self.goal(OBJECTIVE), limits={self.levels[OBJECTIVE]: deadline})

    def is_settled(self, level: int) -> bool:
        """Whether the best plan is known to be unbeatable at this level, with no model needed."""
        if self.rank is None:
            return False
        if level == PRIORITY:
            return -self.rank[level] == sum(order.priority for order in self.problem.orders)
        floor = (
            self.problem.floor
            if level >= OBJECTIVE and self.options.ranking[level - OBJECTIVE].is_moment
            else 0
        )
        return self.rank[level] <= max(floor, self.bound if level == OBJECTIVE else 0)

    @property
    def left(self) -> float:
        return self.job.left

    def spend(self, work: float = 0.0) -> None:
        """As `Job.spend`, but also raises Superseded."""
        with self.job.lock:
            self.job.spend(work)
            self._catch_up()

    def _catch_up(self) -> None:
        job = self.job
        if job.rank is None or job.rank == self._seen:
            return
        self._seen = job.rank
        partial = len(self._orders) < len(job.problem.orders)
        serves_more = self._first_rank is None or job.rank[PRIORITY] < self._first_rank[PRIORITY]
        if (job.complete and not self._was_complete) or (partial and serves_more):
            raise Superseded
        self.take(self.bundling.contract(job.routes))

    def take(self, routes: Routes) -> None:
        """Keep and pass on a plan if the checker passes it and it is the best so far."""
        rank = rank_of(self.problem, self.options, routes)
        if rank is not None and (self.rank is None or rank < self.rank):
            self.routes, self.rank = routes, rank
            self.job.take(self.bundling.expand(routes))

    def raise_bound(self, value: int) -> None:
        """Report that no plan which equals the best one in priority and splits has a smaller objective."""
        with self.job.lock:
            if self.rank is None or (value := min(value, self.rank[OBJECTIVE])) <= self.bound:
                return
            self.bound = value
            if len(self._orders) == len(self.job.problem.orders):
                self.job.report(lower_bound=value, bound_scope="all", bound_served=frozenset())
            else:
                self.job.report(lower_bound=value, bound_scope="served", bound_served=self._orders)
