"""What is asked about a row's place, from the columns over which its address is spread, and what is found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import pandas as pd

from ..columns import Columns
from ..tables.order_parts.carried import street_line, whole_address
from ..timing import Span

_AREA = ("town", "province", "postcode")
_MAY_END_THE_NUMBER = r"(?i)(?:[a-z]|bis|ter)(?:$|[\s,])|[-/]"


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
    street, second = street_line(columns).fillna(""), columns.filled("address2").fillna("")
    town, province, postcode = (columns.filled(name).fillna("") for name in _AREA)
    is_located = (town != "") | (postcode != "") | street.str.contains("[가-힣][시군구] ")
    is_spare = (
        (second != "") & is_located & street.str.contains(r"\d") & ~second.str.match(_MAY_END_THE_NUMBER)
    )
    short = pd.Series(list(map(whole_address, street, town, province, postcode)), columns.rows, "str")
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
