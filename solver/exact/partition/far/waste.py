"""Which orders are far, and the routes that visit them, each costed by the room that it leaves unused.

No vehicle wastes less than nothing, so in any plan these routes waste at most what the fleet has to spare.
"""

import math
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ....bounds.paths import earliest_starts, release_times, shortest_entries, shortest_table
from ....problem import NO_ROAD, OPEN, Problem, Routes, orders_of
from ...common.network import Flags, Ints, Kind
from ...common.subproblem import Goal
from ..decision_problem import LARGEST_LIMIT, PRECISION, DecisionProblem, shortest_arcs
from ..kernel.graph import Graph, Prices
from ..master import Entries

_MOST_FAR, _MOST_FAR_SHARE = 40, 0.25  # of the orders
_MOST_ENTRY = 0.5  # of an order's service: the most that the drive into it counts for
_WITH_DETOURS = 1.12  # times the time to fill up. Orders that are far only by this measure are slow to price
_FEW = 16  # so they are added only up to this many in all
_FULL = 0.95
_MOST_ON_THE_WAY = 150  # stops
_MOST_CREDIT = 1000  # vehicle loads, for a whole day's time
_INSTANT = Fraction(1, LARGEST_LIMIT * _MOST_CREDIT * 2)  # makes any load's rate too high


class FarOrders(NamedTuple):
    unit: int  # of load: the scarcest
    orders: Ints


def usable_room(problem: Problem, deadline: int) -> Ints:
    """The capacities, with none for a vehicle that can serve no order by the deadline."""
    done = earliest_starts(problem) + problem.column("service")[:, None]
    in_time = done <= np.minimum(problem.fleet_column("shift_end"), deadline)
    return problem.capacity * np.any(in_time & problem.allowed, axis=0, keepdims=True).T


def far_orders(problem: Problem, deadline: int) -> FarOrders:
    """On the way to one of these, even the heaviest orders could not fill a vehicle by the deadline."""
    room, service = usable_room(problem, deadline), problem.column("service")
    unit = int((problem.demand.sum(axis=0, dtype=float) / room.sum(axis=0, dtype=float).clip(min=1)).argmax())
    loads, entry = problem.demand[:, unit].astype(np.float64), (_MOST_ENTRY * service).astype(np.int64)
    shortest_entries(problem.travel, problem.column("place"), entry)
    effort = service + entry
    best_first = np.argsort(effort / loads.clip(min=1e-9), kind="stable")
    filling = np.interp(room[:, unit].max(), loads[best_first].cumsum(), effort[best_first].cumsum())
    time_left = deadline - release_times(problem)
    count = max(np.sum(time_left < filling), min(np.sum(time_left < _WITH_DETOURS * filling), _FEW))
    return FarOrders(unit, np.argsort(time_left, kind="stable")[:count])


def far_orders_decide(problem: Problem, routes: Routes, completion: int) -> bool:
    """A few orders are far, and this plan's other vehicles are full."""
    if not problem.units:
        return False
    unit, far = far_orders(problem, completion)
    if not 0 < len(far) <= min(_MOST_FAR, _MOST_FAR_SHARE * len(problem.orders)):
        return False
    near = [vehicle for vehicle, route in enumerate(routes) if not np.isin(route, far).any()]
    carried = problem.demand[[order for vehicle in near for order in orders_of(routes[vehicle])], unit]
    return bool(
        carried.sum(dtype=float) > _FULL * usable_room(problem, completion)[near, unit].sum(dtype=float)
    )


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
        super().__init__(_through_a_far_order(_among(day, self.orders), self.far, is_early), goal)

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


def _among(problem: Problem, chosen: Ints) -> Problem:
    """These orders alone. Skipping a stop can lengthen a road, so drives are shortest paths."""
    orders, vehicles = [problem.orders[index] for index in chosen], problem.vehicles
    if len(np.unique(chosen)) == len(problem.orders):
        return replace(problem, orders=orders)
    depots = np.concatenate([problem.fleet_column("start"), problem.fleet_column("base")])
    places, kept = (
        np.union1d(problem.column("place"), depots),
        np.union1d(problem.column("place")[chosen], depots),
    )
    shortest = shortest_table(problem.travel, kept, places)[:, np.searchsorted(places, kept)]
    travel = np.where(shortest == OPEN, NO_ROAD, np.minimum(shortest, NO_ROAD - 1)).astype(np.int32)
    new = {place: index for index, place in enumerate(kept.tolist())}
    orders = [replace(order, place=new[order.place]) for order in orders]
    vehicles = [replace(van, start=new[van.start], home=new[van.base]) for van in vehicles]
    return Problem(travel, orders, vehicles, problem.floor)
