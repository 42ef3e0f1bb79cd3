"""vrpmd plan, and how a command that publishes a version is run."""

import datetime as dt
import sys
from collections.abc import Callable
from contextlib import redirect_stdout, suppress
from typing import Any

from ...schemas.errors import VrpmdError
from ...schemas.settings import Settings
from .. import pipeline
from ..replanning import pipeline as later_versions
from ..store.stored import StoredPlan
from ..store.versions import Store
from ..webhook import told
from . import options as opt
from .terminal.display import err, solving_progress
from .terminal.summary import report

Work = Callable[..., StoredPlan]


def plan(
    config: opt.Config = None,
    date: opt.Date = None,
    orders: opt.Orders = None,
    fleet: opt.Fleet = None,
    matrix: opt.Matrix = None,
    osrm: opt.Osrm = None,
    traffic: opt.Traffic = None,
    learned: opt.Learned = None,
    places: opt.Places = None,
    routes: opt.Routes = None,
    out: opt.Out = None,
    timezone: opt.Timezone = None,
    allow_empty: opt.AllowEmpty = False,
    time_limit: opt.TimeLimit = None,
    iterations: opt.Iterations = None,
    seed: opt.Seed = None,
    threads: opt.Threads = None,
    objective: opt.Objective = None,
    then: opt.Then = None,
    method: opt.Method = None,
    solver: opt.Solver = None,
    write_model: opt.WriteModel = None,
    direct: opt.Direct = False,
    dry_run: opt.DryRun = False,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    settings = opt.settings_of(locals())
    day = opt.date_or_today(date, settings)
    files = {"routes": routes, "write_model": write_model}
    publish("plan", settings, day, direct, as_json, force=force, dry_run=dry_run, **files)


def publish(
    command: str, settings: Settings, date: dt.date, direct: bool, as_json: bool, **arguments: Any
) -> None:
    """Run a command such as `plan`, through Prefect unless `direct`, and say how it went."""
    work = pipeline.plan if command == "plan" else getattr(later_versions, command)
    try:
        direct = direct or bool(arguments.get("dry_run")) or _lacks_a_site(command, settings, date)
        run = _run_directly if direct else _run_as_flow
        with redirect_stdout(sys.stderr), solving_progress() as on_progress:
            published = run(work, settings, date, on_progress=on_progress, **arguments)
    except KeyboardInterrupt:
        err.print("Interrupted. An unfinished plan is never published.")
        raise
    report(published, as_json)


def _lacks_a_site(command: str, settings: Settings, date: dt.date) -> bool:
    """As in the wrong folder. The refusal is then certain, and need not wait for Prefect to start."""
    if command == "plan":
        return not (settings.orders and settings.fleet)
    with suppress(VrpmdError):  # a store that is down or damaged is for the flow to report
        return Store(settings.out).latest(date) is None
    return False


def _run_as_flow(work: Work, settings: Settings, date: dt.date, **arguments: Any) -> StoredPlan:
    from ..orchestration.commands import run_as_flow  # here, so that --direct does not load Prefect

    return run_as_flow(work, settings, date, **arguments)


def _run_directly(work: Work, settings: Settings, date: dt.date, **arguments: Any) -> StoredPlan:
    if arguments.get("dry_run"):  # which nobody is told of
        return work(settings, date, **arguments)
    with told(settings, date) as tell:
        published = work(settings, date, **arguments)
    tell(published)
    return published
