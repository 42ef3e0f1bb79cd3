"""Travel times, distances and route lines from an OSRM server."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import closing
from functools import cached_property
from itertools import groupby

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...schemas.errors import InputError
from ...schemas.settings.travel import TravelSettings
from ..intake.day import Day
from .base import Travel, as_places
from .cache import TableCache
from .osrm_client import OsrmClient, OsrmError, Points, TooBigError
from .places import places_by_coordinates
from .road_table import UNKNOWN_METERS, RoadTable, fetch_table, is_current

TABLE_FILE = "osrm.npz"

log = logging.getLogger("vrpmd")


class OsrmTravel(Travel):
    """`stored` is the table of the version being replanned. Its times are kept as they were."""

    source = "osrm"

    def __init__(self, day: Day, url: str, settings: TravelSettings, stored: bytes | None = None) -> None:
        places = places_by_coordinates(day)
        self._client = OsrmClient(url, settings)
        self._lines: dict[tuple[int, ...], list[tuple[float, float]]] = {}
        self._draws = True
        with closing(self._client):
            if stored:
                self._table = fetch_table(
                    self._client, places.lat_lon, RoadTable.from_bytes(stored), settings
                )
            else:
                cache = TableCache(f"{self._client.name} {places.keys[0]} {day.date}", settings)
                known = cache.load()
                if known and not is_current(known, self._client, settings):
                    known = None
                self._table = fetch_table(self._client, places.lat_lon, known, settings)
                if not known or not np.array_equal(known.points, self._table.points):
                    cache.save(self._packed)
        super().__init__(places, self._table.seconds)
        self._refuse_far_depots(settings.max_snap_m)
        self.rejected = self._far_orders(day.orders, settings.max_snap_m)

    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        meters = self._table.meters[as_places(from_places), as_places(to_places)]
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
        record = self._record(url=self._client.name, map_version=self._table.map_version)
        return record | {TABLE_FILE: self._packed}

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return TABLE_FILE in stored

    @cached_property
    def _packed(self) -> bytes:
        return self._table.to_bytes()

    def _line(self, points: Points) -> list[tuple[float, float]]:
        line: list[tuple[float, float]] = []
        while len(points) > 1:
            try:
                line += self._client.route(points[: self._client.size])[bool(line) :]
                points = points[self._client.size - 1 :]
            except TooBigError as refusal:
                self._client.shrink(refusal)
        return line

    def _refuse_far_depots(self, limit: float) -> None:
        for vehicle_id, place in self.vehicle_place.items():
            if self._table.snap_m[place] > limit:
                raise InputError(
                    f"The depot of vehicle {vehicle_id} {self._too_far(place, limit)} "
                    "Correct depot_lat and depot_lon, or give OSRM a map that covers it."
                )

    def _far_orders(self, orders: pd.DataFrame, limit: float) -> pd.DataFrame:
        remedy = "Correct lat and lon, use a map that covers it, or raise travel.max_snap_m."
        rows = [
            (order_id, row, "bad_location", f"The point {self._too_far(place, limit)} {remedy}")
            for order_id, row in zip(orders["order_id"], orders["row"], strict=True)
            if self._table.snap_m[place := self.order_place[order_id]] > limit
        ]
        return pd.DataFrame(rows, columns=self.rejected.columns).astype(self.rejected.dtypes)

    def _too_far(self, place: int, limit: float) -> str:
        lat, lon = self._table.points[place]
        return (
            f"at {lat:.5f}, {lon:.5f} is {self._table.snap_m[place]:,.0f} m from the road network; "
            f"the limit is {limit:,.0f} m."
        )
