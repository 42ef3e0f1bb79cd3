"""The fleet table: who is on the road today. One bad row refuses it, as the plan would be wrong."""

import datetime as dt
import re
from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd
from geopy.distance import great_circle
from geopy.units import km

from ....schemas.columns import FLEET
from ....schemas.errors import InputError
from ....schemas.limits import MAX_VEHICLES
from ....schemas.suites import fleet_suite
from ...common.words import some_of
from ..cells.words import plain, squeezed, yes_and_no
from ..columns import Columns, spelled_as
from ..day import conform, fleet_schema, with_seconds
from ..findings import conclude, setting
from ..places.placer import Placer, can_place
from ..validation import RowVerdicts, judge
from .loads import units_in
from .locations import doubt_if_swapped, point_facts, split_points
from .vehicle_day import breaks, day_ends, end_places, shifts, tell_length_from_range

DEFAULT_DEPOT = "depot"
_FAULTS_SHOWN = 5
YARD_M = 200
_NOBODY = re.compile(
    r"\b(tb[acd]|to be \w+|agency|temp|temporary|relief|spare|cover|casual|pool|various|unassigned|"
    r"not assigned|unknown|vacant|open|any|no driver|(sub)?contractor|external|freelancer?|3pl|aushilfe|"
    r"offen)\b|^(driver|courier|x*)\W*$|미정|미배정|용차|지입|외주|대타|임시"
)
_ON = re.compile(
    r"ok|on|active|available|ready|enabled|working|operational|in service|in use|"
    r"on duty|in operation|operating|running|idle|parked|on (the )?(road|route)|aktiv|verfügbar|"
    r"(back from|no|not in|not on|out of) (the )?(repairs?|maintenance|workshop|garage|leave|holiday)|"
    r"(repairs?|maintenance) (done|completed?|finished)|(수리|정비|점검|고장) ?(완료|없음)|"
    r"정상|가능|가용|사용|사용중|운행|운행중|운행 ?가능|대기|근무"
)
_OFF = re.compile(
    r"^(0|0 0|false|f|no|n|nein|inaktiv|off|out|아니오|아니요)$|"
    r"\b(not (available|active|in (service|use)|working)|"
    r"unavailable|inactive|disabled|out of (service|order|use)|off (duty|road|the road)|day off|repairs?|"
    r"maintenance|workshop|in (the )?shop|garage|broken|breakdown|sold|retired|scrapped|sick|leave|holiday|"
    r"vacation|vor|werkstatt|krank|urlaub)\b|"
    r"불가|정비|수리|고장|점검|휴무|휴차|휴가|폐차|매각|미사용|미운행|비가용|중지|중단"
)
_OTHER_SENSE = re.compile(r"(leave at|garage) [\d ]+")


def require_fleet_columns(columns: Columns) -> None:
    columns.require("vehicle_id")
    if columns.rows.empty:
        raise InputError(f"{columns.grid.name}: the fleet is empty. Add a row for each vehicle.")
    split_points(columns, "depot_")
    settings = columns.request.settings
    has_address = "depot_address" in columns
    if has_address and not can_place(settings):
        columns.forget("depot_address")
    if "end_address" in columns and not can_place(settings):
        if columns.filled("end_address").notna().any() and not {"end_lat", "end_id"} & {*columns.given}:
            columns.grid.doubt(
                f"{columns.where('end_address')}: without an address book, no vehicle can end its day there.",
                f"Give --places, or end_lat and end_lon, or {columns.request.line('end_address', '')}.",
            )
        columns.forget("end_address")
    if not (settings.matrix or (can_place(settings) and (has_address or "depot_id" in columns))):
        advice = " To find the depot by its address, give an address book with --places." * has_address
        columns.require("depot_lat", "depot_lon", advice=advice)


def validate_fleet(
    columns: Columns, date: dt.date, placer: Placer
) -> tuple[pd.DataFrame, tuple[str, ...], RowVerdicts]:
    """The vehicles, the units of their capacities, and what the suite found."""
    off_duty = _drop_vehicles_off_duty(columns, date)
    settings, units = columns.request.settings, units_in(columns)
    tell_length_from_range(columns)
    own = columns.declared() | {name: columns.numbers(name) for name in columns.given if FLEET.load_of(name)}
    depots, zones = own["depot_id"].fillna(DEFAULT_DEPOT), columns.lists("zones", fold=False)
    placed, usual = placer.depots(columns, depots), spelled_as(depots, depots)
    lat, lon = (own[f"depot_{name}"].fillna(placed[name]) for name in ("lat", "lon"))
    first = {zone.casefold(): zone for listed in reversed(zones.tolist()) for zone in listed}
    frame = pd.DataFrame(own | shifts(columns, date, settings.zone) | point_facts(lat, lon)).assign(
        depot_id=depots,
        other_spelling=usual.where(usual != depots),
        depot_lat=lat,
        depot_lon=lon,
        not_placed=placed["problem"],
        cost_per_km=own["cost_per_km"].fillna(own["cost_per_mile"] / km(miles=1)),
        zones=zones.map(lambda listed: tuple(sorted({first[zone.casefold()] for zone in listed}))),
    )
    frame = frame.assign(**breaks(columns, frame, settings.zone), **end_places(columns, frame, placer))
    conclude((), columns.grid.doubts)  # they may be the cause of what the suite would find
    suite = fleet_suite(
        [*columns.given, *["not_placed"] * can_place(settings)],
        needs_coordinates=not (settings.matrix or placer.has_unsent_depots),
        max_depot_km=settings.intake.max_depot_km,
    )
    verdict = judge(frame.assign(**columns.evidence()), "fleet", suite)
    if len(verdict.failures):
        lines = [
            f"{columns.grid.name}, row {row}: {detail}" for row, detail in verdict.failures["detail"].items()
        ]
        more = [f"{len(lines) - _FAULTS_SHOWN} more rows are bad."] if len(lines) > _FAULTS_SHOWN else []
        raise InputError("\n".join(["The fleet cannot be used.", *lines[:_FAULTS_SHOWN], *more]))
    doubt_if_swapped(columns, lat, lon)
    vans = _one_row_a_vehicle(columns, frame, off_duty).sort_values("vehicle_id")
    _doubt_shared_drivers(columns, vans)
    if not settings.matrix:  # vehicles that name no depot may start anywhere
        named = list(columns.text("depot_id").dropna().index)
        refuse_split_depots(columns.grid.name, vans.loc[vans["row"].isin(named)])
    if any(vans["cost_per_overtime_hour"].gt(0) & vans["overtime_after_hours"].isna()):
        where = columns.where("cost_per_overtime_hour")
        columns.grid.warnings.append(f"{where}: it counts only for vehicles with an overtime_after_hours.")
    is_priced = vans[["cost_fixed", "cost_per_hour", "cost_per_km"]].notna().any(axis=1)
    if np.any(is_priced) and (free := [*map(repr, vans.loc[~is_priced, "vehicle_id"])]):
        columns.grid.warnings.append(
            f"{columns.grid.name}: with no price, {some_of(free)} will cost nothing and be preferred. "
            "Give prices, or 0 to confirm."
        )
    return conform(with_seconds(vans, FLEET), fleet_schema(units, settings.zone)), units, verdict


def refuse_split_depots(where: str, fleet: pd.DataFrame, accepted: pd.DataFrame | None = None) -> None:
    """A van at its driver's home, or at the roadside, must not be given parcels that lie at the depot."""
    vans, known = _yards(fleet), _yards(fleet.head(0) if accepted is None else accepted)
    for van in vans:
        if any(old.depot_id == van.depot_id and _are_close(old, van) for old in known):
            continue
        for other in vans:
            if other.depot_id == van.depot_id and not _are_close(other, van):
                raise InputError(
                    f"{where}: {van.vehicle_id!r} and {other.vehicle_id!r} start over {YARD_M} m apart, but "
                    f"both have the depot_id {van.depot_id!r}. Give each place its own depot_id, or both "
                    "the point at which the parcels lie. A driver's home belongs in end_lat and end_lon."
                )


def _yards(fleet: pd.DataFrame) -> list[Any]:
    names = ["depot_id", "depot_lat", "depot_lon"]
    return list(fleet.dropna(subset=names).drop_duplicates(names)[["vehicle_id", *names]].itertuples())


def _are_close(*vans: Any) -> bool:
    return great_circle(*((van.depot_lat, van.depot_lon) for van in vans)).m <= YARD_M


def _doubt_shared_drivers(columns: Columns, vans: pd.DataFrame) -> None:
    vans = vans.assign(over=day_ends(vans)).dropna(subset="driver").sort_values(["shift_start", "row"])
    earlier: dict[str, Any] = {}
    for van in vans.to_dict("records"):
        name = person_named(van["driver"])
        if name and (other := earlier.get(name)) and van["shift_start"] < other["over"]:
            columns.grid.doubt(
                f"{columns.where('driver', van['row'])}: {van['driver']!r} drives two vehicles at "
                f"once, {other['vehicle_id']!r} and {van['vehicle_id']!r}.",
                "Give them shifts that do not overlap, mark one as not available, or tell namesakes apart. "
                f"If that column does not name people, {columns.request.line('driver', '')}.",
            )
            return
        earlier[name] = van


def person_named(driver: str | None) -> str:
    """The same for all spellings of one name, and blank for one such as TBD."""
    name = " ".join((driver or "").casefold().split())
    return "" if _NOBODY.search(name) else name


def says_off_duty(cell: str) -> bool:
    return bool(_OFF.search(said := plain(cell))) and not (
        _ON.fullmatch(said) or _OTHER_SENSE.fullmatch(said)
    )


def _drop_vehicles_off_duty(columns: Columns, date: dt.date) -> set[str]:
    """Gives their ids. Their other cells no longer matter."""
    _prefer_the_days_rows(columns)
    grid = columns.grid
    marks = [
        (header, cells, _are_on_duty(columns, cells))
        for name in ("available", "status")
        for header, cells in columns.each(name).items()
    ]
    off = _has_the_day_off(columns, date)
    for _, _, is_on in marks:
        off |= is_on.eq(False)
    off |= columns.filled("count").str.fullmatch(r"0+([.,]0+)?")
    for hours in ("shift", "shift_start"):  # where a rota writes OFF
        said = columns.filled(hours).str.extract(r"^(\D+)$")[0]
        off |= said.map(says_off_duty, na_action="ignore").eq(True)
    off |= columns.text("driver").str.fullmatch(
        r"(?i)off|(?:off )?sick|(?:on )?(?:holiday|leave|vacation)|휴무|휴가"
    )
    is_sound = ~columns.rows.isin(list(grid.faults))
    off &= is_sound
    for header, cells, is_on in marks:
        unknown = cells.loc[is_on.isna() & ~off & is_sound].dropna()
        for row, cell in unknown.drop_duplicates().head(10).items():
            grid.doubt(
                f"{grid.name}, row {row}, column {header!r}: {cell[:60]!r} is no known status.",
                f"Write yes or no, or {setting('intake.available', cell, False)} (true if it may drive).",
            )
    if off.all():
        raise _none_available(columns)
    ids = columns.text("vehicle_id").fillna("?")
    if names := set(ids.loc[off]) - set(ids.loc[~off]):
        grid.notes.append(f"Not available: {some_of(map(repr, names))}.")
    grid.keep(~off)
    return names


def _are_on_duty(columns: Columns, cells: pd.Series) -> pd.Series:
    """True, False, or NaN for a blank and for a word that says neither."""
    known = {squeezed(word) or word: on for word, on in columns.request.settings.intake.available.items()}
    yes, no = yes_and_no(cells)
    usual = {cell: True for cell in cells.dropna() if _ON.fullmatch(plain(cell))} | dict.fromkeys(
        cells.loc[yes], True
    )
    usual |= dict.fromkeys([*filter(says_off_duty, cells.dropna()), *cells.loc[no]], False)
    return cells.map({cell: known.get(squeezed(cell) or cell, usual.get(cell)) for cell in cells.dropna()})


def _has_the_day_off(columns: Columns, date: dt.date) -> pd.Series:
    listed = {name: columns.has_weekday(name, date) for name in ("days", "days_off")}
    for name, marks in listed.items():
        if name in columns and columns.how(name) == "guess" and marks.isna().all():
            columns.forget(name)
    return listed["days"].eq(False) | listed["days_off"].eq(True)


def _one_row_a_vehicle(columns: Columns, vans: pd.DataFrame, off_duty: Collection[str]) -> pd.DataFrame:
    """A row with a count of 3 becomes van-1, van-2 and van-3, less any that another row keeps at home."""
    counts = vans.loc[:, "count"].fillna(1).astype(int)
    if (total := sum(counts)) > MAX_VEHICLES:
        raise InputError(
            f"{columns.where('count')}: {total:,} vehicles are over the limit of {MAX_VEHICLES:,}. "
            "Lower the counts, or split the site."
        )
    vans = vans.assign(counted_from=vans["vehicle_id"].where(counts > 1))
    vans = vans.loc[vans.index.repeat(counts)].reset_index(names="row")
    numbers = (vans.groupby("row").cumcount() + 1).astype("str")
    vans["vehicle_id"] = (vans["counted_from"] + "-" + numbers).fillna(vans["vehicle_id"])
    vans = vans.loc[vans["counted_from"].isna() | ~vans["vehicle_id"].isin(list(off_duty))]
    if vans.empty:
        raise _none_available(columns)
    if len(clashes := vans.loc[vans["vehicle_id"].duplicated(keep=False)].sort_values("vehicle_id")):
        rows, name = sorted(clashes["row"].iloc[:2]), clashes["vehicle_id"].iloc[0]
        raise InputError(
            f"{columns.grid.name}, rows {rows[0]} and {rows[1]}: with its count, one gives a vehicle "
            f"{name!r}, which is also the other's name. Rename one."
        )
    return vans


def _prefer_the_days_rows(columns: Columns) -> None:
    """A vehicle's row for the day replaces its row for every day."""
    names, is_dated = columns.text("vehicle_id"), columns.filled("delivery_date").notna()
    replaced = ~is_dated & names.isin(names.loc[is_dated].dropna())
    if replaced.any():
        columns.grid.notes.append(f"The day's own row counts for {some_of(map(repr, names.loc[replaced]))}.")
        columns.grid.keep(~replaced)


def _none_available(columns: Columns) -> InputError:
    return InputError(f"{columns.grid.name}: no vehicle is available. Mark at least one as available.")
