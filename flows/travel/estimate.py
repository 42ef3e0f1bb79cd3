"""Travel times from the great-circle distance, a detour factor and a speed."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...schemas.settings.travel import TravelSettings
from .base import Travel, as_places, stored_record, whole_seconds
from .places import Places

EARTH_RADIUS_M = 6_371_008.8
BLOCK_CELLS = 2**17  # small enough for the float temporaries to stay in the processor's cache


class EstimatedTravel(Travel):
    source = "estimated"

    def __init__(self, places: Places, settings: TravelSettings) -> None:
        lat, lon = np.radians(places.lat_lon).T
        self._axes = (np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat))
        self._settings = settings
        self._assumptions = {"speed_kmh": settings.speed_kmh, "detour": settings.detour}
        super().__init__(places, self._all_seconds(len(places.keys)))

    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        here, there = as_places(from_places), as_places(to_places)
        chord = np.sqrt(sum((axis[here] - axis[there]) ** 2 for axis in self._axes))
        return np.arcsin(np.minimum(chord / 2, 1)) * (2 * EARTH_RADIUS_M * self._settings.detour)

    def to_files(self) -> dict[str, bytes]:
        return self._record(**self._assumptions)

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return self._assumptions.items() <= stored_record(stored).items()

    def _all_seconds(self, count: int) -> NDArray[np.int32]:
        """Work out the upper triangle, a few rows at a time, and mirror it."""
        seconds = np.empty((count, count), dtype=np.int32)
        places = np.arange(count)
        height = max(16, BLOCK_CELLS // max(count, 1))
        for top in range(0, count, height):
            rows = slice(top, top + height)
            meters = self.meters(places[rows, None], places[top:])
            block = whole_seconds(meters * (3.6 / self._settings.speed_kmh), self._settings)
            seconds[rows, top:] = block
            seconds[top:, rows] = block.T
        return seconds
