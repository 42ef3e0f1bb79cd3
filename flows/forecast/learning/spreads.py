"""How far real times stray: for one leg, for a driver's day and for the whole day."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import nnls

from ....schemas.fit import Spreads
from ..simulation import INTERVAL, Floats
from .leg_model import WILD_SPREADS, LegModel, count_of, really_elapsed, robust_spread, some_routes, trust
from .whole_routes import pause_lengths

_DAYS_HALF_AT, _ROUTES_HALF_AT, _LEGS_HALF_AT = 2, 5, 20
_CALIBRATION_LEGS, _CALIBRATION_ROUNDS = 15_000, 5
_CALIBRATION_HALF_AT = 60  # routes; a tenth of fewer says little
_WIDEST_PERCENT = 150
_DAY_TO_DAY_PERCENT = 5  # the rest of the assumed day_percent is doubt about the level, which records end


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
    """Move and widen the simulation until a tenth of the recorded stops end on each side of it."""
    took, start = np.log(np.maximum(really_elapsed(legs), 1)), model.spreads

    def adjusted(log_level: float, log_width: float) -> LegModel:
        widened = {
            name: min(getattr(start, name) * np.exp(log_width), _WIDEST_PERCENT)
            for name in ("leg_percent", "service_percent", "pace_percent")
        }
        return replace(model, spreads=start.model_copy(update={**widened, "level": np.exp(log_level)}))

    logs = np.zeros(2)
    for _ in range(_CALIBRATION_ROUNDS):
        low, high = np.log(np.maximum(adjusted(*logs).intervals(legs, seed), 1)).T
        below, above = np.quantile(took - low, INTERVAL[0]), np.quantile(took - high, INTERVAL[1])
        wider = (above - below) / max(np.median(high - low), 0.01)
        logs = np.clip(logs + np.array([(above + below) / 2, np.log1p(np.clip(wider, -0.5, 1))]), -1, 1)
    return adjusted(*logs * trust(count_of(legs, "route"), _CALIBRATION_HALF_AT))
