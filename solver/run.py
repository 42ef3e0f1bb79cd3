"""One solve's timetable: the search, the exact methods beside it, and then the tie-break."""

import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Literal

from .budget import Budget
from .door_search import DoorSearch
from .incumbent import Incumbent
from .mip import Findings, Prover
from .options import Options
from .problem import Problem, Routes
from .solution import Progress
from .verdict import Verdict

Phase = Literal["searching", "proving", "tie-break"]
_TIE_BREAK_SHARE = 0.06  # at least: it also gets whatever an early proof leaves
_POOL_SIZE = 30_000
_TICK = 0.1  # seconds between reports of progress


class Run:
    """Improves `best` and `verdict`. Both are sound at every moment, so a run can be cut short."""

    def __init__(
        self, problem: Problem, options: Options, prover: Prover | None, report: Callable[[Progress], None]
    ) -> None:
        self._problem, self._options, self._prover, self._report = problem, options, prover, report
        self.best = Incumbent(problem, options)
        self.verdict = Verdict(problem, options, self.best)
        self._searcher: DoorSearch | None = None
        self._harvested: object = None
        self._reported_at = self._began = time.monotonic()
        self._budget = Budget()

    def run(self, start: Routes, pinned: bool, budget: Budget) -> None:
        self._budget = budget
        size = len(self._problem.orders)
        self.best.offer(start)
        searcher = self._searcher = DoorSearch(self._problem, self._options, start, pinned)
        self.harvest()
        self._tick("searching", at_once=True)
        self.verdict.bound_quickly()
        self._follow(searcher.yield_to_priority(budget.share(0.45, 3 * _ample(size))), "searching")

        by_completion = self._options.objective == "completion"
        main = budget.share(1 - _TIE_BREAK_SHARE if by_completion else 1.0)
        if not self._prover:
            self._follow(self._improving(main.share(1.0, _ample(size))), "searching")
        elif self._options.method == "auto":
            self._search_and_prove(searcher, self._prover, main)
        else:
            self._follow(self._improving(main.share(0.1, _enough(size))), "searching")
            self._prover.prove(self.best.routes, _seconds(main), self._options.cores)
            self._await(self._prover, "proving")
        if not self.verdict.findings.infeasible:
            self._break_tie(searcher, budget)

    def finish(self) -> None:
        """Settle on a plan into which no left-out order fits."""
        self.harvest()
        if self._searcher and not self.best.serves_all:
            self.best.offer(self._searcher.topped_up(self.best.routes))

    def harvest(self) -> bool:
        """Check the search's best plan and keep it, if it is new and better."""
        if not self._searcher or self._searcher.search.best is self._harvested:
            return False
        self._harvested = self._searcher.search.best
        return self.best.offer(self._searcher.routes, self._searcher.search.improved_at)

    def _improving(self, budget: Budget) -> Iterator[None]:
        assert self._searcher
        self._share_bound(self._searcher)
        return self._searcher.search.improve(budget)

    def _share_bound(self, searcher: DoorSearch) -> None:
        """The bound tells the search when to stop, but only if it is trying to serve everything."""
        if sum(map(len, searcher.bundling.bundles)) == len(self._problem.orders):
            searcher.search.bound = self.verdict.bound_so_far

    def _search_and_prove(self, searcher: DoorSearch, prover: Prover, main: Budget) -> None:
        """The prover starts once the search has a good plan, and takes one of its cores."""
        size, search = len(self._problem.orders), searcher.search
        search.pool = deque(maxlen=_POOL_SIZE)
        searching = main.share(1.0, _ample(size))
        head_start = searching.iterations_left - _enough(size)
        rounds = self._improving(searching)
        self._follow(
            rounds, "searching", lambda: main.progress() > 0.1 or searching.iterations_left < head_start
        )
        if not self.verdict.proved:
            self._lend_core(
                prover,
                rounds,
                searching,
                lambda share: prover.prove(self.best.routes, _seconds(main, share)),
                0.85,
            )
        self._follow(rounds, "searching", lambda: self.verdict.settled or searching.progress() > 0.85)
        if not self.verdict.settled and search.pool:
            pool = [
                (vehicle, tuple(searcher.bundling.expand([route])[0]))
                for vehicle, route in dict.fromkeys(search.pool)
            ]
            self._lend_core(
                prover,
                rounds,
                searching,
                lambda share: prover.recombine(self.best.routes, pool, _seconds(main, share)),
                0.8,
            )
        search.pool = None
        self._follow(rounds, "searching", lambda: self.verdict.settled)

    def _lend_core(
        self,
        prover: Prover,
        rounds: Iterator[None],
        searching: Budget,
        start_job: Callable[[float], None],
        share: float,
    ) -> None:
        """Run a job for a share of the time left, beside the search if there is a core to spare."""
        assert self._searcher
        search = self._searcher.search
        if self._options.cores > 1 and not self._options.iterations:
            start_job(share)
            search.threads -= 1
            self._follow(rounds, "proving", lambda: self._consult(prover, 0.0))
            search.threads += 1
            self._await(prover, "proving")
        else:
            with searching.lent():
                start_job(share / 2)
                self._await(prover, "proving")

    def _break_tie(self, searcher: DoorSearch, budget: Budget) -> None:
        size = len(self._problem.orders)
        # On the smallest days the exact tie-break is quick, and makes the whole answer exact.
        patient = size <= 10 or self._options.method != "auto"
        if self._options.objective == "completion":
            share = 0.5 if self._prover and patient else 1.0
            part = budget.share(share, 5 * _enough(size))
            self._follow(searcher.search.break_tie(part, afresh=budget.progress() < 0.75), "tie-break")
        if not self._prover or budget.seconds_left < _TICK:
            return
        if patient or (self.verdict.proved and self._prover.ready(0 if budget.timed else None)):
            seconds = _seconds(budget)
            self._prover.break_tie(self.best.routes, seconds if patient or not seconds else min(seconds, 0.3))
            self._await(self._prover, "tie-break")

    def _follow(self, rounds: Iterator[None], phase: Phase, until: Callable[[], bool] = bool) -> None:
        """Let the search run until it ends or the condition holds. It can be resumed."""
        if not until():
            for _ in rounds:
                self._tick(phase)
                if until():
                    break
        self.harvest()

    def _await(self, prover: Prover, phase: Phase) -> None:
        while not self._consult(prover, _TICK / 2, phase == "proving"):
            self._tick(phase)
            if self._budget.seconds_left == 0:
                prover.cancel()

    def _consult(self, prover: Prover, timeout: float, ends_with_proof: bool = True) -> bool:
        """Trade plans and bounds with the prover. True once its job is over."""
        assert self._searcher
        if self._searcher.search.improved_at > self.best.found_at and self.harvest():
            prover.offer(self.best.routes)
        idle = prover.wait(timeout)
        self._take(prover.findings)
        if (
            ends_with_proof
            and self.verdict.settled
            and self._options.method == "auto"
            and not self._options.iterations
        ):
            prover.cancel()
            return True
        return idle

    def _take(self, findings: Findings) -> None:
        assert self._searcher
        is_new = findings.routes is not self.verdict.findings.routes
        self.verdict.findings = findings
        if is_new and findings.routes and self.best.offer(findings.routes):
            self._searcher.offer(findings.routes)
        self._share_bound(self._searcher)

    def _tick(self, phase: Phase, *, at_once: bool = False) -> None:
        now = time.monotonic()
        if not at_once and now - self._reported_at < _TICK:
            return
        assert self._searcher
        self._reported_at = now
        if self._searcher.search.best.score.lost or not self.best.serves_all:
            self.harvest()
        value = self.best.value
        if self.best.serves_all and not self._searcher.search.best.score.lost:
            value = min(value, self._searcher.search.best.score.value)
        left_out = len(self._problem.orders) - sum(map(len, self.best.routes))
        bound = self.verdict.bound_so_far if not left_out else 0
        self._report(Progress(phase, value, bound, left_out, now - self._began, _seconds(self._budget)))


def _seconds(budget: Budget, share: float = 1.0) -> float | None:
    return share * budget.seconds_left if budget.timed else None


def _enough(orders: int) -> int:
    """Iterations after which the search's plan is usually the best or near it."""
    return 500 + 20 * orders**2


def _ample(orders: int) -> int:
    """Iterations after which searching on is a waste of the user's time."""
    return 2000 + 100 * orders**3
