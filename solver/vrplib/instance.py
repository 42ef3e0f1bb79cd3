"""A CVRP instance in the VRPLIB format as a Problem, and its solution in the file's own unit."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..objectives import MEASURES, Objective
from ..problem import NO_ROAD, OPEN, Problem
from ..solution import Solution, Status
from .scaling import Scale
from .sections import Fields, Floats, not_negative, read_fields

MAX_VEHICLES = 2_000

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
_CELLS_AT_ONCE = 2**16  # stays in the processor's cache
_LONGEST_SCALED_LEG = 10**8
_LONGEST_BESIDE_NO_ROAD = 10**7  # the search needs whole routes to be shorter than a missing road
_LARGEST_SCALED_LOAD = 10**12
_COARSE_BELOW = 10  # a longest distance so short that rounding leaves little of the others


class Figures(NamedTuple):
    """What is reported of a solution."""

    status: Status
    completion_time: float | None
    total_time: float | None
    objective_value: float | None
    lower_bound: float


@dataclass(frozen=True, eq=False)
class Instance:
    """`problem` has the file's `travel` and `service` multiplied by `scale`, to make them whole."""

    problem: Problem
    travel: NDArray[np.int32] | Floats
    service: Floats
    scale: Scale
    warnings: tuple[str, ...]

    def figures(self, solution: Solution, objective: Objective) -> Figures:
        """In the file's unit. Times were rounded down if at all, so the bound holds for the file's own."""
        bound = self.scale.original(solution.lower_bound)
        times = (solution.completion_time, solution.total_time, solution.objective_value)
        if self.scale.exact or solution.objective_value is None:
            completion, total, value = (None if time is None else self.scale.original(time) for time in times)
            return Figures(solution.status, completion, total, value, bound)
        completion, back, total, way_home = self._unrounded(solution)
        values = {"end": completion, "back": back, "driving": total, "round_trip": total + way_home}
        value = values[MEASURES[objective].total]
        is_proved = solution.status == "optimal" and math.isclose(value, bound, rel_tol=1e-14)
        return Figures("optimal" if is_proved else "feasible", completion, total, value, min(bound, value))

    def _unrounded(self, solution: Solution) -> tuple[float, float, float, float]:
        """The completion time, the last return, the driving, and the ways home."""
        completion = back = driving = way_home = 0.0
        for route in filter(None, solution.routes):
            places = np.r_[0, np.array(route) + 1]
            legs = math.fsum(self.travel[places[:-1], places[1:]])
            end, home = legs + math.fsum(self.service[list(route)]), float(self.travel[places[-1], 0])
            completion, back = max(completion, end), max(back, end + home)
            driving, way_home = driving + legs, way_home + home
        return completion, back, driving, way_home


def read_vrplib(path: str | Path, vehicles: int | None = None) -> Problem:
    """The problem of `read_instance`. Times with decimals are multiplied by a power of ten."""
    return read_instance(path, vehicles).problem


def read_instance(path: str | Path, vehicles: int | None = None) -> Instance:
    """Order i is customer i + 1. ValueError for a faulty file, or one with a rule that would be ignored.

    Without `vehicles`, their number comes from VEHICLES, or from the -kK in the name.
    """
    path = Path(path)
    try:
        fields = read_fields(path)
        size = fields.size
        count = _fleet_size(fields, path) if vehicles is None else vehicles
        if not 1 <= count <= MAX_VEHICLES:
            raise ValueError(f"the number of vehicles must be from 1 to {MAX_VEHICLES:,}, not {count}")
        warnings: list[str] = []
        demand, capacity = _loads(fields, size, warnings)
        travel, service = _travel(fields, size, warnings), _service(fields, size)
        legs, scale = _whole_legs(travel, service, warnings)
        problem = Problem.single_depot(legs, count, demand, capacity, scale.whole(service))
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}.") from None
    return Instance(problem, travel, service, scale, tuple(f"{path}: {warning}." for warning in warnings))


def _fleet_size(fields: Fields, path: Path) -> int:
    if "VEHICLES" in fields.keys:
        return fields.whole("VEHICLES")
    for name in (fields.keys.get("NAME", ""), path.stem):
        if found := re.search(r"-k(\d+)", name, re.IGNORECASE):
            return int(found[1])
    raise ValueError(
        "neither VEHICLES nor a name ending in -kK gives the number of vehicles; pass --vehicles"
    )


def _loads(fields: Fields, size: int, warnings: list[str]) -> tuple[NDArray[np.int64] | None, int]:
    """Demands and capacity, scaled to whole numbers if they have decimals."""
    if fields.word("CAPACITY") == "INF" or (
        "CAPACITY" not in fields.keys and "DEMAND" not in fields.sections
    ):
        return None, OPEN
    if "CAPACITY" not in fields.keys:
        raise ValueError("CAPACITY is missing; for no limit, write CAPACITY : inf")
    demands = not_negative(fields.by_node("DEMAND", size, 1)[:, 0], "DEMAND_SECTION")
    if demands[0]:
        raise ValueError(
            f"the depot has a demand of {demands[0]:g} in DEMAND_SECTION, which would be ignored"
        )
    loads = _not_too_large(np.r_[demands[1:], fields.number("CAPACITY")], "CAPACITY or DEMAND_SECTION")
    scale = Scale.fitting([loads], _LARGEST_SCALED_LOAD)
    if not scale.exact:
        warnings.append(
            f"demands are rounded down to {scale.decimals} decimals, "
            "so a route may exceed CAPACITY by what its customers lost"
        )
    whole = scale.whole(loads)
    return whole[:-1], int(whole[-1])


def _service(fields: Fields, size: int) -> Floats:
    if "SERVICE_TIME" in fields.sections:
        times = not_negative(fields.by_node("SERVICE_TIME", size, 1)[:, 0], "SERVICE_TIME_SECTION")
        if times[0] or "SERVICE_TIME" in fields.keys:
            raise ValueError("SERVICE_TIME_SECTION must give the depot 0, and rules out a SERVICE_TIME line")
    else:
        times = np.full(size, fields.number("SERVICE_TIME") if "SERVICE_TIME" in fields.keys else 0.0)
    unit = 1000 if fields.word("EDGE_WEIGHT_TYPE") == "EXACT_2D" else 1
    return _not_too_large(times[1:] * unit, "SERVICE_TIME")


def _not_too_large(values: Floats, what: str) -> Floats:
    if values.max(initial=0) > OPEN:
        raise ValueError(f"{what} holds {values.max():g}, which is too large; use a larger unit")
    return values


def _whole_legs(
    travel: NDArray[np.int32] | Floats, service: Floats, warnings: list[str]
) -> tuple[NDArray[np.int32], Scale]:
    if travel.dtype == np.int32 and Scale.fitting([service], 0).exact:  # spares a large matrix its copies
        return travel.astype(np.int32, copy=False), Scale()
    roads = np.where(travel < NO_ROAD, travel, 0.0)
    scale = Scale.fitting(
        [service, roads], _LONGEST_SCALED_LEG if travel.max() < NO_ROAD else _LONGEST_BESIDE_NO_ROAD
    )
    if not scale.exact:
        warnings.append(
            f"its times have more decimals than fit, and are rounded down to {scale.decimals} for solving. "
            "The plan's times are reported unrounded, and the lower bound still holds"
        )
    return np.where(travel < NO_ROAD, scale.whole(roads), NO_ROAD).astype(np.int32), scale


def _travel(fields: Fields, size: int, warnings: list[str]) -> NDArray[np.int32] | Floats:
    kind = fields.word("EDGE_WEIGHT_TYPE")
    if kind == "EXPLICIT":
        order = fields.depot_first(size)
        return _explicit(fields, size)[np.ix_(order, order)]
    if kind not in _ROUNDING:
        raise ValueError(
            f"EDGE_WEIGHT_TYPE {kind:.40} is not supported; use EXPLICIT, {', '.join(_ROUNDING)}"
        )
    if "EDGE_WEIGHT" in fields.sections:
        raise ValueError(f"EDGE_WEIGHT_SECTION would be ignored under EDGE_WEIGHT_TYPE {kind}; use EXPLICIT")
    x, y = np.ascontiguousarray(fields.by_node("NODE_COORD", size, 2).T)
    across = _ROUNDING[kind](np.hypot(np.ptp(x), np.ptp(y)))
    if across >= NO_ROAD:
        raise ValueError("the coordinates are too far apart; use a larger unit")
    if across < _COARSE_BELOW and (np.r_[x, y] % 1).any():
        warnings.append(
            f"{kind} rounds distances to whole numbers, here at most {across:g}. Multiply the coordinates"
        )
    travel = np.empty((size, size), np.int32)
    step = max(_CELLS_AT_ONCE // size, 1)
    for first in range(0, size, step):
        rows = slice(first, first + step)
        travel[rows] = _ROUNDING[kind](np.sqrt((x[rows, None] - x) ** 2 + (y[rows, None] - y) ** 2))
    return travel


def _explicit(fields: Fields, size: int) -> NDArray[np.int32] | Floats:
    form = fields.word("EDGE_WEIGHT_FORMAT")
    if form != "FULL_MATRIX" and form not in _TRIANGLES:
        raise ValueError(
            f"EDGE_WEIGHT_FORMAT {form:.40} is not supported; use FULL_MATRIX, {', '.join(_TRIANGLES)}"
        )
    weights = np.minimum(fields.weights(), NO_ROAD)
    needed = size * size if form == "FULL_MATRIX" else size * (size + (1 if "DIAG" in form else -1)) // 2
    if len(weights) != needed:
        raise ValueError(
            f"EDGE_WEIGHT_SECTION has {len(weights):,} values, but {form} of {size} needs {needed:,}"
        )
    if (weights == np.floor(weights)).all():
        weights = weights.astype(np.int32)
    if form == "FULL_MATRIX":
        travel = weights.reshape(size, size)
    else:
        travel = np.zeros_like(weights, shape=(size, size))
        travel[_TRIANGLES[form](size)] = weights
        travel = np.maximum(travel, travel.T)
    np.fill_diagonal(travel, 0)  # often a large number that stands for "never"
    return travel
