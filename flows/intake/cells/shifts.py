"""Which moment a clock time means, given the fleet's shifts and the zone's clock changes."""

import datetime as dt
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import cast
from zoneinfo import ZoneInfo

import pandas as pd

from ....schemas.clock import DAY_S

OPEN_SHIFT_S = 12 * 3600
"""How long a shift with no end is taken to last, only to tell tonight's 02:00 from this morning's."""


def localize(date: dt.date, seconds: float, zone: dt.tzinfo | None) -> pd.Timestamp:
    """The first moment when the wall clock shows `seconds` past the date's midnight, or jumps over that."""
    wall = dt.datetime.combine(date, dt.time()) + dt.timedelta(seconds=seconds)
    while True:
        moment = wall.replace(tzinfo=zone).astimezone(dt.UTC)
        if moment.astimezone(zone).replace(tzinfo=None) == wall:
            return in_zone(moment, zone)
        wall = wall.replace(second=0) + dt.timedelta(minutes=1)


def in_zone(moment: dt.datetime, zone: dt.tzinfo | None) -> pd.Timestamp:
    return cast(pd.Timestamp, pd.Timestamp(moment).tz_convert(zone))


def moments(values: Sequence[pd.Timestamp | None], rows: pd.Index, zone: ZoneInfo) -> pd.Series:
    return pd.Series(values, rows, pd.DatetimeTZDtype("us", zone))


@dataclass(frozen=True)
class Shift:
    """In wall-clock seconds after the day's midnight."""

    start: float
    end: float
    is_open: bool

    def distance(self, first: float, last: float) -> float:
        gap = max(self.start - last, first - self.end, 0)
        # A van with no end to its shift would wait all night for a window that it merely missed.
        return math.inf if gap and first >= DAY_S and (self.is_open or self.end < DAY_S) else gap


@dataclass(frozen=True)
class Shifts:
    date: dt.date
    zone: ZoneInfo
    shifts: frozenset[Shift]

    @classmethod
    def of(cls, fleet: pd.DataFrame, date: dt.date, zone: ZoneInfo) -> "Shifts":
        def wall(column: str) -> list[float]:
            return (fleet[column].dt.tz_localize(None) - pd.Timestamp(date)).dt.total_seconds().tolist()

        shifts = set()
        for start, *limits in zip(wall("shift_start"), wall("shift_end"), wall("return_by"), strict=True):
            ends = [limit for limit in limits if not math.isnan(limit)]
            shifts.add(Shift(start, min(ends, default=start + OPEN_SHIFT_S), is_open=not ends))
        return cls(date, zone, frozenset(shifts))

    def moment(self, clock: int) -> pd.Timestamp:
        """The first occurrence of a clock time that fits a shift, or else the one nearest to a shift."""
        return localize(self.date, clock + self._offset(clock, clock), self.zone)

    def opening(self, clock: int) -> pd.Timestamp:
        """The start of a window without an end. For a day shift, 05:00 is this morning's."""
        by_day = any(clock <= shift.end <= DAY_S for shift in self.shifts)
        return localize(self.date, clock, self.zone) if by_day else self.moment(clock)

    def window(self, start: int, end: int) -> tuple[pd.Timestamp, pd.Timestamp]:
        """Both ends, kept together. The end comes before the start if no shift explains the order."""
        if end == 0 < start:
            end = DAY_S
        if start <= end:
            offset = self._offset(start, end)
            start, end = start + offset, end + offset
        else:
            night = frozenset(shift for shift in self.shifts if shift.end > DAY_S)
            if night and (overnight := Shifts(self.date, self.zone, night))._offset(start, start) == 0:
                end += overnight._offset(end, end)
        return localize(self.date, start, self.zone), localize(self.date, end, self.zone)

    def ready(self, clock: int) -> pd.Timestamp:
        """When a parcel is ready: on the day itself, unless only a shift after midnight has that time."""
        tonight = self._distance(clock, clock) > 0 and self.meet(clock, clock)
        return localize(self.date, clock + DAY_S * tonight, self.zone)

    def meet(self, first: int, last: int) -> bool:
        """Whether some shift is under way between two clock times, today or after midnight."""
        return any(self._distance(first + day, last + day) == 0 for day in (0, DAY_S))

    def is_before_work(self, moment: pd.Timestamp) -> bool:
        return all(self._wall(moment) < shift.start for shift in self.shifts)

    def reaches(self, moment: pd.Timestamp) -> bool:
        """Whether the moment is before the day's end, or in a shift that runs on past it."""
        wall = self._wall(moment)
        return wall <= DAY_S or (wall < 2 * DAY_S and self._distance(wall, wall) < math.inf)

    def _wall(self, moment: pd.Timestamp) -> float:
        return (moment.tz_localize(None) - pd.Timestamp(self.date)).total_seconds()

    def _distance(self, first: float, last: float) -> float:
        return min(shift.distance(first, last) for shift in self.shifts)

    def _offset(self, first: int, last: int) -> int:
        return min((0, DAY_S), key=lambda day: self._distance(first + day, last + day))
