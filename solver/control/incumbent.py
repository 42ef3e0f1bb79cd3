"""The best plan so far. Nothing gets here without passing the checker."""

import time

from ..evaluate import evaluate
from ..options import Options
from ..prepare.repair import in_better_direction, with_every_vehicle
from ..problem import Problem, Routes, orders_of


class Incumbent:
    """Starts as the plan that serves nobody."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._options = problem, options
        self.routes: Routes = [[] for _ in problem.vehicles]
        self.evaluation = evaluate(problem, self.routes)
        self.rank = self.evaluation.rank(options)
        self.found_at = time.monotonic()

    def offer(self, routes: Routes, found_at: float | None = None) -> bool:
        """Keep the plan if it is better, and say whether it was."""
        problem, options = self._problem, self._options
        if options.use_all_vehicles:
            routes = with_every_vehicle(problem, routes, options.objective)
            if not all(routes):
                return False
        evaluation = evaluate(problem, routes)
        if options.measure.total == "round_trip":  # which is often the same both ways round
            turned = in_better_direction(problem, routes)
            if (other := evaluate(problem, turned)).rank(options) < evaluation.rank(options):
                routes, evaluation = turned, other
        rank = evaluation.rank(options)
        if rank >= self.rank:
            return False
        if rank[:3] < self.rank[:3]:
            self.found_at = found_at or time.monotonic()
        self.routes, self.evaluation, self.rank = routes, evaluation, rank
        return True

    @property
    def value(self) -> int:
        return self.evaluation.value(self._options.objective)

    @property
    def served(self) -> frozenset[int]:
        return frozenset(order for route in self.routes for order in orders_of(route))

    @property
    def serves_all(self) -> bool:
        return sum(len(orders_of(route)) for route in self.routes) == len(self._problem.orders)
