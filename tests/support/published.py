"""Checks of a published version from the outside: they read only the user's files and the outputs."""

import json
import math
from pathlib import Path

import pandas as pd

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
    matrix = None
    if (case / "matrix.csv").exists():
        legs = read_rows(case / "matrix.csv")
        matrix = {(r["from_id"], r["to_id"]): int(r["seconds"]) for r in legs if "seconds" in r}
    stops, unplanned = (pd.read_parquet(folder / f"{name}.parquet") for name in ("stops", "unplanned"))
    kpis = json.loads((folder / "kpis.json").read_text())
    assert sorted([*stops["order_id"], *unplanned["order_id"]]) == sorted(row["order_id"] for row in rows)
    assert stops["order_id"].is_unique

    day_start = min(clock(van.get("shift_start", "08:00")) for van in fleet.values())
    routes = stops.sort_values("sequence").groupby("vehicle_id")
    finishes = [_check_route(fleet[vehicle_id], route, orders, matrix) for vehicle_id, route in routes]
    assert kpis["lower_bound_s"] <= kpis["completion_s"] == max(finishes, default=day_start) - day_start
    assert (kpis["orders_planned"], kpis["orders_unplanned"]) == (len(stops), len(unplanned))
    assert kpis["driving_s"] == stops["leg_s"].sum()
    return sum(int(orders[key].get("priority", 1)) for key in stops["order_id"])


def _check_route(van, route, orders, matrix):
    now = clock(van.get("shift_start", "08:00"))
    here = van.get("depot_id", "depot") if matrix else (van["depot_lat"], van["depot_lon"])
    for stop in route.itertuples():
        order = orders[stop.order_id]
        there = order.get("location_id", order["order_id"]) if matrix else (order["lat"], order["lon"])
        leg = 0 if here == there else matrix[here, there] if matrix else estimate(here, there)
        arrival, start, end = map(seconds, (stop.arrival, stop.start, stop.end))
        assert abs(arrival - now - leg) <= 0.5
        assert start == max(arrival, clock(order.get("window_start", "0:00")))
        assert start <= clock(order.get("window_end", "99:00"))
        assert end == start + 60 * float(order.get("service_min", 0)) <= clock(van.get("shift_end", "99:00"))
        assert set(order.get("requires", "").split(";")) - {""} <= set(van.get("skills", "").split(";"))
        assert order.get("depot_id") in (None, van.get("depot_id"))
        now, here = end, there
    for column in (name for name in van if name.startswith("capacity")):
        load = sum(
            float(orders[key].get(column.replace("capacity", "demand"), 1)) for key in route["order_id"]
        )
        assert load <= float(van[column]) + 1e-9
    return now
