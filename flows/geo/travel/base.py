"""The one interface behind which every provider of travel times stands."""

import json
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar, Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ....schemas.settings.sections import TravelSettings
from ....solver.problem import NO_ROAD

Source = Literal["estimated", "matrix", "osrm"]

RECORD_FILE = "travel.json"
BLOCK_CELLS = 2**17  # small enough for the float temporaries to stay in the processor's cache


class Provider(ABC):
    """`seconds[a, b]` is the drive from place a to place b, or NO_ROAD. What is stored does not depend on it.

    `off_road` says of each place that the provider cannot reach where it lies, and `fallback` says why
    the provider that was asked for was not used.
    """

    source: ClassVar[Source]

    def __init__(self, seconds: NDArray[np.int32]) -> None:
        self.seconds = seconds
        self.toll: NDArray[np.int32] | None = None  # in hundredths
        self.off_road: dict[int, str] = {}
        self.fallback: str | None = None
        self.warnings: list[str] = []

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
        return record_file({"source": self.source, "fallback": self.fallback, **facts})


def record_file(record: Mapping[str, object]) -> dict[str, bytes]:
    return {RECORD_FILE: json.dumps(record, indent=2).encode() + b"\n"}


def stored_record(stored: Mapping[str, bytes]) -> dict[str, Any]:
    """What the provider of a published version wrote about itself."""
    return json.loads(stored.get(RECORD_FILE, b"{}"))


def whole_seconds(seconds: NDArray[np.float64], settings: TravelSettings) -> NDArray[np.int32]:
    """Round to the nearest second. What is NaN, infinite or too long to be meant becomes NO_ROAD."""
    road = seconds <= settings.max_leg_hours * 3600
    return np.where(road, np.floor(seconds + 0.5), NO_ROAD).astype(np.int32)


def row_blocks(count: int) -> Iterator[slice]:
    """The rows of a square matrix, a few at a time, so that no temporary is as large as the matrix."""
    height = max(16, BLOCK_CELLS // max(count, 1))
    return (slice(top, top + height) for top in range(0, count, height))
