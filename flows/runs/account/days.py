"""What became of each order on one published day."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, get_args

import pyarrow.compute as pc

from ....schemas.closing import EARLIER_ORDERS
from ....schemas.outputs import CARRIED_FROM
from ....schemas.parquet import from_parquet
from ...day.loads import total
from ...day.model import Row, part_keys, records
from ...day.plan import PLAN_FILE, Plan, stops_of
from ...day.replan.state.events import OrderStatus, statuses_of
from ...intake.day import Day, day_from_files
from ...intake.steps import BAD_REASONS
from ...outputs.store.versions import Store

Fate = Literal["delivered", "cancelled", "left", "unreported", "unreadable"]
"""A split order has the last of these that any of its parts has."""

_DAY_FILES = ("day.json", "orders.parquet", "fleet.parquet", "rejected.parquet")
_MARKS = ("order_id", "lat", "lon", "location_id", "recipient", "phone")
_FOR_ITS_FATE = ("cancelled", "earlier_attempts", "part_loads")
_NO_REPORT = OrderStatus()


@dataclass(frozen=True, slots=True)
class Entry:
    """An order on one day. It is `left` if it failed or was on no route."""

    date: dt.date
    order_id: str
    row: Row  # at least what tells it from another order with its id; empty if its row was unreadable
    fate: Fate = "left"
    failures: int = 0
    carried_from: dt.date | None = None

    @property
    def attempts(self) -> int:
        return self.failures + (self.row.get("earlier_attempts") or 0)


def entries_of(day: Day, plan: Plan | None = None) -> list[Entry]:
    orders = (row | {CARRIED_FROM: row["extra"].get(CARRIED_FROM)} for row in records(day.orders))
    return _entries(day.date, orders, records(day.rejected), plan)


def _entries(date: dt.date, orders: Iterable[Row], rejected: Iterable[Row], plan: Plan | None) -> list[Entry]:
    entries = {
        row["order_id"]: Entry(date, row["order_id"], {}, "unreadable")
        for row in rejected
        if row["order_id"] and row["reason"] in BAD_REASONS
    }
    routed = {call.order_id for _, call in stops_of(plan.itineraries)} if plan else set()
    statuses = statuses_of(plan.events if plan else ())
    for row in orders:
        key, origin = row["order_id"], _as_date(row[CARRIED_FROM])
        entries[key] = Entry(date, key, row, "cancelled" if row["cancelled"] else "left", carried_from=origin)
    for key, entry in entries.items():
        parts = [
            (part in routed, statuses.get(part, _NO_REPORT))
            for part in part_keys({"order_id": key} | entry.row)
        ]
        fates = [_fate(status, "unreported" if is_routed else entry.fate) for is_routed, status in parts]
        failures = max(len(status.failures) for _, status in parts)
        entries[key] = replace(entry, fate=max(fates, key=get_args(Fate).index), failures=failures)
    return list(entries.values())


def _fate(status: OrderStatus, otherwise: Fate) -> Fate:
    if status.visit and status.visit.status == "delivered":
        return "delivered"
    return "cancelled" if status.cancelled else "left" if status.visit else otherwise


def what_is_left(day: Day, plan: Plan) -> dict[str, Row]:
    """Each order's row, less the parts that were delivered. A shipment that was collected is now a parcel."""
    steps = [step for steps in plan.itineraries.values() for step in steps]
    delivered = {step.order_id for step in steps if step.state == "delivered"}
    collected = {step.order_id for step in steps if step.kind == "collect" and step.state != "failed"}
    rows = {}
    for row in records(day.orders):
        keys = [key for key in part_keys(row) if key not in delivered]
        if loads := [
            load for key, load in zip(part_keys(row), row["part_loads"], strict=False) if key in keys
        ]:
            row |= zip(
                day.demand_columns + day.pickup_columns, map(total, zip(*loads, strict=True)), strict=True
            )
        if collected.issuperset(keys):
            row |= {name: None for name in row if name.startswith(("from_", "max_ride"))}
        rows[row["order_id"]] = row | {"part_loads": ()}
    return rows


def _as_date(text: str | None) -> dt.date | None:
    """An export may have a column of its own by that name."""
    try:
        return dt.date.fromisoformat(text or "")
    except ValueError:
        return None


class PublishedDay:
    """The latest version of a day. Opening it raises VrpmdError if it is damaged."""

    def __init__(self, store: Store, date: dt.date, version: str, manifest: Mapping[str, Any]) -> None:
        def read(name: str) -> bytes:
            return store.file(date, version, name, manifest) or b""

        self.date, self.is_closed = date, bool(manifest.get("closed"))
        self.is_replanned, self.published_at = bool(manifest["parent_version"]), manifest["published_at"]
        self.carries = bool(manifest["settings"].get("carry_over"))
        self._inputs = {name: read(f"inputs/{name}") for name in _DAY_FILES}
        self._plan = Plan.from_bytes(read(f"inputs/{PLAN_FILE}"))
        listed = read(f"{EARLIER_ORDERS}.parquet")
        self.listed: list[Row] | None = from_parquet(listed).to_pylist() if listed else None

    @cached_property
    def listed_ids(self) -> set[str]:
        """Without any date that was added to them."""
        return {row["order_id"].partition("@")[0] for row in self.listed or ()}

    @cached_property
    def entries(self) -> list[Entry]:
        """Without the cost of `day`, since most days leave nothing over."""
        orders = from_parquet(self._inputs["orders.parquet"])
        marks = orders.select([name for name in (*_MARKS, *_FOR_ITS_FATE) if name in orders.column_names])
        origins = pc.call_function(
            "map_lookup", [orders["extra"]], pc.MapLookupOptions(CARRIED_FROM, "first")
        )
        rejected = from_parquet(self._inputs["rejected.parquet"]).to_pylist()
        return _entries(
            self.date, marks.append_column(CARRIED_FROM, origins).to_pylist(), rejected, self._plan
        )

    @cached_property
    def day(self) -> Day:
        return day_from_files(self._inputs)

    @cached_property
    def rows(self) -> dict[str, Row]:
        return what_is_left(self.day, self._plan)

    def as_left(self, order_id: str, row: Row) -> Row:
        """An export's row for the order, unless it knows already what this day collected or delivered."""
        for had in records(self.day.orders.loc[self.day.orders["order_id"] == order_id]):
            left = self.rows[order_id]
            done = [name for name in had if had[name] != left[name] and name != "part_loads"]
            if all(row.get(name) == had[name] for name in done if "window" not in name):
                return row | {name: left[name] for name in done}
        return row

    @cached_property
    def is_over(self) -> bool:
        ends = (call.end for _, call in stops_of(self._plan.itineraries))
        return self.is_closed or max(ends, default=0) < dt.datetime.now(dt.UTC).timestamp()
