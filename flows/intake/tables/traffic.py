"""The table of factors on travel times, by weekday and time of day."""

import datetime as dt
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any

import pandas as pd

from ....schemas.clock import DAY_S
from ....schemas.columns import TRAFFIC, WEEKDAYS
from ....schemas.settings import Settings
from ..cells.words import EVERY_DAY
from ..columns import Columns
from ..grid.grid import TableRequest
from ..reading import read_required_table
from ..timing import times_in

_WEEK_S = 7 * DAY_S


@dataclass(frozen=True)
class Period:
    begins: int  # seconds after midnight, by the site's clock
    factor: float
    weekdays: frozenset[int] = EVERY_DAY  # Monday is 0


def read_traffic(location: str, settings: Settings, date: dt.date) -> list[Period]:
    columns = read_required_table(location, TableRequest(TRAFFIC, settings, date))
    columns.require("from", "factor")
    columns.refuse_faults()
    begins, ends = _clock_times(columns, "from"), _clock_times(columns, "to")
    days = [each if isinstance(each, frozenset) else EVERY_DAY for each in columns.weekdays("days")]
    columns.refuse_where("days", columns.unreadable["days"].notna(), f"names no days. Write {WEEKDAYS.form}")
    periods = [Period(*row) for row in zip(begins, columns.checked("factor"), days, strict=True)]
    seen: dict[tuple[int, int], float] = {}
    differs = [any(seen.setdefault((d, p.begins), p.factor) != p.factor for d in p.weekdays) for p in periods]
    remedy = "has another factor in an earlier row, for the same day. Keep one, or give each row its own days"
    columns.refuse_where("from", pd.Series(differs, columns.rows, bool), remedy)
    overlaps, closings = _closed_at(ends, periods)
    remedy = (
        "lies after the start of another row for the same day. Split the rows so that they do not overlap"
    )
    columns.refuse_where("to", pd.Series(overlaps, columns.rows, bool), remedy)
    if not periods:
        columns.grid.warnings.append(
            f"{columns.grid.name} has no rows, so travel times are the same all day."
        )
    columns.conclude()
    return periods + closings


def _clock_times(columns: Columns, name: str) -> list[Any]:
    times = [time if isinstance(time, int) else None for time in times_in(columns, name)]
    is_wanted = columns.filled(name).notna() | TRAFFIC[name].required
    columns.refuse_where(name, is_wanted & pd.isna(times), "is not a time of day. Write it like 07:30")
    return times


def _closed_at(ends: list[int | None], periods: list[Period]) -> tuple[list[bool], list[Period]]:
    """Whether each row runs into another, and the periods that bring the factor back to 1 at the ends."""
    starts = sorted({(day * DAY_S + each.begins) % _WEEK_S for each in periods for day in each.weekdays})
    overlaps, closings = [False] * len(periods), []
    for row, (period, end) in enumerate(zip(periods, ends, strict=True)):
        if end is None:
            continue
        for day in period.weekdays:
            start = (day * DAY_S + period.begins) % _WEEK_S
            stop = start + ((end - period.begins) % DAY_S or DAY_S)
            later = bisect_right(starts, start)
            following = starts[later] if later < len(starts) else starts[0] + _WEEK_S
            overlaps[row] |= following < stop
            on_last_day = frozenset([stop // DAY_S % 7])
            if stop // DAY_S > start // DAY_S and stop % DAY_S:  # a day knows only its own rows
                closings.append(Period(0, period.factor, on_last_day))
            if stop < following:
                closings.append(Period(stop % DAY_S, 1.0, on_last_day))
    return overlaps, closings
