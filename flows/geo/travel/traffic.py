"""The day's factors on travel times, and how a version keeps them."""

import datetime as dt
import json
from collections.abc import Mapping, Sequence

from ....schemas.clock import DAY_S
from ...intake.cells.shifts import localize
from ...intake.day import Day
from ...intake.tables.traffic import Period

TRAFFIC_FILE = "traffic.json"

Traffic = tuple[tuple[int, float], ...]
"""Moments in Unix seconds, each with the factor that holds from then on."""


def on_the_day(periods: Sequence[Period], day: Day) -> Traffic:
    """The day's own rows, and the next day's for a shift that runs past midnight."""
    today, tomorrow = (
        sorted((each.begins, each.factor) for each in periods if date.weekday() in each.weekdays)
        for date in (day.date, day.date + dt.timedelta(days=1))
    )
    after_midnight = [(DAY_S + begins, factor) for begins, factor in tomorrow or [(0, 1.0)]]
    factors = {
        round(localize(day.date, begins, day.zone).timestamp()): factor
        for begins, factor in today + after_midnight
    }
    return tuple(factors.items()) if set(factors.values()) != {1} else ()


def traffic_files(traffic: Traffic) -> dict[str, bytes]:
    return {TRAFFIC_FILE: json.dumps(traffic).encode() + b"\n"} if traffic else {}


def stored_traffic(stored: Mapping[str, bytes]) -> Traffic:
    return tuple((moment, factor) for moment, factor in json.loads(stored.get(TRAFFIC_FILE, b"[]")))
