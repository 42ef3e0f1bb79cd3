"""Planned against actual: each order's outcome, the day's figures, the times to learn from, what is left."""

import datetime as dt
import logging
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd
import pyarrow as pa

from ...schemas.closing import ClosingFigures, actuals_schema, known_end, outcomes_schema
from ...schemas.outputs import CARRIED, CARRIED_FROM
from ..common.words import counted, some_of
from ..day.model import DayModel, Row, is_deferred, moment_of, windows_of
from ..day.plan import Plan, Step, calls_in, failed_attempts, stops_of
from ..day.replan.state.events import AT_THE_DOOR, OrderStatus, statuses_of
from ..intake.day import Day
from ..outputs.draft import Draft
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from .account.days import Entry, entries_of, what_is_left
from .account.earlier_orders import account_of
from .lineage import Version, last_before

_ASK_AGAIN = "Put it in a day's orders, or report it as cancelled and close again."
_UNRESOLVED = {
    "unreported": ("with no report", "Report each as delivered, failed or cancelled, and close again."),
    "left": ("tried max_attempts times", _ASK_AGAIN),
    "unreadable": ("that could not be read", _ASK_AGAIN),
}

log = logging.getLogger("vrpmd")


def with_outcomes(draft: Draft, store: Store, base: Version) -> Draft:
    """The draft of a closed plan, with its tables. `base` is the version that was closed."""
    model, plan = draft.model, draft.plan
    departures = (calls_in(steps)[0].depart for steps in plan.itineraries.values() if steps)
    morning = last_before(store, base, min(departures, default=plan.now or 0))
    planned = {stop["order_id"]: stop for stop in morning.table("stops").sort_by("end").to_pylist()}
    entries, zone = entries_of(model.day, plan), model.day.zone.key
    accounts = {entry.order_id: account_of(entry, draft.settings) for entry in entries}
    _warn_of_unresolved(entry for entry in entries if accounts[entry.order_id] == "unresolved")
    entries.sort(key=lambda entry: entry.order_id)
    rows = [row | {"account": accounts[row["order_id"]]} for row in _outcomes(model, plan, entries, planned)]
    left = {key for key, account in accounts.items() if account == "carried"}
    stamp = {"site": draft.settings.site, "delivery_date": model.day.date}
    tables = {
        "outcomes": pa.Table.from_pylist([stamp | row for row in rows], outcomes_schema(zone)),
        "actuals": pa.Table.from_pylist([stamp | row for row in _actuals(model, plan)], actuals_schema(zone)),
        "carry_over": carry_over(model.day, plan, left),
    }
    figures = _figures(model, plan, morning, planned, rows, Counter(accounts.values()))
    return replace(draft, closing=figures, more_tables=tables)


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
    model: DayModel, plan: Plan, entries: Iterable[Entry], planned: Mapping[str, Row]
) -> Iterator[Row]:
    attempts = sorted(failed_attempts(plan.itineraries), key=lambda attempt: attempt[1].end)
    visits = {call.order_id: (van, call) for van, call in (*attempts, *stops_of(plan.itineraries))}
    statuses = defaultdict(OrderStatus, statuses_of(plan.events))

    def how_far_from_done(key: str) -> tuple[bool, bool, int]:
        visit, (_, call) = statuses[key].visit, visits.get(key, (None, None))
        return (
            not visit or visit.status != "delivered",
            bool(call and not call.is_reported),
            call.end if call else 0,
        )

    for entry in (entry for entry in entries if entry.row):
        key = max(model.keys_of(entry.order_id), key=how_far_from_done)  # the part that speaks for the order
        status, (van, call) = statuses[key], visits.get(key, (None, None))
        report = status.visit or (status.attempts[-1] if status.attempts and entry.fate == "left" else None)
        idle = "deferred" if is_deferred(entry.row) else "not_planned"
        outcome = report.state if report else idle if entry.fate == "left" else entry.fate
        stop, end = planned.get(entry.order_id, {}), report and report.time
        is_at_the_door = report and report.status != "not_collected"
        yield {
            "order_id": entry.order_id,
            "outcome": outcome,
            "planned_vehicle_id": stop.get("vehicle_id"),
            "planned_end": stop.get("end"),
            "vehicle_id": van,
            "actual_end": end and model.local(end),
            "delay_s": end - moment_of(stop["end"]) if end and stop and is_at_the_door else None,
            "late": _is_late(entry.row, call, end) if end and outcome == "delivered" else None,
            "failed_attempts": entry.failures,
        }


def _is_late(order: Row, call: Step | None, end: int) -> bool:
    """As in a plan, it is the start of the service that has to lie in a window. Too early is not late."""
    start = end - (call.end - call.start if call else order["service_s"])
    opened = [closes for opens, closes in windows_of(order) if opens is None or opens <= start]
    return bool(opened) and all(closes is not None and closes < start for closes in opened)


def _actuals(model: DayModel, plan: Plan) -> Iterator[Row]:
    timed = {
        (event.order_id, event.state, event.time) for event in plan.events if event.status in AT_THE_DOOR
    }
    for van, calls in plan.itineraries.items():
        trip, follows, trip_has_begun = 1, False, False
        for call in calls:
            if call.kind == "reload":
                trip, trip_has_begun = trip + trip_has_begun, False
            trip_has_begun |= call.is_stop
            if is_timed := (call.order_id, call.state, call.end) in timed and not call.spot:
                order, side = model.rows.get(call.order_id, {}), "from_" * (call.kind == "collect")
                yield {
                    "vehicle_id": van,
                    "lat": order.get(f"{side}lat"),
                    "lon": order.get(f"{side}lon"),
                    "time": model.local(call.end),
                    "order_id": order.get("order_id", call.order_id),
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
    due, done = morning.kpis["completion_time"], _last_delivery(plan)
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


def _last_delivery(plan: Plan) -> int | None:
    timed = {(event.order_id, event.time) for event in plan.events if event.status == "delivered"}
    made = {(call.order_id, call.end) for _, call in stops_of(plan.itineraries) if call.state != "failed"}
    return known_end((end for _, end in made & timed), (end for _, end in made - timed))


def carry_over(day: Day, plan: Plan, order_ids: Collection[str]) -> pa.Table:
    """Windows keep their clock times. A column that is blank throughout is left out, but for the place."""
    rows = [_as_input(day, order) for key, order in what_is_left(day, plan).items() if key in order_ids]
    kinds = {"order_id": pa.string(), "lat": pa.float64(), "lon": pa.float64()}
    names = dict.fromkeys([*kinds, *(name for row in rows for name, cell in row.items() if cell is not None)])
    return pa.table({name: pa.array([row.get(name) for row in rows], kinds.get(name)) for name in names})


def _as_input(day: Day, order: Row) -> Row:
    row = {name: order[name] for name in ("order_id", "lat", "lon", "location_id", *day.demand_columns)}
    row |= {name: order[name] or None for name in day.pickup_columns}
    row["service_min"] = order["service_s"] / 60 if order["service_given"] else None
    for name in ("stop", "late", "from_service", "max_ride"):
        row[f"{name}_min"] = None if order[f"{name}_s"] is None else order[f"{name}_s"] / 60
    row |= {
        f"from_{name}": order[f"from_{name}"] for name in ("lat", "lon", "id", "address", "name", "phone")
    }
    row["due_date"] = order["due_date"]
    row |= {name: _clock(day, order[name]) for name in ("from_window_start", "from_window_end")}
    row["split"] = "yes" if order["split"] else None
    for number, window in enumerate(
        [(order["window_start"], order["window_end"]), *order["later_windows"]], 1
    ):
        for side, time in zip(("start", "end"), window, strict=True):
            row[f"window{number if number > 1 else ''}_{side}"] = _clock(day, time)
    row["priority"], row["requires"] = order["priority"], ";".join(order["requires"]) or None
    row |= {name: order[name] for name in ("depot_id", "zone", "assigned_to", *CARRIED)}
    return row | {name: text for name, text in order["extra"].items() if name not in (*row, CARRIED_FROM)}


def _clock(day: Day, time: pd.Timestamp | None) -> str | None:
    """A window's end that lies on another day says nothing of the hours, and is left open."""
    if time is None or (
        day.at((local := time.tz_convert(day.zone)).time()) != time and local.date() != day.date
    ):
        return None
    return f"{local:%H:%M:%S}".removesuffix(":00")
