"""The routes that visit far orders, each costed by the room that it leaves unused.

No vehicle wastes less than nothing, so in any plan these routes waste at most what the fleet has to spare.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ....bounds.paths import release_times, shortest_table
from ....problem import NO_ROAD, OPEN, Problem
from ...common.network import Flags, Ints, Kind
from ...common.subproblem import Goal
from ..decision_problem import LARGEST_LIMIT, PRECISION, DecisionProblem, shortest_arcs
from ..hardest_orders import among
from ..kernel.graph import Graph, Prices
from ..master import Entries
from .orders import FarOrders, usable_room

_MOST_ON_THE_WAY = 150  # stops
_MOST_CREDIT = 1000  # vehicle loads, for a whole day's time
_INSTANT = Fraction(1, LARGEST_LIMIT * _MOST_CREDIT * 2)  # makes any load's rate too high


class BeyondWaste(Exception):
    """Too many orders take next to no time, or the loads are too large to sum."""


class WasteProblem(DecisionProblem):
    """Its stops are the far orders, and others: early ones before a route's first far order, or late ones.

    Only the orders with most load for their service are stops. For the others, a route is credited with
    load for all its idle time, at the best rate among them. With less than the whole `credit` the routes
    are likelier to be true ones, but nothing is proved.
    """

    def __init__(self, day: Problem, far: FarOrders, deadline: int, credit: float = 1) -> None:
        self._unit, self._deadline, self.far = far.unit, deadline, len(far.orders)
        loads, service = day.demand[:, far.unit], day.column("service")
        room = usable_room(day, deadline)[:, far.unit]
        slack = _slack_on_the_way(day, far.orders, deadline)
        is_late, orders = np.nonzero(slack >= 0)
        ranked = np.lexsort((-slack[is_late, orders], service[orders] / loads[orders].clip(min=1e-9)))
        kept, left_out = np.split(ranked, [_MOST_ON_THE_WAY])
        rates = (Fraction(loads.item(o), service.item(o) or _INSTANT) for o in orders[left_out])
        self._rate, self._largest = (
            Fraction(credit) * max(rates, default=0),
            int(day.capacity[:, far.unit].max(initial=1)),
        )
        if self._rate * deadline > _MOST_CREDIT * self._largest or self._largest > LARGEST_LIMIT:
            raise BeyondWaste
        self.orders: Ints = np.r_[far.orders, orders[kept]]
        """The day's order at each stop."""
        is_early = np.pad(is_late[kept] == 0, (self.far, 0))
        spare = sum(room.tolist()) - sum(loads.tolist())
        goal = Goal("waste", {"end": deadline, "waste": spare}, False, False, closed=True)
        super().__init__(_through_a_far_order(among(day, self.orders), self.far, is_early), goal)

    @property
    def rows(self) -> list[Entries]:
        """Each far order is served, and no other more than once."""
        singles = np.eye(self.size, dtype=np.bool_)
        return [Entries(row, 1 if stop < self.far else -math.inf, 1) for stop, row in enumerate(singles)]

    def likely_arcs(self, graph: Graph) -> Flags:
        """Also the long ones that lead straight on, and all that reach a far order."""
        arcs = super().likely_arcs(graph) | shortest_arcs(
            graph, graph.opens[:, None] + graph.step - graph.opens
        )
        arcs[:, : self.far] = graph.step[:, : self.far] <= graph.horizon
        return arcs

    def _scale(self, routes: int) -> tuple[int, float]:
        weight = max(1, PRECISION // self._largest)
        return weight, weight * self._largest

    def _graph(self, kind: Kind) -> Graph:
        """These routes cannot fill up, so pricing can do without the loads."""
        return super()._graph(kind).bucketed(0, 1)

    def _costs(self, kind: Kind) -> Prices:
        network, weight, nothing = self.network, self.weight, np.zeros(self.size, dtype=np.int64)
        van, rate = network.problem.vehicles[kind.vehicles[0]], math.ceil(self._rate * weight)
        hours = max(0, min(self._deadline, van.shift_end) - van.shift_start)
        own = rate * network.service - weight * network.problem.demand[:, self._unit]
        first = weight * van.capacity[self._unit] + rate * (kind.first_leg.clip(max=hours) - hours)
        return Prices(first + own, rate * network.drive.clip(max=hours) + own, *[nothing] * 4)


def _slack_on_the_way(day: Problem, far: Ints, deadline: int) -> Ints:
    """The most time left if each other order comes before a far one, and in a second row if after."""
    places, service = day.column("place"), day.column("service")
    done, own = release_times(day) + service, places[far]
    before = done + shortest_table(np.ascontiguousarray(day.travel.T), own, places) + service[far, None]
    after = done[far, None] + shortest_table(day.travel, own, places) + service
    slack = deadline - np.array([before, after]).min(axis=1, initial=OPEN)
    slack[:, far] = -1
    return slack


def _through_a_far_order(day: Problem, far: int, is_early: Flags) -> Problem:
    """Every stop gets a place of its own, and roads lead from early ones to late ones only by a far one."""
    size, starts = len(day.orders), np.unique(day.fleet_column("start"))
    places = np.r_[day.column("place"), starts]
    travel = np.pad(day.travel[np.ix_(places, places)], (0, 1), constant_values=NO_ROAD)
    early = np.r_[is_early, np.ones(len(starts), dtype=np.bool_), False]
    late = ~early & (np.arange(len(travel)) >= far)
    travel[np.ix_(early, late)] = travel[np.ix_(~early, early)] = NO_ROAD
    travel[~early, -1] = 0  # the last place is where every route ends
    orders = [replace(order, place=stop, door=None) for stop, order in enumerate(day.orders)]
    vehicles = [
        replace(van, start=size + int(starts.searchsorted(van.start)), home=len(places), return_by=OPEN)
        for van in day.vehicles
    ]
    return Problem(travel, orders, vehicles)
