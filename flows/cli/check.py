"""`vrpmd check`: read and validate a day, and say how it was read."""

import logging
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from ...schemas.errors import InputError
from ..words import some_of
from . import options

if TYPE_CHECKING:
    import datetime as dt

    from ...schemas.settings import Settings

_ROWS_SHOWN = 50
_HOW = {
    "name": "",
    "synonym": "a usual name",
    "guess": "a guess: confirm it under [columns]",
    "setting": "by [columns]",
    "extra": "carried to the output",
    "ignored": "not used",
}


def check(
    config: options.Config = None,
    date: options.Date = None,
    orders: options.Orders = None,
    fleet: options.Fleet = None,
    matrix: options.Matrix = None,
    out: options.Out = None,
    timezone: options.Timezone = None,
    allow_empty: options.AllowEmpty = False,
    direct: options.Direct = False,  # taken by every day command; a check never starts Prefect
    as_json: options.Json = False,
) -> None:
    """Read and validate a day, and show how each column was read. Publishes nothing."""
    settings = options.settings_from(
        config, orders=orders, fleet=fleet, matrix=matrix, out=out, timezone=timezone, allow_empty=allow_empty
    )
    report = _report(settings, options.date_or_today(date, settings))
    if as_json:
        options.print_json(report)
    else:
        _show(report)
    if report["refusal"]:
        raise InputError(report["refusal"])


def _report(settings: "Settings", date: "dt.date") -> dict[str, Any]:
    from ..intake import read_day, read_matrix, refuse_if_mostly_bad, unmet_needs, validate_day

    day = validate_day(read_day(settings, date), settings)
    sources, readings, warnings = dict(day.sources), dict(day.readings), list(day.validation["warnings"])
    doubts = unmet_needs(day)
    if settings.matrix:
        pairs = read_matrix(settings.matrix.replace("{date}", str(date)), settings)
        sources["matrix"], readings["matrix"] = pairs.attrs["source"], pairs.attrs["readings"]
        warnings += pairs.attrs["warnings"]
        for places, end in ((day.fleet["depot_id"], "from_id"), (day.orders["location_id"], "to_id")):
            if absent := sorted(set(places) - set(pairs[end].unique())):
                doubts.append(f"{len(absent)} place(s) are never a {end} in the matrix: {some_of(absent)}.")
    for doubt in doubts:
        logging.getLogger("vrpmd").warning(doubt)
    refusal = None
    try:
        refuse_if_mostly_bad(day, settings)
    except InputError as error:
        refusal = str(error)
    return {
        "site": settings.site,
        "delivery_date": date.isoformat(),
        "timezone": settings.timezone,
        "rows": day.validation["rows"],
        "orders_valid": len(day.orders),
        "orders_cancelled": sum(day.orders["cancelled"].tolist()),
        "orders_set_aside": len(day.rejected),
        "vehicles": len(day.fleet),
        "sources": sources,
        "columns": readings,
        "set_aside": day.rejected.to_dict("records"),
        "expectations": day.validation["expectations"],
        "warnings": warnings + doubts,
        "refusal": refusal,
    }


def _show(report: Mapping[str, Any]) -> None:
    for table, source in report["sources"].items():
        _say(f"{table.capitalize()}: {source['path']}", "bold")
        _say(" ".join([f"Read as {source['format']}.", *source["notes"]]))
        _table(
            ("Header", "Read as", "First value", ""), [_reading(each) for each in report["columns"][table]]
        )
    if rejected := report["set_aside"]:
        _say("Set aside", "bold")
        _table(
            ("Row", "Order", "Reason", "Why"),
            [
                [each[key] for key in ("row", "order_id", "reason", "detail")]
                for each in rejected[:_ROWS_SHOWN]
            ],
        )
        if len(rejected) > _ROWS_SHOWN:
            _say(f"{len(rejected) - _ROWS_SHOWN:,} more; --json lists them all.\n")
    cancelled = f" ({report['orders_cancelled']:,} cancelled)" if report["orders_cancelled"] else ""
    _say(
        f"{report['delivery_date']} ({report['timezone']}): {report['orders_valid']:,} of {report['rows']:,} "
        f"orders valid{cancelled}, {report['orders_set_aside']:,} set aside, "
        f"{report['vehicles']:,} vehicle(s).",
        "bold",
    )


def _reading(reading: Mapping[str, Any]) -> list[Any]:
    how = ", ".join(filter(None, (_HOW[reading["how"]], reading["remark"])))
    column = reading["column"] or ("extra" if reading["how"] == "extra" else "-")
    return [reading["header"], column, reading["example"] or "", how]


def _say(text: str, style: str | None = None) -> None:
    from .display import out

    out.print(text, style=style, markup=False, highlight=False, emoji=False, soft_wrap=True)


def _table(headers: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    from rich import box
    from rich.table import Column, Table
    from rich.text import Text

    from .display import out

    table = Table(*(Column(header, overflow="fold") for header in headers), box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*(Text("".join(c if c.isprintable() else " " for c in str(cell))) for cell in row))
    out.print(table)
