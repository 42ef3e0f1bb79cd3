"""A stored day's tables, revised by the files that a replan is given."""

import logging
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd

from ....schemas.outputs import CARRIED_FROM
from ...common.words import some_of
from ...intake.day import REJECTED_SCHEMA, Day, conform, fleet_schema, orders_schema
from ...intake.places.unplaced import validation_with_added
from ...intake.tables.fleet import refuse_split_depots
from ..model import Row, is_deferred, records

_PLACING = ("placed_by", "placed_at")
_OF_OTHER_DAYS = ("earlier_attempts", "deferred_to", "regular", "part_loads")
_ONLY_CARRIED = (
    *_PLACING,
    "row",
    "recipient",
    "address",
    "phone",
    "note",
    "extra",
    "driver",
    *_OF_OTHER_DAYS,
)
_OF_LOADING = ("assigned_to", "depot_id", "ready_at", "requires", "zone")

log = logging.getLogger("vrpmd")


def revise_fleet(
    day: Day, given: Day, departed: Collection[str] = (), restarted: Collection[str] = ()
) -> pd.DataFrame:
    """A vehicle that the new file lacks keeps its row.

    One that has left keeps from where, and also when, unless it is `restarted`.
    """
    old, new = (_by("vehicle_id", fleet) for fleet in (day.fleet, given.fleet))
    for key in sorted(new.keys() & departed):
        names = ["depot_id", "depot_lat", "depot_lon", *["shift_start"] * (key not in restarted)]
        if changed := [name for name in names if new[key][name] != old[key][name]]:
            log.warning(f"{key} has left already, so its new {' and '.join(changed)} cannot be used.")
        new[key] |= {name: old[key][name] for name in names}
    return _frame("vehicle_id", (old | new).values(), fleet_schema(day.units, day.zone))


def with_fleet(day: Day, fleet: pd.DataFrame) -> Day:
    """When a day with one depot gains another, its parcels still lie at the first."""
    refuse_split_depots("--fleet", fleet, accepted=day.fleet)  # with the vans that the file lacks
    depots, rows = set(day.fleet["depot_id"]), _by("order_id", day.orders)
    if len(depots) == 1 and depots < set(fleet["depot_id"]):
        rows = {key: {**row, "depot_id": row["depot_id"] or min(depots)} for key, row in rows.items()}
    return replace(_with_rows(day, rows, records(day.rejected)), fleet=fleet)


def with_depots_of(day: Day, incoming: Day) -> Day:
    """A parcel stays at the depot where it is known to be, though a file sent again leaves that blank."""
    old, rows = _by("order_id", day.orders), _by("order_id", incoming.orders)
    for key in old.keys() & rows.keys():
        rows[key]["depot_id"] = rows[key]["depot_id"] or old[key]["depot_id"]
        rows[key] |= {name: old[key][name] for name in _OF_OTHER_DAYS}
    return _with_rows(incoming, rows, records(incoming.rejected))


def carried_over(day: Day) -> set[str]:
    """The orders that came from an earlier day, which this day's export is not expected to have."""
    orders = zip(day.orders["order_id"], day.orders["extra"], strict=True)
    return {key for key, extra in orders if CARRIED_FROM in extra}


def with_whole_day(day: Day, whole: Day, under_way: Collection[str]) -> Day:
    """`whole` replaces the orders. One that it lacks stays as a cancelled row, so that none is lost."""
    old, new = _by("order_id", day.orders), _by("order_id", whole.orders)
    rejected = records(whole.rejected)
    spoilt = {row["order_id"] for row in rejected} - new.keys()
    carried = carried_over(day)
    rows = {key: row if key in carried else {**row, "cancelled": True} for key, row in old.items()}
    rows = {key: row for key, row in rows.items() if key not in spoilt} | new
    if kept := spoilt & {*under_way, *carried}:
        # An order that has left the depot, or has failed before, is rightly no longer due.
        if bad := kept - {row["order_id"] for row in rejected if row["reason"] == "not_due"}:
            log.warning(
                f"The new rows of {some_of(bad)} are unusable. As they are under way, the old ones stay."
            )
        rows |= {key: old[key] for key in kept}
        rejected = [row for row in rejected if row["order_id"] not in kept]
    facts = {name: {**getattr(day, name), **getattr(whole, name)} for name in ("sources", "readings")}
    return replace(_with_rows(day, rows, rejected), validation=whole.validation, **facts)


def with_added(day: Day, added: Day) -> Day:
    """Rows that the day has already are passed over, so one file can grow through the day."""
    rows, new = _by("order_id", day.orders), _by("order_id", added.orders)
    resent = (new.keys() | set(added.rejected["order_id"].dropna())) - rows.keys()
    rejected = [row for row in records(day.rejected) if row["order_id"] not in resent]
    refused = [r for r in records(added.rejected) if r["reason"] != "not_due" or r["order_id"] not in rows]
    known = []
    for key, row in new.items():
        if key not in rows or is_deferred(rows[key]):
            rows[key] = row
        elif row["cancelled"]:
            rows[key] = {**rows[key], "cancelled": True}
        elif _terms(row) == _terms(rows[key]):
            known.append(key)
        else:
            detail = (
                f"The day already has a different order {key}. Give it a new id, or change it by --orders."
            )
            refused.append({"order_id": key, "row": row["row"], "reason": "duplicate", "detail": detail})
    if known:
        log.info(f"Already in the day, so not added again: {some_of(known)}.")
    rejected += [row for row in refused if row not in rejected]
    sources = {**day.sources, "add": added.sources["orders"]}
    return replace(
        _with_rows(day, rows, rejected), sources=sources, validation=validation_with_added(day, added)
    )


def without_waiting(day: Day, waiting: Mapping[str, str], under_way: Collection[str]) -> Day:
    """Carried orders that are not for today after all are not due, so that they stay their last day's."""
    rows, rejected = _by("order_id", day.orders), records(day.rejected)
    for key, why in waiting.items():
        if key in under_way:
            log.warning(f"{key!r} has left the depot, so it stays in the plan. {why}")
        else:
            rejected.append(
                {"order_id": key, "row": rows.pop(key)["row"], "reason": "not_due", "detail": why}
            )
    return _with_rows(day, rows, rejected)


def with_history(
    revised: Day,
    before: Day,
    reached: Collection[str],
    collected: Collection[str],
    overruled: Mapping[str, Row],
) -> Day:
    """Orders that a van has reached, or is driving to, keep their rows. `overruled` sets columns."""
    old, rows = _by("order_id", before.orders), _by("order_id", revised.orders)
    if late := [key for key in reached if _terms(rows[key]) != _terms(old[key])]:
        log.warning(f"Changes to {some_of(late)} come too late: the van has been there or is on its way.")
    rows |= {key: {**old[key], "cancelled": rows[key]["cancelled"]} for key in late}
    for key in collected:
        rows[key] |= {name: cell for name, cell in old[key].items() if name.startswith("from_")}
    rows |= {key: {**rows[key], **columns} for key, columns in overruled.items() if key in rows}
    return _with_rows(revised, rows, records(revised.rejected))


def warn_if_aboard(revised: Day, before: Day, carriers: Mapping[str, str]) -> None:
    """The columns that choose a parcel's van and trip cannot move one that is on the road."""
    old, new = _by("order_id", before.orders), _by("order_id", revised.orders)
    for name in _OF_LOADING:
        known = (key for key in carriers if key in old and key in new)
        changed = [key for key in known if new[key][name] and new[key][name] != old[key][name]]
        # A day that gains a depot names the first one in every row.
        if changed := [key for key in changed if name != "depot_id" or old[key][name]]:
            where = some_of(f"{key} on {carriers[key]}" for key in changed)
            log.warning(f"A new {name} moves no parcel that has left ({where}). Report it as returned first.")


def changed_orders(before: Day, after: Day) -> set[str]:
    """Those that are new or gone, or differ in something that shapes a route."""
    return _changed("order_id", before.orders, after.orders, _ONLY_CARRIED)


def changed_vehicles(before: Day, after: Day) -> set[str]:
    by_driver = after.orders["assigned_to"].notna().to_numpy().any()
    return _changed("vehicle_id", before.fleet, after.fleet, () if by_driver else _ONLY_CARRIED)


def _changed(key: str, before: pd.DataFrame, after: pd.DataFrame, ignored: Collection[str]) -> set[str]:
    if before is after:
        return set()
    old, new = (_by(key, frame.drop(columns=list(ignored), errors="ignore")) for frame in (before, after))
    return {name for name in old.keys() | new.keys() if old.get(name) != new.get(name)}


def _terms(row: Row) -> Row:
    """Without what an export changes as the day goes on, such as a status that is only carried."""
    passing = ("row", "cancelled", "extra", "service_given", *_OF_OTHER_DAYS, *_PLACING)
    return {name: value for name, value in row.items() if name not in passing}


def _by(key: str, frame: pd.DataFrame) -> dict[str, Row]:
    return {row[key]: row for row in records(frame)}


def _with_rows(day: Day, orders: Mapping[str, Row], rejected: list[Row]) -> Day:
    return replace(
        day,
        orders=_frame("order_id", orders.values(), orders_schema(day.units, day.zone)),
        rejected=_frame("row", rejected, REJECTED_SCHEMA),
    )


def _frame(key: str, rows: Iterable[Row], schema: Any) -> pd.DataFrame:
    ordered = sorted(rows, key=lambda row: row[key])
    return conform(pd.DataFrame(ordered, columns=schema.names, dtype=object), schema)
