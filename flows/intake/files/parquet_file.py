"""Parquet files and datasets, of which only the day's rows are decoded and kept."""

import json
import re
import struct
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from ....schemas.errors import InputError
from ..cells.dates import DayFilter, parse_stamp
from ..cells.words import squeezed
from ..grid.grid import Grid, TableRequest, pc, refuse_if_long, refuse_if_wide, text_frame
from ..grid.headers import date_position
from .cell_text import as_wkt, column_text, geometry_systems, is_text
from .delta_table import LOG, DeltaReader
from .parquet_folder import PartFile, find_parts
from .source import Source, refuse_if_large, unfinished

_PLAIN_TYPES = {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}
_ROWS_AT_ONCE = 65_536
_BYTES_AT_ONCE = 32 * 2**20
_USUAL_DICTIONARY_BYTES = 2 * 2**20  # writers give up on a dictionary at about half of this


def read_parquet(source: Source, request: TableRequest, day_filter: DayFilter) -> Grid | None:
    """None if there is no part file for the day. Rows are numbered on through the files that are opened."""
    dataset = _Dataset(source.name, request, day_filter)
    if source.is_folder and source.has_any([f"{source.info.path}/{LOG}"]):
        return _read_delta(DeltaReader(source), dataset)
    parts, warnings = find_parts(source, day_filter)
    for part in parts:
        with part.source.open() as file:
            try:
                dataset.add(part, file)
            except (pa.ArrowInvalid, OSError) as error:
                if "AWS Error" in str(error):
                    raise
                raise unfinished(part.source.name) from None
            except pa.ArrowNotImplementedError as error:
                raise InputError(
                    f"{part.source.name} uses a part of Parquet that cannot be read ({error}). "
                    "Export plain text, numbers and times."
                ) from None
    if not parts:
        return None
    _refuse_unknown_days([part.partition for part in parts], dataset)
    grid = dataset.grid("Parquet" + (f", {len(parts)} file(s)" if source.is_folder else ""))
    grid.warnings += warnings
    grid.is_marked_whole = all(part.is_marked for part in parts)
    return grid


def _read_delta(reader: DeltaReader, dataset: "_Dataset") -> Grid:
    keys, date = dataset.keys(reader.headers)
    _refuse_unknown_days(reader.table.partitions(), dataset)
    for batch in reader.batches(date, dataset.day_filter):
        refuse_if_large(dataset.name, sum(map(_spelled_out_size, batch.columns)))
        columns = [each.cast(_without_views(each.type)) for each in batch.columns]
        wanted = np.ones(dataset.count(len(batch)), bool) if date is None else dataset.wanted(columns[date])
        dataset.keep(np.zeros(wanted.sum(), np.int64), keys, columns, wanted)
    grid = dataset.grid(f"Delta table, version {reader.table.version()}")
    grid.is_marked_whole = True
    # A scan's order varies from run to run, and the rows' numbers must not.
    grid.text = grid.text.sort_values(list(grid.text.columns))
    grid.text.index = grid.typed.index = pd.Index(np.arange(1, len(grid.text) + 1))
    return grid


@dataclass
class _Dataset:
    name: str
    request: TableRequest
    day_filter: DayFilter
    headers: dict[str, str] = field(default_factory=dict)  # by a key that ignores case and punctuation
    pieces: list[tuple[NDArray[np.int64], dict[str, Any], set[str]]] = field(default_factory=list)
    rows_passed: int = 0
    rows_kept: int = 0
    bytes_kept: int = 0

    def add(self, part: PartFile, stream: Any) -> None:
        reader = PartReader(part, stream)
        keys, date = self.keys(reader.headers)
        for group in range(reader.footer.num_row_groups):
            if date is None:
                size = self.count(reader.footer.row_group(group).num_rows)
                wanted = np.ones(size, bool)
            else:  # the dates come first, so that a group without the day is not decoded
                masks = (self.wanted(dates) for _, (dates,) in reader.batches(group, [reader.headers[date]]))
                wanted = np.concatenate([np.empty(0, bool), *masks])
            if wanted.any():
                refuse_if_large(
                    self.name, self.bytes_kept + int(sum(reader.size(group, reader.headers)) * wanted.mean())
                )
            done, batches = 0, reader.batches(group, reader.headers)
            while wanted[done:].any():
                offset, columns = next(batches)
                here = wanted[done : (done := done + len(columns[0]))]
                if here.any():
                    self.keep(self.rows_passed + offset + np.flatnonzero(here) + 1, keys, columns, here)
        self.rows_passed += reader.footer.num_rows

    def keys(self, headers: list[str]) -> tuple[list[str], int | None]:
        """And the date's place. Parts may spell a header differently, but two of one part stay two."""
        keys = list(map(squeezed, headers))
        keys = [
            key if keys.count(key) == 1 else f"{key} {each}" for key, each in zip(keys, headers, strict=True)
        ]
        self.headers = dict(zip(keys, headers, strict=True)) | self.headers
        return keys, self.day_filter.position(headers)

    def wanted(self, dates: Any) -> NDArray[np.bool_]:
        self.count(int((mask := _day_mask(dates, self.day_filter)).sum()))
        return mask

    def count(self, rows: int) -> int:
        self.rows_kept += rows
        refuse_if_long(self.name, self.request.table, self.rows_kept, slack=3)
        return rows

    def keep(self, rows: NDArray[np.int64], keys: list[str], batch: list[Any], wanted: Any) -> None:
        columns = {key: column.filter(wanted) for key, column in zip(keys, batch, strict=True)}
        self.bytes_kept += sum(map(_spelled_out_size, columns.values()))
        refuse_if_large(self.name, self.bytes_kept)
        typed = {key for key, column in columns.items() if not is_text(column.type)}
        self.pieces.append((rows, {key: column_text(column) for key, column in columns.items()}, typed))

    def grid(self, form: str) -> Grid:
        rows = np.concatenate([np.empty(0, np.int64), *(piece[0] for piece in self.pieces)])
        columns, typed = [], {}
        for position, key in enumerate(self.headers):
            parts = [cells.get(key, pa.nulls(len(numbers), pa.string())) for numbers, cells, _ in self.pieces]
            columns.append(pa.chunked_array(parts, pa.string()))
            flags = np.array([key in piece[2] for piece in self.pieces], bool)
            typed[position] = flags.repeat([len(part) for part in parts])
        headers = list(self.headers.values())
        text = text_frame(self.name, headers, columns, rows)
        return Grid(self.name, form, headers, text, pd.DataFrame(typed, text.index))


def _without_views(kind: Any) -> Any:
    """Arrow cannot filter them."""
    if pa.types.is_struct(kind):
        return pa.struct([each.with_type(_without_views(each.type)) for each in kind])
    if pa.types.is_map(kind):
        return pa.map_(_without_views(kind.key_type), _without_views(kind.item_type))
    if pa.types.is_nested(kind):
        return pa.list_(_without_views(kind.value_type))
    return _PLAIN_TYPES.get(kind, kind)


def _spelled_out_size(column: Any) -> int:
    """With each repeat of a text counted, however deep it lies."""
    kind = column.type
    if isinstance(kind, pa.BaseExtensionType):
        return _spelled_out_size(column.storage)
    if pa.types.is_dictionary(kind):
        return pc.sum(pc.binary_length(column_text(column.dictionary)).take(column.indices)).as_py() or 0
    if kind in _PLAIN_TYPES:  # a view is four numbers, of which the first is the length
        return int(np.frombuffer(column.buffers()[1], np.uint32)[4 * column.offset :: 4][: len(column)].sum())
    if pa.types.is_map(kind):
        return _spelled_out_size(column.view(pa.list_(kind.field(0))))
    if pa.types.is_struct(kind):
        return sum(map(_spelled_out_size, column.flatten()))
    return _spelled_out_size(column.flatten()) if pa.types.is_nested(kind) else column.nbytes


def _refuse_unknown_days(partitions: Sequence[Mapping[str, str | None]], dataset: _Dataset) -> None:
    """Without this, a dataset split by `dt=` would be planned as one huge day."""
    if not dataset.request.date or date_position(list(dataset.headers.values()), dataset.request) is not None:
        return
    for key in partitions[0] if partitions else ():
        values = {partition.get(key) or "" for partition in partitions}
        is_date = all(map(parse_stamp, values))
        if len(values) > 1 and (is_date or key.lower() in ("year", "month", "day")):
            name_it = f"If {key} is that date, {dataset.request.line('delivery_date', key)}; else add"
            remedy = f"{name_it} the column, or put {{date}} in the path" if is_date else "Add that column"
            raise InputError(f"{dataset.name} is split by {key}, and has no delivery_date. {remedy}.")


def _day_mask(dates: Any, day_filter: DayFilter) -> NDArray[np.bool_]:
    """Which rows may be for the day."""
    if pa.types.is_timestamp(dates.type):  # every zone's day starts on a quarter of an hour
        in_utc = pc.floor_temporal(dates.cast(pa.timestamp("s"), safe=False), 15, "minute")
        dates = in_utc.cast(pa.timestamp("s", dates.type.tz))
    elif (
        isinstance(dates.type, pa.BaseExtensionType) or pa.types.is_nested(dates.type) or is_text(dates.type)
    ):
        dates = dates if pa.types.is_dictionary(dates.type) else column_text(dates)
    coded = dates if pa.types.is_dictionary(dates.type) else dates.dictionary_encode()
    used = pc.unique(coded.indices)
    values = coded.dictionary.take(used)
    texts = values.cast(pa.string()) if pa.types.is_timestamp(values.type) else column_text(values)
    mask = np.asarray(pc.is_in(coded.indices, used.filter(day_filter.passes(texts))))
    day_filter.rows_dropped += int((~mask).sum())
    return mask


class PartReader:
    """A part, with the columns that are kept outside it: its folders' values and pandas' range index."""

    def __init__(self, part: PartFile, stream: Any) -> None:
        self.part, self.footer = part, pq.read_metadata(stream)
        leaves = [self.footer.schema.column(i) for i in range(self.footer.num_columns)]
        refuse_if_wide(part.source.name, len(leaves))
        # As dictionaries, repeated text is measured before it is spelled out.
        repeated = [leaf.path for i, leaf in enumerate(leaves) if self._may_repeat(i)]
        self.file = pq.ParquetFile(
            stream, metadata=self.footer, read_dictionary=repeated, coerce_int96_timestamp_unit="us"
        )
        self.leaves = {leaf.path: leaf for leaf in leaves}
        self.stored: list[str] = self.file.schema_arrow.names
        if len(set(self.stored)) < len(self.stored):
            raise InputError(f"{part.source.name} has two columns of one name. Rename one.")
        indexes = self._noted(b"pandas").get("index_columns", [])
        self.ranges = {index["name"]: index for index in indexes if isinstance(index, dict) and index["name"]}
        fields = self._noted(b"org.apache.spark.sql.parquet.row.metadata").get("fields", [])
        self.spark_types = {field["name"]: str(field["type"]) for field in fields}
        self.geometries = geometry_systems(self.footer)
        taken = set(map(squeezed, self.stored))
        self.headers = self.stored + [
            key for key in (*self.ranges, *part.partition) if squeezed(key) not in taken
        ]

    def size(self, group: int, headers: list[str]) -> list[int]:
        """The unpacked bytes of each column that `batches` would decode."""
        sizes = []
        for i in range(self.footer.num_columns):
            leaf, chunk = self.footer.schema.column(i), self.footer.row_group(group).column(i)
            if len(headers) > 1 or leaf.path in headers:
                # A run of equal values is stored in no room, and a nested one is spelled out with its name.
                each = max(leaf.length, 0) + (leaf.path not in self.stored) * (8 + len(leaf.name))
                sizes.append(max(chunk.total_uncompressed_size, each * chunk.num_values))
        return sizes

    def batches(self, group: int, headers: list[str]) -> Iterator[tuple[int, list[Any]]]:
        """Each batch's first row in the file, and its columns."""
        sizes, rows = self.size(group, headers), self.footer.row_group(group).num_rows
        refuse_if_large(self.part.source.name, max(sizes, default=0))
        at_once = min(_ROWS_AT_ONCE, _BYTES_AT_ONCE * rows // (sum(sizes) + 1) + 1)
        chunks = map(self.footer.row_group(group).column, range(self.footer.num_columns))
        if any("DELTA_BYTE_ARRAY" in chunk.encodings for chunk in chunks):  # repeats show only once decoded
            at_once = min(at_once, 1024)
        offset = sum(self.footer.row_group(earlier).num_rows for earlier in range(group))
        stored = [header for header in headers if header in self.stored]
        for batch in self.file.iter_batches(at_once, [group], stored, use_threads=False):
            yield offset, [self._column(header, batch, offset) for header in headers]
            offset += len(batch)

    def _column(self, header: str, batch: Any, offset: int) -> Any:
        if header in self.stored:
            return self._as_meant(header, batch[header])
        if index := self.ranges.get(header):
            return pa.array(index["start"] + index["step"] * np.arange(offset, offset + len(batch)))
        return pa.repeat(pa.scalar(self.part.partition[header], pa.string()), len(batch))

    def _as_meant(self, header: str, column: Any) -> Any:
        """Geometries, and types of Spark and DuckDB, that Arrow reads without their meaning."""
        if header in self.geometries:
            return as_wkt(column, self.geometries[header])
        if not (leaf := self.leaves.get(header)):
            return column
        if leaf.physical_type == "INT96":
            return column.cast(pa.timestamp("us", "UTC"))
        if re.match("interval (day|hour|minute|second)", self.spark_types.get(header, "")):
            return column.cast(pa.duration("us"))
        if leaf.converted_type == "INTERVAL":
            parts = (cell and struct.unpack("<III", cell) for cell in column.to_pylist())
            spans = [part and (part[0] * 30 + part[1]) * 86_400_000 + part[2] for part in parts]
            return pa.array(spans, pa.duration("ms"))
        # Other writers mark every time of day as UTC.
        is_duckdb_time = pa.types.is_time(column.type) and (self.footer.created_by or "").startswith("DuckDB")
        if is_duckdb_time and json.loads(leaf.logical_type.to_json()).get("isAdjustedToUTC"):
            return pc.binary_join_element_wise(column_text(column), "Z", "")
        return column

    def _may_repeat(self, column: int) -> bool:
        """Whether a text column is in a dictionary. Building one for a year of addresses would be slow."""
        chunks = [self.footer.row_group(group).column(column) for group in range(self.footer.num_row_groups)]
        encodings = " ".join(encoding for chunk in chunks for encoding in chunk.encodings)
        if "DICTIONARY" not in encodings or "DELTA" in encodings:  # Arrow makes no dictionary of the latter
            return False
        return chunks[0].physical_type == "BYTE_ARRAY" and not any(map(_outgrew_its_dictionary, chunks))

    def _noted(self, key: bytes) -> dict[str, Any]:
        return json.loads((self.footer.metadata or {}).get(key, "{}"))


def _outgrew_its_dictionary(chunk: Any) -> bool:
    dictionary = chunk.data_page_offset - chunk.dictionary_page_offset if chunk.has_dictionary_page else 0
    return (
        chunk.total_uncompressed_size > _USUAL_DICTIONARY_BYTES + 4 * chunk.num_values
        and chunk.total_compressed_size > 2 * dictionary
    )
