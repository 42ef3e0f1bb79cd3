"""From legs to a fit, and how well such a fit does on days that it has not seen."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ....schemas.fit import Accuracy, Fit, HeldOut, LearnedFrom
from ....schemas.settings import Settings
from ...day.forecast.simulation import Floats
from .calibration import levelled, pause_lengths, shrunk, with_pauses, with_spreads
from .leg_model import LegModel, really_elapsed, services_to_fit, some_routes
from .legs import Logbook
from .typical_times import typical_times

_HELD_OUT_EVERY = 3
_MOST_LEGS, _MOST_TESTED = 300_000, 40_000
_BETTER_BY_PERCENT = 0.5
_DIGITS = 4


@dataclass(frozen=True)
class HeldOutErrors:
    """Each held-out stop's error in per cent, without the fit and with it."""

    before: Floats
    after: Floats


def fit_of(logbook: Logbook, settings: Settings, held_out: HeldOut | None = None) -> Fit:
    legs = logbook.legs
    model, days = _fitted(legs, settings), sorted(legs["day"].unique())
    pauses = pause_lengths(legs, model.drives(legs) + model.stays(legs))
    fit = Fit(
        **{**vars(model), "service": model.service if services_to_fit(legs) else None},
        held_out=held_out,
        records=LearnedFrom(
            first_day=dt.date.fromordinal(days[0]),
            last_day=dt.date.fromordinal(days[-1]),
            days=len(days),
            rows=logbook.rows,
            rows_used=logbook.rows - sum(logbook.dropped.values()),
            rows_in_batches=int(np.count_nonzero(legs["in_batch"])),
            rows_after_pauses=int(np.count_nonzero(pauses)),
            under_traffic_table=bool(settings.traffic),
            beside_the_curve=settings.travel.on_the_curve,
            dropped=logbook.dropped,
        ),
    )
    return Fit.model_validate(_rounded(fit.model_dump()))


def held_out_test(legs: pd.DataFrame, settings: Settings) -> tuple[HeldOut, HeldOutErrors] | None:
    """Fit without every third day, counted from the last, and predict those. None for a single day."""
    days = np.unique(legs["day"])[::-_HELD_OUT_EVERY]
    is_held_out = np.isin(legs["day"], days)
    if is_held_out.all():
        return None
    tested = some_routes(legs.loc[is_held_out], _MOST_TESTED)
    (before, errors_before), (after, errors_after) = (
        _accuracy(tested, model, settings.seed)
        for model in (LegModel.unlearned(settings), _fitted(legs.loc[~is_held_out], settings))
    )
    is_better = after.error_percent < before.error_percent - _BETTER_BY_PERCENT
    held_out = HeldOut(days=len(days), stops=len(tested), is_better=is_better, before=before, after=after)
    return held_out, HeldOutErrors(errors_before, errors_after)


def _fitted(legs: pd.DataFrame, settings: Settings) -> LegModel:
    legs, default = some_routes(legs, _MOST_LEGS), LegModel.unlearned(settings)
    model = shrunk(legs, levelled(legs, typical_times(legs, default)), default)
    return with_spreads(legs, with_pauses(legs, model), settings.seed)


def _accuracy(legs: pd.DataFrame, model: LegModel, seed: int) -> tuple[Accuracy, Floats]:
    took, (low, high) = really_elapsed(legs), model.intervals(legs, seed).round().T
    ratios = np.maximum(model.timetable(legs), 1) / np.maximum(took, 1)
    errors = 100 * np.abs(ratios - 1)
    return Accuracy(
        error_percent=round(float(np.median(errors)), 1),
        ratio=round(float(np.median(ratios)), 2),
        inside_percent=round(100 * float(np.mean((low <= took) & (took <= high))), 1),
    ), errors


def _rounded(value: Any, name: str = "") -> Any:
    """To as many digits as a person wants to read."""
    match value:
        case dict():
            return {key: _rounded(each, key) for key, each in value.items()}
        case tuple():
            return tuple(_rounded(each, name) for each in value)
        case float() if name.endswith("percent"):
            return round(value, 1)
        case float() if name.startswith("week") or name.endswith("_min"):
            return round(value, 2)
        case float():
            return float(f"{value:.{_DIGITS}g}")
    return value
