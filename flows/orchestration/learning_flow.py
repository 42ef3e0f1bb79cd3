"""The flow that keeps a site's learned times up to date."""

import datetime as dt
import logging
from functools import partial
from typing import Any

from ...schemas.errors import InputError
from ..runs.learning.learn import NothingToLearnError, learn
from .artifacts import leave_learning
from .run_days import LEARN_FLOW
from .runs import day_of_run, reported, retry_waits_s, settings_of_run, site_flow
from .steps import TaskSteps

log = logging.getLogger("vrpmd")


@site_flow(LEARN_FLOW)
def learn_times(
    to: dt.date | None = None,
    actuals: str | None = None,
    config: str | None = None,
    force: bool = False,
    site: str | None = None,
) -> dict[str, Any] | None:
    """Fit service and travel times, and write them to the file that the setting `learned` names.

    Args:
        to: The last day to learn from. Default: all days.
        actuals: A table of finished stops. Default: the site's closed days.
        config: The site's settings file.
        force: Write the fit even if it is no better on the days held out, or there are none to hold out.
        site: Which of the file's sites, if it has several.
    """
    settings = settings_of_run()
    with reported(settings, day_of_run(None, settings)):
        if not settings.learned:
            raise InputError(
                "The fit has nowhere to go. Set learned in vrpmd.toml, to a file such as learned.toml."
            )
        fit = partial(learn, actuals=actuals, to=to, output=settings.learned, only_if_better=not force)

        def attempt() -> dict[str, Any] | None:
            try:
                learned = fit(settings)
            except NothingToLearnError as error:
                if actuals:
                    raise
                log.info(str(error))  # a new site's schedule starts before its first close
                return None
            log.info(learned.summary)
            return learned.figures

        step = TaskSteps(retry_waits_s(settings))
        figures = step.from_the_start(lambda: step("learn", attempt))
    if figures:
        leave_learning(settings.site, figures)
    return figures
