"""A row's address, and its place by the address book, of whose millions of rows few are parsed."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import pandas as pd
import pyarrow as pa

from ....schemas.columns import PLACES
from ....schemas.limits import MAX_CELL_CHARACTERS
from ....schemas.settings import Settings
from ...common.words import counted
from ...geo.addresses.matching import AddressMatcher, Matches
from ...geo.addresses.osm import MAP_CREDIT
from ...geo.addresses.same_place import is_one_place
from ...geo.addresses.suggestions import nearest_entries
from ..cells.words import plain, squeezed, words
from ..columns import Columns
from ..grid.grid import TableRequest
from ..reading import read_required_table
from ..tables.locations import split_points
from ..timing import Span, ranges_in

_AREA = ("town", "province", "postcode")
_MAY_END_THE_NUMBER = r"(?i)(?:[a-z]|bis|ter)(?:$|[\s,])|[-/]"
_ADDRESS_PARTS = ("address2", "town", "province", "postcode")
_NEEDS_ITS_HEADER = re.compile(
    r"(?:flat|apartment|apt|suite|floor)(?:no|number)?|unit(?:no|number)|buzzer|.*code|.*비밀번호"
)
_USUAL = ("service_min", "window", "window_start", "window_end", "note")
_SHOWN = 3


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


class AddressBook:
    def __init__(self, location: str, settings: Settings, date: dt.date) -> None:
        self.columns = columns = read_required_table(location, TableRequest(PLACES, settings, date))
        if "location_id" not in columns:
            columns.require("address", advice=" A location_id will do in its place.")
        if "coordinates" in columns and "lat" not in columns:
            is_blank = columns.text("coordinates").isna()
        else:
            split_points(columns)
            columns.require("lat", "lon")
            is_blank = columns.text("lat").isna() & columns.text("lon").isna()
        if is_blank.any():
            columns.grid.warnings.append(
                f"{columns.grid.name}: {counted(int(is_blank.sum()), 'row')} without a point, first row "
                f"{is_blank.idxmax()}, cannot place anything. Fill in lat and lon."
            )
            columns.grid.keep(~is_blank)
        self.has_usual_values = any(name in columns for name in _USUAL)
        self._texts = entry_texts(columns)

    def look_up(self, queries: Collection[PlaceQuery]) -> dict[PlaceQuery, Placement]:
        """For those of which the book knows anything. An id comes before an address."""
        by_id = self._lines_of({query.location_id for query in queries} - {""})
        fits = {query: Matches(by_id[query.location_id]) for query in queries if query.location_id in by_id}
        named = set(fits)
        texts = [text for query in queries if query not in named for text in query.addresses]
        matched = self._matcher.match(texts) if texts else {}
        for query in set(queries) - named:
            if fit := next((matched[text] for text in query.addresses if matched[text].lines), None):
                fits[query] = fit
        entries = self._entries(sorted({line for fit in fits.values() for line in fit.lines}))
        return {query: self._chosen(fit, entries, by_id=query in named) for query, fit in fits.items()}

    def nearest(self, texts: Sequence[str]) -> dict[str, list[str]]:
        return nearest_entries(self._matcher, texts) if texts else {}

    @cached_property
    def _matcher(self) -> AddressMatcher:
        is_from_a_map = (self.columns.text("credit") == MAP_CREDIT).to_numpy()
        texts = pa.array(self._texts, pa.large_string(), from_pandas=True)
        return AddressMatcher(pa.chunked_array(getattr(texts, "chunks", [texts]), texts.type), is_from_a_map)

    def _lines_of(self, ids: Collection[str]) -> dict[str, list[int]]:
        """An id in another case counts only if the book has none that is spelled just so."""
        if not ids or "location_id" not in self.columns:
            return {}
        known = self.columns.text("location_id").reset_index(drop=True)
        exact, alike = defaultdict[str, list[int]](list), defaultdict[str, list[int]](list)
        found = known.loc[known.str.lower().isin([key.lower() for key in ids])]
        for line, key in zip(found.index, found, strict=True):
            exact[key].append(line)
            alike[key.lower()].append(line)
        return {key: lines for key in ids if (lines := exact.get(key) or alike.get(key.lower()))}

    def _chosen(self, fit: Matches, entries: dict[int, Placement], *, by_id: bool) -> Placement:
        found = [entries[line] for line in fit.lines]
        if faulty := next((entry for entry in found if entry.problem), None):
            return faulty
        if fit.are_more or not is_one_place([(entry.lat or 0, entry.lon or 0) for entry in found]):
            shown = fit.lines[:_SHOWN]
            rows = "; ".join(f"{entries[line].at!r} (row {self.columns.rows[line]})" for line in shown)
            problem = f"fits several places in the address book: {rows}. Say which, or correct the book."
            return Placement(problem=problem, nearest=tuple(entries[line].at or "" for line in shown))
        entry = replace(found[0], by="location_id" if by_id else "address_book")
        if fit.is_another_flat:
            return replace(entry, location_id=None, service_min=None, windows=(), note=None)
        return entry

    def _entries(self, lines: Sequence[int]) -> dict[int, Placement]:
        grid = self.columns.grid
        part = replace(
            grid, headers=list(grid.headers), text=grid.text.iloc[lines], typed=grid.typed.iloc[lines]
        )
        columns = Columns(part, dict(self.columns.matches), self.columns.request)
        split_points(columns)
        numbers = {name: columns.numbers(name) for name in ("lat", "lon", "service_min")}
        texts = {name: columns.filled(name) for name in ("note", "credit")}
        ids, windows = columns.text("location_id"), ranges_in(columns, "window")
        frame = pd.DataFrame(numbers | texts).assign(location_id=ids, at=self._texts.iloc[lines].fillna(ids))
        records = frame.astype(object).where(frame.notna(), None).to_dict("records")
        problems = dict(_problems(columns))
        return {
            line: Placement(problem=problems[row])
            if row in problems
            else Placement(**{str(name): cell for name, cell in record.items()}, windows=tuple(spans))
            for line, row, record, spans in zip(lines, columns.rows, records, windows, strict=True)
        }


def _problems(columns: Columns) -> Iterable[tuple[int, str]]:
    """A bad row of the book costs only the orders that it would have placed."""
    bad = {name: cells.notna() for name, cells in columns.unreadable.items()}
    bad |= {name: columns.out_of_range(name) for name in ("lat", "lon", "service_min")}
    for name, marks in bad.items():
        for row, cell in columns.text(name).fillna("").loc[marks].to_dict().items():
            yield row, f"is in row {row} of the address book, whose {name} is {cell[:60]!r}. Correct that."
    for row in columns.rows.intersection(list(columns.grid.faults)):
        yield row, f"is in row {row} of the address book. {columns.grid.faults[row]}"
