"""A day's rules as the kernel's flags and records."""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..options import Options
from ..problem import NO_ROAD, OPEN, Order, Prices, Problem
from .kernel import layout
from .kernel.layout import NONE, records
from .matrices import Matrices
from .trip_slots import TripSlots

_LEAN = {"zones", "assigned_to", "max_hours"}  # they need no whole-day build
_SUMS = {"zones", "assigned_to", "max_trips", "pickups", "stop_min", "vehicles under way", "profiles"}
_SUMS |= {"fixed routes", "split orders"}
_BENDING = {"breaks", "several windows", "traffic"}
ESTIMATED = {*_BENDING, "ready_at", "max_km", "fixed routes", "late_min", "latest_start", "shipments"}
_PERIOD_STEPS = 4096


class Stops:
    """The kernel's stops: the orders, and then the shipments' collections, each as an order of its own."""

    def __init__(self, problem: Problem) -> None:
        orders = problem.orders
        self.shipments = np.flatnonzero([order.collection is not None for order in orders])
        self.order_of = np.concatenate([np.arange(len(orders)), self.shipments])
        self.all = [replace(order, first=False) if order.collection else order for order in orders]
        self.all += [
            Order(at.place, (), at.service, at.window_start, at.window_end, customers=0, counts_as=0, **same)
            for order in orders
            if (at := order.collection)
            for same in [{name: getattr(order, name) for name in ("ready_at", "stop", "first")}]
        ]
        self.mates = np.full(len(self.all), NONE)
        self.mates[self.shipments], self.mates[len(orders) :] = (
            range(len(orders), len(self.all)),
            self.shipments,
        )
        loads = (problem.demand, problem.pickup) if problem.units else np.zeros((2, len(orders), 1), np.int64)
        self.handled = np.maximum(*loads)
        self.demand, self.pickup = (load[self.order_of] for load in loads)
        self.pickup[self.shipments] -= self.demand[self.shipments]
        self.pickup[len(orders) :] = self.demand[self.shipments]
        self.demand[self.mates != NONE] = 0

    def column(self, name: str) -> NDArray[np.int64]:
        return np.array([getattr(stop, name) for stop in self.all], dtype=np.int64)


def flags(problem: Problem) -> dict[str, Any]:
    """Those that follow from the orders and the vehicles."""
    used, has_firsts = set(problem.day_rules), any(order.first for order in problem.orders)
    has_deadlines = any(min(van.shift_end, van.return_by) < OPEN for van in problem.vehicles)
    return {
        "timed": has_deadlines or has_windows(problem) or has_firsts or used - _SUMS,
        "several_units": problem.units > 1,
        "has_pickups": used & {"pickups", "shipments"},
        "has_parking": "stop_min" in used,
        "has_ready_times": "ready_at" in used,
        "has_breaks": "breaks" in used,
        "has_later_windows": "several windows" in used,
        "has_traffic": "traffic" in used,
        "has_limits": has_firsts or used & {"max_orders", "max_km"},
        "has_profiles": "profiles" in used,
        "has_distances": "max_km" in used,
        "has_shipments": "shipments" in used,
        "has_rides": any(order.collection and order.collection.max_ride < OPEN for order in problem.orders),
        "has_parts": "split orders" in used,
        "has_lateness": "late_min" in used,
        "has_late_starts": "latest_start" in used,
        "bends": used & _BENDING,
    }


def has_rules(problem: Problem) -> bool:
    """Whether the day needs more than one capacity and a matrix, missing roads aside."""
    return any(flags(problem).values()) or not problem.allowed.all()


def has_windows(problem: Problem) -> bool:
    first_start = min(vehicle.shift_start for vehicle in problem.vehicles)
    calls = (call for order in problem.orders for call in (order, order.collection) if call)
    return any(call.window_end < OPEN or call.window_start > first_start for call in calls)


def needs_whole_day(problem: Problem, options: Options) -> bool:
    totals = {measure.total for measure in options.ranking}
    return bool(totals & {"back", "work", "longest_wait"}) or not _LEAN.issuperset(problem.day_rules)


def horizon(problem: Problem, stops: Stops, longest_drive: int) -> int:
    """No valid day ends later."""
    fleet = problem.vehicles
    opening = max(stop.ready_at + stop.windows[-1][0] for stop in stops.all)
    opening += max(van.shift_start + van.break_start + van.break_length for van in fleet)
    slowest = max([1.0, *(factor for _, factor in problem.traffic)])
    drives = math.ceil(2 * slowest * longest_drive) + max(van.reload for van in fleet)
    return int(opening + drives + sum(stop.service + stop.stop + drives for stop in stops.all)) + 1


def stop_rules(problem: Problem, stops: Stops, routes: int) -> tuple[Any, Any]:
    """Each node's, and the table of all the stops' windows."""
    orders, count = len(problem.orders), len(stops.all)
    terms = records(layout.StopRules, count + 2 * routes)
    terms["mate"], terms["sibling"] = NONE, np.arange(len(terms))
    terms["due"] = terms["released"] = terms["max_ride"] = OPEN
    for name in ("service", "stop", "ready_at", "counts_as", "first"):
        terms[name][:count] = stops.column(name)
    terms["mate"][:count], terms["due"][:count] = stops.mates, stops.column("closes")
    terms["released"][:orders] = problem.column("released")
    terms["max_ride"][stops.shipments] = [o.collection.max_ride for o in problem.orders if o.collection]
    sibling, firsts = terms["sibling"], {}
    for index, order in enumerate(problem.orders):
        if order.part_of is not None:
            first = firsts.setdefault(order.part_of, index)
            sibling[index], sibling[first] = sibling[first], index
    counts = np.array([len(stop.windows) for stop in stops.all])
    terms["first_window"][:count], terms["last_window"][:count] = (
        counts.cumsum() - counts,
        counts.cumsum() - 1,
    )
    windows = records(layout.Window, counts.sum())
    windows[:] = [window for stop in stops.all for window in stop.windows]
    windows["closes"][counts.cumsum() - 1] = stops.column("last_start")
    return terms, windows


def vehicle_rules(problem: Problem, slots: TripSlots, matrices: Matrices, closed: bool) -> Any:
    """By route."""
    vans = records(layout.VehicleRules, len(problem.vehicles))
    for name in ("shift_start", "begins_by", "shift_end", "return_by", "max_paid", "worked"):
        vans[name] = problem.fleet_column(name)
    for name in ("under_way", "reload", "max_orders", "max_distance"):
        vans[name] = problem.fleet_column(name)
    vans["return_by"] = np.minimum(vans["return_by"], vans["begins_by"] + vans["max_paid"])
    prices = [van.prices if problem.priced else Prices(per_second=1) for van in problem.vehicles]
    for name in asdict(Prices()):
        vans[name] = [getattr(each, name) for each in prices]
    has_break = (problem.fleet_column("break_length") > 0) & (problem.fleet_column("break_end") < OPEN)
    for name, otherwise in (("break_length", 0), ("break_start", OPEN), ("break_end", OPEN)):
        vans[name] = np.where(has_break, problem.fleet_column(name), otherwise)
    vans["lead"], vans["beyond"] = slots.leads, slots.leads + slots.counts
    vans["first_row"] = matrices.first_rows
    vans["depot"], vans["home"] = (matrices.index_of(problem.fleet_column(of)) for of in ("loads_at", "base"))
    vans["end_place"] = matrices.open_end
    vans["needs_road_home"] = closed | (np.minimum(vans["return_by"], vans["max_distance"]) < OPEN)
    return vans[slots.vehicle_of]


def empty_nodes(
    problem: Problem, stops: Stops, slots: TripSlots, matrices: Matrices, vans: Any
) -> tuple[Any, Any]:
    """The nodes and their times, with every route empty."""
    count, fleet = len(stops.all), len(slots)
    nodes, times = (records(kind, count + 2 * fleet) for kind in (layout.NodeRecord, layout.Times))
    routes = np.arange(fleet)
    heads, feet, starts = count + routes, count + fleet + routes, vans["depot"].copy()
    starts[slots.leads] = matrices.index_of(problem.fleet_column("start"))
    nodes["place"] = np.concatenate([matrices.index_of(stops.column("place")), starts, vans["end_place"]])
    nodes["route"] = np.concatenate([np.full(count, NONE), routes, routes])
    nodes["slot"], nodes["service"][:count] = NONE, stops.column("service")
    nodes["slot"][: len(problem.orders)] = np.arange(len(problem.orders))
    following = count + np.where(routes + 1 < vans["beyond"], routes + 1, vans["lead"])
    nodes["next"][heads], nodes["prev"][feet] = feet, heads
    nodes["next"][feet], nodes["prev"][following] = following, feet
    times["closes"] = OPEN
    for field, name in (("opens", "window_start"), ("closes", "last_start"), ("customers", "customers")):
        times[field][:count] = stops.column(name)
    times["leaves"][count:] = np.tile(problem.fleet_column("shift_start")[slots.vehicle_of], 2)
    return nodes, times


def traffic(problem: Problem) -> tuple[Any, NDArray[np.uint32], int]:
    starts = [start for start, _ in problem.traffic]
    periods = records(layout.TrafficSpan, len(starts) + 1)
    periods["ends"], periods["factor"] = [*starts, 2**62], [1.0, *(factor for _, factor in problem.traffic)]
    shift = (max(starts, default=0) // _PERIOD_STEPS).bit_length()
    steps = np.arange(_PERIOD_STEPS + 1, dtype=np.int64) << shift
    return periods, np.searchsorted(periods["ends"], steps, side="right").astype(np.uint32), shift


def usual_ratio(lengths: NDArray[np.int32], travel: NDArray[np.int32], longest: int) -> float:
    """Distance or toll for each second of driving, over a sample of the drives."""
    if lengths.size == 1:
        return 0.0
    sampled, times = (matrix[:: 1 + len(matrix) // 32] for matrix in (lengths, travel))
    known = (sampled < NO_ROAD) & (times <= longest)
    return float(sampled[known].sum(dtype=float) / max(1.0, times[known].sum(dtype=float)))
