"""The one interface behind which every provider of travel times stands."""

import json
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ...schemas.settings.travel import TravelSettings
from ...solver.problem import NO_ROAD
from .places import Places

RECORD_FILE = "travel.json"


class Travel(ABC):
    """`seconds[a, b]` is the drive from place a to place b, or NO_ROAD.

    `rejected` lists the orders that the provider cannot place, and `fallback` says why the provider
    that was asked for was not used.
    """

    source: ClassVar[Literal["estimated", "matrix", "osrm"]]

    def __init__(self, places: Places, seconds: NDArray[np.int32]) -> None:
        self.seconds = seconds
        self.order_place = places.of_order
        self.vehicle_place = places.of_vehicle
        self.rejected = pd.DataFrame(columns=["order_id", "row", "reason", "detail"]).astype(
            {"order_id": "str", "row": "int64", "reason": "str", "detail": "str"}
        )
        self.fallback: str | None = None

    @abstractmethod
    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        """The length of each leg, NaN where it is not known."""

    def geometry(self, places: Sequence[int]) -> list[tuple[float, float]] | None:
        """The road through these places as (lon, lat), if the provider knows the roads."""
        return None

    @abstractmethod
    def to_files(self) -> dict[str, bytes]:
        """What a replan or an audit needs to get the same times again."""

    @abstractmethod
    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        """Whether the version whose inputs/ these are had the same times between the same places."""

    def _record(self, **facts: object) -> dict[str, bytes]:
        record = {"source": self.source, "fallback": self.fallback, **facts}
        return {RECORD_FILE: json.dumps(record, indent=2).encode() + b"\n"}


def stored_record(stored: Mapping[str, bytes]) -> dict[str, Any]:
    """What the provider of a published version wrote about itself."""
    return json.loads(stored.get(RECORD_FILE, b"{}"))


def whole_seconds(seconds: NDArray[np.float64], settings: TravelSettings) -> NDArray[np.int32]:
    """Round to the nearest second. What is NaN, infinite or too long to be meant becomes NO_ROAD."""
    road = seconds <= settings.max_leg_hours * 3600
    return np.where(road, np.floor(seconds + 0.5), NO_ROAD).astype(np.int32)


def as_places(places: ArrayLike) -> NDArray[np.intp]:
    return np.asarray(places, dtype=np.intp)
