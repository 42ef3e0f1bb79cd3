"""Excel workbooks."""

import datetime as dt
import io
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import ParseError

import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ...schemas.errors import InputError
from .cell_text import value_text
from .grid import Grid, Request, refuse_if_long, refuse_if_wide, text_frame
from .headers import date_position, recognise, squeezed
from .layout import HEADER_WITHIN_ROWS, find_header, header_score
from .source import unfinished
from .xlsx_scan import Package

_EXCEL_DIGITS = 1e15


@dataclass(frozen=True)
class _Tab:
    name: str
    rows: list[list[Any]]
    header_row: int  # from 1
    headers: list[str]


def read_xlsx(name: str, data: bytes, request: Request) -> Grid:
    try:
        package = Package(name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tabs = [
            tab for title in _titles(name, book, request) if (tab := _load(title, book, package, request))
        ]
    except (zipfile.BadZipFile, zlib.error, CalamineError, ParseError, LookupError, ValueError):
        raise unfinished(name) from None
    if not tabs:
        raise InputError(f"{name} is blank. Even a day without orders needs the header row.")
    tab, passed_over = _choose(name, tabs, request)
    where = f"{name}, tab {tab.name!r}"
    body = tab.rows[tab.header_row :]
    if date_position(tab.headers, request) is None:
        refuse_if_long(where, request.table, sum(map(any, body)), slack=3)
    used = [p for p, header in enumerate(tab.headers) if header or any(cells[p] != "" for cells in body)]
    refuse_if_wide(where, len(used))
    headers = [tab.headers[position] for position in used]
    columns = [[cells[position] for cells in body] for position in used]
    rows = range(tab.header_row + 1, len(tab.rows) + 1)
    text = text_frame(where, headers, [pa.array(map(_text, column), pa.string()) for column in columns], rows)
    typed = {p: [not isinstance(cell, str) for cell in column] for p, column in enumerate(columns)}
    grid = Grid(where, f"XLSX, tab {tab.name!r}", headers, text, pd.DataFrame(typed, text.index, dtype=bool))
    if tab.header_row > 1:
        grid.notes.append(f"The header is on row {tab.header_row}.")
    grid.warnings += [f"{name}: tab {tab.name!r} is read, and not {other!r}." for other in passed_over]
    return grid


def _titles(name: str, book: CalamineWorkbook, request: Request) -> list[str]:
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted := getattr(request.settings.intake, f"{request.table.name}_sheet", None):
        if titles := [sheet.name for sheet in sheets if sheet.name.strip().casefold() == wanted.casefold()]:
            return titles
        raise InputError(f"{name} has no tab {wanted!r}. Its tabs are {', '.join(book.sheet_names)}.")
    return [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]


def _load(title: str, book: CalamineWorkbook, package: Package, request: Request) -> _Tab | None:
    corrections = package.corrections(title)
    sheet = book.get_sheet_by_name(title)
    rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
    if not rows:
        return None
    height, width = (
        max([size, *(place[axis] + 1 for place in corrections)])
        for axis, size in enumerate((len(rows), len(rows[0])))
    )
    rows = [cells + [""] * (width - len(cells)) for cells in rows + [[]] * (height - len(rows))]
    for (row, column), text in corrections.items():
        rows[row][column] = text
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if left < width:
            for cells in rows[top + 1 : bottom + 1]:  # a value merged down its rows holds for each
                cells[left] = rows[top][left]
    head = [[(_text(cell) or "").strip() for cell in cells] for cells in rows[:HEADER_WITHIN_ROWS]]
    position = find_header(head, request)
    return _Tab(title, rows, position + 1, head[position])


def _choose(name: str, tabs: list[_Tab], request: Request) -> tuple[_Tab, list[str]]:
    """The tab that holds the table, and the names of those that looked as if they might."""
    scores = {tab.name: header_score(tab.headers, request) for tab in tabs}
    best = max(tabs, key=lambda tab: scores[tab.name])
    fitting = [tab for tab in tabs if scores[tab.name][0] == scores[best.name][0] > 0]
    if len(fitting) < 2:
        return best, []
    titles = {request.table.name, squeezed(str(request.date))}
    for chosen in (
        [tab for tab in fitting if squeezed(tab.name) in titles],
        [tab for tab in fitting if _has_coordinates(tab, request)],
    ):
        if len(chosen) == 1:
            return chosen[0], [tab.name for tab in fitting if tab is not chosen[0]]
    setting = f"{request.table.name}_sheet"
    remedy = (
        f', or set {setting} = "{best.name}" under [intake]'
        if hasattr(request.settings.intake, setting)
        else ""
    )
    listed = " and ".join(repr(tab.name) for tab in fitting)
    raise InputError(f"{name}: tabs {listed} could each hold the {request.table.name}. Keep one{remedy}.")


def _has_coordinates(tab: _Tab, request: Request) -> bool:
    matches = (recognise(header, request) for header in tab.headers)
    return any(match.column in ("lat", "depot_lat", "coordinates") for match in matches if match)


def _text(cell: Any) -> str | None:
    if isinstance(cell, dt.date) and cell.year <= 1900:  # a time of 24:00 or more, counted from day 0
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        cell = moment - dt.datetime(1899, 12, 31)
    elif isinstance(cell, dt.datetime):
        cell += dt.timedelta(seconds=0.5)  # Excel's fractions of a day fall just short of the second
    elif type(cell) is int:
        cell = float(cell)
    return value_text(cell, exact_below=_EXCEL_DIGITS)
