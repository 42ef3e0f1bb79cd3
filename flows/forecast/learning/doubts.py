"""Signs that the records are not what they seem, although a fit of them can be made."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....schemas.fit import Fit
from .legs import FASTEST_M_S, TOO_FAR, Logbook, single_drives

NO_BETTER = "On the days held out, the fit is no better than the unlearned times."
CHECK_THE_RECORDS = "Check that each vehicle has a vehicle_id of its own, and that the times are not rounded."

_FEWEST_ROWS = 20
_MOST_TOO_FAR = 0.05
_COARSE_DECIMALS = 2  # about a kilometre
_QUICKEST_STOPS_S, _SLOWEST_TRACKER_S = 65, 900
_FAIR_RATIOS = (0.85, 1.15)


def doubts(logbook: Logbook, fit: Fit) -> Iterator[str]:
    too_far, used = logbook.dropped.get(TOO_FAR, 0), fit.records.rows_used
    if too_far > max(_FEWEST_ROWS, _MOST_TOO_FAR * used):
        yield (
            f"{too_far:,} rows are {TOO_FAR}. With so many, the rest may be wrong too. {CHECK_THE_RECORDS}"
        )
    if _are_coarse(logbook.legs):
        yield (
            "The coordinates are rounded to a kilometre or more, so short drives are learned as service. "
            "Give them with four decimals or more."
        )
    if test := fit.held_out:
        if not test.is_better:
            yield NO_BETTER
        elif not _FAIR_RATIOS[0] <= test.after.ratio <= _FAIR_RATIOS[1]:
            yield (
                f"On the days held out, the fit still predicts {test.after.ratio:.2f} times the actual time. "
                "Learn from more days before you promise its times."
            )


def seconds_between_positions(logbook: Logbook) -> float | None:
    """If the rows are a tracker's. Those come too fast for stops, or by the clock however far it has gone."""
    legs = logbook.legs.loc[logbook.legs["took"] > 0]
    if len(legs) < _FEWEST_ROWS or logbook.dropped.get(TOO_FAR, 0) > _MOST_TOO_FAR * len(legs):
        return None
    short, usual, long = legs["took"].quantile([0.2, 0.5, 0.8])
    near, far = legs["straight_m"].quantile([0.1, 0.9])
    by_the_clock = long - short <= usual / 10 and usual <= _SLOWEST_TRACKER_S and far > 3 * near
    return usual if long <= _QUICKEST_STOPS_S or by_the_clock else None


def impossible_speed_kmh(legs: pd.DataFrame, fit: Fit) -> float | None:
    """How fast the fit would take its typical drive as the crow flies, if no vehicle is that fast."""
    drives = single_drives(legs)
    for curve in fit.travel:
        own = drives.loc[(drives["profile"] == curve.profile) & (drives["against"] == curve.against)]
        seconds = curve.seconds(own["size"].to_numpy(), own["unlearned_s"].to_numpy())
        speeds = own["straight_m"].to_numpy() / seconds  # NaN where a matrix stands in for coordinates
        if np.count_nonzero(speeds > FASTEST_M_S) > len(speeds) / 2:
            return 3.6 * float(np.nanmedian(speeds))
    return None


def _are_coarse(legs: pd.DataFrame) -> bool:
    points = legs.loc[legs["against"] != "matrix", ["lat", "lon"]].to_numpy()
    is_round = np.abs(points - points.round(_COARSE_DECIMALS)) < 1e-5  # 32-bit floats are off by nearly that
    return len(points) >= _FEWEST_ROWS and bool(is_round.all())
