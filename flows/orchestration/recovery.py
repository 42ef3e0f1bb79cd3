"""What `serve` does about runs that could not report their own end: cut short, or never started."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from uuid import UUID

from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Cancelled, Crashed

from ...schemas.settings import Settings
from ..outputs.webhook import tell_site_failure
from .run_days import JOBS, PLAN_FLOW, day_of, newest_runs
from .runs import is_alive, published_since, was_cut_short

UNFINISHED = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
STARTED = [kind for kind in StateType if kind != StateType.SCHEDULED]

log = logging.getLogger("vrpmd")


def recover(
    settings: Settings, deployments: Mapping[str, UUID], only: Sequence[UUID] | None = None
) -> list[UUID]:
    """Mark dead runs crashed and report them, and plan again each day that was lost and is still ahead.

    Returns the runs that have outlived their `serve`. Ask again about `only` these, until there are none.
    """
    nightly = deployments["nightly"]
    with get_client(sync_client=True) as client:
        unfinished = newest_runs(client, list(deployments.values()), UNFINISHED)
        unfinished = [run for run in unfinished if only is None or run.id in only]
        dead = [run for run in unfinished if not is_alive(run.id)]
        for run in dead:
            by_a_person = run.state_type == StateType.CANCELLING and not was_cut_short(run.state)
            end = Cancelled if by_a_person else Crashed
            client.set_flow_run_state(run.id, end(message="It died with vrpmd serve."), force=True)
        again = {
            day: run
            for day, run in _lost_days(client, settings, nightly).items()
            if only is None or run.id in only
        }
        for day, run in again.items():
            client.create_flow_run_from_deployment(
                nightly,
                parameters=run.parameters | {"date": str(day)},
                idempotency_key=f"after-{run.id}",
            )
            log.warning(f"The run that was planning {day} was cut short. The day is being planned again.")
    for run in dead:
        day = _day_of(run, settings) if run.deployment_id == nightly else None
        sequel = "Its day is being planned again." if day in again else "It is not started again."
        text = f"Prefect's run {run.name} crashed when vrpmd serve was killed. {sequel}"
        log.warning(text)
        tell_site_failure(settings, day, text)
    return [run.id for run in unfinished if run not in dead]


def never_started(deployments: Mapping[str, UUID]) -> list[FlowRun]:
    """The runs that crashed before their flow began. For some of those Prefect calls no hook."""
    with get_client(sync_client=True) as client:
        crashed = newest_runs(client, list(deployments.values()), [StateType.CRASHED])
    return [run for run in crashed if not run.run_count]


def tell_never_started(settings: Settings, run: FlowRun) -> None:
    if run.parameters.get("dry_run"):
        return
    with get_client(sync_client=True) as client:
        flow = client.read_flow(run.flow_id).name
    day = day_of(flow, run.parameters, run.expected_start_time, settings)
    text = f"Prefect's run of {flow} crashed before it started. {run.state and run.state.message}"
    tell_site_failure(settings, day, f"{text} The output of vrpmd serve has the details.", JOBS.get(flow, ""))


def _lost_days(client: SyncPrefectClient, settings: Settings, nightly: UUID) -> dict[dt.date, FlowRun]:
    """The days from today on whose newest run was cut short, with nothing published since."""
    today = dt.datetime.now(settings.zone).date()
    runs = [run for run in newest_runs(client, [nightly], STARTED) if not run.parameters.get("dry_run")]
    newest = {_day_of(run, settings): run for run in reversed(runs)}
    return {
        day: run
        for day, run in newest.items()
        if day and day >= today and was_cut_short(run.state) and not published_since(run, day, settings)
    }


def _day_of(run: FlowRun, settings: Settings) -> dt.date | None:
    return day_of(PLAN_FLOW, run.parameters, run.expected_start_time, settings)
