"""What one thread does: annealing runs, one after another, from fresh plans and then from offspring."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..budget import Budget
from . import tuning
from .chain import Chain, Plan, Score
from .encoding import Encoding, Successors
from .layout import Model
from .population import Population
from .tuning import Tuning, between


@dataclass
class Course:
    """What the lanes of one phase share. It changes only while none of them runs."""

    encoding: Encoding
    model: Model
    tuning: Tuning
    budget: Budget
    population: Population
    best: Plan
    lanes: int
    bound: int = 0  # on plans that serve everything
    breaks_tie: bool = False  # the best plan's completion time is a deadline
    explores: bool = True  # there is time for runs that start hot


class Lane:
    def __init__(self, course: Course, chain: Chain, random: np.random.Generator, leads: bool) -> None:
        self._course, self._random, self._leads = course, random, leads
        self.chain = chain
        self.finished: list[Plan] = []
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
        return self._course.budget.progress(self.spent * self._course.lanes)

    def _runs(self) -> Iterator[int]:
        """Sets each kernel call up, and yields the most iterations that it should make."""
        course = self._course
        self._weigh()
        # A plan that leaves orders out is worth more as a start than greed's next attempt would be.
        from_best = self._leads or course.best.score.lost or course.breaks_tie
        yield from self._run(course.best.successor if from_best else self._fresh(), hot=course.explores)
        while True:
            until = tuning.RESTART_SHARE if course.population.is_exhausted else tuning.FRESH_SHARE
            if course.explores and (self._progress() < until or not course.population.plans):
                yield from self._run(self._fresh(), hot=True)
            elif course.population.plans:
                yield from self._run(course.population.offspring(self._random), hot=False)
            else:
                yield from self._run(course.best.successor, hot=False)

    def _fresh(self) -> Successors:
        return self._course.encoding.pinned_only(self._course.best.successor)

    def _weigh(self) -> None:
        course, weights = self._course, self.chain.weights
        weights["driving"], weights["within_load"] = 1.0, course.tuning.within_load
        if course.breaks_tie:
            weights["excess"], weights["firm_target"] = 10.0, True
            if course.model.by_waiting:
                weights["driving"], weights["waiting"] = 0.01, 1.0
        elif course.model.by_completion:
            weights["excess"] = 1.0
        weights["overload"], weights["warp"] = course.encoding.spacing, 2.0
        if course.best.score.lost > 0.05 * course.model.priority.sum():
            # Far too much for the fleet: squeezing everything in would only have to be undone.
            weights["overload"] = weights["warp"] = 10 * weights["lost"]

    def _run(self, start: Successors, *, hot: bool) -> Iterator[int]:
        """One run. It cools faster if the budget would end before it does."""
        course = self._course
        length = course.tuning.run_length * course.model.orders**1.5
        length = 200 + int(length if hot else length * tuning.OFFSPRING_LENGTH)
        began, done, stage = self._progress(), 0, 0.0
        self.chain.start_from(start)
        self._aim(stage, hot)
        self.chain.complete(keys=course.encoding.urgency, valid=False)
        while stage < 1:
            self._aim(stage, hot)
            yield max(length // 100, min(length // 10, 300))
            done += self._call
            by_budget = (self._progress() - began) / max(1 - began, 1e-9)
            stage = max(done / length, min(by_budget, 0.9999))
        self.finished.append(self.chain.best() or course.best)

    def _aim(self, stage: float, hot: bool) -> None:
        """Set the temperature and the target for this stage of a run, from 0 to 1."""
        course, weights = self._course, self.chain.weights
        best = min(self.chain.score, course.best.score)
        first = course.tuning.fresh_temperature if hot else course.tuning.offspring_temperature
        weights["temperature"] = course.encoding.spacing * between(
            first, course.tuning.last_temperature, stage
        )
        if course.breaks_tie:
            weights["target"] = best.value
            if course.model.by_waiting:  # a detour delays everyone after it
                weights["temperature"] *= 1 + course.model.customers.sum() / course.model.vehicles / 4
        elif course.model.by_completion:
            self._undercut(best, course.tuning.fresh_lead if hot else tuning.OFFSPRING_LEAD, stage)
            packing = best.lost and course.model.timed and stage < 0.8
            weights["driving"] = tuning.PACKING_WEIGHT if packing else course.tuning.driving_weight

    def _undercut(self, best: Score, first_lead: float, stage: float) -> None:
        """Aim under the best completion time, but not under the bound. A nearer target weighs more."""
        course, weights = self._course, self.chain.weights
        usual = max(1.0, best.value * between(first_lead, tuning.LAST_LEAD, stage))
        lead = usual / between(1.0, tuning.LAST_SHARPNESS, stage)
        if not best.lost:
            lead = min(lead, (best.value - course.bound) * between(*tuning.GAP_SHARES, stage))
        lead = max(1.0, lead)
        weights["target"], weights["excess"] = max(course.model.floor, best.value - lead), usual / lead
