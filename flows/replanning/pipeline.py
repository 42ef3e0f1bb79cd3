"""A day's later versions, from files to the store, as plain functions. Prefect's flows run these steps."""

import datetime as dt
import logging
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from ...schemas.errors import InputError
from ...schemas.outputs import FixedRoutes
from ...schemas.settings import Settings
from ..account.earlier_orders import reviewed
from ..planning.fixed_routes import read_routes
from ..planning.model import DayModel
from ..planning.plan import Plan
from ..planning.provenance import manifest_facts, with_stored_defaults
from ..planning.solving import OnProgress
from ..publish.files import Draft
from ..run_log import collected_warnings
from ..shared_steps import Step, announced, call, publish
from ..store.stored import StoredPlan
from ..store.versions import StaleParentError, Store
from .closing.final_plan import LastReports, final_plan, read_last_reports
from .closing.outcomes import with_outcomes
from .lineage import Version, last_open, latest_of, version_to_restore
from .rest_of_day import with_overtime
from .solve_rest import solve_rest
from .state.day_state import DayState, take_stock
from .updates.now import caught_up
from .updates.reports import full_path
from .updates.request import ReplanRequest, read_updates, validate_updates
from .verify import verify_closed, verify_rest

log = logging.getLogger("vrpmd")


def replan(
    settings: Settings,
    date: dt.date,
    *,
    now: str | None = None,
    add: str | None = None,
    progress: str | Sequence[str] | None = None,
    unavailable: Sequence[str] = (),
    available: Sequence[str] = (),
    delay: Sequence[str] = (),
    routes: str | None = None,
    orders: str | None = None,
    fleet: str | None = None,
    time_limit: float | None = None,
    asked_at: dt.datetime | None = None,
    force: bool = False,
    dry_run: bool = False,
    on_progress: OnProgress = None,
    step: Step = call,
) -> StoredPlan:
    """Publish the day's next version. Unless given here, orders and fleet are the latest version's.

    It waits its turn. `asked_at` is when it was asked for, if that was before this call.
    """
    if time_limit is not None and not 0 < time_limit < math.inf:
        raise InputError(f"time_limit must be a positive number of seconds, not {time_limit}.")
    request = ReplanRequest(
        now=now,
        add=add,
        progress=_several(progress),
        unavailable=_several(unavailable),
        available=_several(available),
        delay=_several(delay),
        routes=routes,
        orders=orders,
        fleet=fleet,
        force=force,
        dry_run=dry_run,
    )
    store = Store(settings.out)
    seen = store.as_seen(date, asked_at).get("replanned_at")
    with store.turn(date, dry_run=dry_run) as turn:
        parent = turn.take(latest_of, store, settings, date, force)
        request = replace(request, now=caught_up(now, parent.day, seen, parent.plan.now))
        return _replan(store, settings, parent, request, time_limit, on_progress, announced(step))


def undo(
    settings: Settings,
    date: dt.date,
    *,
    to: str | None = None,
    asked_at: dt.datetime | None = None,
    force: bool = False,
    dry_run: bool = False,
    on_progress: OnProgress = None,
    step: Step = call,
) -> StoredPlan:
    """Publish the plan and the state of the version `to` again. By default that is the latest's parent.

    With `to`, it also mends a damaged day. It takes back no version that is newer than `asked_at`.
    """
    store, run = Store(settings.out), announced(step)
    seen = store.as_seen(date, asked_at).get("version")
    with store.turn(date, dry_run=dry_run) as turn, collected_warnings() as heard:
        latest = run("read", turn.take, latest_of, store, settings, date, force, to is not None)
        if (newest := store.as_seen(date, None).get("version")) != seen:
            raise StaleParentError(
                f"{newest} of {date} was published after this undo was asked for, so nothing was taken back. "
                "Look at it, and undo again if that is still right."
            )
        if latest.name != seen:
            log.warning(f"{date} was damaged. If anything changed after {latest.name}, give it again.")
        target = version_to_restore(store, latest, to)
        settings = target.settings_as_published(settings)
        model = run("travel", target.on_the_map, settings)
        draft = Draft(settings, model, target.plan, latest.plan, latest.name, heard, restores=target.name)
        if target.plan.closed:
            draft = with_outcomes(draft, store, target)
        draft = reviewed(target.day, target.plan, settings).added_to(draft)
        return run("publish", publish, store, draft, _facts(draft), False, dry_run)


def close(
    settings: Settings,
    date: dt.date,
    *,
    progress: str | Sequence[str] | None = None,
    now: str | None = None,
    force: bool = False,
    dry_run: bool = False,
    unattended: bool = False,
    on_progress: OnProgress = None,
    step: Step = call,
) -> StoredPlan:
    """Publish the day's last version: what happened beside what was planned, and what is left over.

    A closed day is closed again if there are new reports. If not, its version is returned.
    An `unattended` close does not do without the reports, since nobody would read its warning in time.
    """
    store, run = Store(settings.out), announced(step)

    def read() -> tuple[str | None, Version]:
        seen = store.as_seen(date, None).get("replanned_at")
        return seen, turn.take(latest_of, store, settings, date, force)

    def read_reports() -> LastReports:
        awaited = unattended and latest.stored.kpis["orders_planned"] > 0
        ended = now and caught_up(now, latest.day, seen, base.plan.now)
        return read_last_reports(_several(progress), ended, latest, own, awaited=awaited)

    with store.turn(date, whole_site=True, dry_run=dry_run) as turn, collected_warnings() as heard:
        seen, latest = run("read", read)
        base, own = last_open(store, latest), latest.settings_as_published(settings)
        reports = run("validate", read_reports)
        model = run("travel", base.on_the_map, own)
        earlier = reviewed(latest.day, latest.plan, own)
        reports = replace(reports, withdrawn=earlier.withdrawn)
        model, plan = run("solve", final_plan, model, base, latest, reports, own, force)
        if latest.plan.closed and _same_outcomes(plan, latest.plan):
            log.info(f"{date} is closed already, and nothing new is reported.")
            if not dry_run:
                store.repair_current()  # the close before may have been killed short of that
            return latest.stored
        draft = Draft(own, model, run("verify", verify_closed, model, plan), latest.plan, latest.name, heard)
        draft = earlier.added_to(with_outcomes(draft, store, base))
        return run("publish", publish, store, draft, _facts(draft), False, dry_run)


def _replan(
    store: Store,
    settings: Settings,
    parent: Version,
    request: ReplanRequest,
    time_limit: float | None,
    on_progress: OnProgress,
    run: Step,
) -> StoredPlan:
    date = parent.stored.date
    if parent.plan.closed:
        raise InputError(
            f"{date} is closed. Give late reports to vrpmd close, or open the day again with "
            f"vrpmd undo --to {last_open(store, parent).name}."
        )
    settings = with_stored_defaults(settings, parent.stored.manifest["settings"])
    settings = settings.model_copy(update={"time_limit": time_limit or settings.replan.time_limit})

    def on_the_road() -> tuple[DayModel, DayState]:
        before = parent.on_the_map(settings)
        revised, state = take_stock(before, parent.plan, updates, settings)
        model = before if revised is before.day else parent.on_the_map(settings, revised)
        return model, state if _same_terms(model, settings, parent) else replace(state, same_means=False)

    def solve() -> tuple[Plan, FixedRoutes | None]:
        fixed = read_routes(full_path(request.routes), settings, model.day) if request.routes else None
        return solve_rest(model, state, settings, fixed, on_progress)

    # New rows need no coordinates if the stored matrix is to be used.
    by_matrix = parent.stored.kpis["travel_source"] == "matrix" and not settings.osrm
    reading = settings.model_copy(update={"matrix": settings.matrix or ("stored" if by_matrix else None)})
    with collected_warnings() as heard:
        raw = run("read", read_updates, request, reading, date)
        updates = run("validate", validate_updates, request, raw, parent.day, parent.plan, reading)
        earlier = reviewed(parent.day, parent.plan, reading, raw["orders"].orders if request.orders else None)
        updates = earlier.told(updates, parent.day, takes_back=request.force or bool(request.routes))
        model, state = run("travel", on_the_road)
        model = with_overtime(model, state)
        solved, gain = run("solve", solve)
        verified = run("verify", verify_rest, model, state, solved)
        draft = Draft(settings, model, verified, parent.plan, parent.name, heard, fixed_routes=gain)
        draft = earlier.added_to(draft)
        return run("publish", publish, store, draft, _facts(draft), False, request.dry_run)


def _same_terms(model: DayModel, settings: Settings, parent: Version) -> bool:
    """Whether the times and the aim are those for which the parent was planned."""
    before = parent.settings_as_published(settings)
    names = ("objective", "then", "stop_min", "reload_min", "window_margin_min")
    same = all(getattr(settings, name) == getattr(before, name) for name in names)
    return same and model.agrees_with(parent.stored.inputs)


def _same_outcomes(plan: Plan, other: Plan) -> bool:
    return (plan.itineraries, list(plan.events)) == (other.itineraries, list(other.events))


def _facts(draft: Draft) -> dict[str, Any]:
    """With what `lineage.py` needs to trace a day's versions from their manifests alone."""
    model, plan = draft.model, draft.plan
    later = {
        "replanned_at": plan.now and model.local(plan.now).isoformat(),
        "restores": draft.restores,
        "closed": plan.closed,
    }
    return manifest_facts(draft.settings, model.day) | {name: fact for name, fact in later.items() if fact}


def _several(values: str | Sequence[str] | None) -> tuple[str, ...]:
    return (values,) if isinstance(values, str) else tuple(values or ())
