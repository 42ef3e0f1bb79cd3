"""What the documents are made from. Instants in rows are Unix seconds, so sums hold across a clock change."""

import datetime as dt
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa

from ...day.plan import Event, Itineraries

LonLat = tuple[float, float]
Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class PlanView:
    """One version of a day. The tables and `kpis` are exactly as published."""

    site: str
    date: dt.date
    version: str
    zone: ZoneInfo
    start: dt.datetime  # the fleet's earliest shift start, from which `completion_s` counts
    stops: pa.Table
    routes: pa.Table
    unplanned: pa.Table
    kpis: Mapping[str, Any]
    steps: Itineraries  # each vehicle's whole day, from which the tables were made
    collections: pa.Table | None = None
    warnings: Sequence[str] = ()  # without the count of unplanned orders, which the documents word themselves
    changes: pa.Table | None = None
    outcomes: pa.Table | None = None  # a closed day: the morning's plan beside what happened
    unresolved: Sequence[Mapping[str, Any]] = ()  # those rows of `earlier_orders`
    recipients: Mapping[str, Row] = field(default_factory=dict)  # each order that could be read
    unplaced: pa.Table | None = None  # the addresses that no point was found for
    places_credit: str | None = None  # what the address book's source asks to be said
    depots: Mapping[str, LonLat] = field(default_factory=dict)  # by vehicle, for those with coordinates
    geometry: Mapping[str, Sequence[LonLat]] | None = None  # by vehicle: its whole day on the roads
    baseline_ends: Sequence[int] | None = None  # least-driving plan: seconds from `start` to each order's end
    travel_source: str = "estimated"  # or "matrix", "osrm"
    finish_by: dt.datetime | None = None  # the site's target, if it has one
    parent: str | None = None  # a replan: the version it builds on
    now: dt.datetime | None = None  # a replan: its --now
    events: Sequence[Event] = ()  # a replan: the reports that it knew
    aboard: Mapping[str, str] = field(default_factory=dict)  # by unplanned order: the vehicle that has it
    loaded: frozenset[str] = frozenset()  # planned orders that are on their vehicles before their trip
    earlier: Callable[[str], bytes | None] = lambda name: None  # a file of the parent version
    links: Mapping[str, str] = field(default_factory=dict)  # by vehicle: a secret, for its sheet alone
    # By vehicle, for those that do not end at their depot: the place's name in the matrix, and its point.
    ends: Mapping[str, tuple[str | None, LonLat | None]] = field(default_factory=dict)

    @property
    def site_name(self) -> str:
        """Blank for a site that was never given a name."""
        return "" if self.site == "default" else self.site

    @property
    def is_closed(self) -> bool:
        return bool(self.kpis.get("close"))

    @property
    def left_out(self) -> list[Row]:
        return [row for row in rows(self.unplanned) if row["reason"] != "deferred"]

    @property
    def deferred(self) -> list[Row]:
        """They go on a later day, which is no failure."""
        return [row for row in rows(self.unplanned) if row["reason"] == "deferred"]


def rows(table: pa.Table | None) -> list[Row]:
    """A table's rows, with timestamps as instants, loads as exact decimals and NaN as None."""
    if table is None:
        return []
    columns = [_values(column) for column in table.columns]
    return [dict(zip(table.column_names, values, strict=True)) for values in zip(*columns, strict=True)]


def _values(column: pa.ChunkedArray) -> list[Any]:
    kind = column.type
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("s", kind.tz), safe=False).cast(pa.int64()).to_pylist()
    if pa.types.is_floating(kind):
        return [None if value is None or math.isnan(value) else value for value in column.to_pylist()]
    if pa.types.is_map(kind) and pa.types.is_floating(kind.item_type):
        return [
            {unit: Decimal(repr(x)) for unit, x in pairs or () if x is not None and math.isfinite(x)}
            for pairs in column.to_pylist()
        ]
    return column.to_pylist()
