"""Learning from the closed days or from a table, as `vrpmd learn`, the schedule and a backfill do."""

import datetime as dt
import logging
import os
import tempfile
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ....schemas.errors import InputError, VrpmdError
from ....schemas.fit import FIT_FILE, Fit
from ....schemas.settings import Settings
from ...common.run_log import doing
from ...intake.files.source import display_name
from ...intake.tables.actuals import read_actuals
from ...outputs.store.storage import open_storage
from .closed_days import closed_visits
from .fit_file import named_fit, read_fit
from .fitting import fit_of, held_out_test
from .legs import FASTEST_M_S, TOO_FAR, Logbook, logbook_of, single_drives
from .report import chart_page, sentences

_CHECK_THE_RECORDS = (
    "Check that each vehicle has a vehicle_id of its own, and that the times are not rounded."
)

_FEWEST_ROWS = 20
_MOST_TOO_FAR = 0.05
_COARSE_DECIMALS = 2  # about a kilometre
_QUICKEST_STOPS_S, _SLOWEST_TRACKER_S = 65, 900
_FAIR_RATIOS = (0.85, 1.15)

log = logging.getLogger("vrpmd")


class NothingToLearnError(InputError):
    """No day is closed yet, or no two rows time a drive."""


@dataclass(frozen=True)
class Learned:
    fit: Fit
    written: bool
    output: str
    chart: str | None

    @property
    def summary(self) -> str:
        wrote = f"Wrote {self.output}." if self.written else f"{self.output} is left as it was."
        return "\n".join([*sentences(self.fit), wrote + f" The chart is {self.chart}." * bool(self.chart)])

    @property
    def figures(self) -> dict[str, Any]:
        files = {"written": self.written, "output": self.output, "chart": self.chart}
        return self.fit.model_dump(mode="json") | files


def learn(
    settings: Settings,
    *,
    actuals: str | None = None,
    to: dt.date | None = None,
    output: str,
    only_if_better: bool = False,
) -> Learned:
    """Fit the days up to `to`, inclusive, and write the fit to `output` with its chart beside it."""
    _refuse_to_overwrite(output)
    doing("Reading the actual times")
    logbook = _logbook(settings, actuals, to)
    doing("Fitting the times")
    held_out, errors = held_out_test(logbook.legs, settings) or (None, None)
    fit = fit_of(logbook, settings, held_out)
    if speed := _impossible_speed_kmh(logbook.legs, fit):
        raise InputError(
            f"By {display_name(actuals or settings.out)}, a typical drive goes at {speed:,.0f} km/h, "
            f"so nothing is written. {_CHECK_THE_RECORDS}"
        )
    for warning in (warnings := list(_warnings_about(logbook, fit))):
        log.warning(warning)
    if only_if_better and not (held_out and held_out.is_better):
        return Learned(fit, written=False, output=display_name(output), chart=None)
    is_json = output.lower().endswith(".json")
    written = _replace(output, fit.model_dump_json(indent=2).encode() + b"\n" if is_json else fit.to_bytes())
    stem = output.removesuffix(Path(output).suffix) if not output.lower().endswith(".html") else output
    chart = _replace(f"{stem}.html", chart_page(fit, errors, warnings, settings))
    return Learned(fit, written=True, output=written, chart=chart)


@contextmanager
def without_hindsight(settings: Settings, date: dt.date) -> Generator[Settings]:
    """The settings for planning a past day: a fit that has seen it gives way to one of the days before."""
    fit = named_fit(settings, date)
    if fit is None or fit.records.last_day < date:
        yield settings
        return
    with tempfile.TemporaryDirectory(prefix="vrpmd-") as folder:
        earlier = None
        with suppress(NothingToLearnError):
            fit = fit_of(_logbook(settings, None, date - dt.timedelta(days=1)), settings)
            (earlier := Path(folder, FIT_FILE)).write_bytes(fit.to_bytes())
        yield settings.model_copy(update={"learned": earlier and str(earlier)})


def _logbook(settings: Settings, actuals: str | None, to: dt.date | None) -> Logbook:
    until = f" up to {to}" if to else ""
    if actuals is None:
        name, visits = settings.out, closed_visits(settings, to)
        if visits is None:
            raise NothingToLearnError(
                f"{name} has no closed day{until} with reported times. "
                "End each day with `vrpmd close --progress FILE`, or give --actuals."
            )
    else:
        name, visits = display_name(actuals), read_actuals(actuals, settings)
        if to:
            visits.loc[visits["day"] > to.toordinal(), "fault"] = f"after {to}"
    logbook = logbook_of(visits, settings)
    if actuals and (gap := _seconds_between_positions(logbook)):
        apart = "a minute" if round(gap) == 60 else f"{gap:.0f} seconds"
        raise InputError(
            f"{name}: these rows are positions {apart} apart, as from a GPS tracker, and not finished "
            "stops. Give one row for each stop, with the time at which it was finished."
        )
    if not len(single_drives(logbook.legs)):
        why = "".join(f" {count:,} row(s): {reason}." for reason, count in logbook.dropped.items())
        raise NothingToLearnError(
            f"{name} times no drive{until}. That takes two rows of one vehicle and day, "
            f"at different places and times.{why}"
        )
    return logbook


def _refuse_to_overwrite(output: str) -> None:
    """A slip of the hand must not cost the settings or the actuals."""
    if "{date}" in output:
        raise InputError(f"--output {display_name(output)} is one file, so it cannot hold {{date}}.")
    path = Path(output).expanduser()
    if "://" not in output and path.exists() and (path.is_dir() or path.stat().st_size):
        try:
            read_fit(str(path))
        except InputError:
            raise InputError(
                f"{output} exists, and holds no learned times. Delete it, or name another file."
            ) from None


def _replace(location: str, content: bytes) -> str:
    """In one step, since a nightly run may be reading it."""
    folder, _, name = location.rpartition("/")
    if "://" in location:
        storage = open_storage(folder)
        if not storage.swap(name, storage.read(name), content):
            raise VrpmdError(f"Another run wrote {display_name(location)} at the same moment. Try again.")
        return display_name(location)
    path = Path(location).expanduser().resolve()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        (aside := path.with_name(f".{path.name}.{os.getpid()}")).write_bytes(content)
        aside.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    return str(path)


def _warnings_about(logbook: Logbook, fit: Fit) -> Iterator[str]:
    """Signs that the records are not what they seem, although a fit of them can be made."""
    too_far, used = logbook.dropped.get(TOO_FAR, 0), fit.records.rows_used
    if too_far > max(_FEWEST_ROWS, _MOST_TOO_FAR * used):
        yield (
            f"{too_far:,} rows are {TOO_FAR}. With so many, the rest may be wrong too. {_CHECK_THE_RECORDS}"
        )
    if _are_coarse(logbook.legs):
        yield (
            "The coordinates are rounded to a kilometre or more, so short drives are learned as service. "
            "Give them with four decimals or more."
        )
    if test := fit.held_out:
        if not test.is_better:
            yield "On the days held out, the fit is no better than the unlearned times."
        elif not (_FAIR_RATIOS[0] <= test.after.ratio <= _FAIR_RATIOS[1] or fit.pauses.before_the_last_stop):
            yield (
                f"On the days held out, the fit still predicts {test.after.ratio:.2f} times the actual time. "
                "Learn from more days before you promise its times."
            )


def _seconds_between_positions(logbook: Logbook) -> float | None:
    """If the rows are a tracker's. Those come too fast for stops, or by the clock however far it has gone."""
    legs = logbook.legs.loc[logbook.legs["took"] > 0]
    if len(legs) < _FEWEST_ROWS or logbook.dropped.get(TOO_FAR, 0) > _MOST_TOO_FAR * len(legs):
        return None
    short, usual, long = legs["took"].quantile([0.2, 0.5, 0.8])
    near, far = legs["straight_m"].quantile([0.1, 0.9])
    by_the_clock = long - short <= usual / 10 and usual <= _SLOWEST_TRACKER_S and far > 3 * near
    return usual if long <= _QUICKEST_STOPS_S or by_the_clock else None


def _impossible_speed_kmh(legs: pd.DataFrame, fit: Fit) -> float | None:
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
