"""Which moment `--now` means."""

import datetime as dt
import logging

from ....schemas.clock import DAY_S, parse_clock
from ....schemas.errors import InputError
from ...intake.cells.dates import parse_stamp
from ...intake.cells.shifts import localize
from ...intake.day import Day
from ..model import moment_of

_SAME_CLOCK_S = 15 * 60  # people round the time that they type

log = logging.getLogger("vrpmd")


def real_time() -> dt.datetime:
    return dt.datetime.now(dt.UTC).replace(second=0, microsecond=0)


def horizon(day: Day) -> int:
    """Nothing of the day happens after this, even on a night shift."""
    return moment_of(localize(day.date, 2 * DAY_S, day.zone))


def moment_meant(text: str | None, day: Day) -> int:
    """A date and time, a time on the plan's day, or without either the real time."""
    if text is None:
        moment, what = moment_of(real_time()), "It is now"
    else:
        moment, what = _on_the_day(text, day) or _dated(text, day), "--now is"
    if moment >= horizon(day):
        raise InputError(
            f"{what} {_shown(moment, day)}, long after {day.date}. "
            "Check --date, or give a time of that day with --now."
        )
    return moment


def caught_up(text: str | None, day: Day, seen: str | None, latest: int | None) -> str | None:
    """`--now`, or the `latest` version's time if that has overtaken it while the run waited.

    `seen` is the `replanned_at` that the caller could know of. A time before that is the caller's mistake.
    """
    known = moment_of(dt.datetime.fromisoformat(seen)) if seen else 0
    if latest is None or latest <= known or not known <= moment_meant(text, day) < latest:
        return text
    log.info(f"Going ahead as of {_shown(latest, day)}, the time of a version that was published meanwhile.")
    return dt.datetime.fromtimestamp(latest, day.zone).isoformat(sep=" ")


def _on_the_day(text: str, day: Day) -> int | None:
    try:
        seconds = min(parse_clock(text), DAY_S - 1)
    except ValueError:
        return None
    moment = moment_of(day.at((dt.datetime.min + dt.timedelta(seconds=seconds)).time()))
    real = real_time().astimezone(day.zone)
    around = (localize(real.date(), seconds + days * DAY_S, day.zone) for days in (-1, 0, 1))
    nearest = min(map(moment_of, around), key=lambda each: abs(each - moment_of(real)))
    if real < day.start and nearest < moment and abs(nearest - moment_of(real)) <= _SAME_CLOCK_S:
        raise InputError(
            f"--now {text} can mean two times, as {day.date} has not begun. For the present, give "
            f'--now "{_shown(nearest, day)}", or leave --now out. For that time on the day itself, with '
            f'all that is planned before it taken as done, give --now "{_shown(moment, day)}".'
        )
    return moment


def _dated(text: str, day: Day) -> int:
    stamp = parse_stamp(text)
    if stamp is None or stamp.clock is None or "ymd" not in stamp.days or not text.strip()[:4].isdigit():
        raise InputError(
            f'--now: {text!r} is not a time of day; write it like 09:30, or like "{day.date} 09:30".'
        )
    local = localize(stamp.days["ymd"], stamp.clock, day.zone)
    return moment_of(stamp.moment("ymd") if stamp.offset else local)


def _shown(moment: int, day: Day) -> str:
    return f"{dt.datetime.fromtimestamp(moment, day.zone):%Y-%m-%d %H:%M}"
