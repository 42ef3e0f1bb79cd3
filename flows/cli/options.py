"""What the commands share: their flags, the settings behind them, and JSON output.

Errors need no handling in a command: `main` turns them into a message and an exit status.
"""

import datetime as dt
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

from ...schemas.errors import InputError
from ...schemas.settings import Settings, load_settings


def _day(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, rich_help_panel="The day")


def _solving(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False, rich_help_panel="Solving")


Config = Annotated[Path | None, _day("--config", "FILE", "Settings. Default: ./vrpmd.toml, if it exists.")]
Date = Annotated[str | None, _day("--date", "YYYY-MM-DD", "The delivery date. Default: today.")]
Orders = Annotated[str | None, _day("--orders", "PATH", "The day's orders: Parquet, CSV or XLSX.")]
Fleet = Annotated[str | None, _day("--fleet", "FILE", "The vehicles.")]
Matrix = Annotated[str | None, _day("--matrix", "FILE", "Travel times: from_id,to_id,seconds.")]
Traffic = Annotated[str | None, _day("--traffic", "FILE", "Rush hours: from,factor and optionally to, days.")]
Learned = Annotated[str | None, _day("--learned", "FILE", "Times fitted by vrpmd learn.")]
Places = Annotated[str | None, _day("--places", "FILE", "An address book: address,lat,lon.")]
Routes = Annotated[
    str | None, _day("--routes", "FILE", "Fixed routes: vehicle_id,order_id and optionally trip,sequence.")
]
Osrm = Annotated[str | None, _day("--osrm", "URL", "An OSRM server for road travel times.")]
Out = Annotated[str | None, _day("--out", "DIR", "Where the site's plans are published.")]
Timezone = Annotated[str | None, _day("--timezone", "ZONE", "Such as Asia/Seoul. Default: the machine's.")]
AllowEmpty = Annotated[
    bool, _day("--allow-empty", "", "The day is empty if its orders are missing, or all for other dates.")
]

TimeLimit = Annotated[float | None, _solving("--time-limit", "SECONDS", "Time to solve. Default: 30.")]
Iterations = Annotated[
    int | None, _solving("--iterations", "N", "A work limit instead: same input and seed, same plan.")
]
Seed = Annotated[int | None, _solving("--seed", "N", "The search's random seed. Default: 0.")]
Threads = Annotated[int | None, _solving("--threads", "N", "Default: all cores, or one with --iterations.")]
Objective = Annotated[
    str | None, _solving("--objective", "NAME", "completion (default), return, open-total or closed-total.")
]
Then = Annotated[
    str | None, _solving("--then", "NAME", "The tie-break: driving (default), waiting or balance.")
]
Method = Annotated[
    str | None, _solving("--method", "NAME", "auto (default), search, paper, compact or partition.")
]
Solver = Annotated[str | None, _solving("--solver", "NAME", "auto (default), gurobi or highs.")]
WriteModel = Annotated[str | None, _solving("--write-model", "FILE", "Save the MIP as .lp or .mps.")]

Direct = Annotated[bool, typer.Option("--direct", help="Run the same steps without Prefect's start-up.")]
DryRun = Annotated[bool, typer.Option("--dry-run", help="Print the summary, and publish nothing.")]
Force = Annotated[bool, typer.Option("--force", help="Override a refusal that protects a published plan.")]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]


def settings_from(config: Path | None, **flags: Any) -> Settings:
    """Load the settings. A switch that is off was not given, so it leaves the file's value alone."""
    return load_settings(config, **{name: value for name, value in flags.items() if value is not False})


def settings_of(arguments: Mapping[str, Any]) -> Settings:
    """The settings for a command's arguments (its `locals()`), of which those named like a setting count."""
    flags = {name: value for name, value in arguments.items() if name in Settings.model_fields}
    return settings_from(arguments.get("config"), **flags)


def parse_date(text: str, flag: str = "--date") -> dt.date:
    try:
        return dt.date.fromisoformat(text)
    except ValueError:
        raise InputError(f"{flag} {text!r} is not a date. Write it as YYYY-MM-DD.") from None


def date_or_today(text: str | None, settings: Settings) -> dt.date:
    """The date given, else today in the site's zone."""
    return dt.datetime.now(settings.zone).date() if text is None else parse_date(text)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2, default=str, allow_nan=False))
