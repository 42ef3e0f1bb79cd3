"""On which day each order with a `due_date` delays the finish least.

Each day is planned roughly without those orders. They are then put in one by one, so that each sees where
the others went.
"""

import datetime as dt
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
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
    delay: float
    vehicle: int
    route: list[int]
    day: Timetable


def best_days(days: Sequence[DayModel], keys: Collection[str], options: Options) -> dict[str, dt.date]:
    """`days` begin with today, and each has those of the orders that may go on it.

    Of equal days the first is taken. An order that fits on none is not in the result.
    """
    outlooks, rows = [_Outlook(model, keys, options) for model in days], days[0].rows
    reach = outlooks[0].reach
    chosen = {}
    # The far ones first: they decide where the vans go, and the near ones lie on many ways.
    for key in sorted(
        keys, key=lambda key: (rows[key]["due_date"], -rows[key]["priority"], -reach(key), key)
    ):
        if offers := [(offer, each) for each in outlooks if (offer := each.offer(key))]:
            offer, outlook = min(offers, key=lambda pair: pair[0].delay)
            outlook.routes[offer.vehicle], outlook.days[offer.vehicle] = offer.route, offer.day
            chosen[key] = outlook.model.day.date
    return chosen


class _Outlook:
    def __init__(self, model: DayModel, flexible: Collection[str], options: Options) -> None:
        self.model, self._problem = model, model.problem
        firm = [index for index, key in enumerate(model.order_ids) if key not in flexible]
        iterations = min(_ITERATIONS_AN_ORDER * (1 + len(firm)), _MOST_ITERATIONS)
        rough = replace(options, objective="completion", method="search", iterations=iterations, threads=1)
        self.routes = [
            [RELOAD if order == RELOAD else firm[order] for order in route]
            for route in run_solver(self._problem.only(firm), rough).routes
        ]
        self.days = [timetable(self._problem, *each) for each in enumerate(self.routes)]
        self._places = self._problem.column("place")

    def reach(self, key: str) -> int:
        if key not in self.model.index:
            return 0
        return self._problem.travel.item(self._problem.vehicles[0].start, self.model.order(key).place)

    def offer(self, key: str) -> _Offer | None:
        if (order := self.model.index.get(key)) is None:
            return None
        finish, offers = max(day.end for day in self.days), []
        for vehicle, route in islice(self._with(order, finish), _PLACES_TRIED):
            if day := timetable_if_valid(self._problem, vehicle, route):
                # The real plan will share out among all vehicles what one of them gains here.
                delay = max(0, day.end - finish) + day.work - self.days[vehicle].work
                offers.append(_Offer(delay / len(self.days), vehicle, route, day))
            if len(offers) == _PLACES_COMPARED:
                break
        return min(offers, key=lambda offer: offer.delay, default=None)

    def _with(self, order: int, finish: int) -> Iterator[tuple[int, list[int]]]:
        """Routes with the order added, by a quick guess at their delay. Every vehicle has its turn early."""
        problem, place, ranked = self._problem, self._places[order], []
        for vehicle in np.flatnonzero(problem.allowed[order]).tolist():
            van, route = problem.vehicles[vehicle], self.routes[vehicle]
            travel, stops = problem.travel_of(van), np.array(route, np.intp)
            path = np.append(van.start, np.where(stops == RELOAD, van.loads_at, self._places[stops]))
            detours = travel[path, place].astype(np.int64)
            detours[:-1] += travel[place, path[1:]].astype(np.int64) - travel[path[:-1], path[1:]]
            over = max(self.days[vehicle].end, van.shift_start) - finish
            for rank, cut in enumerate(np.argsort(detours, kind="stable").tolist()):
                ranked.append((rank > 1, detours[cut] + max(0, over + detours[cut]), vehicle, cut, [order]))
            if route and route.count(RELOAD) + 1 < van.max_trips:
                further = travel.item(path[-1], van.loads_at) + van.reload + travel.item(van.loads_at, place)
                ranked.append((False, further + max(0, over + further), vehicle, len(route), [RELOAD, order]))
        for *_, vehicle, cut, calls in sorted(ranked):
            yield vehicle, [*self.routes[vehicle][:cut], *calls, *self.routes[vehicle][cut:]]
