"""A plan as the published tables."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

import pyarrow as pa

from ...schemas import outputs
from ..day.loads import as_typed, total
from ..day.model import DayModel, Row, moment_of, records, window_at, windows_of
from ..day.plan import Plan, Step, break_of, departure_of, failed_attempts, published_trips, stops_of
from ..day.steps import returns_of


@dataclass(frozen=True)
class Tables:
    stops: pa.Table
    routes: pa.Table
    unplanned: pa.Table
    changes: pa.Table | None
    attempts: pa.Table | None


def make_tables(
    model: DayModel,
    plan: Plan,
    parent: Plan | None,
    site: str,
    version: str,
    intervals: Mapping[str, tuple[int, int]],
) -> Tables:
    stamp, zone = {"site": site, "delivery_date": model.day.date, "version": version}, model.day.zone.key
    stops = {van: list(_stops(model, van, plan.itineraries[van], intervals)) for van in model.vehicle_ids}
    returns = returns_of(model, plan)
    routes = [
        _route(model, van, stops[key], plan.itineraries[key], returns.get(key))
        for key, van in model.fleet.items()
    ]
    attempts = [
        {"order_id": call.order_id, "vehicle_id": van, "time": call.end}
        for van, call in failed_attempts(plan.itineraries)
    ]
    failures = Counter(row["order_id"] for row in attempts)
    served, unplanned = (
        [{**row, "failed_attempts": failures[row["order_id"]]} for row in rows]
        for rows in ([row for rows in stops.values() for row in rows], _unplanned(model, plan))
    )
    return Tables(
        stops=_table(served, stamp, outputs.stops_schema(zone)),
        routes=_table(routes, stamp, outputs.routes_schema(zone)),
        unplanned=_table(unplanned, stamp, outputs.unplanned_schema()),
        changes=parent and _table(list(_changes(parent, plan)), stamp, outputs.changes_schema(zone)),
        attempts=parent and _table(attempts, stamp, outputs.attempts_schema(zone)),
    )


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
    model: DayModel, vehicle_id: str, calls: Sequence[Step], intervals: Mapping[str, tuple[int, int]]
) -> Iterator[Row]:
    sequence, legs, day = 0, [], model.day
    for number, trip in enumerate(published_trips(calls), 1):
        demands = [_loads(model, call, day.demand_columns) for call in trip if call.kind == "deliver"]
        left = {unit: sum((demand[unit] for demand in demands), Decimal()) for unit in day.units}
        loaded, departure = _floats(left), departure_of(trip)
        for call in trip:
            legs.append(call)
            if call.kind != "deliver":
                continue
            order = model.rows[call.order_id]
            demand, pickup = (_loads(model, call, each) for each in (day.demand_columns, day.pickup_columns))
            if call.state != "failed":
                left = {unit: amount - demand[unit] + pickup[unit] for unit, amount in left.items()}
            window = window_at(order, call.start)
            sequence += 1
            yield {
                **order,
                **{name: getattr(call, name) for name in ("arrival", "start", "end", "state")},
                "window_start": window[0],
                "window_end": window[1],
                "other_windows": [other for other in windows_of(order) if other != window],
                "ready_at": order["ready_at"] and moment_of(order["ready_at"]),
                "earlier_attempts": order["earlier_attempts"] or 0,
                "vehicle_id": vehicle_id,
                "trip": number,
                "sequence": sequence,
                "leg_s": sum(leg.leg_s for leg in legs),
                "leg_m": _length([leg.leg_m for leg in legs]),
                "demand": _floats(demand),
                "pickup": _floats(pickup),
                "load_left": _floats(left),
                "trip_departure": departure,
                "trip_load": loaded,
                "depart": legs[0].depart,
                "requires": ";".join(order["requires"]) or None,
                "eta_low": intervals[call.order_id][0],
                "eta_high": intervals[call.order_id][1],
            }
            legs = []


def _route(model: DayModel, van: Row, stops: Sequence[Row], calls: Sequence[Step], back: int | None) -> Row:
    driving = sum(stop["leg_s"] for stop in stops)
    service = sum(stop["end"] - stop["start"] for stop in stops)
    departure, finish = (stops[0]["depart"], stops[-1]["end"]) if stops else (0, 0)
    units, rest = model.day.units, break_of(calls)
    loads = [stop[moment] for stop in stops for moment in ("trip_load", "load_left")]
    return {
        **van,
        "departure": departure if stops else None,
        "finish": finish if stops else None,
        "orders": len(stops),
        "trips": stops[-1]["trip"] if stops else 0,
        "driving_s": driving,
        "service_s": service,
        "idle_s": max(0, finish - departure - driving - service),
        "distance_m": _length([stop["leg_m"] for stop in stops]),
        "load": {unit: max((load[unit] for load in loads), default=0.0) for unit in units},
        "capacity": {unit: van[name] for unit, name in zip(units, model.day.capacity_columns, strict=True)},
        "break_start": rest and rest.start,
        "break_end": rest and rest.end,
        "back_at": back,
    }


def _unplanned(model: DayModel, plan: Plan) -> list[Row]:
    rows = records(model.day.rejected)
    rows += [{**vars(left), "row": model.rows[left.order_id]["row"]} for left in plan.unserved]
    return sorted(rows, key=lambda row: (row["row"] or 0, row["order_id"] or ""))


def _changes(parent: Plan, plan: Plan) -> Iterator[Row]:
    before, after = (
        {call.order_id: (van, call) for van, call in stops_of(p.itineraries)} for p in (parent, plan)
    )
    for order_id in sorted(before.keys() | after.keys()):
        (old_van, old), (new_van, new) = before.get(order_id, (None, None)), after.get(order_id, (None, None))
        if old is None or new is None:
            change = "added" if old is None else "removed"
        elif old_van != new_van:
            change = "moved"
        elif old.start != new.start:
            change = "retimed"
        else:
            continue
        yield {
            "order_id": order_id,
            "change": change,
            "vehicle_before": old_van,
            "vehicle_after": new_van,
            "start_before": old and old.start,
            "start_after": new and new.start,
        }


def _loads(model: DayModel, call: Step, columns: Sequence[str]) -> dict[str, Decimal]:
    row = model.rows[call.order_id]
    return {unit: as_typed(row[name]) for unit, name in zip(model.day.units, columns, strict=True)}


def _floats(loads: Mapping[str, Decimal]) -> dict[str, float]:
    return {unit: float(amount) for unit, amount in loads.items()}


def _length(legs: Sequence[float | None]) -> float | None:
    known = [leg for leg in legs if leg is not None]
    return total(known) if len(known) == len(legs) else None
