"""The day's number of orders, checked against the site's recent days."""

import datetime as dt
import logging
import math
import statistics
from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from ...schemas.errors import InputError, NotArrivedError
from ...schemas.settings import Settings
from ..validation import judge_by_suite
from ..words import counted
from .day import Day

_FEWEST_DAYS = 2
_CHANCE_SPREADS = 3  # a count of n varies by about its root through chance alone


def check_order_count(day: Day, recent: Mapping[dt.date, int], settings: Settings) -> Day:
    """Warn of, or refuse, a count far from that of the `recent` days of the same weekday."""
    counts, rules = [count for count in recent.values() if count], settings.intake
    orders = len(day.orders) + len(day.rejected)
    if rules.unusual_count == "ignore" or len(counts) < _FEWEST_DAYS or (settings.allow_empty and not orders):
        return day
    usual = statistics.median(counts)
    margin = max(usual * rules.unusual_percent / 100, _CHANCE_SPREADS * math.sqrt(usual))
    verdict = judge_by_suite(
        pd.DataFrame({"order_count": [orders]}), "day", least=usual - margin, most=usual + margin
    )
    warnings = list(day.validation["warnings"])
    if len(verdict.failures):
        message = (
            f"{day.sources['orders']['path']} has {counted(orders, 'order')}, where {usual:,.0f} is usual on "
            f"the last {len(counts)} {day.date:%A}s. "
            + ("The export may be incomplete." if orders < usual else "It may hold other days' orders.")
        )
        if rules.unusual_count == "refuse":
            refusal = NotArrivedError if orders < usual else InputError
            raise refusal(f'{message} If the count is right, set unusual_count = "warn" under [intake].')
        logging.getLogger("vrpmd").warning(message)
        warnings.append(message)
    expectations = [*day.validation["expectations"], *({"table": "orders"} | e for e in verdict.expectations)]
    return replace(day, validation={**day.validation, "expectations": expectations, "warnings": warnings})
