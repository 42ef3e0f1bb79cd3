"""What every file format is read into: headers over cells of text."""

import datetime as dt
import hashlib
from dataclasses import dataclass
from typing import Any

import pandas as pd
import pyarrow as pa

from ....schemas.columns import Table
from ....schemas.errors import InputError
from ....schemas.limits import MAX_CELL_CHARACTERS, MAX_COLUMNS
from ....schemas.settings import Settings
from ..findings import Findings
from .compute import pc

_ROWS_HASHED_AT_ONCE = 2**16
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


@dataclass
class Grid(Findings):
    """Columns are numbered from 0 and rows as in the source. A blank cell is NaN."""

    name: str
    format: str
    headers: list[str]
    text: pd.DataFrame
    typed: pd.DataFrame  # true where the file held a number or a time, so that the text is ours
    delimiter: str | None = None
    is_marked_whole: bool = False  # by _SUCCESS or a commit

    def keep(self, rows: Any) -> None:
        self.text, self.typed = self.text.loc[rows], self.typed.loc[rows]

    def checksum(self) -> str:
        """The SHA-256 of the table as pandas writes it to CSV, which pandas does a cell at a time."""
        head = self.text.head(0).to_csv(header=self.headers, index=False, lineterminator="\n")
        digest = hashlib.sha256(head.encode())
        for first in range(0, len(self.text), _ROWS_HASHED_AT_ONCE):
            block = self.text.iloc[first : first + _ROWS_HASHED_AT_ONCE]
            lines = pc.binary_join_element_wise(*(_as_csv(cells) for _, cells in block.items()), ",")
            digest.update("\n".join([*lines.to_pylist(), ""]).encode())
        return digest.hexdigest()


def _as_csv(cells: pd.Series) -> Any:
    text = pa.array(cells, from_pandas=True).cast(pa.string()).fill_null("")
    quoted = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(pc.match_substring_regex(text, '[,"\r\n]'), quoted, text)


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
