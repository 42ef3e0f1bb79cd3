"""Annealing runs, one after another, from fresh plans and then from offspring."""

import math
import time
from collections.abc import Iterator

import numpy as np

from ..problem import RELOAD
from . import tuning
from .chain import Chain, ScoredPlan
from .encoding import Successors
from .phase import SearchPhase


class Runner:
    def __init__(self, phase: SearchPhase, chain: Chain, random: np.random.Generator, leads: bool) -> None:
        self._phase, self._random, self._leads = phase, random, leads
        self.chain = chain
        self.finished: list[ScoredPlan] = []
        self.spent = 0  # iterations that the budget has not been told of
        self._speed = 20_000.0  # iterations a second
        self._call = 0  # iterations in the latest kernel call
        self._steps = self._runs()

    def work(self, iterations: float, until: float) -> None:
        """Anneal for this many iterations or until that moment, whichever is first."""
        while self.spent < iterations and (now := time.monotonic()) < until:
            most = next(self._steps)
            if until < math.inf:
                most = min(most, 1 + int(self._speed * self.chain.call_seconds))
            self._call = int(min(most, iterations - self.spent))
            self.chain.anneal(self._call)
            self.spent += self._call
            self._speed += 0.3 * (self._call / max(time.monotonic() - now, 1e-6) - self._speed)

    def _progress(self) -> float:
        return self._phase.budget.progress(self.spent * self._phase.runners)

    def _runs(self) -> Iterator[int]:
        """Sets each kernel call up, and yields the most iterations that it should make."""
        phase, population = self._phase, self._phase.population
        phase.set_first_weights(self.chain)
        if phase.counts_vehicles and phase.explores and phase.aim != "serve more":
            yield from self._closing_runs()
        # A plan that leaves orders out is worth more as a start than greed's next attempt would be.
        from_best = self._leads or phase.best.score.lost or phase.held
        yield from self._run(phase.best.successor if from_best else self._fresh(), hot=phase.explores)
        while True:
            until = tuning.RESTART_SHARE if population.is_exhausted else tuning.FRESH_SHARE
            if phase.explores and (self._progress() < until or not population.plans):
                yield from self._run(self._fresh(), hot=True)
            elif population.plans:
                yield from self._run(population.offspring(self._random), hot=False)
            else:
                yield from self._run(phase.best.successor, hot=False)

    def _fresh(self) -> Successors:
        """Greed would need more vehicles than the best plan, so where they count that is heated instead."""
        phase = self._phase
        return (
            phase.best.successor
            if phase.counts_vehicles
            else phase.encoding.pinned_only(phase.best.successor)
        )

    def _closing_runs(self) -> Iterator[int]:
        """From the best plan less one of its shorter routes. After a failure the next run is longer."""
        phase, encoding = self._phase, self._phase.encoding
        best, length = phase.best, tuning.CLOSING_LENGTH * phase.model.stops
        while self._progress() < tuning.CLOSING_SHARE:
            best = min(best, phase.best)
            routes = encoding.decode(best.successor)
            shortest = min(routes, key=lambda route: len(route) * self._random.uniform(1, 2) or math.inf)
            shortest[:] = [stop for stop in shortest if stop == RELOAD or phase.model.pinned[stop]]
            yield from self._run(encoding.encode(routes), hot=False, beat=best, length=length)
            found = self.finished[-1]
            best, length = min(best, found), length if found < best else int(1.3 * length)

    def _run(
        self, start: Successors, *, hot: bool, length: int = 0, beat: ScoredPlan | None = None
    ) -> Iterator[int]:
        """One run, or until it has `beat` a plan. It cools faster if the budget would end before it does."""
        phase, usual = self._phase, self._phase.tuning.run_length * self._phase.model.stops**1.5
        length = 200 + int(length or usual * (1 if hot else tuning.OFFSPRING_LENGTH))
        began, done, stage = self._progress(), 0, 0.0
        self.chain.start_from(start)
        phase.steer(self.chain, stage, hot=hot, closing=bool(beat))
        if phase.model.has_trips and not beat:  # or one trip would take all, at a penalty
            self.chain.complete(keys=phase.encoding.urgency, valid=True)
        self.chain.complete(keys=phase.encoding.urgency, valid=False)
        while stage < 1 and not (beat and self.chain.score < beat.score):
            phase.steer(self.chain, stage, hot=hot, closing=bool(beat))
            yield max(length // 100, min(length // 10, 300))
            done += self._call
            by_budget = (self._progress() - began) / max(1 - began, 1e-9)
            stage = max(done / length, min(by_budget, 0.9999))
        self.finished.append(self.chain.best() or phase.best)
