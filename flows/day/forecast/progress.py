"""What the stops reported so far say about the day and about each driver's pace."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....schemas.fit import Spreads

_PAUSE_OVER_S = 600
_PAUSE_OVER_RATIO = 3
_REPORTING_S = 30  # a time is tapped in a little early or late


class Observed(NamedTuple):
    """The seconds between two reports, and those expected for the drive and the stay in between."""

    took: float
    drive: float
    stay: float


def is_pause(took: Any, expected: Any) -> Any:
    """Whether a call took so long that the driver must have done something else as well."""
    return (took > expected + _PAUSE_OVER_S) & (took > expected * _PAUSE_OVER_RATIO)


def is_catching_up(call: Observed) -> bool:
    """Whether it was reported together with the stop before, though a drive lies between them."""
    return call.took <= _REPORTING_S < call.drive


def paces(vehicles: Sequence[Sequence[Observed]], spreads: Spreads) -> list[tuple[float, float, float]]:
    """Each route's mean, own spread and shared spread of the logarithm of its pace, given the reports.

    That logarithm is the day's normal error plus the driver's, so Bayes' rule has a closed form.
    """
    seen, precision = np.array([_measured(calls, spreads) for calls in vehicles]).reshape(-1, 2).T
    driver, day = (spreads.pace_percent / 100) ** 2, (spreads.day_percent / 100) ** 2
    trust = driver * precision / (1 + driver * precision)  # how much of a surprise is put down to the driver
    about_the_day = precision * (1 - trust)
    day_left = day / (1 + day * about_the_day.sum())
    day_mean = day_left * (about_the_day @ seen)
    means = trust * seen + (1 - trust) * day_mean
    return list(zip(means, np.sqrt(driver * (1 - trust)), np.sqrt(day_left) * (1 - trust), strict=True))


def _measured(calls: Sequence[Observed], spreads: Spreads) -> tuple[float, float]:
    """The logarithm of the pace so far, and one over its variance."""
    took, drive, stay = np.array(calls).reshape(-1, 3).T
    if not took.sum() or not (expected := drive.sum() + stay.sum()):
        return 0, 0
    variance = _REPORTING_S**2 + sum(
        np.expm1((percent / 100) ** 2) * (part @ part)
        for percent, part in ((spreads.leg_percent, drive), (spreads.service_percent, stay))
    )
    return np.log(np.clip(took.sum() / expected, 1 / _PAUSE_OVER_RATIO, None)), expected**2 / variance
