"""The rules of a vehicle's day: its shift, break, trips, limits, zones and end place."""

import datetime as dt
from zoneinfo import ZoneInfo

import pandas as pd

from .....schemas.clock import DAY_S
from ...cells.shifts import OPEN_SHIFT_S, localize, moments
from ...cells.times import Time
from ...columns import Columns
from ...places.placer import Placer
from ...timing import spans_in, times_in
from ..locations import order_point_facts

DEFAULT_START_S = 8 * 3600
_BREAK = ("break_min", "break_start", "break_end")


def shifts(columns: Columns, date: dt.date, zone: ZoneInfo) -> dict[str, pd.Series]:
    spans = spans_in(columns, "shift")
    firsts = [DEFAULT_START_S if start is None else start for start, _ in spans]
    starts = [localize(date, first, zone) if isinstance(first, int) else first for first in firsts]
    start = moments(starts, columns.rows, zone)
    found = {"shift_start": start, "start_h": (start - localize(date, 0, zone)).dt.total_seconds() / 3600}
    for name, limits in (
        ("shift_end", [end for _, end in spans]),
        ("return_by", times_in(columns, "return_by")),
    ):
        found[name] = moments(list(map(_after, starts, limits)), columns.rows, zone)
        found[f"{name}_after_s"] = (found[name] - start).dt.total_seconds()
    return found


def breaks(columns: Columns, vans: pd.DataFrame, zone: ZoneInfo) -> dict[str, pd.Series]:
    """`vans` has the shifts, which tell tonight's 02:00 from this morning's."""
    given = [name for name in _BREAK if name in columns]
    if len(given) < len(_BREAK) and all(columns.how(name) in ("synonym", "guess") for name in given):
        for name in given:  # another program's kind of break
            columns.forget(name, "A break needs break_min, break_start and break_end." * (name == given[0]))
    minutes, start = columns.numbers("break_min"), vans["shift_start"]
    last = vans["shift_end"].fillna(vans["return_by"]).fillna(start + pd.Timedelta(seconds=OPEN_SHIFT_S))
    windows = list(
        map(_break_window, start, last, times_in(columns, "break_start"), times_in(columns, "break_end"))
    )
    opens, closes = (moments([each[side] for each in windows], columns.rows, zone) for side in (0, 1))
    opens, closes, minutes = (each.mask(minutes == 0) for each in (opens, closes, minutes))
    _warn_of_a_fixed_break(columns, (closes - opens).dt.total_seconds() == minutes * 60)
    parts = sum(each.notna().astype(int) for each in (minutes, opens, closes))
    return {
        "break_min": minutes,
        "break_s": (minutes * 60).round(),
        "break_start": opens,
        "break_end": closes,
        "half_break": pd.Series(parts, columns.rows).isin((1, 2)),
        "break_window_s": (closes - opens).dt.total_seconds(),
        "break_after_s": (closes - start).dt.total_seconds(),
    }


def limits(columns: Columns) -> dict[str, pd.Series]:
    reload, zones = columns.numbers("reload_min"), columns.names("zones", fold=False)
    usual = {zone.casefold(): zone for listed in reversed(zones.tolist()) for zone in listed}
    return {
        **{name: columns.numbers(name, whole=True) for name in ("max_trips", "max_orders")},
        **{name: columns.numbers(name) for name in ("max_km", "max_hours")},
        "reload_min": reload,
        "reload_s": (reload * 60).round(),
        "zones": zones.map(lambda listed: tuple(sorted({usual[zone.casefold()] for zone in listed}))),
        "profile": columns.filled("profile"),
    }


def end_places(columns: Columns, vans: pd.DataFrame, placer: Placer) -> dict[str, pd.Series]:
    """An end_id that names a depot has that depot's point. Any other end place is looked up like a depot."""
    settings, name = columns.request.settings, columns.text("end_id")
    lat, lon = columns.numbers("end_lat"), columns.numbers("end_lon")
    depots, no_point = vans.drop_duplicates("depot_id").set_index("depot_id"), lat.isna() & lon.isna()
    lat, lon = (
        given.mask(no_point, depots[column].reindex(name).to_numpy())
        for given, column in ((lat, "depot_lat"), (lon, "depot_lon"))
    )
    is_known = name.notna() if settings.matrix else ~no_point | name.isin(depots.index)
    placed = placer.ends(columns, is_known)
    lat, lon = lat.fillna(placed["lat"]), lon.fillna(placed["lon"])
    name = name.fillna(placed["location_id"]) if settings.matrix else name.mask(placed["is_unsent"].eq(True))
    is_given = lat.notna() | columns.filled("end_address").notna()
    facts = order_point_facts(pd.DataFrame({"lat": lat, "lon": lon}), vans, settings.intake.max_depot_km)
    return {
        "end_id": name,
        "end_lat": lat,
        "end_lon": lon,
        "end_unknown": name.isna() & is_given if settings.matrix else name.notna() & lat.isna(),
        "end_not_placed": placed.loc[:, "problem"],
        **{f"end_{fact}": values for fact, values in facts.items()},
    }


def _warn_of_a_fixed_break(columns: Columns, fills_its_window: pd.Series) -> None:
    """A roster's 12:00 to 13:00 for an hour says when the break is over, not how late it may start."""
    if fills_its_window.any() and columns.header("break_end") != "break_end":
        row = fills_its_window.idxmax()
        start, end = (columns.text(name).loc[row] for name in ("break_start", "break_end"))
        columns.grid.warnings.append(
            f"{columns.where('break_end', row)}: the break may start as late as {end}. If it must be over by "
            f"then, write {start} there. If not, rename the header to break_end."
        )


def _after(start: pd.Timestamp, limit: Time | None) -> pd.Timestamp | None:
    """A clock time earlier than the start is on the next day."""
    if not isinstance(limit, int):
        return limit
    is_earlier = limit < start.hour * 3600 + start.minute * 60 + start.second
    return localize(start.date(), limit + DAY_S * is_earlier, start.tzinfo)


def _break_window(
    start: pd.Timestamp, last: pd.Timestamp, *ends: Time | None
) -> tuple[pd.Timestamp | None, ...]:
    """Each clock time is today's or tomorrow's, whichever is nearer to the shift."""

    def nearest(clock: int) -> pd.Timestamp:
        today, tomorrow = (localize(start.date(), clock + days * DAY_S, start.tzinfo) for days in (0, 1))
        return tomorrow if today < start and tomorrow - last < start - today else today

    return tuple(nearest(end) if isinstance(end, int) else end for end in ends)
