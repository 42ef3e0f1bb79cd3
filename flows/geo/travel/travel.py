"""A day's travel as the planner sees it: the places, and each vehicle's times between them."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ....schemas.errors import InputError
from ....solver.problem import NO_ROAD
from .base import Provider, Source, record_file, row_blocks, stored_record
from .matrix import MatrixTable
from .places import Places

SITE = ""
"""The profile of the vehicles that drive on the site's own times."""


@dataclass(frozen=True)
class Origins:
    """Where a day's times came from, and how a version keeps them for replans and audits.

    The site's provider writes `travel.json` and its own files. Each profile's provider writes the same files
    under a prefix. The matrix table and the doors serve all profiles, and are kept once.
    """

    places: Places
    providers: Mapping[str, Provider]  # by profile
    matrix: MatrixTable | None
    osrm: str | None  # the site's server, without secrets

    def to_files(self) -> dict[str, bytes]:
        files = self.places.to_files() | (self.matrix.to_files() if self.matrix else {})
        for profile, provider in self.providers.items():
            files |= {_prefix(profile) + name: content for name, content in provider.to_files().items()}
        # If each vehicle has a profile, a replan must still find the site's matrix or server.
        record = stored_record(files) or {"path": self.matrix and self.matrix.path, "url": self.osrm}
        profiles = {profile: _prefix(profile) for profile in self.providers if profile != SITE}
        return files | record_file(record | ({"profiles": profiles} if profiles else {}))

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return (not self.matrix or self.matrix.agrees_with(stored)) and all(
            provider.agrees_with(files_of(profile, stored)) for profile, provider in self.providers.items()
        )


def files_of(profile: str, stored: Mapping[str, bytes]) -> dict[str, bytes]:
    """What this profile's provider stored, under the names that it gave."""
    prefix = _prefix(profile)
    return {name.removeprefix(prefix): stored[name] for name in stored if name.startswith(prefix)}


def _prefix(profile: str) -> str:
    """A profile's name is the user's text, and may not be fit for a file's name."""
    return "" if profile == SITE else f"profile-{hashlib.sha256(profile.encode()).hexdigest()[:12]}-"


@dataclass(frozen=True)
class Legs:
    """Some drives of one profile ("" for the site's own), in arrays of one shape."""

    profile: str
    source: Source
    seconds: NDArray[np.float64]  # as the source gives them
    straight_m: NDArray[np.float64]  # NaN for a place of a matrix that has no coordinates


Retiming = Callable[[Legs], NDArray[np.float64]]
"""Better seconds for these legs, such as a fit to past days. NaN keeps the source's time."""


class Travel:
    """`seconds[a, b]` is the drive from place a to place b, or NO_ROAD.

    These are the times of the vehicles whose `vehicle_profile` is None. The others' are in `profiles`, with
    the same numbers for the places. `distance` has whole metres, if a vehicle on these times needs them.
    `rejected` lists the orders that no vehicle's roads come near, and `fallback` says why an estimate
    stands in for OSRM.
    """

    def __init__(self, places: Places, provider: Provider, origins: Origins) -> None:
        self._places, self._provider, self._origins = places, provider, origins
        self.source: Source = provider.source
        self.seconds = provider.seconds
        self.distance: NDArray[np.int32] | None = None
        self.toll = provider.toll
        self.order_place = places.of_order
        self.from_place = places.of_collection
        self.vehicle_place = places.of_vehicle
        self.vehicle_end = places.end_of_vehicle
        self.vehicle_profile: dict[str, str | None] = dict.fromkeys(places.of_vehicle)
        self.profiles: dict[str, Travel] = {}
        self.rejected = pd.DataFrame()
        self.fallback = provider.fallback
        self.warnings: list[str] = []

    def of(self, vehicle_id: str) -> "Travel":
        """The times, lengths and roads of this vehicle."""
        profile = self.vehicle_profile[vehicle_id]
        return self if profile is None else self.profiles[profile]

    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        """The length of each leg, NaN where it is not known."""
        return self._provider.meters(from_places, to_places)

    def geometry(self, places: Sequence[int]) -> list[tuple[float, float]] | None:
        """The road through these places as (lon, lat), if the roads are known."""
        return self._provider.geometry(places)

    def to_files(self) -> dict[str, bytes]:
        """What a replan or an audit needs to get every profile's times again, before any retiming."""
        return self._origins.to_files()

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        """Whether the version whose inputs/ these are had the same times between the same places."""
        return self._origins.agrees_with(stored)

    def measure(self, for_vehicle: str) -> None:
        """Fill `distance`, which is as large as `seconds` and so is made only on demand."""
        places = np.arange(len(self.seconds))
        self.distance = np.empty_like(self.seconds)
        for rows in row_blocks(len(places)):
            meters, road = self.meters(places[rows, None], places), self.seconds[rows] != NO_ROAD
            for row, there in np.argwhere(road & np.isnan(meters))[:1]:
                giver = "the matrix has no meters" if self.source == "matrix" else "OSRM gives no distance"
                raise InputError(
                    f"Vehicle {for_vehicle!r} has a max_km or a cost_per_km, but {giver} from "
                    f"{self._places.keys[rows.start + row]!r} to {self._places.keys[there]!r}. "
                    "Give meters for every pair that has seconds, or leave those blank."
                )
            self.distance[rows] = np.where(road, np.minimum(np.floor(meters + 0.5), NO_ROAD - 1), NO_ROAD)

    def retime(self, profile: str, retiming: Retiming) -> None:
        """Replace `seconds` in place. No road stays no road, and a place stays 0 from itself."""
        places = np.arange(len(self.seconds))
        for rows in row_blocks(len(places)):
            given = self.seconds[rows]
            driven = (given != NO_ROAD) & (places[rows, None] != places)
            straight_m = self._places.straight_m(places[rows, None], places)[driven]
            better = retiming(Legs(profile, self.source, given[driven].astype(np.float64), straight_m))
            whole = np.clip(np.floor(better + 0.5), 0, NO_ROAD - 1)
            given[driven] = np.where(np.isnan(better), given[driven], whole)
