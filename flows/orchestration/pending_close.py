"""The night waits for the close of the day before, which says what there is to carry over."""

import datetime as dt
import logging
import time
from contextlib import suppress

import httpx
from prefect import get_client, runtime
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.exceptions import ObjectNotFound

from ...schemas.settings import Settings
from ..common.run_log import doing
from .run_days import CLOSE_FLOW, day_of, runs_of
from .steps import WAITING

POLL_S = 2
CLOSING_MIN = 10  # for a close to start and do its work, on top of its waits for the reports

log = logging.getLogger("vrpmd")


def wait_for_close(settings: Settings, day: dt.date) -> None:
    """For no longer than a close can take, and not at all if Prefect cannot say: a night is never lost."""
    if not runtime.deployment.id:
        return
    longest = dt.timedelta(minutes=sum(settings.schedule.retry_minutes) + CLOSING_MIN)
    now = dt.datetime.now(dt.UTC)
    since, deadline = now - longest, now + longest
    with suppress(httpx.HTTPError, ObjectNotFound):
        if pending := _pending_closes(settings, day, since):
            doing(f"{WAITING} for the close")
            log.info(
                f"Waiting for the close of {min(pending)}, until {deadline.astimezone(settings.zone):%H:%M}."
            )
        while pending and dt.datetime.now(dt.UTC) < deadline:
            time.sleep(POLL_S)
            pending = _pending_closes(settings, day, since)
        if pending:
            log.warning(f"The close of {min(pending)} has not ended. {day} is planned without it.")


def _pending_closes(settings: Settings, day: dt.date, since: dt.datetime) -> list[dt.date]:
    """The days before `day` whose close is due or at work."""
    # Prefect starts a run some seconds early.
    due = max(dt.datetime.now(dt.UTC), runtime.flow_run.scheduled_start_time)
    suffix = (runtime.deployment.name or "").removeprefix("nightly")
    with get_client(sync_client=True) as client:
        close = client.read_deployment_by_name(f"{CLOSE_FLOW}/close{suffix}")
        states = [StateType.SCHEDULED, StateType.PENDING, StateType.RUNNING]
        runs = runs_of(client, [close.id], states, due=due)

    def will_close(run: FlowRun) -> bool:
        if not run.state or run.parameters.get("dry_run"):
            return False
        # One that began before `since` has died with its worker.
        return not close.paused if run.state.is_scheduled() else run.state.timestamp > since

    days = (
        day_of(CLOSE_FLOW, run.parameters, run.expected_start_time, settings)
        for run in filter(will_close, runs)
    )
    return [closed for closed in days if closed and closed < day]
