"""Keeping the rows of a table that are this site's and this day's."""

import datetime as dt
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import pandas as pd

from ...schemas.columns import FLEET, ORDERS, mapping_for
from ..words import some_of
from .cells.dates import DayFilter
from .cells.weekdays import weekdays
from .cells.zones import split_zone
from .columns import Columns
from .files.source import AbsentError
from .findings import carrying, setting
from .grid.grid import TableRequest
from .grid.headers import how_to_map, is_carried, recognise, squeezed

_WINDOW_ENDS = ("window_start", "window_end")


def without_appointments(request: TableRequest) -> tuple[TableRequest, list[str]]:
    """[columns] may name the date's own header for an end of the window. It is then read as both."""
    mapping = mapping_for(request.table, request.settings.columns)

    def without(names: Collection[str]) -> TableRequest:
        rest: dict[str, Any] = {name: list(each) for name, each in mapping.items() if name not in names}
        columns = {name: each for name, each in request.settings.columns.items() if name not in names}
        own = {
            name: rest[name] for name in request.settings.columns.get(request.table.name, ()) if name in rest
        }
        settings = request.settings.model_copy(update={"columns": columns | {request.table.name: own}})
        return replace(request, settings=settings)

    ends = [
        name
        for name in _WINDOW_ENDS
        if len(headers := mapping.get(name, ())) == 1
        and (match := recognise(headers[0], without(_WINDOW_ENDS)))
        and match.column == "delivery_date"
    ]
    return without(ends) if ends else request, ends


def keep_the_site(columns: Columns) -> None:
    """Where the settings name no site, a table of one site is its own."""
    site, text = columns.request.settings.site, columns.filled("site")
    names = text.dropna().unique().tolist()
    own = text.isin([name for name in names if squeezed(name) == squeezed(site)])
    if len({*map(squeezed, names)}) <= (own.any() or site == "default"):
        return
    found = f"{columns.where('site')} holds {some_of(map(repr, names))}"
    remedy = f"If that column names something else than sites, {columns.line('site', '')}."
    if own.any():
        columns.grid.set_aside(
            text.loc[text.isna()].index, "site is blank, in a table of several. Fill it in."
        )
        columns.grid.notes.append(f"{(text.notna() & ~own).sum():,} row(s) for other sites are ignored.")
        columns.grid.keep(own | text.isna())
    elif site == "default":
        columns.grid.doubt(f"{found}.", f"To choose one, {setting('', 'site', names[0])}. {remedy}")
    else:
        raise AbsentError(f"{found}, and not {site!r}. {remedy}")


def keep_the_day(
    columns: Columns,
    day_filter: DayFilter,
    appointments: Collection[str],
    dated_orders: Callable[[], Collection[str]],
) -> None:
    """`dated_orders` gives the ids that have a date anywhere in the file, at the cost of reading it again."""
    grid, text = columns.grid, columns.filled("delivery_date")
    if columns.request.table is ORDERS and text.notna().any() and all(map(weekdays, {*text.dropna()})):
        position = columns.position("delivery_date")  # Delivery day may as well be Monday
        columns.matches[position] = replace(columns.matches[position], column="weekdays")
        return
    day_filter.heed_zone_in(columns.header("delivery_date"))
    days = day_filter.days(columns.where("delivery_date"), text.dropna().unique())
    today = text.isin([cell for cell, day in days.items() if day == day_filter.date])
    unreadable = text.isin([cell for cell, day in days.items() if day is None])
    columns.other_days = others = {day for day in days.values() if day} - {day_filter.date}
    has_standing_rows = columns.request.table is FLEET and text.hasnans  # a vehicle for every day
    # The day may have a partition without rows.
    if others and day_filter.date not in days.values() and not has_standing_rows:
        raise absent(grid.name, day_filter.date, others, hint=columns.how("delivery_date") == "guess")
    # In a row whose cells have slid along, a postcode can pass for one of Excel's date numbers.
    slid = text.index.isin(list(grid.faults)) & text.str.isdigit()
    kept = today | unreadable | text.isna() | slid
    if others:
        undated = text.isna()
        if columns.request.table is ORDERS and columns.request.settings.intake.line_items:
            ids = columns.text("order_id")  # only an order's first line may have its date
            undated &= ~ids.isin(ids.loc[today].dropna())
            elsewhen = undated & ids.isin(list(dated_orders() if undated.any() else ()))
            kept, undated = kept & ~elsewhen, undated & ~elsewhen
        dropped = day_filter.rows_dropped + int((~kept).sum())
        rows = "Rows" if day_filter.skipped_a_partition else f"{dropped:,} row(s)"
        grid.notes.append(f"{rows} for {len(others)} other date(s) are ignored.")
        if columns.request.table is ORDERS:
            grid.set_aside(
                text.loc[undated].index, "delivery_date is blank, in a table of several days. Fill it in."
            )
            if columns.how("delivery_date") == "guess" and max(others) < (day_filter.date or dt.date.min):
                header = columns.header("delivery_date")
                grid.doubt(
                    f"{grid.name}: {header!r} holds earlier days and none later, as dates of sale would.",
                    f"To plan only the day's rows, {columns.line('delivery_date', header)}. "
                    f"To plan them all, {columns.line('delivery_date', '')}.",
                )
    columns.unreadable["delivery_date"] = text.where(unreadable)
    grid.keep(kept)
    if columns.request.table is ORDERS:
        timed = text.loc[kept].where(text.isin(day_filter.with_a_time_of_day(text.loc[today].unique())))
        _use_or_doubt_times(columns, timed, appointments)


def absent(
    name: str, date: dt.date | None, days: Collection[dt.date | None], *, hint: bool = False
) -> AbsentError:
    known = sorted({day for day in days if day})
    if not known:
        return AbsentError(f"{name} holds no Parquet files for this site.")
    listed = (
        ", ".join(map(str, known))
        if len(known) <= 6
        else f"{len(known)} dates, from {known[0]} to {known[-1]}"
    )
    advice = f" If that column is not the delivery date, {how_to_map('delivery_date', '')}." if hint else ""
    return AbsentError(f"{name} has no rows for {date}. It has {listed}.{advice}", other_days=known)


def _use_or_doubt_times(columns: Columns, timed: pd.Series, appointments: Collection[str]) -> None:
    header = columns.header("delivery_date")
    zone = split_zone(header)[1]
    for name in appointments:
        if name in columns:
            columns.forget(name)
        columns.derive(name, timed)
        columns.grid.headers[-1] += f" {zone}" if zone else ""
    has_windows = any(name.startswith("window") for name in columns.given)
    is_nominal = len(timed) > 1 and len({*timed}) == 1  # as when midnight was moved to another zone
    if len(cells := timed.dropna()) and not (
        has_windows or is_nominal or is_carried(header, columns.request)
    ):
        columns.grid.doubt(
            f"{columns.grid.name}: {header!r} holds times of day, such as {cells.iloc[0]!r}.",
            f"If they open windows, {columns.line('window_start', header)}, or window_end for deadlines. "
            f"If they play no part, {carrying(header)}.",
        )
