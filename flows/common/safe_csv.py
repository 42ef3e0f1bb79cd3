"""Tables as CSV that a spreadsheet opens safely."""

import csv
import datetime as dt
import io
import json
import re
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PHONE = re.compile(r"\+[0-9(][0-9 ().\-]*")
_JSON = json.JSONEncoder(ensure_ascii=False, default=lambda time: time.isoformat())


def to_csv(table: pa.Table) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles Hangul and accents."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(map(_cell, table.column_names))
    writer.writerows(zip(*map(_cells, table.columns), strict=True))
    return text.getvalue().encode("utf-8-sig")


def _cells(column: pa.ChunkedArray) -> Iterable[Any]:
    """Maps and lists are written as JSON."""
    if not pa.types.is_nested(column.type):
        return map(_cell, column.to_pylist())
    kind = dict if pa.types.is_map(column.type) else list
    return (cell if cell is None else _JSON.encode(kind(cell)) for cell in column.to_pylist())


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) and not _PHONE.fullmatch(value) else value
    return value.isoformat() if isinstance(value, dt.date) else value
