"""On which day each order with a `due_date` delays the finish least.

Each day is planned roughly without those orders. They are then put in one by one, so that each sees where
the others went.
"""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np

from ...solver import Options
from ...solver.evaluate import timetable_if_valid
from ...solver.problem import RELOAD
from ...solver.timing import Timetable, timetable
from .model import DayModel
from .solving import run_solver

_ITERATIONS_AN_ORDER, _MOST_ITERATIONS = 100, 100_000
_PLACES_TRIED, _PLACES_COMPARED = 100, 8


class _Offer(NamedTuple):
    """A day's rough plan with one more order."""

    late: int
    delay: float
    routes: list[list[int]]
    days: list[Timetable]


def best_days(days: Sequence[DayModel], orders: Collection[str], options: Options) -> dict[str, dt.date]:
    """`days` begin with today, and each has those of the orders that may go on it.

    Of equal days the first is taken. An order that fits on none is not in the result.
    """
    today, outlooks, chosen = days[0], [_Outlook(model, orders, options) for model in days], {}

    def urgency(order_id: str) -> tuple[dt.date, int, int, str]:
        """The far ones first: they decide where the vans go, and the near ones lie on many ways."""
        row = today.rows[key := today.keys_of(order_id)[0]]
        away = today.problem.travel.item(today.problem.vehicles[0].start, today.place(key))
        return row["due_date"], -row["priority"], -away, order_id

    for order_id in sorted(orders, key=urgency):
        if offers := [(offer, each) for each in outlooks if (offer := each.offer(order_id))]:
            offer, outlook = min(offers, key=lambda pair: pair[0][:2])
            outlook.plan = offer._replace(late=0, delay=0)
            chosen[order_id] = outlook.model.day.date
    return chosen


class _Outlook:
    def __init__(self, model: DayModel, flexible: Collection[str], options: Options) -> None:
        self.model, self._problem, self._places = model, model.problem, model.problem.column("place")
        firm = [n for n, key in enumerate(model.order_ids) if model.rows[key]["order_id"] not in flexible]
        iterations = min(_ITERATIONS_AN_ORDER * (1 + len(firm)), _MOST_ITERATIONS)
        rough = Options(method="search", iterations=iterations, threads=1, seed=options.seed)
        routes = [
            [RELOAD if order == RELOAD else firm[order] for order in route]
            for route in run_solver(self._problem.only(firm), rough).routes
        ]
        self.plan = _Offer(0, 0, routes, [timetable(self._problem, *each) for each in enumerate(routes)])

    def offer(self, order_id: str) -> _Offer | None:
        plan = self.plan
        for key in self.model.keys_of(order_id):
            if key not in self.model.index:
                return None
            offers = islice(self._valid(plan, self.model.index[key]), _PLACES_COMPARED)
            if not (plan := min(offers, key=lambda offer: offer[:2], default=None)):
                return None
        return plan

    def _valid(self, plan: _Offer, order: int) -> Iterator[_Offer]:
        finish = max(day.end for day in plan.days)
        for vehicle, route in islice(self._guesses(plan, order, finish), _PLACES_TRIED):
            if day := timetable_if_valid(self._problem, vehicle, route):
                routes, days, before = [*plan.routes], [*plan.days], plan.days[vehicle]
                routes[vehicle], days[vehicle] = route, day
                # The real plan will share out among all vehicles what one of them gains here.
                delay = (max(0, day.end - finish) + day.work - before.work) / len(days)
                yield _Offer(plan.late + day.late - before.late, plan.delay + delay, routes, days)

    def _guesses(self, plan: _Offer, order: int, finish: int) -> Iterator[tuple[int, list[int]]]:
        """Routes with the order added, by a quick guess at their delay. Every vehicle has its turn early."""
        problem, place, ranked = self._problem, self._places[order], []
        calls = [order] * (2 if problem.orders[order].collection else 1)
        for vehicle in np.flatnonzero(problem.allowed[order]).tolist():
            van, route = problem.vehicles[vehicle], plan.routes[vehicle]
            travel, stops = problem.travel_of(van), np.array(route, np.intp)
            path = np.append(van.start, np.where(stops == RELOAD, van.loads_at, self._places[stops]))
            detours = travel[path, place].astype(np.int64)
            detours[:-1] += travel[place, path[1:]].astype(np.int64) - travel[path[:-1], path[1:]]
            over = max(plan.days[vehicle].end, van.shift_start) - finish
            for rank, cut in enumerate(np.argsort(detours, kind="stable")[:_PLACES_TRIED].tolist()):
                ranked.append((rank > 1, detours[cut] + max(0, over + detours[cut]), vehicle, cut, calls))
            if route and route.count(RELOAD) + 1 < van.max_trips:
                further = travel.item(path[-1], van.loads_at) + van.reload + travel.item(van.loads_at, place)
                ranked.append(
                    (False, further + max(0, over + further), vehicle, len(route), [RELOAD, *calls])
                )
        for *_, vehicle, cut, added in sorted(ranked):
            yield vehicle, [*plan.routes[vehicle][:cut], *added, *plan.routes[vehicle][cut:]]
