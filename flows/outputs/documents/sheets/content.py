"""What one driver's sheet says, as the JSON that sheet.typ lays out."""

from collections.abc import Iterator, Sequence
from typing import Any

from .. import navigation
from ..agenda import Entry, Pause, ahead_and_done, describe
from ..changes import marks, route_notice
from ..routes import Route, Stop, loading_lists, numbers, progress
from ..view import PlanView
from ..wording import Load, Wording, against_capacity, amounts, kilometres
from .printable import printable, width
from .qr_code import qr_code
from .sketch import sketch


def sheet_content(route: Route, view: PlanView, say: Wording, app: str) -> dict[str, Any]:
    load, capacity = route["load"], route["capacity"]
    widths = _widths(route)
    ahead, done = ahead_and_done(route, view)
    loading = loading_lists(route, view)
    blocks = list(_blocks(route, ahead, say, app, widths["orders"]))
    if done:
        blocks.append({"band": {"kind": "done", "heading": say("already_done"), "text": "", "trip": 0}})
        blocks += [{"code": None, "stops": [_stop(stop, say, widths["orders"])]} for stop in done]
    notice, taken_off = route_notice(route, view, say)
    has_intervals = any(stop.interval for stop in route.stops)
    return {
        "vehicle": printable(route["vehicle_id"], 75),
        "driver": printable(route["driver"]),
        "facts": _facts(route, say),
        "loads": [
            (printable(text), float(load[unit] / capacity[unit]) if capacity.get(unit) else None)
            for unit, text in against_capacity(load, capacity).items()
        ],
        "map": sketch(route),
        "notice": notice,
        "taken_off": printable(taken_off),
        "codes": any(block.get("code") for block in blocks),
        "intervals": say.intervals(view.kpis.get("forecast_source")) if has_intervals else "",
        "widths": widths,
        "blocks": blocks,
        "loading": [
            {
                "trip": trip,
                "name": say("trip_n", n=trip) if len(route.trips) > 1 else "",
                "leaves": say("leaves", time=say.clock(parcels[0]["trip_departure"])),
                "parcels": [
                    (str(p["sequence"]), printable(p["order_id"], widths["orders"]), _load(p["demand"]))
                    for p in parcels
                ],
            }
            for trip, parcels in loading.items()
        ],
    }


def _facts(route: Route, say: Wording) -> list[tuple[str, str, str]]:
    left = [stop for stop in route.stops if stop.is_open]
    label = "stops" if len(left) == len(route.stops) else "stops_left"
    return [
        (say("departure"), say.clock(route["departure"]), printable(route["depot_id"], 80)),
        (say("finish"), say.clock(route["finish"]), kilometres(route["distance_m"])),
        (say(label), str(len(left)), say.orders(sum(len(stop.parcels) for stop in left))),
    ]


def _widths(route: Route) -> dict[str, float]:
    """The points that order ids and loads need. Long ids wrap, unless no address needs the room."""
    widest = 100 if any(stop["address"] for stop in route.stops) else 145
    loads = [width(text) for stop in route.stops for text in amounts(stop.to_deliver)]
    return {
        "orders": min(max(36, *(width(parcel["order_id"]) for parcel in route.parcels)), widest),
        "load": min(max([24, *loads]), 55),
    }


def _blocks(
    route: Route, entries: Sequence[Entry], say: Wording, app: str, id_width: float
) -> Iterator[dict[str, Any]]:
    """A band for each pause, and the stops in runs that share a QR code."""
    before = [stop for stop in route.trips[_trip_under_way(route)] if not stop.is_open]
    origin = before[-1].point if before else route.depot
    for run in _runs(entries, navigation.STOPS_PER_CODE[app]):
        if isinstance(run, Pause):
            heading, text = map(printable, describe(run, route, say))
            yield {"band": {"kind": run.kind, "heading": heading, "text": text, "trip": run.trip}}
            origin = route.depot if run.kind == "reload" else origin
            continue
        url = navigation.link(app, origin, [(str(stop["sequence"]), stop.point) for stop in run])
        caption = say("scan_for", stops=numbers([*run[0].parcels, *run[-1].parcels]))
        code = {"url": url, "svg": qr_code(url), "caption": caption} if url else None
        yield {"code": code, "stops": [_stop(stop, say, id_width) for stop in run]}
        origin = run[-1].point


def _trip_under_way(route: Route) -> int:
    return next((stop for stop in route.stops if stop.is_open), route.stops[-1])["trip"]


def _runs(entries: Sequence[Entry], longest: int) -> list[Pause | list[Stop]]:
    """A stop that has no coordinates stands alone."""
    runs: list[Pause | list[Stop]] = []
    for entry in entries:
        run = runs[-1] if runs else None
        if isinstance(entry, Pause):
            runs.append(entry)
        elif isinstance(run, list) and entry.point and run[-1].point and len(run) < longest:
            run.append(entry)
        else:
            runs.append([entry])
    return runs


def _stop(stop: Stop, say: Wording, id_width: float) -> dict[str, Any]:
    texts = {
        "recipient": printable(stop["recipient"]),
        "phone": printable(stop["phone"]),
        "address": printable(stop.where),
        "note": printable("\n".join(stop.notes)),
        "orders": "\n".join(printable(order_id, id_width) for order_id in stop.order_ids),
    }
    lines = sum(text.count("\n") + len(text) / 25 for text in texts.values())
    return texts | {
        "number": stop.number,
        "arrival": say.clock(stop["arrival"]),
        "window": "\n".join(say.windows(stop.windows)),
        "interval": say.interval(stop.interval).replace("–", "–\n"),
        "load": _load(stop.to_deliver),
        "collect": printable(say.collect(stop.to_collect)),
        "marks": {kind: printable(mark) for kind, mark in marks(stop.parcels, say).items()},
        "done": progress(stop.parcels[0], say),
        "lines": lines,
    }


def _load(load: Load) -> str:
    return "\n".join(printable(text, 55) for text in amounts(load))
