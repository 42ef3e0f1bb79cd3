"""`drivers/<vehicle>.html`: one driver's day for a phone, which records what was delivered."""

import re
from collections.abc import Sequence
from typing import Any

from .....schemas.settings.sections import DocumentSettings
from .. import navigation
from ..agenda import Entry, Pause, ahead_and_done, describe
from ..changes import marks, route_notice
from ..routes import Route, Stop, is_only_collected, loading_lists, progress
from ..view import PlanView
from ..wording import Wording, amounts
from .pages import render_page

_SCRIPT_LABELS = ("state_delivered", "state_failed", "recorded", "unsent", "all_sent", "was_sent")
_BETWEEN_NUMBERS = re.compile(r"\s/\s|[,;|\n]")
_NUMBER = re.compile(r"\+?\(?\d[\d ()./-]{4,}\d", re.ASCII)


def render_phone_pages(
    view: PlanView, routes: Sequence[Route], say: Wording, settings: DocumentSettings
) -> dict[str, bytes]:
    app = "geo" if settings.navigation == "none" else settings.navigation
    return {route.phone_page: _page(route, view, say, app) for route in routes}


def dialable(phone: str | None) -> list[tuple[str, str | None]]:
    """Each part of a phone cell as it was written, with its `tel:` link if it holds a number."""
    parts = filter(None, map(str.strip, _BETWEEN_NUMBERS.split(phone or "")))
    return [(part, _tel(match[0]) if (match := _NUMBER.search(part)) else None) for part in parts]


def _tel(number: str) -> str:
    # In +44 (0)20, the 0 is only dialled from inside the country.
    return "tel:" + re.sub(r"[^\d+]", "", number.replace("(0)", "") if number[0] == "+" else number)


def _page(route: Route, view: PlanView, say: Wording, app: str) -> bytes:
    ahead, done = ahead_and_done(route, view)
    notice, taken_off = route_notice(route, view, say)
    has_intervals = any(stop.interval for stop in route.stops)

    def card(entry: Entry) -> dict[str, Any]:
        return _pause(entry, route, say, app) if isinstance(entry, Pause) else _stop(entry, say, app)

    return render_page(
        "phone/phone.html.j2",
        say,
        scripts=("phone/record.js", "phone/phone.js"),
        view=view,
        route=route,
        notice=notice,
        taken_off=taken_off,
        ahead=list(map(card, ahead)),
        done=list(map(card, done)),
        loading={
            trip: [(p["sequence"], p["order_id"], ", ".join(amounts(p["demand"]))) for p in parcels]
            for trip, parcels in loading_lists(route, view).items()
        },
        intervals=say.intervals(view.kpis.get("forecast_source")) if has_intervals else "",
        data={
            "site": view.site,
            "date": view.date.isoformat(),
            "zone": view.zone.key,
            "vehicle": route["vehicle_id"],
            "span": (route["departure"], route["finish"]),
            "file": f"progress-{view.date}-{route.file_name}.csv",
            "orders": [parcel["order_id"] for parcel in route.parcels],
            "labels": {key: say.labels[key] for key in _SCRIPT_LABELS},
        },
    )


def _pause(pause: Pause, route: Route, say: Wording, app: str) -> dict[str, Any]:
    heading, text = describe(pause, route, say)
    name = "End" if pause.kind == "end" else "Depot"
    link = None if pause.kind == "break" else navigation.link(app, None, [(name, pause.point)])
    return {"kind": pause.kind, "heading": heading, "text": text, "link": link, "trip": pause.trip}


def _stop(stop: Stop, say: Wording, app: str) -> dict[str, Any]:
    link = navigation.link(app, None, [(str(stop["sequence"]), stop.point)])
    return {
        "kind": "stop",
        "number": stop.number,
        "trip": stop["trip"],
        "arrival": say.clock(stop["arrival"]),
        "window": " ".join(say.windows(stop.windows)),
        "interval": say.interval(stop.interval),
        "recipient": stop["recipient"],
        "address": stop.where,
        "notes": stop.notes,
        "phones": dialable(stop["phone"]),
        "link": link or (navigation.search(app, stop["address"]) if stop["address"] else None),
        "parcels": [
            {
                "index": parcel["sequence"] - 1,
                "id": parcel["order_id"],
                "load": ", ".join(amounts(Stop([parcel]).to_deliver)),
                "only_collected": is_only_collected(parcel),
            }
            for parcel in stop.parcels
        ],
        "collect": say.collect(stop.to_collect),
        "marks": marks(stop.parcels, say),
        "progress": progress(stop.parcels[0], say),
        # A stop that is only assumed done can still be reported.
        "is_reported": stop["state"] not in ("planned", "assumed"),
    }
