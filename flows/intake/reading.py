"""The one way in for every table, whatever its format: its rows for this site and this day."""

import datetime as dt
import hashlib
import re
from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from ...schemas.columns import FLEET, ORDERS, expected_headers
from ...schemas.errors import InputError, NotArrivedError
from ..common.redaction import remember_cells, remember_headers
from ..common.words import some_of
from .cells.dates import DayFilter, days_named
from .cells.words import squeezed, weekdays
from .cells.zones import split_zone
from .columns import Columns
from .files.csv_file import read_csv
from .files.in_memory import InMemory, read_in_memory
from .files.parquet_file import read_parquet
from .files.source import MAX_BYTES, AbsentError, Source, unpacked
from .files.spreadsheets import read_xls, read_zipped
from .findings import carrying, setting
from .grid.grid import Grid, TableRequest, refuse_if_long
from .grid.headers import WINDOW_ENDS, is_carried, is_same, match_headers, recognise, spelled_column
from .grid.layout import drop_furniture, take_unit_row

_HASH_PARQUET_UP_TO = 16 * 2**20
_TITLE_WITHIN_DAYS = 31
_MADE_ON = (
    r"export|print|generat|creat|updat|download|extract|prepared|placed|received|report|\brun\b|"
    r"\bas (?:of|at)\b|since|valid|version|order date|erstellt|gedruckt|\bstand\b|출력|작성|조회|기준|주문일"
)


def read_table(location: str | InMemory, request: TableRequest) -> Columns:
    """The table's rows for the requested day, with its headers matched to columns."""
    day_filter, given = DayFilter(request), location
    if isinstance(location, InMemory):
        name, grid, data = location.name, read_in_memory(location), None
    else:
        location = location.replace("{date}", str(request.date)) if request.date else location
        source = Source.at(location)
        name, (grid, data) = source.name, _read_grid(source, request, day_filter)
    if grid is None:
        raise _absent(name, request.date, day_filter.days(name, ()).values())
    _remember(grid, request)
    if grid.header_row > 1:
        grid.notes.append(f"The header is on row {grid.header_row}.")
    matches = match_headers(grid, request, take_unit_row(grid, request))
    drop_furniture(grid, matches, request)
    columns = Columns(grid, matches, request, location=given if isinstance(given, str) else "")
    if "site" in columns:
        _keep_the_site(columns)
    elif request.table is ORDERS and "orders" in request.settings._sharers and columns.is_free("site"):
        grid.warnings += (
            []
            if request.is_addition
            else [
                f"{name} has no column site, so every site that reads it plans all of it. Name that column "
                f"under [columns], or put {{site}} in the path. If it is meant, {request.line('site', '')}."
            ]
        )
    if request.date and "delivery_date" in columns:
        _keep_the_day(columns, day_filter, location)
    elif request.date and request.table is ORDERS and columns.is_free("delivery_date"):
        _refuse_other_days_title(grid, request, request.date)
    if not request.is_addition:
        _doubt_missing_headers(columns)
    refuse_if_long(grid.name, request.table, len(grid.text))
    columns.source = {
        "path": name,
        "format": grid.format,
        # Hashing a year's file would cost more than reading the day.
        "sha256": grid.checksum() if data is None else hashlib.sha256(data).hexdigest(),
        "checksum_of": "rows" if data is None else "file",
        "marked_whole": grid.is_marked_whole,
        "notes": grid.notes,
    }
    return columns


def read_required_table(location: str | InMemory, request: TableRequest) -> Columns:
    """For the tables that nobody waits for: one that is missing is plain bad input."""
    try:
        return read_table(location, request)
    except NotArrivedError as error:
        raise InputError(f"Cannot read the {request.table.name}: {error}") from None


def _remember(grid: Grid, request: TableRequest) -> None:
    """So that the webhook and Prefect hear of the headers, and of no personal cell."""
    found = [recognise(header, request) for header in grid.headers]
    remember_headers(grid.headers, sum(1 for match in found if match and match.how != "guess"))
    columns = zip(found, grid.text.items(), strict=False)
    remember_cells((match.column if match else "", cells.unique()) for match, (_, cells) in columns)


def _doubt_missing_headers(columns: Columns) -> None:
    """The settings say that the export has them, so without them it has lost its windows, loads or holds."""
    grid, request = columns.grid, columns.request
    for name, listed in expected_headers(request.table, request.settings.columns).items():
        missing = [each for each in listed if not any(is_same(each, header) for header in grid.headers)]
        if missing and (name := spelled_column(name, request)):
            cause = f"{grid.name} has no header {missing[0]!r}, which [columns] names for {name}."
            is_for_the_driver = name in ("recipient", "phone", "note") or "lat" in columns
            if name in columns and columns.how(name) != "setting":
                grid.notes.append(f"{cause} {columns.header(name)!r} is read in its place.")
            elif request.table[name].printed and is_for_the_driver:
                grid.warnings.append(cause)
            else:
                rest = [each for each in listed if each not in missing] or ""
                grid.doubt(
                    cause,
                    f"Put it back, or name its new header there. To do without, {request.line(name, rest)}.",
                )


def _refuse_other_days_title(grid: Grid, request: TableRequest, date: dt.date) -> None:
    """When the export was made says nothing of its day. A time of day is a sign of that, too."""
    titles = (re.sub(rf"(?i)(?:{_MADE_ON}).*\d.*| 00:00:00", "", each) for each in grid.titles)
    named = {
        day: title
        for title in titles
        if title[2:] and not re.search(rf"(?i){_MADE_ON}|\d:\d\d", title)
        for day in days_named(title, date)
        if abs(day - date).days <= _TITLE_WITHIN_DAYS
    }
    if named and date not in named:
        raise NotArrivedError(
            f"{grid.name}: the title {named[min(named)][:80]!r} names another day than {date}. "
            f"If that is not the day of delivery, {request.line('delivery_date', '')}."
        )


def _dated_orders(location: str | InMemory, request: TableRequest) -> set[str]:
    """The ids that have a date anywhere in the file. Empty if all days together are over the limit."""
    try:
        whole = read_table(location, replace(request, date=None))
    except InputError:
        return set()
    return set(whole.text("order_id").loc[whole.filled("delivery_date").notna()].dropna())


def _read_grid(
    source: Source, request: TableRequest, day_filter: DayFilter
) -> tuple[Grid | None, bytes | None]:
    """The cells, and the file's bytes if it is read whole. Content decides the format, not the name."""
    if source.is_folder:
        return read_parquet(source, request, day_filter), None
    if not (magic := source.magic()):
        raise NotArrivedError(f"{source.name} is empty (0 bytes). Wait for the export to end, or repeat it.")
    if magic == b"PAR1":
        is_hashed = source.info.size <= (_HASH_PARQUET_UP_TO if request.date else MAX_BYTES)
        return read_parquet(source, request, day_filter), source.read() if is_hashed else None
    if source.info.extension.lower() == "parquet":
        raise InputError(f"{source.name} is not a Parquet file, or is damaged. Export it again.")
    data = source.read()
    if magic == b"\xd0\xcf\x11\xe0":
        return read_xls(source.name, data, request), data
    if magic == b"PK\x03\x04":
        return read_zipped(source.name, data, request), data
    return read_csv(source.name, unpacked(source.name, data), request, day_filter), data


def _keep_the_site(columns: Columns) -> None:
    """Where the settings name no site, a table of one site is its own."""
    site, text = columns.request.settings.site, columns.filled("site")
    names = text.dropna().unique().tolist()
    own = text.isin([name for name in names if squeezed(name) == squeezed(site)])
    if len({*map(squeezed, names)}) <= (own.any() or site == "default"):
        return
    found = f"{columns.where('site')} holds {some_of(map(repr, names))}"
    remedy = f"If that column names something else than sites, {columns.request.line('site', '')}."
    choice = f"If this site is one of them, name it: for the first, {setting('', 'site', names[0])}. {remedy}"
    if own.any():
        columns.grid.set_aside(
            text.loc[text.isna()].index, "site is blank, in a table of several. Fill it in."
        )
        columns.grid.notes.append(f"{(text.notna() & ~own).sum():,} row(s) for other sites are ignored.")
        columns.grid.keep(own | text.isna())
    elif site == "default":
        columns.grid.doubt(f"{found}.", choice)
    else:
        raise AbsentError(f"{found}, and not {site!r}. {choice}")


def _keep_the_day(columns: Columns, day_filter: DayFilter, location: str | InMemory) -> None:
    grid, request, text = columns.grid, columns.request, columns.filled("delivery_date")
    if request.table is ORDERS and text.notna().any() and all(map(weekdays, {*text.dropna()})):
        return columns.read_as("delivery_date", "weekdays")  # Delivery day may as well be Monday
    day_filter.position([header := columns.header("delivery_date")])
    days = day_filter.days(columns.where("delivery_date"), text.dropna().unique())
    today = text.isin([cell for cell, day in days.items() if day == request.date])
    unreadable = text.isin([cell for cell, day in days.items() if day is None])
    columns.other_days = others = {day for day in days.values() if day} - {request.date}
    is_a_guess = columns.how("delivery_date") == "guess"
    has_standing_rows = request.table is FLEET and text.hasnans  # a vehicle for every day
    # The day may have a partition without rows.
    if others and request.date not in days.values() and not has_standing_rows:
        hint = f" If that column is not the delivery date, {request.line('delivery_date', '')}."
        raise _absent(grid.name, request.date, others, hint * is_a_guess)
    # In a row whose cells have slid along, a postcode can pass for one of Excel's date numbers.
    slid = text.index.isin(list(grid.faults)) & text.str.isdigit()
    kept, undated = today | unreadable | text.isna() | slid, text.isna()
    if others and request.table is ORDERS:
        if request.settings.intake.line_items:  # only an order's first line may have its date
            undated &= ~(ids := columns.text("order_id")).isin(ids.loc[today].dropna())
            kept &= ~(undated & ids.isin(_dated_orders(location, request) if undated.any() else ()))
        grid.set_aside(
            columns.rows[undated], "delivery_date is blank, in a table of several days. Fill it in."
        )
        if is_a_guess and max(others) < (request.date or dt.date.min):
            grid.doubt(
                f"{grid.name}: {header!r} holds earlier days and none later, as dates of sale would.",
                f"To plan only the day's rows, {request.line('delivery_date', header)}. "
                f"To plan them all, {request.line('delivery_date', '')}.",
            )
    if others:
        dropped = day_filter.rows_dropped + int((~kept).sum())
        rows = "Rows" if day_filter.skipped_a_partition else f"{dropped:,} row(s)"
        grid.notes.append(f"{rows} for {len(others)} other date(s) are ignored.")
    columns.unreadable["delivery_date"] = text.where(unreadable)
    grid.keep(kept)
    if request.table is ORDERS:
        timed = list(filter(day_filter.has_a_time_of_day, text.loc[today].unique()))
        _use_or_doubt_times(columns, text.where(text.isin(timed)).loc[kept])


def _use_or_doubt_times(columns: Columns, timed: pd.Series) -> None:
    request, header = columns.request, columns.header("delivery_date")
    for name in WINDOW_ENDS:
        if [is_same(each, header) for each in request.mapping.get(name, ())] == [True]:
            if name in columns:
                columns.forget(name)
            columns.derive(name, timed)
            columns.grid.headers[-1] += f" {split_zone(header)[1] or ''}".rstrip()
    has_windows = any(name.startswith("window") for name in columns.given)
    is_nominal = len(timed) > 1 and len({*timed}) == 1  # as when midnight was moved to another zone
    if timed.notna().any() and not (has_windows or is_nominal or is_carried(header, request)):
        columns.grid.doubt(
            f"{columns.grid.name}: {header!r} holds times of day, such as {timed.dropna().iloc[0]!r}.",
            f"If they open windows, {request.line('window_start', header)}, or window_end for deadlines. "
            f"If they play no part, {carrying(header)}.",
        )


def _absent(name: str, date: dt.date | None, days: Iterable[dt.date | None], hint: str = "") -> AbsentError:
    if not (known := sorted({day for day in days if day})):
        return AbsentError(f"{name} holds no Parquet files for this site.")
    listed = (
        f"{len(known)} dates, from {known[0]} to {known[-1]}" if known[6:] else ", ".join(map(str, known))
    )
    return AbsentError(f"{name} has no rows for {date}. It has {listed}.{hint}", other_days=known)
