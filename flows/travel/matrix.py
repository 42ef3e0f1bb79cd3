"""Travel times from the user's table of from_id, to_id, seconds, meters and profile."""

import io
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike, NDArray

from ...schemas.errors import InputError
from ...schemas.parquet import from_parquet
from ...schemas.settings.travel import TravelSettings
from ...solver.problem import NO_ROAD
from ..intake.findings import setting
from .base import Provider, as_places, stored_record, whole_seconds
from .estimate import estimated_seconds
from .matrix_checks import CHECK_THE_IDS, GivenLegs, doubts_about
from .places import Places

MATRIX_FILE = "matrix.parquet"
COLUMNS = {
    "from_id": pa.string(),
    "to_id": pa.string(),
    "seconds": pa.float64(),
    "meters": pa.float64(),
    "profile": pa.string(),  # only if the user's table has it
}


@dataclass(frozen=True, eq=False)
class MatrixTable:
    """The whole table is stored: a replan may add places and profiles that the day did not use."""

    rows: pd.DataFrame
    path: str

    @classmethod
    def stored(cls, content: bytes, path: str) -> "MatrixTable":
        return cls(from_parquet(content).to_pandas(), path)

    @cached_property
    def profiles(self) -> list[str]:
        """Rows without a profile are those of ""."""
        return sorted(self.rows["profile"].unique()) if "profile" in self.rows else [""]

    def of_profile(self, profile: str) -> pd.DataFrame:
        return self.rows.loc[self.rows["profile"] == profile] if "profile" in self.rows else self.rows

    def to_files(self) -> dict[str, bytes]:
        pq.write_table(self._arrow(), buffer := io.BytesIO(), compression="zstd")
        return {MATRIX_FILE: buffer.getvalue()}

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return MATRIX_FILE in stored and self.stored(stored[MATRIX_FILE], "")._arrow().equals(self._arrow())

    def _arrow(self) -> pa.Table:
        schema = pa.schema({name: kind for name, kind in COLUMNS.items() if name in self.rows})
        arrow = pa.Table.from_pandas(self.rows[schema.names], preserve_index=False)
        return arrow.cast(schema).replace_schema_metadata()


class MatrixTravel(Provider):
    """The rows of one profile. The table is stored once for all of them."""

    source = "matrix"

    def __init__(
        self,
        places: Places,
        table: MatrixTable,
        profile: str,
        settings: TravelSettings,
        has_max_km: bool,
    ) -> None:
        self._path, rows = table.path, table.of_profile(profile)
        name = f"{table.path} (profile {profile})" if profile else table.path
        ids = pd.Index(places.keys)
        here, there = _places_of(rows, "from_id", ids), _places_of(rows, "to_id", ids)
        used = (here >= 0) & (there >= 0) & (here != there)
        legs = here[used], there[used]
        given = rows["seconds"].to_numpy(dtype=np.float64)[used]
        super().__init__(np.full((len(ids), len(ids)), NO_ROAD, dtype=np.int32))
        self.seconds[legs] = whole_seconds(given, settings)
        np.fill_diagonal(self.seconds, 0)
        self._meters: NDArray[np.float64] | None = None
        meters = rows["meters"].to_numpy(dtype=np.float64)[used]
        if np.isfinite(meters).any():
            self._meters = np.full(self.seconds.shape, np.nan)
            self._meters[legs] = np.where(np.isfinite(meters), meters, np.nan)
        doubts = self._unlisted_depots(places, set(np.unique(here)) | set(np.unique(there)), name)
        self._check_ends(places, set(np.unique(there)), name)
        road = self.seconds[legs] != NO_ROAD
        if too_long := np.count_nonzero(np.isfinite(given) & ~road):
            self.warnings.append(
                f"{name}: {too_long} travel times are over {settings.max_leg_hours:g} hours and are taken "
                "as no road. If they are meant, raise travel.max_leg_hours."
            )
        if not settings.trust_matrix:
            here, there = legs[0][road], legs[1][road]
            times = self.seconds[here, there], self.seconds[there, here]
            day = GivenLegs(places, here, there, *times, meters[road], places.straight_m(here, there))
            self._judge(name, day, doubts, settings, has_max_km)

    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        here, there = as_places(from_places), as_places(to_places)
        return np.where(here == there, 0.0, np.nan if self._meters is None else self._meters[here, there])

    def to_files(self) -> dict[str, bytes]:
        return self._record(path=self._path)

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return stored_record(stored).get("source") == self.source

    def _judge(
        self, name: str, legs: GivenLegs, doubts: list[str], settings: TravelSettings, has_max_km: bool
    ) -> None:
        trust = f"If the matrix is right, {setting('travel', 'trust_matrix', True)}."
        doubts += (f"{name}: {doubt}" for doubt in doubts_about(legs))
        if (short := legs.too_short).any():
            (doubts if has_max_km else self.warnings).append(
                f"{name}: {legs.share(short)} distances are shorter than a straight line, such as "
                f"{legs.example(short, legs.meters, 'm')}. Check that they are metres, and {CHECK_THE_IDS}"
            )
        if doubts:
            raise InputError("\n".join(f"{doubt} {trust}" for doubt in doubts))
        if (fast := legs.too_fast).any():
            estimates = whole_seconds(estimated_seconds(legs.straight_m[fast], settings), settings)
            self.seconds[legs.here[fast], legs.there[fast]] = estimates
            self.warnings.append(
                f"{name}: {legs.share(fast)} travel times are impossibly short, such as "
                f"{legs.example(fast, legs.seconds, 's')}, and are estimated instead. {trust}"
            )

    def _unlisted_depots(self, places: Places, listed: set[int], name: str) -> list[str]:
        depots = set(places.of_vehicle.values())
        missing = sorted(depots - listed)
        if not missing or set(places.of_order.values()) <= depots:
            return []
        message = (
            f"{name} has no row from or to the depot {', '.join(repr(places.keys[p]) for p in missing)}. "
            "The fleet's depot_id (default 'depot') must be the depot's from_id in the matrix."
        )
        if len(missing) == len(depots):
            raise InputError(message)
        return [message]

    def _check_ends(self, places: Places, reached: set[int], name: str) -> None:
        for vehicle_id, end in places.end_of_vehicle.items():
            if end != places.of_vehicle[vehicle_id] and end not in reached:
                raise InputError(
                    f"{name} has no row to {places.keys[end]!r}, the end_id of vehicle {vehicle_id!r}. "
                    "Add the times to it, or leave end_id blank for the depot."
                )


def _places_of(table: pd.DataFrame, column: str, ids: pd.Index) -> NDArray[np.intp]:
    """Each row's place, or -1 for an id that the day does not use."""
    codes, names = pd.factorize(table[column])
    return ids.get_indexer(names)[codes]
