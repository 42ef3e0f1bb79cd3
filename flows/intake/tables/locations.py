"""Points: cutting them out of one column, and the facts on which they are judged."""

import re
from functools import cache
from importlib.resources import files

import numpy as np
import pandas as pd

from ....schemas.errors import InputError
from ...geo.addresses.same_place import may_share_a_point
from ..cells.points import CellPoint, geometry_in, pair_in
from ..columns import Columns
from ..grid.headers import Match

EARTH_RADIUS_KM = 6371.0088
_FAR_FROM_ITS_ZONE_KM = 500
_ZONE_RADIUS_KM = 2500
_PICKUP_POINT = r"(?i)locker|packstation|pick.?up point|parcel ?shop|ponto de (?:retirada|coleta)|무인택배함"


def split_points(columns: Columns, prefix: str = "") -> None:
    """Give a table that has its points in one column, under whatever header, a lat and a lon."""
    whole, lat, lon = (prefix + name for name in ("coordinates", "lat", "lon"))
    if lat in columns or lon in columns:
        if whole in columns:
            columns.forget(whole)
        return
    if whole not in columns and (prefix == "from_" or not _find_geometry(columns, whole)):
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


def doubt_if_swapped(columns: Columns, lat: pd.Series, lon: pd.Series) -> None:
    """When all points are swapped, only the time zone can tell. A few may stray, so the middle is judged."""
    points = pd.DataFrame({"lat": lat, "lon": lon}).dropna()
    points, zone = points.loc[(points != 0).any(axis=1)], columns.request.settings.zone.key
    if points.empty or not (city := _city_of(zone)):
        return
    north, east = (pd.Series([points[name].quantile(0.5, interpolation="lower")]) for name in points)
    as_given, if_swapped = (
        _nearest_km(*at, np.array([city])).item() for at in ((north, east), (east, north))
    )
    is_far = as_given > _FAR_FROM_ITS_ZONE_KM and abs(east.item()) <= 90
    if is_far and if_swapped < min(as_given / 3, _ZONE_RADIUS_KM):
        columns.grid.doubt(
            f"{columns.grid.name}: latitude and longitude seem swapped. The points lie {as_given:,.0f} km "
            f"from the time zone {zone}, and would lie {if_swapped:,.0f} km from it the other way round.",
            "Swap them in every table or, if they are right, set timezone to the zone in which they lie.",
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


def share_a_point(orders: pd.DataFrame) -> pd.Series:
    """Those whose addresses cannot all lie at their one point, as after a failed geocoding."""
    is_judged = orders["placed_at"].isna() & ~orders["cancelled"] & orders["not_due"].isna()
    for text in ("address", "recipient", "note"):
        is_judged &= ~orders[text].astype("str").str.contains(_PICKUP_POINT)
    doors = orders.loc[is_judged].dropna(subset=["address", "lat", "lon"])
    is_several = (
        doors.groupby(["lat", "lon"])[["address", "location_id"]].transform("nunique").min(axis=1) > 1
    )
    points = doors.loc[is_several].groupby(["lat", "lon"])["address"]
    rows = [row for _, each in points if not may_share_a_point(each.unique()) for row in each.index]
    return pd.Series(orders.index.isin(rows), orders.index)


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
            f"To choose, {columns.request.line(column, first)}."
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
