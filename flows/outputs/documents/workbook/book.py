"""Tables of typed cells, set up for the screen and the printer."""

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

from .....schemas.settings.sections import DocumentSettings
from ..view import PlanView
from ..wording import Wording, joined

_PAPERS = {"letter": 1, "a4": 9}
_NUMBER_FORMATS = {
    "text": "@",
    "number": "General",
    "clock": "hh:mm",
    "duration": "[h]:mm",
    "km": "#,##0.0",
    "money": "#,##0.00",
}
_HEADER = {"bold": True, "font_color": "#FFFFFF", "bg_color": "#16202C", "valign": "vcenter"}
_CELL = {"valign": "top"}
_LINE_HEIGHT, _TALLEST_ROW = 15, 409


class Column(NamedTuple):
    title: str
    width: int
    kind: Literal["text", "number", "clock", "duration", "km", "money"]
    values: Sequence[Any]


class Book:
    """Writes typed cells only, so that no text is ever taken for a formula, a link or a number."""

    def __init__(self, view: PlanView, say: Wording, settings: DocumentSettings) -> None:
        self.day = joined(view.site_name, say.day, view.version)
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
                    continue
                if kind == "text":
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
        area = top, 0, top + len(columns[0].values), len(columns) - 1
        tab.autofilter(*area)
        # One rule draws the lines, so the many blank cells need not be written.
        lines = self._format(bottom=1, bottom_color="#D5D9DF")
        tab.conditional_format(*area, {"type": "formula", "criteria": "=TRUE", "format": lines})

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
