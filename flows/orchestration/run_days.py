"""Finding a site's runs, and the day that each is for."""

import datetime as dt
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.sorting import FlowRunSort

from ...schemas.settings import Settings

PLAN_FLOW, REPLAN_FLOW, CLOSE_FLOW, LEARN_FLOW = "plan-day", "replan-day", "close-day", "learn-times"
JOBS = {CLOSE_FLOW: "close", LEARN_FLOW: "learning"}  # whose failure must not read as that of a plan


def runs_of(
    client: SyncPrefectClient,
    deployments: Sequence[UUID],
    states: Sequence[StateType],
    *,
    due: dt.datetime | None = None,
    oldest: bool = False,
) -> list[FlowRun]:
    """The newest 200, which is the server's page, or the `oldest`, of those that were `due` by then."""
    wanted = {"deployment_id": {"any_": deployments}, "state": {"type": {"any_": states}}}
    return client.read_flow_runs(
        flow_run_filter=FlowRunFilter.model_validate(
            wanted | {"expected_start_time": due and {"before_": due}}
        ),
        sort=FlowRunSort.EXPECTED_START_TIME_ASC if oldest else FlowRunSort.EXPECTED_START_TIME_DESC,
    )


def default_day(flow: str | None, scheduled: dt.datetime, settings: Settings) -> dt.date:
    """From the scheduled time at the site, as a run that starts late is still for the same day."""
    schedule = settings.schedule
    meant = schedule.plans if flow == PLAN_FLOW else schedule.closes if flow == CLOSE_FLOW else "today"
    ahead = dt.timedelta(days={"yesterday": -1, "today": 0, "tomorrow": 1}[meant])
    return dt.datetime.fromtimestamp(scheduled.timestamp(), settings.zone).date() + ahead


def day_of(
    flow: str | None, parameters: Mapping[str, Any], scheduled: dt.datetime | None, settings: Settings
) -> dt.date | None:
    """None if the parameter `date` is no date, which Prefect finds out only when the run starts."""
    if date := parameters.get("date"):
        with suppress(ValueError):
            return dt.date.fromisoformat(str(date)[:10])
        return None
    return scheduled and default_day(flow, scheduled, settings)
