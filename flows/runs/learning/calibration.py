"""Level, pauses and spreads from whole routes, since a sum of typical legs is not a typical route."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.optimize import nnls
from scipy.stats import binom

from ....schemas.fit import HourFactors, Pauses, ServiceTimes, Spreads, Stands
from ....schemas.limits import MAX_SERVICE_MIN
from ...day.forecast.progress import is_pause
from ...day.forecast.simulation import INTERVAL, Floats
from .leg_model import (
    WILD_SPREADS,
    LegModel,
    count_of,
    elapsed,
    really_elapsed,
    robust_spread,
    services_to_fit,
    some_routes,
    trust,
    unlearned_curve,
)

_HALF_AT = 20  # so many records count as much as the default
_MIDDLE = [0.2, 0.35, 0.5, 0.65, 0.8]  # the mean of these quantiles is steadier than the median alone

_BY_CHANCE = 0.001  # last stops have pauses of their own if so many would be rarer than this

_DAYS_HALF_AT, _ROUTES_HALF_AT, _LEGS_HALF_AT = 2, 5, 20
_CALIBRATION_LEGS, _CALIBRATION_ROUNDS = 15_000, 5
_CALIBRATION_HALF_AT = 60  # routes; a tenth of fewer says little
_WIDEST_PERCENT = 150
_DAY_TO_DAY_PERCENT = 5  # the rest of the assumed day_percent is doubt about the level, which records end


def levelled(legs: pd.DataFrame, model: LegModel) -> LegModel:
    """Scale the times so that, pauses apart, as many routes are quicker than planned as are slower."""
    for _ in range(3):  # what the orders give themselves is not scaled, so one step falls short
        expected = model.drives(legs) + model.stays(legs)
        took, planned = (
            elapsed(legs, legs["took"].to_numpy() - pause_lengths(legs, expected)),
            elapsed(legs, expected),
        )
        level = np.clip(_of_routes(legs, took, planned, _MIDDLE), 0.5, 2)
        model = model.scaled(level, level if services_to_fit(legs) else 1)
    return model


def shrunk(legs: pd.DataFrame, model: LegModel, default: LegModel) -> LegModel:
    """Move each value towards its default, the more the fewer the records behind it."""
    curves = []
    for curve in model.travel:
        own = legs.loc[
            legs["moved"] & (legs["profile"] == curve.profile) & (legs["against"] == curve.against)
        ]
        (minutes, power), weight = unlearned_curve(own), trust(curve.drives, _HALF_AT)
        minutes, power = minutes * (curve.minutes / minutes) ** weight, power + weight * (curve.power - power)
        curves.append(curve.model_copy(update={"minutes": min(minutes, MAX_SERVICE_MIN), "power": power}))
    weight = trust(services_to_fit(legs), _HALF_AT)
    service = {
        name: min(usual + weight * (getattr(model.service, name) - usual), MAX_SERVICE_MIN)
        for name, usual in default.service
    }
    weight = trust(len(legs), _HALF_AT)
    hours = model.hours and HourFactors(
        **{days: np.power(each, weight).tolist() for days, each in model.hours}
    )
    return replace(model, service=ServiceTimes(**service), travel=tuple(curves), hours=hours)


def with_pauses(legs: pd.DataFrame, model: LegModel) -> LegModel:
    """How often drivers stand, and the allowance that makes the median whole route right with that."""
    lengths, moved = pause_lengths(legs, model.drives(legs) + model.stays(legs)), legs["moved"].to_numpy()
    if not lengths.any() or not moved.any():
        return model
    weight, ends = trust(count_of(legs, "route"), _HALF_AT / 4), _ends(legs)

    def stands(own: NDArray[np.bool_]) -> Stands:
        if not len(minutes := np.log(lengths[own & (lengths > 0)] / 60)):
            return Stands()
        share = weight * min(1, len(minutes) / max(1, np.count_nonzero(own & moved)))
        return Stands(share=share, median_min=np.exp(minutes.mean()), spread_percent=100 * minutes.std())

    last = ends & legs["route"].duplicated().to_numpy()
    chance = binom.sf(np.count_nonzero(lengths[last]) - 1, last.sum(), np.mean(lengths > 0))
    last &= chance < _BY_CHANCE
    behind = really_elapsed(legs) - model.timetable(legs)
    allowance = _of_routes(legs, behind, elapsed(legs, model.factors(legs)), [0.5])
    pauses = Pauses(
        **dict(stands(~last)),
        allowance_min=weight * np.clip(allowance, 0, 2 * lengths.sum() / moved.sum()) / 60,
        before_the_last_stop=stands(last) if last.any() else None,
    )
    return replace(model, pauses=pauses)


def pause_lengths(legs: pd.DataFrame, expected: Floats) -> Floats:
    """The seconds of each leg that were a pause. A batch of scans has its pause in its first leg."""
    totals = (
        pd.DataFrame({"took": legs["took"], "expected": expected}).groupby(legs["batch"]).transform("sum")
    )
    paused = is_pause(totals["took"], totals["expected"]) & ~legs["batch"].duplicated()
    return ((totals["took"] - totals["expected"]) * paused).to_numpy()


def _ends(legs: pd.DataFrame) -> NDArray[np.bool_]:
    return ~legs["route"].duplicated(keep="last").to_numpy()


def _of_routes(legs: pd.DataFrame, above: Floats, below: Floats, shares: list[float]) -> float:
    """The mean of these quantiles of a ratio, taken at each route's end."""
    usable = _ends(legs) & (below > 0)
    return float(np.quantile(above[usable] / below[usable], shares).mean()) if usable.any() else 1


def with_spreads(legs: pd.DataFrame, model: LegModel, seed: int) -> LegModel:
    """`model` comes with the assumed spreads, which hold where the records say little."""
    return _calibrated(
        some_routes(legs, _CALIBRATION_LEGS), replace(model, spreads=_components(legs, model)), seed
    )


def _components(legs: pd.DataFrame, model: LegModel) -> Spreads:
    """Two drivers' legs share the day's error, and one driver's legs share that driver's as well."""
    drive, stay, assumed = model.drives(legs), model.stays(legs), model.spreads
    plain = (legs["moved"] & ~legs["in_batch"]).to_numpy() & (pause_lengths(legs, drive + stay) == 0)
    if plain.sum() < 2:
        return assumed
    legs, drive, stay = legs.loc[plain], drive[plain], stay[plain]
    errors = np.log(legs["took"].to_numpy() / (drive + stay))
    limit = WILD_SPREADS * robust_spread(errors)
    errors = np.clip(errors - np.median(errors), -limit, limit)
    errors -= errors.mean()
    (of_days, day_pairs), (of_shifts, shift_pairs) = (_products(errors, legs, by) for by in ("day", "shift"))

    days, others = count_of(legs, "day"), day_pairs - shift_pairs
    # Days seen spread less about their own mean than a new day does about it.
    seen = (of_days - of_shifts) / max(others, 1) * (days + 1) / max(days - 1, 1)
    day_to_day = min(assumed.day_percent, _DAY_TO_DAY_PERCENT)
    day = _blend(seen, day_to_day, trust(days - 1, _DAYS_HALF_AT) * bool(others))
    routes = int((legs["shift"].value_counts() > 1).sum())
    shared = of_shifts / max(shift_pairs, 1) - max(0, of_days - of_shifts) / max(others, 1)
    pace = _blend(shared, assumed.pace_percent, trust(routes, _ROUTES_HALF_AT))

    day += pace / count_of(legs, "shift")  # the level itself is uncertain, and all routes share that

    shares = np.column_stack([drive, stay]) / (drive + stay)[:, None]
    prior = np.sqrt(_LEGS_HALF_AT / 2) * np.eye(2)
    usual = (np.array([assumed.leg_percent, assumed.service_percent]) / 100) ** 2
    own = nnls(np.vstack([shares**2, prior]), np.concatenate([errors**2 - day - pace, prior @ usual]))[0]
    day += (assumed.day_percent**2 - day_to_day**2) * ((1 - trust(len(legs), _LEGS_HALF_AT)) / 100) ** 2
    leg, service, pace, day = np.minimum(100 * np.sqrt([*own, pace, day]), _WIDEST_PERCENT).tolist()
    return Spreads(leg_percent=leg, service_percent=service, pace_percent=pace, day_percent=day)


def _products(errors: Floats, legs: pd.DataFrame, by: str) -> tuple[float, int]:
    """The sum of the products of two different errors of one group, and how many such pairs there are."""
    group = pd.factorize(legs[by])[0]
    sums, sizes = np.bincount(group, errors), np.bincount(group)
    return float(sums @ sums - errors @ errors), int(sizes @ sizes - len(errors))


def _blend(variance: float, assumed_percent: float, weight: float) -> float:
    return weight * max(variance, 0) + (1 - weight) * (assumed_percent / 100) ** 2


def _calibrated(legs: pd.DataFrame, model: LegModel, seed: int) -> LegModel:
    """Move and widen the simulation until a tenth of the recorded stops end on each side of it.

    A route's end is what a day is judged by, so it counts as much as all its stops.
    """
    took, start = np.log(np.maximum(really_elapsed(legs), 1)), model.spreads
    weights = 1 + _ends(legs) * legs.groupby("route").cumcount().to_numpy()

    def adjusted(log_level: float, log_width: float) -> LegModel:
        widened = {
            name: min(getattr(start, name) * np.exp(log_width), _WIDEST_PERCENT)
            for name in ("leg_percent", "service_percent", "pace_percent")
        }
        return replace(model, spreads=start.model_copy(update={**widened, "level": np.exp(log_level)}))

    logs = np.zeros(2)
    for _ in range(_CALIBRATION_ROUNDS):
        low, high = np.log(np.maximum(adjusted(*logs).intervals(legs, seed), 1)).T
        below, above = (
            np.quantile(took - side, share, weights=weights, method="inverted_cdf")
            for side, share in zip((low, high), INTERVAL, strict=True)
        )
        wider = (above - below) / max(np.median(high - low), 0.01)
        logs = np.clip(logs + np.array([(above + below) / 2, np.log1p(np.clip(wider, -0.5, 1))]), -1, 1)
    return adjusted(*logs * trust(count_of(legs, "route"), _CALIBRATION_HALF_AT))
