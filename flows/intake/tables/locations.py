"""Points: cutting them out of one column, and the facts on which they are judged."""

import re
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from ....schemas.errors import InputError
from ..cells.points import CellPoint, geometry_in, pair_in
from ..columns import Columns
from ..grid.headers import Match, how_to_map

EARTH_RADIUS_KM = 6371.0088
_FAR_FROM_ITS_ZONE_KM = 500
_ZONE_RADIUS_KM = 2500


def split_points(columns: Columns) -> None:
    """Give a table that has its points in one column, under whatever header, a lat and a lon."""
    prefix = "depot_" if "depot_lat" in columns.request.table.columns else ""
    whole, lat, lon = (prefix + name for name in ("coordinates", "lat", "lon"))
    if lat in columns or lon in columns:
        if whole in columns:
            columns.forget(whole)
        return
    if whole not in columns and not _find_geometry(columns, whole):
        return
    text = columns.filled(whole)
    geometries = {cell: point for cell in text.dropna().unique() if (point := geometry_in(cell))}
    _refuse_projected(columns, whole, geometries)
    points = {
        cell: geometries.get(cell) or pair_in(cell) or CellPoint(cell, cell)
        for cell in text.dropna().unique()
    }
    if columns.how(whole) == "guess" and not any(map(_is_numeric, points.values())):
        columns.forget(whole)
        return
    columns.derive(lat, text.map({cell: point.lat for cell, point in points.items()}))
    columns.derive(lon, text.map({cell: point.lon for cell, point in points.items()}))


def warn_if_site_is_swapped(columns: Columns, fleet: pd.DataFrame) -> None:
    """When orders and depots are all swapped, only the time zone can tell."""
    points = pd.DataFrame({"lat": fleet["depot_lat"], "lon": fleet["depot_lon"]}).dropna()
    _warn_if_swapped(columns, points, "the depot", "the fleet and of the orders")


def warn_if_records_are_swapped(columns: Columns, lat: pd.Series, lon: pd.Series) -> None:
    """Judged by their middle, since a few stray points are usual."""
    points = pd.DataFrame({"lat": lat, "lon": lon})
    middle = points.loc[(points != 0).any(axis=1)].median().to_frame().T.dropna()
    _warn_if_swapped(columns, middle, "the middle of the points", "the records")


def _warn_if_swapped(columns: Columns, points: pd.DataFrame, what: str, whose: str) -> None:
    zone, lat, lon = columns.request.settings.zone.key, points.loc[:, "lat"], points.loc[:, "lon"]
    if points.empty or not (city := _city_of(zone)) or lon.abs().max() > 90:
        return
    as_given, if_swapped = (_nearest_km(*point, np.array([city])).min() for point in ((lat, lon), (lon, lat)))
    if as_given > _FAR_FROM_ITS_ZONE_KM and if_swapped < min(as_given / 3, _ZONE_RADIUS_KM):
        columns.grid.warnings.append(
            f"{columns.grid.name}: {what} at {lat.iloc[0]:g}, {lon.iloc[0]:g} is {as_given:,.0f} km from "
            f"the time zone {zone}, and would be {if_swapped:,.0f} km from it with latitude and longitude "
            f"swapped. Check the coordinates of {whose}, and the setting timezone."
        )


def point_facts(lat: pd.Series, lon: pd.Series) -> dict[str, pd.Series]:
    return {
        "half_point": lat.isna() != lon.isna(),
        "at_zero": (lat == 0) & (lon == 0),
        "looks_swapped": lat.abs().between(90, 180, inclusive="right") & (lon.abs() <= 90),
    }


def order_point_facts(orders: pd.DataFrame, fleet: pd.DataFrame, max_depot_km: float) -> dict[str, pd.Series]:
    lat, lon = orders.loc[:, "lat"], orders.loc[:, "lon"]
    facts = point_facts(lat, lon)
    depots = fleet[["depot_lat", "depot_lon"]].drop_duplicates().to_numpy()
    if np.isnan(depots).any():  # with a matrix, a depot's place may be unknown
        return facts | {"depot_km": lat * np.nan}
    as_given, if_swapped = _nearest_km(lat, lon, depots), _nearest_km(lon, lat, depots)
    # Where latitude and longitude are alike, as in Cairo, a swap stays within the limit.
    facts["looks_swapped"] = (as_given > max_depot_km / 4) & (
        if_swapped < np.minimum(as_given / 4, max_depot_km)
    )
    return facts | {"depot_km": as_given}


def _find_geometry(columns: Columns, column: str) -> bool:
    """A column of geometries is known by its cells."""
    found = [
        position
        for position in range(len(columns.grid.headers))
        if (position not in columns.matches or columns.matches[position].how == "guess")
        and len(cells := columns.grid.text[position].dropna().head(20))
        and all(map(geometry_in, cells))
    ]
    if len(found) > 1:
        first, second = (columns.grid.headers[position] for position in found[:2])
        raise InputError(
            f"{columns.grid.name}: {first!r} and {second!r} both hold points. "
            f"To choose, {how_to_map(column, first)}."
        )
    columns.matches |= {position: Match(column, "synonym") for position in found}
    return bool(found)


def _refuse_projected(columns: Columns, column: str, geometries: dict[str, CellPoint]) -> None:
    system = next((point.system for point in geometries.values() if point.system), None)
    sizes = [
        max(abs(float(p.lat or 0)), abs(float(p.lon or 0))) for p in geometries.values() if _is_numeric(p)
    ]
    if system or (sizes and min(sizes) > 360):
        raise InputError(
            f"{columns.where(column)}: the points are in {system or 'a projected coordinate system'}, "
            "and not in WGS84 degrees. Reproject them to EPSG:4326."
        )


def _is_numeric(point: CellPoint) -> bool:
    return all(
        re.fullmatch(r"[-+]?[\d.,]*\d\.?([eE][-+]?\d+)?", each or "") for each in (point.lat, point.lon)
    )


@cache
def _city_of(zone: str) -> tuple[float, float] | None:
    """The place after which the zone is named, from the time zone database."""
    cities, links = (
        files("tzdata").joinpath("zoneinfo", name).read_text("utf-8") for name in ("zone.tab", "tzdata.zi")
    )
    for name in (zone, *re.findall(rf"^L (\S+) {re.escape(zone)}$", links, re.MULTILINE)):
        if found := re.search(rf"\t([+-]\d\d)(\d\d)\d*([+-]\d{{3}})(\d\d)\d*\t{re.escape(name)}\s", cities):
            lat, lon = (float(found[i]) + float(found[i][0] + found[i + 1]) / 60 for i in (1, 3))
            return lat, lon
    return None


def _nearest_km(lat: pd.Series, lon: pd.Series, depots: np.ndarray) -> pd.Series:
    nearest = np.full(len(lat), np.inf)
    north, east = np.radians(lat.to_numpy()), np.radians(lon.to_numpy())
    with np.errstate(invalid="ignore"):
        for depot_north, depot_east in np.radians(depots):
            cosine = np.sin(north) * np.sin(depot_north)
            cosine += np.cos(north) * np.cos(depot_north) * np.cos(east - depot_east)
            nearest = np.minimum(nearest, EARTH_RADIUS_KM * np.arccos(cosine.clip(-1, 1)))
    return pd.Series(nearest, lat.index)
