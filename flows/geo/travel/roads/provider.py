"""Travel times, distances and route lines from an OSRM server."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from itertools import groupby

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .....schemas.errors import InputError
from .....schemas.settings.sections import TravelSettings
from .....solver.problem import NO_ROAD
from ..base import Provider, stored_record
from ..places import Places
from .cache import TableCache
from .client import OsrmClient, OsrmError, Points, TooBigError
from .table import UNKNOWN_METERS, RoadTable, fetch_table, is_current

TABLE_FILE = "osrm.npz"

log = logging.getLogger("vrpmd")


class OsrmTravel(Provider):
    """`stored` has the files of the version being replanned. Its times are kept as they were."""

    source = "osrm"

    def __init__(
        self, places: Places, url: str, settings: TravelSettings, date: dt.date, stored: Mapping[str, bytes]
    ) -> None:
        self._client = OsrmClient(url, settings)
        self._avoid = list(settings.avoid)
        self._lines: dict[tuple[int, ...], list[tuple[float, float]]] = {}
        self._draws = True
        with closing(self._client):
            if self.agrees_with(stored):
                self._table, self._packed = self._extended(stored[TABLE_FILE], places.lat_lon, settings)
            else:
                key = f"{self._client.name} {self._avoid} {places.keys[0]} {date}"
                self._table, self._packed = self._fetched(TableCache(key, settings), places.lat_lon, settings)
        super().__init__(self._table.seconds)
        self._close_far_places(settings.max_snap_m)
        self._refuse_far_vehicles(places)

    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        meters = self._table.meters[np.asarray(from_places, np.intp), np.asarray(to_places, np.intp)]
        return np.where(meters == UNKNOWN_METERS, np.nan, meters)

    def geometry(self, places: Sequence[int]) -> list[tuple[float, float]] | None:
        """A plan is worth more than its map, so a server that fails now costs only a warning."""
        stops = tuple(place for place, _ in groupby(places))
        if len(stops) > 1 and stops not in self._lines and self._draws:
            try:
                with closing(self._client):
                    self._lines[stops] = self._line(self._table.points[list(stops)])
            except OsrmError as error:
                log.warning(f"{error} The maps show straight lines; the times are not affected.")
                self._draws = False
        return self._lines.get(stops)

    def to_files(self) -> dict[str, bytes]:
        record = self._record(url=self._client.name, avoid=self._avoid, map_version=self._table.map_version)
        return record | {TABLE_FILE: self._packed}

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return TABLE_FILE in stored and stored_record(stored).get("avoid", []) == self._avoid

    def _extended(self, packed: bytes, points: Points, settings: TravelSettings) -> tuple[RoadTable, bytes]:
        known = RoadTable.from_bytes(packed)
        if np.array_equal(known.points, points):
            return known, packed
        table = fetch_table(self._client, points, known, settings)
        return table, table.to_bytes()

    def _fetched(
        self, cache: TableCache, points: Points, settings: TravelSettings
    ) -> tuple[RoadTable, bytes]:
        known = cache.load()
        if known and not is_current(known, self._client, settings):
            known = None
        table = fetch_table(self._client, points, known, settings)
        packed = table.to_bytes()
        if not known or not np.array_equal(known.points, points):
            cache.save(packed)
        return table, packed

    def _line(self, points: Points) -> list[tuple[float, float]]:
        line: list[tuple[float, float]] = []
        while len(points) > 1:
            try:
                line += self._client.route(points[: self._client.size])[bool(line) :]
                points = points[self._client.size - 1 :]
            except TooBigError as refusal:
                self._client.shrink(refusal)
        return line

    def _close_far_places(self, limit: float) -> None:
        """OSRM's times for such a place are those of the nearest road, which is somewhere else."""
        far = np.flatnonzero(self._table.snap_m > limit)
        self.seconds[far, :] = self.seconds[:, far] = NO_ROAD
        self.seconds[far, far] = 0
        for place in far.tolist():
            lat, lon = self._table.points[place]
            self.off_road[place] = (
                f"at {lat:.5f}, {lon:.5f} is {self._table.snap_m[place]:,.0f} m from the road network; "
                f"the limit is {limit:,.0f} m."
            )

    def _refuse_far_vehicles(self, places: Places) -> None:
        for what, column, of_vehicle in (
            ("depot", "depot", places.of_vehicle),
            ("end place", "end", places.end_of_vehicle),
        ):
            for vehicle_id, place in of_vehicle.items():
                if place in self.off_road:
                    raise InputError(
                        f"The {what} of vehicle {vehicle_id!r} {self.off_road[place]} "
                        f"Correct {column}_lat and {column}_lon, or give OSRM a map that covers it."
                    )
