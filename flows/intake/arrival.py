"""Whether an export that could be read has really arrived: it may be empty, cut short, or yesterday's."""

import datetime as dt
import math
import statistics
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from ...schemas.errors import InputError, NotArrivedError
from ...schemas.settings import Settings
from ..validation import judge_by_suite
from ..words import counted
from .columns import Columns
from .day import Day
from .findings import conclude, setting

_FEWEST_DAYS = 2
_CHANCE_SPREADS = 3  # a count of n varies by about its root through chance alone


def undated_checksum(orders: Columns, date: dt.date) -> str | None:
    """Of the cells, as a workbook differs each time it is saved. None if rows or path name the day."""
    is_dated = any(orders.filled(name).notna().any() for name in ("delivery_date", "weekdays"))
    is_named = any(day in orders.source["path"] for day in (f"{date}", f"{date:%Y%m%d}"))
    return None if is_dated or is_named or orders.rows.empty else orders.grid.checksum()


def check_arrival(
    day: Day, settings: Settings, counts: Sequence[int], exports: Mapping[dt.date, Collection[str]]
) -> Day:
    """`counts` are the same weekday's, and `exports` the checksums of this day and the one before."""
    source, rules = day.sources["orders"], settings.intake
    held = day.rejected.loc[day.rejected["reason"] == "not_due", ["row", "detail"]].to_numpy()
    if not day.validation["rows"] or (len(held) and all(day.orders["cancelled"])):
        if settings.allow_empty:
            return day
        why = "".join(f" In row {row}: {detail}" for row, detail in held[:1])
        raise NotArrivedError(
            f"{source['path']} has no orders{' that are due' * bool(why)}.{why} "
            f"If {day.date} really has none, pass --allow-empty."
        )
    same = [date for date, sums in exports.items() if {source["sha256"], source.get("undated")} & {*sums}]
    was_accepted = day.date in same
    if same and source.get("undated") and not (was_accepted or rules.same_every_day):
        raise NotArrivedError(
            f"{source['path']} has no dates, and is the same as for {same[0]}. "
            f"If the orders do not change from day to day, {setting('intake', 'same_every_day', True)}."
        )
    counts = [count for count in counts if count]
    if rules.unusual_count == "ignore" or len(counts) < _FEWEST_DAYS:
        return day
    return _with_its_count_judged(
        day, settings, counts, is_whole=was_accepted or source.get("marked_whole", False)
    )


def _with_its_count_judged(day: Day, settings: Settings, counts: Sequence[int], *, is_whole: bool) -> Day:
    orders, usual, rules = len(day.orders) + len(day.rejected), statistics.median(counts), settings.intake
    margin = max(usual * rules.unusual_percent / 100, _CHANCE_SPREADS * math.sqrt(usual))
    verdict = judge_by_suite(
        pd.DataFrame({"order_count": [orders]}), "day", least=usual - margin, most=usual + margin
    )
    message = (
        f"{day.sources['orders']['path']} has {counted(orders, 'order')}, where {usual:,.0f} is usual on "
        f"the last {len(counts)} {day.date:%A}s. "
        + ("The export may be incomplete." if orders < usual else "It may hold other days' orders.")
    )
    warnings = [message] * len(verdict.failures)
    is_cut_short = rules.unusual_count == "auto" and 3 * orders < usual and not is_whole
    if is_cut_short or (warnings and rules.unusual_count == "refuse"):
        refusal = NotArrivedError if orders < usual else InputError
        raise refusal(f"{message} If the count is right, {setting('intake', 'unusual_count', 'warn')}.")
    conclude(warnings, ())
    more = {
        "warnings": warnings,
        "expectations": [{"table": "orders"} | each for each in verdict.expectations],
    }
    return replace(
        day, validation={**day.validation, **{key: day.validation[key] + more[key] for key in more}}
    )
