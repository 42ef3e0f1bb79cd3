"""A day's distinct places, which number the rows of its matrices. Points close together are one door."""

import io
import math
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy.spatial import KDTree

from ....schemas.errors import InputError
from ...intake.day import Day

DOORS_FILE = "doors.npy"

Point = tuple[float, float]
"""(lat, lon)"""

EARTH_RADIUS_M = 6_371_008.8


@dataclass(frozen=True)
class Places:
    """`keys[i]` is what place i is known by: a matrix id, or (lat, lon). Depots come first."""

    keys: list[Any]
    of_order: dict[str, int]
    of_vehicle: dict[str, int]
    end_of_vehicle: dict[str, int] = field(default_factory=dict)
    of_collection: dict[str, int] = field(default_factory=dict)  # by shipment
    points: list[Point] | None = None  # beside matrix ids; NaN where the tables give none
    doors: dict[Point, Point] | None = None  # of each order's point

    @cached_property
    def lat_lon(self) -> NDArray[np.float64]:
        return np.array(self.points or self.keys, dtype=np.float64).reshape(-1, 2)

    def straight_m(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        """Great-circle distances, NaN for a place without coordinates."""
        here, there = np.asarray(from_places, np.intp), np.asarray(to_places, np.intp)
        chord = np.sqrt(sum((axis[here] - axis[there]) ** 2 for axis in self._axes))
        return np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_M), 1)) * (2 * EARTH_RADIUS_M)

    def for_vehicles(self, vehicle_ids: Collection[str]) -> "Places":
        """The same places and numbers, without the other vehicles."""
        return replace(
            self,
            of_vehicle={name: self.of_vehicle[name] for name in vehicle_ids},
            end_of_vehicle={name: self.end_of_vehicle[name] for name in vehicle_ids},
        )

    def to_files(self) -> dict[str, bytes]:
        return {} if self.doors is None else {DOORS_FILE: _doors_to_bytes(self.doors)}

    @cached_property
    def _axes(self) -> NDArray[np.float64]:
        return np.ascontiguousarray(on_the_globe(self.lat_lon).T)


def places_by_id(day: Day) -> Places:
    groups = _depots_ends_stops_senders(day)
    ids = [list(group["id"]) for group in groups]
    if any(group.loc[:, "id"].hasnans for group in groups):
        raise InputError("A matrix knows places by their ids. Give each end_id and from_id beside its point.")
    placed = pd.concat(groups).dropna().drop_duplicates("id")
    points, places = dict(zip(placed["id"], _points(placed), strict=True)), _number(day, *ids)
    return replace(places, points=[points.get(key, (math.nan, math.nan)) for key in places.keys])


def places_by_coordinates(day: Day, same_door_m: float, stored: Mapping[str, bytes]) -> Places:
    """`stored` is the inputs/ of the version being replanned, whose orders keep their doors."""
    depots, ends, stops, senders = map(_points, _depots_ends_stops_senders(day))
    if np.isnan(depots + ends + stops + senders).any():  # a day that was planned on a matrix may have none
        raise InputError("Some orders or depots have no coordinates, so their travel times need --matrix.")
    known = _doors_from_bytes(stored[DOORS_FILE]) if DOORS_FILE in stored else {}
    each_its_own = bool(stored) and DOORS_FILE not in stored
    doors = doors_of(stops + senders, 0 if each_its_own else same_door_m, depots, known)
    stops, senders = ([doors[point] for point in points] for points in (stops, senders))
    return replace(_number(day, depots, ends, stops, senders), doors=doors)


def _depots_ends_stops_senders(day: Day) -> list[pd.DataFrame]:
    """Each one's id, lat and lon. A vehicle with no end place ends at its depot."""

    def of(table: pd.DataFrame, name: str, prefix: str) -> pd.DataFrame:
        return pd.DataFrame({"id": table[name], "lat": table[f"{prefix}lat"], "lon": table[f"{prefix}lon"]})

    depots, ends = (of(day.fleet, f"{prefix}id", prefix) for prefix in ("depot_", "end_"))
    ends = ends.where(ends.notna().any(axis=1), depots, axis=0)
    return [depots, ends, of(day.orders, "location_id", ""), of(_shipments(day), "from_id", "from_")]


def _shipments(day: Day) -> pd.DataFrame:
    return day.orders.dropna(subset=["from_id", "from_lat"], how="all")


def _points(places: pd.DataFrame) -> list[Point]:
    return list(zip(places["lat"].tolist(), places["lon"].tolist(), strict=True))


def _number(
    day: Day,
    depots: Sequence[Hashable],
    ends: Sequence[Hashable],
    stops: Sequence[Hashable],
    senders: Sequence[Hashable],
) -> Places:
    number = {key: place for place, key in enumerate(dict.fromkeys([*depots, *ends, *stops, *senders]))}

    def numbered(names: Any, keys: Sequence[Hashable]) -> dict[str, int]:
        return {name: number[key] for name, key in zip(names, keys, strict=True)}

    return Places(
        keys=list(number),
        of_order=numbered(day.orders["order_id"], stops),
        of_vehicle=numbered(day.fleet["vehicle_id"], depots),
        end_of_vehicle=numbered(day.fleet["vehicle_id"], ends),
        of_collection=numbered(_shipments(day)["order_id"], senders),
    )


def doors_of(
    points: Iterable[Point], within_m: float, depots: Sequence[Point], known: Mapping[Point, Point]
) -> dict[Point, Point]:
    """Each point's door, which is a depot or one of the points, at most `within_m` from it.

    The `known` points keep their doors. Depots and known doors take their neighbours first, then the points
    with most neighbours. A point that has joined a door draws no others to it, so a row of houses does not
    become one door. The order of `points` plays no part.
    """
    door = dict(known)
    new = sorted(set(points).difference(known))
    if new and within_m > 0:
        centres = [*depots, *sorted(set(known.values())), *new]
        neighbours = KDTree(on_the_globe(new)).query_ball_point(on_the_globe(centres), within_m)
        fixed = len(centres) - len(new)
        crowded_first = sorted(range(fixed, len(centres)), key=lambda index: -len(neighbours[index]))
        for index in (*range(fixed), *crowded_first):
            if index < fixed or centres[index] not in door:
                for near in neighbours[index]:
                    door.setdefault(new[near], centres[index])
    return {point: point for point in new} | door


def on_the_globe(lat_lon: ArrayLike) -> NDArray[np.float64]:
    """Rows of x, y and z in metres, in which neither the poles nor the date line are special."""
    lat, lon = np.radians(lat_lon).T
    return EARTH_RADIUS_M * np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], 1)


def _doors_to_bytes(doors: Mapping[Point, Point]) -> bytes:
    """A NumPy file whose rows are a point's lat and lon, then its door's."""
    np.save(buffer := io.BytesIO(), np.array(sorted(doors.items()), dtype=np.float64).reshape(-1, 4))
    return buffer.getvalue()


def _doors_from_bytes(content: bytes) -> dict[Point, Point]:
    rows = np.load(io.BytesIO(content), allow_pickle=False).tolist()
    return {(lat, lon): (door_lat, door_lon) for lat, lon, door_lat, door_lon in rows}
