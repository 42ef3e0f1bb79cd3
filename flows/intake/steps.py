"""Read and validate a day, and refuse one that is mostly bad, or has not really arrived."""

import copy
import datetime as dt
import hashlib
import math
import statistics
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ...schemas.columns import FLEET, ORDERS, load_column
from ...schemas.errors import InputError, NotArrivedError
from ...schemas.settings import Settings
from ...schemas.suites import day_suite
from ..common.words import counted
from .columns import Columns
from .day import Day
from .expectations import check_expectations
from .files.in_memory import InMemory
from .files.source import AbsentError, display_name
from .findings import conclude, setting
from .grid.grid import Grid, TableRequest
from .places.placer import Placer, can_place
from .places.unplaced import unsent_orders
from .reading import read_required_table, read_table
from .tables.evidence import doubt_day
from .tables.fleet import require_fleet_columns, validate_fleet
from .tables.line_items import LINE_ROWS
from .tables.needs import unmet_needs
from .tables.orders import require_order_columns, validate_orders
from .validation import judge

BAD_REASONS = ("invalid", "duplicate", "bad_location")
_FEWEST_DAYS = 2
_CHANCE_SPREADS = 3  # a count of n varies by about its root through chance alone


@dataclass(frozen=True, eq=False)
class RawDay:
    """The day's rows, matched to columns but not yet judged. None is a table that was not asked for."""

    date: dt.date
    orders: Columns | None
    fleet: Columns | None


def read_day(settings: Settings, date: dt.date, only: str | None = None, **given: str | InMemory) -> RawDay:
    """NotArrivedError if the day's orders are not there, unless `allow_empty`.

    A replan reads `only` the "fleet", the "orders", or some orders to "add". `orders` and `fleet`, if
    `given`, are read in place of those of the settings.
    """

    def location(name: str) -> str | InMemory:
        if not (found := given.get(name) or getattr(settings, name)):
            raise InputError(
                f"No {name} file is given. Pass --{name}, or set {name} in vrpmd.toml "
                "(`vrpmd init` writes one)."
            )
        return found

    fleet = None  # it comes first, so that its faults are not hidden by a night of waiting for orders
    if only in (None, "fleet"):
        fleet = read_required_table(location("fleet"), TableRequest(FLEET, settings, date))
        require_fleet_columns(fleet)
    request = TableRequest(ORDERS, settings, date, is_addition=only == "add")
    return RawDay(date, None if only == "fleet" else _read_orders(location("orders"), request, date), fleet)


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
    placer, blank = Placer(settings, raw.date, send=not dry_run), pd.DataFrame()
    day, expectations = stored or Day(raw.date, settings.zone, (), blank, blank, blank), []
    if raw.fleet:
        fleet, units, verdict = validate_fleet(raw.fleet, raw.date, placer)
        day, expectations = replace(day, fleet=fleet, units=units), verdict.expectations
    if raw.orders:
        added = "added " * raw.orders.request.is_addition
        own = check_expectations(raw.orders, f"{added}export")
        orders, rejected, verdict = validate_orders(raw.orders, day.fleet, day.units, raw.date, placer)
        day = replace(day, orders=orders, rejected=rejected)
        expectations += [each | {"table": f"{added}orders"} for each in verdict.expectations] + own
    if stored:
        _refuse_other_units(stored, day.units, raw.orders)
    doubt_day(day, raw.orders, raw.fleet)

    read = [each for each in (raw.orders, raw.fleet, placer.book and placer.book.columns) if each]
    sources = {**day.sources, **{each.request.table.name: each.source for each in read}}
    readings = {**day.readings, **{each.request.table.name: each.readings() for each in read}}
    day = replace(day, sources=sources, readings=readings)
    further_lines = sum(cells.get(LINE_ROWS, "").count(",") for cells in day.orders["extra"])
    warnings = [text for each in read for text in each.warnings()] + placer.warnings() + unmet_needs(day)
    conclude(warnings, ())
    anew = {each["table"] for each in expectations}
    kept = [each for each in day.validation.get("expectations", ()) if each["table"] not in anew]
    validation = {
        "rows": len(day.orders) + len(day.rejected) + further_lines,
        "valid": len(day.orders),
        "merged": further_lines,
        "set_aside": dict(Counter(day.rejected["reason"])),
        "expectations": kept + expectations,
        "warnings": warnings,
        "doubts": [text for each in read for text in each.grid.doubts],
    }
    places = {"places": placer.record(day.orders, day.rejected)} if can_place(settings) else {}
    return replace(day, validation=validation | places)


def refuse_if_mostly_bad(day: Day, settings: Settings) -> None:
    """Many bad rows mean a broken export, and a plan of the rest would mislead."""
    bad = day.rejected.loc[day.rejected["reason"].isin(BAD_REASONS)]
    bad = bad.loc[~bad["order_id"].isin(list(unsent_orders(day)))]
    total = len(day.orders) + len(day.rejected) + day.validation.get("merged", 0)
    if settings.intake.are_too_many(len(bad), total):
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


def _read_orders(location: str | InMemory, request: TableRequest, date: dt.date) -> Columns:
    try:
        columns = read_table(location, request)
    except AbsentError as error:
        if not request.settings.allow_empty:
            raise AbsentError(error.absence, f"If {date} really has no orders, pass --allow-empty.") from None
        cells = pd.DataFrame(index=pd.Index([], "int64"))
        name, path = (
            (location.name, "") if isinstance(location, InMemory) else (display_name(location), location)
        )
        grid = Grid(name, "absent", [], cells, cells)
        grid.warnings.append(f"{error} The day is taken to be empty.")
        source = {"path": grid.name, "format": grid.format, "sha256": None, "notes": []}
        return Columns(grid, {}, request, source, other_days={*error.other_days}, location=path)
    require_order_columns(columns)
    columns.source["undated"] = _undated_checksum(columns, date)
    return columns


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


def _undated_checksum(orders: Columns, date: dt.date) -> str | None:
    """Of the cells that are read, with the rows in any order. None if rows or path name the day."""
    is_dated = any(orders.filled(name).notna().any() for name in ("delivery_date", "weekdays"))
    is_named = any(day in orders.source["path"] for day in (f"{date}", f"{date:%Y%m%d}"))
    rows = sorted(orders.grid.text[sorted(orders.matches)].to_csv(header=False, index=False).splitlines())
    return None if is_dated or is_named or not rows else hashlib.sha256("\n".join(rows).encode()).hexdigest()


def check_arrival(
    day: Day, settings: Settings, counts: Sequence[int], exports: Mapping[dt.date, Collection[str]]
) -> Day:
    """`counts` are the same weekday's, and `exports` the checksums of this day and the one before."""
    source, rules = day.sources["orders"], settings.intake
    held = day.rejected.loc[day.rejected["reason"] == "not_due", ["row", "detail"]].to_numpy()
    if not day.validation["rows"] or (len(held) and all(day.orders["cancelled"])):
        if settings.allow_empty:
            return day
        why = "".join(f" In row {row}: {detail}" for row, detail in held[:1])
        raise NotArrivedError(
            f"{source['path']} has no orders{' that are due' * bool(why)}.{why} "
            f"If {day.date} really has none, pass --allow-empty."
        )
    same = [date for date, sums in exports.items() if {source["sha256"], source.get("undated")} & {*sums}]
    was_accepted = day.date in same
    if same and source.get("undated") and not (was_accepted or rules.same_every_day):
        raise NotArrivedError(
            f"{source['path']} has no dates, and is the same as for {same[0]}. "
            f"If the orders do not change from day to day, {setting('intake', 'same_every_day', True)}."
        )
    counts = [count for count in counts if count]
    if rules.unusual_count == "ignore" or len(counts) < _FEWEST_DAYS:
        return day
    return _with_its_count_judged(
        day, settings, counts, is_whole=was_accepted or source.get("marked_whole", False)
    )


def _with_its_count_judged(day: Day, settings: Settings, counts: Sequence[int], *, is_whole: bool) -> Day:
    orders, usual, rules = len(day.orders) + len(day.rejected), statistics.median(counts), settings.intake
    margin = max(usual * rules.unusual_percent / 100, _CHANCE_SPREADS * math.sqrt(usual))
    verdict = judge(
        pd.DataFrame({"order_count": [orders]}), "orders", day_suite(usual - margin, usual + margin)
    )
    message = (
        f"{day.sources['orders']['path']} has {counted(orders, 'order')}, where {usual:,.0f} is usual on "
        f"the last {len(counts)} {day.date:%A}s. "
        + ("The export may be incomplete." if orders < usual else "It may hold other days' orders.")
    )
    warnings = [message] * len(verdict.failures)
    is_cut_short = rules.unusual_count == "auto" and 3 * orders < usual and not is_whole
    if is_cut_short or (warnings and rules.unusual_count == "refuse"):
        refusal = NotArrivedError if orders < usual else InputError
        raise refusal(f"{message} If the count is right, {setting('intake', 'unusual_count', 'warn')}.")
    conclude(warnings, ())
    more = {"warnings": warnings, "expectations": verdict.expectations}
    return replace(
        day, validation={**day.validation, **{key: day.validation[key] + more[key] for key in more}}
    )
