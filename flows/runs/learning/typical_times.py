"""The robust fit of single legs: service, each curve of drives, and the factors by hour."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from threadpoolctl import threadpool_limits

from ....schemas.fit import DriveCurve, HourFactors, ServiceTimes
from ....schemas.limits import MAX_SERVICE_MIN
from ...day.forecast.progress import is_pause
from ...day.forecast.simulation import Floats
from .leg_model import WILD_SPREADS, LegModel, robust_spread, trust, unlearned_curve
from .legs import SLOTS, single_drives

_MOST_LEGS = 100_000
_TAILS = 4  # the degrees of freedom of Student's t, under which a wild record has next to no pull
_LEAST_NOISE = 0.05
_POWERS = (0.25, 1.5)
_POWER_SPREAD, _SERVICE_SPREAD_MIN = 0.3, 5  # how far from the default each is thought to be beforehand
_HOUR_SPREAD, _HOUR_STEP_SPREAD = 0.25, 0.15
_GAIN_AN_HOUR = 2  # in log likelihood: twice Akaike's, since one driver's legs are not independent
_SAME_DOOR_HALF_AT = 10


def typical_times(legs: pd.DataFrame, default: LegModel) -> LegModel:
    """A robust fit tells which legs are wild. The rest are fitted for their means, which add up."""
    single = single_drives(legs)
    if single.empty:
        return default
    regression = _Regression(single.sample(min(len(single), _MOST_LEGS), random_state=0), default)
    flat = regression.start
    for _ in range(2):
        regression.measure_noise(flat)
        flat = regression.solve(flat, with_hours=False)
    hourly = regression.solve(flat, with_hours=True)
    gain = regression.cost(flat)[0] - regression.cost(hourly)[0]
    has_hours = bool(gain > _GAIN_AN_HOUR * single["slot"].nunique())
    regression.set_wild_legs_aside(robust := hourly if has_hours else flat)
    model = regression.model(regression.solve(robust, with_hours=has_hours), with_hours=has_hours)
    return replace(model, service=_by_order_and_visit(legs, model.service.order_min, default.service))


class _Regression:
    """log(took) against log(stay + factor * minutes * size ** power).

    The values are the service's minutes, each curve's log minutes, each curve's power, and the log factors.
    """

    def __init__(self, legs: pd.DataFrame, default: LegModel) -> None:
        self._default, self._legs = default, legs
        self._curve, self._curves = pd.MultiIndex.from_arrays([legs["profile"], legs["against"]]).factorize(
            sort=True
        )
        self._log_size, self._slot = np.log(legs["size"].to_numpy()), legs["slot"].to_numpy()
        self._log_traffic, self._took = np.log(legs["traffic"].to_numpy()), legs["took"].to_numpy() / 60
        self._given, self._orders = legs["given_s"].to_numpy() / 60, legs["orders"].to_numpy(np.float64)
        self._service = default.service.order_min + default.service.visit_min
        minutes, self._powers = np.array([unlearned_curve(own) for _, own in legs.groupby(self._curve)]).T
        self.start = np.concatenate([[self._service], np.log(minutes), self._powers, np.zeros(SLOTS)])
        self._noise, self._ordinary = 1.0, None

    def measure_noise(self, values: Floats) -> None:
        residuals = np.log(self._took / sum(self._parts(values)))
        self._noise = max(_LEAST_NOISE, robust_spread(residuals))

    def set_wild_legs_aside(self, values: Floats) -> None:
        self.measure_noise(values)
        expected = sum(self._parts(values))
        is_near = np.abs(np.log(self._took / expected)) <= WILD_SPREADS * self._noise
        self._ordinary = is_near & ~is_pause(60 * self._took, 60 * expected)

    def solve(self, start: Floats, *, with_hours: bool) -> Floats:
        count = len(self._curves)
        bounds = [
            (0, MAX_SERVICE_MIN),
            *[(-7, 7)] * count,
            *[_POWERS] * count,
            *[(-with_hours, with_hours)] * SLOTS,
        ]
        with threadpool_limits(1, "blas"):  # on vectors this small, further threads only spin
            return minimize(
                self.cost, start, jac=True, method="L-BFGS-B", bounds=bounds, options={"maxiter": 300}
            ).x

    def cost(self, values: Floats) -> tuple[float, Floats]:
        """Minus the logarithm of the posterior, and its gradient."""
        service, _, powers, hours = self._split(values)
        drive, stay = self._parts(values)
        misfit, slopes = self._misfit(np.log(self._took / (drive + stay)))
        pull = -slopes / (drive + stay)
        by_drive, steps = pull * drive, np.diff(hours.reshape(2, -1), append=hours.reshape(2, -1)[:, :1])
        priors = (
            (service - self._service) / _SERVICE_SPREAD_MIN,
            (powers - self._powers) / _POWER_SPREAD,
            hours / _HOUR_SPREAD,
            steps / _HOUR_STEP_SPREAD,
        )
        gradient = (
            pull @ self._orders + priors[0] / _SERVICE_SPREAD_MIN,
            np.bincount(self._curve, by_drive),
            np.bincount(self._curve, by_drive * self._log_size) + priors[1] / _POWER_SPREAD,
            np.bincount(self._slot, by_drive, SLOTS)
            + priors[2] / _HOUR_SPREAD
            + (np.roll(priors[3], 1, axis=1) - priors[3]).ravel() / _HOUR_STEP_SPREAD,
        )
        return misfit + sum((prior**2).sum() for prior in priors) / 2, np.concatenate(gradient, dtype=float)

    def model(self, values: Floats, *, with_hours: bool) -> LegModel:
        """The factors are scaled so that the average drive has 1."""
        service, log_minutes, powers, hours = self._split(values)
        mean, sizes = hours[self._slot].mean(), self._legs["size"].groupby(self._curve)
        curves = tuple(
            DriveCurve(
                profile=profile,
                against=against,
                minutes=min(minutes, MAX_SERVICE_MIN),
                power=power,
                up_to=up_to,
                drives=drives,
            )
            for (profile, against), minutes, power, up_to, drives in zip(
                self._curves,
                np.exp(log_minutes + mean),
                powers,
                sizes.quantile(0.99),
                sizes.size(),
                strict=True,
            )
        )
        factors = np.exp(hours - mean).reshape(2, -1).tolist()
        return replace(
            self._default,
            service=ServiceTimes(order_min=service.item()),
            travel=curves,
            hours=HourFactors(weekdays=factors[0], weekends=factors[1]) if with_hours else None,
        )

    def _misfit(self, residuals: Floats) -> tuple[float, Floats]:
        """And its slope in each residual: by Student's t, or once wild legs are known by a gamma law."""
        if self._ordinary is None:
            off = residuals / self._noise
            slopes = (_TAILS + 1) * off / (_TAILS + off**2) / self._noise
            return (_TAILS + 1) / 2 * np.log1p(off**2 / _TAILS).sum(), slopes
        excess, weights = np.expm1(residuals), self._ordinary / self._noise**2
        return float((excess - residuals) @ weights), excess * weights

    def _split(self, values: Floats) -> list[Floats]:
        return np.split(values, np.cumsum([1, len(self._curves), len(self._curves)]))

    def _parts(self, values: Floats) -> tuple[Floats, Floats]:
        service, log_minutes, powers, hours = self._split(values)
        log_drive = log_minutes[self._curve] + powers[self._curve] * self._log_size
        return np.exp(log_drive + hours[self._slot] + self._log_traffic), self._given + service * self._orders


def _by_order_and_visit(legs: pd.DataFrame, minutes: float, default: ServiceTimes) -> ServiceTimes:
    """Only a second parcel at one door tells the order's share of a service from the visit's."""
    took = legs.loc[~legs["moved"] & legs["orders"], "took"]
    took = took.loc[~is_pause(took, 60 * minutes)]
    visit, weight = min(default.visit_min, minutes), trust(len(took), _SAME_DOOR_HALF_AT)
    if len(took):
        visit += weight * (max(0, minutes - took.mean() / 60) - visit)
    return ServiceTimes(order_min=minutes - visit, visit_min=visit)
