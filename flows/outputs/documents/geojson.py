"""`routes.geojson`, by RFC 7946: a line for each route, and a point for each order, pause and depot."""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any

from .agenda import Pause, agenda
from .routes import Route, Stop
from .view import LonLat, PlanView
from .wording import Wording

_ROUTE_COLUMNS = ("vehicle_id", "driver", "depot_id", "orders", "trips", "driving_s", "distance_m")
_ROUTE_TIMES = ("departure", "finish", "break_start", "break_end", "back_at")
_STOP_TIMES = ("arrival", "start", "end", "eta_low", "eta_high")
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
        times = {name: _time(route.row.get(name), say) for name in _ROUTE_TIMES}
        columns = {name: route[name] for name in _ROUTE_COLUMNS}
        yield _line(route.path), {"kind": "route", **columns, **times, "on_roads": bool(route.roads)}
    for route in routes:
        for entry in agenda(route):
            if isinstance(entry, Pause):
                times = {"start": _time(entry.start, say), "end": _time(entry.end, say)}
                whose = {"vehicle_id": route["vehicle_id"], "trip": entry.trip}
                yield _point(entry.point), {"kind": entry.kind, **whose, **times}
            else:
                yield from ((_point(entry.point), _order(Stop([parcel]), say)) for parcel in entry.parcels)
    for depot_id, point in dict.fromkeys((route["depot_id"], route.depot) for route in routes):
        yield _point(point), {"kind": "depot", "depot_id": depot_id}


def _order(order: Stop, say: Wording) -> dict[str, Any]:
    windows = [[_time(instant, say) for instant in window] for window in order.windows if any(window)]
    return {
        "kind": "stop",
        **{name: order[name] for name in _STOP_COLUMNS},
        **{name: _time(order.parcels[0].get(name), say) for name in _STOP_TIMES},
        "windows": windows,
        "pickup": {unit: float(value) for unit, value in order.to_collect.items()},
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
