"""The best plans that annealing runs have ended with, and their offspring."""

import numpy as np

from . import crossover
from .chain import ScoredPlan
from .encoding import Encoding, Successors
from .tuning import Tuning


class Population:
    def __init__(self, encoding: Encoding, tuning: Tuning) -> None:
        self._encoding, self._tuning = encoding, tuning
        self._routes_are_alike = (
            encoding.kinds == [0] * len(encoding.slots) and not encoding.model.has_shipments
        )
        self.plans: list[ScoredPlan] = []
        self._repeats = 0  # runs in a row that ended with a plan already known

    @property
    def is_exhausted(self) -> bool:
        return self._repeats >= 2

    def add(self, plan: ScoredPlan) -> None:
        """Keep only the best of plans that are nearly the same, which would soon crowd out the rest."""
        alike = [self._difference(plan, other) < self._tuning.alike for other in self.plans]
        pairs = list(zip(self.plans, alike, strict=True))
        self._repeats += 1
        if all(plan < other for other, is_alike in pairs if is_alike):
            self._repeats = 0
            others = [other for other, is_alike in pairs if not is_alike]
            self.plans = sorted([*others, plan])[: round(self._tuning.population)]

    def offspring(self, random: np.random.Generator) -> Successors:
        """The better of two plans, with something of the other."""
        encoding = self._encoding
        parents = [self.plans[rank].successor for rank in sorted(random.permutation(len(self.plans))[:2])]
        if len(parents) == 1 or encoding.model.pinned.any():
            return parents[0]
        host, donor = map(encoding.decode, parents)
        if self._routes_are_alike and random.random() < self._tuning.by_legs:
            return encoding.encode(crossover.by_legs(host, donor, random))
        return encoding.encode(crossover.by_routes(host, donor, encoding, random))

    def _difference(self, plan: ScoredPlan, other: ScoredPlan) -> float:
        """The share of stops whose next stop differs."""
        count = self._encoding.model.stops
        return float(
            np.mean(plan.successor[:count].clip(max=count) != other.successor[:count].clip(max=count))
        )
