"""Columns of times: clock times and full timestamps."""

import datetime as dt
import re
from collections.abc import Collection
from contextlib import suppress

import pandas as pd

from ....schemas.clock import DAY_S, HOUR_S, parse_clock, seconds_of
from ..grid.grid import TableRequest
from .dates import date_order, parse_stamp
from .shifts import in_zone, localize
from .zones import split_zone, zone_called

Time = int | pd.Timestamp
"""Seconds on the clock, of a day not yet known, or a moment."""

_ZONED_CLOCK = re.compile(r"\d\d:\d\d(?::\d\d)?(?:Z|\+\d\d(?::?\d\d)?)")  # with a minus, it is a range
_AMOUNT = r"(\d+(?:\.\d\d?)?) ?"
_DURATION = (
    rf"^(?:pt)?(?:{_AMOUNT}(?:h|hrs?|hours?|std|stunden?|시간)\.? ?(?:([0-5]\d)$)?)?"
    rf"(?:{_AMOUNT}(?:m|mins?|minute[sn]?|분)\.? ?)?(?:{_AMOUNT}(?:s|secs?|seconds?|초)\.?)?$"
)
_STAND_IN_DATES = (dt.date(1899, 12, 30), dt.date(1899, 12, 31), dt.date(1900, 1, 1), dt.date(1970, 1, 1))


class BareClock(int):
    """A time such as 1:00, with no leading zero and no am or pm, which may have meant the afternoon."""


def time_meanings(
    where: str, texts: Collection[str], from_numbers: Collection[str], request: TableRequest, zone: dt.tzinfo
) -> dict[str, Time]:
    """What each readable text of a column means. `zone` is that of the cells that name none."""
    site = request.settings.zone
    written: dict[str, tuple[str, dt.tzinfo]] = {}
    for cell in texts:
        rest, name = split_zone(cell)
        if named := zone_called(name, site) if name else zone:
            written[cell] = rest, named
    plain = _plain_times(where, {rest for rest, _ in written.values()}, from_numbers, request)
    return {
        cell: _at_site(plain[rest], named, request)
        for cell, (rest, named) in written.items()
        if rest in plain
    }


def durations(cells: pd.Series, *, hours_below: int) -> pd.Series:
    """The seconds of 0:05:00, 1h30, 90 sec or PT5M, and NaN for anything else.

    1:30 could be an hour and a half or 90 seconds. It is the first if all such cells are under `hours_below`.
    """
    short = cells.str.extract(r"^(\d+):([0-5]\d)(?: ?h)?$").astype(float)
    short = short.where(short[0].notna() & (short[0].max() < hours_below)) @ [HOUR_S, 60]
    clocks = cells.str.extract(r"^(?:0 days )?(\d+):([0-5]?\d):([0-5]?\d)$").astype(float) @ [HOUR_S, 60, 1]
    parts = cells.str.lower().str.replace(",", ".").str.extract(_DURATION).astype(float).dropna(how="all")
    return short.fillna(clocks).fillna(parts.fillna(0) @ [HOUR_S, 60, 60, 1])


def clock_or_none(text: str) -> int | None:
    with suppress(ValueError):
        return parse_clock(text)
    return None


def _plain_times(
    where: str, texts: set[str], from_numbers: Collection[str], request: TableRequest
) -> dict[str, int | dt.time | dt.datetime]:
    """Only what has an offset of its own comes with a zone."""
    clocks = {cell: clock for cell in texts if (clock := _clock(cell)) is not None}
    clocks |= {
        cell: round(float(cell) * DAY_S)
        for cell in from_numbers
        if re.fullmatch(r"0\.\d{3,}|0\.(25|5|75)", cell)
    }
    stamps = {
        cell: stamp
        for cell in texts - clocks.keys()
        if (not cell.isdigit() or len(cell) > 8)
        and (stamp := parse_stamp(cell, request.date))
        and stamp.is_clear_on(request.date)
        and (stamp.clock is not None or (cell in from_numbers and stamp.has_year))
    }
    order = date_order(where, stamps, request)
    times: dict[str, int | dt.time | dt.datetime] = dict(clocks)
    for cell, stamp in stamps.items():
        is_bare_time = not stamp.offset and stamp.days[order] in _STAND_IN_DATES
        times[cell] = (stamp.clock or 0) if is_bare_time else stamp.moment(order)
    return times


def _at_site(time: int | dt.time | dt.datetime, zone: dt.tzinfo, request: TableRequest) -> Time:
    site = request.settings.zone
    if isinstance(time, dt.datetime):
        if time.tzinfo:
            return in_zone(time, site)
        return in_zone(localize(time.date(), seconds_of(time), zone), site)
    if isinstance(time, int) and zone is site:
        return time
    date = request.date or dt.datetime.now(site).date()
    moment = localize(date, time, zone) if isinstance(time, int) else dt.datetime.combine(date, time)
    return seconds_of(moment.astimezone(site))


def _clock(text: str) -> int | dt.time | None:
    """Also with an offset, and as pandas writes a duration or a column of 900 with blanks in it."""
    if _ZONED_CLOCK.fullmatch(text) and (stamp := parse_stamp(f"2000-01-01T{text}")):
        return stamp.moment("ymd").timetz()
    seconds = clock_or_none(re.sub(r"^0 days |(?<=^\d{3})\.0$|(?<=^\d{4})\.0$", "", text))
    return BareClock(seconds) if seconds and re.fullmatch(r"[1-9](:\d\d(:00)?|시.*)", text) else seconds
