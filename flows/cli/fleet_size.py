"""vrpmd fleet-size"""

import dataclasses
import datetime as dt
import sys
from contextlib import redirect_stdout
from functools import partial
from typing import Annotated, Any

import typer

from ...schemas.errors import InputError
from ..day.fleet_size import Confidence, fleet_curve
from ..day.forecast import likely_completion
from ..day.solving import solver_options
from ..outputs.documents.web.trends import fleet_trend
from ..outputs.documents.wording import Wording
from ..pipeline import prepare
from . import options as opt
from .terminal.display import solving_progress
from .terminal.trends import SaveTo, save, show


@opt.taking(*opt.SITE, "date", *opt.TABLES, *opt.SOLVING, "direct", "json")
@opt.each_site
def fleet_size(
    finish_by: Annotated[
        str | None,
        typer.Option(
            metavar="HH:MM", help="Find the fewest vehicles that finish by then. Default: the setting."
        ),
    ] = None,
    max_vehicles: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=5000, help="The most to try. Default: the fleet and a quarter."),
    ] = None,
    confidence: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT", help="Size for a finish that holds on this share of days, such as 90."
        ),
    ] = None,
    save_to: SaveTo = None,
    **flags: Any,
) -> None:
    settings = opt.settings_of(flags, finish_by=finish_by)
    day = opt.date_or_today(flags, settings)
    if confidence is not None and not 1 <= confidence < 100:
        raise InputError(f"--confidence is a percentage from 1 to under 100, such as 90, not {confidence:g}.")

    with redirect_stdout(sys.stderr), solving_progress() as on_progress:
        _, model = prepare(settings, day)
        target = settings.finish_by and model.day.at(settings.finish_by).to_pydatetime()
        likely = partial(likely_completion, settings=settings, share=(confidence or 0) / 100)
        curve = fleet_curve(
            model,
            solver_options(settings, model=model),
            finish_by=target,
            most=max_vehicles,
            confidence=Confidence(confidence, likely) if confidence else None,
            on_progress=on_progress,
        )
    say = Wording(settings.documents.language, day, settings.zone)
    trend = fleet_trend(curve, settings.site, model.local(model.origin), say)
    chart = save(f"fleet-size-{day}.html", trend.page(say), save_to, settings.out)
    if flags["json"]:
        found = dataclasses.asdict(curve, dict_factory=_with_iso_times)
        opt.print_json({"site": settings.site, "delivery_date": day, **found, "chart": chart})
    else:
        show(trend, chart)


def _with_iso_times(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value.isoformat() if isinstance(value, dt.datetime) else value for name, value in fields}
