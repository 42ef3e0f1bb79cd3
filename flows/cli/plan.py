"""vrpmd plan, replan, undo and close: the commands that publish a version."""

import datetime as dt
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, redirect_stdout, suppress
from functools import partial
from typing import Annotated, Any

import typer

from ...schemas.columns import ORDERS
from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings
from .. import pipeline
from ..intake.files.source import AbsentError, Source
from ..intake.grid.grid import TableRequest
from ..intake.reading import read_table
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from ..outputs.webhook import run_told
from ..runs.backfill import SiteDay
from ..runs.reports import full_path
from . import options as opt
from .terminal.display import err, solving_progress, working
from .terminal.summary import report

Work = Callable[..., StoredPlan]

_news = partial(opt.flag, "What is new")

Progress = Annotated[
    list[str] | None,
    _news("--progress", "PATH", "order_id,status,time so far: a file or a folder. Repeatable."),
]


@opt.taking(
    *opt.SITE, *opt.TABLES, "routes", "allow_empty", *opt.SOLVING, "write_model", "dask", *opt.PUBLISHING
)
def plan(**flags: Any) -> None:
    dask = flags["dask"]
    results = _planned_on(dask, flags) if dask else {}

    def one_site(**flags: Any) -> None:
        settings = opt.settings_of(flags)
        if dask:
            return report(results[settings.site](), flags["json"])
        publish(pipeline.plan, settings, flags, routes=flags["routes"], write_model=flags["write_model"])

    opt.for_each_site(flags, one_site)


def _planned_on(dask: str, flags: Mapping[str, Any]) -> dict[str, Callable[[], StoredPlan]]:
    """For each site whose settings can be read, a function that gives its plan or raises its failure."""
    from ..orchestration.backfill_flow import run_site_days  # here, so that --direct does not load Prefect

    if others := [name for name in ("direct", "routes", "write_model") if flags[name]]:
        raise InputError(f"--dask cannot be combined with --{others[0].replace('_', '-')}.")
    jobs, results = [], {}
    for name in opt.sites_of(flags):
        with suppress(InputError):
            settings = opt.settings_of(flags, site=name)
            jobs.append(SiteDay(settings, opt.date_or_today(flags, settings), flags["force"]))
    work = partial(_plan_one, dry_run=flags["dry_run"])
    with redirect_stdout(sys.stderr), working():
        run_site_days(
            "plan-sites", work, jobs, dask, lambda job, result: results.update({job.settings.site: result})
        )
    return results


def _plan_one(job: SiteDay, dry_run: bool) -> StoredPlan:
    return run_told(pipeline.plan, job.settings, job.date, force=job.force, dry_run=dry_run)


@opt.taking(*opt.SITE, *opt.TABLES, "routes", "allow_empty", *opt.SOLVING, *opt.PUBLISHING)
@opt.each_site
def replan(
    now: Annotated[
        str | None, _news("--now", "TIME", 'HH:MM on the day, or "YYYY-MM-DD HH:MM". Default: the real time.')
    ] = None,
    add: Annotated[str | None, _news("--add", "FILE", "New orders only.")] = None,
    progress: Progress = None,
    unavailable: Annotated[
        list[str] | None, _news("--unavailable", "VEHICLE", "Out of service from now on. Repeatable.")
    ] = None,
    available: Annotated[
        list[str] | None, _news("--available", "VEHICLE", "Back in service from now on. Repeatable.")
    ] = None,
    rescue: Annotated[
        list[str] | None,
        _news("--rescue", "VEHICLE", "Out of service, and others may fetch its parcels. Repeatable."),
    ] = None,
    delay: Annotated[
        list[str] | None, _news("--delay", "VEHICLE=MINUTES", "Held up from now on. Repeatable.")
    ] = None,
    orders: Annotated[
        str | None, _news("--orders", "PATH", "The whole day: open orders that it lacks are cancelled.")
    ] = None,
    fleet: Annotated[
        str | None, _news("--fleet", "FILE", "The whole fleet: vehicles that it lacks are unavailable.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            envvar="VRPMD_TIME_LIMIT",
            help="How long to look for a better plan. Default: replan.time_limit, 10.",
        ),
    ] = None,
    **flags: Any,
) -> None:
    also_settings = {"orders": orders, "fleet": fleet, "time_limit": time_limit}
    settings = opt.settings_of(flags, **also_settings)
    if (
        add
        and flags["among_sites"]
        and add == flags["among_sites"]["add"]
        and not _has_rows(add, settings, flags)
    ):
        if not (progress or orders or fleet or flags["routes"]):
            return err.print(f"{add} has no rows for this site, so it is not replanned.")
        add = None
    news = {"now": now, "add": add, "progress": progress, "routes": flags["routes"], **also_settings}
    news |= {"unavailable": unavailable, "available": available, "rescue": rescue, "delay": delay}
    publish(pipeline.replan, settings, flags, asked_at=dt.datetime.now(dt.UTC), **news)


@opt.taking(*opt.SITE, *opt.PUBLISHING)
@opt.each_site
def undo(
    to: Annotated[
        str | None,
        opt.flag(None, "--to", "VERSION", "Such as v002. Default: the one that the latest replaced."),
    ] = None,
    **flags: Any,
) -> None:
    publish(pipeline.undo, opt.settings_of(flags), flags, to=to, asked_at=dt.datetime.now(dt.UTC))


@opt.taking(*opt.SITE, *opt.PUBLISHING)
@opt.each_site
def close(
    progress: Progress = None,
    now: Annotated[
        str | None,
        _news("--now", "TIME", "When the day ended. Later stops are carried over. Default: the real time."),
    ] = None,
    **flags: Any,
) -> None:
    publish(pipeline.close, opt.settings_of(flags), flags, progress=progress, now=now)


def _has_rows(add: str, settings: Settings, flags: Mapping[str, Any]) -> bool:
    """For a file that all sites are given. Without the column, each of them would deliver every order."""
    Source.at(path := full_path(add.replace("{date}", str(date := opt.date_or_today(flags, settings)))))
    with suppress(AbsentError):
        if "site" not in read_table(path, TableRequest(ORDERS, settings, date, is_addition=True)):
            raise InputError(f"{add} has no column site. Add it, or name the site with --site.")
        return True
    return False


def publish(work: Work, settings: Settings, flags: Mapping[str, Any], **arguments: Any) -> None:
    """Do the work, through Prefect unless the flags say otherwise, and say how it went."""
    date, dry_run = opt.date_or_today(flags, settings), flags.get("dry_run", False)
    given = {name: value for name, value in arguments.items() if value is not None}
    given |= {"force": flags["force"], "dry_run": dry_run}
    try:
        direct = flags["direct"] or dry_run or _lacks_a_site(work, settings, date)
        run = run_told if direct else partial(_run_as_flow, flags.get("shared"))
        with redirect_stdout(sys.stderr), solving_progress() as on_progress:
            published = run(work, settings, date, on_progress=on_progress, **given)
    except KeyboardInterrupt:
        err.print("Interrupted. An unfinished plan is never published.")
        raise
    report(published, flags["json"])


def _lacks_a_site(work: Work, settings: Settings, date: dt.date) -> bool:
    """As in the wrong folder. The refusal is then certain, and need not wait for Prefect to start."""
    if work is pipeline.plan:
        return not (settings.orders and settings.fleet)
    with suppress(VrpmdError):  # a store that is down or damaged is for the flow to report
        return Store(settings.out).latest(date) is None
    return False


def _run_as_flow(shared: ExitStack | None, *work: Any, **arguments: Any) -> StoredPlan:
    from ..orchestration.commands import run_as_flow

    return run_as_flow(*work, shared=shared, **arguments)
