"""Calibration on whole routes, since a sum of typical legs is not a typical route."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ....schemas.fit import HourFactors, Pauses, ServiceTimes
from ....schemas.limits import MAX_SERVICE_MIN
from ..progress import is_pause
from ..simulation import Floats
from .leg_model import LegModel, count_of, elapsed, really_elapsed, services_to_fit, trust, unlearned_curve

_HALF_AT = 20  # so many records count as much as the default
_MIDDLE = [0.2, 0.35, 0.5, 0.65, 0.8]  # the mean of these quantiles is steadier than the median alone


def levelled(legs: pd.DataFrame, model: LegModel) -> LegModel:
    """Scale the times so that, pauses apart, as many routes are quicker than planned as are slower."""
    for _ in range(3):  # what the orders give themselves is not scaled, so one step falls short
        expected = model.drives(legs) + model.stays(legs)
        took, planned = (
            elapsed(legs, legs["took"].to_numpy() - pause_lengths(legs, expected)),
            elapsed(legs, expected),
        )
        level = np.clip(_over_stops(legs, took, planned, _MIDDLE), 0.5, 2)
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
    """How often drivers stand, and the allowance that makes the median route right with that."""
    lengths = pause_lengths(legs, model.drives(legs) + model.stays(legs))
    if not (paused := lengths > 0).any() or not (drives := int(np.count_nonzero(legs["moved"]))):
        return model
    weight, minutes = trust(count_of(legs, "route"), _HALF_AT / 4), np.log(lengths[paused] / 60)
    behind = really_elapsed(legs) - model.timetable(legs)
    allowance = _over_stops(legs, behind, elapsed(legs, model.factors(legs)), [0.5])
    pauses = Pauses(
        allowance_min=weight * np.clip(allowance, 0, 2 * lengths.sum() / drives) / 60,
        share=weight * min(1, paused.sum() / drives),
        median_min=np.exp(minutes.mean()),
        spread_percent=100 * minutes.std(),
    )
    return replace(model, pauses=pauses)


def pause_lengths(legs: pd.DataFrame, expected: Floats) -> Floats:
    """The seconds of each leg that were a pause. A batch of scans has its pause in its first leg."""
    totals = (
        pd.DataFrame({"took": legs["took"], "expected": expected}).groupby(legs["batch"]).transform("sum")
    )
    paused = is_pause(totals["took"], totals["expected"]) & ~legs["batch"].duplicated()
    return ((totals["took"] - totals["expected"]) * paused).to_numpy()


def _over_stops(legs: pd.DataFrame, above: Floats, below: Floats, shares: list[float]) -> float:
    """The mean of these quantiles of a ratio. A stop counts by how far along its route it is."""
    routes = legs.groupby("route", sort=False)["took"]
    weights = ((routes.cumcount() + 1) / routes.transform("size")).to_numpy()
    if not (usable := below > 0).any():
        return 1
    return float(
        np.quantile(
            above[usable] / below[usable], shares, weights=weights[usable], method="inverted_cdf"
        ).mean()
    )
