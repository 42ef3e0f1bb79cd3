"""What an order only carries: its whole address for the driver, and its other columns."""

import re
from collections import Counter

import pandas as pd

from .....schemas.limits import MAX_CELL_CHARACTERS
from ...columns import Columns
from ...grid.headers import squeezed, words

_ADDRESS_PARTS = ("address2", "town", "province", "postcode")
_ALSO_EXTRA = {
    *(*_ADDRESS_PARTS, "house_number", "country", "status", "hold", "released", "kind", "weekdays"),
    *("zone", "assigned_to", "item_count", "load_unit", "from_lat", "from_lon"),
}
_NEEDS_ITS_HEADER = re.compile(
    r"(?:flat|apartment|apt|suite|floor)(?:no|number)?|unit(?:no|number)|buzzer|.*code|.*비밀번호"
)


def for_the_driver(columns: Columns) -> dict[str, pd.Series]:
    """A bare number under Floor or Gate code keeps its header, without which it would say nothing."""

    def labelled(column: str) -> list[pd.Series]:
        return [
            cells.mask(cells.str.fullmatch(r"[\d#*]+\w?"), f"{header} " + cells)
            if _NEEDS_ITS_HEADER.fullmatch(squeezed(header)) and column in ("address2", "note")
            else cells
            for header, cells in columns.each(column).items()
        ]

    parts = [street_line(columns), *(cells for column in _ADDRESS_PARTS for cells in labelled(column))]
    address = parts[0]
    if len(parts) > 1:
        rows = zip(*(cells.fillna("") for cells in parts), strict=True)
        address = pd.Series([whole_address(*row) for row in rows], columns.rows, "str")
    notes = labelled("note")
    return {
        "recipient": columns.text("recipient"),
        "address": address,
        "phone": columns.text("phone"),
        "note": columns.join("note", notes) if notes else columns.text("note"),
    }


def extra(columns: Columns) -> pd.Series:
    """The cells that the published tables have no column for, by header."""
    names: dict[int, str] = {}
    used: Counter[str] = Counter()
    for position in range(len(columns.grid.headers)):
        match = columns.matches.get(position)
        shows_elsewhere = match and match.column not in _ALSO_EXTRA
        if not columns.counts_rows(position) and (
            not shows_elsewhere or (match and (match.column, match.how) == ("location_id", "guess"))
        ):
            used[name := columns.shown(position)] += 1
            names[position] = name if used[name] == 1 else f"{name} ({used[name]})"
    rows = columns.grid.text[list(names)].to_numpy(dtype=object, na_value=None)
    cells = [
        {name: cell for name, cell in zip(names.values(), row, strict=True) if cell is not None}
        for row in rows
    ]
    return pd.Series(cells, columns.rows, object)


def street_line(columns: Columns) -> pd.Series:
    """The house number stands before or after the street, as it does in the file."""
    street, number = columns.text("address"), columns.filled("house_number")
    if "house_number" not in columns or "address" not in columns:
        return street.fillna(number)
    is_first = columns.position("house_number") < columns.position("address")
    both = number + " " + street if is_first else street + " " + number
    is_in_it = [_holds(*pair) for pair in zip(street.fillna(""), number.fillna(""), strict=True)]
    return both.mask(pd.Series(is_in_it, columns.rows, bool)).fillna(street).fillna(number)


def whole_address(whole: str, *parts: str) -> str | None:
    """A part is left out where the address has it already, after its street: 5 Elm Rd may have a flat 5."""
    for part in filter(None, parts):
        rest = whole.partition(",")[2] if whole.isascii() and len(words(part)) == 1 else whole
        if not (_holds(rest, part) and not (part.isdigit() and len(part) < 5)):
            whole = f"{whole}, {part}" if whole else part
    return whole[:MAX_CELL_CHARACTERS] or None


def _holds(text: str, part: str) -> bool:
    return f" {' '.join(words(part))} " in f" {' '.join(words(text))} "
