"""vrpmd replan, undo and close"""

import datetime as dt
from typing import Annotated, Any

import typer

from . import options as opt
from .plan import publish


def _update(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, rich_help_panel="What is new")


Progress = Annotated[
    list[str] | None,
    _update("--progress", "PATH", "order_id,status,time so far: a file or a folder. Repeatable."),
]


def replan(
    now: Annotated[
        str | None,
        _update("--now", "TIME", 'HH:MM on the day, or "YYYY-MM-DD HH:MM". Default: the real time.'),
    ] = None,
    add: Annotated[str | None, _update("--add", "FILE", "New orders only.")] = None,
    progress: Progress = None,
    unavailable: Annotated[
        list[str] | None, _update("--unavailable", "VEHICLE", "Out of service from now on. Repeatable.")
    ] = None,
    available: Annotated[
        list[str] | None, _update("--available", "VEHICLE", "Back in service from now on. Repeatable.")
    ] = None,
    delay: Annotated[
        list[str] | None, _update("--delay", "VEHICLE=MINUTES", "Held up from now on. Repeatable.")
    ] = None,
    orders: Annotated[
        str | None, _update("--orders", "PATH", "The whole day: open orders that it lacks are cancelled.")
    ] = None,
    fleet: Annotated[
        str | None, _update("--fleet", "FILE", "The whole fleet: vehicles that it lacks are unavailable.")
    ] = None,
    config: opt.Config = None,
    date: opt.Date = None,
    matrix: opt.Matrix = None,
    osrm: opt.Osrm = None,
    traffic: opt.Traffic = None,
    learned: opt.Learned = None,
    places: opt.Places = None,
    routes: opt.Routes = None,
    out: opt.Out = None,
    timezone: opt.Timezone = None,
    allow_empty: opt.AllowEmpty = False,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS",
            envvar="VRPMD_TIME_LIMIT",
            help="Time to solve. Default: replan.time_limit, 10.",
            rich_help_panel="Solving",
        ),
    ] = None,
    iterations: opt.Iterations = None,
    seed: opt.Seed = None,
    threads: opt.Threads = None,
    objective: opt.Objective = None,
    then: opt.Then = None,
    method: opt.Method = None,
    solver: opt.Solver = None,
    direct: opt.Direct = False,
    dry_run: opt.DryRun = False,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    settings = opt.settings_of(locals())
    given = _given(now=now, add=add, progress=progress, orders=orders, fleet=fleet, routes=routes)
    given |= _given(unavailable=unavailable, available=available, delay=delay, time_limit=time_limit)
    publish(
        "replan",
        settings,
        opt.date_or_today(date, settings),
        direct,
        as_json,
        asked_at=dt.datetime.now(dt.UTC),
        force=force,
        dry_run=dry_run,
        **given,
    )


def undo(
    to: Annotated[
        str | None,
        typer.Option(
            metavar="VERSION", help="Such as v002. Default: the latest version's parent.", show_default=False
        ),
    ] = None,
    config: opt.Config = None,
    date: opt.Date = None,
    out: opt.Out = None,
    timezone: opt.Timezone = None,
    direct: opt.Direct = False,
    dry_run: opt.DryRun = False,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    settings = opt.settings_of(locals())
    publish(
        "undo",
        settings,
        opt.date_or_today(date, settings),
        direct,
        as_json,
        to=to,
        asked_at=dt.datetime.now(dt.UTC),
        force=force,
        dry_run=dry_run,
    )


def close(
    progress: Progress = None,
    now: Annotated[
        str | None,
        _update("--now", "TIME", "When the day ended. Later stops are carried over. Default: the real time."),
    ] = None,
    config: opt.Config = None,
    date: opt.Date = None,
    out: opt.Out = None,
    timezone: opt.Timezone = None,
    direct: opt.Direct = False,
    dry_run: opt.DryRun = False,
    force: opt.Force = False,
    as_json: opt.Json = False,
) -> None:
    settings, given = opt.settings_of(locals()), _given(progress=progress, now=now)
    publish(
        "close",
        settings,
        opt.date_or_today(date, settings),
        direct,
        as_json,
        force=force,
        dry_run=dry_run,
        **given,
    )


def _given(**flags: Any) -> dict[str, Any]:
    return {name: value for name, value in flags.items() if value is not None}
