"""A summary, a tab for each vehicle that has work, the unplanned orders, and a closed day's outcomes."""

import math
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from typing import Any

from .....schemas.settings.sections import DocumentSettings
from ..agenda import intervals, progress, windows
from ..changes import marks, version_notice, was
from ..headline import fixed_routes, headline, totals
from ..names import safe_names
from ..routes import Route
from ..view import PlanView, Row, rows
from ..wording import Wording, against_capacity, joined
from .book import Book, Column

_TAB_NAME_LENGTH = 31


def render_workbook(
    view: PlanView, routes: Sequence[Route], say: Wording, settings: DocumentSettings
) -> bytes:
    book = Book(view, say, settings)
    # Excel keeps the last for itself.
    reserved = (*map(say, ("summary", "unplanned", "deferred", "loading", "outcomes")), "History")
    tabs = safe_names((route["vehicle_id"] for route in routes), length=_TAB_NAME_LENGTH, reserved=reserved)
    _summary(book, view, tabs, say)
    for route in routes:
        title = joined(route["vehicle_id"], route["driver"])
        lines = list(filter(None, (_facts(route, say), intervals(route.stops, view, say))))
        book.table(book.tab(tabs[route["vehicle_id"]], title, *lines), len(lines) + 2, _stops(route, say))
    book.table(book.tab(say("unplanned")), 0, _unplanned(view.left_out, say))
    if deferred := view.deferred:
        book.table(book.tab(say("deferred")), 0, _unplanned(deferred, say))
    if any(route["trips"] > 1 for route in routes) and view.outcomes is None:
        book.table(
            book.tab(say("loading"), say("loading"), say("loading_hint")), 3, _loading(routes, view, say)
        )
    if view.outcomes is not None:
        book.table(book.tab(say("outcomes")), 0, _outcomes(rows(view.outcomes), say))
    return book.close()


def _summary(book: Book, view: PlanView, tabs: dict[str, str], say: Wording) -> None:
    findings = [f"{title}: {value}. {' '.join(more)}" for title, value, more in headline(view, say)]
    lines = [
        *(findings or [say("nothing_planned")]),
        " · ".join(f"{label}: {value}" for label, value in totals(view, say)),
        *filter(None, (version_notice(view, say), fixed_routes(view, say))),
        say.code("travel", view.travel_source),
        *(f"{say('warning')}: {warning}" for warning in view.warnings),
    ]
    tab = book.tab(say("summary"), f"{say('plan')} · {book.day}", *lines)
    vehicles, top = rows(view.routes), len(lines) + 2
    columns = _vehicles(vehicles, say)
    book.table(tab, top, columns)
    for row, vehicle_id in enumerate(columns[0].values, top + 1):
        if vehicle_id in tabs:
            book.link(tab, row, vehicle_id, tabs[vehicle_id])


def _vehicles(vehicles: Sequence[Row], say: Wording) -> list[Column]:
    column = _columns_of(vehicles, say)
    columns = [
        column("vehicle", 16, "text", "vehicle_id"),
        column("driver", 18, "text", "driver"),
        column("depot", 14, "text", "depot_id"),
        column("departure", 12, "clock", "departure"),
        column("finish", 16, "clock", "finish"),
        column("orders", 10, "number", "orders"),
        column("trips", 10, "number", "trips"),
        column("driving", 10, "duration", "driving_s"),
        column("service", 11, "duration", "service_s"),
        column("waiting", 10, "duration", "idle_s"),
        column("distance", 15, "km", "distance_m")._replace(title=_with_unit(say("distance"), "km")),
    ]
    for unit in dict.fromkeys(unit for vehicle in vehicles for unit in vehicle["capacity"]):
        for name in ("load", "capacity"):
            columns.append(
                Column(_with_unit(say(name), unit), 16, "number", [v[name].get(unit) for v in vehicles])
            )
    times = ("break_start", "break_end", "begins_at", "back_at")
    return columns + _in_use(
        *(column(f"column_{name}", 13, "clock", name) for name in times),
        column("paid", 12, "duration", "paid_s"),
        column("cost", 12, "money", "cost"),
        column("lateness", 12, "duration", "late_s"),
    )


def _facts(route: Route, say: Wording) -> str:
    facts = {
        "column_begins_at": say.clock(route["begins_at"]),
        "departure": say.clock(route["departure"]),
        "finish": say.clock(route["finish"]),
        "stops": f"{len(route.stops)} ({say.orders(route['orders'])})",
        "load": ", ".join(against_capacity(route["load"], route["capacity"]).values()),
    }
    return " · ".join(f"{say(label)}: {value}" for label, value in facts.items() if value)


def _stops(route: Route, say: Wording) -> list[Column]:
    """A row for each order, and one for each pause. Columns that this route has no use for are left out."""
    lines = list(_lines(route, say))

    def column(label: str, width: int, kind: Any, name: str = "") -> Column:
        return Column(say(label), width, kind, [line.get(name or label) for line in lines])

    def by_unit(label: str, name: str) -> list[Column]:
        return [
            Column(_with_unit(say(label), unit), 13, "number", [x.get(name, {}).get(unit) for x in lines])
            for unit in route["load"]
        ]

    return [
        column("sequence", 7, "number"),
        column("trip", 7, "number"),
        column("arrival", 10, "clock"),
        column("start", 10, "clock"),
        *_in_use(column("late_min", 12, "number")),
        column("window_start", 15, "clock"),
        column("window_end", 13, "clock"),
        column("recipient", 20, "text"),
        column("address", 42, "text"),
        column("phone", 17, "text"),
        column("order", 20, "text", "order_id"),
        *_in_use(column("column_part", 12, "text", "part")),
        *by_unit("load", "demand"),
        column("note", 30, "text"),
        column("status", 15, "text"),
        column("signature", 18, "text"),
        *_in_use(
            *by_unit("pickup", "pickup"),
            column("other_windows", 16, "text"),
            column("eta_low", 17, "clock"),
            column("eta_high", 15, "clock"),
        ),
    ]


def _lines(route: Route, say: Wording) -> Iterator[Row]:
    stops = (step for step in route.steps if "sequence" in step)
    for line in route.lines:
        if "heading" in line:
            words = {"address": line["heading"], "note": line["text"], "status": say(f"pause_{line['kind']}")}
            yield {"trip": line["trip"], "arrival": line["span"][0], **words}
        for parcel in islice(stops, len(line.get("parcels", ()))):
            task = line["task"] * bool(parcel["kind"] == "collect" or parcel.get("from_sequence"))
            status = (progress(parcel, say), task, *marks([parcel], say), was([parcel], say))
            yield parcel | {
                "status": joined(*status, by=", "),
                "part": parcel.get("part") and say("part_of", part=parcel["part"], parts=parcel["parts"]),
                "late_min": math.ceil((parcel.get("late_s") or 0) / 60) or None,
                "other_windows": ", ".join(say.window(*window) for window in windows(parcel)[1:]),
            }


def _loading(routes: Sequence[Route], view: PlanView, say: Wording) -> list[Column]:
    parcels = [p for route in routes for trip in route.loading_lists(view).values() for p in trip]
    column = _columns_of(parcels, say)
    return [
        column("vehicle", 16, "text", "vehicle_id"),
        column("trip", 7, "number", "trip"),
        column("departure", 12, "clock", "trip_departure"),
        column("sequence", 7, "number", "sequence"),
        Column(say("order"), 20, "text", list(map(say.order, parcels))),
        *(
            Column(_with_unit(say("load"), unit), 13, "number", [p["demand"].get(unit) for p in parcels])
            for unit in routes[0]["load"]
        ),
        *_in_use(column("ready_at", 12, "clock", "ready_at")),
    ]


def _outcomes(orders: Sequence[Row], say: Wording) -> list[Column]:
    column = _columns_of(orders, say)
    minutes = [None if order["delay_s"] is None else round(order["delay_s"] / 60) for order in orders]
    return [
        column("order", 22, "text", "order_id"),
        Column(say("status"), 16, "text", [say.code("outcome", order["outcome"]) for order in orders]),
        column("planned_vehicle", 17, "text", "planned_vehicle_id"),
        column("vehicle", 16, "text", "vehicle_id"),
        column("planned", 12, "clock", "planned_end"),
        column("actual", 12, "clock", "actual_end"),
        Column(say("delay_min"), 14, "number", minutes),
        Column(say("outcome_late"), 12, "text", [say("outcome_late") if o["late"] else "" for o in orders]),
        column("failed_attempts", 17, "number", "failed_attempts"),
    ]


def _columns_of(table: Sequence[Row], say: Wording) -> Callable[[str, int, Any, str], Column]:
    return lambda label, width, kind, name: Column(say(label), width, kind, [row.get(name) for row in table])


def _in_use(*columns: Column) -> list[Column]:
    return [column for column in columns if any(column.values)]


def _unplanned(orders: Sequence[Row], say: Wording) -> list[Column]:
    return [
        Column(say("order"), 22, "text", [order["order_id"] for order in orders]),
        Column(say("row"), 8, "number", [order["row"] for order in orders]),
        Column(say("reason"), 24, "text", [say.code("reason", order["reason"]) for order in orders]),
        Column(say("remedy"), 100, "text", [order["detail"] for order in orders]),
    ]


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title
