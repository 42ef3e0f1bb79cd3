"""Decoding one Parquet file, a batch at a time."""

import json
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

from .....schemas.errors import InputError
from ...cells.dates import DayFilter
from ...grid.compute import pc
from ...grid.grid import refuse_if_wide
from ...grid.headers import squeezed
from ..cell_text import column_text, is_text
from ..source import refuse_if_large
from .folder import PartFile
from .geometry import as_wkt, geometry_systems

_ROWS_AT_ONCE = 65_536
_BYTES_AT_ONCE = 32 * 2**20
_USUAL_DICTIONARY_BYTES = 2 * 2**20  # writers give up on a dictionary at about half of this


def day_mask(dates: Any, day_filter: DayFilter) -> NDArray[np.bool_]:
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

    def day_masks(self, group: int, header: str, day_filter: DayFilter) -> Iterator[NDArray[np.bool_]]:
        return (day_mask(dates, day_filter) for _, (dates,) in self.batches(group, [header]))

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
        if self.spark_types.get(header, "").startswith(
            ("interval day", "interval hour", "interval minute", "interval second")
        ):
            return column.cast(pa.duration("us"))
        if leaf.converted_type == "INTERVAL":
            parts = (cell and struct.unpack("<III", cell) for cell in column.to_pylist())
            spans = [part and (part[0] * 30 + part[1]) * 86_400_000 + part[2] for part in parts]
            return pa.array(spans, pa.duration("ms"))
        # Other writers mark every time of day as UTC.
        is_duckdb = (self.footer.created_by or "").startswith("DuckDB")
        if (
            is_duckdb
            and pa.types.is_time(column.type)
            and json.loads(leaf.logical_type.to_json()).get("isAdjustedToUTC")
        ):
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
