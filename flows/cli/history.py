"""vrpmd history"""

import datetime as dt
import statistics
import sys
from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Annotated, Any

import pyarrow as pa
import typer

from ...schemas.errors import InputError, VrpmdError
from ...schemas.parquet import to_parquet
from ..outputs.documents.web.trends import Trend, history_trend
from ..outputs.documents.wording import Wording
from ..outputs.store.history import read_history
from . import options as opt
from .terminal.display import working
from .terminal.trends import SaveTo, save, show

_COUNTS = {
    "orders": "orders_planned",
    "unplanned": "orders_unplanned",
    "outcome_delivered": "delivered",
    "outcome_failed": "failed",
    "outcome_late": "late",
}


@opt.taking("config", "site", "out", "json")
def history(
    first: Annotated[str | None, typer.Option("--from", metavar="YYYY-MM-DD", help="The first day.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last day.")] = None,
    save_to: SaveTo = None,
    **flags: Any,
) -> None:
    span = (
        opt.parse_date(first, "--from") if first else dt.date.min,
        opt.parse_date(last, "--to") if last else dt.date.max,
    )
    names, found, errors = opt.sites_of(flags), [], {}
    with working("Reading the published days"):
        for name in names:
            try:
                settings = opt.settings_of(flags, site=name)
                if not (table := read_history(settings.out, *span)):
                    advice = "--out, --from and --to" if first or last else "--out"
                    raise InputError(
                        f"No published day was found in {settings.out}. Check {advice}, or run vrpmd plan."
                    )
                found.append((settings, table))
            except VrpmdError as error:
                if not names[1:]:
                    raise
                errors[name] = error
                print(f"Error: {name}: {error}", file=sys.stderr)
    if found:
        settings, table = found[0][0], pa.concat_tables(table for _, table in found)
        days, folder = table.to_pylist(), "." if names[1:] else settings.out
        say = Wording(settings.documents.language, days[-1]["delivery_date"], settings.zone)
        trend = _compared(days, say) if names[1:] else history_trend(days, say)
        parquet = save("history.parquet", to_parquet(table), save_to, folder)
        chart = save("history.html", trend.page(say), save_to, folder)
        if flags["json"]:
            opt.print_json({"days": days, "parquet": parquet, "chart": chart})
        else:
            show(trend, parquet, chart)
    opt.fail_if_any(errors, len(names))


def _compared(days: Sequence[Mapping[str, Any]], say: Wording) -> Trend:
    """A row for each site, of means for a day. A closed day counts with its morning's plan."""

    def mean(site: Sequence[Mapping[str, Any]], name: str) -> float | None:
        values = (
            next(day[key] for key in (f"morning_{name}", f"planned_{name}", name) if key in day)
            if day["morning_version"]
            else day[name]
            for day in site
        )
        known = [value for value in values if value is not None]
        return statistics.fmean(known) if known else None

    rows, completions, dates = [], [], [day["delivery_date"] for day in days]
    for name, site in ((name, list(site)) for name, site in groupby(days, lambda day: day["site"])):
        counts = (mean(site, column) for column in _COUNTS.values())
        times = [mean(site, column) for column in ("completion_s", "driving_s")]
        rows.append(
            [
                name,
                f"{len(site):,}",
                *("" if count is None else f"{count:,.1f}" for count in counts),
                *("" if time is None else say.duration(time) for time in times),
            ]
        )
        completions.append(times[0])
    return Trend(
        title=say("history"),
        subtitle=f"{min(dates)} – {max(dates)} · {say('per_day')}",
        columns=[say(key) for key in ("site", "days", *_COUNTS, "completion", "driving")],
        rows=rows,
        completions=completions,
        charts=[],
    )
