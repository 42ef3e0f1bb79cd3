"""Each driver's sheet and phone page. Where they would say the same, the parent version's files stand."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata

from ....schemas.settings.sections import DocumentSettings
from .agenda import intervals, numbers
from .changes import DRIVERS_FILE, lasting, news, shown_before, version_notice
from .routes import Route
from .sheets.pdf import join_sheets, render_sheet
from .view import PlanView, Row
from .web.phone import render_phone_page
from .wording import Wording, against_capacity, amounts, kilometres

_MOST_THREADS = 4
_BY_THE_CLOCK = {
    *("ahead", "done", "assumed", "news", "loading", "intervals"),
    *("state", "progress", "arrival", "interval", "marks", "was"),
}


def render_drivers_files(
    view: PlanView, fleet: Sequence[Route], say: Wording, settings: DocumentSettings
) -> dict[str, bytes]:
    """A vehicle that has lost all its orders gets a page that says so, and no sheet."""
    routes = [route for route in fleet if route.stops or route.changes]
    before, shown = shown_before(view), {}
    stamp = {"version": view.version, "notice": version_notice(view, say)}
    made_by = [metadata.version("vrpmd"), settings.model_dump()]

    def files_of(route: Route) -> dict[str, bytes]:
        van, day, files = route["vehicle_id"], _day(route, view, say), {}
        link, shown[van] = view.links.get(van), {"changes": route.changes}

        def add(name: str, gist: object, render: Callable[[], bytes]) -> None:
            shown[van][name] = digest = hashlib.sha256(json.dumps([gist, made_by]).encode()).hexdigest()
            files[name] = (before.get(van, {}).get(name) == digest and view.earlier(name)) or render()

        add(route.phone_page, _page_gist(day), lambda: render_phone_page(day | stamp, say, settings))
        if route.stops:
            gist = _sheet_gist(day, route), link
            add(route.sheet, gist, lambda: render_sheet(day | stamp, link, say, settings))
        return files

    # Typst lets go of the interpreter, so it sets one sheet while the next is prepared.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        files = {name: content for each in pool.map(files_of, routes) for name, content in each.items()}
    sheets = {route["vehicle_id"]: files[route.sheet] for route in routes if route.stops}
    files["sheets.pdf"] = join_sheets(sheets, view.site_name, view.version, say, settings)
    return files | {DRIVERS_FILE: json.dumps(shown, sort_keys=True).encode()}


def _day(route: Route, view: PlanView, say: Wording) -> Row:
    """All that a sheet or a page shows of a route, but for the version."""
    van, now, load, capacity = route["vehicle_id"], view.now, route["load"], route["capacity"]
    done = [stop for stop in route.stops if stop["state"] != "planned"]
    ahead = [
        line
        for line in route.lines
        if (line["state"] == "planned" if "state" in line else not now or line["span"][1] > now.timestamp())
    ]
    assumed = [stop["sequences"] for stop in done if stop["state"] == "assumed" and not view.is_closed]
    unwanted = ", ".join(order for order, vehicle in view.aboard.items() if vehicle == van)
    hand_back = [say("hand_back", orders=unwanted)] * bool(unwanted)
    begins, leaves = say.clock(route["begins_at"]), say.clock(route["departure"])
    return {
        "site": view.site_name,
        "vehicle": van,
        "driver": route["driver"] or "",
        "file_name": route.file_name,
        "is_closed": view.is_closed,
        "begins": say("begins_at", time=begins) if begins and begins != leaves else "",
        "departure": leaves,
        "finish": say.clock(route["finish"]),
        "span": (route["departure"], route["finish"]),
        "distance": kilometres(route["distance_m"]),
        "depot_id": route["depot_id"],
        "depot": route.depot,
        "path": route.path,
        "loads": [
            (text, float(load[unit] / capacity[unit]) if capacity.get(unit) else None)
            for unit, text in against_capacity(load, capacity).items()
        ],
        "news": [*news(route.changes, route.steps, view, say), *hand_back],
        # To tell what a driver has read already. The sentences change as the day goes on.
        "news_ids": [f"{c['kind']} {say.order(c)} {c['start_after']}" for c in lasting(route.changes)],
        "assumed": say("assumed_stops", stops=_ranges(assumed)) if assumed else "",
        "ahead": ahead,
        "done": done,
        "loading": [
            {
                "trip": trip,
                "leaves": say("leaves", time=say.clock(parcels[0]["trip_departure"])),
                "parcels": [(str(p["sequence"]), say.order(p), amounts(p["demand"])) for p in parcels],
            }
            for trip, parcels in route.loading_lists(view).items()
        ],
        "trips": route["trips"],
        "intervals": intervals(route.stops, view, say),
        "travel": say.code("travel", view.travel_source),
    }


def _page_gist(day: Row) -> object:
    """A "was 09:10" belongs with the version's name, of which it stays true."""
    return day | {part: [line | {"was": ""} for line in day[part]] for part in ("ahead", "done")}


def _sheet_gist(day: Row, route: Route) -> object:
    """Paper that is in a driver's hand is not outdated by the mere passing of time."""
    lines = [line for line in route.lines if line["kind"] != "wait"]
    reported = [stop["progress"] * (stop["state"] != "assumed") for stop in route.stops]
    facts = [{name: part[name] for name in part if name not in _BY_THE_CLOCK} for part in (day, *lines)]
    return facts, reported, lasting(route.changes)


def _ranges(spans: Sequence[tuple[int, int]]) -> str:
    """`1–3, 7`."""
    firsts, lasts = ({span[end] for span in spans} for end in (0, 1))
    starts = sorted(n for n in firsts if n - 1 not in lasts)
    return ", ".join(map(numbers, starts, sorted(n for n in lasts if n + 1 not in firsts)))
