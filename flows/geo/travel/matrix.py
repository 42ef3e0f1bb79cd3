"""Travel times from the user's table of from_id, to_id, seconds, meters and profile, if it can be believed.

On a wrong one, a proof of optimality proves nothing.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike, NDArray

from ....schemas.errors import InputError
from ....schemas.parquet import from_parquet, to_parquet
from ....schemas.settings.sections import TravelSettings
from ....solver.problem import NO_ROAD
from ...intake.findings import setting
from .base import Provider, stored_record, whole_seconds
from .estimate import estimated_seconds
from .places import Places

MATRIX_FILE = "matrix.parquet"
COLUMNS = {
    "from_id": pa.string(),
    "to_id": pa.string(),
    "seconds": pa.float64(),
    "meters": pa.float64(),
    "profile": pa.string(),  # these two only if the user's table has them
    "toll": pa.float64(),
}

Mask = NDArray[np.bool_]

LOOSE_M = 300  # how far a point may lie from where the road server put it
FASTEST_KMH = 150  # as the crow flies
SLOWEST_KMH = 1
CHECK_THE_IDS = "that the ids are those of these coordinates."
_IF_MINUTES = "If they are minutes, give that column the header duration (min)."
_FEWEST_ONE_WAY = 3  # fewer may be one-way streets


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
        return {MATRIX_FILE: to_parquet(self._arrow(), "zstd")}

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return MATRIX_FILE in stored and self.stored(stored[MATRIX_FILE], "")._arrow().equals(self._arrow())

    def _arrow(self) -> pa.Table:
        schema = pa.schema({name: kind for name, kind in COLUMNS.items() if name in self.rows})
        arrow = pa.Table.from_pandas(self.rows[schema.names], preserve_index=False)
        return arrow.cast(schema).replace_schema_metadata()


@dataclass(frozen=True)
class _GivenLegs:
    """All that have a road."""

    places: Places
    here: NDArray[np.intp]
    there: NDArray[np.intp]
    seconds: NDArray[np.int32]
    seconds_back: NDArray[np.int32]
    meters: NDArray[np.float64]
    straight_m: NDArray[np.float64]

    def ends(self, leg: np.intp) -> tuple[str, str]:
        return repr(self.places.keys[self.here[leg]]), repr(self.places.keys[self.there[leg]])

    def example(self, among: Mask, values: NDArray[np.number] | None = None, unit: str = "") -> str:
        """The longest of these legs."""
        leg = np.where(among, self.straight_m, -1).argmax()
        value = "" if values is None else f"{values[leg]:,.0f} {unit} "
        start, end = self.ends(leg)
        return f"{value}from {start} to {end}, which are {self.straight_m[leg] / 1000:,.1f} km apart"

    def share(self, among: Mask) -> str:
        return f"{np.count_nonzero(among):,} of the day's {len(among):,}"

    @cached_property
    def too_fast(self) -> Mask:
        return self.straight_m - LOOSE_M > self.seconds * (FASTEST_KMH / 3.6)

    @cached_property
    def too_short(self) -> Mask:
        return self.meters < 0.9 * (self.straight_m - LOOSE_M)


class MatrixTravel(Provider):
    """The rows of one profile. The table is stored once for all of them."""

    source = "matrix"

    def __init__(
        self,
        places: Places,
        table: MatrixTable,
        profile: str,
        settings: TravelSettings,
        needs_meters: bool,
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
        if "toll" in rows and (tolls := rows["toll"].to_numpy(dtype=np.float64)[used]).any():
            self.toll = np.zeros_like(self.seconds)
            self.toll[legs] = np.round(100 * tolls)
        faults = self._unlisted_depots(places, set(np.unique(here)) | set(np.unique(there)), name)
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
            day = _GivenLegs(places, here, there, *times, meters[road], places.straight_m(here, there))
            self._judge(name, day, faults, settings, needs_meters)

    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        here, there = np.asarray(from_places, np.intp), np.asarray(to_places, np.intp)
        return np.where(here == there, 0.0, np.nan if self._meters is None else self._meters[here, there])

    def to_files(self) -> dict[str, bytes]:
        return self._record(path=self._path)

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return stored_record(stored).get("source") == self.source

    def _judge(
        self, name: str, legs: _GivenLegs, faults: list[str], settings: TravelSettings, needs_meters: bool
    ) -> None:
        trust = f"If the matrix is right, {setting('travel', 'trust_matrix', True)}."
        faults += (f"{name}: {fault}" for fault in _faults_of(legs))
        if (short := legs.too_short).any():
            (faults if needs_meters else self.warnings).append(
                f"{name}: {legs.share(short)} distances are shorter than a straight line, such as "
                f"{legs.example(short, legs.meters, 'm')}. Check that they are metres, and {CHECK_THE_IDS}"
            )
        if faults:
            raise InputError("\n".join(f"{fault} {trust}" for fault in faults))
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


def _faults_of(legs: _GivenLegs) -> Iterator[str]:
    """What is wrong with the times as a whole."""
    moving, apart = legs.seconds > 0, legs.straight_m > LOOSE_M
    if _most(~moving & ~(legs.straight_m <= LOOSE_M), np.ones_like(moving)):
        even = f", even {legs.example(~moving & apart)}" if (~moving & apart).any() else ""
        which = f"{legs.share(~moving)} travel times are" if moving.any() else "every travel time is"
        yield f"{which} 0{even}. A road server gives zeros for points outside its map. Make the matrix again."
    elif (one_way := _one_way(legs)) is not None:
        start, end = legs.ends(leg := one_way.argmax())
        yield (
            f"{legs.share(one_way)} travel times are given one way only. There is one from {start} to {end}, "
            f"but the way back is taken as {'no road' if legs.seconds_back[leg] else '0 seconds'}. "
            "Each direction needs its own row."
        )
    elif _most(legs.too_fast, apart):
        yield (
            f"{legs.share(legs.too_fast)} travel times are impossibly short, such as "
            f"{legs.example(legs.too_fast, legs.seconds, 's')}. {_IF_MINUTES} Otherwise check {CHECK_THE_IDS}"
        )
    elif _most(fast := legs.meters > legs.seconds * (1.5 * FASTEST_KMH / 3.6), legs.meters > LOOSE_M):
        yield f"{legs.share(fast)} travel times are impossibly short for their meters. {_IF_MINUTES}"
    elif _most(too_slow := apart & (legs.straight_m < legs.seconds * (SLOWEST_KMH / 3.6)), apart):
        yield (
            f"{legs.share(too_slow)} travel times are far slower than walking, such as "
            f"{legs.example(too_slow, legs.seconds, 's')}. Check that they are seconds, and {CHECK_THE_IDS}"
        )


def _most(some: Mask, among: Mask) -> bool:
    return bool((some & among).sum() > among.sum() / 2)


def _one_way(legs: _GivenLegs) -> Mask | None:
    """Half of a square table arrives with the other half missing, blank or 0."""
    moving = legs.seconds > 0
    # The way back to a depot may be left out, since a day can end at its last stop.
    bases = [*legs.places.of_vehicle.values(), *legs.places.end_of_vehicle.values()]
    judged = moving & ~np.isin(legs.here, bases) & ~np.isin(legs.there, bases)
    if not judged.any() and len(set(legs.places.of_order.values()).difference(bases)) > 1:
        judged = moving
    one_way = judged & np.isin(legs.seconds_back, (0, NO_ROAD))
    return one_way if one_way.sum() >= max(_FEWEST_ONE_WAY, 0.9 * judged.sum()) else None
