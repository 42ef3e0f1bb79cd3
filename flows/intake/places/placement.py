"""A row's address from the columns over which it is spread, and what is found for it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ....schemas.limits import MAX_CELL_CHARACTERS
from ..cells.words import plain, squeezed, words
from ..columns import Columns
from ..timing import Span

_AREA = ("town", "province", "postcode")
_MAY_END_THE_NUMBER = r"(?i)(?:[a-z]|bis|ter)(?:$|[\s,])|[-/]"
_ADDRESS_PARTS = ("address2", "town", "province", "postcode")
_NEEDS_ITS_HEADER = re.compile(
    r"(?:flat|apartment|apt|suite|floor)(?:no|number)?|unit(?:no|number)|buzzer|.*code|.*비밀번호"
)


@dataclass(frozen=True)
class PlaceQuery:
    location_id: str = ""
    addresses: tuple[str, ...] = ()  # the whole address, and then without its second line if that is safe


@dataclass(frozen=True)
class Placement:
    """Without `by` there is no point, and `problem` says why."""

    by: Literal["coordinates", "location_id", "address_book", "geocoder"] | None = None
    lat: float | None = None
    lon: float | None = None
    at: str | None = None  # the entry or the house
    problem: str | None = None
    nearest: tuple[str, ...] = ()
    is_unsent: bool = False  # a real run would ask the service
    location_id: str | None = None
    service_min: float | None = None
    windows: tuple[Span, ...] = ()
    note: str | None = None
    credit: str | None = None


def order_queries(columns: Columns, printed: pd.Series) -> list[PlaceQuery]:
    """`printed` is the address on the driver's sheet.

    A second line, such as "c/o Meier", may be passed over only where it cannot be the town, the house
    number or that number's letter.
    """
    street, second = _street_line(columns).fillna(""), columns.filled("address2").fillna("")
    town, province, postcode = (columns.filled(name).fillna("") for name in _AREA)
    is_located = (town != "") | (postcode != "") | street.str.contains("[가-힣][시군구] ")
    is_spare = (
        (second != "") & is_located & street.str.contains(r"\d") & ~second.str.match(_MAY_END_THE_NUMBER)
    )
    short = pd.Series(list(map(_whole_address, street, town, province, postcode)), columns.rows, "str")
    country = columns.filled("country")
    texts = (_joined([text, country]).where(text.notna()) for text in (printed, short.where(is_spare)))
    rows = zip(*(each.fillna("") for each in (columns.text("location_id"), *texts)), strict=True)
    return [PlaceQuery(key, tuple(filter(None, addresses))) for key, *addresses in rows]


def entry_texts(columns: Columns) -> pd.Series:
    """A column at a time, since a book may have millions of rows."""
    street = columns.text("address")
    if "house_number" in columns:
        street = _joined([street, columns.filled("house_number")], " ")
    rest = [columns.filled(name) for name in ("address2", *_AREA, "country") if name in columns]
    return _joined([street, *rest]).where(street.notna())


def _joined(parts: Sequence[pd.Series], between: str = ", ") -> pd.Series:
    whole = parts[0]
    for part in parts[1:]:
        whole = (whole + between + part).fillna(whole).fillna(part)
    return whole


def for_the_driver(columns: Columns) -> dict[str, pd.Series]:
    """A bare number under Floor or Gate code keeps its header, without which it would say nothing."""

    def labelled(column: str) -> list[pd.Series]:
        return [
            cells.mask(cells.str.fullmatch(r"[\d#*]+\w?"), f"{header} " + cells)
            if _NEEDS_ITS_HEADER.fullmatch(squeezed(header)) and column in ("address2", "note")
            else cells
            for header, cells in columns.each(column).items()
        ]

    parts = [_street_line(columns), *(cells for column in _ADDRESS_PARTS for cells in labelled(column))]
    address = parts[0]
    if len(parts) > 1:
        rows = zip(*(cells.fillna("") for cells in parts), strict=True)
        address = pd.Series([_whole_address(*row) for row in rows], columns.rows, "str")
    notes = labelled("note")
    return {"address": address, "note": columns.join("note", notes) if notes else columns.text("note")}


def _street_line(columns: Columns) -> pd.Series:
    """The house number stands before or after the street, as it does in the file."""
    street, number = columns.text("address"), columns.filled("house_number")
    if "house_number" not in columns or "address" not in columns:
        return street.fillna(number)
    is_first = columns.position("house_number") < columns.position("address")
    both = number + " " + street if is_first else street + " " + number
    is_in_it = [_holds(*pair) for pair in zip(street.fillna(""), number.fillna(""), strict=True)]
    return both.mask(pd.Series(is_in_it, columns.rows, bool)).fillna(street).fillna(number)


def _whole_address(whole: str, *parts: str) -> str | None:
    """A part is left out where the address has it already, after its street: 5 Elm Rd may have a flat 5."""
    for part in filter(None, parts):
        rest = whole.partition(",")[2] if whole.isascii() and len(words(part)) == 1 else whole
        if not (_holds(rest, part) and not (part.isdigit() and len(part) < 5)):
            whole = f"{whole}, {part}" if whole else part
    return whole[:MAX_CELL_CHARACTERS] or None


def _holds(text: str, part: str) -> bool:
    return f" {plain(part)} " in f" {plain(text)} "
