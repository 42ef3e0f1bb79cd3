"""Delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from ....schemas.errors import InputError
from ....schemas.parquet import arrow_stream
from ....schemas.text import decode_naming_encoding
from ..cells.dates import DayFilter
from ..grid.grid import (
    Grid,
    TableRequest,
    blank_file,
    long_cell,
    pc,
    refuse_if_long,
    refuse_if_wide,
    text_frame,
    tidy,
)
from ..grid.layout import find_header, header_score

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}
_LONGEST_LINE = 2**20
_ROWS_AT_ONCE = 20_000

Chunk = tuple[Any, list[Any]]  # row numbers, and an Arrow array for each column


def read_csv(name: str, data: bytes, request: TableRequest, day_filter: DayFilter) -> Grid:
    data, encoding = _as_utf8(name, data, request)
    declared = re.match(rb'"?sep=([ -~\t])"?[,;\t]*[\r\n]', data, re.IGNORECASE)
    delimiters = [declared[1].decode()] if declared else _DELIMITERS
    starts = [_Text(name, data, delimiter).find_header(request) for delimiter in delimiters]
    text = max(starts, key=lambda start: header_score(start.headers, request))
    try:
        rows, columns = _collect(text, text.regular_chunks(), request, day_filter)
    except pa.ArrowInvalid:
        rows, columns = _collect(text, text.any_chunks(), request, day_filter)
    cells = text_frame(name, text.headers, columns, rows)
    form = f"text in {encoding}, separated by {_DELIMITERS.get(text.delimiter, text.delimiter)}"
    typed = pd.DataFrame(False, cells.index, cells.columns)
    grid = Grid(name, form, text.headers, cells, typed, text.delimiter, text.header_row)
    grid.titles = text.titles()
    text.report_ragged_rows(grid)
    if not encoding.startswith("utf") and not request.settings.intake.encoding:
        start = re.search(rb"[\x80-\xff]", data)
        sample = data[max(start.start() - 8, 0) :][:40].decode(errors="ignore") if start else ""
        grid.warnings.append(
            f"{name} is not Unicode, and is read as {encoding} ({sample!r}). "
            f'To confirm, set encoding = "{encoding}" under [intake].'
        )
    return grid


def _as_utf8(name: str, data: bytes, request: TableRequest) -> tuple[bytes, str]:
    text, encoding = decode_naming_encoding(data, name, request.settings.intake.encoding)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{name}, line {line}: a NUL byte, so this is damaged or not text. Export it again.")
    if re.match(r"\s*(<\w|<[?!]|%PDF|\[\s*\{|\{\s*\")", text):
        raise InputError(f"{name} is not a table. Save it as CSV, XLSX or Parquet.")
    if not text or text.isspace():
        raise blank_file(name)
    return (data if encoding == "utf-8" else text.encode()).rstrip(b"\x1a"), encoding


def _collect(text: "_Text", chunks: Iterable[Chunk], request: TableRequest, day_filter: DayFilter) -> Chunk:
    date, day_filter.rows_dropped = day_filter.position(text.headers), 0
    kept: list[Chunk] = []
    for rows, columns in chunks:
        wanted = np.logical_or.reduce([np.asarray(pc.not_equal(column, "")) for column in columns])
        if date is not None:  # in a row that is too long, the date's cell may hold something else
            passes = day_filter.passes(columns[date]) | np.isin(rows, list(text.overfull))
            day_filter.rows_dropped += int((wanted & ~passes).sum())
            wanted &= passes
        kept.append((rows[wanted], [column.filter(wanted) for column in columns]))
        refuse_if_long(text.name, request.table, sum(len(rows) for rows, _ in kept), slack=3)
    parts = ([columns[position] for _, columns in kept] for position in range(len(text.headers)))
    rows = np.concatenate([np.empty(0, np.int64), *(rows for rows, _ in kept)])
    return rows, [pa.chunked_array(part, pa.string()) for part in parts]


@dataclass
class _Text:
    """UTF-8 text, read with one delimiter."""

    name: str
    data: bytes
    delimiter: str
    headers: list[str] = field(default_factory=list)
    header_row: int = 0
    widths: Counter[int] = field(default_factory=Counter)
    ragged: dict[int, int] = field(default_factory=dict)  # row -> cells, where not as many as headers
    overfull: set[int] = field(default_factory=set)  # rows with text beyond the last header
    last_row: int = 0
    keeps_blanks: bool = False  # at a row's end, where some programs leave them out

    def find_header(self, request: TableRequest) -> "_Text":
        self.header_row, cells = find_header(self._records(), request)
        self.headers = tidy(pa.array(cells or [""], pa.string())).fill_null("").to_pylist()
        return self

    def titles(self) -> list[str]:
        return [" ".join(cells).strip() for cells in islice(self._records(), self.header_row - 1)]

    def regular_chunks(self) -> Iterator[Chunk]:
        """The fast way. ArrowInvalid unless every row has all its cells and all quoting is plain."""
        if b'"' in self.data and not self._is_plainly_quoted():
            raise pa.ArrowInvalid
        names = [str(position) for position in range(len(self.headers))]
        first = self.header_row + 1
        for batch in pyarrow.csv.open_csv(
            arrow_stream(self.data),
            pyarrow.csv.ReadOptions(column_names=names, skip_rows=self.header_row, use_threads=False),
            pyarrow.csv.ParseOptions(delimiter=self.delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ):
            yield np.arange(first, first + len(batch)), batch.columns
            first += len(batch)

    def any_chunks(self) -> Iterator[Chunk]:
        records = islice(enumerate(self._records(strict=True), 1), self.header_row, None)
        filled = ((row, self._fitted(row, cells)) for row, cells in records if any(cells))
        while chunk := list(islice(filled, _ROWS_AT_ONCE)):
            rows, cells = zip(*chunk, strict=True)
            yield np.array(rows), [pa.array(column, pa.string()) for column in zip(*cells, strict=True)]

    def report_ragged_rows(self, grid: Grid) -> None:
        width = len(self.headers)
        usual = max(self.widths, key=self.widths.__getitem__, default=width)
        filled = grid.text.count(axis=1).to_dict() if self.ragged else {}
        for row, cells in self.ragged.items():
            count, is_short = f"The row has {cells} cells, and the header {width}.", cells < min(usual, width)
            if row in self.overfull or cells > max(usual, width):
                grid.faults[row] = f"{count} Put quotes round a cell that holds {self.delimiter!r}."
            elif is_short and row == self.last_row and not self.data.endswith((b"\n", b"\r")):
                grid.faults[row] = "The file ends in the middle of this row. Export it again."
            elif is_short and self.keeps_blanks and filled.get(row, 0) > 1:  # a lone cell is a remark
                grid.faults[row] = f"{count} Put in those that are missing, even if they are blank."

    def _is_plainly_quoted(self) -> bool:
        """Whether quotes only enclose whole cells within one line, which every parser reads alike."""
        ends = rf"\x{ord(self.delimiter):02x}\r\n"
        cell = rf'(?:"(?:[^"\r\n]|"")*"|[^"{ends}]*)'
        whole = pa.scalar(self.data, pa.large_binary())
        return pc.match_substring_regex(whole, rf"^{cell}(?:[{ends}]{cell})*$").as_py()

    def _fitted(self, row: int, cells: list[str]) -> list[str]:
        width = len(self.headers)
        self.widths[len(cells)] += 1
        self.last_row = row
        if len(cells) == width:
            self.keeps_blanks |= not cells[-1]
            return cells
        self.ragged[row] = len(cells)
        if "".join(cells[width:]).strip():
            self.overfull.add(row)
        return cells[:width] + [""] * (width - len(cells))

    def _records(self, *, strict: bool = False) -> Iterator[list[str]]:
        """With `strict`, refuse a stray quote, which would swallow the rows below it."""
        lines: list[str] = []
        first_line = 1
        reader = csv.reader(self._lines(lines), delimiter=self.delimiter, skipinitialspace=True)
        try:
            for cells in reader:
                if strict and len(lines) > 1 and self._swallows_rows(lines, cells):
                    raise InputError(
                        f'{self.name}, line {first_line}: a quote (") is never closed, '
                        "so the rows below it run together. Close it or delete it."
                    )
                if not strict:
                    refuse_if_wide(self.name, len(cells))
                lines.clear()
                first_line = reader.line_num + 1
                yield cells
        except csv.Error:
            if strict or len(lines) == 1:
                raise long_cell(f"{self.name}, line {first_line} (is a quote left open?)") from None
            yield [""]

    def _swallows_rows(self, lines: list[str], cells: list[str]) -> bool:
        least = max(len(self.headers) - 1, 1)
        if "".join(lines).count('"') % 2:
            return True
        whole_rows = all(line.count(self.delimiter) >= least for line in lines if line.strip())
        return whole_rows and any("\n" in cell and cell.count(self.delimiter) >= least for cell in cells)

    def _lines(self, log: list[str]) -> Iterator[str]:
        stream = io.TextIOWrapper(io.BytesIO(self.data), encoding="utf-8")
        while line := stream.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise long_cell(self.name)
            log.append(line)
            yield line
        log.append("")  # so that a quote left open on the last line shows too
