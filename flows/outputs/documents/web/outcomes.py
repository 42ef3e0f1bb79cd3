"""The report of a closed day: the morning's plan beside what happened."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from .....schemas.closing import known_end
from ..view import PlanView, Row, rows
from ..wording import Wording

_COUNTED = ("delivered", "failed", "unreported")


def planned_against_actual(view: PlanView, say: Wording) -> dict[str, Any] | None:
    """A row for each vehicle, and the orders that did not simply arrive."""
    if view.outcomes is None:
        return None
    outcomes = rows(view.outcomes)
    ends = {stop["order_id"]: stop["end"] for stop in rows(view.stops)}
    planned, driven = defaultdict(list), defaultdict(list)
    for order in outcomes:
        planned[order["planned_vehicle_id"]].append(order)
        driven[order["vehicle_id"]].append(order)
    return {
        "vehicles": [
            _vehicle(str(vehicle), planned[vehicle], driven[vehicle], ends, say)
            for vehicle in view.routes["vehicle_id"].to_pylist()
            if planned[vehicle] or driven[vehicle]
        ],
        "orders": [
            (
                order["order_id"],
                say("outcome_late") if order["late"] else say.code("outcome", order["outcome"]),
                order["vehicle_id"] or order["planned_vehicle_id"],
                say.clock(order["planned_end"]),
                say.clock(order["actual_end"]),
                order["failed_attempts"] or "",
            )
            for order in sorted(outcomes, key=lambda order: (order["outcome"], order["order_id"]))
            if _went_otherwise(order)
        ],
    }


def ends_of(view: PlanView) -> tuple[list[int], list[int]]:
    """When the morning's plan ended each service, and when each delivery was reported."""
    outcomes = rows(view.outcomes)
    return (
        [order["planned_end"] for order in outcomes if order["planned_end"]],
        [
            order["actual_end"]
            for order in outcomes
            if order["actual_end"] and order["outcome"] == "delivered"
        ],
    )


def _went_otherwise(order: Row) -> bool:
    """An order that was never on a route is listed among the unplanned instead."""
    was_on_a_route = order["planned_vehicle_id"] or order["vehicle_id"]
    return bool(
        order["late"] or order["failed_attempts"] or (was_on_a_route and order["outcome"] != "delivered")
    )


def _vehicle(
    vehicle: str, planned: Sequence[Row], driven: Sequence[Row], ends: Mapping[str, int], say: Wording
) -> list[str | int]:
    due = max(filter(None, (order["planned_end"] for order in planned)), default=None)
    untimed = (ends.get(order["order_id"], 0) for order in driven if not order["actual_end"])
    done = known_end(filter(None, (order["actual_end"] for order in driven)), untimed)
    return [
        vehicle,
        say.clock(due),
        say.clock(done),
        say.difference(due, done) if due and done else "",
        *(sum(order["outcome"] == outcome for order in driven) for outcome in _COUNTED),
        sum(bool(order["late"]) for order in driven),
    ]
