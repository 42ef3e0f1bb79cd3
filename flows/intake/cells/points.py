"""Points in one cell: WKT, WKB, GeoJSON, or a latitude and a longitude."""

import math
import re
import struct
from dataclasses import dataclass

# WGS84, and the national systems that agree with it to a metre or two.
_DEGREES = re.compile(
    r"(?:EPSG:|OGC:)?(?:0|CRS84h?|4326|4979|4258|4937|4269|6318|4617|4737|4283|7844|4612|6668|4167|4171|4674)\b"
)
_NUMBER = r"([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)"
_SHAPES = (
    "POINT|LINESTRING|POLYGON|MULTIPOINT|MULTILINESTRING|MULTIPOLYGON|GEOMETRYCOLLECTION"  # in WKB's order
)
_WKT = re.compile(rf"(?:SRID=([^;]+);)?\s*((?:{_SHAPES})\s*[ZM]*\s*(?:\(.*|EMPTY))", re.I | re.S)
_ONE_POINT = re.compile(rf"(?:MULTI)?POINT[\sZM(]+{_NUMBER}\s+{_NUMBER}(?:\s[^,()]*)?[\s)]+", re.I)
_GEOJSON = re.compile(rf'(?=.*"Point").*"coordinates"\s*:\s*\[\s*{_NUMBER}\s*,\s*{_NUMBER}', re.I | re.S)
_HEX = re.compile(r"(?:\\x|0x)?(0[01](?:[0-9a-f]{2}){8,})", re.I)
_PAIR = re.compile(r"[(\[]?\s*(-?\d+\.\d+|[^;\s]+?)\s*(?:[;/]|,\s|,(?=-?\d+\.)|\s)\s*(\S+?)\s*[)\]]?")
_HAS_SRID = 0x20000000


@dataclass(frozen=True)
class CellPoint:
    """Text, to be read as the columns lat and lon are. Both are None for an empty point."""

    lat: str | None
    lon: str | None
    system: str | None = None  # the coordinate system, if one is named and it is not degrees


def geometry_in(cell: str) -> CellPoint | None:
    """None if the cell is no geometry. A line or an area comes back as text that is no number."""
    if digits := _HEX.fullmatch(cell):
        cell = wkb_as_wkt(bytes.fromhex(digits[1])) or cell
    if cell.startswith("{") and (found := _GEOJSON.match(cell)):
        return CellPoint(found[2], found[1])
    if not (wkt := _WKT.fullmatch(cell)):
        return None
    system = None if not wkt[1] or _DEGREES.match(wkt[1]) else re.sub(r"^(?=\d)", "EPSG:", wkt[1])
    if wkt[2].upper().endswith("EMPTY"):
        return CellPoint(None, None)
    if found := _ONE_POINT.fullmatch(wkt[2]):
        return CellPoint(found[2], found[1], system)
    return CellPoint(wkt[2], wkt[2], system)


def pair_in(cell: str) -> CellPoint | None:
    """A latitude, then a longitude."""
    found = _PAIR.fullmatch(cell) if len(cell) < 100 else None
    return CellPoint(found[1], found[2]) if found else None


def wkb_as_wkt(data: bytes) -> str | None:
    """Of any shape but a single point, only its kind. None if the bytes are not WKB."""
    if len(data) < 9 or data[0] > 1:
        return None
    order = "<" if data[0] else ">"
    code, first = struct.unpack_from(f"{order}II", data, 1)
    srid, body = (f"SRID={first};", data[9:]) if code & _HAS_SRID else ("", data[5:])
    dimensions, kind = divmod(code & 0x0FFFFFFF, 1000)
    if dimensions > 3 or not 1 <= kind <= len(shapes := _SHAPES.split("|")):
        return None
    if kind == 1:
        is_whole = len(body) in (16, 24, 32)
        return srid + point_wkt(*struct.unpack_from(f"{order}dd", body)) if is_whole else None
    if kind == 4 and body[:4] == struct.pack(f"{order}I", 1) and (only := wkb_as_wkt(body[4:])):
        return srid + only
    return f"{srid}{shapes[kind - 1]} (…)"


def point_wkt(x: float | None, y: float | None) -> str:
    return "POINT EMPTY" if x is None or y is None or math.isnan(x + y) else f"POINT ({x!r} {y!r})"
