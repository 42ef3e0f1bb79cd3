"""vrpmd plan, replan, undo and close: the commands that publish a version."""

import datetime as dt
import sys
from collections.abc import Callable, Mapping
from contextlib import redirect_stdout, suppress
from functools import partial
from typing import Annotated, Any

import typer

from ...schemas.errors import VrpmdError
from ...schemas.settings import Settings
from .. import pipeline
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from ..outputs.webhook import run_told
from . import options as opt
from .terminal.display import err, solving_progress
from .terminal.summary import report

Work = Callable[..., StoredPlan]

_news = partial(opt.flag, "What is new")

Progress = Annotated[
    list[str] | None,
    _news("--progress", "PATH", "order_id,status,time so far: a file or a folder. Repeatable."),
]


@opt.taking(*opt.SITE, *opt.TABLES, "routes", "allow_empty", *opt.SOLVING, "write_model", *opt.PUBLISHING)
def plan(**flags: Any) -> None:
    settings = opt.settings_of(flags)
    publish(pipeline.plan, settings, flags, routes=flags["routes"], write_model=flags["write_model"])


@opt.taking(*opt.SITE, *opt.TABLES, "routes", "allow_empty", *opt.SOLVING, *opt.PUBLISHING)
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
    news = {"now": now, "add": add, "progress": progress, "routes": flags["routes"], **also_settings}
    news |= {"unavailable": unavailable, "available": available, "rescue": rescue, "delay": delay}
    publish(pipeline.replan, settings, flags, asked_at=dt.datetime.now(dt.UTC), **news)


@opt.taking(*opt.SITE, *opt.PUBLISHING)
def undo(
    to: Annotated[
        str | None,
        opt.flag(None, "--to", "VERSION", "Such as v002. Default: the one that the latest replaced."),
    ] = None,
    **flags: Any,
) -> None:
    publish(pipeline.undo, opt.settings_of(flags), flags, to=to, asked_at=dt.datetime.now(dt.UTC))


@opt.taking(*opt.SITE, *opt.PUBLISHING)
def close(
    progress: Progress = None,
    now: Annotated[
        str | None,
        _news("--now", "TIME", "When the day ended. Later stops are carried over. Default: the real time."),
    ] = None,
    **flags: Any,
) -> None:
    publish(pipeline.close, opt.settings_of(flags), flags, progress=progress, now=now)


def publish(work: Work, settings: Settings, flags: Mapping[str, Any], **arguments: Any) -> None:
    """Do the work, through Prefect unless the flags say otherwise, and say how it went."""
    date, dry_run = opt.date_or_today(flags, settings), flags.get("dry_run", False)
    given = {name: value for name, value in arguments.items() if value is not None}
    given |= {"force": flags["force"], "dry_run": dry_run}
    try:
        direct = flags["direct"] or dry_run or _lacks_a_site(work, settings, date)
        run = run_told if direct else _run_as_flow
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


def _run_as_flow(work: Work, settings: Settings, date: dt.date, **arguments: Any) -> StoredPlan:
    from ..orchestration.commands import run_as_flow  # here, so that --direct does not load Prefect

    return run_as_flow(work, settings, date, **arguments)
