"""A plan as the published tables."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from itertools import groupby

import pyarrow as pa

from ...schemas import outputs
from ..day.loads import as_typed, total
from ..day.model import DayModel, Row, moment_of, records, window_at, windows_of
from ..day.plan import (
    Plan,
    Step,
    break_of,
    calls_in,
    departure_of,
    failed_attempts,
    until_last_stop,
)
from ..day.replan.changes import changes_of
from ..day.vehicle_days import VehicleDay

_OF_THE_STEP = ("kind", "trip", "sequence", "arrival", "start", "end", "state", "late_s")
_OF_THE_COLLECTION = {
    "lat": "from_lat",
    "lon": "from_lon",
    "location_id": "from_id",
    "address": "from_address",
}


def make_tables(
    model: DayModel,
    plan: Plan,
    days: Mapping[str, VehicleDay],
    parent: Plan | None,
    stamp: Row,
    intervals: Mapping[str, tuple[int, int]],
) -> dict[str, pa.Table]:
    """`stamp` has the columns with which every table starts."""
    zone = model.day.zone.key
    calls = {van: list(_stops(model, van, day.steps, intervals)) for van, day in days.items()}
    attempts = [
        {"order_id": model.rows[call.order_id]["order_id"], "vehicle_id": van, "time": call.end}
        for van, call in failed_attempts(plan.itineraries)
    ]
    failures = Counter(row["order_id"] for row in attempts)
    stops, unplanned = (
        [{**row, "failed_attempts": failures[row["order_id"]]} for row in rows]
        for rows in ([row for rows in calls.values() for row in rows], _unplanned(model, plan))
    )
    routes = [_route(model, model.fleet[van], calls[van], day) for van, day in days.items()]
    tables = {
        "stops": ([row for row in stops if row["kind"] == "deliver"], outputs.stops_schema(zone)),
        "collections": ([row for row in stops if row["kind"] == "collect"], outputs.collections_schema(zone)),
        "routes": (routes, outputs.routes_schema(zone)),
        "unplanned": (unplanned, outputs.unplanned_schema()),
    }
    if parent:
        tables["changes"] = list(changes_of(model, parent, plan)), outputs.changes_schema(zone)
        tables["attempts"] = attempts, outputs.attempts_schema(zone)
    return {name: _table(rows, stamp, schema) for name, (rows, schema) in tables.items()}


def _table(rows: Sequence[Row], stamp: Row, schema: pa.Schema) -> pa.Table:
    """Times are given as Unix seconds."""

    def column(name: str, kind: pa.DataType) -> pa.Array:
        values = [stamp[name]] * len(rows) if name in stamp else [row[name] for row in rows]
        if pa.types.is_timestamp(kind):
            return pa.array(values, pa.timestamp("s", "UTC")).cast(kind)
        if pa.types.is_list(kind):  # of spans of time
            spans = pa.list_(pa.struct(dict.fromkeys(("start", "end"), pa.timestamp("s", "UTC"))))
            return pa.array(values, spans).cast(kind)
        return pa.array(values, kind)

    return pa.table(list(map(column, schema.names, schema.types)), schema=schema)


def _stops(
    model: DayModel, vehicle_id: str, steps: Sequence[Step], intervals: Mapping[str, tuple[int, int]]
) -> Iterator[Row]:
    """The rows of `stops` and of `collections`."""
    legs, day = [], model.day
    for _, calls in groupby(calls_in(until_last_stop(steps)), lambda call: call.trip):
        trip = list(calls)
        collected = {call.order_id: call.sequence for call in trip if call.kind == "collect"}
        parcels = [call for call in trip if call.kind == "deliver" and call.order_id not in collected]
        demands = [_loads(model, call, day.demand_columns) for call in parcels]
        left = {unit: sum((demand[unit] for demand in demands), Decimal()) for unit in day.units}
        of_the_trip = {
            "vehicle_id": vehicle_id,
            "trip_departure": departure_of(trip),
            "trip_load": _floats(left),
        }
        for call in trip:
            legs.append(call)
            if not call.is_stop:
                continue
            order, is_collected = model.rows[call.order_id], call.kind == "collect"
            demand, pickup = (_loads(model, call, each) for each in (day.demand_columns, day.pickup_columns))
            if call.state != "failed":
                left = {
                    unit: amount + (demand[unit] if is_collected else pickup[unit] - demand[unit])
                    for unit, amount in left.items()
                }
            window, (low, high) = (
                window_at(order, call.start, call.kind),
                intervals.get(call.order_id, (None, None)),
            )
            yield {
                **order,
                **{name: getattr(call, name) for name in _OF_THE_STEP},
                **of_the_trip,
                "window_start": window[0],
                "window_end": window[1],
                **(_where(model, call) if is_collected else {}),
                "other_windows": [other for other in windows_of(order) if other != window],
                "ready_at": order["ready_at"] and moment_of(order["ready_at"]),
                "earlier_attempts": order["earlier_attempts"] or 0,
                "from_sequence": collected.get(call.order_id),
                "leg_s": sum(leg.leg_s for leg in legs),
                "leg_m": _length([leg.leg_m for leg in legs]),
                "demand": _floats(demand),
                "pickup": _floats(pickup),
                "load_left": _floats(left),
                "depart": legs[0].depart,
                "requires": ";".join(order["requires"]) or None,
                "eta_low": low,
                "eta_high": high,
            }
            legs = []


def _where(model: DayModel, collection: Step) -> Row:
    """A parcel that is rescued is collected where its van stands, at any time."""
    if not (at := collection.spot):
        order = model.rows[collection.order_id]
        sender = {"recipient": order["from_name"], "phone": order["from_phone"]}
        return sender | {name: order[column] for name, column in _OF_THE_COLLECTION.items()}
    van = model.fleet.get(at.vehicle_id, {})
    depot = {"lat": van.get("depot_lat"), "lon": van.get("depot_lon"), "location_id": van.get("depot_id")}
    row = model.rows.get(at.order_id, depot)
    place = {name: row.get(own if at.kind == "collect" else name) for name, own in _OF_THE_COLLECTION.items()}
    return place | dict.fromkeys(("window_start", "window_end", "recipient", "phone"))


def _route(model: DayModel, van: Row, stops: Sequence[Row], day: VehicleDay) -> Row:
    units, rest = model.day.units, break_of(day.steps)
    loads = [stop[moment] for stop in stops for moment in ("trip_load", "load_left")]
    return {
        **van,
        **vars(day),
        "departure": stops[0]["depart"] if stops else None,
        "finish": stops[-1]["end"] if stops else None,
        "orders": sum(stop["kind"] == "deliver" for stop in stops),
        "trips": stops[-1]["trip"] if stops else 0,
        "driving_s": sum(stop["leg_s"] for stop in stops),
        "service_s": sum(stop["end"] - stop["start"] for stop in stops),
        "late_s": sum(stop["late_s"] for stop in stops),
        "distance_m": _length([stop["leg_m"] for stop in stops]),
        "load": {unit: max((load[unit] for load in loads), default=0.0) for unit in units},
        "capacity": {unit: van[name] for unit, name in zip(units, model.day.capacity_columns, strict=True)},
        "break_start": rest and rest.start,
        "break_end": rest and rest.end,
        "begins_at": day.begins,
        "back_at": day.back,
    }


def _unplanned(model: DayModel, plan: Plan) -> list[Row]:
    """An order's first part speaks for the others."""
    rows = [
        {**model.rows[left.order_id], "reason": left.reason, "detail": left.detail} for left in plan.unserved
    ]
    rows = [*records(model.day.rejected), *{row["order_id"]: row for row in reversed(rows)}.values()]
    return sorted(rows, key=lambda row: (row["row"] or 0, row["order_id"] or ""))


def _loads(model: DayModel, call: Step, columns: Sequence[str]) -> dict[str, Decimal]:
    row = model.rows[call.order_id]
    return {unit: as_typed(row[name]) for unit, name in zip(model.day.units, columns, strict=True)}


def _floats(loads: Mapping[str, Decimal]) -> dict[str, float]:
    return {unit: float(amount) for unit, amount in loads.items()}


def _length(legs: Sequence[float | None]) -> float | None:
    known = [leg for leg in legs if leg is not None]
    return total(known) if len(known) == len(legs) else None
