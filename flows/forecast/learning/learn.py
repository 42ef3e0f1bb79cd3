"""Learning from the closed days or from a table, as `vrpmd learn`, the schedule and a backfill do."""

import datetime as dt
import logging
import os
import tempfile
from collections.abc import Generator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ....schemas.errors import InputError, VrpmdError
from ....schemas.fit import FIT_FILE, Fit
from ....schemas.settings import Settings
from ...intake.files.source import display_name
from ...intake.tables.actuals import read_actuals
from ...run_log import doing
from ...store.storage import open_storage
from ..fit_file import named_fit, read_fit
from .closed_days import closed_visits
from .doubts import CHECK_THE_RECORDS, doubts, impossible_speed_kmh, seconds_between_positions
from .fitting import fit_of, held_out_test
from .legs import Logbook, logbook_of, single_drives
from .report import chart_page, sentences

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
    if speed := impossible_speed_kmh(logbook.legs, fit):
        raise InputError(
            f"By {display_name(actuals or settings.out)}, a typical drive goes at {speed:,.0f} km/h, "
            f"so nothing is written. {CHECK_THE_RECORDS}"
        )
    for doubt in (warnings := list(doubts(logbook, fit))):
        log.warning(doubt)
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
    if actuals and (gap := seconds_between_positions(logbook)):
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
