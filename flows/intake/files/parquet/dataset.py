"""Parquet files and datasets, of which only the day's rows are decoded and kept."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from .....schemas.errors import InputError
from ...cells.dates import DayFilter, parse_stamp
from ...grid.compute import pc
from ...grid.grid import Grid, TableRequest, refuse_if_long, text_frame
from ...grid.headers import date_position, how_to_map, squeezed
from ..cell_text import column_text, is_text
from ..source import Source, refuse_if_large, unfinished
from .delta import LOG, DeltaReader
from .folder import PartFile, find_parts
from .part import PartReader, day_mask

_PLAIN_TYPES = {pa.string_view(): pa.string(), pa.binary_view(): pa.binary()}


def read_parquet(source: Source, request: TableRequest, day_filter: DayFilter) -> Grid | None:
    """None if there is no part file for the day. Rows are numbered on through the files that are opened."""
    dataset = _Dataset(source.name, request, day_filter)
    if source.is_folder and source.has_any([f"{source.info.path}/{LOG}"]):
        return _read_delta(DeltaReader(source), dataset)
    parts, warnings = find_parts(source, request, day_filter)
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
    keys, date = _keys(reader.headers), dataset.day_filter.position(reader.headers)
    dataset.headers = dict(zip(keys, reader.headers, strict=True))
    _refuse_unknown_days(reader.table.partitions(), dataset)
    for batch in reader.batches(date, dataset.day_filter):
        refuse_if_large(dataset.name, sum(map(_spelled_out_size, batch.columns)))
        columns = [each.cast(_without_views(each.type)) for each in batch.columns]
        wanted = np.ones(len(batch), bool) if date is None else day_mask(columns[date], dataset.day_filter)
        dataset.rows_kept += (count := int(wanted.sum()))
        refuse_if_long(dataset.name, dataset.request.table, dataset.rows_kept, slack=3)
        dataset.keep(
            np.zeros(count, np.int64),
            {key: each.filter(wanted) for key, each in zip(keys, columns, strict=True)},
        )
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
        footer = reader.footer
        keys = _keys(reader.headers)
        self.headers = dict(zip(keys, reader.headers, strict=True)) | self.headers
        position = self.day_filter.position(reader.headers)
        for group in range(footer.num_row_groups):
            for offset, wanted, columns in self._batches(reader, group, position):
                rows = self.rows_passed + offset + np.flatnonzero(wanted) + 1
                self.keep(rows, dict(zip(keys, (column.filter(wanted) for column in columns), strict=True)))
        self.rows_passed += footer.num_rows

    def _batches(
        self, reader: PartReader, group: int, date: int | None
    ) -> Iterator[tuple[int, Any, list[Any]]]:
        size = reader.footer.row_group(group).num_rows
        masks = []
        for mask in (
            reader.day_masks(group, reader.headers[date], self.day_filter) if date is not None else [None]
        ):
            masks.append(mask)
            self.rows_kept += size if mask is None else int(mask.sum())
            refuse_if_long(self.name, self.request.table, self.rows_kept, slack=3)
        wanted = np.ones(size, bool) if date is None else np.concatenate([np.empty(0, bool), *masks])
        if wanted.any():
            share = sum(reader.size(group, reader.headers)) * int(wanted.sum()) // size
            refuse_if_large(self.name, self.bytes_kept + share)
        done = 0
        batches = reader.batches(group, reader.headers)
        while wanted[done:].any():
            offset, columns = next(batches)
            if (here := wanted[done : (done := done + len(columns[0]))]).any():
                yield offset, here, columns

    def keep(self, rows: NDArray[np.int64], columns: dict[str, Any]) -> None:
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


def _keys(headers: list[str]) -> list[str]:
    """Parts may spell a header differently, but two headers of one part stay two."""
    keys = list(map(squeezed, headers))
    return [
        key if keys.count(key) == 1 else f"{key} {header}" for key, header in zip(keys, headers, strict=True)
    ]


def _without_views(kind: Any) -> Any:
    """Arrow cannot filter them."""
    if pa.types.is_struct(kind):
        return pa.struct([each.with_type(_without_views(each.type)) for each in kind])
    if pa.types.is_map(kind):
        return pa.map_(_without_views(kind.key_type), _without_views(kind.item_type))
    return (
        pa.list_(_without_views(kind.value_type))
        if pa.types.is_nested(kind)
        else _PLAIN_TYPES.get(kind, kind)
    )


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
            name_it = f"If {key} is that date, {how_to_map('delivery_date', key)}; else add"
            remedy = f"{name_it} the column, or put {{date}} in the path" if is_date else "Add that column"
            raise InputError(f"{dataset.name} is split by {key}, and has no delivery_date. {remedy}.")
