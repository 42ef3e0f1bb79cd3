"""Which provider gives a run its travel times."""

import logging
from collections.abc import Mapping
from pathlib import Path

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..intake import read_matrix
from ..intake.day import Day
from .base import Travel, stored_record
from .estimate import EstimatedTravel
from .matrix import MATRIX_FILE, MatrixTravel, stored_matrix
from .places import places_by_coordinates, places_by_id

log = logging.getLogger("vrpmd")


def travel_times(day: Day, settings: Settings, stored: Mapping[str, bytes] | None = None) -> Travel:
    """The provider that the settings name, else that of `stored` (a parent's inputs/), else the estimate."""
    stored = stored or {}
    before = stored_record(stored)
    if settings.matrix and settings.osrm:
        raise InputError("Both a matrix and an OSRM server are set. Keep one of --matrix and --osrm.")
    if settings.matrix or (not settings.osrm and MATRIX_FILE in stored):
        path = (settings.matrix or before["path"]).replace("{date}", day.date.isoformat())
        reuse = path == before.get("path") and not (settings.matrix and Path(path).exists())
        table = stored_matrix(stored[MATRIX_FILE]) if reuse else read_matrix(path, settings)
        return MatrixTravel(places_by_id(day), table, path, settings.travel)
    _require_coordinates(day)
    if url := settings.osrm or before.get("url"):
        return _on_roads(day, url, settings, stored)
    return EstimatedTravel(places_by_coordinates(day), settings.travel)


def _on_roads(day: Day, url: str, settings: Settings, stored: Mapping[str, bytes]) -> Travel:
    from .osrm import TABLE_FILE, OsrmTravel
    from .osrm_client import OsrmError

    try:
        return OsrmTravel(day, url, settings.travel, stored.get(TABLE_FILE))
    except OsrmError as error:
        if not settings.travel.fallback_to_estimate:
            raise OsrmError(
                f"{error} Nothing was published. Check the server, or set travel.fallback_to_estimate = true "
                "to plan on estimated times."
            ) from None
        log.warning(f"{error} Planning on estimated times instead.")
        travel = EstimatedTravel(places_by_coordinates(day), settings.travel)
        travel.fallback = str(error)
        return travel


def _require_coordinates(day: Day) -> None:
    """A day that was planned on a matrix may have none."""
    if day.orders["lat"].hasnans or day.fleet["depot_lat"].hasnans:
        raise InputError("Some orders or depots have no coordinates, so their travel times need --matrix.")
