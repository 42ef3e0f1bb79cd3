"""From visits to legs: the time between two records of one vehicle, and the rows that give none.

A route here is an unbroken run of legs. It ends at a bad row, a reload, a wait or a break in the records.
"""

import datetime as dt
from collections import Counter
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ....schemas.settings import Settings
from ...day.forecast.fitted_model import BASIS_OF, WEEKEND
from ...geo.travel.estimate import POWER
from ...geo.travel.places import on_the_globe
from ...intake.tables.traffic import read_traffic
from .unlearned import unlearned_drives

SLOTS = 48  # the hours of a weekday, and then those of a weekend
FASTEST_M_S = 45
TOO_FAR = "too far from the row before to have been driven"

_OPTIONAL = ("own_service_s", "own_stop_s", "opens", "source", "unlearned_s")
_AT_ONCE_S = 15
_LONGEST_GAP_S = 8 * 3600


@dataclass(frozen=True)
class Logbook:
    """`legs` is in driving order. The columns are those that `_described` gives."""

    legs: pd.DataFrame
    rows: int
    dropped: dict[str, int]  # rows, by reason


def logbook_of(visits: pd.DataFrame, settings: Settings) -> Logbook:
    rows, dropped = len(visits), Counter(visits.loc[visits["fault"] != "", "fault"])
    visits = visits.loc[visits["fault"] == ""].reindex(columns=[*dict.fromkeys([*visits, *_OPTIONAL])])
    visits = visits.assign(day=visits["day"].astype(int), driver=pd.factorize(visits["vehicle_id"])[0])
    visits = visits.sort_values(["day", "driver", "time", "is_depot"], ascending=[True, True, True, False])
    repeats = visits.duplicated(["day", "driver", "time", "lat", "lon", "place", "is_depot"])
    dropped["a repeat of another row"] = int(repeats.sum())
    legs = _paired(visits.loc[~repeats].reset_index(drop=True), settings)
    faults = _faults(legs)
    fault = pd.Series(np.select(list(faults.values()), list(faults), ""), legs.index)
    is_leg = (fault == "") & legs["continues"]
    # A row that only starts a leg is used, too.
    unused = fault.mask(fault == "", "no other row of its vehicle to time it by")
    dropped.update(unused.loc[~is_leg & ~is_leg.shift(-1, fill_value=False)].value_counts().to_dict())
    legs = legs.assign(route=(~is_leg).cumsum()).loc[is_leg].reset_index(drop=True)
    return Logbook(
        _described(legs, settings), rows, {why: count for why, count in dropped.most_common() if count}
    )


def single_drives(legs: pd.DataFrame) -> pd.DataFrame:
    """The legs that each time one drive."""
    return legs.loc[legs["moved"] & ~legs["in_batch"]]


def _paired(visits: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Each row with the drive from the row before it."""
    lat, lon = visits["lat"], visits["lon"]
    is_point = (lat.abs() <= 90) & (lon.abs() <= 180) & ((lat != 0) | (lon != 0))
    legs = visits.assign(lat=lat.where(is_point), lon=lon.where(is_point))
    before = legs[["day", "driver", "time", "lat", "lon", "place"]].shift()
    points = on_the_globe(legs[["lat", "lon"]].to_numpy())
    legs = legs.assign(
        continues=(before["day"] == legs["day"]) & (before["driver"] == legs["driver"]) & ~legs["is_depot"],
        left=before["time"],
        took=legs["time"] - before["time"],
        straight_m=np.linalg.norm(np.diff(points, axis=0, prepend=np.nan), axis=1),
        source=legs["source"].astype("str"),
        **{f"from_{name}": before[name] for name in ("lat", "lon", "place")},
    )
    if len(unknown := legs.loc[legs["continues"] & legs["unlearned_s"].isna()]):
        legs.update(unlearned_drives(unknown, settings))
    same_place = (legs["source"] == "matrix") & (legs["place"] == legs["from_place"])
    is_near = (legs["source"] != "matrix") & (legs["straight_m"] <= settings.intake.same_door_m)
    legs["unlearned_s"] = legs["unlearned_s"].mask(same_place | is_near, 0)
    legs["at_once"] = (
        legs["continues"]
        & (legs["unlearned_s"] > 0)
        & ((legs["took"] < _AT_ONCE_S) | (legs["straight_m"] > legs["took"] * FASTEST_M_S))
    )
    legs["batch"] = (~legs["at_once"]).cumsum()
    return legs


def _faults(legs: pd.DataFrame) -> dict[str, NDArray[np.bool_]]:
    """Why the time up to a row says nothing of a drive. The first that applies counts."""
    continues, no_point = legs["continues"], legs["lat"].isna() & (legs["source"] != "matrix")
    batch = legs[["straight_m", "took"]].where(continues, 0).groupby(legs["batch"]).transform("sum")
    is_near = batch["straight_m"] < _AT_ONCE_S * FASTEST_M_S
    faults = {
        "no coordinates, or 0, 0": no_point,
        "after a reload, a break or an unreported stop": continues & ~legs["follows"],
        "no travel time from the row before": continues & legs["unlearned_s"].isna(),
        TOO_FAR: ~is_near & (batch["straight_m"] > batch["took"] * FASTEST_M_S),
        "over 8 hours after the row before": continues & (legs["took"] > _LONGEST_GAP_S),
        "may have waited for its window": continues & (legs["opens"] > legs["left"]),
    }
    return {why: np.asarray(applies, bool) for why, applies in faults.items()}


def _described(legs: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    moved, is_given = legs["unlearned_s"] > 0, legs["own_service_s"].notna()
    has_stop, against = legs["own_stop_s"].notna(), legs["source"].map(BASIS_OF.get)
    midway = legs["left"] + np.minimum(legs["took"], legs["unlearned_s"]) / 2
    local = pd.to_datetime(midway, unit="s", utc=True).dt.tz_convert(settings.zone)
    on_the_curve = {name: settings.travel.of_profile(name).on_the_curve for name in legs["profile"].unique()}
    in_batch = legs["at_once"] | legs["at_once"].shift(-1, fill_value=False)
    return legs[
        ["day", "route", "batch", "took", "unlearned_s", "profile", "lat", "lon", "straight_m"]
    ].assign(
        shift=legs.groupby(["day", "driver"]).ngroup(),  # one vehicle's day
        against=against,
        size=(legs["straight_m"] / 1000).where(against == "distance", legs["unlearned_s"] / 60) * moved,
        power=np.where((against == "distance") & legs["profile"].map(on_the_curve.get), POWER, 1),
        moved=moved,
        in_batch=in_batch,  # scanned at once with another stop, so only their sum is known
        slot=local.dt.hour + 24 * local.dt.day_of_week.isin(WEEKEND),
        traffic=_table_factors(local, settings),
        # The stay is `given_s`, plus the fit's time for so many orders and so many visits.
        given_s=legs["own_service_s"].fillna(0)
        + moved * legs["own_stop_s"].fillna(60 * settings.stop_min * is_given),
        orders=~is_given,
        visits=moved & ~is_given & ~has_stop,
    )


def _table_factors(local: pd.Series, settings: Settings) -> pd.Series:
    """The site's traffic table, as it is today, at each of these times."""
    factors = pd.Series(1.0, local.index)
    if settings.traffic:
        clock, weekday = local.dt.hour * 3600 + local.dt.minute * 60, local.dt.day_of_week
        periods = read_traffic(settings.traffic, settings, dt.datetime.now(settings.zone).date())
        for period in sorted(periods, key=lambda period: period.begins):
            factors.loc[weekday.isin(period.weekdays) & (clock >= period.begins)] = period.factor
    return factors
