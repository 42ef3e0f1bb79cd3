"""Planned against actual: each order's outcome, the day's figures, and the times to learn from."""

import datetime as dt
import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from ....schemas.closing import ClosingFigures, actuals_schema, known_end, outcomes_schema
from ...account.days import Entry, entries_of
from ...account.earlier_orders import account_of
from ...planning.model import DayModel, moment_of, windows_of
from ...planning.plan import Plan, Step, calls_in, failed_attempts, stops_of
from ...publish.files import Edition
from ...store.stored import StoredPlan
from ...store.versions import Store
from ...words import counted, some_of
from ..lineage import Version, last_before
from ..state.events import Standing, standings_of
from .carry_over import carry_over

Row = dict[str, Any]

_ASK_AGAIN = "Put it in a day's orders, or report it as cancelled and close again."
_UNRESOLVED = {
    "unreported": ("with no report", "Report each as delivered, failed or cancelled, and close again."),
    "left": ("tried max_attempts times", _ASK_AGAIN),
    "unreadable": ("that could not be read", _ASK_AGAIN),
}

log = logging.getLogger("vrpmd")


def with_outcomes(edition: Edition, store: Store, base: Version) -> Edition:
    """The edition of a closed plan, with its tables. `base` is the version that was closed."""
    model, plan = edition.model, edition.plan
    departures = (calls_in(steps)[0].depart for steps in plan.itineraries.values() if steps)
    morning = last_before(store, base, min(departures, default=plan.now or 0))
    planned = {stop["order_id"]: stop for stop in morning.table("stops").to_pylist()}
    standings, zone = standings_of(plan.events), model.day.zone.key
    entries = entries_of(model.day, plan)
    accounts = {entry.order_id: account_of(entry, edition.settings) for entry in entries}
    _warn_of_unresolved(entry for entry in entries if accounts[entry.order_id] == "unresolved")
    rows = [
        row | {"account": accounts[row["order_id"]]} for row in _outcomes(model, plan, standings, planned)
    ]
    left = {key for key, account in accounts.items() if account == "carried"}
    stamp = {"site": edition.settings.site, "delivery_date": model.day.date}
    tables = {
        "outcomes": pa.Table.from_pylist([stamp | row for row in rows], outcomes_schema(zone)),
        "actuals": pa.Table.from_pylist([stamp | row for row in _actuals(model, plan)], actuals_schema(zone)),
        "carry_over": carry_over(model.day, left),
    }
    figures = _figures(model, plan, morning, planned, rows, Counter(accounts.values()))
    return replace(edition, closing=figures, more_tables=tables)


def _warn_of_unresolved(entries: Iterable[Entry]) -> None:
    keys = defaultdict(list)
    for entry in entries:
        keys[entry.fate].append(repr(entry.order_id))
    for fate, names in keys.items():
        cause, remedy = _UNRESOLVED[fate]
        log.warning(
            f"Unresolved, and not sent again: {counted(len(names), 'order')} {cause} "
            f"({some_of(names)}). {remedy}"
        )


def _outcomes(
    model: DayModel, plan: Plan, standings: Mapping[str, Standing], planned: Mapping[str, Row]
) -> Iterator[Row]:
    attempts = sorted(failed_attempts(plan.itineraries), key=lambda attempt: attempt[1].end)
    visits = {call.order_id: (van, call) for van, call in (*attempts, *stops_of(plan.itineraries))}
    for key, order in model.rows.items():
        standing, (van, call) = standings.get(key, Standing()), visits.get(key, (None, None))
        failures = [e for e in (*standing.attempts, standing.visit) if e and e.status == "failed"]
        if standing.visit:
            outcome, report = standing.visit.status, standing.visit
        elif call and call.kind == "deliver":
            outcome, report = "unreported", None
        elif order["cancelled"]:
            outcome, report = "cancelled", None
        else:
            outcome, report = ("failed", failures[-1]) if failures else ("not_planned", None)
        stop, end = planned.get(key, {}), report and report.time
        yield {
            "order_id": key,
            "outcome": outcome,
            "planned_vehicle_id": stop.get("vehicle_id"),
            "planned_end": stop.get("end"),
            "vehicle_id": van,
            "actual_end": end and model.local(end),
            "delay_s": end - moment_of(stop["end"]) if end and stop else None,
            "late": _is_late(order, call, end) if end and outcome == "delivered" else None,
            "failed_attempts": len(failures),
        }


def _is_late(order: Row, call: Step | None, end: int) -> bool:
    """As in a plan, it is the start of the service that has to lie in a window. Too early is not late."""
    start = end - (call.end - call.start if call else order["service_s"])
    opened = [closes for opens, closes in windows_of(order) if opens is None or opens <= start]
    return bool(opened) and all(closes is not None and closes < start for closes in opened)


def _actuals(model: DayModel, plan: Plan) -> Iterator[Row]:
    timed = {(event.order_id, event.status, event.time) for event in plan.events}
    for van, calls in plan.itineraries.items():
        trip, follows, trip_has_begun = 1, False, False
        for call in calls:
            if call.kind == "reload":
                trip, trip_has_begun = trip + trip_has_begun, False
            trip_has_begun |= call.kind == "deliver"
            if is_timed := (call.order_id, call.state, call.end) in timed:
                order = model.rows.get(call.order_id, {})
                yield {
                    "vehicle_id": van,
                    "lat": order.get("lat"),
                    "lon": order.get("lon"),
                    "time": model.local(call.end),
                    "order_id": call.order_id,
                    "kind": "stop",
                    "trip": trip,
                    "status": call.state,
                    "follows": follows and not _was_held(plan, van, call),
                }
            follows = is_timed


def _was_held(plan: Plan, vehicle_id: str, call: Step) -> bool:
    holds = (hold for hold in plan.holds if hold.vehicle_id == vehicle_id)
    return any(hold.start < call.end and (hold.end or call.end) > call.depart for hold in holds)


def _figures(
    model: DayModel,
    plan: Plan,
    morning: StoredPlan,
    planned: Mapping[str, Row],
    rows: Sequence[Row],
    accounts: Counter[str],
) -> ClosingFigures:
    counts = Counter(row["outcome"] for row in rows)
    ends = {row["order_id"]: row["actual_end"] for row in rows if row["outcome"] == "delivered"}
    ends = {key: moment_of(end) for key, end in ends.items() if end}
    held = [
        moment_of(stop["eta_low"]) <= ends[key] <= moment_of(stop["eta_high"])
        for key, stop in planned.items()
        if key in ends and stop.get("eta_low") and stop.get("eta_high")
    ]
    due, done = morning.kpis["completion_time"], _last_delivery(plan, ends)
    return ClosingFigures(
        morning_version=morning.version,
        planned_completion_time=due,
        planned_completion_s=due and moment_of(dt.datetime.fromisoformat(due)) - model.origin,
        actual_completion_time=None if done is None else model.local(done).isoformat(),
        actual_completion_s=None if done is None else done - model.origin,
        delivered=counts["delivered"],
        failed=counts["failed"],
        failed_attempts=sum(row["failed_attempts"] for row in rows),
        late=sum(bool(row["late"]) for row in rows),
        unreported=counts["unreported"],
        not_planned=counts["not_planned"],
        cancelled=counts["cancelled"],
        carried_over=accounts["carried"],
        unresolved=accounts["unresolved"],
        intervals_checked=len(held),
        intervals_held=sum(held),
    )


def _last_delivery(plan: Plan, reported: Mapping[str, int]) -> int | None:
    made = (call for _, call in stops_of(plan.itineraries) if call.state != "failed")
    return known_end(reported.values(), (call.end for call in made if call.order_id not in reported))
