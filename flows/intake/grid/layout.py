"""Finding the table among titles, blank rows, a row of units and totals."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from ....schemas.columns import METERS, SECONDS, UNITS
from ..cells.words import squeezed
from .grid import Grid, TableRequest
from .headers import Match, recognise

_HEADER_WITHIN_ROWS = 50

_TOTAL = (
    r"(?:(?:grand|sub)?[ -]?totals?|sum|summe|gesamt|totaal|totale|합\s*계|총\s*합?\s*계|총합|소\s*계)"
    r"(?:\s*[:(].*|\s+\d+\s*(?:orders|rows|건|대)|\s+(?:orders|rows))?|\(\d+ rows?\)|총\s*\d+\s*[건대]"
)
_RULE = r"[-=_+`]+"
_FOOTER = (
    r"(?:printed|generated|exported|created|prepared|report (?:generated|run)|end of|page \d+)(?:[ :]|$)|"
    r"notes?:|# |※|\(?\d+ (?:rows?|row\(s\)|records) (?:affected|selected)|(?:출력|작성)(?:일시?|일자|자)"
)
_COUNTS = "pcs|pc|pieces|ea|each|units|boxes|parcels|pallets|개|박스"
_FORMS = r"deg|degrees?|dd|도|wgs84|h?hmm(?:ss)?|24h|시분|yyyymmdd|ddmmyyyy|mmddyyyy"
_UNIT = re.compile("|".join([*UNITS, *UNITS.values(), *SECONDS.units, *METERS.units, _COUNTS, _FORMS]))


def header_score(cells: Sequence[str], request: TableRequest) -> tuple[int, int, int]:
    """Higher is likelier: has the key (by a clear name), columns recognised, cells filled."""
    found = [match for cell in cells if cell and (match := recognise(cell, request))]
    keys = [match for match in found if match.column in request.table.key]
    has_key = {match.column for match in keys} == set(request.table.key)
    is_clear = has_key and any(match.how != "guess" for match in keys)
    columns = len({match.column for match in found})
    filled = sum(map(bool, cells))
    # Among figures, Van or Depot is a value.
    figure = r"-?[\d.,]+" if columns > 1 else r".*\d.*"
    has_figures = any(re.fullmatch(figure, cell) and not recognise(cell, request) for cell in cells)
    if has_figures and columns < 3 and not any(match.how in ("name", "setting") for match in found):
        return 0, 0, filled
    # A title such as "Orders" or "Vehicle:" may be a synonym, so one word alone earns nothing.
    return (
        (has_key + is_clear) * (columns > 1),
        columns if has_key or columns > 1 else 0,
        0 if columns > 1 else filled,
    )


def find_header(rows: Iterable[Iterable[str | None]], request: TableRequest) -> tuple[int, list[str]]:
    """The likeliest header among a file's first rows: its row, from 1, and its cells."""
    head = ([(cell or "").strip() for cell in cells] for cells in islice(rows, _HEADER_WITHIN_ROWS))
    return max(enumerate(head, 1), key=lambda row: header_score(row[1], request))


def drop_furniture(grid: Grid, columns: dict[int, Match], request: TableRequest) -> None:
    """Take out blank rows, ruled lines, footers, repeats of the header, and totals."""
    grid.keep(grid.text.notna().any(axis=1))
    keys = [position for position, match in columns.items() if match.column in request.table.key]
    if not keys:
        return
    labels = _labels(grid, keys[0])
    if len(labels) and labels.str.fullmatch(r"-?\d+\.\d+").all() and not grid.text[keys[0]].hasnans:
        return  # every row of an address book has its latitude, and searching millions would take seconds
    found = _lines_and_footers(grid, labels)
    grid.keep(~grid.text.index.isin(list(found)))
    key, labels = grid.text[keys[0]], labels.loc[grid.text.index]
    suspects = labels.str.fullmatch(_TOTAL, case=False) | (key == grid.headers[keys[0]])
    if len(key) and pd.isna(key.iloc[-1]):
        suspects.iloc[-1] = True
    for row in grid.text.index[suspects]:
        if what := _furniture(grid, row, keys[0], columns, request):
            found[row] = what
    grid.notes += [f"Row {row} is {what}, and is left out." for row, what in sorted(found.items())]
    grid.keep(~grid.text.index.isin(list(found)))


def _labels(grid: Grid, key: int) -> pd.Series:
    """Each row's id, or without one its first cell."""
    labels = grid.text.loc[:, key]
    for position in grid.text.columns:
        if labels.hasnans:
            labels = labels.fillna(grid.text.loc[:, position])
    return labels


def _lines_and_footers(grid: Grid, labels: pd.Series) -> dict[int, str]:
    ruled = grid.text.loc[labels.str.fullmatch(_RULE)]
    is_line = ruled.apply(lambda cells: cells.isna() | cells.str.fullmatch(_RULE)).all(axis=1)
    worded = grid.text.loc[labels.str.match(_FOOTER, case=False)]
    return dict.fromkeys(ruled.index[is_line], "a ruled line") | dict.fromkeys(
        worded.index[worded.count(axis=1) == 1], "a remark"
    )


def _furniture(
    grid: Grid, row: int, key: int, columns: dict[int, Match], request: TableRequest
) -> str | None:
    cells = grid.text.loc[row].dropna()
    if len(cells) > 1 and all(cell == grid.headers[position] for position, cell in cells.items()):
        return "the header again"
    if _has_a_point(cells, columns) or cells.get(key) == grid.headers[key]:
        return None
    is_last = row == grid.text.index[-1]
    if cells.iloc[:1].str.fullmatch(_TOTAL, case=False).all() and (is_last or request.table.name != "matrix"):
        return "a total"
    if is_last and key not in cells and len(grid.text) > 2:
        numbers = grid.text[cells.index].replace(",", ".", regex=True).apply(pd.to_numeric, errors="coerce")
        return "a total" if np.allclose(numbers.iloc[:-1].sum(), numbers.iloc[-1]) else None
    return None


def _has_a_point(cells: pd.Series, columns: dict[int, Match]) -> bool:
    """An order may be called Total, but a total has no place on Earth."""
    most = {"lat": 90, "lon": 180}
    limits = {position: most[match.column] for position, match in columns.items() if match.column in most}
    degrees = cells.str.replace(",", ".").apply(pd.to_numeric, errors="coerce").abs().to_dict()
    return bool(limits) and all(degrees.get(position, np.nan) <= limit for position, limit in limits.items())


def take_unit_row(grid: Grid, request: TableRequest) -> dict[int, str]:
    """If the first row holds units and no data, take it out and give them by position."""
    filled = grid.text.head(5).dropna(how="all")
    if filled.empty:
        return {}
    row, cells = filled.index[0], filled.iloc[0].dropna().to_dict()
    # A header that is merged down both rows repeats itself.
    cells = {p: cell for p, cell in cells.items() if cell != grid.headers[p] and cell != "-"}
    columns = {p: match.column for p in cells if (match := recognise(grid.headers[p], request))}
    units = {p for p, cell in cells.items() if cell.strip("()[]") == "°" or _UNIT.fullmatch(squeezed(cell))}
    if any(re.search(r"\d", cell) for p, cell in cells.items() if p not in units):
        return {}
    keys = [p for p, column in columns.items() if column in request.table.key]
    is_named = any(squeezed(cells[p]) not in ("unit", "units", "단위", "text", "id") for p in keys)
    if is_named or not any(p in columns and p not in keys for p in units):
        return {}
    grid.keep(grid.text.index != row)
    grid.notes.append(f"Row {row} gives the units.")
    return {position: cells[position] for position in columns}
