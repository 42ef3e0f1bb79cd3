"""Every share of a solve's time or work, with its reason. `Run` has the phases that they are given to.

Unless it says otherwise, a share is of what is left when its phase begins.
"""

import math

from ..options import Options
from ..runtime.budget import Budget

DOORS_SHARE = 0.45
"""For finding out whether split doors serve more priority, which outranks everything that follows."""

TIE_BREAK_SHARE = 0.06
"""Held back from the main part. The tie-break also gets whatever an early proof leaves."""

FREE_TIE_BREAK_SHARE = 0.5
"""In place of that, where slack or regulars make the tie-break's plan quite another."""

WATCH_FROM = 0.05
"""Of the whole limit. A plan that breaks a dropped limit on hours by then is taken to need that limit."""

FIRST_PLAN_SHARE = 0.1
"""Of the main part, for the search before a method that was asked for by name. Its plan prunes the model."""

MIP_SHARE = 0.06
"""Of the whole limit, held back for the MIP over the search's routes. It seldom needs more."""

MOST_MIP_SHARE = 0.1
"""Of the whole limit, for that MIP when the phases before it have left time over."""

MIP_OVERRUN = 0.3
"""Seconds past its time, after which that MIP is ended if it has a result. HiGHS can overrun by more."""

TABLE_SHARE = 0.35
"""Of the MIP's time, for timing the routes that become its columns."""

FAR_PROOF_FROM = 0.15
"""Of the main part. Where a few far orders decide the day, the exact methods find the better plan."""

ALONE_SHARE = 0.5
"""Of an exact job's share, when there is no core to spare and the search has to wait for it."""

SEARCHED_TIE_SHARE = 0.5
"""For the search's tie-break, when an exact one is to follow."""

AFRESH_UNTIL = 0.75
"""The solve's progress until which the tie-break has time to start from new plans."""

MOST_PROOF_CORES = 4
"""For branching. Part of each node's work is in Python, so further threads would only wait for each other."""

START_UP_SECONDS = 10.0
"""How long the last MIP waits for the child process, even past the limit. It takes a third of a second."""

_FIRST_JOB_SECONDS, _ORDERS_A_SECOND = 1.5, 500  # for a prover to start up, and to price the forest
_MOST_FOREST_SHARE = 0.15, 0.6  # of the main part, for that: in place of the search, and beside it
_PROOF_FROM = 0.7  # of the main part: by then the search has seldom much to gain
_LATEST_PROOF_FROM = 0.9  # on a day so large that the search is still gaining at the end
_EARLIEST_PROOF_FROM = 0.35  # for a search that is still gaining
_SOONER_FOR_EACH_ENOUGH = 0.25  # for each `enough` of iterations that the search has had after the first
_STALLED_SHARE = 0.5  # of the iterations so far, without gain
_STALLED_TIME = 0.25  # of the limit, without gain: the prover may then have more cores
_HOPELESS = 40  # times `enough` iterations without gain, after which it need not wait so long
_SMALL_DAY = 100  # orders
_TINY_DAY = 10
_TINY_TIE_SECONDS, _QUICK_TIE_SECONDS = 1.5, 0.3  # for an exact tie-break that nobody asked for


class Schedule:
    """The limits that depend on the day's size."""

    def __init__(self, orders: int, options: Options, vehicles: int = 1) -> None:
        self.enough = 500 + 20 * orders**2  # iterations after which the plan is usually the best or near it
        self.patience = 5 * self.enough  # iterations without gain, after which the search has stalled
        self.ample = 2000 + 100 * orders**3  # iterations after which searching on wastes the user's time
        self.ample_for_doors = 3 * self.ample  # doors whole, doors split, and doors mended
        self.pool_size = min(30_000, 2_000_000 * vehicles // max(orders, 1))  # routes, of two million stops
        # Under a work limit, timing a stop for the MIP costs about as much as an iteration.
        self.table_stops = (
            2000 + MIP_SHARE * TABLE_SHARE * options.iterations if options.iterations else math.inf
        )
        # On other days the prover starts with its first job: even its start-up could cost the plan too much.
        self.sure_to_prove = (
            orders <= _SMALL_DAY or options.method != "auto" or options.iterations is not None
        )
        # On the smallest days the exact tie-break is quick, and makes the whole answer exact.
        self.exact_tie_break = orders <= _TINY_DAY or options.method != "auto"
        unasked = _TINY_TIE_SECONDS if orders <= _TINY_DAY else _QUICK_TIE_SECONDS
        self.tie_seconds = unasked if options.method == "auto" else math.inf
        beside, needed = options.cores > 1, _FIRST_JOB_SECONDS + orders / _ORDERS_A_SECOND
        self._forest_seconds = needed if beside else needed / ALONE_SHARE
        self._forest_share = _MOST_FOREST_SHARE[beside]
        self._stalled_seconds = _STALLED_TIME * options.time_limit

    def has_stalled(self, fruitless: int, seconds: float) -> bool:
        """After so many iterations and seconds without gain, the bound has more use for the cores."""
        return fruitless > (2 if seconds > self._stalled_seconds else _HOPELESS) * self.enough

    def has_time_to_prove(self, budget: Budget) -> bool:
        return self.sure_to_prove or budget.seconds_left > 0.6 * self._forest_seconds

    def proof_is_due(self, budget: Budget, searched: int, fruitless: int) -> bool:
        """Once the search has stalled, or near the end. The more it has had, the less it loses."""
        plenty = searched / self.enough
        due = max(_EARLIEST_PROOF_FROM, _LATEST_PROOF_FROM - _SOONER_FOR_EACH_ENOUGH * max(0, plenty - 1))
        if self.sure_to_prove:
            due = min(due, _PROOF_FROM)
        stalled = fruitless > self.patience or (plenty > 2 and fruitless > _STALLED_SHARE * searched)
        left = budget.seconds_left
        last_call = left < self._forest_seconds < self._forest_share * (left + budget.seconds_used)
        return (stalled or last_call or budget.progress() > due) and self.has_time_to_prove(budget)
