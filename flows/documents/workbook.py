"""`routes.xlsx`: a summary, a tab for each vehicle that has work, and the unplanned orders."""

import datetime as dt
import io
import math
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from typing import Any, Literal, NamedTuple

import xlsxwriter
from xlsxwriter.format import Format
from xlsxwriter.worksheet import Worksheet

from ...schemas.settings.documents import DocumentSettings
from .headline import headline, totals
from .names import safe_names
from .routes import Route, Row, marks, progress, rows
from .view import PlanView
from .wording import Wording, against_capacity

_PAPERS = {"letter": 1, "a4": 9}
_TAB_NAME_LENGTH = 31
_NUMBER_FORMATS = {"text": "@", "number": "General", "clock": "hh:mm", "duration": "[h]:mm", "km": "#,##0.0"}
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#16202C", "valign": "vcenter"}
_CELL = {"valign": "top", "bottom": 1, "bottom_color": "#D5D9DF"}
_LINE_HEIGHT, _TALLEST_ROW = 15, 409


class Column(NamedTuple):
    title: str
    width: int
    kind: Literal["text", "number", "clock", "duration", "km"]
    values: Sequence[Any]


def render_workbook(
    view: PlanView, routes: Sequence[Route], say: Wording, settings: DocumentSettings
) -> bytes:
    book = _Book(view, say, settings)
    reserved = (say("summary"), say("unplanned"), "History")  # Excel keeps the last for itself
    tabs = safe_names((route["vehicle_id"] for route in routes), length=_TAB_NAME_LENGTH, reserved=reserved)
    _summary(book, view, tabs, say)
    for route in routes:
        title = " · ".join(filter(None, (route["vehicle_id"], route["driver"])))
        book.table(book.tab(tabs[route["vehicle_id"]], title, _facts(route, say)), 3, _stops(route, say))
    book.table(book.tab(say("unplanned")), 0, _unplanned(rows(view.unplanned), say))
    return book.close()


def _summary(book: "_Book", view: PlanView, tabs: dict[str, str], say: Wording) -> None:
    findings = [f"{title}: {value}. {' '.join(more)}" for title, value, more in headline(view, say)]
    lines = [
        *(findings or [say("nothing_planned")]),
        " · ".join(f"{label}: {value}" for label, value in totals(view, say)),
        say.code("travel", view.travel_source),
    ]
    tab = book.tab(say("summary"), f"{say('plan')} · {book.day}", *lines)
    vehicles, top = rows(view.routes), len(lines) + 2
    columns = _vehicles(vehicles, say)
    book.table(tab, top, columns)
    for row, vehicle_id in enumerate(columns[0].values, top + 1):
        if vehicle_id in tabs:
            book.link(tab, row, vehicle_id, tabs[vehicle_id])


def _vehicles(vehicles: Sequence[Row], say: Wording) -> list[Column]:
    def column(label: str, width: int, kind: Any, name: str) -> Column:
        return Column(say(label), width, kind, [vehicle[name] for vehicle in vehicles])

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
    return columns


def _facts(route: Route, say: Wording) -> str:
    facts = {
        "departure": say.clock(route["departure"]),
        "finish": say.clock(route["finish"]),
        "stops": f"{len(route.stops)} ({say.orders(len(route.parcels))})",
        "load": ", ".join(against_capacity(route["load"], route["capacity"]).values()),
    }
    return " · ".join(f"{say(label)}: {value}" for label, value in facts.items() if value)


def _stops(route: Route, say: Wording) -> list[Column]:
    def column(label: str, width: int, kind: Any, name: str = "") -> Column:
        return Column(say(label), width, kind, [parcel[name or label] for parcel in route.parcels])

    status = [", ".join(filter(None, (progress(p, say), *marks([p], say).values()))) for p in route.parcels]
    return [
        column("sequence", 7, "number"),
        column("trip", 7, "number"),
        column("arrival", 10, "clock"),
        column("window_start", 15, "clock"),
        column("window_end", 13, "clock"),
        column("recipient", 20, "text"),
        column("address", 42, "text"),
        column("phone", 17, "text"),
        column("order", 20, "text", "order_id"),
        *(
            Column(
                _with_unit(say("load"), unit), 13, "number", [p["demand"].get(unit) for p in route.parcels]
            )
            for unit in route["load"]
        ),
        column("note", 30, "text"),
        Column(say("status"), 15, "text", status),
        Column(say("signature"), 18, "text", [None] * len(status)),
    ]


def _unplanned(orders: Sequence[Row], say: Wording) -> list[Column]:
    return [
        Column(say("order"), 22, "text", [order["order_id"] for order in orders]),
        Column(say("row"), 8, "number", [order["row"] for order in orders]),
        Column(say("reason"), 24, "text", [say.code("reason", order["reason"]) for order in orders]),
        Column(say("remedy"), 100, "text", [order["detail"] for order in orders]),
    ]


def _with_unit(title: str, unit: str) -> str:
    return f"{title} ({unit})" if unit else title


class _Book:
    """Writes typed cells only, so that no text is ever taken for a formula, a link or a number."""

    def __init__(self, view: PlanView, say: Wording, settings: DocumentSettings) -> None:
        self.day = " · ".join(filter(None, (view.site_name, say.day, view.version)))
        self._say, self._paper = say, _PAPERS[settings.paper]
        self._footer = f"&L{say.day} · {view.version}&C&A&R&P / &N"
        self._file = io.BytesIO()
        self._book = xlsxwriter.Workbook(self._file, {"in_memory": True})
        self._book.set_properties({"created": dt.datetime.combine(view.date, dt.time())})
        self._formats: dict[tuple[Any, ...], Format] = {}

    def close(self) -> bytes:
        self._book.close()
        return self._file.getvalue()

    def tab(self, name: str, *heading: str) -> Worksheet:
        tab = self._book.add_worksheet(name)
        tab.set_paper(self._paper)
        tab.set_landscape()
        tab.fit_to_pages(1, 0)
        tab.set_margins(left=0.4, right=0.4, top=0.5, bottom=0.7)
        tab.set_footer(self._footer)
        tab.hide_gridlines(2)
        for row, line in enumerate(heading):
            _text(tab, row, 0, line, self._format() if row else self._format(bold=True, font_size=15))
        return tab

    def table(self, tab: Worksheet, top: int, columns: Sequence[Column]) -> None:
        for index, (title, width, kind, values) in enumerate(columns):
            side = "left" if kind == "text" else "center"
            tab.set_column(index, index, width)
            _text(tab, top, index, title, self._format(align=side, **_HEADER))
            style = {"num_format": _NUMBER_FORMATS[kind], "align": side, "text_wrap": kind == "text", **_CELL}
            plain = self._format(**style)
            for row, value in enumerate(values, top + 1):
                if value is None or value == "":
                    tab.write_blank(row, index, None, plain)
                elif kind == "text":
                    _text(tab, row, index, value, plain)
                elif kind == "clock":
                    days = self._say.days_later(value)
                    shown = self._format(**style | {"num_format": f'hh:mm"{days:+}"'}) if days else plain
                    tab.write_datetime(row, index, self._say.local(value).replace(tzinfo=None), shown)
                else:
                    tab.write_number(row, index, _number(value, kind), plain)
        _fit_rows(tab, top, columns)
        tab.freeze_panes(top + 1, 1)
        tab.repeat_rows(top)
        tab.autofilter(top, 0, top + len(columns[0].values), len(columns) - 1)

    def link(self, tab: Worksheet, row: int, text: str, target: str) -> None:
        style = self._format(font_color="#0B5CAD", underline=1, num_format="@", text_wrap=True, **_CELL)
        tab.write_url(row, 0, f"internal:'{target}'!A1", style, target)
        _text(tab, row, 0, text, style)

    def _format(self, **style: Any) -> Format:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self._book.add_format(style)
        return self._formats[key]


def _text(tab: Worksheet, row: int, column: int, text: str, style: Format) -> None:
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would copy such a string into the file as XML. In pieces, it is escaped.
        tab.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
    else:
        tab.write_string(row, column, text, style)


def _number(value: Decimal | float, kind: str) -> float:
    return float(value) / {"duration": 86_400, "km": 1000}.get(kind, 1)


def _fit_rows(tab: Worksheet, top: int, columns: Sequence[Column]) -> None:
    """Not every spreadsheet makes a row as tall as its wrapped text, so the heights are stored."""
    texts = [[_lines(text, c.width) for text in c.values] for c in columns if c.kind == "text"]
    tab.set_row(top, _LINE_HEIGHT + 7)
    for row, lines in enumerate(zip(*texts, strict=True), top + 1):
        tab.set_row(row, min(_LINE_HEIGHT * max(lines) + 4, _TALLEST_ROW))


def _lines(text: str | None, width: int) -> int:
    if not text:
        return 1
    wide = 0 if text.isascii() else sum(unicodedata.east_asian_width(letter) == "W" for letter in text)
    return math.ceil((len(text) + wide) / width) + text.count("\n")
