"""What one thread does: annealing runs, one after another, from fresh plans and then from offspring."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..budget import Budget
from .chain import Chain, Plan
from .encoding import Encoding
from .layout import Model
from .population import Population
from .tuning import P

_CALL_SECONDS = 0.005  # the longest stay in the kernel, so that the clock and Ctrl-C are heeded


@dataclass
class Course:
    """What the lanes of one phase share. It changes only while none of them runs."""

    encoding: Encoding
    model: Model
    budget: Budget
    population: Population
    best: Plan
    lanes: int
    bound: int = 0
    deadline: int | None = None  # set in the tie-break, where the completion time is fixed
    runs: int = 0


class Lane:
    def __init__(self, course: Course, random: np.random.Generator, leads: bool) -> None:
        self._course, self._random, self._leads = course, random, leads
        self.chain = Chain(course.encoding, course.model, int(random.integers(2**63)))
        self.finished: list[Plan] = []
        self.spent = 0  # iterations that the budget has not been told of
        self.on_clock = False  # this run ends with the budget
        self._speed = 20_000.0
        self._steps = self._runs()

    def work(self, iterations: float, until: float) -> None:
        """Anneal for this many iterations or until that moment, whichever is first."""
        while self.spent < iterations and (now := time.monotonic()) < until:
            most = next(self._steps)
            if until < math.inf:
                most = min(most, 1 + int(self._speed * _CALL_SECONDS))
            self._call = int(min(most, iterations - self.spent))
            self.chain.anneal(self._call)
            self.spent += self._call
            self._speed += 0.3 * (self._call / max(time.monotonic() - now, 1e-6) - self._speed)

    def _progress(self) -> float:
        return self._course.budget.progress(self.spent * self._course.lanes)

    def _runs(self) -> Iterator[int]:
        course = self._course
        length = 200 + int(
            P["len"] * course.model.orders * max(1, course.model.orders / 100) ** (P["lenp"] - 1)
        )
        length = min(length, 200 + 10 * course.model.orders**2)
        self._penalise(course.best)
        first = True
        while True:
            if (
                first
                and (self._leads or course.best.score.lost)
                or course.deadline is not None
                and course.runs < P["pop"]
            ):
                self.chain.start_from(course.best.successor)
                yield from self._cool(length, hot=True)
            elif (
                course.runs + course.lanes <= P["pop"]
                and self._progress() < 0.5
                or not course.population.plans
            ):
                self.chain.start_from(course.encoding.pinned_only(course.best.successor))
                self._aim(0.0, True)
                self.chain.complete(valid=False)
                yield from self._cool(length, hot=True)
            else:
                self.chain.start_from(course.population.offspring(self._random))
                self._aim(0.0, False)
                self.chain.complete(valid=False)
                yield from self._cool(int(length * P["clen"]), hot=False)
            first = False
            self.finished.append(self.chain.best() or course.best)

    def _penalise(self, start: Plan) -> None:
        course, weights = self._course, self.chain.weights
        weights["driving"], weights["excess"] = 1.0, 0.0
        if course.deadline is not None:
            weights["excess"], weights["firm_target"] = 10.0, True
            if course.model.by_waiting:
                weights["driving"], weights["waiting"] = 0.01, 1.0
        elif course.model.by_completion:
            weights["driving"], weights["excess"] = P["w"], 1.0
        weights["overload"], weights["warp"] = course.encoding.spacing, 2.0
        if start.score.lost > 0.05 * course.model.priority.sum():
            # Far too much for the fleet: squeezing everything in would only have to be undone.
            weights["overload"] = weights["warp"] = 10 * weights["lost"]

    def _cool(self, length: int, *, hot: bool) -> Iterator[int]:
        """One run. It cools faster if the budget would end before it does."""
        began, done, stage = self._progress(), 0, 0.0
        while stage < 1 or not done:
            self._aim(stage, hot)
            yield 1 + length // 100
            done += self._call
            by_budget = (self._progress() - began) / max(1 - began, 1e-9)
            self.on_clock = by_budget > done / length
            stage = max(done / length, min(by_budget, 0.9999))

    def _aim(self, stage: float, hot: bool) -> None:
        """Set the temperature and the target for this stage of a run, from 0 to 1."""
        course, weights = self._course, self.chain.weights
        scale = course.encoding.spacing
        if course.deadline is not None or not course.model.by_completion:
            if course.model.by_waiting:
                scale *= 1 + course.model.customers.sum() / course.model.vehicles / 4
            weights["temperature"] = scale * _between(P["tT0"] * (1 if hot else 0.3), P["tT1"], stage)
            weights["target"] = course.deadline or 0
            return
        weights["temperature"] = scale * _between(P["T0"] if hot else P["cT0"], P["T1"], stage)
        own, best = self.chain.score, min(self.chain.score, course.best.score)
        value = own.value if own.lost == best.lost and P.get("own", 0) else best.value
        lead = _between(P["g0"] if hot else P["cg0"], P["g1"], stage)
        weights["target"] = max(course.bound * P["floor"], min(value - 1, value * (1 - lead)))


def _between(first: float, last: float, stage: float) -> float:
    return first * (last / first) ** stage
