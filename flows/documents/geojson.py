"""`routes.geojson`, by RFC 7946: a line for each route, and a point for each order and depot."""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from .routes import Route
from .view import LonLat, PlanView
from .wording import Wording

_ROUTE_COLUMNS = ("vehicle_id", "driver", "depot_id", "orders", "trips", "driving_s", "distance_m")
_STOP_COLUMNS = ("vehicle_id", "trip", "sequence", "order_id", "state", "recipient", "address")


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
        times = {name: say.local(route[name]).isoformat() for name in ("departure", "finish")}
        columns = {name: route[name] for name in _ROUTE_COLUMNS}
        yield _line(route.path), {"kind": "route", **columns, **times, "on_roads": bool(route.roads)}
    for route in routes:
        for stop in route.stops:
            for parcel in stop.parcels:
                times = {name: say.local(parcel[name]).isoformat() for name in ("arrival", "start", "end")}
                yield _point(stop.point), {"kind": "stop", **{n: parcel[n] for n in _STOP_COLUMNS}, **times}
    for depot_id, point in dict.fromkeys((route["depot_id"], route.depot) for route in routes):
        yield _point(point), {"kind": "depot", "depot_id": depot_id}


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
