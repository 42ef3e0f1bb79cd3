"""The one way in for every table, whatever its format."""

import hashlib
from dataclasses import replace

from ...schemas.errors import InputError, NotArrivedError
from ..redaction import remember_cells, remember_headers
from .cells.dates import DayFilter
from .columns import Columns
from .day_rows import absent, keep_the_day, keep_the_site, without_appointments
from .files.csv_file import read_csv
from .files.parquet.dataset import read_parquet
from .files.source import MAX_BYTES, Source, unpacked
from .files.spreadsheets.xls_file import read_xls
from .files.spreadsheets.zipped_file import read_zipped
from .grid.grid import Grid, TableRequest, refuse_if_long
from .grid.headers import match_headers, recognise
from .grid.layout import drop_furniture
from .grid.unit_row import take_unit_row

_HASH_PARQUET_UP_TO = 16 * 2**20


def read_table(location: str, request: TableRequest) -> Columns:
    """The table's rows for the requested day, with its headers matched to columns."""
    location = location.replace("{date}", str(request.date)) if request.date else location
    source = Source.at(location)
    request, appointments = without_appointments(request)
    day_filter = DayFilter(request)
    grid, data = _read_grid(source, request, day_filter)
    if grid is None:
        raise absent(source.name, request.date, day_filter.days(source.name, ()).values())
    _remember(grid, request)
    matches, warnings = match_headers(grid, request, take_unit_row(grid, request))
    grid.warnings += warnings
    drop_furniture(grid, matches, request)
    columns = Columns(grid, matches, request)
    if "site" in columns:
        keep_the_site(columns)
    if request.date and "delivery_date" in columns:
        keep_the_day(columns, day_filter, appointments, lambda: _dated_orders(location, request))
    refuse_if_long(grid.name, request.table, len(grid.text))
    columns.source = {
        "path": source.name,
        "format": grid.format,
        # Hashing a year's file would cost more than reading the day.
        "sha256": grid.checksum() if data is None else hashlib.sha256(data).hexdigest(),
        "checksum_of": "rows" if data is None else "file",
        "marked_whole": grid.is_marked_whole,
    }
    return columns


def read_required_table(location: str, request: TableRequest) -> Columns:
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


def _dated_orders(location: str, request: TableRequest) -> set[str]:
    """Empty if all days together are over the limit."""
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
    with source.open() as file:
        magic = file.read(4)
    if not magic:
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
