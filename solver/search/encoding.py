"""Turn a Problem into the kernel's arrays, and plans to and from its linked lists."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..options import CLOSED, Objective, Options
from ..problem import NO_ROAD, OPEN, RELOAD, Problem, Routes
from . import day_encoding
from .kernel import layout
from .kernel.layout import NONE, KernelProblem, State
from .kernel.matrices import find_neighbours
from .matrices import Matrices
from .trip_slots import TripSlots

NEIGHBOURS = 96
Successors = NDArray[np.int32]
"""A plan, as the node that follows each order and each route's head."""


class Encoding:
    """The kernel's view of a problem that has at least one order and no doors.

    It has room for the trips of `start`. With `whole_day` it is for that build of the kernel in any case.
    """

    def __init__(
        self,
        problem: Problem,
        options: Options,
        pinned: Collection[int] = (),
        *,
        start: Routes = (),
        whole_day: bool = False,
    ) -> None:
        self.problem, objective, count, fleet = (
            problem,
            options.objective,
            len(problem.orders),
            len(problem.vehicles),
        )
        whole_day = whole_day or day_encoding.needs_whole_day(problem, options)
        self.slots, matrices = TripSlots(problem, start), Matrices(problem)
        self.kinds = _kinds(problem)
        opening = max(problem.column("window_start").max(), problem.fleet_column("shift_start").max())
        self.horizon = int(opening + problem.column("service").sum() + (count + 1) * matrices.longest + 1)
        self.horizon += day_encoding.longest_delay(problem, matrices.longest) if whole_day else 0
        self._routes = _empty_routes(problem, self.slots, matrices)
        if matrices.roads_missing:
            self.horizon = min(self.horizon, NO_ROAD // 2)
            matrices.let_missing_roads_take(2 * self.horizon)
            if not whole_day:
                self._make_missing_roads_late(objective)
        self._nodes, self._times = _empty_nodes(problem, self.slots, matrices, objective in CLOSED)
        out_of, into, longest = matrices.out_of, matrices.transposed(), matrices.longest

        near = np.zeros((count, max(1, min(count - 1, NEIGHBOURS))), dtype=np.uint32)
        find_neighbours(out_of, into, self._nodes, self._times, near, np.empty(near.shape))
        self.places = matrices.index_of(problem.column("place"))
        self.spacing = _spacing(out_of, self.places, near, longest)
        demand = problem.demand if problem.units else np.zeros((count, 1), dtype=np.int64)
        handled = np.maximum(demand, problem.pickup) if problem.units else demand
        unit_weight = 1 / np.maximum(handled.mean(axis=0), 1 / count)
        self.bulk = handled @ unit_weight
        starts = np.unique(self._nodes["place"][count : count + len(self.slots)])
        self.remoteness = out_of[starts][:, self.places].min(axis=0)
        shortest_legs = np.minimum(self.remoteness, into[self.places, self.places[near[:, 0]]])
        reloading = (
            (self.slots.full_trips - 1).clip(min=0).sum() * 2 * self.remoteness.clip(max=longest).mean()
        )
        workload = (shortest_legs.sum() + problem.column("service").sum() + reloading) / fleet
        self.first_target = max(problem.floor, self.remoteness.clip(max=longest).max(), workload)
        # Greed places first the orders that matter most and have the fewest places to go.
        choices = problem.allowed.sum(axis=1) * np.where(problem.column("window_end") < OPEN, 1, 4)
        self.urgency = np.argsort(np.lexsort((-self.remoteness, choices, -problem.column("priority"))))
        # When not everything fits, the orders that use least load, or least time, for their priority.
        effort = problem.column("service") + shortest_legs + self.remoteness * fleet / count
        self.thrift = [cost / problem.column("priority") for cost in (self.bulk, effort)]
        allowed = self.slots.allowed()
        day = (
            day_encoding.day_rules(problem, objective, self.slots, matrices, self.spacing)
            if whole_day
            else None
        )
        self.model = KernelProblem(
            out_of=out_of,
            into=into,
            near=near,
            demand=demand,
            unit_weight=unit_weight,
            priority=problem.column("priority"),
            customers=problem.column("customers"),
            allowed=allowed,
            pinned=np.isin(np.arange(count), list(pinned)),
            sort_keys=self._sort_keys(),
            orders=count,
            routes=len(self.slots),
            floor=int(problem.floor),
            rules=(True,) if whole_day or matrices.roads_missing or has_rules(problem) else (),
            timed=matrices.roads_missing
            or _has_deadlines_or_windows(problem)
            or day_encoding.needs_a_clock(problem),
            restricted=not allowed.all(),
            by_completion=options.by_last_vehicle,
            by_waiting=False,
            day=cast(Any, day),
        )

    def empty_state(self, seed: int) -> State:
        count, fleet, units = self.model.orders, self.model.routes, self.model.demand.shape[1]
        tally = layout.records(layout.Tally, 1)[0]
        tally["random"], tally["absent"], tally["best_lost"] = seed, count, np.iinfo(np.int64).max
        tally["lost"] = tally["old_lost"] = self.model.priority.sum()
        return State(
            orders=np.arange(count, dtype=np.uint32),
            fleet=np.arange(fleet, dtype=np.uint32),
            nodes=self._nodes.copy(),
            times=self._times.copy(),
            routes=self._routes.copy(),
            spare=self.slots.room().clip(min=0) if self.problem.units else np.zeros((fleet, 1), np.int64),
            loaded=np.zeros((count + fleet, units), dtype=np.int64),
            journal=layout.records(layout.Edit, 6 * count),  # two long moves, then ruin and recreate
            touched=np.zeros(fleet, dtype=np.uint32),
            pending=np.zeros(count, dtype=np.uint32),
            absent=np.arange(count, dtype=np.uint32),
            best_next=self.encode([]),
            tally=tally,
            weights=layout.records(layout.Weights, 1)[0],
            day=cast(Any, self.model.day and day_encoding.empty_day_state(self.model.day)),
        )

    def encode(self, routes: Routes) -> Successors:
        count, fleet = self.model.orders, self.model.routes
        successor = np.full(count + fleet, NONE, dtype=np.int32)
        for slot, trip in enumerate(self.slots.spread(routes)):
            successor[[count + slot, *trip]] = [*trip, count + fleet + slot]
        return successor

    def decode(self, successor: Successors, vehicles: Iterable[int] | None = None) -> list[list[int]]:
        """The routes of these vehicles, or of all."""
        count, following, slots = self.model.orders, successor.tolist(), self.slots
        routes: list[list[int]] = []
        for vehicle in range(len(slots.leads)) if vehicles is None else vehicles:
            head, trips = count + slots.leads[vehicle], []
            for node in following[head : head + slots.counts[vehicle]]:
                trips.append([])
                while node < count:
                    trips[-1].append(node)
                    node = following[node]
            routes.append(slots.joined(vehicle, trips))
        return routes

    def mean_stops(self, successor: Successors) -> float:
        """Orders for each route in use."""
        count = self.model.orders
        return count / max(1, int(np.count_nonzero(successor[count:] < count)))

    def pinned_only(self, successor: Successors) -> Successors:
        pinned, routes = self.model.pinned, self.decode(successor)
        return self.encode([[stop for stop in route if stop == RELOAD or pinned[stop]] for route in routes])

    def _make_missing_roads_late(self, objective: Objective) -> None:
        """A missing road takes longer than any valid plan, so the rule on deadlines covers it."""
        routes = self._routes
        routes["shift_end"] = np.minimum(routes["shift_end"], self.horizon)
        goes_home = (routes["return_by"] < OPEN) | (objective == "closed-total")
        routes["return_by"][goes_home] = np.minimum(routes["return_by"][goes_home], self.horizon)

    def _sort_keys(self) -> NDArray[np.float64]:
        """Orders of insertion, smallest key first. One that stands twice is drawn twice as often."""
        count = len(self.problem.orders)
        shuffled, priority = np.zeros(count), self.problem.column("priority")
        keys = [shuffled] * 4 + [-self.bulk] * 4 + [-self.remoteness] * 2 + [self.remoteness]
        opens, closes = self._times["opens"][:count], self._times["closes"][:count]
        if closes.min() < OPEN:
            keys += [closes - opens, opens, -closes]
        if np.ptp(priority) or (self.problem.demand.sum(axis=0) > self.problem.capacity.sum(axis=0)).any():
            keys += [-priority, self.bulk / priority]
        return np.array(keys, dtype=np.float64)


def has_rules(problem: Problem) -> bool:
    """Whether the day needs more than one capacity and a matrix, missing roads aside."""
    return problem.units > 1 or _has_deadlines_or_windows(problem) or not problem.allowed.all()


def has_windows(problem: Problem) -> bool:
    first_start = min(vehicle.shift_start for vehicle in problem.vehicles)
    return any(order.window_end < OPEN or order.window_start > first_start for order in problem.orders)


def _has_deadlines_or_windows(problem: Problem) -> bool:
    return any(min(van.shift_end, van.return_by) < OPEN for van in problem.vehicles) or has_windows(problem)


def _kinds(problem: Problem) -> list[int]:
    """A number for each vehicle. Those that share one can drive each other's routes."""
    asked_for = {order.assigned_to for order in problem.orders}
    numbers: dict[Any, int] = {}
    return [
        numbers.setdefault(replace(van, names=van.names & asked_for), len(numbers))
        for van in problem.vehicles
    ]


def _empty_nodes(
    problem: Problem, slots: TripSlots, matrices: Matrices, closed: bool
) -> tuple[NDArray[Any], NDArray[Any]]:
    count, fleet = len(problem.orders), len(slots)
    nodes, times = (
        layout.records(layout.NodeRecord, count + 2 * fleet),
        layout.records(layout.Times, count + 2 * fleet),
    )
    heads = np.arange(count, count + fleet)
    starts, ends = (problem.fleet_column(name)[slots.vehicle_of] for name in ("loads_at", "base"))
    starts[slots.leads] = problem.fleet_column("start")
    nodes["place"] = matrices.index_of(np.concatenate([problem.column("place"), starts, ends]))
    if not closed:
        nodes["place"][heads + fleet] = matrices.open_end
    nodes["route"] = np.concatenate([np.full(count, NONE), np.arange(fleet), np.arange(fleet)])
    nodes["slot"][:count], nodes["service"][:count] = np.arange(count), problem.column("service")
    nodes["next"][heads], nodes["prev"][heads + fleet] = heads + fleet, heads
    times["opens"][:count], times["closes"][:count] = (
        problem.column("window_start"),
        problem.column("closes"),
    )
    times["leaves"][heads] = problem.fleet_column("shift_start")[slots.vehicle_of]
    return nodes, times


def _empty_routes(problem: Problem, slots: TripSlots, matrices: Matrices) -> NDArray[Any]:
    routes = layout.records(layout.RouteRecord, len(problem.vehicles))
    for name in ("shift_start", "shift_end", "return_by"):
        routes[name] = problem.fleet_column(name)
    routes["busy"], routes["home"] = routes["shift_start"], matrices.index_of(problem.fleet_column("base"))
    routes["load_factor"] = routes["time_factor"] = 1.0
    return routes[slots.vehicle_of]


def _spacing(
    out_of: NDArray[np.int32], places: NDArray[np.intp], near: NDArray[np.uint32], longest: int
) -> float:
    """The mean drive to a fifth neighbour: the scale of the differences between plans."""
    drives = np.minimum(out_of[places, places[near[:, min(4, near.shape[1] - 1)]]], longest)
    return max(float(drives.mean()), 1.0)
