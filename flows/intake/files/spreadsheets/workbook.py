"""Finding the table among a workbook's tabs, whatever the format."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pandas as pd
import pyarrow as pa
from xlsxwriter.utility import xl_rowcol_to_cell

from .....schemas.errors import InputError
from .....schemas.limits import MAX_WORKBOOK_CELLS
from ...grid.grid import Grid, TableRequest, blank_file, refuse_if_long, refuse_if_wide, text_frame
from ...grid.headers import date_position, recognise, squeezed
from ...grid.layout import HEADER_WITHIN_ROWS, find_header, header_score
from ..cell_text import value_text

Place = tuple[int, int]  # row and column, from 0
Rows = list[list[Any]]  # of equal length, with "" for a blank

NO_SAVED_VALUE = "#FORMULA without a saved value"
_EXCEL_DIGITS = 1e15


@dataclass(frozen=True)
class Workbook:
    """What a format's reader knows."""

    name: str
    format: str
    visible: dict[str, bool]  # by title
    load: Callable[[str], Rows]


@dataclass(frozen=True)
class _Tab:
    name: str
    header_row: int  # from 1
    headers: list[str]


def read_workbook(book: Workbook, request: TableRequest) -> Grid:
    load = lru_cache(maxsize=1)(book.load)  # one tab in memory at a time
    tabs = [_tab(title, rows, request) for title in _titles(book, request) if (rows := load(title))]
    if not tabs:
        raise blank_file(book.name)
    tab, passed_over = _choose(book.name, tabs, request)
    where = f"{book.name}, tab {tab.name!r}"
    body = load(tab.name)[tab.header_row :]
    if date_position(tab.headers, request) is None:
        refuse_if_long(where, request.table, sum(map(any, body)), slack=3)
    used = [p for p, header in enumerate(tab.headers) if header or any(cells[p] != "" for cells in body)]
    refuse_if_wide(where, len(used))
    headers = [tab.headers[position] for position in used]
    columns = [[cells[position] for cells in body] for position in used]
    rows = range(tab.header_row + 1, tab.header_row + len(body) + 1)
    text = text_frame(where, headers, [pa.array(map(_text, column), pa.string()) for column in columns], rows)
    typed = {p: [not isinstance(cell, str) for cell in column] for p, column in enumerate(columns)}
    form = f"{book.format}, tab {tab.name!r}"
    grid = Grid(where, form, headers, text, pd.DataFrame(typed, text.index, dtype=bool))
    if tab.header_row > 1:
        grid.notes.append(f"The header is on row {tab.header_row}.")
    grid.warnings += [f"{book.name}: tab {tab.name!r} is read, and not {other!r}." for other in passed_over]
    return grid


def refuse_if_vast(name: str, title: str, height: int, width: int) -> None:
    if height * width > MAX_WORKBOOK_CELLS:
        raise InputError(
            f"{name}, tab {title!r} reaches cell {xl_rowcol_to_cell(height - 1, width - 1)}, over the limit "
            f"of {MAX_WORKBOOK_CELLS:,} cells. Delete stray cells, or save the table as CSV."
        )


def completed(rows: Rows, cells: dict[Place, Any], merged: Iterable[tuple[Place, Place]]) -> Rows:
    """A rectangle of the rows, with `cells` written over them. A value merged downwards fills its rows."""
    height = max([len(rows), *(row + 1 for row, _ in cells)])
    width = max([0, *map(len, rows), *(column + 1 for _, column in cells)])
    rows = [row + [""] * (width - len(row)) for row in rows + [[]] * (height - len(rows))]
    for (row, column), value in cells.items():
        rows[row][column] = value
    for (top, left), (bottom, _) in merged:
        if left < width:
            for row in rows[top + 1 : bottom + 1]:
                row[left] = rows[top][left]
    return rows if width else []


def _titles(book: Workbook, request: TableRequest) -> list[str]:
    if wanted := getattr(request.settings.intake, f"{request.table.name}_sheet", None):
        if titles := [title for title in book.visible if title.strip().casefold() == wanted.casefold()]:
            return titles
        raise InputError(f"{book.name} has no tab {wanted!r}. Its tabs are {', '.join(book.visible)}.")
    return [title for title, is_visible in book.visible.items() if is_visible]


def _tab(title: str, rows: Sequence[Sequence[Any]], request: TableRequest) -> _Tab:
    head = [[(_text(cell) or "").strip() for cell in cells] for cells in rows[:HEADER_WITHIN_ROWS]]
    position = find_header(head, request)
    return _Tab(title, position + 1, head[position])


def _choose(name: str, tabs: list[_Tab], request: TableRequest) -> tuple[_Tab, list[str]]:
    """The tab that holds the table, and the names of those that looked as if they might."""
    titles = {request.table.name, squeezed(str(request.date))}

    def score(tab: _Tab) -> tuple[int, ...]:
        """An id among unknown headers, or the table's own title, says more than other known headers do."""
        keyed, *rest = header_score(tab.headers, request)
        matches = (recognise(header, request) for header in tab.headers)
        has_id = any(match.column in request.table.key for match in matches if match)
        is_titled = squeezed(tab.name) in titles
        return (2 if has_id and is_titled and any(tab.headers[1:]) else keyed), has_id + is_titled, *rest

    best = max(tabs, key=score)
    fitting = [tab for tab in tabs if score(tab)[0] == score(best)[0] > 0]
    if len(fitting) < 2:
        return best, []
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


def _has_coordinates(tab: _Tab, request: TableRequest) -> bool:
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
