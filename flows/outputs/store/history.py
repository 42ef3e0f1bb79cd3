"""The KPIs of every published day, from its latest version."""

import datetime as dt
import logging
from typing import Any

import pyarrow as pa

from ....schemas.errors import InputError
from .current import KPI_TYPES, kpi_row
from .manifest import DamagedPlanError
from .versions import Store

log = logging.getLogger("vrpmd")

_OF_THE_LATEST = (
    *("site", "delivery_date", "version", "status", "completion_time", "completion_s", "lower_bound_s"),
    *("bound_scope", "gap", "driving_s", "distance_m", "orders_planned", "orders_unplanned", "vehicles_used"),
    *("wait_mean_s", "wait_p90_s", "baseline_completion_s", "baseline_driving_s", "finish_by_met"),
    *("return_s", "completion_p50_s", "completion_p90_s", "forecast_source", "paid_s", "idle_s", "cost"),
    *("late_s", "orders_late", "longest_wait_s"),
)
_OF_THE_CLOSE = (
    *("morning_version", "planned_completion_time", "planned_completion_s", "actual_completion_time"),
    *("actual_completion_s", "delivered", "failed", "late", "unreported", "carried_over"),
    *("intervals_checked", "intervals_held"),
)
# A closed day also has these of its morning's version, since the closing one plans and forecasts nothing.
_OF_THE_MORNING = (
    *("status", "gap", "driving_s", "orders_planned", "orders_unplanned", "vehicles_used"),
    *("baseline_completion_s", "baseline_driving_s", "completion_p90_s", "wait_mean_s", "wait_p90_s"),
    *("paid_s", "idle_s", "cost"),
)
_TYPES = KPI_TYPES | {"delivery_date": pa.date32()}
HISTORY_SCHEMA = pa.schema(
    {name: _TYPES[name] for name in _OF_THE_LATEST}
    | {name: _TYPES[f"close_{name}"] for name in _OF_THE_CLOSE}
    | {f"morning_{name}": _TYPES[name] for name in _OF_THE_MORNING}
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
    day = kpi_row(store.kpis(date))
    close = {name: day[f"close_{name}"] for name in _OF_THE_CLOSE}
    morning = kpi_row(store.kpis(date, close["morning_version"])) if close["morning_version"] else {}
    return day | close | {"delivery_date": date} | {f"morning_{name}": morning[name] for name in morning}
