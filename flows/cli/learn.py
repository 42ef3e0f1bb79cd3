"""`vrpmd learn`: fit service and travel times to what really happened."""

from typing import Annotated

import typer

from ...schemas.errors import InputError
from ..forecast import learning
from . import options
from .terminal.display import out as terminal
from .terminal.display import working


def learn(
    output: Annotated[
        str | None,
        typer.Option("--output", metavar="FILE", help="Where the fit goes. Default: the setting learned."),
    ] = None,
    actuals: Annotated[
        str | None,
        typer.Option(
            "--actuals", metavar="FILE", help="A table of finished stops. Default: the closed days."
        ),
    ] = None,
    to: Annotated[
        str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last day to learn from.")
    ] = None,
    config: options.Config = None,
    out: options.Out = None,
    matrix: options.Matrix = None,
    osrm: options.Osrm = None,
    traffic: options.Traffic = None,
    timezone: options.Timezone = None,
    direct: options.Direct = False,  # taken by every day command; learning never starts Prefect
    as_json: options.Json = False,
) -> None:
    settings = options.settings_of(locals())
    if not (file := output or settings.learned):
        raise InputError("Say where the fit goes: pass --output learned.toml, or set learned in vrpmd.toml.")
    if actuals == "":
        raise InputError("--actuals is empty. Give it a file, or leave it out.")
    with working():
        last_day = options.parse_date(to, "--to") if to else None
        learned = learning.learn(settings, actuals=actuals, to=last_day, output=file)
    if as_json:
        options.print_json(learned.figures)
    else:
        terminal.print(learned.summary, markup=False, highlight=False, emoji=False, soft_wrap=True)
