"""The published tables regrouped as a driver meets them: routes, stops and parcels.

Every instant here is whole seconds since the epoch, so arithmetic holds across a clock change.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cached_property
from itertools import groupby
from typing import Any

import pyarrow as pa

from .names import safe_names
from .view import LonLat, PlanView
from .wording import Load, Wording

Row = dict[str, Any]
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
    reloads: dict[int, tuple[int, int]]  # by trip: back at the depot, and off again
    taken_off: Sequence[Row]  # rows of `changes`, with the `reason` of those that are now unplanned

    def __getitem__(self, column: str) -> Any:
        return self.row[column]

    @property
    def sheet(self) -> str:
        return f"sheets/{self.file_name}.pdf"

    @cached_property
    def stops(self) -> list[Stop]:
        groups: list[list[Row]] = []
        for parcel in self.parcels:
            if groups and _same_stop(groups[-1][-1], parcel):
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
            reloads={
                trip: (int(back.timestamp()), int(leave.timestamp()))
                for (vehicle, trip), (back, leave) in view.reloads.items()
                if vehicle == id_
            },
            taken_off=taken_off[id_],
        )
        for id_, row in vehicles.items()
        if parcels[id_]
    ]


def rows(table: pa.Table | None) -> list[Row]:
    """A table's rows, with timestamps as instants, loads as exact decimals and NaN as None."""
    if table is None:
        return []
    columns = [_values(column) for column in table.columns]
    return [dict(zip(table.column_names, values, strict=True)) for values in zip(*columns, strict=True)]


def total(parcels: Iterable[Row]) -> Load:
    load: dict[str, Decimal] = defaultdict(Decimal)
    for parcel in parcels:
        for unit, value in parcel["demand"].items():
            load[unit] += value
    return dict(load)


def numbers(parcels: Sequence[Row]) -> str:
    """The parcels' place in the route: `4`, or `4–6`."""
    first, last = parcels[0]["sequence"], parcels[-1]["sequence"]
    return str(first) if first == last else f"{first}–{last}"


def marks(parcels: Iterable[Row], say: Wording) -> dict[str, str]:
    """What a replan changed about one stop's parcels, by kind. A shift within the minute is no change."""
    found: dict[str, str] = {}
    for change in (parcel["change"] for parcel in parcels if parcel["change"]):
        kind, before = change["change"], say.clock(change["start_before"])
        if kind != "retimed" or before != say.clock(change["start_after"]):
            found.setdefault(kind, say(f"mark_{kind}", vehicle=change["vehicle_before"], time=before))
    return found


def progress(parcel: Row, say: Wording) -> str:
    """Blank while the parcel is still to be delivered."""
    return "" if parcel["state"] == "planned" else say.code("state", parcel["state"])


def _same_stop(before: Row, parcel: Row) -> bool:
    placed = parcel["lat"] is not None or before["location_id"] == parcel["location_id"]
    return placed and not parcel["leg_s"] and all(before[name] == parcel[name] for name in _SAME_STOP)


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
