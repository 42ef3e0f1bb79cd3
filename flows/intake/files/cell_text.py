"""Typed values from Excel and Parquet, geometries too, as the text that the column readers expect."""

import datetime as dt
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

import pyarrow as pa

from ..cells.points import point_wkt, wkb_as_wkt
from ..grid.grid import pc

_BEYOND_PYTHON = (OverflowError, ValueError, LookupError)
_TIMES_UP_TO_S = 9 * 10**9  # where 64 bits of nanoseconds end


def value_text(value: Any, *, exact_below: float = 2**53) -> str | None:
    """A whole number too large to be exact keeps its exponent, which marks it as a ruined id."""
    match value:
        case None | str():
            return value
        case float() if math.isnan(value):
            return None
        case float() if abs(value) >= exact_below:
            return f"{value:.14E}"
        case float() | Decimal() if math.isfinite(value) and value == int(value):
            return str(int(value))
        case Decimal():
            return f"{value.normalize():f}"
        case bool():
            return str(value).lower()
        case dt.time() if value.utcoffset() is not None:
            return value.isoformat("seconds")
        case dt.time():
            return value_text(dt.datetime.combine(dt.date.min, value.replace(tzinfo=None)) - dt.datetime.min)
        case dt.timedelta():
            minutes, seconds = divmod(round(value.total_seconds()), 60)
            return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
        case dt.datetime():
            return value.isoformat(sep=" ", timespec="seconds")
        case bytes():
            return _bytes_text(value)
        case list() if not any(isinstance(item, list | dict | tuple) for item in value):
            return ";".join(filter(None, map(value_text, value)))
        case list() | dict():
            return json.dumps(value, ensure_ascii=False, default=str)
    return str(value)


def column_text(column: Any) -> Any:
    """An Arrow array of any type, as strings."""
    kind = column.type
    if pa.types.is_dictionary(kind):
        return column_text(column.dictionary_decode())
    if getattr(kind, "extension_name", "") == "pandas.period":
        return pa.array(column.to_pandas().astype("str"), pa.string())
    if is_text(kind) or pa.types.is_integer(kind) or pa.types.is_date(kind):
        return column.cast(pa.string())
    if pa.types.is_floating(kind):
        text = pc.if_else(pc.is_nan(column), None, column).cast(pa.string())
        exact_below = 2 ** (24 if pa.types.is_float32(kind) else 53)
        values = text.cast(pa.float64())  # through text, so that a float32's 0.1 stays 0.1
        if not pc.any(pc.or_(pc.match_substring(text, "e"), pc.greater_equal(values, exact_below))).as_py():
            return text
        return pa.array(
            [value_text(each, exact_below=exact_below) for each in values.to_pylist()], pa.string()
        )
    elif pa.types.is_timestamp(kind):
        column = column.cast(pa.timestamp("s", kind.tz), safe=False)
    try:
        return pa.array(map(value_text, column.to_pylist()), pa.string())
    except _BEYOND_PYTHON:
        return pa.array(map(_scalar_text, column), pa.string())


def _scalar_text(scalar: Any) -> str | None:
    """Databases have times that Python has not, such as infinity."""
    try:
        return value_text(scalar.as_py())
    except _BEYOND_PYTHON:
        if pa.types.is_timestamp(scalar.type) and abs(scalar.value) > _TIMES_UP_TO_S:
            return "infinity" if scalar.value > 0 else "-infinity"
        return "(out of range)"


def is_text(kind: Any) -> bool:
    if pa.types.is_dictionary(kind):
        return is_text(kind.value_type)
    return pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind)


def _bytes_text(value: bytes) -> str:
    try:
        return wkb_as_wkt(value) or value.decode()
    except UnicodeDecodeError:
        return value.hex()


def geometry_systems(footer: Any) -> dict[str, str | None]:
    """Each geometry column's coordinate system. None is longitude and latitude, by default."""
    noted: Mapping[bytes, bytes] = footer.metadata or {}
    systems = {}
    for leaf in map(footer.schema.column, range(footer.num_columns)):
        if str(leaf.logical_type).startswith(("Geometry", "Geography")):
            crs = json.loads(leaf.logical_type.to_json()).get("crs") or ""
            if isinstance(crs, str) and crs.startswith("projjson:"):
                crs = noted.get(crs.removeprefix("projjson:").encode(), b"").decode() or crs
            systems[leaf.path] = _named(crs)
    with suppress(ValueError, LookupError, AttributeError, TypeError):
        described = json.loads(noted[b"geo"])["columns"]
        systems |= {name: _named(column.get("crs")) for name, column in described.items()}
    return systems


def as_wkt(column: Any, system: str | None) -> Any:
    if isinstance(column.type, pa.BaseExtensionType):
        column = column.storage
    texts = (
        point_wkt(cell.get("x"), cell.get("y")) if isinstance(cell, dict) else value_text(cell)
        for cell in column.to_pylist()
    )
    prefix = f"SRID={system.replace(';', ',')};" if system else ""
    return pa.array(
        [text and (text if text.startswith("SRID=") else prefix + text) for text in texts], pa.string()
    )


def _named(crs: Any) -> str | None:
    """A system's code and name, from PROJJSON or from text."""
    if isinstance(crs, str) and crs.startswith("{"):
        crs = json.loads(crs)
    if not isinstance(crs, dict):
        if isinstance(crs, str) and crs.startswith(('GEOGCRS["WGS 84', 'GEOGCS["WGS 84')):
            return None
        return str(crs).removeprefix("srid:")[:80] if crs else None
    code, name = crs.get("id"), str(crs.get("name", "an unnamed system"))
    if not code:
        return None if crs.get("type") == "GeographicCRS" and "WGS 84" in name else name
    return f"{code['authority']}:{code['code']} ({name})"
