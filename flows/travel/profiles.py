"""Which vehicles share their travel times."""

import pandas as pd

from ...schemas.errors import InputError
from ...schemas.settings.travel import ProfileSettings, TravelSettings
from ..intake.findings import setting
from ..words import some_of
from .matrix import MatrixTable

SITE = ""
"""The profile of the vehicles that drive on the site's own times."""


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
