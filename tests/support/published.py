"""Checks of a published version from the outside: they read only the user's files and the outputs."""

import json
import math
from pathlib import Path

import pandas as pd
from support.measures import working_day
from support.timetable import broken_rule, timetables

DAY, ZONE = "2026-03-02", "Asia/Seoul"
MIDNIGHT = pd.Timestamp(DAY, tz=ZONE)


def read_rows(path: Path):
    table = pd.read_parquet(path) if path.suffix == ".parquet" else pd.read_csv(path, dtype=str)
    return [{k: v for k, v in row.items() if pd.notna(v)} for row in table.to_dict("records")]


def clock(text):
    hours, minutes = text.split(":")[:2]
    return int(hours) * 3600 + int(minutes) * 60


def seconds(time):
    return round((time - MIDNIGHT).total_seconds())


def estimate(a, b):
    (lat1, lon1), (lat2, lon2) = ([math.radians(float(x)) for x in point] for point in (a, b))
    h = math.sin((lat2 - lat1) / 2) ** 2 + math.cos(lat1) * math.cos(lat2) * math.sin((lon2 - lon1) / 2) ** 2
    return 2 * 6371.0088 * math.asin(math.sqrt(h)) * 1.3 / 30 * 3600


def check_first_plan(case: Path, folder: Path):
    """Re-time every route from the inputs in `case`. Return the summed priority served."""
    rows = read_rows(next(case.glob("orders.*")))
    orders = {row["order_id"]: row for row in rows}
    fleet = {row["vehicle_id"]: row for row in read_rows(case / "fleet.csv")}
    legs, traffic = (
        read_rows(path) if path.exists() else [] for path in (case / "matrix.csv", case / "traffic.csv")
    )
    matrix = {(r.get("profile"), r["from_id"], r["to_id"]): int(r["seconds"]) for r in legs if "seconds" in r}
    stops, unplanned = (pd.read_parquet(folder / f"{name}.parquet") for name in ("stops", "unplanned"))
    kpis = json.loads((folder / "kpis.json").read_text())
    assert sorted([*stops["order_id"], *unplanned["order_id"]]) == sorted(row["order_id"] for row in rows)
    assert stops["order_id"].is_unique

    day_start = min(clock(van.get("shift_start", "08:00")) for van in fleet.values())
    collections = pd.read_parquet(folder / "collections.parquet")
    for key in collections["order_id"]:  # as a pickup at the shop, which the delivery undoes
        order, load = orders[key], float(orders[key]["demand_kg"])
        shop = {"lat": order["from_lat"], "lon": order["from_lon"], "service_min": 3}
        orders[f"from {key}"] = shop | {"demand_kg": 0, "pickup_kg": load}
        orders[key] = order | {"demand_kg": 0, "pickup_kg": -load}
    calls = pd.concat([stops, collections.assign(order_id="from " + collections["order_id"])])
    assert not (stops["from_sequence"] > stops["sequence"]).any()
    routes = calls.sort_values("sequence").groupby("vehicle_id")
    finishes = [
        _check_route(fleet[vehicle_id], route, orders, matrix, traffic) for vehicle_id, route in routes
    ]
    assert kpis["lower_bound_s"] <= kpis["completion_s"] == max(finishes, default=day_start) - day_start
    assert (kpis["orders_planned"], kpis["orders_unplanned"]) == (len(stops), len(unplanned))
    assert kpis["driving_s"] == calls["leg_s"].sum()
    return sum(int(orders[key].get("priority", 1)) for key in stops["order_id"])


def check_measures(case: Path, folder: Path):
    """The same for a day with prices, lateness or shipments."""
    orders, fleet = (
        {row[key]: row for row in read_rows(case / name)}
        for name, key in (("orders.csv", "order_id"), ("fleet.csv", "vehicle_id"))
    )
    legs = {
        (r["from_id"], r["to_id"]): (int(r["seconds"]), int(r["meters"]))
        for r in read_rows(case / "matrix.csv")
    }
    stops, collections, unplanned = (
        pd.read_parquet(folder / f"{name}.parquet") for name in ("stops", "collections", "unplanned")
    )
    kpis, days = json.loads((folder / "kpis.json").read_text()), []
    assert sorted([*stops["order_id"], *unplanned["order_id"]]) == sorted(orders)
    calls = pd.concat([stops.assign(kind="deliver"), collections.assign(kind="collect")])
    for vehicle_id, route in calls.sort_values("sequence").groupby("vehicle_id"):
        trips = [
            [(c.kind, orders[c.order_id]) for c in trip.itertuples()] for _, trip in route.groupby("trip")
        ]
        days.append(working_day(fleet[vehicle_id], trips, legs, clock("08:00"), "wait" in kpis["objective"]))
        assert days[-1].starts == tuple(map(seconds, route["start"]))
    assert (kpis["paid_s"], kpis["late_s"]) == (sum(day.paid for day in days), sum(day.late for day in days))
    assert kpis["longest_wait_s"] == max(day.longest_wait for day in days)
    assert abs((kpis["cost"] or 0) - sum(day.cost for day in days)) < 0.02
    return len(stops)


def _check_route(van, route, orders, matrix, traffic):
    def travel(van, *ends):
        if not matrix:
            points = ((o["lat"], o["lon"]) if o else (van["depot_lat"], van["depot_lon"]) for o in ends)
            return math.floor(estimate(*points) + 0.5)
        here, there = (
            o.get("location_id", o["order_id"]) if o else van.get("depot_id", "depot") for o in ends
        )
        return 0 if here == there else matrix.get((van.get("profile"), here, there))

    trips = [[orders[key] for key in trip] for _, trip in route.groupby("trip")["order_id"]]
    assert broken_rule(van, trips) is None
    starts, ends = (list(map(seconds, route[name])) for name in ("start", "end"))
    assert [end - start for start, end in zip(starts, ends, strict=True)] == [
        60 * float(orders[key].get("service_min", 0)) for key in route["order_id"]
    ]
    valid = [day[:3] for day in timetables(van, trips, travel, traffic)]
    assert (starts, ends[-1], route["leg_s"].sum()) in valid
    return ends[-1]
