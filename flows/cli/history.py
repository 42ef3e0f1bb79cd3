"""vrpmd history"""

import datetime as dt
from typing import Annotated, Any

import typer

from ...schemas.errors import InputError
from ...schemas.parquet import to_parquet
from ..outputs.documents.web.trends import history_trend
from ..outputs.documents.wording import Wording
from ..outputs.store.history import read_history
from . import options as opt
from .terminal.display import working
from .terminal.trends import SaveTo, save, show


@opt.taking("config", "out", "json")
def history(
    first: Annotated[str | None, typer.Option("--from", metavar="YYYY-MM-DD", help="The first day.")] = None,
    last: Annotated[str | None, typer.Option("--to", metavar="YYYY-MM-DD", help="The last day.")] = None,
    save_to: SaveTo = None,
    **flags: Any,
) -> None:
    with working("Reading the published days"):
        settings = opt.settings_of(flags)
        table = read_history(
            settings.out,
            opt.parse_date(first, "--from") if first else dt.date.min,
            opt.parse_date(last, "--to") if last else dt.date.max,
        )
        if not (days := table.to_pylist()):
            advice = "--out, --from and --to" if first or last else "--out"
            raise InputError(
                f"No published day was found in {settings.out}. Check {advice}, or run vrpmd plan."
            )
        say = Wording(settings.documents.language, days[-1]["delivery_date"], settings.zone)
        trend = history_trend(days, say)
        parquet = save("history.parquet", to_parquet(table), save_to, settings.out)
        chart = save("history.html", trend.page(say), save_to, settings.out)
    if flags["json"]:
        opt.print_json({"days": days, "parquet": parquet, "chart": chart})
    else:
        show(trend, parquet, chart)
