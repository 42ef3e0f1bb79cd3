"""Raising the forest's bound by timing each route on its own, where the forest only sums."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np

from ...problem import Problem
from ..backends.linear_model import Floats
from ..common.job import Allowance
from ..common.network import Flags, Ints
from ..forest.prices import PricedForest
from ..partition.master import Entries
from .crews import Crews
from .master import SmoothedMaster
from .memories import TooManyStates
from .pricing import TimedRoutes, tick_for

_LEAST_SERVICE = 0.1  # of the fleet's hours. With less, cycles are so cheap that it gains nothing
_ROUNDS = 4  # between reviews of cycles, cuts and progress
_REVIEWS_PER_PROOF, _MOST_UNPROVED = 2, 6  # a proof also finds arcs that should be likely
_TRIAL_SHARE = 0.65  # of the time, in which the bound has to rise for the first time
_RETREAT = 5  # reviews without gain, after which the deadline comes nearer
_LEAST_LEAD, _MOST_LEAD = 0.0003, 0.004  # of the deadline over the bound
_PATIENCE, _PATIENCE_WHILE_GROWING = 12, 30  # reviews without gain
_GAIN = 1e-4  # of the deadline
_ROUNDS_IN_ALL = 250  # that the time should allow


def ascend(
    job: Allowance, day: Problem, forest: PricedForest, bound: int, on_bound: Callable[[int], int]
) -> None:
    """Starts from the forest's prices, and a known bound.

    `on_bound` answers with the first deadline that is of no interest.
    """
    crews, last = Crews(day, closed=job.options.measure.closed), on_bound(bound) - 1
    if (crews.closes(last) < 0).all(axis=0).any():  # some order cannot be served at all
        on_bound(last + 1)
        return
    hours = crews.fleet @ (crews.closes(bound) + crews.service).max(axis=1)
    if crews.service.sum() >= _LEAST_SERVICE * hours and (tick := tick_for(crews, bound, job.left)):
        with suppress(TooManyStates):  # from the start, if many orders at one place take no time
            Ascent(job, TimedRoutes(crews, last, tick, job.spend), forest, bound, on_bound).run()


class Ascent:
    """Most rounds price the likely arcs only, and a proof prices them all. A reload is one more order."""

    def __init__(
        self,
        job: Allowance,
        routes: TimedRoutes,
        forest: PricedForest,
        bound: int,
        on_bound: Callable[[int], int],
    ) -> None:
        self._job, self._routes, self._on_bound, day = job, routes, on_bound, routes.day
        self._bound, self._ceiling = bound, on_bound(bound)
        self._deadline = min(math.ceil(bound * (1 + _MOST_LEAD)), self._ceiling - 1)
        self._lead, self._most_work = _MOST_LEAD, job.left / _ROUNDS_IN_ALL
        self._best = self._idle = self._unproved = 0  # `best` is what the likely arcs have refuted
        # Cuts are made for the last deadline of interest, so that they hold for all.
        self._cuts, self._ends = forest.cuts, day.closes(self._ceiling - 1).max(axis=0) + day.service * 1.0
        singles = np.eye(day.size + 1, dtype=np.bool_)
        rows = [Entries(row, 0 if row[-1] else 1, math.inf) for row in singles]
        own, sets, on_sets = forest.order_prices()
        rows += self._rows(sets)
        prices = np.r_[own + 1e-3, 0, on_sets]
        prices *= day.fleet.sum() / max(float(prices @ [row.lower for row in rows]), 1e-12)
        self._master = SmoothedMaster(day.fleet, rows, prices, self._isolation)

    def run(self) -> None:
        before, gaining = self._bound, True
        with self._job.share(_TRIAL_SHARE):
            while gaining and self._bound == before:
                gaining = self._review()
        while gaining and self._bound > before:
            gaining = self._review()

    def _review(self) -> bool:
        """A few rounds, and then new cuts, memories and deadline. False once there is no more to gain."""
        routes, master = self._routes, self._master
        rounds, used, work = [], [], routes.set_up(self._deadline, likely=True)
        for _ in range(_ROUNDS):
            prices = master.whole_prices()
            rounds.append((self._price(*prices), prices))
            used = master.step(self._job.spend)
        reached, prices = max(rounds, key=lambda pair: pair[0])
        gained = reached > self._best * (1 + _GAIN)
        self._best, self._idle = (reached, 0) if gained else (self._best, self._idle + 1)
        self._unproved += 1
        if self._unproved >= (_REVIEWS_PER_PROOF if reached > self._bound else _MOST_UNPROVED):
            self._prove(*prices)
        if used:
            master.add_rows(self._rows(self._cuts.violated(*routes.arcs_of(used), self._ends)))
        if growing := work < self._most_work and routes.forbid_cycles(used):
            master.keep_only(routes.memories.allow)
        self._aim(reached, may_retreat=not growing and self._idle % _RETREAT == _RETREAT - 1)
        patience = _PATIENCE_WHILE_GROWING if growing else _PATIENCE
        return self._bound < self._ceiling and self._idle < patience

    def _aim(self, reached: int, *, may_retreat: bool) -> None:
        """A little ahead of what the prices refute. Prices for a deadline that holds out refute less."""
        if reached > self._deadline:
            self._deadline = min(math.ceil(reached * (1 + self._lead)), self._ceiling - 1)
            self._lead = min(2 * self._lead, _MOST_LEAD)
        elif may_retreat and self._bound <= self._best < self._deadline:
            self._deadline, self._lead = (self._best + self._deadline) // 2, _LEAST_LEAD
            self._master.keep_only(self._routes.done_by(self._deadline))

    def _prove(self, gains: Ints, total: int) -> None:
        self._routes.set_up(self._deadline, likely=False)
        self._bound, self._unproved = max(self._bound, self._price(gains, total)), 0
        self._ceiling = self._on_bound(self._bound)

    def _price(self, gains: Ints, total: int) -> int:
        """Returns the first deadline that the tables do not refute."""
        self._master.add_tours(self._routes.best(gains))
        return self._routes.time_to_earn(total)

    def _rows(self, sets: Flags) -> list[Entries]:
        needed = self._cuts.needed(sets, self._ends)
        return [Entries(np.append(row, False), n, math.inf) for row, n in zip(sets, needed, strict=True)]

    def _isolation(self, sets: Flags) -> Floats:
        return self._routes.isolation(sets[:, :-1], self._deadline)
