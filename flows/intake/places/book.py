"""The address book. Only the rows that a day needs are parsed, since it may have millions."""

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd
import pyarrow as pa

from ....schemas.columns import PLACES
from ....schemas.settings import Settings
from ...addresses.matching import AddressMatcher, Matches
from ...addresses.osm import MAP_CREDIT
from ...addresses.same_place import is_one_place
from ...addresses.suggestions import nearest_entries
from ...words import counted
from ..columns import Columns
from ..grid.grid import TableRequest
from ..reading import read_required_table
from ..tables.locations import split_points
from ..timing import ranges_in
from .placement import Placement, PlaceQuery, entry_texts

_USUAL = ("service_min", "window", "window_start", "window_end", "note")
_SHOWN = 3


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
