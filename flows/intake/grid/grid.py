"""What every file format is read into: headers over cells of text."""

import datetime as dt
import hashlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute

from ....schemas.columns import Table, mapping_for
from ....schemas.errors import InputError
from ....schemas.limits import MAX_CELL_CHARACTERS, MAX_COLUMNS
from ....schemas.settings import Settings
from ..findings import Findings, setting

pc: Any = pyarrow.compute  # its functions are made at import, and so are unknown to a type checker

_PADDING = " \t\r\n\xa0\u2009\u200b\u200e\u200f\u202a\u202c\u202d\u202f\u3000\ufeff"
# Any character but those of Latin, Cyrillic, Chinese and Korean that are always in their composed form.
_MAY_COMPOSE = r"[^\x00-\x{2ff}\x{400}-\x{482}\x{2010}-\x{2027}\x{4e00}-\x{9fff}\x{ac00}-\x{d7a3}]"
_KEPT_AS_TEXT = r"""^(?:="([^"]*)"|'([\d-]+|[=+@-].*))$"""  # how exports stop Excel from reading a number


@dataclass(frozen=True)
class TableRequest:
    """What is wanted from a file."""

    table: Table
    settings: Settings
    date: dt.date | None = None
    is_addition: bool = False  # a few more orders, which need not have all the export's columns

    @cached_property
    def mapping(self) -> dict[str, tuple[str, ...]]:
        return mapping_for(self.table, self.settings.columns)

    def line(self, column: str, headers: str | list[str]) -> str:
        """The advice to read these headers as the column, or with "" none."""
        return setting(f"columns.{self.table.name}", column, headers)


@dataclass
class Grid(Findings):
    """Columns are numbered from 0 and rows as in the source. A blank cell is NaN."""

    name: str
    format: str
    headers: list[str]
    text: pd.DataFrame
    typed: pd.DataFrame  # true where the file held a number or a time, so that the text is ours
    delimiter: str | None = None
    header_row: int = 1
    is_marked_whole: bool = False  # by _SUCCESS or a commit
    titles: list[str] = field(default_factory=list)  # the lines above the header, and the tab's name

    def keep(self, rows: Any) -> None:
        self.text, self.typed = self.text.loc[rows], self.typed.loc[rows]

    def checksum(self) -> str:
        cells = self.text.to_csv(header=self.headers, index=False, lineterminator="\n")
        return hashlib.sha256(cells.encode()).hexdigest()


def text_frame(name: str, headers: list[str], columns: list[Any], rows: Any) -> pd.DataFrame:
    """Arrow string columns as a Grid's text."""
    index = pd.Index(rows, dtype="int64")
    for header, column in zip(headers, columns, strict=True):
        lengths = pc.utf8_length(column)
        if (longest := pc.max(lengths).as_py() or 0) > MAX_CELL_CHARACTERS:
            raise long_cell(f"{name}, row {index[pc.index(lengths, longest).as_py()]}, column {header!r}")
    cells = {position: pd.array(tidy(column), dtype="str") for position, column in enumerate(columns)}
    return pd.DataFrame(cells, index=index)


def tidy(column: Any) -> Any:
    """Text without its padding and wrapping, composed as one would type it, and null if blank."""
    column = pc.utf8_trim(column, _PADDING)
    if pc.any(pc.match_substring_regex(column, _MAY_COMPOSE)).as_py():
        column = pa.array(pd.Series(column, dtype="str").str.normalize("NFC"), pa.string())
    if pc.any(pc.or_(pc.starts_with(column, "'"), pc.starts_with(column, "="))).as_py():
        column = pc.replace_substring_regex(column, _KEPT_AS_TEXT, r"\1\2")
    return pc.if_else(pc.equal(column, ""), pa.scalar(None, column.type), column)


def blank_file(name: str) -> InputError:
    return InputError(f"{name} is blank. Even a day without orders needs the header row.")


def long_cell(where: str) -> InputError:
    return InputError(f"{where}: a cell is over the limit of {MAX_CELL_CHARACTERS:,} characters. Shorten it.")


def refuse_if_wide(name: str, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise InputError(f"{name} has {columns:,} columns, over the limit of {MAX_COLUMNS}. Export fewer.")


def refuse_if_long(name: str, table: Table, rows: int, *, slack: int = 1) -> None:
    """`slack` is for a count that still includes totals, and dates that may prove to be other days."""
    if rows > table.max_rows * slack:
        raise InputError(
            f"{name} is over the limit of {table.max_rows:,} {table.name} rows for one day. "
            "Export only the day's rows, or split the site."
        )
