"""How long each recorded drive would be planned to take without a fit."""

import datetime as dt
from contextlib import closing

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....schemas.settings import Settings
from ....schemas.settings.sections import TravelSettings
from ...geo.travel.base import Source
from ...geo.travel.estimate import estimated_seconds
from ...geo.travel.matrix import MatrixTable
from ...geo.travel.roads.client import OsrmClient, TooBigError
from ...intake.tables.matrix import read_matrix

MOST_ROAD_DRIVES = 20_000
_DRIVES_A_REQUEST = 25


def unlearned_drives(legs: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """`source` and `unlearned_s` of each leg, from where a plan would take them. NaN if it has no time."""
    found = pd.DataFrame({"source": "estimated", "unlearned_s": np.nan}, legs.index)
    for path, of_matrix in legs.groupby(_matrix_paths(legs, settings)):
        matrix = MatrixTable(read_matrix(str(path), settings), str(path)) if path else None
        for profile, own in of_matrix.groupby("profile"):
            source, seconds = _drives(own, str(profile), matrix, settings)
            found.loc[own.index, "source"], found.loc[own.index, "unlearned_s"] = source, seconds
    return found


def _matrix_paths(legs: pd.DataFrame, settings: Settings) -> pd.Series:
    path = settings.matrix or ""
    days = {day: path.replace("{date}", str(dt.date.fromordinal(day))) for day in legs["day"].unique()}
    return pd.Series(days).reindex(legs["day"]).set_axis(legs.index)


def _drives(
    legs: pd.DataFrame, profile: str, matrix: MatrixTable | None, settings: Settings
) -> tuple[Source, NDArray[np.float64]]:
    if matrix and (profile in matrix.profiles or profile not in settings.travel.profiles):
        rows = matrix.of_profile(profile if profile in matrix.profiles else "")
        pairs = pd.MultiIndex.from_arrays([legs["from_place"], legs["place"]])
        seconds = rows.set_index(["from_id", "to_id"])["seconds"].reindex(pairs).to_numpy(np.float64)
        return "matrix", np.where(seconds <= 3600 * settings.travel.max_leg_hours, seconds, np.nan)
    travel = settings.travel.of_profile(profile)
    if url := settings.travel.osrm_of(profile, settings.osrm):
        return "osrm", _on_the_road(legs, url, travel)
    return "estimated", estimated_seconds(legs["straight_m"].to_numpy(), travel)


def _on_the_road(legs: pd.DataFrame, url: str, travel: TravelSettings) -> NDArray[np.float64]:
    """Only the latest drives are asked for, each as the diagonal of a small table."""
    points, seconds = legs[["from_lat", "from_lon", "lat", "lon"]].to_numpy(), np.full(len(legs), np.nan)
    waiting = np.flatnonzero(~np.isnan(points).any(axis=1))[-MOST_ROAD_DRIVES:]
    with closing(OsrmClient(url, travel)) as client:
        client.size = min(client.size, _DRIVES_A_REQUEST)
        while len(asked := waiting[: client.size]):
            try:
                block = client.table(points[asked, :2], points[asked, 2:])
            except TooBigError as refusal:
                client.shrink(refusal)
                continue
            is_near = np.maximum(block.source_snap_m, block.destination_snap_m) <= travel.max_snap_m
            seconds[asked] = np.where(is_near, block.seconds.diagonal(), np.nan)
            waiting = waiting[len(asked) :]
    return seconds
