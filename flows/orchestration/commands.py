"""Running the pipeline in Prefect for the command line, which has settings in hand and a progress bar."""

import datetime as dt
import logging
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from prefect.client.schemas.objects import State
from prefect.states import Completed

from ...schemas.errors import VrpmdError
from ...schemas.settings import Settings
from ..common.run_log import doing
from ..outputs.store.stored import StoredPlan
from ..outputs.webhook import tell_site_failure
from .api import prefect_api
from .artifacts import leave_plan
from .requests import answered, without_rows
from .run_days import CLOSE_FLOW, PLAN_FLOW, REPLAN_FLOW
from .runs import reported, site_flow, this_run
from .steps import TaskSteps, log_to_prefect

_FLOWS = {"plan": PLAN_FLOW, "replan": REPLAN_FLOW, "undo": REPLAN_FLOW, "close": CLOSE_FLOW}

log = logging.getLogger("vrpmd")


def run_as_flow(
    work: Callable[..., StoredPlan],
    settings: Settings,
    date: dt.date,
    shared: ExitStack | None = None,
    **options: Any,
) -> StoredPlan:
    """The pipeline's `plan`, `replan`, `undo` or `close`, as a run of the flow that does the same.

    Prefect's server lasts as long as `shared`, for the next site.
    """
    published: list[StoredPlan] = []
    failures: list[Exception] = []

    # Prefect stores a flow's parameters as JSON on its server, so they are only for show.
    @site_flow(_FLOWS[work.__name__], settings)
    def command(date: dt.date, undo: bool, flags: dict[str, Any]) -> State:
        log_to_prefect()
        with reported(settings, date) as tell:
            try:
                published.append(work(settings, date, step=TaskSteps(), **options))
            except Exception as error:
                failures.append(error)
                raise
            tell(published[0])
        leave_plan(published[0])
        return Completed(message=answered(published[0], this_run(), None)[0])

    try:
        with ExitStack() as stack:
            (shared or stack).enter_context(prefect_api())
            doing("Starting the run in Prefect")
            flags = {name: value for name, value in options.items() if value and not callable(value)}
            command(date, work.__name__ == "undo", without_rows(flags))
        if not published:
            raise VrpmdError("The run was stopped in Prefect. Nothing was published.")
    except Exception as error:
        if failures:  # the work's own, which the flow has reported
            raise failures[0] from failures[0].__cause__
        trouble = f"The Prefect server failed ({str(error).partition(chr(10))[0] or repr(error)})."
        if not published:
            own = isinstance(error, VrpmdError)
            failure = (
                error if own else VrpmdError(f"{trouble} Nothing was published; --direct needs no server.")
            )
            tell_site_failure(settings, date, str(failure))
            raise failure from (error.__cause__ if own else error)
        log.warning(f"{trouble} The plan is published, but Prefect may not show it.")
    return published[0]
