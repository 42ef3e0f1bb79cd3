"""A VRPLIB instance as a Problem, and its solution in the file's own unit."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..objectives import MEASURES, Objective
from ..problem import NO_ROAD, OPEN, Prices, Problem, Vehicle
from ..solution import Solution, Status
from .scaling import Scale
from .sections import BY_VEHICLE, Fields, Floats, not_negative, read_fields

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
_DEAREST_DISTANCE = 10**5  # scaled, for one unit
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
    money: Scale  # on top of that, for its costs
    warnings: tuple[str, ...]

    def original(self, value: int, objective: Objective) -> float:
        """An objective's value in the file's unit."""
        is_money = objective == "cost" and self.problem.priced
        return Scale(self.scale.decimals + self.money.decimals * is_money).original(value)

    def figures(self, solution: Solution, objective: Objective) -> Figures:
        """In the file's unit. Times were rounded down if at all, so the bound holds for the file's own."""
        bound = self.original(solution.lower_bound, objective)
        if solution.objective_value is None:
            return Figures(solution.status, None, None, None, bound)
        if self.scale.exact:
            completion, total = (
                self.scale.original(t or 0) for t in (solution.completion_time, solution.total_time)
            )
            return Figures(
                solution.status, completion, total, self.original(solution.objective_value, objective), bound
            )
        fleet = zip(self.problem.vehicles, solution.routes, strict=True)
        days = [self._unrounded(van, route) for van, route in fleet if route]
        completion, total, value = (
            (max if row.largest else math.fsum)([0.0, *(day[row.total] for day in days)])
            for row in (MEASURES["completion"], MEASURES["driving"], MEASURES[objective])
        )
        is_proved = solution.status == "optimal" and math.isclose(value, bound, rel_tol=1e-14)
        return Figures("optimal" if is_proved else "feasible", completion, total, value, min(bound, value))

    def _unrounded(self, van: Vehicle, route: Sequence[int]) -> dict[str, float]:
        """A route's totals, by their names in a timetable."""
        places = np.r_[0, np.array(route) + 1]
        legs, stays = self.travel[places[:-1], places[1:]], self.service[list(route)]
        driving, home = math.fsum(legs), float(self.travel[places[-1], 0])
        end = driving + math.fsum(stays)
        cost = self.original(van.prices.fixed, "cost") + self.money.original(van.prices.per_distance) * (
            driving + home
        )
        return {
            **{
                "end": end,
                "longest_wait": end,
                "back": end + home,
                "driving": driving,
                "round_trip": driving + home,
            },
            "waiting": math.fsum((legs + stays).cumsum() - stays),
            "cost": cost if self.problem.priced else end + home,
        }


def read_vrplib(path: str | Path, vehicles: int | None = None) -> Problem:
    """The problem of `read_instance`. Times with decimals are multiplied by a power of ten."""
    return read_instance(path, vehicles).problem


def read_instance(path: str | Path, vehicles: int | None = None, *, rounded: bool = True) -> Instance:
    """Order i is customer i + 1. ValueError for a faulty file, or one with a rule that would be ignored.

    Without `vehicles`, their number comes from VEHICLES, or from the -kK in the name. Unless `rounded`,
    distances between coordinates keep their decimals, whatever EDGE_WEIGHT_TYPE says.
    """
    path = Path(path)
    try:
        fields = read_fields(path)
        size = fields.size
        if vehicles is not None and not fields.sections.keys().isdisjoint(BY_VEHICLE):
            raise ValueError("it lists its vehicles, so leave out --vehicles")
        count = _fleet_size(fields, path) if vehicles is None else vehicles
        if not 1 <= count <= MAX_VEHICLES:
            raise ValueError(f"the number of vehicles must be from 1 to {MAX_VEHICLES:,}, not {count}")
        warnings: list[str] = []
        demand, capacities = _loads(fields, size, count, warnings)
        travel, service = _travel(fields, size, warnings, rounded=rounded), _service(fields, size)
        legs, scale = _whole_legs(travel, service, warnings)
        prices, money = _prices(fields, count, scale)
        problem = Problem.single_depot(legs, count, demand, OPEN, scale.whole(service))
        fleet = [
            Vehicle(0, (capacity,), prices=each) for capacity, each in zip(capacities, prices, strict=True)
        ]
        problem = replace(
            problem, vehicles=fleet, distance=legs if any(p.per_distance for p in prices) else None
        )
    except OSError as error:
        raise ValueError(f"Cannot read {path}: {error.strerror}.") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}.") from None
    return Instance(
        problem, travel, service, scale, money, tuple(f"{path}: {warning}." for warning in warnings)
    )


def _fleet_size(fields: Fields, path: Path) -> int:
    if "VEHICLES" in fields.keys:
        return fields.whole("VEHICLES")
    for name in (fields.keys.get("NAME", ""), path.stem):
        if found := re.search(r"-k(\d+)", name, re.IGNORECASE):
            return int(found[1])
    raise ValueError(
        "neither VEHICLES nor a name ending in -kK gives the number of vehicles; pass --vehicles"
    )


def _loads(
    fields: Fields, size: int, count: int, warnings: list[str]
) -> tuple[NDArray[np.int64] | None, list[int]]:
    """Demands and each vehicle's capacity, scaled to whole numbers if they have decimals."""
    is_listed = "CAPACITY" in fields.sections
    if is_listed and "CAPACITY" in fields.keys:
        raise ValueError("CAPACITY_SECTION rules out a CAPACITY line")
    has_capacity = is_listed or "CAPACITY" in fields.keys
    if fields.word("CAPACITY") == "INF" or not (has_capacity or "DEMAND" in fields.sections):
        return None, [OPEN] * count
    if not has_capacity:
        raise ValueError("CAPACITY is missing; for no limit, write CAPACITY : inf")
    demands = not_negative(fields.by_node("DEMAND", size, 1)[:, 0], "DEMAND_SECTION")
    if demands[0]:
        raise ValueError(
            f"the depot has a demand of {demands[0]:g} in DEMAND_SECTION, which would be ignored"
        )
    capacities = fields.by_vehicle("CAPACITY", count) if is_listed else [fields.number("CAPACITY")] * count
    loads = _not_too_large(np.r_[demands[1:], capacities], "CAPACITY or DEMAND_SECTION")
    scale = Scale.fitting([loads], _LARGEST_SCALED_LOAD)
    if not scale.exact:
        warnings.append(
            f"demands are rounded down to {scale.decimals} decimals, "
            "so a route may exceed CAPACITY by what its customers lost"
        )
    whole = scale.whole(loads)
    return whole[:-count], whole[-count:].tolist()


def _prices(fields: Fields, count: int, scale: Scale) -> tuple[list[Prices], Scale]:
    """Where only fixed costs are given, a unit of distance costs 1."""
    fixed, per_distance = (fields.by_vehicle(name, count) for name in BY_VEHICLE[1:])
    if BY_VEHICLE[1] in fields.sections and BY_VEHICLE[2] not in fields.sections:
        per_distance += 1
    money = Scale.fitting([fixed, per_distance], _LARGEST_SCALED_LOAD)
    fixed = money.whole(fixed) * 10.0**scale.decimals * _unit(fields)
    if not money.exact or fixed.sum() > OPEN or money.whole(per_distance).max() > _DEAREST_DISTANCE:
        raise ValueError("the vehicles' costs have too many digits; round them")
    pairs = zip(fixed.tolist(), money.whole(per_distance).tolist(), strict=True)
    return [Prices(int(once), per_distance=rate) for once, rate in pairs], money


def _unit(fields: Fields) -> int:
    return 1000 if fields.word("EDGE_WEIGHT_TYPE") == "EXACT_2D" else 1


def _service(fields: Fields, size: int) -> Floats:
    if "SERVICE_TIME" in fields.sections:
        times = not_negative(fields.by_node("SERVICE_TIME", size, 1)[:, 0], "SERVICE_TIME_SECTION")
        if times[0] or "SERVICE_TIME" in fields.keys:
            raise ValueError("SERVICE_TIME_SECTION must give the depot 0, and rules out a SERVICE_TIME line")
    else:
        times = np.full(size, fields.number("SERVICE_TIME") if "SERVICE_TIME" in fields.keys else 0.0)
    return _not_too_large(times[1:] * _unit(fields), "SERVICE_TIME")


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


def _travel(fields: Fields, size: int, warnings: list[str], *, rounded: bool) -> NDArray[np.int32] | Floats:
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
    if not rounded:
        return np.hypot(x[:, None] - x, y[:, None] - y) * _unit(fields)
    if across < _COARSE_BELOW and (np.r_[x, y] % 1).any():
        warnings.append(
            f"{kind} rounds distances to whole numbers, here at most {across:g}. Pass --unrounded"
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
