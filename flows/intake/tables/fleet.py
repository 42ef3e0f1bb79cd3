"""The fleet table. One bad vehicle refuses it: a plan without that van would be the wrong plan."""

import datetime as dt
import re
from typing import Any

import pandas as pd
from geopy.distance import great_circle

from ....schemas.columns import load_column
from ....schemas.errors import InputError
from ...validation import RowVerdicts, judge_by_suite
from ..columns import Columns, spelled_as
from ..day import conform, fleet_schema
from ..findings import conclude, setting
from ..places.placer import Placer, can_place
from .fleet_parts.roster import drop_vehicles_off_duty, one_row_a_vehicle
from .fleet_parts.vehicle_rules import breaks, day_ends, end_places, limits, shifts
from .loads import units_in
from .locations import doubt_if_swapped, point_facts, split_points

DEFAULT_DEPOT = "depot"
_FAULTS_SHOWN = 5
_YARD_M = 200
_NOBODY = re.compile(
    r"\b(tb[acd]|to be \w+|agency|temp|temporary|relief|spare|cover|casual|pool|various|unassigned|"
    r"not assigned|unknown|vacant|open|any|no driver|(sub)?contractor|external|freelancer?|3pl|aushilfe|"
    r"offen)\b|^(driver|courier|x*)\W*$|미정|미배정|용차|지입|외주|대타|임시"
)


def require_fleet_columns(columns: Columns) -> None:
    columns.require("vehicle_id")
    if columns.rows.empty:
        raise InputError(f"{columns.grid.name}: the fleet is empty. Add a row for each vehicle.")
    split_points(columns)
    settings = columns.request.settings
    has_address = "depot_address" in columns
    if has_address and not can_place(settings):
        columns.forget("depot_address")
    if "end_address" in columns and not can_place(settings):
        if columns.filled("end_address").notna().any() and not {"end_lat", "end_id"} & {*columns.given}:
            columns.grid.doubt(
                f"{columns.where('end_address')}: without an address book, no vehicle can end its day there.",
                f"Give --places, or end_lat and end_lon, or {setting('columns.fleet', 'end_address', '')}.",
            )
        columns.forget("end_address")
    if not (settings.matrix or (can_place(settings) and (has_address or "depot_id" in columns))):
        advice = " To find the depot by its address, give an address book with --places." * has_address
        columns.require("depot_lat", "depot_lon", advice=advice)


def validate_fleet(
    columns: Columns, date: dt.date, placer: Placer
) -> tuple[pd.DataFrame, tuple[str, ...], RowVerdicts]:
    """The vehicles, the units of their capacities, and what the suite found."""
    off_duty = drop_vehicles_off_duty(columns, date)
    settings, units = columns.request.settings, units_in(columns)
    capacities = [load_column("capacity", unit) for unit in units]
    depots = columns.text("depot_id").fillna(DEFAULT_DEPOT)
    placed = placer.depots(columns, depots)
    lat, lon = (columns.numbers(f"depot_{name}").fillna(placed[name]) for name in ("lat", "lon"))
    usual = spelled_as(depots, depots)
    frame = pd.DataFrame(
        {
            "vehicle_id": columns.text("vehicle_id"),
            "driver": columns.text("driver"),
            "depot_id": depots,
            "other_spelling": usual.where(usual != depots),
            "depot_lat": lat,
            "depot_lon": lon,
            "not_placed": placed["problem"],
            "skills": columns.names("skills"),
            **{column: columns.numbers(column) for column in capacities},
            "count": columns.numbers("count", whole=True),
            **shifts(columns, date, settings.zone),
            **limits(columns),
            **point_facts(lat, lon),
        }
    )
    frame = frame.assign(**breaks(columns, frame, settings.zone), **end_places(columns, frame, placer))
    conclude((), columns.grid.doubts)  # they may be the cause of what the suite would find
    verdict = judge_by_suite(
        frame.assign(**columns.evidence()),
        "fleet",
        given=[*columns.given, *["not_placed"] * can_place(settings)],
        needs_coordinates=not (settings.matrix or placer.has_unsent_depots),
        max_depot_km=settings.intake.max_depot_km,
    )
    if len(verdict.failures):
        lines = [
            f"{columns.grid.name}, row {row}: {detail}" for row, detail in verdict.failures["detail"].items()
        ]
        more = [f"{len(lines) - _FAULTS_SHOWN} more rows are bad."] if len(lines) > _FAULTS_SHOWN else []
        raise InputError("\n".join(["The fleet cannot be used.", *lines[:_FAULTS_SHOWN], *more]))
    doubt_if_swapped(columns, lat, lon)
    vans = one_row_a_vehicle(columns, frame, off_duty).sort_values("vehicle_id")
    _doubt_shared_drivers(columns, vans)
    if not settings.matrix:  # vehicles that name no depot may start anywhere
        named = list(columns.text("depot_id").dropna().index)
        refuse_split_depots(columns.grid.name, vans.loc[vans["row"].isin(named)])
    return conform(vans, fleet_schema(units, settings.zone)), units, verdict


def refuse_split_depots(where: str, fleet: pd.DataFrame, accepted: pd.DataFrame | None = None) -> None:
    """A van at its driver's home, or at the roadside, must not be given parcels that lie at the depot."""
    vans, known = _yards(fleet), _yards(fleet.head(0) if accepted is None else accepted)
    for van in vans:
        if any(old.depot_id == van.depot_id and _are_close(old, van) for old in known):
            continue
        for other in vans:
            if other.depot_id == van.depot_id and not _are_close(other, van):
                raise InputError(
                    f"{where}: {van.vehicle_id!r} and {other.vehicle_id!r} start over {_YARD_M} m apart, but "
                    f"both have the depot_id {van.depot_id!r}. Give each place its own depot_id, or both "
                    "the point at which the parcels lie. A driver's home belongs in end_lat and end_lon."
                )


def _yards(fleet: pd.DataFrame) -> list[Any]:
    names = ["depot_id", "depot_lat", "depot_lon"]
    return list(fleet.dropna(subset=names).drop_duplicates(names)[["vehicle_id", *names]].itertuples())


def _are_close(*vans: Any) -> bool:
    return great_circle(*((van.depot_lat, van.depot_lon) for van in vans)).m <= _YARD_M


def _doubt_shared_drivers(columns: Columns, vans: pd.DataFrame) -> None:
    vans = vans.assign(over=day_ends(vans)).dropna(subset="driver").sort_values(["shift_start", "row"])
    earlier: dict[str, Any] = {}
    for van in vans.to_dict("records"):
        name = " ".join(van["driver"].casefold().split())
        if (other := earlier.get(name)) and van["shift_start"] < other["over"] and not _NOBODY.search(name):
            columns.grid.doubt(
                f"{columns.where('driver', van['row'])}: {van['driver']!r} drives two vehicles at "
                f"once, {other['vehicle_id']!r} and {van['vehicle_id']!r}.",
                "Give them shifts that do not overlap, mark one as not available, or tell namesakes apart. "
                f"If that column does not name people, {setting('columns.fleet', 'driver', '')}.",
            )
            return
        earlier[name] = van
