"""Reading a CVRP instance in the VRPLIB format."""

import codecs
import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .problem import NO_ROAD, OPEN, Problem

MAX_PLACES = 20_001
MAX_VEHICLES = 2_000
MAX_MEGABYTES = 256

Floats = NDArray[np.float64]

_KEYS = {"NAME", "COMMENT", "TYPE", "DIMENSION", "CAPACITY", "VEHICLES", "SERVICE_TIME"}
_KEYS |= {"EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT", "NODE_COORD_TYPE", "DISPLAY_DATA_TYPE"}
_SECTIONS = {"NODE_COORD", "EDGE_WEIGHT", "DEMAND", "DEPOT", "SERVICE_TIME", "DISPLAY_DATA"}
_ROUNDING: dict[str, Callable[[Floats], Floats]] = {
    "EUC_2D": lambda distance: np.floor(distance + 0.5),
    "FLOOR_2D": np.floor,
    "CEIL_2D": np.ceil,
    "EXACT_2D": lambda distance: np.round(distance * 1000),
}
_TRIANGLES = {
    "LOWER_ROW": lambda size: np.tri(size, k=-1, dtype=bool),
    "LOWER_DIAG_ROW": lambda size: np.tri(size, dtype=bool),
    "UPPER_ROW": lambda size: ~np.tri(size, dtype=bool),
    "UPPER_DIAG_ROW": lambda size: ~np.tri(size, k=-1, dtype=bool),
}
_KEYWORD = re.compile(r"^[ \t]*([A-Za-z_]\w*)[ \t]*:?(.*)$", re.MULTILINE)
_CELLS_AT_ONCE = 2**16  # stays in the processor's cache


def read_vrplib(path: str | Path, vehicles: int | None = None) -> Problem:
    """Order i is customer i + 1. ValueError for a faulty file, or one with a rule that would be ignored.

    Without `vehicles`, their number comes from VEHICLES, or from the -kK in the name.
    """
    path = Path(path)
    try:
        instance = _parse(_read_text(path))
        size = instance.size
        count = _fleet_size(instance, path) if vehicles is None else vehicles
        if not 1 <= count <= MAX_VEHICLES:
            raise ValueError(f"the number of vehicles must be from 1 to {MAX_VEHICLES:,}, not {count}")
        demand, capacity = _loads(instance, size)
        return Problem.single_depot(
            _travel(instance, size), count, demand, capacity, _service(instance, size)
        )
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}.") from None


@dataclass(frozen=True)
class _Instance:
    keys: dict[str, str]
    sections: dict[str, str]

    def number(self, key: str) -> float:
        values = _numbers(self.keys[key], key)
        if len(values) != 1 or values[0] < 0:
            raise ValueError(f"{key} must be one number, not negative, but is {self.keys[key]!r:.40}")
        return float(values[0])

    def whole(self, key: str) -> int:
        return int(_whole(np.array([self.number(key)]), key)[0])

    @property
    def size(self) -> int:
        rows = self.sections.get("DEMAND") or self.sections.get("NODE_COORD")
        if "DIMENSION" not in self.keys and not rows:
            raise ValueError("DIMENSION is missing, so this is not a VRPLIB instance")
        size = (
            self.whole("DIMENSION")
            if "DIMENSION" in self.keys
            else len(re.findall(r"(?m)^[ \t]*\S", rows or ""))
        )
        if not 1 <= size <= MAX_PLACES:
            raise ValueError(f"DIMENSION is {size:,}, and the limit is from 1 to {MAX_PLACES:,}")
        return size

    def by_node(self, section: str, size: int, width: int) -> Floats:
        """A section's values in the order of the nodes' numbers, but with the depot first."""
        if section not in self.sections:
            raise ValueError(f"{section}_SECTION is missing")
        values = _numbers(self.sections[section], f"{section}_SECTION")
        if len(values) != size * (width + 1):
            raise ValueError(
                f"{section}_SECTION must have {size} rows (DIMENSION) of a node and {width} value(s)"
            )
        rows = values.reshape(size, width + 1)
        rows = rows[np.argsort(rows[:, 0])]
        if rows[0, 0] not in (0, 1) or (np.diff(rows[:, 0]) != 1).any():
            raise ValueError(f"{section}_SECTION must name each node from 1 to {size} once")
        return rows[self.depot_first(size), 1:]

    def depot_first(self, size: int) -> NDArray[np.int64]:
        depots = _numbers(self.sections.get("DEPOT", "1"), "DEPOT_SECTION")
        depots = depots[depots != -1]
        from_zero = any(re.match(r"\s*0\s", self.sections.get(name, "")) for name in ("NODE_COORD", "DEMAND"))
        depot = depots[0] - (not from_zero) if len(depots) and "DEPOT" in self.sections else 0
        if len(depots) > 1 or depot not in range(size):
            raise ValueError("DEPOT_SECTION must name one of the nodes; for several depots use `vrpmd plan`")
        return np.r_[int(depot), np.delete(np.arange(size), int(depot))]


def _read_text(path: Path) -> str:
    if path.stat().st_size > MAX_MEGABYTES * 2**20:
        raise ValueError(f"the file is over the limit of {MAX_MEGABYTES} MB")
    data = path.read_bytes()
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16")
    else:
        text = data.decode("utf-8-sig", errors="replace")  # only comments can be in another code page
    return re.sub(r"(?m)^[ \t]*#.*", "", text.replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a"))


def _parse(text: str) -> _Instance:
    """The vrplib package takes rows in file order whatever their numbers, so the sections are read here."""
    instance = _Instance({}, {})
    found = list(_KEYWORD.finditer(text))
    for keyword, end in zip(found, [*(each.start() for each in found[1:]), len(text)], strict=False):
        word = keyword[1].upper()
        if word == "EOF":
            break
        name = word.removesuffix("_SECTION")
        known, into = (_KEYS, instance.keys) if name == word else (_SECTIONS, instance.sections)
        if name not in known:
            raise ValueError(f"{word:.40} is not supported, and would be ignored; only plain CVRP is read")
        if name in into and name != "COMMENT":
            raise ValueError(f"{word} is given twice")
        into[name] = text[keyword.start(2) : end].strip().strip('"')
        kind = instance.keys.get("TYPE", "CVRP").upper()
        if kind not in ("CVRP", "ACVRP"):
            raise ValueError(f"TYPE {kind:.40} is not supported; only CVRP is read")
    return instance


def _numbers(text: str, what: str) -> Floats:
    try:
        values = np.fromstring(text, sep=" ") if text else np.empty(0)
    except (ValueError, DeprecationWarning):
        values = np.array([math.nan])
    if not np.isfinite(values).all():
        stray = re.search(r"\S*[^\s\d.eE+-]\S*", text)
        raise ValueError(
            f"{what} holds {repr(stray[0][:40]) if stray else 'something'}, which is not a number"
        )
    return values


def _whole(values: Floats, what: str) -> NDArray[np.int64]:
    if len(odd := values[(values != np.floor(values)) | (values < 0) | (values > OPEN)]):
        raise ValueError(
            f"{what} holds {odd[0]:g}, but needs whole numbers from 0 up; round them or use a smaller unit"
        )
    return values.astype(np.int64)


def _fleet_size(instance: _Instance, path: Path) -> int:
    if "VEHICLES" in instance.keys:
        return instance.whole("VEHICLES")
    for name in (instance.keys.get("NAME", ""), path.stem):
        if found := re.search(r"-k(\d+)", name, re.IGNORECASE):
            return int(found[1])
    raise ValueError(
        "neither VEHICLES nor a name ending in -kK gives the number of vehicles; pass --vehicles"
    )


def _loads(instance: _Instance, size: int) -> tuple[NDArray[np.int64] | None, int]:
    """Demands and capacity, scaled to whole numbers if they have decimals."""
    if "CAPACITY" not in instance.keys and "DEMAND" not in instance.sections:
        return None, OPEN
    if "CAPACITY" not in instance.keys:
        raise ValueError("CAPACITY is missing")
    depot, *demands = instance.by_node("DEMAND", size, 1)[:, 0].tolist()
    if depot:
        raise ValueError(f"the depot has a demand of {depot:g} in DEMAND_SECTION, which would be ignored")
    exact = [Decimal(repr(value)).normalize() for value in (*demands, instance.number("CAPACITY"))]
    scale = 10 ** max(0, *(-int(value.as_tuple().exponent) for value in exact))
    loads = _whole(np.array([float(value * scale) for value in exact]), "DEMAND_SECTION")
    return loads[:-1], int(loads[-1])


def _service(instance: _Instance, size: int) -> NDArray[np.int64] | None:
    scale = 1000 if instance.keys.get("EDGE_WEIGHT_TYPE", "").upper() == "EXACT_2D" else 1
    if "SERVICE_TIME" in instance.sections:
        times = instance.by_node("SERVICE_TIME", size, 1)[:, 0]
        if times[0] or "SERVICE_TIME" in instance.keys:
            raise ValueError("SERVICE_TIME_SECTION must give the depot 0, and rules out a SERVICE_TIME line")
        return _whole(times[1:] * scale, "SERVICE_TIME_SECTION")
    if "SERVICE_TIME" in instance.keys:
        return _whole(np.full(size - 1, instance.number("SERVICE_TIME") * scale), "SERVICE_TIME")
    return None


def _travel(instance: _Instance, size: int) -> NDArray[np.int32]:
    kind = instance.keys.get("EDGE_WEIGHT_TYPE", "(missing)").upper()
    if kind == "EXPLICIT":
        order = instance.depot_first(size)
        return _explicit(instance, size)[np.ix_(order, order)]
    if kind not in _ROUNDING:
        raise ValueError(
            f"EDGE_WEIGHT_TYPE {kind:.40} is not supported; use EXPLICIT, {', '.join(_ROUNDING)}"
        )
    if "EDGE_WEIGHT" in instance.sections:
        raise ValueError(f"EDGE_WEIGHT_SECTION would be ignored under EDGE_WEIGHT_TYPE {kind}; use EXPLICIT")
    x, y = np.ascontiguousarray(instance.by_node("NODE_COORD", size, 2).T)
    if _ROUNDING[kind](np.hypot(np.ptp(x), np.ptp(y))) >= NO_ROAD:
        raise ValueError("the coordinates are too far apart; use a larger unit")
    travel = np.empty((size, size), np.int32)
    step = max(_CELLS_AT_ONCE // size, 1)
    for first in range(0, size, step):
        rows = slice(first, first + step)
        travel[rows] = _ROUNDING[kind](np.sqrt((x[rows, None] - x) ** 2 + (y[rows, None] - y) ** 2))
    return travel


def _explicit(instance: _Instance, size: int) -> NDArray[np.int32]:
    form = instance.keys.get("EDGE_WEIGHT_FORMAT", "(missing)").upper()
    if form != "FULL_MATRIX" and form not in _TRIANGLES:
        raise ValueError(
            f"EDGE_WEIGHT_FORMAT {form:.40} is not supported; use FULL_MATRIX, {', '.join(_TRIANGLES)}"
        )
    weights = _numbers(instance.sections.get("EDGE_WEIGHT", ""), "EDGE_WEIGHT_SECTION")
    needed = size * size if form == "FULL_MATRIX" else size * (size + (1 if "DIAG" in form else -1)) // 2
    if len(weights) != needed:
        raise ValueError(
            f"EDGE_WEIGHT_SECTION has {len(weights):,} values, but {form} of {size} needs {needed:,}"
        )
    weights = _whole(np.minimum(weights, NO_ROAD), "EDGE_WEIGHT_SECTION").astype(np.int32)
    if form == "FULL_MATRIX":
        travel = weights.reshape(size, size)
    else:
        travel = np.zeros((size, size), np.int32)
        travel[_TRIANGLES[form](size)] = weights
        travel = np.maximum(travel, travel.T)
    np.fill_diagonal(travel, 0)  # often a large number that stands for "never"
    return travel
