"""A day's rules as the kernel's flags and records."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..options import Options
from ..problem import NO_ROAD, OPEN, Problem
from .kernel import layout
from .kernel.layout import records
from .matrices import Matrices
from .trip_slots import TripSlots

_ONLY_WHO_MAY = {"zones", "assigned_to"}
_SUMS = {*_ONLY_WHO_MAY, "max_trips", "pickups", "stop_min", "vehicles under way", "profiles", "fixed routes"}
_BENDING = {"breaks", "several windows", "traffic"}
ESTIMATED = {*_BENDING, "ready_at", "max_km", "fixed routes"}
_PERIOD_STEPS = 4096


def flags(problem: Problem) -> dict[str, Any]:
    """Those that follow from the orders and the vehicles."""
    used, has_firsts = set(problem.day_rules), any(order.first for order in problem.orders)
    has_deadlines = any(min(van.shift_end, van.return_by) < OPEN for van in problem.vehicles)
    return {
        "timed": has_deadlines or has_windows(problem) or has_firsts or used - _SUMS,
        "several_units": problem.units > 1,
        "has_pickups": "pickups" in used,
        "has_parking": "stop_min" in used,
        "has_ready_times": "ready_at" in used,
        "has_breaks": "breaks" in used,
        "has_later_windows": "several windows" in used,
        "has_traffic": "traffic" in used,
        "has_limits": has_firsts or used & {"max_orders", "max_km"},
        "has_profiles": "profiles" in used,
        "bends": used & _BENDING,
    }


def has_rules(problem: Problem) -> bool:
    """Whether the day needs more than one capacity and a matrix, missing roads aside."""
    return any(flags(problem).values()) or not problem.allowed.all()


def has_windows(problem: Problem) -> bool:
    first_start = min(vehicle.shift_start for vehicle in problem.vehicles)
    return any(order.window_end < OPEN or order.window_start > first_start for order in problem.orders)


def needs_whole_day(problem: Problem, options: Options) -> bool:
    totals = {measure.total for measure in options.ranking}
    return bool(totals & {"back", "work"}) or not _ONLY_WHO_MAY.issuperset(problem.day_rules)


def horizon(problem: Problem, longest_drive: int) -> int:
    """No valid day ends later."""
    orders, fleet = problem.orders, problem.vehicles
    opening = max(order.ready_at + order.windows[-1][0] for order in orders)
    opening += max(van.shift_start + van.break_start + van.break_length for van in fleet)
    slowest = max([1.0, *(factor for _, factor in problem.traffic)])
    drives = math.ceil(2 * slowest * longest_drive) + max(van.reload for van in fleet)
    return int(opening + drives + sum(order.service + order.stop + drives for order in orders)) + 1


def order_rules(problem: Problem) -> tuple[Any, Any]:
    """Each order's, and the table of all their windows."""
    terms = records(layout.OrderRules, len(problem.orders))
    for name in ("service", "stop", "ready_at", "counts_as", "first"):
        terms[name] = problem.column(name)
    counts = np.array([len(order.windows) for order in problem.orders])
    terms["first_window"], terms["last_window"] = counts.cumsum() - counts, counts.cumsum() - 1
    windows = records(layout.Window, counts.sum())
    windows[:] = [window for order in problem.orders for window in order.windows]
    return terms, windows


def vehicle_rules(problem: Problem, slots: TripSlots, matrices: Matrices, closed: bool) -> Any:
    """By route."""
    vans = records(layout.VehicleRules, len(problem.vehicles))
    for name in ("under_way", "shift_end", "return_by", "reload", "max_orders", "max_distance", "worked"):
        vans[name] = problem.fleet_column(name)
    has_break = (problem.fleet_column("break_length") > 0) & (problem.fleet_column("break_end") < OPEN)
    for name, otherwise in (("break_length", 0), ("break_start", OPEN), ("break_end", OPEN)):
        vans[name] = np.where(has_break, problem.fleet_column(name), otherwise)
    vans["lead"], vans["beyond"] = slots.leads, slots.leads + slots.counts
    vans["first_row"] = matrices.first_rows
    vans["depot"], vans["home"] = (matrices.index_of(problem.fleet_column(of)) for of in ("loads_at", "base"))
    vans["end_place"] = vans["home"] if closed else matrices.open_end
    vans["needs_road_home"] = closed | (np.minimum(vans["return_by"], vans["max_distance"]) < OPEN)
    return vans[slots.vehicle_of]


def empty_nodes(problem: Problem, slots: TripSlots, matrices: Matrices, vans: Any) -> tuple[Any, Any]:
    """The nodes and their times, with every route empty."""
    count, fleet = len(problem.orders), len(slots)
    nodes, times = (records(kind, count + 2 * fleet) for kind in (layout.NodeRecord, layout.Times))
    routes = np.arange(fleet)
    heads, feet, starts = count + routes, count + fleet + routes, vans["depot"].copy()
    starts[slots.leads] = matrices.index_of(problem.fleet_column("start"))
    nodes["place"] = np.concatenate([matrices.index_of(problem.column("place")), starts, vans["end_place"]])
    nodes["route"] = np.concatenate([np.full(count, layout.NONE), routes, routes])
    nodes["slot"][:count], nodes["service"][:count] = np.arange(count), problem.column("service")
    following = count + np.where(routes + 1 < vans["beyond"], routes + 1, vans["lead"])
    nodes["next"][heads], nodes["prev"][feet] = feet, heads
    nodes["next"][feet], nodes["prev"][following] = following, feet
    times["closes"] = OPEN
    for field, name in (("opens", "window_start"), ("closes", "closes"), ("customers", "customers")):
        times[field][:count] = problem.column(name)
    times["leaves"][count:] = np.tile(problem.fleet_column("shift_start")[slots.vehicle_of], 2)
    return nodes, times


def traffic(problem: Problem) -> tuple[Any, NDArray[np.uint32], int]:
    starts = [start for start, _ in problem.traffic]
    periods = records(layout.TrafficSpan, len(starts) + 1)
    periods["ends"], periods["factor"] = [*starts, 2**62], [1.0, *(factor for _, factor in problem.traffic)]
    shift = (max(starts, default=0) // _PERIOD_STEPS).bit_length()
    steps = np.arange(_PERIOD_STEPS + 1, dtype=np.int64) << shift
    return periods, np.searchsorted(periods["ends"], steps, side="right").astype(np.uint32), shift


def time_per_distance(travel: NDArray[np.int32], distance: NDArray[np.int32]) -> float:
    times, lengths = travel[0, : distance.shape[1]], distance[0]
    known = (lengths > 0) & (lengths < NO_ROAD) & (times > 0)
    return float(np.median(times[known] / lengths[known])) if known.any() else 1.0
