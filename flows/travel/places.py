"""The distinct places of a day, which number the rows of its travel matrix."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..intake.day import Day


@dataclass(frozen=True)
class Places:
    """`keys[i]` is what place i is known by: a matrix id, or (lat, lon). Depots come first."""

    keys: list[Any]
    of_order: dict[str, int]
    of_vehicle: dict[str, int]

    @property
    def lat_lon(self) -> NDArray[np.float64]:
        return np.array(self.keys, dtype=np.float64).reshape(-1, 2)


def places_by_id(day: Day) -> Places:
    return _number(day, list(day.fleet["depot_id"]), list(day.orders["location_id"]))


def places_by_coordinates(day: Day) -> Places:
    depots = zip(day.fleet["depot_lat"], day.fleet["depot_lon"], strict=True)
    doors = zip(day.orders["lat"], day.orders["lon"], strict=True)
    return _number(day, list(depots), list(doors))


def _number(day: Day, depots: list[Hashable], doors: list[Hashable]) -> Places:
    number = {key: place for place, key in enumerate(dict.fromkeys(depots + doors))}
    return Places(
        keys=list(number),
        of_order={name: number[key] for name, key in zip(day.orders["order_id"], doors, strict=True)},
        of_vehicle={name: number[key] for name, key in zip(day.fleet["vehicle_id"], depots, strict=True)},
    )
