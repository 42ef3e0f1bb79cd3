"""Putting an earlier day's order into a day's table."""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import cast

import pandas as pd

from ....schemas.outputs import CARRIED_FROM
from ...common.words import some_of
from ...day.model import Row, records, windows_of
from ...intake.day import Day, conform, orders_schema
from .days import Entry, entries_of
from .trails import renamed

log = logging.getLogger("vrpmd")


def obstacle(order: Row, day: Day) -> str | None:
    """Why the day's tables have no way to hold the order."""
    if lacking := [name for name in day.demand_columns if name not in order]:
        return f"It has no {lacking[0]}, which the fleet now counts."
    if order["lat"] is None and len(day.orders) and not day.orders.loc[:, "lat"].hasnans:
        return "It has no coordinates."
    return None


def with_rows_carried(
    day: Day, carried: Sequence[tuple[Entry, int, Row, dt.date]], again: Mapping[str, int]
) -> Day:
    """`carried` are with their attempts, their rows, and the dates that those are for.

    `again` gives the attempts of the day's own orders that an earlier day had too.
    """
    if again:
        log.warning(
            f"Left over, and in the day's orders again, so planned once: {some_of(map(repr, again))}."
        )
    if not carried and not any(again.values()):
        return day
    rows: list[Row] = [
        row | {"earlier_attempts": again.get(row["order_id"]) or None} for row in records(day.orders)
    ]
    ids, clashing = {*day.orders["order_id"], *day.rejected["order_id"]}, []
    for entry, attempts, row, date in carried:
        if (key := entry.order_id) in ids:
            clashing.append(repr(key))
            key = renamed(entry)
        ids.add(key)
        more = {"order_id": key, "earlier_attempts": attempts or None, "cancelled": False}
        more["extra"] = row["extra"] | {CARRIED_FROM: str(entry.date)}
        rows.append(row | times_moved(row, date, day) | more)
    if clashing:
        log.warning(
            f"Left over under an id that another order has, so its date is added: {some_of(clashing)}."
        )
    return with_orders(day, rows)


def with_orders(day: Day, rows: Iterable[Row]) -> Day:
    """Rows of another day may lack a unit's pickup, and what was deferred there is open again."""
    whole: list[Row] = [dict.fromkeys(day.pickup_columns, 0.0) | row | {"deferred_to": None} for row in rows]
    table = pd.DataFrame(sorted(whole, key=lambda row: row["order_id"]), dtype=object)
    return replace(day, orders=conform(table, orders_schema(day.units, day.zone)))


def with_fleet_on(date: dt.date, day: Day) -> Day:
    """The day's fleet moved to that date, so that clock times are read as they would be on it."""
    times = day.fleet.select_dtypes("datetimetz")
    moved = {str(name): times[name] + (date - day.date) for name in times}
    return replace(day, date=date, fleet=day.fleet.assign(**moved))


def apart_from_carried(incoming: Day, day: Day, is_same: Callable[[Entry, Row], bool]) -> Day:
    """A replan's file, with the date added to the id of any order that a different, carried one has."""
    carried = {entry.order_id: entry for entry in entries_of(day) if entry.carried_from}
    rows = records(incoming.orders.loc[incoming.orders["order_id"].isin(list(carried))])
    if not (others := [row["order_id"] for row in rows if not is_same(carried[row["order_id"]], row)]):
        return incoming
    log.warning(
        f"A carried order has the id {some_of(map(repr, others))}, so @{day.date} is added to the new one's."
    )
    ids = incoming.orders["order_id"]
    return replace(
        incoming, orders=incoming.orders.assign(order_id=ids.mask(ids.isin(others), ids + f"@{day.date}"))
    )


def times_moved(order: Row, date: dt.date, day: Day) -> Row:
    """Windows that are over come again at the same clock times, and the parcel is ready."""
    start, (*_, (_, closes)) = day.start, windows_of(order)
    ahead = pd.Timedelta(days=(day.date - date).days * (closes is None or closes < start.timestamp()))

    def later(time: pd.Timestamp | None) -> pd.Timestamp | None:
        if time is None or time >= start:
            return time
        return cast(pd.Timestamp, time.tz_localize(None) + ahead).tz_localize(day.zone, True, "shift_forward")

    return {
        **{
            name: later(order[name])
            for name in ("window_start", "window_end", "from_window_start", "from_window_end")
        },
        "later_windows": tuple((later(opens), later(ends)) for opens, ends in order["later_windows"]),
        "ready_at": order["ready_at"] if order["ready_at"] and order["ready_at"] > start else None,
    }
