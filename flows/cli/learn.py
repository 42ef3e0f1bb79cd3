"""`vrpmd learn`: fit service and travel times to what really happened."""

from typing import Annotated, Any

import typer

from ...schemas.errors import InputError
from ..runs.learning import learn as learning
from . import options as opt
from .terminal.display import out, working


@opt.taking(*opt.SITE, "matrix", "osrm", "traffic", "direct", "json")
@opt.each_site
def learn(
    output: Annotated[
        str | None,
        typer.Option("--output", metavar="FILE", help="Where the times go. Default: the setting learned."),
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
    **flags: Any,
) -> None:
    settings = opt.settings_of(flags)
    if not (file := output or settings.learned):
        raise InputError("Say where the times go: pass --output learned.toml, or set learned in vrpmd.toml.")
    if not output and (other := settings._sharers.get("learned")):
        raise InputError(f"The site {other!r} uses {file} too. Put {{site}} in learned, or pass --output.")
    if actuals == "":
        raise InputError("--actuals is empty. Give it a file, or leave it out.")
    with working():
        last_day = opt.parse_date(to, "--to") if to else None
        learned = learning.learn(settings, actuals=actuals, to=last_day, output=file)
    if flags["json"]:
        opt.print_json(learned.figures)
    else:
        out.print(learned.summary)
