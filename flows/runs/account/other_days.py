"""Flexible orders: those from days that nobody planned, and those that a day ahead takes better."""

import datetime as dt
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ....schemas.errors import VrpmdError
from ....schemas.settings import Settings
from ...common.run_log import unheard
from ...day.flexible import best_days
from ...day.forecast.fitted_model import fitted_model
from ...day.model import DayModel, Row, records
from ...day.solving import solver_options
from ...intake.columns import Columns
from ...intake.day import Day
from ...intake.steps import read_day, validate_day
from ...outputs.store.versions import Store
from ..steps import on_the_map
from .carrying import obstacle, times_moved, with_fleet_on, with_orders
from .days import Entry
from .trails import Trails, exported_as

_HORIZON_DAYS = 14


def from_unplanned_days(day: Day, export: Columns | None, trails: Trails) -> Iterator[tuple[Entry, Row]]:
    """The orders that are not due yet, of the days since the last one that was planned."""
    if export is None or (export.matches and "due_date" not in export):
        return
    settings = export.request.settings
    last = max((date for date in Store(settings.out).date_folders() if date < day.date), default=dt.date.min)
    dates = (date for date in _around(day.date, export, -1) if date > last)
    entries = [entry for trail in trails.all for entry in trail.entries]
    own = {entry.order_id: entry.row for entry in entries if entry.date == day.date}
    held = {exported_as(entry) for entry in entries}
    for other in _days(dates, settings, day):
        for row in records(other.orders):
            entry = Entry(other.date, key := row["order_id"], row)
            is_open = not row["cancelled"] and (row["due_date"] or other.date) >= day.date
            is_taken = (key, other.date) in held or (key in own and trails.is_same(entry, own[key]))
            if is_open and not is_taken and not obstacle(row, day):
                own[key] = row
                yield entry, row


def with_deferred(
    model: DayModel, export: Columns | None, taken: Mapping[str, dt.date], settings: Settings
) -> DayModel:
    """The model without the orders that go better on a later day, or that a later day has `taken`.

    Only a day for which the `export` has orders is sure to be planned, and only until it is published.
    """
    if not (ids := {model.rows[key]["order_id"] for key in model.may_wait}):
        return model
    flexible = {row["order_id"]: row for row in records(model.day.orders) if row["order_id"] in ids}
    today, dates = model.day, {key: taken[key] for key in flexible if key in taken}
    free = {key: row for key, row in flexible.items() if key not in dates}
    last, store = max((row["due_date"] for row in free.values()), default=today.date), Store(settings.out)
    ahead = [date for date in _around(today.date, export, 1) if date <= last and not store.latest(date)]
    days = [model]
    for day in _days(ahead, settings):
        rows = {row["order_id"]: row for row in records(day.orders) if row["order_id"] not in flexible}
        for key, row in free.items():
            if day.date <= row["due_date"] and not obstacle(row, day):
                rows[key] = row | times_moved(row, today.date, day)
        with unheard(), suppress(VrpmdError):
            days.append(on_the_map(with_orders(day, rows.values()), settings))
    if days[1:]:
        dates |= best_days(days, free, solver_options(settings))
    if not (later := {key: date for key, date in dates.items() if date > today.date}):
        return model
    deferred = pd.Series([later.get(key) for key in today.orders["order_id"]], today.orders.index, object)
    day = replace(today, orders=today.orders.assign(deferred_to=deferred))
    return fitted_model(day, model.travel, settings, model.traffic, model.fit)


def _around(date: dt.date, export: Columns | None, way: int) -> list[dt.date]:
    """The dates before or after, nearest first, for which there may be an export."""
    if export is None:
        return []
    dates = [date + dt.timedelta(way * days) for days in range(1, _HORIZON_DAYS + 1)]
    is_one_file = "{date}" not in export.location
    return [each for each in dates if each in export.other_days] if is_one_file else dates


def _days(dates: Iterable[dt.date], settings: Settings, today: Day | None = None) -> Iterator[Day]:
    """Those that have orders and could be planned. What is wrong with the others is for their own night."""
    for date in dates:
        day = None
        with unheard(), suppress(VrpmdError):
            raw = read_day(settings, date, "orders" if today else None)
            day = validate_day(raw, settings, today and with_fleet_on(date, today), dry_run=True)
        if day and not all(day.orders["cancelled"]):
            yield day
