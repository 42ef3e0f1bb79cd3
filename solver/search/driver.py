"""The search as its callers see it: a best plan that improves, on several threads, while they iterate."""

import math
import time
from collections import deque
from collections.abc import Collection, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np

from ..bounds import least_lost
from ..options import Options
from ..problem import Problem, Routes
from ..runtime.budget import Budget
from .chain import Chain, ScoredPlan
from .division import DividedChain, most_parts
from .encoding import Encoding
from .greedy import completed
from .kernel.layout import FINISH, TOTALS, KernelProblem
from .phase import Aim, SearchPhase
from .population import Population
from .rules import has_windows
from .runner import Runner
from .tuning import ADMITTING_SHARE, DEADLINE_SHARE, for_completion, for_cost, for_driving, for_reshaping

_ROUND_SECONDS = 0.04
_ROUND_ITERATIONS = 5000


class Search:
    """Searches a problem that has orders and no doors, from a valid and possibly partial plan."""

    def __init__(
        self,
        problem: Problem,
        options: Options,
        start: Routes,
        pinned: Collection[int] = (),
        *,
        whole_day: bool = False,
    ) -> None:
        self._options = options
        self._encoding = Encoding(problem, options, pinned, start=start, whole_day=whole_day)
        self._random = np.random.default_rng(options.seed)
        self._phase: SearchPhase | None = None
        self.threads = options.cores  # may be lowered, and raised again, between rounds
        self.bound = 0  # on plans that serve everything
        self.pool: deque[tuple[int, tuple[int, ...]]] | None = None  # if set, gathers the routes seen
        self.best = self._scored(self._encoding.model, start)
        self.improved_at = time.monotonic()
        self.fruitless = 0  # iterations since then

    @property
    def routes(self) -> list[list[int]]:
        return self._encoding.decode(self.best.successor)

    def offer(self, routes: Routes) -> None:
        """Take in a valid plan that was found elsewhere."""
        if not self._encoding.slots.fit(routes):
            return
        if plan := completed(self._encoding, (self._phase or self._encoding).model, routes):
            self._consider(plan)
            if self._phase:
                self._phase.population.add(plan)

    def admit(self, budget: Budget) -> Iterator[None]:
        """Serve more priority, until the budget is spent or no plan could. Yields between rounds."""
        problem = self._encoding.problem
        least = least_lost(problem)
        if self.best.score.lost <= least:
            return
        phase = self._new_phase("serve more", self._encoding.model, budget)
        phase.may_serve_all = not least and self.best.score.lost <= 0.05 * problem.column("priority").sum()
        for _ in self._rounds(phase):
            yield
            if self.best.score.lost <= least:
                return

    def improve(self, budget: Budget) -> Iterator[None]:
        """Minimise the objective, until the budget is spent or the bound is met. Yields between rounds."""
        yield from self.admit(budget.share(1.0 if self._options.serve_all else ADMITTING_SHARE))
        model, with_deadline = self._encoding.model, self._options.finish_by is not None
        if with_deadline and not self._is_in_time():
            for _ in self._rounds(self._new_phase("objective", model, budget.share(DEADLINE_SHARE))):
                yield
                if self._is_in_time():
                    break
        budget, value, reached = budget.share(1.0), self.best.score.ahead_of_ties, 0.0
        for _ in self._rounds(self._new_phase("objective", model, budget, held=int(with_deadline))):
            yield
            if self._is_in_time() and self.best.score.lost == 0 and self.best.score.value <= self.bound:
                return
            if self.best.score.ahead_of_ties < value:
                value, reached = self.best.score.ahead_of_ties, budget.progress()
            # Long stuck while most routes end early: a few orders fix the finish, and the tie-break decides.
            if reached < 0.15 and budget.progress() > 0.65 and self._is_lopsided():
                return

    def break_tie(self, budget: Budget, *, afresh: bool) -> Iterator[None]:
        """Minimise the tie-break, within the objective's slack. With little time, do not start `afresh`."""
        model = self._encoding.for_tie_break(self.best.score.value + self._options.slack)
        self.best = self._scored(model, self.routes)
        phase = self._new_phase("tie-break", model, budget, held=1 + (self._options.finish_by is not None))
        phase.explores = afresh
        yield from self._rounds(phase)

    def _scored(self, model: KernelProblem, routes: Routes) -> ScoredPlan:
        plan = completed(self._encoding, model, routes)
        assert plan, "a valid plan stays valid"
        return plan

    def _is_in_time(self) -> bool:
        """Whether nobody is late, and `finish_by` is met."""
        return not self.best.score.late and self.best.score.overrun <= self._encoding.model.floors[FINISH]

    def _is_lopsided(self) -> bool:
        problem, score = self._encoding.problem, self.best.score
        fleet_time = (score.value - problem.fleet_column("shift_start")).clip(min=0).sum()
        working = score.tie + problem.column("service").sum()
        return self._options.measure.is_moment and not score.lost and working < 0.8 * fleet_time

    def _new_phase(self, aim: Aim, model: KernelProblem, budget: Budget, held: int = 0) -> SearchPhase:
        """So many of the totals that rank after lateness are `held`. Regulars are pursued beside the goal."""
        encoding, problem = self._encoding, self._encoding.problem
        ranked = [TOTALS[column] for column in model.ranked_by if column >= 0]
        ranked = [total for total in ranked if total not in ("late", "strangers")]
        goal = ranked[held]
        reshapes = aim == "objective" and (goal == "cost" or (goal == "driving" and has_windows(problem)))
        if goal == "finish" and not held:
            tuning = for_completion(problem)
        elif reshapes:
            tuning = for_cost(problem) if goal == "cost" else for_reshaping(problem)
        else:
            tuning = for_driving(problem)
        population = Population(encoding, tuning)
        self._phase = SearchPhase(
            aim,
            encoding,
            model,
            ranked[:held],
            goal,
            tuning,
            budget,
            population,
            self.best,
            reshapes=reshapes,
        )
        return self._phase

    def _rounds(self, phase: SearchPhase) -> Iterator[None]:
        """Runners meet only between rounds, so under a work limit their timing cannot matter."""
        budget, cores = phase.budget, self._options.cores
        parts = 1 if self.best.score.lost else most_parts(self._encoding.problem)
        with ThreadPoolExecutor(cores) as pool:
            runners = [
                Runner(phase, self._chain(phase, pool, team, parts), self._random.spawn(1)[0], index == 0)
                for index, team in enumerate(_teams(cores, parts))
            ]
            yield
            while budget.progress() < 1:
                teams = _teams(self.threads, parts)
                running = runners[: len(teams)]
                for runner, team in zip(running, teams, strict=True):
                    runner.chain.threads = team
                phase.best, phase.bound, phase.runners = self.best, self.bound, len(running)
                limits = _round_limits(budget, len(running))
                others = [pool.submit(runner.work, *limits) for runner in running[1:]]
                running[0].work(*limits)
                for other in others:
                    other.result()
                self._collect(phase, running)
                yield

    def _chain(self, phase: SearchPhase, pool: Executor, threads: int, parts: int) -> Chain:
        (random,) = self._random.spawn(1)
        if parts > 1:
            return DividedChain(phase.encoding, phase.model, random, pool, threads, parts)
        return Chain(phase.encoding, phase.model, int(random.integers(2**63)))

    def _collect(self, phase: SearchPhase, runners: list[Runner]) -> None:
        done_by = (
            self.best.score.value if self._options.measure.largest else self.best.score.overrun or math.inf
        )
        for runner in runners:
            phase.budget.spend(runner.spent)
            self.fruitless += runner.spent
            for plan in runner.finished:
                phase.population.add(plan)
                self._consider(plan)
            runner.spent, runner.finished = 0, []
            if runner.chain.score < self.best.score and (plan := runner.chain.best()):
                self._consider(plan)
            if self.pool is not None:
                self.pool.extend(runner.chain.valid_routes(done_by))

    def _consider(self, plan: ScoredPlan) -> None:
        if plan.score.ahead_of_ties < self.best.score.ahead_of_ties:
            self.improved_at, self.fruitless = time.monotonic(), 0
        self.best = min(self.best, plan)


def _round_limits(budget: Budget, runners: int) -> tuple[float, float]:
    """The iterations that each runner may make, and the moment at which it has to stop."""
    iterations = float(np.ceil(budget.iterations_left / runners))
    if budget.timed:
        return iterations, time.monotonic() + min(_ROUND_SECONDS, budget.seconds_left)
    return min(iterations, _ROUND_ITERATIONS), math.inf


def _teams(threads: int, parts: int) -> list[int]:
    """The threads of each runner: one for each part that the plan can be divided into."""
    return [min(parts, threads - taken) for taken in range(0, threads, parts)]
