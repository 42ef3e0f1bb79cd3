"""One solve's timetable: the search, the exact methods beside it, the tie-break, and the last MIP."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Literal

from ..exact import Prover, is_led_by_far_orders, tabulate
from ..runtime.budget import Budget
from ..solution import Progress
from . import schedule as shares
from .door_search import DoorSearch
from .schedule import Schedule
from .verdict import Verdict

Phase = Literal["searching", "proving", "tie-break"]

_TICK = 0.1  # seconds between reports of progress


class Run:
    """Improves a verdict and its best plan. Both are sound at every moment, so a run can be cut short."""

    def __init__(
        self,
        verdict: Verdict,
        searcher: DoorSearch,
        schedule: Schedule,
        budget: Budget,
        report: Callable[[Progress], None],
        numbers: Sequence[int],
        watch: Callable[[], None],
        *,
        pinned: bool,
    ) -> None:
        """`numbers` are the orders' in the problem as it was given. No proof knows of `pinned` orders.

        `watch` may raise at the best plan. It is not called before that has had some search.
        """
        self._watch, self._watch_from = watch, shares.WATCH_FROM
        self._schedule, self._numbers, self._pinned = schedule, numbers, pinned
        self._held_back = 0.0  # seconds, for the last MIP
        self._verdict, self._searcher, self._budget, self._report = verdict, searcher, budget, report
        self._best, self._options, self._size = verdict.best, verdict.options, len(verdict.problem.orders)
        self._harvested: object = None
        self._reported_at = 0.0

    def run(self, prover: Prover | None) -> None:
        self._tick("searching")
        self._verdict.bound_quickly()
        ends_in_mip = prover is not None and self._options.method in ("auto", "partition")
        self._held_back = ends_in_mip * shares.MIP_SHARE * self._options.time_limit
        self._weigh_doors()
        self._searcher.search.pool = deque(maxlen=self._schedule.pool_size) if ends_in_mip else None
        main = self._usable().share(1 - self._tie_share())
        if not prover or self._pinned:
            self._search_only(main)
        elif self._options.method == "auto":
            self._search_and_prove(prover, main)
        else:
            self._solve_by_name(prover, main)
        if self._verdict.findings.infeasible:
            return
        self._watch()
        self._break_tie(None if self._pinned else prover)
        if prover and ends_in_mip and self._verdict.has_plan and self._best.served:
            self._choose_routes(prover)

    def finish(self, *, at_once: bool) -> None:
        """Settle on a plan into which no left-out order fits, or `at_once` on the best so far."""
        self._harvest()
        if not (at_once or self._best.serves_all):
            self._best.offer(self._searcher.topped_up(self._best.routes))
        self._watch()

    def _tie_share(self) -> float:
        """Plans seldom tie in their driving, and the search ranks those that do as it goes."""
        if self._options.slack or self._verdict.problem.has_regulars:
            return shares.FREE_TIE_BREAK_SHARE
        return shares.TIE_BREAK_SHARE * (self._options.measure.then != "completion")

    def _usable(self) -> Budget:
        """What is left, less the time that the last MIP and `finish` will need."""
        left = self._budget.seconds_left
        needed = self._held_back + (0 if self._searcher.serves_all else self._searcher.set_up_seconds)
        return self._budget.share(max(1e-9, 1 - needed / left) if left else 1.0)

    def _weigh_doors(self) -> None:
        budget = self._usable().share(shares.DOORS_SHARE, self._schedule.ample_for_doors)
        self._follow(self._searcher.yield_to_priority(budget), "searching")

    def _search_only(self, main: Budget) -> None:
        self._follow(self._improving(main.share(1.0, self._schedule.ample)), "searching")

    def _solve_by_name(self, prover: Prover, main: Budget) -> None:
        self._follow(self._improving(main.share(shares.FIRST_PLAN_SHARE, self._schedule.enough)), "searching")
        self._watch()
        prover.prove(self._best.routes, _seconds(main), self._options.cores)
        self._await(prover, "proving", main)

    def _search_and_prove(self, prover: Prover, main: Budget) -> None:
        """Search, prove beside or between the search's rounds, and search to the end."""
        search, verdict, schedule = self._searcher.search, self._verdict, self._schedule
        searching = main.share(1.0, schedule.ample)
        rounds, best = self._improving(searching), self._best

        def is_due() -> bool:
            return schedule.proof_is_due(main, searching.spent, search.fruitless)

        self._follow(rounds, "searching", lambda: is_due() or main.progress() > shares.FAR_PROOF_FROM)
        if not (
            best.serves_all and is_led_by_far_orders(verdict.problem, self._options, best.routes, best.value)
        ):
            self._follow(rounds, "searching", is_due)
        self._watch()
        if verdict.proved or not schedule.has_time_to_prove(main):
            pass
        elif self._options.cores > 1 and main.timed:
            self._prove_beside(rounds, prover, main)
        else:
            with searching.lent():
                prover.prove(self._best.routes, _seconds(main, shares.ALONE_SHARE))
                self._await(prover, "proving", main)
        self._follow(rounds, "searching", lambda: verdict.settled)

    def _prove_beside(self, rounds: Iterator[None], prover: Prover, main: Budget) -> None:
        """The prover has one core, and more once the search ends, or stalls while they could be used."""
        search, cores, ended, waits = self._searcher.search, self._options.cores, False, False
        prover.prove(self._best.routes, _seconds(main))
        while not self._consult(prover, waits * _TICK / 2, "proving"):
            stalled = self._schedule.has_stalled(search.fruitless, time.monotonic() - search.improved_at)
            lent = (
                min(cores, shares.MOST_PROOF_CORES) if ended or (stalled and prover.findings.branching) else 1
            )
            prover.use_cores(lent)
            search.threads = cores - lent
            if not (waits := ended or not search.threads):
                ended = next(rounds, "ended") is not None
            self._tick("proving")
            if main.seconds_left == 0:
                prover.cancel()
        search.threads = cores
        self._harvest()

    def _break_tie(self, prover: Prover | None) -> None:
        budget, exact = self._usable(), self._schedule.exact_tie_break
        self._best.give_slack()
        if self._tie_share():
            afresh = self._budget.progress() < shares.AFRESH_UNTIL
            share = shares.SEARCHED_TIE_SHARE if prover and exact else 1.0
            part = budget.share(share, self._schedule.patience)
            self._follow(self._searcher.search.break_tie(part, afresh=afresh), "tie-break")
        is_proved = self._verdict.findings.tie_break_proved and not self._best.enough
        if not prover or budget.seconds_left < _TICK or is_proved:
            return
        if exact or (self._verdict.proved and prover.ready(0 if budget.timed else None)):
            seconds = _seconds(budget)
            prover.break_tie(
                self._best.routes, seconds and min(seconds, self._schedule.tie_seconds), self._best.enough
            )
            self._await(prover, "tie-break", budget)

    def _choose_routes(self, prover: Prover) -> None:
        """The MIP over the search's routes. Even when the time is up, it gets the plan's own."""
        best, verdict, bundling = self._best, self._verdict, self._searcher.bundling
        self._held_back = 0.0
        most = shares.MOST_MIP_SHARE * self._options.time_limit
        budget = Budget(min(most, self._usable().seconds_left)) if self._budget.timed else Budget()
        table = tabulate(
            verdict.problem,
            self._options,
            best.routes,
            list(dict.fromkeys(reversed(self._searcher.search.pool or ()))),
            expand=lambda route: bundling.expand([route])[0],
            numbers=self._numbers,
            pinned=self._pinned,
            enough=best.enough,
            stops=self._schedule.table_stops,
            until=time.monotonic() + shares.TABLE_SHARE * budget.seconds_left if budget.timed else math.inf,
        )
        if prover.ready(shares.START_UP_SECONDS if budget.timed else None):
            prover.choose_routes(table, _seconds(budget))
        before, overdue = prover.findings.model, time.monotonic() + budget.seconds_left + shares.MIP_OVERRUN
        while not prover.wait(_TICK / 2):
            self._tick("tie-break")
            if time.monotonic() > overdue and prover.findings.model is not before:
                prover.cancel()
        verdict.findings = findings = prover.findings
        if findings.chosen and findings.model and best.offer(table.plan(best.routes, findings.chosen)):
            verdict.findings = replace(findings, model=replace(findings.model, outcome="improved"))

    def _improving(self, budget: Budget) -> Iterator[None]:
        self._share_bound()
        return self._searcher.search.improve(budget)

    def _share_bound(self) -> None:
        """The bound tells the search when to stop, but only if it is trying to serve everything."""
        if self._searcher.seeks_all and self._options.finish_by is None:
            self._searcher.search.bound = self._verdict.bound_so_far

    def _follow(
        self, rounds: Iterator[None], phase: Phase, until: Callable[[], bool] = lambda: False
    ) -> None:
        """Let the search run until it ends or the condition holds. It can be resumed."""
        if not until():
            for _ in rounds:
                self._tick(phase)
                if (progress := self._budget.progress()) > self._watch_from:
                    self._watch_from = 2 * progress
                    self._harvest()
                    self._watch()
                if until():
                    break
        self._harvest()

    def _harvest(self) -> bool:
        """Check the search's best plan and keep it, if it is new and better."""
        search = self._searcher.search
        if search.best is self._harvested:
            return False
        self._harvested = search.best
        return self._best.offer(self._searcher.routes, search.improved_at)

    def _await(self, prover: Prover, phase: Phase, budget: Budget) -> None:
        while not self._consult(prover, _TICK / 2, phase):
            self._tick(phase)
            if budget.seconds_left == 0:
                prover.cancel()

    def _consult(self, prover: Prover, timeout: float, phase: Phase) -> bool:
        """Trade plans and bounds with the prover. True once its job is over."""
        if self._searcher.search.improved_at > self._best.found_at and self._harvest():
            prover.offer(self._best.routes)
        idle = prover.wait(timeout)
        findings, before = prover.findings, self._verdict.findings
        self._verdict.findings = findings
        if findings.routes and findings.routes is not before.routes and self._best.offer(findings.routes):
            self._searcher.offer(findings.routes)
        self._watch()
        self._share_bound()
        if (
            phase == "proving"
            and self._verdict.settled
            and self._options.method == "auto"
            and self._budget.timed
        ):
            prover.cancel()
            return True
        return idle

    def _tick(self, phase: Phase) -> None:
        now, best, score = time.monotonic(), self._best, self._searcher.search.best.score
        if now - self._reported_at < _TICK:
            return
        self._reported_at = now
        # Once everything is served, the search's own figure will do, and saves checking a large plan.
        if not (own := best.serves_all and not score.lost and len(best.lead) == 2):
            self._harvest()
        value = min(best.value, score.value) if own else best.value
        left_out = self._size - len(best.served)
        bound = 0 if left_out else self._verdict.bound_so_far
        self._report(
            Progress(phase, value, bound, left_out, self._budget.seconds_used, _seconds(self._budget))
        )


def _seconds(budget: Budget, share: float = 1.0) -> float | None:
    return share * budget.seconds_left if budget.timed else None
