"""The whole way from files to a published version: plan, replan, undo and close, as plain functions.

`--direct` calls them, and Prefect's flows run each of their steps as a task.
"""

import datetime as dt
import logging
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

from ..schemas.clock import DAY_S
from ..schemas.errors import InputError
from ..schemas.outputs import FixedRoutes
from ..schemas.parquet import from_parquet
from ..schemas.settings import Settings
from .common.run_log import collected_warnings
from .day.close import final_plan
from .day.first_plan import solve_day, verify
from .day.fixed_routes import against_free_plan, fixed_stops, free_share
from .day.model import DayModel
from .day.plan import Event, Plan
from .day.replan import now as clock
from .day.replan.now import caught_up, moment_meant
from .day.replan.rest_of_day import with_overtime
from .day.replan.solve_rest import solve_rest
from .day.replan.state.day_state import DayState, take_stock
from .day.replan.updates import Updates
from .day.replan.verify import verify_closed, verify_rest
from .day.solving import OnProgress, share_of, solver_options
from .intake.cells.shifts import localize
from .intake.day import Day
from .intake.steps import RawDay, check_arrival, read_day, refuse_if_mostly_bad, validate_day
from .intake.tables.routes import read_route_rows
from .outputs.draft import Draft
from .outputs.store.recent import recent_exports
from .outputs.store.stored import StoredPlan
from .outputs.store.versions import StaleParentError, Store
from .runs.account.earlier_orders import EarlierOrders, reviewed, with_carried_orders
from .runs.account.other_days import with_deferred
from .runs.batch import Judged, joining, merged, taken_requests
from .runs.lineage import Version, last_open, latest_of, version_to_restore
from .runs.outcomes import with_outcomes
from .runs.provenance import fingerprint, manifest_facts, with_stored_defaults
from .runs.regulars import with_regulars
from .runs.reports import Tables, full_path, read_reports
from .runs.request import ReplanRequest, read_updates, validate_updates
from .runs.steps import Step, announced, call, on_the_map, publish

log = logging.getLogger("vrpmd")


def plan(
    settings: Settings,
    date: dt.date,
    *,
    routes: str | None = None,
    write_model: str | None = None,
    force: bool = False,
    dry_run: bool = False,
    on_progress: OnProgress = None,
    step: Step = call,
) -> StoredPlan:
    """Plan a day and publish it.

    `routes` is a file of fixed routes, and `write_model` one for the MIP. `force` supersedes a day that has
    been replanned or is under way.
    """
    store, run = Store(settings.out), announced(step)
    if routes == "":
        raise InputError("--routes is empty. Give it a file, or leave it out.")

    def read() -> RawDay:
        if not (force or dry_run):
            refuse_to_supersede(store, date, settings.site)
        return read_day(settings, date)

    def solve(model: DayModel) -> tuple[Plan, FixedRoutes | None]:
        options = solver_options(settings, write_model, model)
        fixed = fixed_stops(read_route_rows(routes, settings, date), model) if routes else []
        solved = solve_day(model, share_of(options, 1 - free_share(model, fixed)), on_progress, fixed)
        return solved, against_free_plan(model, solved, options, on_progress) if fixed else None

    turn = store.turn(date, whole_site=settings.carry_over, dry_run=dry_run)
    with turn, collected_warnings() as heard:
        raw = run("read", turn.take, read)
        day, earlier, model = _modelled(raw, settings, run, dry_run, looks_ahead=not routes)
        solved, gain = run("solve", solve, model)
        verified = run("verify", verify, model, solved)
        draft = earlier.added_to(Draft(settings, model, verified, warnings=heard, fixed_routes=gain))
        facts = {**manifest_facts(settings, model.day), "fingerprint": fingerprint(settings, day)}
        return run("publish", publish, store, draft, facts, force, dry_run)


def refuse_to_supersede(store: Store, date: dt.date, site: str) -> None:
    store.refuse_if_replanned(date, site)
    if left_at := under_way_since(store, date):
        raise InputError(
            f"{date} is under way: its first vehicle left at {left_at:%H:%M}, and a new plan would "
            "ignore what the vans have done. Use vrpmd replan, or --force to start the day afresh."
        )


def under_way_since(store: Store, date: dt.date) -> dt.datetime | None:
    """The published plan's first departure, if the real clock is between that and the day's end."""
    if not (version := store.latest(date)):
        return None
    content = store.file(date, version, "routes.parquet", store.manifest(date, version))
    routes = [row for row in from_parquet(content).to_pylist() if row["departure"]] if content else []
    if not routes:
        return None
    first = min(row["departure"] for row in routes)
    end = max(localize(date, DAY_S, first.tzinfo), *(row["finish"] for row in routes))
    return first if first <= clock.real_time() < end else None


def prepare(settings: Settings, date: dt.date, step: Step = call) -> tuple[Day, DayModel]:
    """The steps before solving. They give the day as validated, and its model."""
    run = announced(step)
    day, _, model = _modelled(run("read", read_day, settings, date), settings, run)
    return day, model


def _modelled(
    raw: RawDay, settings: Settings, run: Step, dry_run: bool = False, *, looks_ahead: bool = True
) -> tuple[Day, EarlierOrders, DayModel]:
    def model() -> DayModel:
        refuse_if_mostly_bad((whole := on_the_map(with_regulars(day, settings), settings)).day, settings)
        return with_deferred(whole, raw.orders if looks_ahead else None, earlier.taken, settings)

    day, earlier = run("validate", validated, raw, settings, dry_run)
    return day, earlier, run("travel", model)


def validated(raw: RawDay, settings: Settings, dry_run: bool = False) -> tuple[Day, EarlierOrders]:
    """The day's own rows judged, singly and by their number, and then what earlier days left over."""
    day = validate_day(raw, settings, dry_run=dry_run)
    refuse_if_mostly_bad(day, settings)
    day = check_arrival(day, settings, *recent_exports(settings.out, day.date))
    return with_carried_orders(day, raw.orders, settings)


def replan(
    settings: Settings,
    date: dt.date,
    *,
    asked_at: dt.datetime | None = None,
    waiting: Callable[[], Iterable[ReplanRequest]] = tuple,
    on_progress: OnProgress = None,
    step: Step = call,
    **news: Any,
) -> StoredPlan:
    """Publish the day's next version. `news` are the fields of a ReplanRequest.

    It waits its turn, and takes along what is `waiting` then. `asked_at` is when it was asked for, if that
    was before this call. A request that has taken effect before gets the version that took it.
    """
    request, store = ReplanRequest(**news), Store(settings.out)
    seen = store.as_seen(date, asked_at).get("replanned_at")
    with store.turn(date, dry_run=request.dry_run) as turn:
        parent = turn.take(latest_of, store, settings, date, request.force)
        taken = taken_requests(store, parent) if request.keys else {}
        for key in request.keys & taken.keys():
            log.info(f"This request has taken effect already, in {taken[key]}.")
            return store.read(date, taken[key])
        others = [other for other in waiting() if other.keys.isdisjoint(taken)]
        now = caught_up(request.now or request.default_now, parent.day, seen, parent.plan.now)
        return _replan(store, settings, parent, request, now, others, on_progress, announced(step))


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
    progress: Tables = None,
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

    def last_reports() -> tuple[list[Event], int | None]:
        awaited = unattended and latest.stored.kpis["orders_planned"] > 0
        ended = now and caught_up(now, latest.day, seen, base.plan.now)
        moment = None if ended is None else moment_meant(ended, latest.day)
        return read_reports(progress, [latest.day], latest.plan, moment, own, awaited=awaited), moment

    with store.turn(date, whole_site=True, dry_run=dry_run) as turn, collected_warnings() as heard:
        seen, latest = run("read", read)
        base, own = last_open(store, latest), latest.settings_as_published(settings)
        reports, ended = run("validate", last_reports)
        model = run("travel", base.on_the_map, own)
        earlier = reviewed(latest.day, latest.plan, own)
        told = reports, ended, earlier.withdrawn, own, force, partial(base.on_the_map, own)
        model, plan = run("solve", final_plan, model, base.plan, latest.plan, *told)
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
    now: str | None,
    waiting: Sequence[ReplanRequest],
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
    settings = settings.model_copy(update={"time_limit": request.time_limit or settings.replan.time_limit})

    def on_the_road(updates: Updates) -> tuple[DayModel, DayState]:
        before = parent.on_the_map(settings)
        revised, state = take_stock(before, parent.plan, updates, settings)
        model = before if revised is before.day else parent.on_the_map(settings, revised)
        return model, state if _same_terms(model, settings, parent) else replace(state, same_means=False)

    def solve(model: DayModel, state: DayState) -> tuple[Plan, FixedRoutes | None]:
        table = read_route_rows(full_path(request.routes), settings, date) if request.routes else None
        fixed = None if table is None else fixed_stops(table, model)
        return solve_rest(model, state, settings, fixed, on_progress)

    # New rows need no coordinates if the stored matrix is to be used.
    by_matrix = parent.stored.kpis["travel_source"] == "matrix" and not settings.osrm
    reading = settings.model_copy(update={"matrix": settings.matrix or ("stored" if by_matrix else None)})

    def validate() -> list[Judged]:
        first = Judged(
            request, *validate_updates(replace(request, now=now), raw, parent.day, parent.plan, reading)
        )
        return [first, *joining(first, waiting, parent, reading, date)]

    def drafted(batch: Sequence[Judged]) -> Draft:
        with collected_warnings() as heard:
            heard += heard_first
            earlier = reviewed(
                parent.day, parent.plan, reading, raw["orders"].orders if request.orders else None
            )
            updates = earlier.told(
                merged(batch), parent.day, takes_back=request.force or bool(request.routes)
            )
            model, state = run("travel", on_the_road, updates)
            model = with_overtime(model, state)
            solved, gain = run("solve", solve, model, state)
            verified = run("verify", verify_rest, model, state, solved)
            return earlier.added_to(
                Draft(settings, model, verified, parent.plan, parent.name, heard, fixed_routes=gain)
            )

    with collected_warnings() as heard_first:
        raw = run("read", read_updates, request, reading, date)
        batch = run("validate", validate)
    while True:
        try:
            draft = drafted(batch)
            break
        except Exception:  # which may be another request's fault, and is then for its own run to meet
            if not (batch := batch[: len(batch) // 2]):
                raise
    facts = _facts(draft) | {"requests": [each.entry for each in batch]}
    return run("publish", publish, store, draft, facts, False, request.dry_run)


def _same_terms(model: DayModel, settings: Settings, parent: Version) -> bool:
    """Whether the times and the aim are those for which the parent was planned."""
    before = parent.settings_as_published(settings)
    names = ("objective", "then", "stop_min", "reload_min", "window_margin_min", "late_min", "early_min")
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
