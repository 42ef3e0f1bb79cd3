"""Tables as CSV that a spreadsheet opens safely."""

import csv
import datetime as dt
import io
import json
import re
from typing import Any

import pyarrow as pa

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_PHONE = re.compile(r"\+[0-9(][0-9 ().\-]*")


def to_csv(table: pa.Table) -> bytes:
    """UTF-8 with a byte-order mark, without which Excel garbles Hangul and accents."""
    writer = csv.writer(text := io.StringIO())
    writer.writerow(table.column_names)
    writer.writerows(zip(*(map(_cell, column.to_pylist()) for column in table.columns), strict=True))
    return text.getvalue().encode("utf-8-sig")


def _cell(value: Any) -> Any:
    if isinstance(value, str):
        return f"'{value}" if _FORMULA.match(value) and not _PHONE.fullmatch(value) else value
    if isinstance(value, list):
        return json.dumps(dict(value), ensure_ascii=False)
    return value.isoformat() if isinstance(value, dt.date) else value
