"""What a fit, or the settings alone, expect of each leg."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ....schemas.fit import DriveCurve, HourFactors, Pauses, ServiceTimes, Spreads
from ....schemas.settings import Settings
from ...day.forecast.intervals import assumed_spreads
from ...day.forecast.simulation import CALL, DayArrays, Floats, simulate, unseen_routes

WILD_SPREADS = 4  # a residual beyond so many is not ordinary noise

_RUNS = 200
_SPREAD_OVER_MAD = 1.4826  # of a normal distribution


@dataclass(frozen=True)
class LegModel:
    """The parts of a Fit that predict."""

    service: ServiceTimes
    travel: tuple[DriveCurve, ...]
    hours: HourFactors | None
    pauses: Pauses
    spreads: Spreads

    @staticmethod
    def unlearned(settings: Settings) -> "LegModel":
        service = ServiceTimes(order_min=settings.service_min, visit_min=settings.stop_min)
        return LegModel(service, (), None, Pauses(), assumed_spreads(settings))

    def factors(self, legs: pd.DataFrame) -> Floats:
        hours = np.array(self.hours.weekdays + self.hours.weekends)[legs["slot"]] if self.hours else 1
        return legs["traffic"].to_numpy() * hours * legs["moved"].to_numpy()

    def drives(self, legs: pd.DataFrame) -> Floats:
        """Without the allowance for pauses."""
        seconds, size = legs["unlearned_s"].to_numpy(copy=True), legs["size"].to_numpy()
        for curve in self.travel:
            own = ((legs["profile"] == curve.profile) & (legs["against"] == curve.against)).to_numpy()
            seconds[own] = curve.seconds(size[own], seconds[own])
        return seconds * self.factors(legs)

    def stays(self, legs: pd.DataFrame) -> Floats:
        minutes = legs["orders"] * self.service.order_min + legs["visits"] * self.service.visit_min
        return (legs["given_s"] + 60 * minutes).to_numpy()

    def timetable(self, legs: pd.DataFrame) -> Floats:
        """The seconds from each route's start to the end of each of its legs."""
        allowance = 60 * self.pauses.allowance_min * self.factors(legs)
        return elapsed(legs, self.drives(legs) + allowance + self.stays(legs))

    def intervals(self, legs: pd.DataFrame, seed: int) -> Floats:
        """Likewise, as the forecast's (low, high)."""
        calls = np.zeros(len(legs), CALL)
        calls["route"], routes = pd.factorize(legs["route"])
        calls["drive"], calls["stay"], calls["may_pause"] = self.drives(legs), self.stays(legs), legs["moved"]
        # These routes are of many days, so each has its own draw of the day's error.
        pace = np.hypot(self.spreads.pace_percent, self.spreads.day_percent)
        apart = self.spreads.model_copy(update={"pace_percent": pace, "day_percent": 0})
        day = DayArrays(calls, unseen_routes(len(routes), apart))
        return simulate(day, self.spreads, self.pauses, _RUNS, seed).intervals()

    def scaled(self, drives: float, stays: float) -> "LegModel":
        return replace(
            self,
            service=self.service.model_copy(update={name: value * stays for name, value in self.service}),
            travel=tuple(each.model_copy(update={"minutes": each.minutes * drives}) for each in self.travel),
        )


def elapsed(legs: pd.DataFrame, seconds: Floats) -> Floats:
    return pd.Series(seconds, legs.index).groupby(legs["route"], sort=False).cumsum().to_numpy()


def really_elapsed(legs: pd.DataFrame) -> Floats:
    return elapsed(legs, legs["took"].to_numpy())


def unlearned_curve(drives: pd.DataFrame) -> tuple[float, float]:
    """The minutes and the power that the drives of one curve have without a fit."""
    minutes = drives["unlearned_s"] / 60 / drives["size"] ** drives["power"]
    return float(np.median(minutes)), float(np.median(drives["power"]))


def count_of(legs: pd.DataFrame, column: str) -> int:
    """How many days, shifts or routes the legs are of."""
    return len(legs[column].unique())


def services_to_fit(legs: pd.DataFrame) -> int:
    """How many legs end at an order whose service time is to be fitted."""
    return int(np.count_nonzero(legs["orders"]))


def some_routes(legs: pd.DataFrame, most_legs: int) -> pd.DataFrame:
    """Whole routes, drawn at random but always the same, with about so many legs in all."""
    if len(legs) <= most_legs:
        return legs
    route, routes = pd.factorize(legs["route"])
    drawn = np.random.default_rng(0).permutation(len(routes))
    within = np.bincount(route)[drawn].cumsum() <= most_legs
    return legs.loc[np.isin(route, drawn[: max(1, within.sum())])]


def robust_spread(values: Floats) -> float:
    return _SPREAD_OVER_MAD * float(np.median(np.abs(values - np.median(values))))


def trust(records: float, half_at: float) -> float:
    """The share of a value that comes from the records, and not from the default."""
    return records / (records + half_at)
