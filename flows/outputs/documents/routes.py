"""The published tables regrouped as a driver meets them: routes, stops and parcels."""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Any

from ...day.plan import Step, break_of, departure_of, published_trips
from .names import safe_names
from .rows import Row, rows
from .view import LonLat, PlanView
from .wording import Load, Window, Wording

_SAME_STOP = ("trip", "state", "lat", "lon", "recipient", "address", "phone", "window_start", "window_end")
_FILE_NAME_LENGTH = 60


@dataclass(frozen=True)
class Stop:
    """Consecutive rows of `stops` that one recipient signs for together."""

    parcels: Sequence[Row]

    def __getitem__(self, column: str) -> Any:
        return self.parcels[0][column]

    @property
    def number(self) -> str:
        return numbers(self.parcels)

    @property
    def point(self) -> LonLat | None:
        return None if self["lon"] is None or self["lat"] is None else (self["lon"], self["lat"])

    @property
    def where(self) -> str:
        """The address, or failing that the coordinates, or the place's name in the matrix."""
        place = self["location_id"] if self["location_id"] != self["order_id"] else None
        return self["address"] or (f"{self['lat']:.5f}, {self['lon']:.5f}" if self.point else place or "")

    @property
    def is_open(self) -> bool:
        return self["state"] == "planned"

    @property
    def windows(self) -> list[Window]:
        """The window in which it is served, and then the customer's others."""
        others = [
            (_instant(window["start"]), _instant(window["end"]))
            for window in self.parcels[0].get("other_windows") or ()
        ]
        return [(self["window_start"], self["window_end"]), *others]

    @property
    def interval(self) -> tuple[int, int] | None:
        """When an open stop is likely to end."""
        low, high = self.parcels[-1].get("eta_low"), self.parcels[-1].get("eta_high")
        return (low, high) if low and high and self.is_open else None

    @property
    def to_deliver(self) -> Load:
        return total(parcel for parcel in self.parcels if not is_only_collected(parcel))

    @property
    def to_collect(self) -> Load:
        return collected(self.parcels)

    @property
    def order_ids(self) -> list[str]:
        return [parcel["order_id"] for parcel in self.parcels]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(parcel["note"] for parcel in self.parcels if parcel["note"]))


@dataclass(frozen=True)
class Route:
    """A vehicle that has work. Each parcel is a row of `stops`, with its row of `changes` as `change`."""

    row: Row
    parcels: Sequence[Row]
    file_name: str
    depot: LonLat | None
    roads: Sequence[LonLat] | None
    steps: Sequence[Step]
    end: tuple[str | None, LonLat | None] | None  # its end place's name and point, unless that is the depot
    taken_off: Sequence[Row]  # rows of `changes`, with the `reason` of those that are now unplanned

    def __getitem__(self, column: str) -> Any:
        return self.row[column]

    @property
    def sheet(self) -> str:
        return f"sheets/{self.file_name}.pdf"

    @property
    def phone_page(self) -> str:
        return f"drivers/{self.file_name}.html"

    @cached_property
    def rest(self) -> Step | None:
        return break_of(self.steps)

    @cached_property
    def reloads(self) -> dict[int, tuple[int, int]]:
        """By trip: back at the depot, and off again."""
        trips = enumerate(published_trips(self.steps)[1:], 2)
        return {
            n: (call.arrival, departure_of(trip))
            for n, trip in trips
            for call in trip
            if call.kind == "reload"
        }

    @property
    def end_point(self) -> LonLat | None:
        return self.end[1] if self.end else self.depot

    @property
    def end_name(self) -> str:
        name, point = self.end or (self["depot_id"], None)
        return name or (f"{point[1]:.5f}, {point[0]:.5f}" if point else "")

    @cached_property
    def stops(self) -> list[Stop]:
        groups: list[list[Row]] = []
        for parcel in self.parcels:
            after_break = groups and self.rest and groups[-1][-1]["start"] < self.rest.end <= parcel["start"]
            if groups and _same_stop(groups[-1][-1], parcel) and not after_break:
                groups[-1].append(parcel)
            else:
                groups.append([parcel])
        return [Stop(group) for group in groups]

    @cached_property
    def trips(self) -> dict[int, list[Stop]]:
        return {trip: list(stops) for trip, stops in groupby(self.stops, key=lambda stop: stop["trip"])}

    @cached_property
    def path(self) -> Sequence[LonLat]:
        """The roads driven if they are known, else straight lines from stop to stop."""
        if not any(stop.point for stop in self.stops):
            return []
        calls = [p for stops in self.trips.values() for p in (self.depot, *(s.point for s in stops)) if p]
        return self.roads or calls


def routes_of(view: PlanView) -> list[Route]:
    """The vehicles that have work, in the order of the `routes` table."""
    changes = {change["order_id"]: change for change in rows(view.changes)}
    parcels, taken_off = defaultdict(list), defaultdict(list)
    for parcel in sorted(rows(view.stops), key=lambda parcel: parcel["sequence"]):
        parcels[parcel["vehicle_id"]].append(parcel | {"change": changes.get(parcel["order_id"])})
    # A duplicate is a second row with the order's id, and does not say what became of the order.
    reasons = {row["order_id"]: row["reason"] for row in rows(view.unplanned) if row["reason"] != "duplicate"}
    for change in changes.values():
        if change["change"] in ("removed", "moved"):
            taken_off[change["vehicle_before"]].append(change | {"reason": reasons.get(change["order_id"])})
    vehicles = {row["vehicle_id"]: row for row in rows(view.routes)}
    names = safe_names(vehicles, length=_FILE_NAME_LENGTH)
    return [
        Route(
            row=row,
            parcels=parcels[id_],
            file_name=names[id_],
            depot=view.depots.get(id_),
            roads=(view.geometry or {}).get(id_),
            steps=view.steps[id_],
            end=view.ends.get(id_),
            taken_off=taken_off[id_],
        )
        for id_, row in vehicles.items()
        if parcels[id_]
    ]


def total(parcels: Iterable[Row], column: str = "demand") -> Load:
    load: dict[str, Decimal] = defaultdict(Decimal)
    for parcel in parcels:
        for unit, value in parcel.get(column, {}).items():
            load[unit] += value
    return dict(load)


def collected(parcels: Iterable[Row]) -> Load:
    return {unit: value for unit, value in total(parcels, "pickup").items() if value}


def to_load(stops: Sequence[Stop]) -> list[Row]:
    """A trip's parcels as they go in: the last stop's first."""
    parcels = [parcel for stop in stops if stop.is_open for parcel in stop.parcels]
    return [parcel for parcel in reversed(parcels) if not is_only_collected(parcel)]


def loading_lists(route: Route, view: PlanView) -> dict[int, list[Row]]:
    """By trip, for those that have yet to leave."""
    return {
        trip: parcels
        for trip, stops in route.trips.items()
        if not (view.now and stops[0]["trip_departure"] < view.now.timestamp())
        and (parcels := to_load(stops))
    }


def numbers(parcels: Sequence[Row]) -> str:
    """The parcels' place in the route: `4`, or `4–6`."""
    first, last = parcels[0]["sequence"], parcels[-1]["sequence"]
    return str(first) if first == last else f"{first}–{last}"


def progress(parcel: Row, say: Wording) -> str:
    """Blank while the parcel is still to be delivered."""
    return "" if parcel["state"] == "planned" else say.code("state", parcel["state"])


def is_only_collected(parcel: Row) -> bool:
    return any(parcel.get("pickup", {}).values()) and not any(parcel["demand"].values())


def _instant(time: dt.datetime | None) -> int | None:
    return None if time is None else int(time.timestamp())


def _same_stop(before: Row, parcel: Row) -> bool:
    placed = parcel["lat"] is not None or before["location_id"] == parcel["location_id"]
    return placed and not parcel["leg_s"] and all(before[name] == parcel[name] for name in _SAME_STOP)
