"""The KPIs of every published day, from its latest version."""

import datetime as dt
import logging
from typing import Any

import pyarrow as pa

from ....schemas.errors import InputError
from .manifest import DamagedPlanError
from .versions import Store

log = logging.getLogger("vrpmd")

_OF_THE_LATEST = pa.schema(
    [
        ("site", pa.string()),
        ("delivery_date", pa.date32()),
        ("version", pa.string()),
        ("status", pa.string()),
        ("completion_time", pa.string()),  # ISO, with the offset in force on that day
        ("completion_s", pa.int64()),
        ("lower_bound_s", pa.int64()),
        ("bound_scope", pa.string()),
        ("gap", pa.float64()),
        ("driving_s", pa.int64()),
        ("distance_m", pa.float64()),
        ("orders_planned", pa.int64()),
        ("orders_unplanned", pa.int64()),
        ("vehicles_used", pa.int64()),
        ("wait_mean_s", pa.float64()),
        ("wait_p90_s", pa.float64()),
        ("baseline_completion_s", pa.int64()),
        ("baseline_driving_s", pa.int64()),
        ("finish_by_met", pa.bool_()),
        ("return_s", pa.int64()),
        ("completion_p50_s", pa.int64()),
        ("completion_p90_s", pa.int64()),
        ("forecast_source", pa.string()),
        # From `close`, and so null on a day that was not closed.
        ("morning_version", pa.string()),
        ("planned_completion_time", pa.string()),
        ("planned_completion_s", pa.int64()),
        ("actual_completion_time", pa.string()),
        ("actual_completion_s", pa.int64()),
        ("delivered", pa.int64()),
        ("failed", pa.int64()),
        ("late", pa.int64()),
        ("unreported", pa.int64()),
        ("carried_over", pa.int64()),
        ("intervals_checked", pa.int64()),
        ("intervals_held", pa.int64()),
    ]
)
# A closed day also has these of its morning's version, since the closing one plans and forecasts nothing.
_OF_THE_MORNING = (
    *("status", "gap", "driving_s", "orders_planned", "orders_unplanned", "vehicles_used"),
    *("baseline_completion_s", "baseline_driving_s", "completion_p90_s"),
)
HISTORY_SCHEMA = pa.schema(
    [*_OF_THE_LATEST, *((f"morning_{name}", _OF_THE_LATEST.field(name).type) for name in _OF_THE_MORNING)]
)


def read_history(out: str, first: dt.date = dt.date.min, last: dt.date = dt.date.max) -> pa.Table:
    """A row per day, oldest first. A damaged day is left out with a warning, so that it hides no other."""
    store, days = Store(out), []
    for date in store.dates():
        if first <= date <= last:
            try:
                days.append(_day(store, date))
            except (DamagedPlanError, InputError) as error:
                log.warning(f"{date} is left out of the history. {error}")
    return pa.Table.from_pylist(days, HISTORY_SCHEMA)


def _day(store: Store, date: dt.date) -> dict[str, Any]:
    day = _flat(store.kpis(date))
    morning = _flat(store.kpis(date, version)) if (version := day.get("morning_version")) else {}
    return day | {"delivery_date": date} | {f"morning_{name}": value for name, value in morning.items()}


def _flat(kpis: dict[str, Any]) -> dict[str, Any]:
    baseline = {f"baseline_{name}": value for name, value in (kpis["baseline"] or {}).items()}
    return kpis | baseline | (kpis.get("close") or {})
