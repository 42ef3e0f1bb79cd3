"""Closing in on the completion time from both sides, by the far routes that waste least."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ....runtime.budget import Budget
from ....search import Search
from ...common.job import OBJECTIVE, WORK_PER_ITERATION, rank_of
from ...common.network import Tour
from ...common.subproblem import Subproblem
from ..column_generation import generate
from ..master import Master
from ..ng_sets import NgSets
from ..pricing import Pricer
from .waste import BeyondWaste, WasteProblem, far_orders

_PRECISION = 0.003  # of the deadline
_ATTEMPT_SHARE = 0.5
_ROUNDS = 3  # of forbidding cycles
_REMEMBERED = 3  # orders, at first
_FIRST_PRICE = 0.3  # of a far order, in vehicle loads
_LIKELY_CREDIT = 0.75
_IDLE_STOPS = 2
_ITERATIONS_PER_ORDER = 200


class FarRoutes:
    """A deadline is refuted if they waste too much. If not, the search builds a plan around them.

    It seldom finds them alone, as it cannot give a far order a vehicle of its own without emptying one.
    """

    def __init__(self, subproblem: Subproblem) -> None:
        self._subproblem, self._day = subproblem, subproblem.problem
        self._unrefuted = subproblem.value

    def close_in(self) -> None:
        with suppress(BeyondWaste):
            self._bisect(lambda: min(self._unrefuted, self._subproblem.value), self._refute)
            self._bisect(lambda: self._subproblem.value, self._plan_by)

    def _bisect(self, ceiling: Callable[[], int], attempt: Callable[[int], None]) -> None:
        """An attempt that succeeds lowers the ceiling."""
        floor = 0
        while (top := ceiling()) - (floor := max(floor, self._subproblem.bound)) > _PRECISION * top:
            deadline = (floor + top - 1) // 2
            with self._subproblem.job.share(_ATTEMPT_SHARE):
                attempt(deadline)
            if ceiling() > deadline:
                floor = deadline + 1

    def _refute(self, deadline: int) -> None:
        before, self._unrefuted = self._unrefuted, deadline  # also if time runs out
        if self.least_wasteful(WasteProblem(self._day, far_orders(self._day, deadline), deadline)) is None:
            self._unrefuted = before
            self._subproblem.raise_bound(deadline + 1)

    def _plan_by(self, deadline: int) -> None:
        waste = WasteProblem(self._day, far_orders(self._day, deadline), deadline, _LIKELY_CREDIT)
        if fixed := self._rounded(waste, self.least_wasteful(waste) or [], deadline):
            _complete(self._subproblem, fixed, deadline)

    def least_wasteful(self, waste: WasteProblem) -> list[Tour] | None:
        """The routes of the best fractional plan, the most used first. None if they waste too much."""
        neighbours = NgSets(waste.network.step, _REMEMBERED)
        pricer, tours, used = Pricer(waste, neighbours, self._subproblem), [], []
        centre = np.where(np.arange(waste.size) < waste.far, _FIRST_PRICE, 0)
        for _ in range(_ROUNDS):
            master = Master(waste, self._subproblem.job.solvers, waste.rows, tours)
            relaxation = generate(master, pricer, centre, converge=True)
            if relaxation.refuted:
                return None
            if relaxation.solution is None:
                break
            used, centre = master.used(relaxation.solution), relaxation.centre
            if not neighbours.forbid_cycles(stops for (_, stops), _ in used):
                break
            tours = [tour for tour in master.tours if neighbours.allow(tour[1])]
        return [tour for tour, _ in sorted(used, key=lambda pair: -pair[1])]

    def _rounded(self, waste: WasteProblem, tours: list[Tour], deadline: int) -> dict[int, list[int]]:
        """By vehicle, the tours that are valid, share no far order, and have no time for another stop."""
        day, options = self._day, replace(self._subproblem.options, serve_all=False, use_all_vehicles=False)
        far, taken, fixed = set(waste.orders[: waste.far].tolist()), set[int](), {}
        idle = _IDLE_STOPS * np.median(day.column("service"))
        for kind, stops in tours:
            orders = dict.fromkeys(waste.orders[list(stops)].tolist())
            route = [order for order in orders if order not in taken]
            free = [vehicle for vehicle in waste.kinds[kind].vehicles if vehicle not in fixed]
            if not free or taken & far & orders.keys():
                continue
            van = day.vehicles[free[0]]
            rank = rank_of(replace(day.only(route), vehicles=[van], floor=0), options, [range(len(route))])
            if rank and rank[OBJECTIVE] + idle >= min(deadline, van.shift_end):
                fixed[free[0]] = route
                taken.update(route)
        return fixed


def _complete(subproblem: Subproblem, fixed: dict[int, list[int]], deadline: int) -> None:
    """Search for the other vehicles' routes, until they too are done by the deadline."""
    day = subproblem.problem
    orders = np.delete(np.arange(len(day.orders)), [order for route in fixed.values() for order in route])
    free = [vehicle for vehicle in range(len(day.vehicles)) if vehicle not in fixed]
    if not (free and len(orders)):
        return
    rest = replace(day.only(orders.tolist()), vehicles=[day.vehicles[vehicle] for vehicle in free])
    if rest.fullness().max() > 1:
        return
    search = Search(rest, replace(subproblem.options, threads=1), [[] for _ in free])
    budget, counted = Budget(iterations=_ITERATIONS_PER_ORDER * len(orders)), 0
    try:
        for _ in search.improve(budget):
            subproblem.spend(WORK_PER_ITERATION * (budget.spent - counted))
            counted = budget.spent
            if not search.best.score.lost and search.best.score.value <= deadline:
                break
    finally:
        routes = fixed | {k: orders[route].tolist() for k, route in zip(free, search.routes, strict=True)}
        subproblem.take([routes[vehicle] for vehicle in range(len(day.vehicles))])
