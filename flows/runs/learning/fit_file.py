"""Reading the fit that the settings name, or the one that a version has stored."""

import datetime as dt
import logging
from collections.abc import Mapping

from pydantic import ValidationError

from ....schemas.errors import InputError
from ....schemas.fit import Fit
from ....schemas.limits import MAX_SETTINGS_KB
from ....schemas.settings import Settings
from ....schemas.text import decode_naming_encoding
from ...intake.files.source import AbsentError, Source, display_name

log = logging.getLogger("vrpmd")

_REMEDY = "Write it again with `vrpmd learn`."


def fit_for(settings: Settings, date: dt.date, stored: Mapping[str, bytes] | None = None) -> Fit | None:
    """`stored` is the inputs/ of the version that a replan builds on, whose fit holds unless one is named."""
    kept = Fit.stored_in(stored or {})
    if not settings.learned:
        return kept
    if (fit := named_fit(settings, date)) is None:
        if not kept:
            log.warning(f"{display_name(settings.learned)} has not been learned yet, so times are assumed.")
        return kept
    if fit.records.last_day >= date and fit != kept:
        log.warning(
            f"{display_name(settings.learned)} has learned from days up to {fit.records.last_day}, "
            f"so for {date} it may know more than could be known beforehand."
        )
    return fit


def named_fit(settings: Settings, date: dt.date) -> Fit | None:
    """None also for a file that the schedule has yet to write."""
    if not settings.learned:
        return None
    try:
        return read_fit(settings.learned.replace("{date}", str(date)))
    except AbsentError as error:
        if settings.schedule.learn_cron:
            return None
        raise InputError(f"Cannot read the learned times: {error} `vrpmd learn` writes them.") from None


def read_fit(location: str) -> Fit:
    source = Source.at(location)
    if source.is_folder or source.info.size > MAX_SETTINGS_KB * 1024:
        raise InputError(f"{source.name} is not a file of learned times. {_REMEDY}")
    try:
        return Fit.from_text(decode_naming_encoding(source.read(), source.name, remedy="save it as UTF-8")[0])
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["loc"] == ("format",):
            raise InputError(f"{source.name} was written by a later version of vrpmd. {_REMEDY}") from None
        what = f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}".removeprefix(": ")
    except ValueError as error:
        what = str(error)
    raise InputError(f"{source.name} is not a file of learned times ({what}). {_REMEDY}")
