"""What the commands share: their flags, the settings behind them, and JSON output.

Errors need no handling in a command: `main` turns them into a message and an exit status.
"""

import datetime as dt
import io
import json
import os
import sys
from collections.abc import Callable, Mapping
from contextlib import ExitStack, nullcontext, redirect_stdout
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import Annotated, Any, TypeVar

import typer
from rich.text import Text

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings, load_settings, site_names
from ..common.failures import TRACEBACK_VARIABLE, in_words, is_refusal
from ..common.words import some_of
from .terminal.display import err, out

Command = TypeVar("Command", bound=Callable[..., None])


def flag(panel: str | None, name: str, metavar: str, text: str, **more: Any) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, rich_help_panel=panel, **more)


# By the panel of --help: each flag's type, what its value is called, and its help.
_PANELS: dict[str | None, dict[str, tuple[type, str, str]]] = {
    None: {
        "direct": (bool, "", "Start at once, with no record of the run in Prefect."),
        "dry_run": (bool, "", "Show the outcome, and publish nothing."),
        "force": (bool, "", "Go ahead despite a refusal that protects a published plan."),
        "json": (bool, "", "Print one JSON object and nothing else."),
    },
    "The day": {
        "config": (Path, "FILE", "The site's settings. Default: ./vrpmd.toml, if it exists."),
        "site": (str, "NAME", "One of the file's sites. Default: each of them."),
        "date": (str, "YYYY-MM-DD", "The delivery date. Default: today."),
        "orders": (str, "PATH", "The day's orders: Parquet, CSV or XLSX."),
        "fleet": (str, "FILE", "The vehicles."),
        "places": (str, "FILE", "An address book: address,lat,lon."),
        "routes": (str, "FILE", "Fixed routes: vehicle_id,order_id and optionally trip,sequence."),
        "out": (str, "DIR", "Where the site's plans are published."),
        "timezone": (str, "ZONE", "Such as Asia/Seoul. Default: the machine's."),
        "allow_empty": (bool, "", "The day is empty if its orders are missing, or all for other dates."),
    },
    "Travel times": {
        "matrix": (str, "FILE", "Your own table: from_id,to_id,seconds."),
        "osrm": (str, "URL", "A road server (OSRM), such as that of vrpmd roads."),
        "traffic": (str, "FILE", "Rush hours: from,factor and optionally to, days."),
        "learned": (str, "FILE", "Times from vrpmd learn."),
    },
    "The aim": {
        "objective": (
            str,
            "NAME",
            "completion: the last delivery done early (default). return: the last vehicle back early. "
            "cost: the cheapest, or the fewest paid hours. waiting, longest-wait: the customers' waits. "
            "closed-total: least driving. open-total: the same without the way home.",
        ),
        "then": (
            str,
            "NAME",
            "What decides between equal plans: cost (default), driving, waiting or balance.",
        ),
        "finish_by": (str, "HH:MM", "The target for the last delivery. --objective cost keeps it if it can."),
        "time_limit": (float, "SECONDS", "How long to look for a better plan. Default: 30."),
    },
    "Advanced": {
        "method": (str, "NAME", "auto (default), search, paper, compact or partition."),
        "solver": (str, "NAME", "The MIP solver: auto (default), gurobi or highs."),
        "iterations": (int, "N", "A work limit in place of the time limit: same input and seed, same plan."),
        "seed": (int, "N", "The search's random seed. Default: 0."),
        "threads": (int, "N", "Default: all cores, or one with --iterations."),
        "write_model": (str, "FILE", "Save the MIP as .lp or .mps."),
        "dask": (str, "ADDRESS|local", "Plan the sites side by side on Dask."),
    },
}
SITE = ("config", "site", "out", "timezone")
TABLES = ("orders", "fleet", "places", *_PANELS["Travel times"])
SOLVING = (*_PANELS["The aim"], "method", "solver", "iterations", "seed", "threads")
PUBLISHING = ("date", "direct", "dry_run", "force", "json")
_VEHICLES = ("unavailable", "available", "rescue", "delay")
# Files that are written, or whose rows need not say which site they are for.
_OF_ONE_SITE = (
    *_VEHICLES,
    "out",
    "output",
    "write_model",
    "save_to",
    "unplaced",
    "progress",
    "routes",
    "actuals",
)


def taking(*names: str) -> Callable[[Command], Command]:
    """Give a command these shared flags, in its `**flags`. One that it declares itself is left to it."""

    def extend(command: Any) -> Any:
        own = {name: each for name, each in signature(command).parameters.items() if name != "flags"}
        shared = [
            Parameter(
                name,
                Parameter.KEYWORD_ONLY,
                default=False if kind is bool else None,
                annotation=Annotated[kind, flag(panel, f"--{name.replace('_', '-')}", *words)],
            )
            for panel, flags in _PANELS.items()
            for name, (kind, *words) in flags.items()
            if name in names and name not in own
        ]
        command.__signature__ = Signature([*own.values(), *shared])
        return command

    return extend


def sites_of(flags: Mapping[str, Any]) -> list[str] | list[None]:
    """The sites that a command covers. None stands for the one of a file without [sites.NAME]."""
    asked = flags.get("site") or os.environ.get("VRPMD_SITE")
    names = site_names(flags.get("config"))
    if asked or not names:
        return [asked] if asked else [None]
    for name in _OF_ONE_SITE if names[1:] else ():
        if flags.get(name) and not all("{site}" in str(value) for value in _listed(flags[name])):
            remedy = "" if name in _VEHICLES else ", or put {site} in the path"
            raise InputError(f"--{name.replace('_', '-')} is for one site. Name it with --site{remedy}.")
    return names


def for_each_site(flags: Mapping[str, Any], run: Callable[..., object]) -> None:
    """Run a command of one site for all that it covers. One that fails does not stop the others.

    It also gets `shared`, a stack that lasts for all of them. `among_sites` are the flags as they were given,
    if there are several sites.
    """
    names, results, errors = sites_of(flags), {}, {}
    with ExitStack() as shared:
        flags = {**flags, "shared": shared, "among_sites": flags if names[1:] else None}
        if flags.get("site") or names == [None] or os.environ.get("VRPMD_SITE"):
            run(**_for_site(flags, names[0]))
            return
        for name in names:
            (err if flags.get("json") else out).rule(Text(str(name)), characters="-", align="left")
            printed = io.StringIO()
            try:
                with redirect_stdout(printed) if flags.get("json") else nullcontext():
                    run(**_for_site(flags, name))
            except Exception as error:
                if os.environ.get(TRACEBACK_VARIABLE):
                    raise
                errors[name] = error
                print(f"Error: {name}: {in_words(error)}", file=sys.stderr)
            failure = {"error": in_words(errors[name])} if name in errors else {}
            results[name] = json.loads(printed.getvalue() or "{}") | failure
    if flags.get("json"):
        print_json({"sites": results})
    fail_if_any(errors, len(names))


def fail_if_any(errors: Mapping[Any, Exception], sites: int) -> None:
    """As for one site, the exit status 2 means that bad input was all there was."""
    if errors:
        is_input = len(errors) == sites and all(map(is_refusal, errors.values()))
        raise (InputError if is_input else VrpmdError)(
            f"{len(errors)} of {sites} sites failed: {some_of(errors)}."
        )


def each_site(command: Callable[..., None]) -> Callable[..., None]:
    """For under `taking`."""
    return wraps(command)(lambda **flags: for_each_site(flags, command))


def _for_site(flags: Mapping[str, Any], site: str | None) -> dict[str, Any]:
    def named(value: Any) -> Any:
        if isinstance(value, list):
            return [*map(named, value)]
        return (
            type(value)(str(value).replace("{site}", site))
            if site and isinstance(value, str | Path)
            else value
        )

    return {name: named(value) for name, value in flags.items()} | {"site": site}


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def settings_of(flags: Mapping[str, Any], **more: Any) -> Settings:
    """The flags that are named like a setting count. A switch that is off leaves the file's value alone."""
    given = {name: value for name, value in {**flags, **more}.items() if value is not False}
    named = {name: value for name, value in given.items() if name in Settings.model_fields}
    return load_settings(given.get("config"), **named)


def parse_date(text: str, flag: str = "--date") -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {text!r} is not a date. Write it as YYYY-MM-DD.") from None


def date_or_today(flags: Mapping[str, Any], settings: Settings) -> dt.date:
    """The date given, else today in the site's zone."""
    return dt.datetime.now(settings.zone).date() if flags["date"] is None else parse_date(flags["date"])


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str, allow_nan=False))
