"""`routes.geojson`, by RFC 7946: a line for each route, and a point for each order, pause and depot."""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from .agenda import collected, windows
from .routes import Route
from .view import LonLat, PlanView, Row
from .wording import Wording

_ROUTE_COLUMNS = (
    *("vehicle_id", "driver", "depot_id", "orders", "trips", "driving_s", "distance_m", "paid_s", "cost"),
)
_ROUTE_TIMES = ("begins_at", "departure", "finish", "break_start", "break_end", "back_at")
_STOP_TIMES = ("arrival", "start", "end", "eta_low", "eta_high")
_STOP_COLUMNS = (
    *("vehicle_id", "trip", "sequence", "order_id", "state", "recipient", "address"),
    *("late_s", "part", "parts", "from_sequence"),
)


def render_geojson(view: PlanView, routes: Sequence[Route], say: Wording) -> bytes:
    day = {"site": view.site, "delivery_date": view.date.isoformat(), "version": view.version}
    features = [
        {"type": "Feature", "geometry": geometry, "properties": properties | day}
        for geometry, properties in _features(routes, say)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False, separators=(",", ":")).encode()


def _features(routes: Sequence[Route], say: Wording) -> Iterator[tuple[Any, dict[str, Any]]]:
    for route in routes:
        times = {name: _time(route[name], say) for name in _ROUTE_TIMES}
        columns = {name: route[name] for name in _ROUTE_COLUMNS}
        yield _line(route.path), {"kind": "route", **columns, **times, "on_roads": bool(route.roads)}
    for route in routes:
        yield from ((_point(step["point"]), _order(step, say)) for step in route.steps if "sequence" in step)
        for line in filter(lambda line: "heading" in line, route.lines):
            start, end = (_time(instant, say) for instant in line["span"])
            whose = {"vehicle_id": route["vehicle_id"], "trip": line["trip"]}
            yield _point(line["point"]), {"kind": line["kind"], **whose, "start": start, "end": end}
    for depot_id, point in dict.fromkeys((route["depot_id"], route.depot) for route in routes):
        yield _point(point), {"kind": "depot", "depot_id": depot_id}


def _order(order: Row, say: Wording) -> Row:
    return {
        "kind": "collection" if order["kind"] == "collect" else "stop",
        **{name: order.get(name) for name in _STOP_COLUMNS},
        **{name: _time(order.get(name), say) for name in _STOP_TIMES},
        "windows": [[_time(instant, say) for instant in window] for window in windows(order) if any(window)],
        "pickup": {unit: float(value) for unit, value in collected([order]).items()},
    }


def _time(instant: int | None, say: Wording) -> str | None:
    return None if instant is None else say.local(instant).isoformat()


def _position(point: LonLat) -> list[float]:
    return [round(point[0], 6), round(point[1], 6)]


def _point(point: LonLat | None) -> dict[str, Any] | None:
    return {"type": "Point", "coordinates": _position(point)} if point else None


def _line(path: Sequence[LonLat]) -> dict[str, Any] | None:
    """The path, cut where it crosses the antimeridian, as the RFC asks."""
    if len(path) < 2:
        return None
    parts = [[_position(path[0])]]
    for (lon, lat), after in pairwise(path):
        if abs(after[0] - lon) > 180:
            edge = math.copysign(180, lon)
            across = after[0] + 2 * edge - lon
            crossing = lat + (after[1] - lat) * (edge - lon) / across if across else lat
            parts[-1].append(_position((edge, crossing)))
            parts.append([_position((-edge, crossing))])
        parts[-1].append(_position(after))
    if len(parts) > 1:
        return {"type": "MultiLineString", "coordinates": parts}
    return {"type": "LineString", "coordinates": parts[0]}
