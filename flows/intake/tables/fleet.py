"""The fleet table. One bad vehicle refuses it: a plan without that van would be the wrong plan."""

import datetime as dt

import pandas as pd

from ....schemas.columns import load_column
from ....schemas.errors import InputError
from ...validation import RowVerdicts, judge_by_suite
from ..columns import Columns, spelled_as
from ..day import conform, fleet_schema
from ..places.placer import Placer, can_place
from .fleet_parts.roster import drop_vehicles_off_duty, one_row_a_vehicle
from .fleet_parts.vehicle_rules import breaks, end_places, limits, shifts
from .loads import units_in
from .locations import point_facts, split_points, warn_if_site_is_swapped

DEFAULT_DEPOT = "depot"
_FAULTS_SHOWN = 5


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
        doubt = f"Without an address book (--places), no vehicle ends at {columns.header('end_address')!r}."
        columns.forget("end_address", None if {"end_lat", "end_id"} & {*columns.given} else doubt)
    if not (settings.matrix or (can_place(settings) and (has_address or "depot_id" in columns))):
        advice = " To find the depot by its address, give an address book with --places." * has_address
        columns.require("depot_lat", "depot_lon", advice=advice)


def validate_fleet(
    columns: Columns, date: dt.date, placer: Placer
) -> tuple[pd.DataFrame, tuple[str, ...], RowVerdicts]:
    """The vehicles, the units of their capacities, and what the suite found."""
    off_duty = drop_vehicles_off_duty(columns)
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
    warn_if_site_is_swapped(columns, frame)
    vans = one_row_a_vehicle(columns, frame, off_duty).sort_values("vehicle_id")
    return conform(vans, fleet_schema(units, settings.zone)), units, verdict
