"""Synthetic published days for the documents' tests. No solver runs: vans take slices of a circle."""

import datetime as dt
import math
import random
from collections import Counter
from dataclasses import replace
from zoneinfo import ZoneInfo

import pyarrow as pa

from vrpmd.flows.day.plan import Step, break_at
from vrpmd.flows.day.vehicle_days import _with_pauses
from vrpmd.flows.outputs.documents import PlanView, render_documents
from vrpmd.schemas.closing import ClosingFigures, outcomes_schema
from vrpmd.schemas.outputs import (
    changes_schema,
    collections_schema,
    routes_schema,
    stops_schema,
    unplanned_schema,
)
from vrpmd.schemas.settings.sections import DocumentSettings

ZONE = "Asia/Seoul"
START = dt.datetime(2026, 3, 2, 8, tzinfo=ZoneInfo(ZONE))
DEPOT = (126.98, 37.55)


def documents(view, **settings):
    return render_documents(view, DocumentSettings(**settings))


def at(minutes):
    return START + dt.timedelta(minutes=minutes)


def parcel(order_id, vehicle_id="van-1", minute=10, **columns):
    """A row of `stops`: ten minutes' drive, then three of service."""
    return {
        "vehicle_id": vehicle_id,
        "trip": 1,
        "trip_departure": START,
        "order_id": order_id,
        "location_id": order_id,
        "arrival": at(minute),
        "start": at(minute),
        "end": at(minute + 3),
        "lon": DEPOT[0] + minute / 1000,
        "lat": DEPOT[1] + minute % 7 / 1000,
        "state": "planned",
        "failed_attempts": 0,
        "earlier_attempts": 0,
        "leg_s": 600,
        "leg_m": 5000.0,
        "demand": [("kg", 1.5)],
    } | columns


def view_of(
    parcels,
    *,
    unplanned=(),
    changes=None,
    idle=(),
    driver="Driver 1",
    kpis=None,
    route=(),
    reloads=(),
    **fields,
):
    """The version that publishes these parcels, each vehicle's in the order given.

    `route` has further columns for every row of `routes`. `reloads` has the minutes, by vehicle and trip,
    at which it is back at the depot and leaves again.
    """
    by_vehicle = {}
    for row in parcels:
        stops = by_vehicle.setdefault(row["vehicle_id"], [])
        stops.append(row | {"sequence": len(stops) + 1})
    routes = [_route(vehicle, stops, driver) | dict(route) for vehicle, stops in by_vehicle.items()]
    routes += [_route(vehicle, [], None) for vehicle in idle]
    calls = [row for rows in by_vehicle.values() for row in rows]
    view = PlanView(
        site="seoul",
        date=START.date(),
        version="v001",
        zone=ZoneInfo(ZONE),
        start=START,
        stops=pa.Table.from_pylist([row for row in calls if "kind" not in row], stops_schema(ZONE)),
        collections=pa.Table.from_pylist([row for row in calls if "kind" in row], collections_schema(ZONE)),
        routes=pa.Table.from_pylist(routes, routes_schema(ZONE)),
        unplanned=pa.Table.from_pylist(list(unplanned), unplanned_schema()),
        changes=None if changes is None else pa.Table.from_pylist(changes, changes_schema(ZONE)),
        kpis=_kpis(parcels, unplanned, len(by_vehicle)) | (kpis or {}),
        steps={
            row["vehicle_id"]: _steps(row, by_vehicle.get(row["vehicle_id"], ()), dict(reloads))
            for row in routes
        },
        depots={row["vehicle_id"]: DEPOT for row in parcels if row["lat"] is not None},
        baseline_ends=[2 * int((row["end"] - START).total_seconds()) for row in parcels],
    )
    return replace(view, **fields)


def city_day(orders=40, vehicles=4, **fields):
    rng, parcels = random.Random(0), []
    for number in range(orders):
        van, turn = divmod(number, math.ceil(orders / vehicles))
        share = (turn + 1) / math.ceil(orders / vehicles)
        angle = 2 * math.pi * (van + 0.8 * rng.random()) / vehicles
        parcels.append(
            parcel(
                f"ORD-{number + 1:05}",
                f"van-{van + 1}",
                minute=13 * turn + 10 + van % 9,
                lon=DEPOT[0] + 0.12 * share * math.cos(angle),
                lat=DEPOT[1] + 0.09 * share * math.sin(angle),
                recipient=f"수취인 {number + 1:03}",
                address=f"서울특별시 예시구 견본로 {number + 1}",
                phone=f"010-0000-{number:04}",
                note="문 앞에 놓아 주세요" if number % 5 == 0 else None,
            )
        )
    return view_of(parcels, **fields)


def replanned_day():
    """At 08:30, A is delivered, B is later, C came from van-2, D is new on a second trip, E is cancelled."""
    parcels = [
        parcel("A", minute=10, state="delivered"),
        parcel("B", minute=40),
        parcel("C", minute=53),
        parcel("D", minute=96, trip=2, leg_s=1500, trip_departure=at(86)),
        parcel("F", "van-2", minute=35),
        parcel("G", "van-3", minute=36),
    ]
    columns = ("order_id", "change", "vehicle_before", "vehicle_after", "start_before", "start_after")
    changes = [
        ("B", "retimed", "van-1", "van-1", at(23), at(40)),
        ("C", "moved", "van-2", "van-1", at(50), at(53)),
        ("D", "added", None, "van-1", None, at(96)),
        ("E", "removed", "van-1", None, at(60), None),
    ]
    return view_of(
        parcels,
        changes=[dict(zip(columns, change, strict=True)) for change in changes],
        unplanned=[{"order_id": "E", "row": 6, "reason": "cancelled", "detail": "Bring it back."}],
        version="v002",
        parent="v001",
        now=at(30),
        reloads={("van-1", 2): (71, 86)},
    )


def whole_day(**fields):
    """A, then only a pickup at B, a break, a reload, and C with a pickup in its second window."""
    second = {"trip": 2, "trip_departure": at(81)}
    windows = {"window_start": at(90), "window_end": at(120)}
    windows["other_windows"] = [{"start": at(0), "end": at(5)}]
    parcels = [
        parcel("A", minute=10, phone="010-0000-0001", address="1 Sample Road, Flat 2"),
        parcel("B", minute=23, demand=[("kg", 0)], pickup=[("kg", 6)]),
        parcel("C", minute=91, leg_s=1200, pickup=[("kg", 2)], **second, **windows),
        parcel("D", minute=104, demand=[("kg", 4)], **second),
    ]
    route = {"break_start": at(26), "break_end": at(56), "back_at": at(127)}
    return view_of(parcels, route=route, reloads={("van-1", 2): (66, 81)}, **fields)


def courier_day(**fields):
    """A wait at the depot, S is collected, half of BIG is 4 min late, and S is delivered after a wait."""
    leaves = {"trip_departure": at(60)}
    shop = {"kind": "collect", "address": "2 Shop Street"}
    parcels = [
        parcel("S", minute=70, **shop, **leaves),
        parcel("BIG", minute=83, part=1, parts=2, window_end=at(79), late_s=240, **leaves),
        parcel("S", minute=96, start=at(130), end=at(133), window_start=at(130), from_sequence=1, **leaves),
    ]
    unplanned = [{"order_id": "LATER", "row": 5, "reason": "deferred", "detail": "It goes on 2026-03-04."}]
    kpis = {"paid_s": 8400, "idle_s": 5640, "cost": 1234.5, "late_s": 240, "orders_late": 1, "shipments": 1}
    kpis |= {"orders_unplanned": 0, "orders_deferred": 1, "orders_regular": 2, "orders_regular_kept": 1}
    route = {"begins_at": START, "departure": at(60), "paid_s": 8400, "cost": 1234.5, "late_s": 240}
    return view_of(parcels, unplanned=unplanned, kpis=kpis | fields.pop("kpis", {}), route=route, **fields)


def forecast_day(source="assumed"):
    parcels = [parcel("A", minute=97, eta_low=at(95), eta_high=at(121.5))]
    kpis = {"completion_p50_s": 6600, "completion_p90_s": 7530, "finish_by_chance": 0.74}
    kpis |= {"late_orders_expected": 0.6, "forecast_source": source}
    return view_of(parcels, kpis=kpis, finish_by=at(120))


def closed_day():
    """A came on time, B late and by another van, C failed twice, and nothing was heard of D."""
    columns = ("order_id", "outcome", "planned_end", "vehicle_id", "actual_end", "late", "failed_attempts")
    outcomes = [
        ("A", "delivered", at(13), "van-1", at(15), False, 0),
        ("B", "delivered", at(26), "van-2", at(70), True, 0),
        ("C", "failed", at(39), "van-1", at(50), False, 2),
        ("D", "unreported", at(52), "van-1", None, False, 0),
    ]
    rows = [dict(zip(columns, row, strict=True), planned_vehicle_id="van-1") for row in outcomes]
    for row in rows:
        row["delay_s"] = row["actual_end"] and (row["actual_end"] - row["planned_end"]).seconds
    close = ClosingFigures(
        morning_version="v001",
        planned_completion_time=at(52).isoformat(),
        planned_completion_s=52 * 60,
        actual_completion_time=at(70).isoformat(),
        actual_completion_s=70 * 60,
        **{"delivered": 2, "failed": 1, "failed_attempts": 2, "late": 1, "unreported": 1, "unresolved": 1},
        **{"not_planned": 0, "cancelled": 0, "carried_over": 1, "intervals_checked": 2, "intervals_held": 1},
    )
    parcels = [
        parcel("A", minute=12, state="delivered"),
        parcel("C", minute=47, state="failed"),
        parcel("D", minute=60, state="assumed"),
        parcel("B", "van-2", minute=67, state="delivered"),
    ]
    return view_of(
        parcels,
        kpis={"close": close.model_dump()},
        outcomes=pa.Table.from_pylist(rows, outcomes_schema(ZONE)),
        changes=[],
        version="v002",
        parent="v001",
        now=at(600),
    )


def _steps(route, parcels, reloads):
    """The calls, with the break and a wait for each gap before them."""
    calls = []
    for row in parcels:
        arrival, start, end = (int(row[name].timestamp()) for name in ("arrival", "start", "end"))
        leg, trip = row["leg_s"], row["trip"]
        if at_depot := reloads.pop((route["vehicle_id"], trip), None):
            back, leaves = (int(at(minute).timestamp()) for minute in at_depot)
            way, leg = leg - (arrival - leaves), arrival - leaves
            calls.append(_step("reload", back, back, leaves, way, trip=trip))
        known = {name: row[name] for name in ("order_id", "state", "trip", "sequence")}
        calls.append(_step(row.get("kind", "deliver"), arrival, start, end, leg, **known))
    if calls and "back_at" in route:
        back = int(route["back_at"].timestamp())
        calls.append(_step("end", back, back, back, back - calls[-1].end, trip=calls[-1].trip))
    rest = [int(route[name].timestamp()) for name in ("break_start", "break_end") if name in route]
    return list(_with_pauses(calls, break_at(*rest) if rest else None, int(START.timestamp())))


def _step(kind, arrival, start, end, leg_s, **known):
    return Step(
        kind=kind, depart=arrival - leg_s, arrival=arrival, start=start, end=end, leg_s=leg_s, **known
    )


def _route(vehicle_id, parcels, driver):
    trips = {row["trip"] for row in parcels}
    loads = [sum(row["demand"][0][1] for row in parcels if row["trip"] == trip) for trip in trips]
    return {
        "vehicle_id": vehicle_id,
        "driver": driver,
        "depot_id": "depot",
        "departure": START if parcels else None,
        "finish": parcels[-1]["end"] if parcels else None,
        "orders": len(parcels),
        "trips": len(trips),
        "driving_s": sum(row["leg_s"] for row in parcels),
        "service_s": 180 * len(parcels),
        "idle_s": 0,
        "begins_at": START if parcels else None,
        "distance_m": 5000.0 * len(parcels),
        "load": [("kg", max(loads, default=0))],
        "capacity": [("kg", 400)],
    }


def _kpis(parcels, unplanned, vehicles):
    last = max(parcels, key=lambda row: row["end"], default=None)
    took = int((last["end"] - START).total_seconds()) if last else 0
    driving = sum(row["leg_s"] for row in parcels)
    why = last and {name: last[name] for name in ("vehicle_id", "order_id")}
    return {
        "status": "feasible" if parcels else "empty",
        "objective": "completion",
        "completion_s": took,
        "lower_bound_s": max(took - 130, 0),
        "bound_scope": "all",
        "driving_s": driving,
        "distance_m": 5000.0 * len(parcels),
        "orders_planned": len(parcels),
        "orders_unplanned": len(unplanned),
        "unplanned_by_reason": Counter(row["reason"] for row in unplanned),
        "vehicles_used": vehicles,
        "wait_mean_s": took / 2 if parcels else None,
        "wait_p90_s": took * 0.9 if parcels else None,
        "baseline": {"completion_s": 2 * took, "driving_s": driving * 4 // 5},
        "last_route": why and why | {"cause": "far_order", "detail": "It is a long way from the depot."},
        "warnings": [],
        "day_start": START.isoformat(),
        "paid_s": took * vehicles,
        **dict.fromkeys(("cost", "finish_by")),
        **dict.fromkeys(("idle_s", "late_s", "orders_late", "orders_regular", "orders_deferred"), 0),
        **dict.fromkeys(("shipments", "failed_attempts"), 0),
    }
