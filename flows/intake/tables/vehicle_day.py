"""A vehicle's day: its shift, its break and the place at which it ends."""

import datetime as dt
import re
from zoneinfo import ZoneInfo

import pandas as pd

from ....schemas.clock import DAY_S, HOUR_S, NOON_S, seconds_of, written
from ....schemas.columns import FLEET, SPLIT_SHIFT
from ..cells.ranges import HALF
from ..cells.shifts import OPEN_SHIFT_S, localize, moments
from ..cells.times import BareClock, Time
from ..columns import Columns
from ..places.placer import Placer
from ..timing import Span, has_24_hour_clock, spans_in, times_in
from .locations import order_point_facts

DEFAULT_START_S = 8 * 3600
_LONG_SHIFT_S = 16 * HOUR_S
_LONG_BREAK = pd.Timedelta(hours=2)
_MID_SHIFT = (pd.Timedelta(hours=3), pd.Timedelta(hours=5))


def shifts(columns: Columns, date: dt.date, zone: ZoneInfo) -> dict[str, pd.Series]:
    spans = spans_in(columns, "shift", SPLIT_SHIFT)
    is_24h = has_24_hour_clock(columns, "shift", *FLEET.lone_times())
    for row, (first, _) in zip(columns.rows, spans, strict=True):
        if isinstance(first, BareClock) and first < 4 * HOUR_S and not is_24h:
            _ask_which_half(columns, row, "shift_start", first)
    firsts = [DEFAULT_START_S if start is None else start for start, _ in spans]
    starts = [localize(date, first, zone) if isinstance(first, int) else first for first in firsts]
    start = moments(starts, columns.rows, zone)
    found = {"shift_start": start, "start_h": (start - localize(date, 0, zone)).dt.total_seconds() / 3600}
    others = {name: times_in(columns, name) for name in FLEET.lone_times()}
    for name, limits in {"shift_end": [end for _, end in spans], **others}.items():
        ends = [_end(columns, name, *each, is_24h) for each in zip(columns.rows, starts, limits, strict=True)]
        found[name] = moments(ends, columns.rows, zone)
        found[f"{name}_after_s"] = (found[name] - start).dt.total_seconds()
    return found


def breaks(columns: Columns, vans: pd.DataFrame, zone: ZoneInfo) -> dict[str, pd.Series]:
    """`vans` has the shifts, which tell tonight's 02:00 from this morning's."""
    minutes, start = vans.loc[:, "break_min"], vans.loc[:, "shift_start"]
    windows = list(map(_break_window, start, day_ends(vans), spans_in(columns, "break")))
    opens, closes = (moments([each[side] for each in windows], columns.rows, zone) for side in (0, 1))
    is_foreign = columns.header("break_min") != "break_min"  # ours is given with both times
    if is_foreign and not {"break", "break_start", "break_end"} & {*columns.given}:
        opens, closes = ((start + hours).where(minutes > 0) for hours in _MID_SHIFT)
        if opens.notna().any():
            columns.grid.notes.append("Breaks with no times start 3 to 5 hours into the shift.")
    # A roster's 12:00 to 13:00 says when the break is over, not how late it may start.
    span, in_one_cell = closes - opens, columns.filled("break").notna()
    if not re.search("(?i)earliest|latest", columns.header("break_start") + columns.header("break_end")):
        if "break_end" not in columns and is_foreign:
            closes = closes.fillna(opens)
        is_whole = in_one_cell | ((span <= _LONG_BREAK) & ("break_min" not in columns))
        is_whole &= minutes.isna() & (span > pd.Timedelta(0))
        minutes = minutes.mask(is_whole, span.dt.total_seconds() / 60)
        is_filled = (span.dt.total_seconds() == minutes * 60) & (columns.header("break_end") != "break_end")
        closes = closes.mask(is_whole | is_filled, opens)
    opens, closes, minutes = (each.mask(minutes == 0) for each in (opens, closes, minutes))
    parts = sum(each.notna().astype(int) for each in (minutes, opens, closes))
    return {
        "break_min": minutes,
        "break_start": opens,
        "break_end": closes,
        "half_break": pd.Series(parts, columns.rows).isin((1, 2)),
        "break_window_s": (closes - opens).dt.total_seconds(),
        "break_after_s": (closes - start).dt.total_seconds(),
    }


def day_ends(vans: pd.DataFrame) -> pd.Series:
    """When each vehicle's day is over, or is taken to be."""
    given = vans[["shift_end", "return_by"]].max(axis=1)
    seconds = (vans.loc[:, "max_hours"].clip(0, 48) * HOUR_S).fillna(OPEN_SHIFT_S)
    return given.fillna(
        vans["latest_start"].fillna(vans["shift_start"]) + pd.to_timedelta(seconds.round(), "s")
    )


def end_places(columns: Columns, vans: pd.DataFrame, placer: Placer) -> dict[str, pd.Series]:
    """An end_id that names a depot has that depot's point. Any other end place is looked up like a depot."""
    settings, (name, lat, lon) = (
        columns.request.settings,
        (vans.loc[:, f"end_{x}"] for x in ("id", "lat", "lon")),
    )
    depots, no_point = vans.drop_duplicates("depot_id").set_index("depot_id"), lat.isna() & lon.isna()
    lat, lon = (
        given.mask(no_point, depots[column].reindex(name).to_numpy())
        for given, column in ((lat, "depot_lat"), (lon, "depot_lon"))
    )
    is_known = name.notna() if settings.matrix else ~no_point | name.isin(depots.index)
    placed = placer.ends(columns, is_known)
    lat, lon = lat.fillna(placed["lat"]), lon.fillna(placed["lon"])
    name = name.fillna(placed["location_id"]) if settings.matrix else name.mask(placed["is_unsent"].eq(True))
    is_given = lat.notna() | columns.filled("end_address").notna()
    facts = order_point_facts(pd.DataFrame({"lat": lat, "lon": lon}), vans, settings.intake.max_depot_km)
    return {
        "end_id": name,
        "end_lat": lat,
        "end_lon": lon,
        "end_unknown": name.isna() & is_given if settings.matrix else name.notna() & lat.isna(),
        "end_not_placed": placed.loc[:, "problem"],
        **{f"end_{fact}": values for fact, values in facts.items()},
    }


def _end(
    columns: Columns, name: str, row: int, start: pd.Timestamp, limit: Time | None, is_24h: bool
) -> pd.Timestamp | None:
    """A clock time earlier than the start is on the next day, unless it may be the 5:00 of nine to five."""
    if not isinstance(limit, int):
        return limit
    if limit < (began := seconds_of(start)):
        if HOUR_S <= limit < NOON_S and began < limit + NOON_S:
            is_bare = isinstance(limit, BareClock) and not is_24h
            is_long = limit + DAY_S - began >= _LONG_SHIFT_S
            if is_bare and is_long:
                columns.grid.notes.append(f"Row {row}: {name} is read as {written(limit + NOON_S)}.")
                return localize(start.date(), limit + NOON_S, start.tzinfo)
            if is_bare or is_long:
                _ask_which_half(columns, row, name, limit)
        limit += DAY_S
    return localize(start.date(), limit, start.tzinfo)


def _ask_which_half(columns: Columns, row: int, name: str, clock: int) -> None:
    """Unless the cell says so itself."""
    cells = (columns.filled(each).loc[row] for each in (name, "shift", "shift_start"))
    if not HALF.search(re.split("[-~–]|to", next(cell for cell in cells if isinstance(cell, str)))[-1]):
        day, night = written(clock + NOON_S), written(clock)
        remedy = f"Write {day}, or for the night give both start and end an am or pm"
        columns.grid.set_aside([row], f"{name} could be {night} or {day}. {remedy}.")


def tell_length_from_range(columns: Columns) -> None:
    """A header such as Lunch may stand over 30 as well as over 12:00-13:00."""
    names = [name for name in ("break", "break_min") if name in columns]
    if len(names) == 1 and columns.header(names[0]) != "break_min":
        cells = columns.filled(names[0]).dropna()
        # Under such a header 1, 0.5 and 12:00 are hardly minutes, so they are left to be refused.
        is_odd = names == ["break"] and cells.str.fullmatch(r"[1-4]|\d[.,]\d+|[1-9]\d:\d\d.*").any()
        column = "break" if is_odd or cells.str.contains("[-~–]|to|bis|부터").any() else "break_min"
        columns.read_as(names[0], column)


def _break_window(start: pd.Timestamp, last: pd.Timestamp, ends: Span) -> list[pd.Timestamp | None]:
    """Each clock time is today's or tomorrow's, whichever is nearer to the shift. Lunch at 1:00 is 13:00."""

    def nearest(clock: int) -> pd.Timestamp:
        today, later, tomorrow = (localize(start.date(), clock + s, start.tzinfo) for s in (0, NOON_S, DAY_S))
        if HOUR_S <= clock < 6 * HOUR_S and today < start <= later <= last < tomorrow:
            return later
        return tomorrow if today < start and tomorrow - last < start - today else today

    return [nearest(end) if isinstance(end, int) else end for end in ends]
