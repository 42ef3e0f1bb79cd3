"""The pipeline's first two steps, read and validate, and the refusal of a day that is mostly bad."""

import copy
import datetime as dt
import logging
from collections import Counter
from dataclasses import dataclass, replace
from typing import Any, Literal

import pandas as pd

from ...schemas.columns import FLEET, ORDERS, load_column
from ...schemas.errors import InputError
from ...schemas.settings import Settings
from .arrival import undated_checksum
from .columns import Columns
from .day import Day
from .files.source import AbsentError, display_name
from .findings import conclude
from .grid.grid import Grid, TableRequest
from .places.placer import Placer, can_place
from .places.unplaced import unsent_orders
from .reading import read_required_table, read_table
from .tables.evidence import doubt_day
from .tables.fleet import require_fleet_columns, validate_fleet
from .tables.needs import unmet_needs
from .tables.order_parts.repeats import LINE_ROWS
from .tables.orders import require_order_columns, validate_orders

log = logging.getLogger("vrpmd")

BAD_REASONS = ("invalid", "duplicate", "bad_location")


@dataclass(frozen=True, eq=False)
class RawDay:
    """The day's rows, matched to columns but not yet judged. None is a table that was not asked for."""

    date: dt.date
    orders: Columns | None
    fleet: Columns | None


def read_day(settings: Settings, date: dt.date, only: Literal["orders", "fleet"] | None = None) -> RawDay:
    """NotArrivedError if the day's orders are not there, unless `allow_empty`."""
    # The fleet comes first, so that its faults are not hidden by a night of waiting for orders.
    fleet = None if only == "orders" else _read_fleet(settings, date)
    return RawDay(date, None if only == "fleet" else _read_orders(settings, date), fleet)


def validate_day(raw: RawDay, settings: Settings, stored: Day | None = None, *, dry_run: bool = False) -> Day:
    """Judge every row. A table that `raw` lacks is taken from `stored`.

    A dry run sends no address to the geocoding service.
    """
    day = validate_tables(copy.deepcopy(raw), settings, stored, dry_run=dry_run)
    conclude((), day.validation["doubts"])
    if dry_run and raw.fleet is not None and not settings.matrix and day.fleet.loc[:, "depot_lat"].hasnans:
        raise InputError(
            "A dry run sends no address to the geocoding service, so the depot has no point yet. "
            "Give it coordinates, add it to the address book, or plan without --dry-run."
        )
    return day


def validate_tables(
    raw: RawDay, settings: Settings, stored: Day | None = None, *, dry_run: bool = False
) -> Day:
    """Like `validate_day`, but it only lists the doubts, and `raw` shows how its columns were read."""
    orders_read, fleet_read = raw.orders, raw.fleet
    sources, readings = (dict(stored.sources), dict(stored.readings)) if stored else ({}, {})
    expectations: list[dict[str, Any]] = []
    placer = Placer(settings, raw.date, send=not dry_run)
    if fleet_read is not None:
        fleet, units, verdict = validate_fleet(fleet_read, raw.date, placer)
        expectations += [{"table": "fleet"} | each for each in verdict.expectations]
        readings["fleet"] = fleet_read.readings("ignored")
    else:
        fleet, units = _needed(stored).fleet, _needed(stored).units
    if orders_read is not None:
        orders, rejected, verdict = validate_orders(orders_read, fleet, units, raw.date, placer)
        expectations += [{"table": "orders"} | each for each in verdict.expectations]
        readings["orders"] = orders_read.readings("extra")
    else:
        orders, rejected = _needed(stored).orders, _needed(stored).rejected
    if stored is not None:
        _refuse_other_units(stored, units, orders_read)

    day = Day(raw.date, settings.zone, units, orders, fleet, rejected, sources, readings)
    doubt_day(day, orders_read, fleet_read)

    warnings, doubts = [], []
    for columns in (read for read in (orders_read, fleet_read) if read is not None):
        sources[columns.request.table.name] = columns.source | {"notes": columns.grid.notes}
        warnings += columns.warnings()
        doubts += columns.grid.doubts
    further_lines = sum(cells.get(LINE_ROWS, "").count(",") for cells in orders["extra"])
    validation = {
        "rows": len(orders) + len(rejected) + further_lines,
        "valid": len(orders),
        "merged": further_lines,
        "set_aside": dict(Counter(rejected["reason"])),
        "expectations": expectations,
        "warnings": warnings,
        "doubts": doubts,
    }
    if can_place(settings):
        validation["places"] = placer.record(orders, rejected)
        warnings += placer.warnings()
        if placer.book:
            book = placer.book.columns
            doubts += book.grid.doubts
            sources["places"] = book.source | {"notes": book.grid.notes}
            readings["places"] = book.readings("ignored")
    day = replace(day, validation=validation)
    warnings += unmet_needs(day)
    for warning in warnings:
        log.warning(warning)
    return day


def refuse_if_mostly_bad(day: Day, settings: Settings) -> None:
    """Many bad rows mean a broken export, and a plan of the rest would mislead."""
    bad = day.rejected.loc[day.rejected["reason"].isin(BAD_REASONS)]
    bad = bad.loc[~bad["order_id"].isin(list(unsent_orders(day)))]
    total, limits = len(day.orders) + len(day.rejected) + day.validation.get("merged", 0), settings.intake
    too_many = len(bad) > limits.max_bad_rows and len(bad) * 100 > limits.max_bad_percent * total
    if len(bad) and (too_many or len(bad) == total):
        counts = ", ".join(f"{count} {reason}" for reason, count in Counter(bad["reason"]).most_common())
        examples = bad.sort_values("row").groupby("reason").head(2).to_dict("records")
        name = day.sources.get("orders", {}).get("path", "The orders")
        lines = [
            f"{name}: {len(bad)} of {total} rows are bad ({counts}), so nothing is planned.",
            *(f"  Row {each['row']}, order {each['order_id'][:40]!r}: {each['detail']}" for each in examples),
            "`vrpmd check` lists them."
            + (" To plan the rest, raise max_bad_percent under [intake]." * (len(bad) < total)),
        ]
        raise InputError("\n".join(lines))


def _read_fleet(settings: Settings, date: dt.date) -> Columns:
    columns = read_required_table(_location(settings.fleet, "fleet"), TableRequest(FLEET, settings, date))
    require_fleet_columns(columns)
    return columns


def _read_orders(settings: Settings, date: dt.date) -> Columns:
    location, request = _location(settings.orders, "orders"), TableRequest(ORDERS, settings, date)
    try:
        columns = read_table(location, request)
    except AbsentError as error:
        if not settings.allow_empty:
            raise AbsentError(error.absence, f"If {date} really has no orders, pass --allow-empty.") from None
        grid = Grid(
            display_name(location), "absent", [], pd.DataFrame(index=pd.Index([], "int64")), pd.DataFrame()
        )
        grid.warnings.append(f"{error} The day is taken to be empty.")
        source = {"path": grid.name, "format": grid.format, "sha256": None}
        return Columns(grid, {}, request, source, other_days={*error.other_days})
    require_order_columns(columns)
    columns.source["undated"] = undated_checksum(columns, date)
    return columns


def _location(value: str | None, name: str) -> str:
    if not value:
        raise InputError(
            f"No {name} file is given. Pass --{name}, or set {name} in vrpmd.toml (`vrpmd init` writes one)."
        )
    return value


def _needed(stored: Day | None) -> Day:
    if stored is None:
        raise ValueError("a day read in part needs the stored day")
    return stored


def _refuse_other_units(stored: Day, units: tuple[str, ...], orders: Columns | None) -> None:
    """A replan's new tables must count loads as the parcels already on the vans were counted."""
    if units != stored.units:
        was, now = (
            ", ".join(load_column("capacity", u) for u in each) or "no capacity"
            for each in (stored.units, units)
        )
        raise InputError(f"The day was planned with {was}, but this fleet has {now}. Keep the same columns.")
    if orders is not None and len(orders.rows):
        orders.require(
            *(name for name in stored.demand_columns if name != "demand" and any(stored.orders[name]))
        )
