"""Getting a day's travel times: which vehicles share theirs, and which provider gives them."""

import logging
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ....schemas.settings.sections import ProfileSettings, TravelSettings
from ...common.http_client import without_secrets
from ...common.words import some_of
from ...intake.day import REJECTED_SCHEMA, Day, conform
from ...intake.findings import setting
from ...intake.tables.matrix import read_matrix
from ...intake.tables.traffic import read_traffic
from .base import Provider, stored_record
from .estimate import EstimatedTravel
from .matrix import MATRIX_FILE, MatrixTable, MatrixTravel
from .places import Places, places_by_coordinates, places_by_id
from .roads.client import OsrmError
from .roads.provider import OsrmTravel
from .traffic import Traffic, on_the_day, stored_traffic
from .travel import SITE, Origins, Retiming, Travel, files_of

log = logging.getLogger("vrpmd")


def travel_times(
    day: Day, settings: Settings, stored: Mapping[str, bytes] | None = None, retiming: Retiming | None = None
) -> Travel:
    """From the source that the settings name, else that of `stored` (a parent's inputs/), else estimated."""
    stored = stored or {}
    matrix = _matrix(day, settings, stored)
    url = None if matrix else settings.osrm or stored_record(stored).get("url")
    places = places_by_id(day) if matrix else places_by_coordinates(day, settings.intake.same_door_m, stored)
    fleets, warnings = vehicles_by_profile(day.fleet, settings.travel, matrix, is_published=bool(stored))
    providers: dict[str, Provider] = {}
    for profile, vehicles in fleets.items():
        own_places = places.for_vehicles(vehicles)
        if matrix and profile in matrix.profiles:
            needs_meters = not needing_meters(day).isdisjoint(vehicles)
            providers[profile] = MatrixTravel(own_places, matrix, profile, settings.travel, needs_meters)
        else:
            providers[profile] = _from_coordinates(day, own_places, profile, url, settings.travel, stored)
        warnings += providers[profile].warnings
    warnings += _avoid_is_idle(settings.travel, providers)
    for warning in warnings:
        log.warning(warning)
    origins = Origins(places, providers, matrix, url and without_secrets(url))
    travel = _joined(day, origins, fleets, retiming)
    travel.warnings = [*(matrix.rows.attrs.get("warnings", []) if matrix else []), *warnings]
    return travel


def traffic_of(day: Day, settings: Settings, stored: Mapping[str, bytes] | None = None) -> Traffic:
    if settings.traffic:
        return on_the_day(read_traffic(settings.traffic, settings, day.date), day)
    return stored_traffic(stored or {})


def _matrix(day: Day, settings: Settings, stored: Mapping[str, bytes]) -> MatrixTable | None:
    if settings.matrix and settings.osrm:
        raise InputError("Both a matrix and an OSRM server are set. Keep one of --matrix and --osrm.")
    if not settings.matrix and (settings.osrm or MATRIX_FILE not in stored):
        return None
    before = stored_record(stored)
    path = (settings.matrix or before["path"]).replace("{date}", day.date.isoformat())
    if path == before.get("path") and not (settings.matrix and Path(path).exists()):
        return MatrixTable.stored(stored[MATRIX_FILE], path)
    return MatrixTable(read_matrix(path, settings), path)


def _from_coordinates(
    day: Day,
    places: Places,
    profile: str,
    site_url: str | None,
    site: TravelSettings,
    stored: Mapping[str, bytes],
) -> Provider:
    for place in np.flatnonzero(np.isnan(places.lat_lon).any(axis=1))[:1]:
        raise InputError(
            f"[travel.profiles.{profile}] needs coordinates, and the place {places.keys[place]!r} has none. "
            f"Give every place its lat and lon, or add rows with the profile {profile} to the matrix."
        )
    settings = site.of_profile(profile)
    if not (url := site.osrm_of(profile, site_url)):
        return EstimatedTravel(places, settings)

    try:
        return OsrmTravel(places, url, settings, day.date, files_of(profile, stored))
    except OsrmError as error:
        if not settings.fallback_to_estimate:
            error.args = (
                f"{error} Nothing was published. Check the server, or set travel.fallback_to_estimate = true "
                "to plan on estimated times.",
            )
            raise
        estimate = EstimatedTravel(places, settings)
        estimate.fallback = str(error)
        estimate.warnings.append(f"{error} Planning on estimated times instead.")
        return estimate


def _avoid_is_idle(site: TravelSettings, providers: Mapping[str, Provider]) -> list[str]:
    off_roads = {name for name, provider in providers.items() if provider.source != "osrm"}
    idle = [
        f"travel.profiles.{name}" for name, own in site.profiles.items() if own.avoid and name in off_roads
    ]
    if site.avoid and len(off_roads) == len(providers):
        idle.append("travel")
    return [f"{section}.avoid plays no part, because only OSRM knows the roads." for section in idle]


def _joined(day: Day, origins: Origins, fleets: Mapping[str, list[str]], retiming: Retiming | None) -> Travel:
    """The first profile's times stand as the day's own, so that no matrix is made that nobody drives on."""
    by_profile = {}
    for profile, provider in origins.providers.items():
        by_profile[profile] = times = Travel(origins.places, provider, origins)
        if measured := needing_meters(day).intersection(fleets[profile]):
            times.measure(for_vehicle=min(measured))
        if retiming:
            times.retime(profile, retiming)
    travel = by_profile.pop(next(iter(by_profile)))
    travel.profiles = by_profile
    travel.vehicle_profile |= {vehicle: profile for profile in by_profile for vehicle in fleets[profile]}
    travel.fallback = " ".join(filter(None, (each.fallback for each in origins.providers.values()))) or None
    travel.rejected = _off_every_road(day.orders, origins)
    return travel


def needing_meters(day: Day) -> set[str]:
    return set(day.fleet.loc[day.fleet["max_km"].notna() | (day.fleet["cost_per_km"] > 0), "vehicle_id"])


def _off_every_road(orders: pd.DataFrame, origins: Origins) -> pd.DataFrame:
    first, *others = (provider.off_road for provider in origins.providers.values())
    remedy = "Correct {0}lat and {0}lon, use a map that covers it, or raise travel.max_snap_m."
    rows = {
        order_id: (order_id, row, "bad_location", f"The point {first[place]} {remedy.format(prefix)}")
        for prefix, places in (("from_", origins.places.of_collection), ("", origins.places.of_order))
        for order_id, row in zip(orders["order_id"], orders["row"], strict=True)
        if (place := places.get(order_id, -1)) in first and all(place in far for far in others)
    }
    return conform(pd.DataFrame([*rows.values()], columns=REJECTED_SCHEMA.names), REJECTED_SCHEMA)


def vehicles_by_profile(
    fleet: pd.DataFrame, settings: TravelSettings, matrix: MatrixTable | None, *, is_published: bool = False
) -> tuple[dict[str, list[str]], list[str]]:
    """The vehicles of each profile that has times of its own, the site's first; and warnings."""
    in_matrix = [name for name in matrix.profiles if name] if matrix else []
    known = sorted({*in_matrix, *settings.profiles})
    asked: dict[str, list[str]] = {}
    for vehicle_id, name in zip(fleet["vehicle_id"], fleet["profile"], strict=True):
        asked.setdefault(SITE if pd.isna(name) else name.strip().casefold(), []).append(vehicle_id)

    warnings = []
    if unknown := sorted(asked.keys() - {SITE, *known}):
        faults = [_unknown(name, asked[name][0]) for name in unknown]
        if known:  # most likely a misspelling
            raise InputError("\n".join([*faults, f"The profiles are {some_of(map(repr, known))}."]))
        if len(asked) > 1 and not is_published:  # the fleet says that its vehicles differ, and not how
            raise InputError("\n".join(faults))
        warnings += (f"{fault} The site's travel times are used meanwhile." for fault in faults)
    if idle := sorted(settings.profiles.keys() - asked.keys()):
        warnings.append(
            f"No vehicle has the profile {some_of(map(repr, idle))}, so its section plays no part."
        )

    groups: dict[str, list[str]] = {}
    for name, vehicles in asked.items():
        has_settings = settings.profiles.get(name, ProfileSettings()) != ProfileSettings()
        if name in in_matrix and has_settings:
            warnings.append(f"The matrix has rows for the profile {name!r}, so its section is not used.")
        own = name if name in in_matrix or has_settings else _site_profile(matrix, vehicles[0])
        groups.setdefault(own, []).extend(vehicles)
    return dict(sorted(groups.items())), warnings


def _site_profile(matrix: MatrixTable | None, vehicle_id: str) -> str:
    """A matrix of one profile, whatever it is called, has the site's times."""
    if not matrix or SITE in matrix.profiles:
        return SITE
    if len(matrix.profiles) > 1:
        raise InputError(
            f"Every row of {matrix.path} has a profile, and vehicle {vehicle_id!r} has none of them. "
            f"Give it one of {some_of(map(repr, matrix.profiles))} in the fleet's column profile."
        )
    return matrix.profiles[0]


def _unknown(name: str, vehicle_id: str) -> str:
    return (
        f"The profile {name!r} of vehicle {vehicle_id!r} has no travel times. Give it a speed_kmh, an osrm "
        f"or rows in the matrix; or for the site's own times {setting('travel.profiles', name, {})}."
    )
