"""What the documents are made from."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

import pyarrow as pa

from ...day.plan import Itineraries

LonLat = tuple[float, float]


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
    steps: Itineraries  # the timetable from which the tables were made
    warnings: Sequence[str] = ()  # without the count of unplanned orders, which the documents word themselves
    changes: pa.Table | None = None
    outcomes: pa.Table | None = None  # a closed day: the morning's plan beside what happened
    unresolved: Sequence[Mapping[str, Any]] = ()  # those rows of `earlier_orders`
    unplaced: pa.Table | None = None  # the addresses that no point was found for
    places_credit: str | None = None  # what the address book's source asks to be said
    depots: Mapping[str, LonLat] = field(default_factory=dict)  # by vehicle, for those with coordinates
    geometry: Mapping[str, Sequence[LonLat]] | None = None  # by vehicle: its whole day on the roads
    baseline_ends: Sequence[int] | None = None  # least-driving plan: seconds from `start` to each order's end
    travel_source: str = "estimated"  # or "matrix", "osrm"
    finish_by: dt.datetime | None = None  # the site's target, if it has one
    parent: str | None = None  # a replan: the version it builds on
    now: dt.datetime | None = None  # a replan: its --now
    # By vehicle, for those that do not end at their depot: the place's name in the matrix, and its point.
    ends: Mapping[str, tuple[str | None, LonLat | None]] = field(default_factory=dict)

    @property
    def site_name(self) -> str:
        """Blank for a site that was never given a name."""
        return "" if self.site == "default" else self.site
