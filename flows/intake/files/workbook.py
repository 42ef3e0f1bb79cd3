"""Finding the table among a workbook's tabs, and its cells as they are shown, whatever the format."""

import datetime as dt
import operator
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import pandas as pd
import pyarrow as pa
from xlsxwriter.utility import xl_rowcol_to_cell

from ....schemas.columns import ORDERS, TABLES
from ....schemas.errors import InputError
from ....schemas.limits import MAX_WORKBOOK_CELLS
from ..cells.dates import days_named
from ..cells.words import meaning, squeezed
from ..findings import setting
from ..grid.grid import Grid, TableRequest, blank_file, refuse_if_long, refuse_if_wide, text_frame
from ..grid.headers import date_position, recognise
from ..grid.layout import find_header, header_score
from .cell_text import value_text

Place = tuple[int, int]  # row and column, from 0
Rows = list[list[Any]]  # of equal length, with "" for a blank

NO_SAVED_VALUE = "#FORMULA without a saved value"
_EXCEL_DIGITS = 1e15
_POINTS = {"lat", "depot_lat", "coordinates"}
_PUT_AWAY = re.compile(r"(?i)\b(?:archiv|old\b|histor|backup|template|example|sample|yesterday|last )")
_CONDITION = re.compile(r"\[([<>]=?)(\d+)\]")
_COMPARE = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_SYMBOL = re.compile(r'\[[^\]]*\]|_.|"([^"]*)"|\\(.)|([0#])|([-+ ()1-9])|(.)')
_DIGIT, _ZERO = "\1", "\0"  # placeholders, apart from a literal 0


@dataclass(frozen=True)
class _Tab:
    name: str
    header_row: int  # from 1
    headers: list[str]

    def columns(self, request: TableRequest) -> set[str]:
        return {match.column for header in self.headers if (match := recognise(header, request))}


def read_workbook(
    name: str, form: str, visible: Mapping[str, bool], load: Callable[[str], Rows], request: TableRequest
) -> Grid:
    """`visible` has each tab's title, by which `load` gives its cells."""
    titles = [title for title in visible if visible[title]]
    if wanted := getattr(request.settings.intake, f"{request.table.name}_sheet", None):
        titles = [title for title in visible if title.strip().casefold() == wanted.casefold()]
        if not titles:
            raise InputError(f"{name} has no tab {wanted!r}. Its tabs are {', '.join(visible)}.")
    load = lru_cache(maxsize=1)(load)  # one tab in memory at a time
    tabs = [
        _Tab(each, *find_header((map(_text, row) for row in load(each)), request))
        for each in titles
        if load(each)
    ]
    if not tabs:
        raise blank_file(name)
    tab, passed_over = _choose(name, tabs, request)
    where = f"{name}, tab {tab.name!r}"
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
    grid = Grid(
        where, f"{form}, tab {tab.name!r}", headers, text, pd.DataFrame(typed, text.index, dtype=bool)
    )
    grid.header_row = tab.header_row
    above = load(tab.name)[: tab.header_row - 1]
    grid.titles = [tab.name, *(" ".join(filter(None, map(_text, row))) for row in above)]
    grid.notes += [f"Tab {tab.name!r} is read, and not {other!r}." for other in passed_over]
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


def _choose(name: str, tabs: list[_Tab], request: TableRequest) -> tuple[_Tab, list[str]]:
    """The tab that holds the table, and the names of those that looked as if they might."""

    def days(tab: _Tab) -> set[dt.date]:
        return days_named(tab.name, request.date) if request.date else set()

    def is_titled(tab: _Tab) -> bool:
        return request.date in days(tab) or squeezed(tab.name) == request.table.name

    def may_hold_more(tab: _Tab) -> bool:
        """Orders with places, under a name that gives no reason to leave them out."""
        is_other = days(tab) or squeezed(tab.name) in TABLES or meaning(tab.name) not in (None, "due")
        has_places = request.table is ORDERS and tab.columns(request) & {*_POINTS, "address", "location_id"}
        return bool(has_places) and not (is_other or _PUT_AWAY.search(tab.name))

    def score(tab: _Tab) -> tuple[int, ...]:
        """An id among unknown headers, or the table's own title, says more than other known headers do."""
        keyed, *rest = header_score(tab.headers, request)
        has_id = not tab.columns(request).isdisjoint(request.table.key)
        titled = is_titled(tab)
        return (2 if has_id and titled and any(tab.headers[1:]) else keyed), has_id + titled, *rest

    best = max(tabs, key=score)
    fitting = [tab for tab in tabs if score(tab)[0] == score(best)[0] > 0]
    if len(fitting) < 2:
        return best, []
    placed = [tab for tab in fitting if tab.columns(request) & _POINTS]
    for chosen in (list(filter(is_titled, fitting)), placed):
        others = [tab for tab in fitting if tab not in chosen]
        if len(chosen) == 1 and (days(chosen[0]) or not any(map(may_hold_more, others))):
            return chosen[0], [tab.name for tab in others]
    key = f"{request.table.name}_sheet"
    remedy = f", or {setting('intake', key, best.name)}" * hasattr(request.settings.intake, key)
    listed = " and ".join(repr(tab.name) for tab in fitting)
    raise InputError(f"{name}: tabs {listed} could each hold the {request.table.name}. Keep one{remedy}.")


def _text(cell: Any) -> str | None:
    if isinstance(cell, dt.date) and cell.year <= 1900:  # a time of 24:00 or more, counted from day 0
        moment = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
        cell = moment - dt.datetime(1899, 12, 31)
    elif isinstance(cell, dt.datetime):
        cell += dt.timedelta(seconds=0.5)  # Excel's fractions of a day fall just short of the second
    elif type(cell) is int:
        cell = float(cell)
    return value_text(cell, exact_below=_EXCEL_DIGITS)


def shown_with_zeros(value: float, code: str) -> str | None:
    """A whole number as a format such as 00000 or "010-"0000-0000 shows it. None under any other format."""
    if not (masks := _masks(code)) or not (0 <= value < 1e15 and value.is_integer()):
        return None
    fitting = (mask for test, mask in masks if not test or _COMPARE[test[1]](value, int(test[2])))
    if not (mask := next(fitting, None)):
        return None
    rest, shown = list(f"{value:.0f}"), []
    first = min(mask.index(symbol) for symbol in (_DIGIT, _ZERO) if symbol in mask)
    for symbol in reversed(mask[first:]):
        is_place = symbol in (_DIGIT, _ZERO)
        shown.append(symbol if not is_place else rest.pop() if rest else "0" * (symbol == _ZERO))
    return mask[:first] + "".join(rest + shown[::-1])


@lru_cache(maxsize=1024)
def _masks(code: str) -> list[tuple[re.Match[str] | None, str | None]]:
    """Each section's condition and mask. Empty if none adds zeros."""
    masks = [(_CONDITION.search(section), _mask(section)) for section in code.split(";")]
    return masks if any(mask for _, mask in masks) else []


def _mask(section: str) -> str | None:
    mask = ""
    for quoted, escaped, place, plain, other in _SYMBOL.findall(section):
        if other:
            return None
        mask += quoted + escaped + plain + {"0": _ZERO, "#": _DIGIT, "": ""}[place]
    # Letters in front are part of an id, as in A-000. Behind, they are a unit.
    adds_zeros = re.fullmatch(r"(?:[A-Z]+-?|\(?)[0\x00][-\d ()\x00\x01]*[\x00\x01]", mask.strip())
    return mask.strip() if adds_zeros else None
