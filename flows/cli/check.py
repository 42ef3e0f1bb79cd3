"""`vrpmd check`: read and validate a day, and say how it was read."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any

import typer
from rich import box
from rich.table import Column, Table
from rich.text import Text

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ...schemas.settings.load import DEFAULT_FILE, settings_file
from ..common.run_log import collected_warnings
from ..common.words import counted, some_of
from ..geo.travel.choose import needing_meters, vehicles_by_profile
from ..geo.travel.matrix import MatrixTable, MatrixTravel
from ..geo.travel.places import places_by_id
from ..intake.day import Day
from ..intake.findings import conclude
from ..intake.places.unplaced import places_record, write_unplaced
from ..intake.proposal import propose, write_proposal
from ..intake.steps import RawDay, check_arrival, read_day, refuse_if_mostly_bad, validate_tables
from ..intake.tables.matrix import read_matrix
from ..outputs.data_docs import data_docs
from ..outputs.store.recent import recent_exports
from . import options as opt
from .terminal.display import out, working

_ROWS_SHOWN = 50
_PLACED_SHOWN = 20
_HOW = {
    "name": "",
    "synonym": "a usual name",
    "guess": "a guess: confirm it under [columns]",
    "setting": "by [columns]",
    "extra": "carried to the output",
    "ignored": "not used",
}


@opt.taking(*opt.SITE, "date", "orders", "fleet", "matrix", "places", "allow_empty", "direct", "json")
@opt.each_site
def check(
    write: Annotated[
        bool, typer.Option("--write", help="Put the proposed columns and carry into the settings file.")
    ] = False,
    unplaced: Annotated[
        Path | None, typer.Option(metavar="FILE", help="For addresses with no point. Default: unplaced.csv.")
    ] = None,
    docs: Annotated[
        Path | None,
        typer.Option("--data-docs", metavar="DIR", help="Write Great Expectations' results there as a page."),
    ] = None,
    **flags: Any,
) -> None:
    settings = opt.settings_of(flags)
    unplaced = unplaced or Path(f"unplaced-{settings.site}.csv" if flags["among_sites"] else "unplaced.csv")
    with working("Reading and validating the tables"), collected_warnings() as warnings:
        raw = read_day(settings, opt.date_or_today(flags, settings))
        report = _report(
            raw, settings, unplaced, docs / settings.site if docs and flags["among_sites"] else docs
        )
    report["warnings"] = warnings
    if write:
        report["written"] = _write(raw, settings, flags["config"])
    if flags["json"]:
        opt.print_json(report)
    else:
        _show(report)
    if report["refusal"]:
        raise InputError(report["refusal"])


def _report(raw: RawDay, settings: Settings, unplaced: Path, docs: Path | None) -> dict[str, Any]:
    day, date = validate_tables(raw, settings, dry_run=True), raw.date
    sources, readings = dict(day.sources), dict(day.readings)
    if settings.matrix:
        matrix = _checked_matrix(day, settings.matrix.replace("{date}", str(date)), settings)
        sources["matrix"], readings["matrix"] = matrix["source"], matrix["readings"]
    refusal = None
    try:
        conclude((), day.validation["doubts"])
        refuse_if_mostly_bad(day, settings)
        day = check_arrival(day, settings, *recent_exports(settings.out, date))
    except InputError as error:
        refusal = str(error)
    if docs:
        docs.mkdir(parents=True, exist_ok=True)
        (docs / "index.html").write_bytes(data_docs(day.validation))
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
        "data_docs": docs and str(docs / "index.html"),
        "places": _placing(day, settings, unplaced),
        "doubts": day.validation["doubts"],
        "refusal": refusal,
    }


def _placing(day: Day, settings: Settings, file: Path) -> dict[str, Any] | None:
    if not (record := places_record(day)):
        return None
    placed = day.orders.loc[:, ["order_id", "address", "placed_by", "placed_at", "lat", "lon"]]
    orders = placed.astype(object).where(placed.notna(), None).to_dict("records")
    written = str(file) if write_unplaced(day, settings, file) else None
    return {**record, "orders": orders, "unplaced_file": written}


def _show_placing(places: Mapping[str, Any]) -> None:
    looked_up = [order for order in places["orders"] if order["placed_at"]]
    if looked_up:
        out.print("Placed", style="bold")
        keys = ("order_id", "address", "placed_by", "placed_at")
        _table(
            ("Order", "Address", "By", "At"), [[o[k] or "" for k in keys] for o in looked_up], _PLACED_SHOWN
        )
    counts = [f"{count:,} by {how.replace('_', ' ')}" for how, count in places["placed_by"].items()]
    out.print(f"Placed: {', '.join(counts) or 'none'}. Without a point: {len(places['unplaced']):,}.")
    if file := places["unplaced_file"]:
        out.print(f"Fill in the points in {file}, and add its rows to the address book.")


def _checked_matrix(day: Day, path: str, settings: Settings) -> Mapping[Any, Any]:
    """Warn as `plan` would, without asking a road server for any profile. Gives how the file was read."""
    matrix, places = MatrixTable(pairs := read_matrix(path, settings), path), places_by_id(day)
    fleets, doubts = vehicles_by_profile(day.fleet, settings.travel, matrix)
    absences = [
        f"{len(absent)} place(s) are never a {end} in the matrix: {some_of(absent)}."
        for ids, end in (
            (day.fleet["depot_id"], "from_id"),
            (day.orders[["location_id", "from_id"]].stack().dropna(), "to_id"),
        )
        if (absent := set(ids) - set(pairs[end].unique()))
    ]
    for profile in sorted(set(fleets).intersection(matrix.profiles)) * (not absences):
        needs_meters = not needing_meters(day).isdisjoint(fleets[profile])
        doubts += MatrixTravel(
            places.for_vehicles(fleets[profile]), matrix, profile, settings.travel, needs_meters
        ).warnings
    for doubt in absences + doubts:
        logging.getLogger("vrpmd").warning(doubt)
    return pairs.attrs


def _write(raw: RawDay, settings: Settings, config: Path | None) -> dict[str, Any]:
    file, proposal = settings_file(config) or DEFAULT_FILE, propose(raw, settings)
    write_proposal(proposal, file, settings.site)
    return {
        "file": str(file),
        "columns": proposal.columns,
        "carry": proposal.carry,
        "unsure": proposal.unsure,
    }


def _show(report: Mapping[str, Any]) -> None:
    for table, source in report["sources"].items():
        out.print(f"{table.capitalize()}: {source['path']}", style="bold")
        out.print(" ".join([f"Read as {source['format']}.", *source["notes"]]))
        _table(
            ("Header", "Read as", "First value", ""), [_reading(each) for each in report["columns"][table]]
        )
    if rejected := report["set_aside"]:
        out.print("Set aside", style="bold")
        keys = ("row", "order_id", "reason", "detail")
        _table(("Row", "Order", "Reason", "Why"), [[each[k] for k in keys] for each in rejected], _ROWS_SHOWN)
    if report["places"]:
        _show_placing(report["places"])
    cancelled = f" ({report['orders_cancelled']:,} cancelled)" if report["orders_cancelled"] else ""
    out.print(
        f"{report['delivery_date']} ({report['timezone']}): {report['orders_valid']:,} of {report['rows']:,} "
        f"orders valid{cancelled}, {report['orders_set_aside']:,} set aside, "
        f"{counted(report['vehicles'], 'vehicle')}.",
        style="bold",
    )
    if report["data_docs"]:
        out.print(f"The Data Docs are in {report['data_docs']}.")
    if written := report.get("written"):
        named, unsure = (sum(map(len, written[key].values())) for key in ("columns", "unsure"))
        out.print(
            f"{written['file']} now names {counted(named, 'more column')} and carries "
            f"{counted(len(written['carry']), 'more header')}. Read them: what is carried plays no part."
            + f" It leaves {counted(unsure, 'comment')} for you to settle."
            * bool(unsure)
        )


def _reading(reading: Mapping[str, Any]) -> list[Any]:
    how = ", ".join(filter(None, (_HOW[reading["how"]], reading["remark"])))
    column = reading["column"] or ("extra" if reading["how"] == "extra" else "-")
    return [reading["header"], column, reading["example"] or "", how]


def _table(headers: Sequence[str], rows: Sequence[Sequence[Any]], most: int | None = None) -> None:
    table = Table(*(Column(header, overflow="fold") for header in headers), box=box.SIMPLE_HEAD)
    for row in rows[:most]:
        table.add_row(*(Text("".join(c if c.isprintable() else " " for c in str(cell))) for cell in row))
    out.print(table)
    if more := len(rows) - table.row_count:
        out.print(f"{more:,} more; --json lists them all.\n")
