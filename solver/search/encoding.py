"""Turn a Problem into the kernel's arrays, and plans to and from its linked lists."""

import math
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from ..objectives import MEASURES, Measure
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
"""A plan, as the node that follows each stop and each route's head."""

# The kernel's names for a timetable's totals, where they differ. Its flags say whether the way home counts.
_KERNEL_TOTALS = {"end": "finish", "back": "finish", "longest_wait": "finish", "round_trip": "driving"}
_TINY_DAY, _SHORT_DAY = 40, 6  # stops in all, and on one vehicle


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
        self.problem, self._options = problem, options
        self.by_finish = options.measure.largest or options.finish_by is not None
        self._stops = stops = rules.Stops(problem)
        orders, count, fleet = len(problem.orders), len(stops.all), len(problem.vehicles)
        self.slots, matrices = TripSlots(problem, start), Matrices(problem, stops.column("place"))
        self.kinds, self.customers = _kinds(problem), problem.column("customers").sum()
        self.order_of, self.horizon = stops.order_of, rules.horizon(problem, stops, matrices.longest)
        if matrices.roads_missing:
            self.horizon = min(self.horizon, NO_ROAD // 2)
            matrices.let_missing_roads_take(2 * self.horizon)
        vans = rules.vehicle_rules(problem, self.slots, matrices, options.measure.closed)
        self._nodes, self._times = rules.empty_nodes(problem, stops, self.slots, matrices, vans)
        out_of, into, longest = matrices.out_of, matrices.transposed(), matrices.longest

        near = np.zeros((count, max(1, min(count - 1, NEIGHBOURS))), dtype=np.uint32)
        find_neighbours(out_of, into, self._nodes, self._times, near, np.empty(near.shape))
        self.places = matrices.index_of(stops.column("place"))
        self.spacing = _spacing(out_of, self.places, near, longest)
        unit_weight = 1 / np.maximum(stops.handled.mean(axis=0), 1 / orders)
        self.bulk = stops.handled @ unit_weight
        self._size_up(out_of, into[self.places, self.places[near[:, 0]]], longest)

        is_priced = problem.priced and any(measure.total == "cost" for measure in options.ranking)
        is_measured = (vans["max_distance"] < OPEN).any() or (is_priced and vans["per_distance"].any())
        distance, toll = (
            matrices.lengths("distance", needed=is_measured),
            matrices.lengths("toll", needed=is_priced),
        )
        distance_rate, toll_rate = (
            rules.usual_ratio(lengths, out_of, longest) for lengths in (distance, toll)
        )
        vans["per_driving"] = vans["per_distance"] * distance_rate + vans["per_toll"] * toll_rate
        allowed, (terms, windows) = (
            self.slots.allowed()[stops.order_of],
            rules.stop_rules(problem, stops, len(vans)),
        )
        periods, period_at, period_shift = rules.traffic(problem)
        is_estimated = bool(rules.ESTIMATED.intersection(problem.day_rules))
        model = KernelProblem(
            orders=orders,
            stops=count,
            routes=len(self.slots),
            terms=terms,
            vans=vans,
            out_of=out_of,
            into=into,
            missing=matrices.missing,
            distance=distance,
            toll=toll,
            near=near,
            demand=stops.demand,
            pickup=stops.pickup,
            unit_weight=unit_weight,
            priority=np.pad(problem.column("priority"), (0, count - orders)),
            allowed=allowed,
            strange=self._strange(),
            pinned=np.isin(stops.order_of, list(pinned)),
            given=self.encode(start),
            sort_keys=self._sort_keys(),
            windows=windows,
            periods=periods,
            period_at=period_at,
            period_shift=period_shift,
            warp_per_order=math.ceil(2 * self.spacing + stops.column("service").mean()),
            warp_per_distance=1 / (distance_rate or 1.0),
            doubt=math.ceil(2 * self.spacing) * is_estimated,
            tried_up_to=_SHORT_DAY if is_estimated and count <= _TINY_DAY else -1,
            used_share=float(np.clip(np.ceil(self.slots.full_trips), 1, self.slots.counts).sum() / len(vans)),
            money=_money(vans, self.spacing),
            ranked_by=np.zeros(0, np.int64),
            floors=np.zeros(0, np.int64),
            prompt=bool(problem.prompt),
            closed=False,
        )
        flags = rules.flags(problem)
        self._unranked = flagged(
            model,
            **flags | {"timed": flags["timed"] or matrices.roads_missing},
            restricted=not allowed.all(),
            whole_day=whole_day or rules.needs_whole_day(problem, options),
            has_trips=len(self.slots) > fleet,
            by_return=options.measure.total == "back",
        )
        # While it pursues the objective, the search breaks ties by what it has to hand.
        ahead = options.criteria(problem)[: len(options.leading(problem)) + 1]
        driving = "closed-total" if options.measure.closed else "driving"
        tie = MEASURES["completion" if _kernel_total(options.measure) == "driving" else driving]
        self.model = self._ranking_by([*ahead, tie.at_least(problem.floor * tie.is_moment)])

    def _size_up(self, out_of: NDArray[np.int32], nearest: NDArray[np.int32], longest: int) -> None:
        """What greed goes by."""
        problem, count, fleet = self.problem, len(self.places), len(self.problem.vehicles)
        starts = np.unique(self._nodes["place"][count : count + len(self.slots)])
        remoteness = out_of[starts][:, self.places].min(axis=0)
        work = np.bincount(self.order_of, np.minimum(remoteness, nearest) + self._stops.column("service"))
        self.remoteness, reach = remoteness[: len(work)], remoteness.clip(max=longest)
        reloading = (self.slots.full_trips - 1).clip(min=0).sum() * 2 * reach.mean()
        self.first_target = max(problem.floor, reach.max(), (work.sum() + reloading) / fleet)
        # First come the orders that matter most and have the fewest places to go.
        choices = problem.allowed.sum(axis=1) * np.where(problem.column("window_end") < OPEN, 1, 4)
        self.urgency = np.argsort(np.lexsort((-self.remoteness, choices, -problem.column("priority"))))
        # When not everything fits, the orders that use least load, or least time, for their priority.
        effort = work + self.remoteness * fleet / len(work)
        self.thrift = [cost / problem.column("priority") for cost in (self.bulk, effort)]

    def for_tie_break(self, enough: int) -> KernelProblem:
        """With the whole ranking, in which no objective is better than `enough`."""
        return self._ranking_by(self._options.criteria(self.problem, enough))

    def _ranking_by(self, criteria: Sequence[Measure]) -> KernelProblem:
        """Its `ranked_by` has the places of a Score."""
        model, totals = self._unranked, {measure.total for measure in criteria}
        columns, floors = (
            [TOTALS.index(_kernel_total(row)) for row in criteria],
            np.zeros(len(TOTALS), np.int64),
        )
        floors[columns] = [measure.floor for measure in criteria]
        if "late" not in totals:
            columns.insert(0, -1)
        if self._options.finish_by is None:
            columns.insert(1, -1)
        by_cost, vans = "cost" in totals, cast(Any, model.vans).copy()
        if closed := by_cost or self._options.measure.closed:
            vans["end_place"] = vans["home"]
        has_distances, has_tolls = (by_cost and lengths.size > 1 for lengths in (model.distance, model.toll))
        return flagged(
            model._replace(
                vans=vans, closed=closed, ranked_by=np.array([*columns, *[-1] * 6][:6]), floors=floors
            ),
            timed=totals & {"waiting", "work", "longest_wait"},
            swept=has_tolls or (has_distances and model.distance is not model.out_of),
            by_waiting="waiting" in totals,
            by_balance="work" in totals,
            by_longest_wait="longest_wait" in totals,
            by_regulars="strangers" in totals,
            by_cost=by_cost,
            has_distances=has_distances,
            has_tolls=has_tolls,
            home_is_free=closed and "round_trip" not in totals,
        )

    def empty_state(self, model: KernelProblem, seed: int) -> State:
        (count, units), orders, fleet, leads = (
            model.demand.shape,
            model.orders,
            model.routes,
            self.slots.leads,
        )
        tally, routes = records(layout.Tally, 1)[0], records(layout.RouteRecord, fleet)
        totals, aims = records(layout.Totals, fleet), records(layout.Totals, 3, float)
        tally["random"], tally["absent"] = seed, orders
        tally["lost"] = tally["old_lost"] = model.priority.sum()
        routes["load_factor"] = routes["time_factor"] = 1.0
        routes["first"] = routes["last"] = model.vans["lead"]
        routes["rested_before"] = NONE
        for name in ("busy", "begins", "back"):
            routes[name][leads] = model.vans["shift_start"][leads]
        totals["work"][leads] = model.vans["worked"][leads]
        nodes, margins = self._nodes.copy(), records(layout.Margins, count + 2 * fleet)
        nodes["place"][count + fleet :] = model.vans["end_place"]
        margins["begins_by"][count : count + fleet] = model.vans["begins_by"]
        loaded, rise, rise_before, rise_after = np.zeros((4, count + fleet, units), np.int64)
        return State(
            orders=np.arange(orders, dtype=np.uint32),
            fleet=np.arange(fleet, dtype=np.uint32),
            nodes=nodes,
            times=self._times.copy(),
            sums=records(layout.Sums, count + 2 * fleet),
            margins=margins,
            routes=routes,
            totals=totals,
            columns=totals.view(np.int64).reshape(fleet, -1),
            old_totals=records(layout.Totals, fleet + 1),
            spare=self.slots.room().clip(min=0) if self.problem.units else np.zeros((fleet, 1), np.int64),
            loaded=loaded,
            rise=rise,
            rise_before=rise_before,
            rise_after=rise_after,
            detours=np.zeros(count + fleet, np.int64),
            journal=records(layout.Edit, 8 * count),  # two long moves, ruin, recreate, and parts given up
            touched=np.zeros(fleet, dtype=np.uint32),
            pending=np.zeros(count, dtype=np.uint32),
            absent=np.arange(orders, dtype=np.uint32),
            best_score=np.array([np.iinfo(np.int64).max, *[0] * len(model.ranked_by)]),
            best_next=self.encode([]),
            tally=tally,
            weights=records(layout.Weights, 1)[0],
            aims=aims.view(float).reshape(len(aims), -1),
            worth=aims[layout.WORTH],
            target=aims[layout.TARGET],
        )

    def encode(self, routes: Routes) -> Successors:
        count, fleet, shipments = len(self.places), len(self.slots), self._stops.shipments
        collections = dict(zip(shipments.tolist(), self._stops.mates[shipments].tolist(), strict=True))
        successor = np.full(count + fleet, NONE, dtype=np.int32)
        for slot, orders in enumerate(self.slots.spread(routes)):
            trip = [collections.pop(order, order) for order in orders]
            successor[[count + slot, *trip]] = [*trip, count + fleet + slot]
        return successor

    def decode(self, successor: Successors, vehicles: Iterable[int] | None = None) -> list[list[int]]:
        """The routes of these vehicles, or of all."""
        count, following, slots = self.model.stops, successor.tolist(), self.slots
        order_of = self.order_of.tolist()
        routes: list[list[int]] = []
        for vehicle in range(len(slots.leads)) if vehicles is None else vehicles:
            head, trips = count + slots.leads[vehicle], []
            for node in following[head : head + slots.counts[vehicle]]:
                trips.append([])
                while node < count:
                    trips[-1].append(order_of[node])
                    node = following[node]
            routes.append(slots.joined(vehicle, trips))
        return routes

    def mean_stops(self, successor: Successors) -> float:
        """For each route in use."""
        count = self.model.stops
        return count / max(1, int(np.count_nonzero(successor[count:] < count)))

    def pinned_only(self, successor: Successors) -> Successors:
        pinned, routes = self.model.pinned, self.decode(successor)
        return self.encode([[stop for stop in route if stop == RELOAD or pinned[stop]] for route in routes])

    def _strange(self) -> NDArray[np.bool_]:
        """Stops by routes. Without regulars it is one cell."""
        if not self.problem.has_regulars:
            return np.zeros((1, 1), np.bool_)
        fleet, names = self.problem.vehicles, [stop.regular for stop in self._stops.all]
        rows = {name: [name not in {None, *van.names} for van in fleet] for name in set(names)}
        return np.ascontiguousarray(np.array([rows[name] for name in names])[:, self.slots.vehicle_of])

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


def _kernel_total(measure: Measure) -> str:
    return _KERNEL_TOTALS.get(measure.total, measure.total)


def _money(vans: Any, spacing: float) -> float:
    """The seconds of driving that a unit of cost is worth. If driving is free, other prices set the scale."""
    rate = (vans["per_driving"] + vans["per_second"]).mean()
    return 1 / float(rate or vans["per_overtime"].mean() + vans["fixed"].mean() / (30 * spacing) or 1)


def _kinds(problem: Problem) -> list[int]:
    """A number for each vehicle. Those that share one can drive each other's routes."""
    asked_for = {name for order in problem.orders for name in (order.assigned_to, order.regular)}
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
