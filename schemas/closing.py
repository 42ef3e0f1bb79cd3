"""What the close of a day publishes: its figures, planned against actual, and the actual times."""

from collections.abc import Iterable
from typing import Literal

import pyarrow as pa
from pydantic import BaseModel

Account = Literal["delivered", "cancelled", "carried", "unresolved"]

EARLIER_ORDERS = "earlier_orders"


class ClosingFigures(BaseModel):
    """`close` in `kpis.json`. Seconds count from the day's start. Only reported times are actual."""

    morning_version: str  # the last version from before the first departure
    planned_completion_time: str | None
    planned_completion_s: int | None
    actual_completion_time: str | None  # None also if the last stops have no reported time
    actual_completion_s: int | None
    delivered: int
    failed: int  # orders that were tried and not delivered in the end
    failed_attempts: int  # also those of orders that a later attempt delivered
    late: int  # delivered after a window had closed, and in no other
    unreported: int  # on a route, with no report
    not_planned: int
    cancelled: int
    carried_over: int
    unresolved: int  # unreported, tried too often, or in a row that could not be read
    intervals_checked: int  # deliveries with a reported time, for which the morning gave an interval
    intervals_held: int


def outcomes_schema(zone: str) -> pa.Schema:
    """A row per valid order: the morning's plan beside what happened."""
    time = pa.timestamp("us", zone)
    return pa.schema(
        {
            "site": pa.string(),
            "delivery_date": pa.date32(),
            "version": pa.string(),
            "order_id": pa.string(),
            "outcome": pa.string(),
            "planned_vehicle_id": pa.string(),
            "planned_end": time,
            "vehicle_id": pa.string(),
            "actual_end": time,
            "delay_s": pa.int64(),  # actual_end - planned_end
            "late": pa.bool_(),
            "failed_attempts": pa.int64(),
            "account": pa.string(),
        }
    )


def earlier_orders_schema() -> pa.Schema:
    """A row per order that an earlier day left open."""
    return pa.schema(
        {
            "site": pa.string(),
            "delivery_date": pa.date32(),
            "version": pa.string(),
            "order_id": pa.string(),
            "last_date": pa.date32(),
            "status": pa.string(),  # an Account
            "attempts": pa.int64(),
            "detail": pa.string(),
        }
    )


def actuals_schema(zone: str) -> pa.Schema:
    """A row per visit whose time was reported, in each vehicle's order."""
    return pa.schema(
        {
            "delivery_date": pa.date32(),
            "vehicle_id": pa.string(),
            "lat": pa.float64(),
            "lon": pa.float64(),
            "time": pa.timestamp("us", zone),
            "order_id": pa.string(),
            "kind": pa.string(),
            "trip": pa.int64(),
            "status": pa.string(),
            "follows": pa.bool_(),  # straight after the row before: no reload, break or unreported stop
        }
    )


def known_end(reported: Iterable[int], untimed: Iterable[int]) -> int | None:
    """The last reported time. None if a stop without one is reckoned to end later, as then nobody knows."""
    last = max(reported, default=None)
    return None if last is None or any(end > last for end in untimed) else last
