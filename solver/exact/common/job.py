"""A job in the child process: the time or work that it has, its best plan, and what it reports."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from threading import RLock
from typing import Any, Literal

from ...errors import InvalidPlanError
from ...evaluate import evaluate
from ...options import Options
from ...problem import Problem, Routes, orders_of
from ...solution import SolvedModel
from ..backends.highs import write
from ..backends.licence import Solvers
from ..backends.linear_model import LinearModel

# Under a work limit, work is counted in nominal seconds, from sizes and counts alone.
_WORK_AT_LEAST = 0.5
_WORK_WHEN_NAMED = 20.0
WORK_PER_ITERATION = 1e-5
_HEARTBEAT = 0.2  # seconds between signs of life
Rank = tuple[int, ...]
PRIORITY, SPLITS, OBJECTIVE, TIE_BREAK = range(4)
"""The levels of a plain day's rank."""


@dataclass(frozen=True)
class Findings:
    """`lower_bound` holds for the best plans of all, or under scope `served` for those of `bound_served`.

    `rank_proved` is the rank before the objective, once no plan can do better in it. `tie_break_proved`
    means that no plan which equals the best one in everything else has a better tie-break.
    """

    routes: Routes | None = None
    chosen: tuple[int, ...] | None = None  # columns of the table of routes
    model: SolvedModel | None = None
    lower_bound: int = 0
    bound_scope: Literal["all", "served"] = "all"
    bound_served: frozenset[int] = frozenset()
    rank_proved: Rank | None = None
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


class OutOfTime(Exception):
    """The job, or its present share, has used up its time or work, or was cancelled."""


@dataclass
class Mailbox:
    """What the parent has said since the job began."""

    offers: deque[Routes] = field(default_factory=deque)
    cancelled: bool = False
    cores: int | None = None  # in place of those that the job began with


class Allowance:
    """`deadline` is by the wall clock. Without one, work is counted."""

    def __init__(
        self,
        options: Options,
        solvers: Solvers,
        report: Callable[..., None],
        deadline: float | None,
        cores: int = 1,
        mailbox: Mailbox | None = None,
    ) -> None:
        self.options, self.solvers, self.report = options, solvers, report
        self._cores, self.timed = cores, deadline is not None
        self.halted = False  # while set, every thread is out of time
        self.lock = RLock()  # for whatever the job's threads change
        self._mailbox = mailbox or Mailbox()
        self._work = self._next_heartbeat = 0.0
        if deadline is None:
            base = _WORK_AT_LEAST if options.method == "auto" else _WORK_WHEN_NAMED
            self._end = base + WORK_PER_ITERATION * (options.iterations or 0)
        else:
            self._end = self._now() + deadline - time.time()

    @property
    def cores(self) -> int:
        return self._mailbox.cores or self._cores

    @property
    def cancelled(self) -> bool:
        return self._mailbox.cancelled

    @property
    def left(self) -> float:
        """Seconds, real or nominal."""
        return -math.inf if self.cancelled or self.halted else self._end - self._now()

    def count(self, work: float) -> None:
        """Note work done, in nominal seconds."""
        self._work += work

    def spend(self, work: float = 0.0) -> None:
        """Count work done. Raises OutOfTime when it is time to stop."""
        self.count(work)
        if time.monotonic() > self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + _HEARTBEAT
            self.report()
        if self.left <= 0:
            raise OutOfTime

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Give a block part of what is left, and carry on after it when that runs out."""
        end = self._end
        self._end = min(end, self._now() + fraction * self.left)
        try:
            yield
        except OutOfTime:
            pass
        finally:
            self._end = end
        self.spend()

    def write(self, model: LinearModel, path: str) -> None:
        """Save a model. A failure costs only a warning."""
        self.report(warnings=write(model, path))

    def _now(self) -> float:
        return time.monotonic() if self.timed else self._work


def rank_of(problem: Problem, options: Options, routes: Routes, enough: int = 0) -> Rank | None:
    """The checker's rank of a plan, or None if the plan is not admissible."""
    if options.use_all_vehicles and not all(map(orders_of, routes)):
        return None
    if options.serve_all and sum(len(orders_of(route)) for route in routes) < len(problem.orders):
        return None
    try:
        return evaluate(problem, routes).rank(options, enough)
    except InvalidPlanError:
        return None


class Job(Allowance):
    def __init__(
        self,
        problem: Problem,
        options: Options,
        solvers: Solvers,
        report: Callable[..., None],
        routes: Routes,
        deadline: float | None,
        cores: int = 1,
        mailbox: Mailbox | None = None,
        enough: int = 0,
    ) -> None:
        """No objective is better than `enough`."""
        super().__init__(options, solvers, report, deadline, cores, mailbox)
        self.routes, self.enough = routes, enough
        self._work_on(problem)

    def _work_on(self, problem: Problem) -> None:
        self.problem, self.rank = problem, rank_of(problem, self.options, self.routes, self.enough)
        self._ideal = (
            -sum(o.priority for o in problem.orders),
            0,
            *(row.floor for row in self.options.leading(problem)),
        )
        self.level = len(self._ideal)  # of the objective

    @contextmanager
    def seen_as(self, problem: Problem) -> Iterator[None]:
        """Work on another version of the day, whose plans are valid for this one."""
        own = self.problem
        self._work_on(problem)
        try:
            yield
        finally:
            self._work_on(own)

    @property
    def complete(self) -> bool:
        """The best plan serves every order in time, and splits no door."""
        return self.rank is not None and self.rank[: self.level] == self._ideal

    def spend(self, work: float = 0.0) -> None:
        """Also takes in the parent's offers."""
        with self.lock:
            while self._mailbox.offers:
                self._keep(self._mailbox.offers.popleft())
        super().spend(work)

    def take(self, routes: Routes) -> None:
        """Keep and report a plan if the checker passes it and it is the best so far."""
        if self._keep(routes):
            self.report(routes=routes)

    def _keep(self, routes: Routes) -> bool:
        rank = rank_of(self.problem, self.options, routes, self.enough)
        if rank is None or (self.rank is not None and rank >= self.rank):
            return False
        self.routes, self.rank = routes, rank
        return True
