"""Why an order is not served, or a route cannot be driven: a sentence with the numbers and the remedy."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import le

import numpy as np

from ...solver import InvalidPlanError, LeftOut
from ...solver.problem import NO_ROAD, OPEN, Order, Problem, Routes, trips_of
from ..common.words import counted, some_of
from .model import DEPOT, SKILL, DayModel, Hours, Row, is_deferred, windows_of
from .parts import MOST_PARTS
from .plan import Unserved

_PROVED = "Proved impossible: "


def explain(
    model: DayModel, problem: Problem, order_ids: Sequence[str], routes: Routes, left_out: Sequence[LeftOut]
) -> list[Unserved]:
    """Put into words what the solver left out of `problem`, whose orders have these ids."""
    room = _room(problem, routes) if left_out else np.empty(0)
    unserved = []
    for left in left_out:
        key, whole = order_ids[left.order], problem.orders[left.order].part_of
        if left.rule == "part_of":  # another part has the reason
            left = next(
                (o for o in left_out if o.rule != "part_of" and problem.orders[o.order].part_of == whole),
                left,
            )
        order_id, order = order_ids[left.order], problem.orders[left.order]
        match left.reason:
            case "unreachable" if left.rule == "max_distance":
                detail = _too_far(model, order, left)
            case "unreachable":
                detail = _unreachable(model, order_id, order)
            case "no_skill":
                detail = _barred(model, order_id, left) or _no_skill(model, problem, order)
            case "too_large":
                detail = _too_large(model, order_id, left)
            case "time_window" if left.rule in ("collection_end", "max_ride", "max_paid"):
                why, remedy = broken_rule(
                    model,
                    order_id,
                    _suited(model, order, left),
                    replace(left, needed=left.needed or left.earliest),
                )
                detail = f"even with no other stop, {why}. {remedy}."
            case "time_window" if left.earliest is not None and left.limit is not None:
                detail = _too_late(model, order_id, order, left, left.earliest, left.limit)
            case "no_room" if left.rule in ("trip", "max_orders") and left.needed is None:
                detail = _at_their_limits(model, order)
            case _:
                detail = _no_room(model, order_id, order, left, room[problem.allowed[left.order]])
        if part := model.rows[order_id]["part"]:
            detail = (
                f"it goes in {model.rows[order_id]['parts']} parts, all or none. For part {part}, {detail}"
            )
        if order_id in model.may_wait and left.reason == "no_room":
            unserved.append(_deferred(model.rows[key], "It finds no room today"))
        else:
            unserved.append(Unserved(key, left.reason, _sentence(detail, left.proved), left.proved))
    return unserved


def never_offered(model: DayModel) -> list[Unserved]:
    """The orders that the solver does not see: cancelled, deferred, or closed before the first shift."""
    cancelled = [
        Unserved(
            order_id, "cancelled", "Marked as cancelled in the orders. Remove the mark to plan it.", True
        )
        for order_id, row in model.rows.items()
        if row["cancelled"]
    ]
    closed = [
        Unserved(order_id, "time_window", _sentence(_closed(model, order_id), proved=True), True)
        for order_id in model.closed
    ]
    deferred = [
        _deferred(row, f"It fits better on {row['deferred_to']}")
        for row in model.rows.values()
        if is_deferred(row) and not row["cancelled"]
    ]
    return cancelled + closed + deferred


def _deferred(row: Row, why: str) -> Unserved:
    detail = f"{why}, and is due by {row['due_date']}. To send it today, make today its due_date."
    return Unserved(row["key"], "deferred", detail)


def _sentence(detail: str, proved: bool) -> str:
    return _PROVED + detail if proved else detail[0].upper() + detail[1:]


def _closed(model: DayModel, order_id: str) -> str:
    row = model.rows[order_id]
    collected_by, closes = (windows_of(row, kind)[-1][1] or OPEN for kind in ("collect", "deliver"))
    which, closes = ("collection window", collected_by) if collected_by < model.origin else ("window", closes)
    late = ", allow lateness with late_min" * (which == "window")
    return (
        f"the {which} closes at {model.clock(closes)}; the first shift starts at "
        f"{model.clock(model.origin)}. Agree a later window{late}, or start a shift earlier."
    )


def _suited(model: DayModel, order: Order, left: LeftOut) -> str:
    """A vehicle that may take the order, and if possible the one whose limit it misses."""
    able = [key for key, van in model.vehicles.items() if van.serves(order)]
    limited = (key for key in able if getattr(model.vehicles[key], left.rule or "", None) == left.limit)
    return next(limited, able[0] if able else "")


def _unreachable(model: DayModel, order_id: str, order: Order) -> str:
    row, seconds = model.rows[order_id], model.problem.travel
    ends = zip(
        (order, order.collection),
        (("location_id", "lat", "lon"), ("from_id", "from_lat", "from_lon")),
        strict=True,
    )
    roads_in, (name, lat, lon) = min(
        (
            (int(np.count_nonzero(seconds[:, end.place] != NO_ROAD)) - 1, columns)
            for end, columns in ends
            if end
        ),
        key=lambda each: each[0],
    )
    if model.travel.source == "matrix":
        place, remedy = row[name] or order_id, "Add its travel times to the matrix."
    else:
        place, remedy = f"{row[lat]}, {row[lon]}", "Check the coordinates and the road map."
    if not roads_in:
        return f"no road leads to {place} from any of the {len(seconds) - 1} other places. {remedy}"
    return (
        f"roads lead to {place} from {roads_in} of the {len(seconds) - 1} other places, but no usable route "
        f"gets a suitable vehicle there (and home again, if it has a return_by or max_hours). {remedy}"
    )


def _at_their_limits(model: DayModel, order: Order) -> str:
    """In a replan, the vehicles that suit an order may have no trip or no stop left."""
    limits = []
    for key, van in model.vehicles.items():
        if van.serves(order) and all(
            all(map(le, load, van.capacity)) for load in (order.demand, order.pickup)
        ):
            if not van.may_load(order, order.trip or van.max_trips):
                limits.append(f"{key} at max_trips {model.whole_day(key, 'max_trips', van.max_trips)}")
            elif order.counts_as > van.max_orders:
                limits.append(f"{key} at max_orders {model.whole_day(key, 'max_orders', van.max_orders)}")
    named = f" ({some_of(limits)})" if limits else ""
    return f"every suitable vehicle has reached a limit{named}. Raise one, or add a vehicle."


def _too_far(model: DayModel, order: Order, left: LeftOut) -> str:
    if model.whole_day(key := _suited(model, order, left), left.rule, 0):
        why, remedy = broken_rule(model, model.order_ids[left.order], key, left)
        return f"on {key}, {why}. {remedy}, or add a vehicle."
    return (
        f"the way there and home is at least {kilometres(left.needed or 0)} km; "
        f"max_km is {kilometres(left.limit or 0)}. Raise max_km, or send it from a nearer depot."
    )


def _barred(model: DayModel, order_id: str, left: LeftOut) -> str | None:
    """Why no vehicle may take it, unless that is a matter of skills or depots."""
    row = model.rows[order_id]
    named = [key for key, van in model.vehicles.items() if row["assigned_to"] in van.names]
    if row["assigned_to"] is not None:
        order = model.order(order_id)
        barred = [key for key in named if not model.vehicles[key].serves(order)]
        if named and barred == named:
            rule = "zone" if order.requires <= model.vehicles[named[0]].skills else "requires"
            why, remedy = broken_rule(model, order_id, named[0], replace(left, rule=rule))
            return f"it is assigned to {row['assigned_to']}, but {why}. {remedy}, or change assigned_to."
        if left.rule == "assigned_to":
            return (
                f"it is assigned to {row['assigned_to']}, and no vehicle or driver of that name can take it "
                "today. Correct assigned_to, or leave it blank."
            )
    if left.rule == "zone":
        zones = some_of({zone for van in model.vehicles.values() for zone in van.zones})
        return (
            f"its zone is {row['zone']}, and no suitable vehicle goes there (they go to {zones}). "
            "Add the zone to a vehicle's zones, or correct the order's."
        )
    return None


def _no_skill(model: DayModel, problem: Problem, order: Order) -> str:
    skills = ", ".join(sorted(name.removeprefix(SKILL) for name in order.requires if name.startswith(SKILL)))
    depot = next((name for name in order.requires if name.startswith(DEPOT)), None)
    where = f" at depot {depot.removeprefix(DEPOT)}" if depot else ""
    there = sum(depot is None or depot in vehicle.skills for vehicle in problem.vehicles)
    bases = set(model.day.fleet["depot_id"])
    if depot and depot.removeprefix(DEPOT) not in bases:
        return (
            f"the parcel is{where}, but the fleet is based at {some_of(bases)}. "
            "Correct depot_id in the orders or in the fleet."
        )
    if not there:
        return f"the parcel is{where}, where no vehicle is available. Base one there, or move the parcel."
    return (
        f"it requires {skills}, and no vehicle{where} offers that ({there} available). "
        "Add such a vehicle, or correct the fleet's skills or what the order requires."
    )


def _too_large(model: DayModel, order_id: str, left: LeftOut) -> str:
    remedy = "Write yes in its column split to send it in parts, or add a larger vehicle."
    if model.rows[order_id]["split"]:
        remedy = f"It does not fit in {MOST_PARTS} parts either. Check the load, or add a larger vehicle."
    what, columns = (
        ("pickup", model.day.pickup_columns) if left.rule == "pickup" else ("load", model.day.demand_columns)
    )
    if left.unit is None or left.limit is None:
        return (
            f"its {what} is {_load(model, order_id, columns)}; no suitable vehicle holds all of that. "
            + remedy
        )
    load = model.amount(model.rows[order_id][columns[left.unit]], left.unit)
    largest = model.amount(left.limit / model.scales[left.unit], left.unit)
    return f"its {what} is {load}; the largest suitable vehicle holds {largest}. {remedy}"


def _too_late(model: DayModel, order_id: str, order: Order, left: LeftOut, earliest: int, limit: int) -> str:
    times = (earliest, earliest + order.stop + order.service, limit, order.ready_at)
    start, end, deadline, ready = (model.clock(model.origin + time) for time in times)
    since = {
        "ready_at": f"it is not ready before {ready}, so ",
        "break": "with the driver's break, ",
        None: "",
    }
    if hours := _hours_behind(model, key := _suited(model, order, left), left.rule, limit):
        why, remedy = too_long(model, hours)
        text = f"service cannot end before {end}, too late for {key}: {why}. "
        text += f"{remedy}, or give it a later shift_start."
    elif left.rule == "shift_end":
        text = f"service cannot end before {end}; the shift ends at {deadline}. "
        text += "Extend the shift, or deliver it on another day."
    elif left.rule == "return_by":
        text = f"service cannot end before {end}, too late to be back by {deadline}. "
        text += "Allow a later return_by, or deliver it on another day."
    else:
        window = "last window" if order.later_windows else "window"
        sooner = "have it ready" if left.cause == "ready_at" else "send a vehicle"
        closes = windows_of(row := model.rows[order_id])[-1][1] or model.origin + limit
        whose = "set late_min" if row["late_s"] is None else "raise its late_min"
        text = f"the earliest arrival is {start}; the {window} closes at {model.clock(closes)}. "
        text += f"Agree a later window, {sooner} earlier, or to serve it late {whose} to "
        text += f"{math.ceil((model.origin + earliest - closes) / 60)} or more."
    return since[left.cause] + text


def _room(problem: Problem, routes: Routes) -> np.ndarray:
    """Vehicles by units: what the emptiest of each vehicle's trips has left when it leaves."""
    loads = [
        min((problem.from_depot[trip].sum(axis=0) for trip in trips_of(route) if trip), key=sum, default=0)
        for route in routes
    ]
    return np.array([capacity - load for capacity, load in zip(problem.capacity, loads, strict=True)])


def _no_room(model: DayModel, order_id: str, order: Order, left: LeftOut, room: np.ndarray) -> str:
    """`room` is what each vehicle that could take the order has left, by unit."""
    priority = model.rows[order_id]["priority"]
    otherwise = f"or raise its priority (now {priority}) so that it displaces another order."
    with_room = int((room >= order.demand).all(axis=1).sum())
    full = _full(model, order_id, order, room) if len(room) and not with_room else None
    nearest = None if left.vehicle is None else model.vehicle_ids[left.vehicle]
    if nearest and left.rule == "max_trips":
        trips = model.whole_day(nearest, left.rule, model.vehicles[nearest].max_trips)
        why = full or f"it does not fit on the {counted(trips, 'trip')} that {nearest} may make"
        needed = max(trips + 1, model.whole_day(nearest, left.rule, left.needed or 0))
        further = "More trips" if needed > trips + 1 else "A second trip" if trips == 1 else "A further trip"
        return (
            f"{why}. {further} would fit: set max_trips to {needed} for {nearest}, add a vehicle, {otherwise}"
        )
    if nearest and left.rule and not (full and left.rule == "capacity"):
        why, remedy = broken_rule(model, order_id, nearest, left)
        return f"it fits on no route. On {nearest}, which comes closest, {why}. {remedy}, {otherwise}"
    if full:
        return f"{full}. Add a vehicle, {otherwise}"
    window = f"its window (until {model.clock(model.origin + order.closes)}), " if order.closes < OPEN else ""
    return (
        f"it fits on no route without breaking {window}another stop's window or a shift, or needing a "
        f"missing road ({with_room} of {len(room)} suitable vehicles have room for the load). "
        f"Add a vehicle, lengthen a shift, {otherwise}"
    )


def _full(model: DayModel, order_id: str, order: Order, room: np.ndarray) -> str:
    enough = np.minimum(room / np.maximum(order.demand, 1), 1) + (np.array(order.demand) == 0)
    best = room[enough.min(axis=1).argmax()].tolist()
    left = " and ".join(
        model.amount(space / model.scales[unit], unit)
        for unit, space in enumerate(best)
        if space < order.demand[unit]
    )
    load = _load(model, order_id, model.day.demand_columns)
    return f"its load is {load}; the suitable vehicle with the most room has {left} left"


def _load(model: DayModel, order_id: str, columns: Sequence[str]) -> str:
    return " and ".join(model.amount(model.rows[order_id][name], unit) for unit, name in enumerate(columns))


def broken_rule(
    model: DayModel, order_id: str, vehicle_id: str, breach: InvalidPlanError | LeftOut
) -> tuple[str, str]:
    """What goes wrong when the vehicle takes the order, and the remedy. Each names the rule's column."""
    needed, limit = (model.whole_day(vehicle_id, breach.rule, n or 0) for n in (breach.needed, breach.limit))
    row, van = model.rows[order_id], model.vehicles[vehicle_id]

    def times() -> tuple[str, str]:
        return model.clock(model.origin + needed), model.clock(model.origin + limit)

    match breach.rule:
        case rule if hours := _hours_behind(model, vehicle_id, rule, limit):
            done = "back" if rule == "return_by" else "done"
            why, remedy = too_long(model, hours)
            return f"it would be {done} at {times()[0]}, and {why}", remedy
        case "capacity" | "pickup":
            unit = breach.unit or 0
            load, most = (model.amount(amount / model.scales[unit], unit) for amount in (needed, limit))
            when = " after a pickup" if breach.rule == "pickup" else ""
            column = model.day.capacity_columns[unit]
            return f"the load would be {load}{when}; its {column} is {most}", "Add a vehicle or a trip"
        case "max_trips":
            return f"it would take {counted(needed, 'trip')}; its max_trips is {limit}", "Raise max_trips"
        case "max_orders":
            text = f"that would make {counted(needed, 'order')}; its max_orders is {limit}"
            return text, "Raise max_orders"
        case "max_distance":
            text = f"the day would be {kilometres(needed)} km with the way home"
            return f"{text}; its max_km is {kilometres(limit)}", "Raise max_km"
        case "window_end":
            text = "a stop would be reached at {}, after its window closes at {}".format(*times())
            at = breach.at if isinstance(breach, LeftOut) else breach.order
            is_soft = at is not None and at < len(model.problem.orders) and model.problem.orders[at].late
            return text + " with its late_min" * bool(is_soft), "Agree a later window or raise late_min"
        case "collection_end":
            text = "a collection would start at {}, after its from_window_end at {}".format(*times())
            return text, "Agree a later collection"
        case "max_ride":
            text = (
                f"a shipment would ride for {math.ceil(needed / 60)} min; its max_ride_min is {limit / 60:g}"
            )
            return text, "Raise max_ride_min"
        case "max_paid":
            text = f"its day would last {math.ceil(needed / 36) / 100:g} hours"
            return f"{text}; max_hours is {round(limit / 3600, 2):g}", "Raise max_hours"
        case "shift_end":
            text = "a service would end at {}, after its shift_end at {}".format(*times())
            return text, "Lengthen the shift"
        case "return_by":
            text = "it would be back at {}, after its return_by at {}".format(*times())
            return text, "Allow a later return_by"
        case "requires":
            lacks = model.order(order_id).requires - van.skills
            if any(name.startswith(DEPOT) for name in lacks):
                text = f"the parcel's depot_id is {row['depot_id']}, which is not its depot"
                return text, "Correct depot_id"
            skills = some_of(name.removeprefix(SKILL) for name in lacks)
            return f"the order requires {skills}, which its skills lack", "Correct the skills"
        case "zone":
            return f"the order's zone is {row['zone']}; its zones are {some_of(van.zones)}", "Add the zone"
        case "assigned_to":
            return f"the order is assigned_to {row['assigned_to']}", "Change assigned_to"
        case "road":
            return "a leg of the route would have no road", "Check the travel times"
        case _:
            return "the order cannot have that place in the route", "Change the trip or the sequence"


def _hours_behind(model: DayModel, vehicle_id: str, rule: str | None, limit: int) -> Hours | None:
    """The max_hours that this limit of the vehicle stands for, if it does."""
    hours = model.hours.get(vehicle_id)
    return hours if hours and hours.rule == rule and limit >= hours.limit else None


def too_long(model: DayModel, hours: Hours) -> tuple[str, str]:
    why = f"max_hours of {hours.most:g} ends its day at {model.clock(model.origin + hours.limit)}"
    return why, f"Raise max_hours in the {'fleet' if hours.is_own else 'settings'}"


def kilometres(meters: int) -> str:
    return f"{meters / 1000:.12g}"
