"""Replans asked for through Prefect: those that wait, the answer that each gets, and their rows."""

import datetime as dt
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import httpx
from prefect import get_client
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Completed

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..common.redaction import BLANK, is_contact, redacted
from ..common.words import counted
from ..outputs.store.stored import StoredPlan
from ..runs.request import ReplanRequest, answer
from .artifacts import leave_answer
from .run_days import REPLAN_FLOW, day_of, runs_of
from .steps import run_name

_AS_GIVEN = ("now", "add", "progress", "routes", "orders", "fleet", "time_limit")
_VEHICLES = ("unavailable", "available", "rescue", "delay")
_ORDERS_IN_MESSAGE = 20


def news_of(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """What a run's parameters tell a replan. Prefect's command line reads `-p unavailable=7` as a number."""
    news = {name: parameters[name] for name in _AS_GIVEN if parameters.get(name) is not None}
    for name in _VEHICLES:
        if (given := parameters.get(name)) is not None:
            news[name] = [str(each) for each in (given if isinstance(given, list) else [given])]
    return news


def request_of(run: FlowRun, parameters: Mapping[str, Any], settings: Settings) -> ReplanRequest:
    asked = (run.expected_start_time or dt.datetime.now(dt.UTC)).astimezone(
        settings.zone
    )  # it may start late
    return ReplanRequest(
        **news_of(parameters),
        force=bool(parameters.get("force")),
        dry_run=bool(parameters.get("dry_run")),
        default_now=asked.isoformat(timespec="minutes"),  # without the T, 14:29-05:00 reads as a range
        run_id=str(run.id),
    )


def waiting_with(own: FlowRun, settings: Settings, date: dt.date) -> Iterator[tuple[FlowRun, ReplanRequest]]:
    """The deployment's other runs for the day, oldest first, as far as the first undo."""
    runs: list[FlowRun] = []
    if own.deployment_id:
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            states = [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING]
            runs = runs_of(client, [own.deployment_id], states, due=dt.datetime.now(dt.UTC), oldest=True)
    for run in runs:
        given = run.parameters
        is_ours = all(
            (given.get(key) or None) == (own.parameters.get(key) or None) for key in ("config", "site")
        )
        if run.id == own.id or given.get("dry_run") or not is_ours:
            continue
        if day_of(REPLAN_FLOW, given, run.expected_start_time, settings) == date:
            if given.get("undo") or given.get("to"):
                return
            with suppress(InputError):
                yield run, request_of(run, given, settings)


def answered(
    plan: StoredPlan, run: FlowRun, request: ReplanRequest | None
) -> tuple[str, list[dict[str, Any]]]:
    """The run's state message, and the rows of the artifact that this leaves with it."""
    rows = [_shown(row) for row in answer(plan, request)] if request else []
    lines = [
        f"{plan.version} of {plan.date} is published." if plan.location else "A dry run publishes nothing."
    ]
    for row in rows[:_ORDERS_IN_MESSAGE]:
        interval = " to ".join(row[end][11:16] for end in ("eta_low", "eta_high") if row[end])
        fate = (
            f"left out ({row['reason']}). {row['detail']}"
            if row["reason"]
            else f"{row['vehicle_id']}, {interval}"
        )
        lines.append(f"Row {row['row']}, {row['order_id']}: {fate.rstrip(', .')}.")
    if rows[_ORDERS_IN_MESSAGE:]:
        lines.append(f"The run's artifact has all {len(rows):,}.")
    if request and request.add:
        leave_answer(plan, run.id, rows)
    return " ".join(lines), rows


def answer_others(plan: StoredPlan, own: FlowRun, settings: Settings) -> None:
    """Complete the runs that the version took along. One that has started finds its answer by itself."""
    taken = {key for entry in plan.manifest.get("requests", ())[1:] for key in entry["keys"]}
    if not taken:
        return
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        for run, request in waiting_with(own, settings, plan.date):
            if run.state_type == StateType.SCHEDULED and str(run.id) in taken:
                message, _ = answered(plan, run, request)
                name = run_name(f"{settings.site} {plan.date}")
                client.update_flow_run(run.id, parameters=without_rows(run.parameters), name=name)
                client.set_flow_run_state(run.id, Completed(message=message))


def without_rows(parameters: Mapping[str, Any]) -> dict[str, Any]:
    """What stands in their place is no file, so a run that is started again is refused, and not emptied."""
    kept = dict(parameters)
    for name in kept.keys() & {"add", "progress"}:
        items = kept[name] if isinstance(kept[name], list) else [kept[name]]
        if rows := sum(not isinstance(item, str | None) for item in items):
            kept[name] = f"({counted(rows, 'row')}, not kept)"
    return kept


def has_rows(run: FlowRun) -> bool:
    return without_rows(run.parameters) != run.parameters


def forget_rows(run: FlowRun) -> None:
    """Prefect keeps a run's parameters for good, and pruning does not reach them."""
    if has_rows(run):
        with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
            client.update_flow_run(run.id, parameters=without_rows(run.parameters))


def _shown(row: Mapping[str, Any]) -> dict[str, Any]:
    """The caller needs its ids back, so any stays that pruning would keep. `row` finds the others."""
    key, van = row["order_id"], row["vehicle_id"]
    is_plain = key and key.isascii() and " " not in key and not is_contact(key)
    return {
        **row,
        "order_id": key if is_plain or not key else BLANK,
        "vehicle_id": BLANK if van and is_contact(van) else van,
        **{end: row[end] and row[end].isoformat(timespec="seconds") for end in ("eta_low", "eta_high")},
        "detail": redacted(row["detail"]),
    }
