"""The search on a day with doors. It keeps them together unless splitting one serves more priority."""

import time
from collections.abc import Iterator
from dataclasses import replace

from ..options import Options
from ..prepare.doors import Bundling, bundle, by_call, by_door
from ..prepare.repair import with_doors_joined, with_further_trips, without_misfits
from ..problem import Problem, Routes, orders_of
from ..runtime.budget import Budget
from ..search import Search, needs_whole_day, topped_up


class DoorSearch:
    """A `search` over `bundling`, with plans going in and out as the problem's own orders."""

    def __init__(self, problem: Problem, options: Options, start: Routes, pinned: bool) -> None:
        self._problem, self._options, began = problem, options, time.monotonic()
        self._whole_day = needs_whole_day(problem, options)  # no part of the day may need another build
        self._pinned = frozenset(order for route in start for order in orders_of(route) if pinned)
        if pinned:
            start = with_doors_joined(problem, start, options.objective)
        self.bundling = self._around(start, leave_out_remainders=False) if pinned else by_door(problem)
        self.search = self._search(self.bundling, start, options)
        self.set_up_seconds = time.monotonic() - began  # each further search will take about as long

    @property
    def seeks_all(self) -> bool:
        """The search has every order to place: no rest of a split door was given up."""
        return sum(map(len, self.bundling.bundles)) == len(self._problem.orders)

    @property
    def serves_all(self) -> bool:
        return self.seeks_all and not self.search.best.score.lost

    @property
    def routes(self) -> list[list[int]]:
        return self.bundling.expand(self.search.routes)

    def offer(self, routes: Routes) -> None:
        self.search.offer(self._contracted(self.bundling, routes))

    def yield_to_priority(self, budget: Budget) -> Iterator[None]:
        """If orders stay out with doors kept whole, see whether fewer do with doors split."""
        if (
            len(self.bundling.bundles) == len(self._problem.orders)
            or budget.seconds_left < 5 * self.set_up_seconds
        ):
            return
        yield from self.search.admit(budget.share(1 / 3))
        if not self.search.best.score.lost:
            return
        # Least driving keeps a door's orders together wherever nothing forces them apart.
        objective = "closed-total" if self._options.measure.closed else "open-total"
        by_driving = replace(self._options, objective=objective, finish_by=None, slack=0)
        loose = self._search(self._singles(), self.routes, by_driving)
        yield from loose.admit(budget.share(1 / 2))
        if loose.best.score.lost >= self.search.best.score.lost:
            return
        routes = loose.routes
        whole = by_door(self._problem, [order for route in routes for order in orders_of(route)])
        if not self._pinned:
            mended = self._search(whole, routes, by_driving)
            yield from mended.admit(budget)
            if not mended.best.score.lost:
                routes = whole.expand(mended.routes)
        self.bundling = self._around(routes, leave_out_remainders=True)
        self.search = self._search(self.bundling, routes, self._options)

    def topped_up(self, routes: Routes) -> list[list[int]]:
        """The plan with more orders inserted, singly, until none of the rest fits anywhere."""
        joined = with_doors_joined(self._problem, routes, self._options.objective)
        singles = self._singles()
        start = self._contracted(singles, joined)
        filled = topped_up(singles.problem, self._options, start, whole_day=self._whole_day)
        return with_further_trips(self._problem, filled, self._options.objective)

    def _singles(self) -> Bundling:
        return bundle(self._problem, [[order] for order in range(len(self._problem.orders))])

    def _around(self, routes: Routes, *, leave_out_remainders: bool) -> Bundling:
        """Bundle this plan's calls, and the orders it lacks by door."""
        orders = self._problem.orders
        served = {order for route in routes for order in orders_of(route)}
        visited = {orders[order].door for order in served if leave_out_remainders} - {None}
        rest = [i for i, order in enumerate(orders) if i not in served and order.door not in visited]
        return bundle(
            self._problem, by_call(self._problem, routes).bundles + by_door(self._problem, rest).bundles
        )

    def _search(self, bundling: Bundling, start: Routes, options: Options) -> Search:
        pinned = [
            index for index, orders in enumerate(bundling.bundles) if not self._pinned.isdisjoint(orders)
        ]
        return Search(
            bundling.problem, options, self._contracted(bundling, start), pinned, whole_day=self._whole_day
        )

    def _contracted(self, bundling: Bundling, routes: Routes) -> list[list[int]]:
        return without_misfits(bundling.problem, bundling.contract(routes), self._options.objective)
