"""A day from files to a published version, as plain functions. Prefect's flows run these same steps."""

import datetime as dt

from ..schemas.clock import DAY_S
from ..schemas.errors import InputError
from ..schemas.outputs import FixedRoutes
from ..schemas.parquet import from_parquet
from ..schemas.settings import Settings
from .account.earlier_orders import EarlierOrders, with_carried_orders
from .intake import RawDay, check_arrival, read_day, refuse_if_mostly_bad, validate_day
from .intake.cells.shifts import localize
from .intake.day import Day
from .planning.first_plan import solve_day, verify
from .planning.fixed_routes import against_free_plan, free_share, read_routes
from .planning.model import DayModel
from .planning.plan import Plan
from .planning.provenance import fingerprint, manifest_facts
from .planning.solving import OnProgress, share_of, solver_options
from .publish.files import Draft
from .replanning.pipeline import replan
from .replanning.updates import now as clock
from .run_log import collected_warnings
from .shared_steps import Step, announced, call, on_the_map, publish
from .store.recent import recent_exports
from .store.stored import StoredPlan
from .store.versions import Store

__all__ = ["fingerprint", "plan", "prepare", "replan"]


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
    options = solver_options(settings, write_model)
    if routes == "":
        raise InputError("--routes is empty. Give it a file, or leave it out.")

    def read() -> RawDay:
        if not (force or dry_run):
            store.refuse_if_replanned(date, settings.site)
            if left_at := under_way_since(store, date):
                raise InputError(
                    f"{date} is under way: its first vehicle left at {left_at:%H:%M}, and a new plan would "
                    "ignore what the vans have done. Use vrpmd replan, or --force to start the day afresh."
                )
        return read_day(settings, date)

    def solve(model: DayModel) -> tuple[Plan, FixedRoutes | None]:
        fixed = read_routes(routes, settings, model.day) if routes else []
        solved = solve_day(model, share_of(options, 1 - free_share(model, fixed)), on_progress, fixed)
        return solved, against_free_plan(model, solved, options, on_progress) if fixed else None

    turn = store.turn(date, whole_site=settings.carry_over, dry_run=dry_run)
    with turn, collected_warnings() as heard:
        day, earlier, model = _modelled(run("read", turn.take, read), settings, run, dry_run)
        solved, gain = run("solve", solve, model)
        verified = run("verify", verify, model, solved)
        draft = earlier.added_to(Draft(settings, model, verified, warnings=heard, fixed_routes=gain))
        facts = {**manifest_facts(settings, model.day), "fingerprint": fingerprint(settings, day)}
        return run("publish", publish, store, draft, facts, force, dry_run)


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
    raw: RawDay, settings: Settings, run: Step, dry_run: bool = False
) -> tuple[Day, EarlierOrders, DayModel]:
    day, earlier = run("validate", validated, raw, settings, dry_run)
    model = run("travel", on_the_map, day, settings)
    refuse_if_mostly_bad(model.day, settings)
    return day, earlier, model


def validated(raw: RawDay, settings: Settings, dry_run: bool = False) -> tuple[Day, EarlierOrders]:
    """The day's own rows judged, singly and by their number, and then what earlier days left over."""
    day = validate_day(raw, settings, dry_run=dry_run)
    refuse_if_mostly_bad(day, settings)
    day = check_arrival(day, settings, *recent_exports(settings.out, day.date))
    return with_carried_orders(day, raw.orders, settings)
