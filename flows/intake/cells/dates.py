"""Dates as people write them, and picking out one day's rows."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from ....schemas.clock import DAY_S, parse_clock, seconds_of
from ....schemas.errors import InputError
from ..grid.grid import TableRequest, pc
from ..grid.headers import date_position
from .words import weekdays
from .zones import split_zone, zone_called

EXCEL_EPOCH = dt.datetime(1899, 12, 30)

_WEEKDAY = r"\b(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\b[.,]?|\([월화수목금토일]?\)|[월화수목금토일]요일"
_PART = r"(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?"
_DATE = re.compile(rf"{_PART}[-/.,\s년]+{_PART}[-/.,\s월]+(\d{{1,4}})[.,일]?(?:(?:\s+|t)(?:at\s+)?(.+))?")
_YEARLESS = re.compile(rf"{_PART}[-/.\s월]+{_PART}[.일]?(?:(?:,?\s+|t)(?:at\s+)?(.+))?")
_UNIX = re.compile(r"([12]\d{9})(?:\d{3}|\d{6}|\d{9})?(?:\.\d+)?")  # seconds, or down to nanoseconds
_EXCEL = re.compile(r"[3-6]\d{4}(\.\d+)?")  # a date that has lost its format
_DATE_AND_HOUR = re.compile(r"20[2-9]\d(?:0\d|1[0-2])[0-3]\d[0-2]\d")
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:\.0|[\st]?(\d{4}.*))?")
_OFFSET = re.compile(r"(.*?\d)\s*(?:z|utc|gmt|(?:utc|gmt)?([+-]\d\d(?::?\d\d)?))")
_TIME_OF_DAY = r"(?:\s+|T)(?:오[전후]\s*)?\d{1,2}:\d\d.*"
_ZONES_DIFFER_BY = dt.timedelta(days=2)
_CLOSE_DAYS = 7
_ANY_ORDER = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Stamp:
    """A cell with a date in it."""

    days: Mapping[str, dt.date]  # what it means under each order of day, month and year that fits
    clock: int | None = None
    offset: dt.tzinfo | None = None
    has_year: bool = True

    def moment(self, order: str) -> dt.datetime:
        return dt.datetime.combine(self.days[order], dt.time(), self.offset) + dt.timedelta(
            seconds=self.clock or 0
        )

    def is_clear_on(self, date: dt.date | None) -> bool:
        """Without a year, a date is taken only for one of the days around the day planned."""
        aways = (abs(day - (date or day)).days for day in self.days.values())
        return self.has_year or min(aways) <= _CLOSE_DAYS

    def local_day(self, order: str, zone: ZoneInfo) -> dt.date:
        return self.moment(order).astimezone(zone).date() if self.offset else self.days[order]


def parse_stamp(text: str, near: dt.date | None = None) -> Stamp | None:
    """A date without a year is read only if there is a day to which it is `near`."""
    plain = re.sub(_WEEKDAY, "", unicodedata.normalize("NFKC", text).lower()).strip()
    if _EXCEL.fullmatch(plain):
        moment = EXCEL_EPOCH + dt.timedelta(seconds=round(float(plain) * DAY_S))
        return Stamp(dict.fromkeys(_ANY_ORDER, moment.date()), seconds_of(moment) or None)
    if (unix := _UNIX.fullmatch(plain)) and not _DATE_AND_HOUR.match(plain):
        moment = dt.datetime.fromtimestamp(int(unix[1]), dt.UTC)
        return Stamp(dict.fromkeys(_ANY_ORDER, moment.date()), seconds_of(moment), dt.UTC)
    found = _COMPACT.fullmatch(plain) or _DATE.fullmatch(plain)
    if found and (days := _days(found.groups()[:3])):
        return _with_clock(Stamp(days), found[4], plain)
    if near and (found := _YEARLESS.fullmatch(plain)) and (days := _days_near(found, near)):
        return _with_clock(Stamp(days, has_year=False), found[3], plain)
    return None


def days_named(title: str, near: dt.date) -> set[dt.date]:
    """The days that a title or a tab's name may mean. Among other words, 3/4 or 46083 is no date."""
    if stamp := parse_stamp(title, near):
        return {*stamp.days.values()}
    parts = re.findall(r"[^\s_:()]+", title[:200])
    runs = (" ".join(parts[at : at + size]) for at in range(len(parts)) for size in (1, 2, 3))
    stamps = (parse_stamp(run, near) for run in runs if not re.fullmatch(r"[\d\W]{1,7}", run))
    week = (near + dt.timedelta(away) for away in range(-3, 4))
    days = {day for stamp in stamps if stamp for day in stamp.days.values()}
    return days or {day for day in week if day.weekday() in weekdays(title)}


def zoned_stamp(text: str, near: dt.date | None, site: ZoneInfo, written_in: str | None) -> Stamp | None:
    """A cell of a column of dates, with the zone that it names, or else its header."""
    near = None if re.fullmatch(r"\d+\.\d+", text) else near
    stamp, name = parse_stamp(text, near), written_in
    if not stamp:
        rest, name = split_zone(text)
        stamp = parse_stamp(rest, near) if name else None
    if not stamp or not name or stamp.offset or stamp.clock is None:
        return stamp
    return (zone := zone_called(name, site)) and replace(stamp, offset=zone)


def _with_clock(stamp: Stamp, clock: str | None, whole: str) -> Stamp | None:
    if not clock:
        return stamp
    zoned = _OFFSET.fullmatch(clock)
    if zoned and "-" in (zoned[2] or "") and not re.search(r"\dt\d|:\d\d:|utc|gmt", whole):
        return None  # 09:00-12:00 is a range, not a time twelve hours behind
    try:
        offset = dt.time.fromisoformat(f"00:00{zoned[2] or 'Z'}").tzinfo if zoned else None
        return replace(stamp, clock=parse_clock(zoned[1] if zoned else clock), offset=offset)
    except ValueError:
        return None


def _days_near(found: re.Match[str], near: dt.date) -> dict[str, dt.date]:
    """A day and a month, in the year that brings them nearest."""
    days: dict[str, dt.date] = {}
    for year in map(str, (near.year - 1, near.year, near.year + 1)):
        parts = (year, found[1], found[2]) if "월" in found[0] else (found[1], found[2], year)
        for order, day in _days(parts).items():
            days[order] = min(day, days.get(order, day), key=lambda each: abs(each - near))
    return days | ({"ymd": days["mdy"]} if "mdy" in days else {})


@lru_cache(maxsize=4096)
def _days(parts: tuple[str, ...]) -> dict[str, dt.date]:
    """Each order is tried strictly, since a parser that guesses would hide that a date is ambiguous."""
    text, days = " ".join(parts).replace("sept ", "sep "), {}
    for order in _ANY_ORDER:
        year, month = (text.split()[order.index(letter)] for letter in "ym")
        codes = {
            "y": "%Y" if year[2:] else "%y",
            "m": "%m" if month.isdigit() else "%B" if month[3:] else "%b",
        }
        day = pd.to_datetime(text, format=" ".join(codes.get(each, "%d") for each in order), errors="coerce")
        if 1899 <= day.year <= 9000:
            days[order] = day.date()
    # A year in front or a month's name leaves one reading: 02-Mar-26 is Excel's, and has the day first.
    is_clear = len(parts[0]) == 4 or not (parts[0] + parts[1]).isdigit()
    return dict.fromkeys(_ANY_ORDER, next(iter(days.values()))) if days and is_clear else days


def date_order(where: str, stamps: Mapping[str, Stamp | None], request: TableRequest) -> str:
    """The order of day, month and year: by the setting, else the one that fits the whole column."""
    dates = {text: stamp.days for text, stamp in stamps.items() if stamp}
    chosen = request.settings.intake.date_order
    orders = [chosen] if chosen else _ANY_ORDER
    misfits = {
        order: next((text for text, days in dates.items() if order not in days), "") for order in orders
    }
    fitting = [order for order in orders if not misfits[order]]
    if not fitting:
        examples = " and ".join(sorted({repr(misfits[order]) for order in orders[:2]}))
        clash = f"does not fit date_order = {chosen!r}" if chosen else "are written in different orders"
        raise InputError(f"{where}: {examples} {clash}. Write dates as 2026-03-02.")
    if today := request.date:  # in 2026, 13/03/26 is not in 2013
        recent = [
            order
            for order in fitting
            if any(abs(days[order].year - today.year) <= 1 for days in dates.values())
        ]
        fitting = recent or fitting
        yearless = [stamp.days for stamp in stamps.values() if stamp and not stamp.has_year]
        away = {order: [abs(days[order] - today).days for days in yearless] for order in fitting}
        if close := [order for order in fitting if any(days <= _CLOSE_DAYS for days in away[order])]:
            fitting = [min(close, key=lambda order: sum(away[order]))]
    for text, days in dates.items():
        if len(meanings := {days[order] for order in fitting}) > 1:
            raise InputError(
                f"{where}: {text!r} could be {' or '.join(map(str, sorted(meanings)))}. Write dates as "
                f"2026-03-02, or set date_order to {' or '.join(map(repr, fitting))} under [intake]."
            )
    return fitting[0]


class DayFilter:
    """Drops rows that are surely for other days while a file is read, and remembers every date it met."""

    def __init__(self, request: TableRequest) -> None:
        self.request, self.date, self.zone = request, request.date, request.settings.zone
        self.seen: dict[str, Stamp | None] = {}
        self.rows_dropped, self.skipped_a_partition = 0, False
        self._far: dict[str | None, bool] = {}
        self._written_in: str | None = None

    def position(self, headers: Sequence[str]) -> int | None:
        """Where the delivery date is, if there is one to go by."""
        if (position := date_position(headers, self.request)) is not None:
            self._written_in = split_zone(headers[position])[1]
        return position

    def may_hold_the_day(self, partition: str | None) -> bool:
        may = self.may_be_the_day(partition)
        self.skipped_a_partition |= not may
        return may

    def may_be_the_day(self, text: str | None) -> bool:
        if not (text := (text or "").strip()):
            return True
        if text not in self.seen:
            self.seen[text] = self._read(text)
        stamp = self.seen[text]
        if stamp is None or self.date in stamp.days.values():
            return True
        return any(stamp.local_day(order, self.zone) == self.date for order in stamp.days)

    def passes(self, texts: Any) -> NDArray[np.bool_]:
        distinct = pc.unique(texts)
        wanted = [text for text in self._without_far_times(distinct).to_pylist() if self.may_be_the_day(text)]
        return np.asarray(pc.is_in(texts, pa.array(wanted, texts.type)))

    def _without_far_times(self, texts: Any) -> Any:
        """Of a far day's timestamps only one is kept, so that a year of them need not all be parsed."""
        dates = pc.replace_substring_regex(texts, _TIME_OF_DAY, "")
        far = pa.array([date for date in pc.unique(dates).to_pylist() if self._is_far(date)], dates.type)
        return pa.concat_arrays(
            [texts.filter(pc.invert(pc.is_in(dates, far))), texts.take(pc.index_in(far, dates))]
        )

    def _is_far(self, text: str | None) -> bool:
        if text not in self._far:
            stamp = parse_stamp(text or "")
            days = stamp.days.values() if stamp else ()
            self._far[text] = bool(days) and all(
                abs(day - (self.date or day)) > _ZONES_DIFFER_BY for day in days
            )
        return self._far[text]

    def days(self, where: str, texts: Iterable[str]) -> dict[str, dt.date | None]:
        """The day that each text met so far means, or None if it is no date."""
        stamps = self.seen | {text: self._read(text) for text in texts if text not in self.seen}
        order = date_order(where, stamps, self.request)
        # Dates stored as timestamps are all midnights. Moving those to another zone would change the day.
        if all(not stamp.clock for stamp in stamps.values() if stamp):
            return {text: stamp and stamp.days[order] for text, stamp in stamps.items()}
        return {text: stamp and stamp.local_day(order, self.zone) for text, stamp in stamps.items()}

    def has_a_time_of_day(self, text: str) -> bool:
        """Midnight, as written or at the site, says no more than a date does."""
        if not (stamp := self._read(text)) or not stamp.clock:
            return False
        return not stamp.offset or stamp.moment(min(stamp.days)).astimezone(self.zone).time() != dt.time()

    def _read(self, text: str) -> Stamp | None:
        return zoned_stamp(text, self.date, self.zone, self._written_in)
