"""Travel times from the great-circle distance: on a curve, or with a detour factor at one speed."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....schemas.settings.sections import TravelSettings
from .base import Provider, row_blocks, stored_record, whole_seconds
from .places import Places

SPEED_KMH, DETOUR = 30.0, 1.3
ONE_KM_S = 312  # between roads with no traffic (about 230 s) and a dense city's real drives (370 s)
POWER = 0.7
_CURVE_ENDS_KM = 100  # where a further kilometre is driven at 85 km/h, on the road


def estimated_seconds(straight_m: NDArray[np.float64], settings: TravelSettings) -> NDArray[np.float64]:
    """The curve goes on as its tangent. It is concave, so no way round is quicker than the direct one."""
    if not settings.on_the_curve:
        return straight_m * (settings.detour or DETOUR) * (3.6 / (settings.speed_kmh or SPEED_KMH))
    km = straight_m / 1000
    beyond = np.maximum(km / _CURVE_ENDS_KM - 1, 0)
    return ONE_KM_S * np.minimum(km, _CURVE_ENDS_KM) ** POWER * (1 + POWER * beyond)


class EstimatedTravel(Provider):
    source = "estimated"

    def __init__(self, places: Places, settings: TravelSettings) -> None:
        self._places, self._settings = places, settings
        speed_kmh = None if settings.on_the_curve else settings.speed_kmh or SPEED_KMH
        self._assumptions = {"speed_kmh": speed_kmh, "detour": settings.detour or DETOUR}
        super().__init__(self._all_seconds(len(places.keys)))

    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        return self._places.straight_m(from_places, to_places) * (self._settings.detour or DETOUR)

    def to_files(self) -> dict[str, bytes]:
        return self._record(**self._assumptions)

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return self._assumptions.items() <= stored_record(stored).items()

    def _all_seconds(self, count: int) -> NDArray[np.int32]:
        """Work out the upper triangle, a few rows at a time, and mirror it."""
        seconds = np.empty((count, count), dtype=np.int32)
        places = np.arange(count)
        for rows in row_blocks(count):
            top = rows.start
            straight_m = self._places.straight_m(places[rows, None], places[top:])
            block = whole_seconds(estimated_seconds(straight_m, self._settings), self._settings)
            seconds[rows, top:] = block
            seconds[top:, rows] = block.T
        return seconds
