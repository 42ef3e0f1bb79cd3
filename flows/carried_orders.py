"""Adding what closed days left over to a later day's orders, once only.

Nothing records that an order has been taken: it has been when another published day holds it. So a day can be
planned again, and a close can come late or be undone, without an order being lost or doubled.
"""

import datetime as dt
import logging
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import cast

import pandas as pd

from ..schemas.errors import VrpmdError
from ..schemas.outputs import CARRIED_FROM
from ..schemas.parquet import from_parquet
from ..schemas.settings import Settings
from .intake.day import Day, conform, day_from_files, orders_schema
from .planning.model import Row, records, windows_of
from .store.versions import Store
from .words import counted, some_of

PLANNED_DAYS = 10  # how many are looked at, on either side of the day

_DAY_FILES = ("day.json", "orders.parquet", "fleet.parquet", "rejected.parquet")
_CARRY_OVER_FILE = "carry_over.parquet"
_SAME_POINT_DECIMALS = 4  # about ten metres

log = logging.getLogger("vrpmd")


def with_carried_orders(day: Day, settings: Settings) -> Day:
    """The day with the left-over orders that no other day has, if the setting `carry_over` is on."""
    if not settings.carry_over:
        return day
    history = _History(Store(settings.out), day.date)
    for closed in history.closed_days():
        try:
            day = _added(day, closed, history.still_left(closed))
        except VrpmdError as error:  # another day's damage must not cost tonight's plan
            log.warning(f"The orders left over from {closed} could not be carried over: {error}")
    return day


class _History:
    """The latest versions of the site's other days."""

    def __init__(self, store: Store, date: dt.date) -> None:
        dates = store.date_folders()
        earlier, later = [each for each in dates if each < date], [each for each in dates if each > date]
        self._store, self._date = store, date
        self._dates = [*earlier[-PLANNED_DAYS:], *later[:PLANNED_DAYS]]
        self._day = cache(self._read_day)

    def closed_days(self) -> Iterator[dt.date]:
        """Newest first. What was left before the setting was turned on has been dealt with otherwise."""
        is_newest = True
        for date in (each for each in reversed(self._dates) if each < self._date):
            try:
                version = self._store.latest(date)
                manifest = self._store.manifest(date, version) if version else {}
            except VrpmdError as error:
                log.warning(f"Nothing is carried over from {date}: {error}")
                continue
            if manifest.get("closed") and not manifest.get("pruned_at"):
                if is_newest or manifest["settings"].get("carry_over"):
                    yield date
                is_newest = False

    def still_left(self, closed: dt.date) -> list[Row]:
        tables = map(from_parquet, self._files(closed, [_CARRY_OVER_FILE]).values())
        left = [key for table in tables for key in table["order_id"].to_pylist()]
        if not left or not (day := self._day(closed)):
            return []
        orders = records(day.orders.loc[day.orders["order_id"].isin(left)])
        for other in filter(None, (self._day(date) for date in self._dates if date > closed)):
            # A day that is still ahead may have a standing order of its own, for the same id and place.
            held = _held(other, closed, only_carried=other.date > self._date)
            orders = [order for order in orders if held.isdisjoint(_marks(order, closed))]
        return orders

    def _read_day(self, date: dt.date) -> Day | None:
        files = self._files(date, [f"inputs/{name}" for name in _DAY_FILES])
        if len(files) < len(_DAY_FILES):  # not published, or pruned
            return None
        return day_from_files(dict(zip(_DAY_FILES, files.values(), strict=True)))

    def _files(self, date: dt.date, names: Sequence[str]) -> dict[str, bytes]:
        if not (version := self._store.latest(date)):
            return {}
        manifest = self._store.manifest(date, version)
        files = {name: self._store.file(date, version, name, manifest) for name in names}
        return {name: content for name, content in files.items() if content is not None}


def _added(day: Day, closed: dt.date, left: Sequence[Row]) -> Day:
    held = _held(day, closed, only_carried=False)
    if again := [order["order_id"] for order in left if _identity(order) in held]:
        log.warning(
            f"Left over from {closed} and in the day's orders again, so planned once: {some_of(again)}."
        )
    if not (left := [order for order in left if _identity(order) not in held]):
        return day
    if lacking := [name for name in day.demand_columns if name not in left[0]]:
        raise VrpmdError(f"they have no {lacking[0]}. Add its carry_over.csv to the orders by hand.")
    ids = {*day.orders["order_id"], *day.rejected["order_id"]}
    if clashing := [order["order_id"] for order in left if order["order_id"] in ids]:
        log.warning(
            f"Left over from {closed} under an id that another order has today, so @{closed} is added to it: "
            f"{some_of(clashing)}."
        )
    rows = pd.DataFrame(
        [_moved(order, closed, day, order["order_id"] in ids) for order in left], dtype=object
    )
    rows = rows.assign(**{name: 0.0 for name in day.pickup_columns if name not in rows})
    orders = pd.concat([day.orders, conform(rows, orders_schema(day.units, day.zone))])
    log.info(f"Carried over from {closed}: {counted(len(left), 'order')}.")
    return replace(day, orders=orders.sort_values("order_id", ignore_index=True))


def _moved(order: Row, closed: dt.date, day: Day, renamed: bool) -> Row:
    """Windows that are over come again at the same clock times, and the parcel is ready."""
    start, (*_, (_, closes)) = day.start, windows_of(order)
    ahead = pd.Timedelta(days=(day.date - closed).days * (closes is None or closes < start.timestamp()))

    def later(time: pd.Timestamp | None) -> pd.Timestamp | None:
        if time is None or time >= start:
            return time
        return cast(pd.Timestamp, time.tz_localize(None) + ahead).tz_localize(day.zone, True, "shift_forward")

    return order | {
        "order_id": _new_id(order, closed) if renamed else order["order_id"],
        "location_id": _place_name(order) if renamed and order["lat"] is None else order["location_id"],
        "window_start": later(order["window_start"]),
        "window_end": later(order["window_end"]),
        "later_windows": tuple((later(opens), later(ends)) for opens, ends in order["later_windows"]),
        "ready_at": order["ready_at"] if order["ready_at"] and order["ready_at"] > start else None,
        "extra": order["extra"] | {CARRIED_FROM: str(closed)},
    }


def _held(day: Day, closed: dt.date, only_carried: bool) -> set[object]:
    """The marks of the orders that a day has."""
    orders = records(day.orders)
    carried = [order for order in orders if order["extra"].get(CARRIED_FROM) == str(closed)]
    return {*map(_identity, carried if only_carried else orders), *(order["order_id"] for order in carried)}


def _marks(order: Row, closed: dt.date) -> tuple[object, ...]:
    """By any of these another day shows that it has the order."""
    return _identity(order), order["order_id"], _new_id(order, closed)


def _identity(order: Row) -> tuple[object, ...]:
    """The id alone will not do, since some sites number their orders from 1 each day."""
    if order["lat"] is None:
        return order["order_id"], _place_name(order)
    return order["order_id"], *(round(order[name], _SAME_POINT_DECIMALS) for name in ("lat", "lon"))


def _place_name(order: Row) -> str:
    return order["location_id"] or order["order_id"]


def _new_id(order: Row, closed: dt.date) -> str:
    return f"{order['order_id']}@{closed}"
