"""The keys and sections of a VRPLIB file.

The package `vrplib` 2.2.0 gives demands to the wrong customers when rows are not in node order, refuses three
of the matrix formats, wrapped matrices and UTF-16, and takes four times the memory.
"""

import codecs
import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

MAX_PLACES = 20_001
MAX_MEGABYTES = 256

Floats = NDArray[np.float64]

_KEYS = {"NAME", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "SERVICE_TIME"}
_KEYS |= {"EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"}
_SECTIONS = {"NODE_COORD", "EDGE_WEIGHT", "DEMAND", "DEPOT", "SERVICE_TIME", "DISPLAY_DATA"}
BY_VEHICLE = ("CAPACITY", "VEHICLES_FIXED_COST", "VEHICLES_UNIT_DISTANCE_COST")
_SECTIONS |= set(BY_VEHICLE)
_REMARK = re.compile(
    r"COMMENT\w*|AUTHORS?|SOURCE|DATE|SEED|BKS|(BEST|OPTIMAL|OPTIMUM)\w*|(LOWER|UPPER)_BOUND"
)
_KEYWORD = re.compile(
    r"^[ \t]*(?!(?:inf|infinity|nan)\b)([A-Z_]\w*(?:[A-Z -]*[A-Z](?=[ \t]*:))?)[ \t]*:?",
    re.MULTILINE | re.IGNORECASE,
)


@dataclass(frozen=True)
class Fields:
    """The text of each key and section. Methods raise ValueError for what they cannot read."""

    keys: dict[str, str]
    sections: dict[str, str]

    def word(self, key: str) -> str:
        return self.keys.get(key, "(missing)").upper()

    def number(self, key: str) -> float:
        values = _numbers(self.keys[key], key)
        if len(values) != 1:
            raise ValueError(f"{key} must be one number, but is {self.keys[key]!r:.40}")
        return float(not_negative(values, key)[0])

    def whole(self, key: str) -> int:
        if not (value := self.number(key)).is_integer():
            raise ValueError(f"{key} must be a whole number, but is {value:g}")
        return int(value)

    def weights(self) -> Floats:
        """In the file's order. Infinity is a missing road."""
        name = "EDGE_WEIGHT_SECTION"
        return not_negative(_numbers(self.sections.get("EDGE_WEIGHT", ""), name, finite=False), name)

    @property
    def size(self) -> int:
        if "DIMENSION" in self.keys:
            size = self.whole("DIMENSION")
        elif rows := self.sections.get("DEMAND") or self.sections.get("NODE_COORD"):
            size = len(re.findall(r"(?m)^[ \t]*\S", rows))
        elif "EDGE_WEIGHT" in self.sections:
            count, form = len(self.weights()), self.word("EDGE_WEIGHT_FORMAT")
            size = (
                math.isqrt(count) if form == "FULL_MATRIX" else math.isqrt(2 * count) + ("DIAG" not in form)
            )
        else:
            raise ValueError("DIMENSION is missing, so this is not a VRPLIB instance")
        if not 1 <= size <= MAX_PLACES:
            raise ValueError(f"DIMENSION is {size:,}, and the limit is from 1 to {MAX_PLACES:,}")
        return size

    def by_node(self, section: str, size: int, width: int) -> Floats:
        """A section's values in the order of the nodes' numbers, but with the depot first."""
        return self._rows(section, size, width, "node", "DIMENSION")[self.depot_first(size)]

    def by_vehicle(self, section: str, count: int) -> Floats:
        """Zeros if the file has no such section."""
        if section not in self.sections:
            return np.zeros(count)
        return not_negative(self._rows(section, count, 1, "vehicle", "VEHICLES")[:, 0], f"{section}_SECTION")

    def _rows(self, section: str, size: int, width: int, of: str, key: str) -> Floats:
        if section not in self.sections:
            raise ValueError(f"{section}_SECTION is missing")
        values = _numbers(self.sections[section], f"{section}_SECTION")
        if len(values) != size * (width + 1):
            raise ValueError(
                f"{section}_SECTION must have {size} rows ({key}) of a {of} and {width} value(s)"
            )
        rows = values.reshape(size, width + 1)
        rows = rows[np.argsort(rows[:, 0])]
        if rows[0, 0] not in (0, 1) or (np.diff(rows[:, 0]) != 1).any():
            raise ValueError(f"{section}_SECTION must name each {of} from 1 to {size} once")
        return rows[:, 1:]

    def depot_first(self, size: int) -> NDArray[np.int64]:
        depots = _numbers(self.sections.get("DEPOT", ""), "DEPOT_SECTION")
        depots = depots[depots != -1]
        from_zero = any(
            re.search(r"(?m)^[ \t]*0\s", self.sections.get(name, "")) for name in ("NODE_COORD", "DEMAND")
        )
        depot = depots[0] - (not from_zero) if len(depots) else 0
        if len(depots) > 1 or depot not in range(size):
            raise ValueError("DEPOT_SECTION must name one of the nodes; for several depots use `vrpmd plan`")
        return np.r_[int(depot), np.delete(np.arange(size), int(depot))]


def read_fields(path: Path) -> Fields:
    """The vrplib package takes rows in file order whatever their numbers, so the sections are read here."""
    fields, text = Fields({}, {}), _read_text(path)
    found = list(_KEYWORD.finditer(text))
    for keyword, end in zip(found, [*(each.start() for each in found[1:]), len(text)], strict=False):
        word, start = keyword[1].split()[0].upper(), keyword.start(1)
        if word in _KEYS or word == "COMMENT":  # a value may follow without a colon, and hold one
            body = text[start + len(word) : end].lstrip(" \t:")
        else:
            word, body = re.sub("[ -]+", "_", keyword[1].upper()), text[keyword.end() : end]
        if word == "EOF":
            break
        name = word.removesuffix("_SECTION")
        body = body.strip().strip('"')
        is_no_limit = (word, body.lower()) in (("DISTANCE", "0"), ("DISTANCE", "inf"))
        if is_no_limit or (name == word and _REMARK.fullmatch(word)):
            continue
        known, into = (_KEYS, fields.keys) if name == word else (_SECTIONS, fields.sections)
        if name not in known:
            raise ValueError(
                f"{word:.40} is not supported, and would be ignored; only CVRP and HFVRP are read"
            )
        if into.setdefault(name, body) != body:
            raise ValueError(f"{word} is given twice")
        if word == "TYPE" and not re.fullmatch(r"(A?C|HF)?VRP( *\(.*\))?", fields.word(word)):
            raise ValueError(f"TYPE {fields.word(word):.40} is not supported; only CVRP and HFVRP are read")
    return fields


def not_negative(values: Floats, what: str) -> Floats:
    if values.min(initial=0) < 0:
        raise ValueError(f"{what} holds {values.min():g}, but needs numbers from 0 up")
    return values


def _read_text(path: Path) -> str:
    if path.stat().st_size > MAX_MEGABYTES * 2**20:
        raise ValueError(f"the file is over the limit of {MAX_MEGABYTES} MB")
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16")
    else:
        text = data.decode("utf-8-sig", errors="replace")  # only comments can be in another code page
    text = text.replace("\r", "\n").replace("\f", "\n").replace("\xa0", " ").lstrip("\ufeff").rstrip("\x1a")
    return re.sub(r"(?m)^[ \t]*#.*", "", text)


def _numbers(text: str, what: str, *, finite: bool = True) -> Floats:
    try:
        values = np.fromstring(text, sep=" ") if text else np.empty(0)
    except (ValueError, DeprecationWarning):
        values = np.array([math.nan])
    if np.isnan(values).any() or (finite and np.isinf(values).any()):
        stray = re.search(r"(?<!\S)\S*[^\s\d.eE+-]\S*", text)
        raise ValueError(
            f"{what} holds {repr(stray[0][:40]) if stray else 'something'}, which is not a number"
        )
    return values
