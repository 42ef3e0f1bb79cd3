"""Travel times from the user's table of from_id, to_id, seconds and meters."""

import io
import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import ArrayLike, NDArray

from ...schemas.errors import InputError
from ...schemas.settings.travel import TravelSettings
from ...solver.problem import NO_ROAD
from .base import Travel, as_places, whole_seconds
from .places import Places

MATRIX_FILE = "matrix.parquet"
SCHEMA = pa.schema(
    [("from_id", pa.string()), ("to_id", pa.string()), ("seconds", pa.float64()), ("meters", pa.float64())]
)

log = logging.getLogger("vrpmd")


class MatrixTravel(Travel):
    source = "matrix"

    def __init__(self, places: Places, table: pd.DataFrame, path: str, settings: TravelSettings) -> None:
        self._table, self._path = table, path
        ids = pd.Index(places.keys)
        here, there = _places_of(table, "from_id", ids), _places_of(table, "to_id", ids)
        _check_depots(places, set(np.unique(here)) | set(np.unique(there)), path)
        used = (here >= 0) & (there >= 0) & (here != there)
        legs = here[used], there[used]
        given = table["seconds"].to_numpy(dtype=np.float64)[used]
        seconds = np.full((len(ids), len(ids)), NO_ROAD, dtype=np.int32)
        seconds[legs] = whole_seconds(given, settings)
        np.fill_diagonal(seconds, 0)
        if too_long := np.count_nonzero(np.isfinite(given) & (seconds[legs] == NO_ROAD)):
            log.warning(
                f"{path}: {too_long} travel times are over {settings.max_leg_hours:g} hours and are taken "
                "as no road. If they are meant, raise travel.max_leg_hours."
            )
        super().__init__(places, seconds)
        self._meters: NDArray[np.float64] | None = None
        meters = table["meters"].to_numpy(dtype=np.float64)[used]
        if np.isfinite(meters).any():
            self._meters = np.full(seconds.shape, np.nan)
            self._meters[legs] = np.where(np.isfinite(meters), meters, np.nan)

    def meters(self, from_places: ArrayLike, to_places: ArrayLike) -> NDArray[np.float64]:
        here, there = as_places(from_places), as_places(to_places)
        return np.where(here == there, 0.0, np.nan if self._meters is None else self._meters[here, there])

    def to_files(self) -> dict[str, bytes]:
        """The whole table is kept: a replan may add orders at places that today's orders do not use."""
        buffer = io.BytesIO()
        pq.write_table(_arrow(self._table), buffer, compression="zstd")
        return self._record(path=self._path) | {MATRIX_FILE: buffer.getvalue()}

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        return MATRIX_FILE in stored and _arrow(stored_matrix(stored[MATRIX_FILE])).equals(
            _arrow(self._table)
        )


def _arrow(table: pd.DataFrame) -> pa.Table:
    arrow = pa.Table.from_pandas(table[SCHEMA.names], preserve_index=False)
    return arrow.cast(SCHEMA).replace_schema_metadata()


def stored_matrix(content: bytes) -> pd.DataFrame:
    return pq.read_table(pa.BufferReader(content)).to_pandas()


def _places_of(table: pd.DataFrame, column: str, ids: pd.Index) -> NDArray[np.intp]:
    """Each row's place, or -1 for an id that the day does not use."""
    codes, names = pd.factorize(table[column])
    return ids.get_indexer(names)[codes]


def _check_depots(places: Places, listed: set[int], path: str) -> None:
    depots = set(places.of_vehicle.values())
    missing = sorted(depots - listed)
    if not missing or set(places.of_order.values()) <= depots:
        return
    message = (
        f"{path} has no row from or to the depot {', '.join(repr(places.keys[p]) for p in missing)}. "
        "The fleet's depot_id (default 'depot') must be the depot's from_id in the matrix."
    )
    if len(missing) == len(depots):
        raise InputError(message)
    log.warning(message)
