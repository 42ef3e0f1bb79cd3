"""Turn a Problem into the kernel's arrays, and plans to and from its linked lists."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..objectives import Total
from ..options import Options
from ..problem import NO_ROAD, OPEN, RELOAD, Problem, Routes
from . import rules
from .kernel import layout
from .kernel.layout import NONE, TOTALS, KernelProblem, State, flagged, records
from .kernel.matrices import find_neighbours
from .matrices import Matrices
from .trip_slots import TripSlots

NEIGHBOURS = 96
Successors = NDArray[np.int32]
"""A plan, as the node that follows each order and each route's head."""

# The kernel's names for a timetable's totals, where they differ. Its flags say whether the way home counts.
_KERNEL_TOTALS = {"end": "finish", "back": "finish", "round_trip": "driving"}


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
        self.problem, self._options, self.by_completion = problem, options, options.measure.is_moment
        count, fleet, closed = len(problem.orders), len(problem.vehicles), options.measure.closed
        self.slots, matrices = TripSlots(problem, start), Matrices(problem)
        self.kinds, self.customers = _kinds(problem), problem.column("customers").sum()
        self.horizon = rules.horizon(problem, matrices.longest)
        if matrices.roads_missing:
            self.horizon = min(self.horizon, NO_ROAD // 2)
            matrices.let_missing_roads_take(2 * self.horizon)
        vans = rules.vehicle_rules(problem, self.slots, matrices, closed)
        self._nodes, self._times = rules.empty_nodes(problem, self.slots, matrices, vans)
        out_of, into, longest = matrices.out_of, matrices.transposed(), matrices.longest

        near = np.zeros((count, max(1, min(count - 1, NEIGHBOURS))), dtype=np.uint32)
        find_neighbours(out_of, into, self._nodes, self._times, near, np.empty(near.shape))
        self.places = matrices.index_of(problem.column("place"))
        self.spacing = _spacing(out_of, self.places, near, longest)
        demand, pickup = (
            (problem.demand, problem.pickup) if problem.units else np.zeros((2, count, 1), np.int64)
        )
        handled = np.maximum(demand, pickup)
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

        allowed, distance = self.slots.allowed(), matrices.distances()
        terms, windows = rules.order_rules(problem)
        periods, period_at, period_shift = rules.traffic(problem)
        model = KernelProblem(
            orders=count,
            routes=len(self.slots),
            terms=terms,
            vans=vans,
            out_of=out_of,
            into=into,
            missing=matrices.missing,
            distance=distance,
            near=near,
            demand=demand,
            pickup=pickup,
            unit_weight=unit_weight,
            priority=problem.column("priority"),
            allowed=allowed,
            pinned=np.isin(np.arange(count), list(pinned)),
            sort_keys=self._sort_keys(),
            windows=windows,
            periods=periods,
            period_at=period_at,
            period_shift=period_shift,
            warp_per_order=math.ceil(2 * self.spacing + terms["service"].mean()),
            warp_per_distance=rules.time_per_distance(out_of, distance),
            doubt=math.ceil(2 * self.spacing) if rules.ESTIMATED.intersection(problem.day_rules) else 0,
            used_share=float(np.clip(np.ceil(self.slots.full_trips), 1, self.slots.counts).sum() / len(vans)),
            ranked_by=_columns(options.measure.total, "driving" if self.by_completion else "end"),
            floor=int(problem.floor),
            closed=closed,
        )
        flags = rules.flags(problem)
        self.model = flagged(
            model,
            **flags | {"timed": flags["timed"] or matrices.roads_missing},
            restricted=not allowed.all(),
            whole_day=whole_day or rules.needs_whole_day(problem, options),
            has_trips=len(self.slots) > fleet,
            by_return=options.measure.total == "back",
        )

    def for_tie_break(self) -> KernelProblem:
        """The model itself, if it ranks plans that finish together as the tie-break does."""
        totals: list[Total] = [measure.total for measure in self._options.ranking]
        flags = {
            "by_waiting": "waiting" in totals,
            "by_balance": "work" in totals,
            "home_is_free": "back" in totals,
        }
        if not any(flags.values()):
            return self.model
        model = self.model._replace(ranked_by=_columns(*totals))
        return flagged(model, timed=flags["by_waiting"] or flags["by_balance"], **flags)

    def empty_state(self, seed: int) -> State:
        model, (count, units) = self.model, self.model.demand.shape
        fleet, leads = model.routes, self.slots.leads
        tally, routes, totals = (
            records(layout.Tally, 1)[0],
            records(layout.RouteRecord, fleet),
            records(layout.Totals, fleet),
        )
        tally["random"], tally["absent"] = seed, count
        tally["lost"] = tally["old_lost"] = model.priority.sum()
        routes["load_factor"] = routes["time_factor"] = 1.0
        routes["first"] = routes["last"] = model.vans["lead"]
        routes["busy"][leads], routes["rested_before"] = self.problem.fleet_column("shift_start"), NONE
        totals["work"][leads] = model.vans["worked"][leads]
        loaded, rise_before, rise_after = np.zeros((3, count + fleet, units), np.int64)
        return State(
            orders=np.arange(count, dtype=np.uint32),
            fleet=np.arange(fleet, dtype=np.uint32),
            nodes=self._nodes.copy(),
            times=self._times.copy(),
            sums=records(layout.Sums, count + 2 * fleet),
            routes=routes,
            totals=totals,
            columns=totals.view(np.int64).reshape(fleet, -1),
            old_totals=totals.copy(),
            trial=records(layout.Totals, 1)[0],
            spare=self.slots.room().clip(min=0) if self.problem.units else np.zeros((fleet, 1), np.int64),
            loaded=loaded,
            rise_before=rise_before,
            rise_after=rise_after,
            journal=records(layout.Edit, 6 * count),  # two long moves, then ruin and recreate
            touched=np.zeros(fleet, dtype=np.uint32),
            pending=np.zeros(count, dtype=np.uint32),
            absent=np.arange(count, dtype=np.uint32),
            best_score=np.array([np.iinfo(np.int64).max, 0, 0, 0]),
            best_next=self.encode([]),
            tally=tally,
            weights=records(layout.Weights, 1)[0],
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


def _columns(*totals: Total) -> NDArray[np.int64]:
    return np.array([TOTALS.index(_KERNEL_TOTALS.get(name, name)) for name in totals])


def _kinds(problem: Problem) -> list[int]:
    """A number for each vehicle. Those that share one can drive each other's routes."""
    asked_for = {order.assigned_to for order in problem.orders}
    numbers: dict[Any, int] = {}
    return [
        numbers.setdefault(replace(van, names=van.names & asked_for), len(numbers))
        for van in problem.vehicles
    ]


def _spacing(
    out_of: NDArray[np.int32], places: NDArray[np.intp], near: NDArray[np.uint32], longest: int
) -> float:
    """The mean drive to a fifth neighbour: the scale of the differences between plans."""
    drives = np.minimum(out_of[places, places[near[:, min(4, near.shape[1] - 1)]]], longest)
    return max(float(drives.mean()), 1.0)
