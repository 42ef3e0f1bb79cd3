"""Running the flows for the command line, which has settings in hand and a progress bar to feed."""

import datetime as dt
import logging
from collections.abc import Callable, Mapping, Sequence
from types import ModuleType
from typing import TYPE_CHECKING, Any

from ...schemas.errors import VrpmdError
from ..run_log import doing
from .api import prefect_api
from .command_context import Command, current_command

if TYPE_CHECKING:
    from ...schemas.settings import Settings
    from ..store.stored import StoredPlan

log = logging.getLogger("vrpmd")


def run_plan(settings: "Settings", date: dt.date, **options: Any) -> "StoredPlan":
    """`pipeline.plan` as a run of the flow plan-day."""
    return _run("plan_day", Command(settings, options), date)


def run_replan(settings: "Settings", date: dt.date, **options: Any) -> "StoredPlan":
    """`pipeline.replan` as a run of the flow replan-day."""
    return _run("replan_day", Command(settings, options), date)


def run_undo(settings: "Settings", date: dt.date, **options: Any) -> "StoredPlan":
    """`pipeline.undo` as a run of the flow replan-day."""
    return _run("replan_day", Command(settings, options), date, undo=True)


def run_close(settings: "Settings", date: dt.date, **options: Any) -> "StoredPlan":
    """`pipeline.close` as a run of the flow close-day."""
    return _run("close_day", Command(settings, options), date)


def _flows() -> ModuleType:
    """Importing them takes seconds, which can pass while the server starts."""
    from . import day_flows

    return day_flows


def _run(
    name: str, command: Command, date: dt.date, before: Callable[[], None] = lambda: None, **parameters: Any
) -> "StoredPlan":
    token = current_command.set(command)
    try:
        with prefect_api(meanwhile=_flows):
            flow = getattr(_flows(), name)
            before()
            doing("Starting the run in Prefect")
            flow(date=date, **parameters, **_shown(command.options, flow.parameters.properties))
        if not command.published:
            raise VrpmdError("The run was stopped in Prefect. Nothing was published.")
    except Exception as error:
        if command.failure:  # the work's own, which the flow has reported
            raise command.failure from command.failure.__cause__
        trouble = f"The Prefect server failed ({str(error).partition(chr(10))[0] or repr(error)})."
        if not command.published:
            own = isinstance(error, VrpmdError)
            failure = (
                error if own else VrpmdError(f"{trouble} Nothing was published; --direct needs no server.")
            )
            if not command.options.get("dry_run"):
                from ..webhook import tell_site_failure

                tell_site_failure(command.settings, date, str(failure))
            raise failure from (error.__cause__ if own else error)
        log.warning(f"{trouble} The plan is published, but Prefect may not show it.")
    finally:
        current_command.reset(token)
    return command.published


def _shown(options: Mapping[str, Any], parameters: Sequence[str]) -> dict[str, Any]:
    """The options that are parameters of the flow too, for Prefect's UI."""
    return {name: value for name, value in options.items() if name in parameters and value is not None}
