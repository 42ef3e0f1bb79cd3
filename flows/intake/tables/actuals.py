"""The table of actual times, from which `vrpmd learn` learns. A bad row is marked, and never refuses it."""

import datetime as dt
from functools import cache

import numpy as np
import pandas as pd

from ....schemas.columns import ACTUALS
from ....schemas.settings import Settings
from ..cells.dates import DayFilter
from ..cells.shifts import localize
from ..cells.times import time_meanings
from ..cells.words import yes_and_no
from ..columns import Columns
from ..grid.grid import TableRequest
from ..reading import read_required_table
from ..timing import clock_texts, header_zone
from .fleet import DEFAULT_DEPOT
from .locations import doubt_if_swapped, split_points

_DEPARTURES = ("depot", "departure", "start", "출발")
_STOPS = ("", "stop", "delivery", "pickup", "배송", "수거")
_ISO = r"[12]\d{3}-\d\d-\d\d[ T]\d\d:\d\d(?::\d\d(?:\.\d{1,6})?)?"
_OFFSET = r"(?:Z|[+-]\d\d:?\d\d)"
_UNIX = r"1\d{9}(?:\d{3})?"
_EPOCH = pd.Timestamp(0, tz="UTC")


def read_actuals(location: str, settings: Settings) -> pd.DataFrame:
    """By row: `day` as an ordinal, `time` in Unix seconds, `is_depot`, `place`, and `fault` for a bad row."""
    columns = read_required_table(location, TableRequest(ACTUALS, settings))
    split_points(columns)
    columns.require("vehicle_id", "time")
    if not settings.matrix:
        columns.require("lat", "lon")
    dates = columns.filled("delivery_date")
    days = DayFilter(columns.request).days(columns.where("delivery_date"), dates.dropna().unique())
    day = dates.map({cell: each.toordinal() for cell, each in days.items() if each}).astype(float)
    time = _unix_seconds(columns, day)
    if "delivery_date" not in columns:
        local = pd.to_datetime(time, unit="s", utc=True).dt.tz_convert(settings.zone).dt.tz_localize(None)
        day = (local - pd.Timestamp(0)).dt.days + dt.date(1970, 1, 1).toordinal()
    kinds = columns.filled("kind").fillna("").str.casefold()
    is_depot = kinds.isin(_DEPARTURES)
    service = columns.numbers("service_min") * 60
    faults = {
        "the row's cells have slid": columns.rows.isin(list(columns.grid.faults)),
        "no vehicle_id": columns.text("vehicle_id").isna(),
        "no readable date or time": day.isna() | time.isna(),
        "a kind other than stop or depot": ~kinds.isin(_DEPARTURES + _STOPS),
    }
    lat, lon = columns.numbers("lat"), columns.numbers("lon")
    doubt_if_swapped(columns, lat, lon)
    columns.conclude()
    return pd.DataFrame(
        {
            "day": day,
            "time": time,
            "vehicle_id": columns.text("vehicle_id"),
            "lat": lat,
            "lon": lon,
            "is_depot": is_depot,
            "place": columns.text("location_id").fillna(
                columns.text("order_id").mask(is_depot, DEFAULT_DEPOT)
            ),
            "profile": columns.filled("profile").fillna("").str.casefold(),
            "own_service_s": service.where(service >= 0),
            "follows": ~yes_and_no(columns.filled("follows"))[1],
            "fault": pd.Series(np.select(list(faults.values()), list(faults), ""), columns.rows, "str"),
        }
    )


def _unix_seconds(columns: Columns, day: pd.Series) -> pd.Series:
    """The forms that machines write are read all at once, since a million times can all differ."""
    (text,), site = clock_texts(columns, "time"), columns.request.settings.zone
    zone = header_zone(columns, "time") or site
    plain = pd.to_datetime(text.loc[text.str.fullmatch(_ISO)], format="ISO8601", errors="coerce")
    plain = plain.dt.tz_localize(zone, ambiguous=np.ones(len(plain), bool), nonexistent="shift_forward")
    zoned = pd.to_datetime(
        text.loc[text.str.fullmatch(_ISO + _OFFSET)], format="ISO8601", errors="coerce", utc=True
    )
    unix = text.loc[text.str.fullmatch(_UNIX)].str[:10].astype(float)
    seconds = pd.concat([(plain - _EPOCH).dt.total_seconds(), (zoned - _EPOCH).dt.total_seconds(), unix])
    others = text.drop(seconds.index).dropna()
    typed = set(others.loc[columns.typed("time").loc[others.index]])
    meanings = time_meanings(columns.where("time"), set(others), typed, columns.request, zone)

    def moment(cell: str, ordinal: float) -> float:
        time = meanings.get(cell)
        if isinstance(time, int):
            time = None if np.isnan(ordinal) else localize(dt.date.fromordinal(int(ordinal)), time, site)
        return np.nan if time is None else time.timestamp()

    rest = pd.Series(map(cache(moment), others, day.loc[others.index]), others.index, float)
    return pd.Series(pd.concat([seconds, rest])).reindex(columns.rows)
