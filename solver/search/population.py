"""The best plans that annealing runs have ended with, and their offspring."""

import numpy as np

from .chain import Plan
from .encoding import Encoding, Successors
from .tuning import TUNING


class Population:
    def __init__(self, encoding: Encoding) -> None:
        self._encoding = encoding
        self.plans: list[Plan] = []

    def add(self, plan: Plan) -> None:
        """Keep the plan unless a better one is nearly the same, which would soon crowd out the rest."""
        alike = [other for other in self.plans if self._difference(plan, other) < TUNING.alike]
        if all(plan < other for other in alike):
            kept = [other for other in self.plans if not any(other is twin for twin in alike)]
            self.plans = sorted([*kept, plan])[: int(TUNING.population)]

    def offspring(self, random: np.random.Generator) -> Successors:
        """One plan, with a group of neighbouring routes taken from another. Some orders drop out."""
        ranks = random.permutation(len(self.plans))[:2]
        host = self.plans[ranks.min()]
        if len(ranks) == 1 or self._encoding.model.pinned.any():
            return host.successor
        routes, donor = (self._encoding.decode(self.plans[rank].successor) for rank in sorted(ranks))
        given = self._neighbouring_routes(donor, random)
        taken = {order for vehicle in given for order in donor[vehicle]}
        free = list(range(len(routes)))
        placed: dict[int, list[int]] = {}
        for vehicle in given:
            orders, kind = set(donor[vehicle]), self._encoding.problem.vehicles[vehicle]
            same_kind = [other for other in free if self._encoding.problem.vehicles[other] == kind]
            replaced = max(same_kind, key=lambda other: len(orders.intersection(routes[other])))
            placed[replaced] = donor[vehicle]
            free.remove(replaced)
        rest = [[order for order in route if order not in taken] for route in routes]
        return self._encoding.encode([placed.get(vehicle, route) for vehicle, route in enumerate(rest)])

    def _neighbouring_routes(self, routes: list[list[int]], random: np.random.Generator) -> list[int]:
        model, places = self._encoding.model, self._encoding.places
        drives = model.out_of[places[random.integers(model.orders)], places]
        used = [vehicle for vehicle, route in enumerate(routes) if route]
        used.sort(key=lambda vehicle: drives[routes[vehicle]].mean())
        return used[: 1 + random.integers(max(1, len(used) // 2))]

    def _difference(self, plan: Plan, other: Plan) -> float:
        """The share of orders whose next stop differs."""
        count = self._encoding.model.orders
        return float(
            np.mean(plan.successor[:count].clip(max=count) != other.successor[:count].clip(max=count))
        )
