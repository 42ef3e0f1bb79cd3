"""What `serve` does about runs that could not report their own end."""

import datetime as dt
import logging
import tempfile
from collections.abc import Generator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from uuid import UUID

from filelock import FileLock, Timeout
from prefect import get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.states import Cancelled, Crashed, Scheduled

from ...schemas.settings import Settings
from .requests import has_rows
from .run_days import PLAN_FLOW, REPLAN_FLOW, day_of, runs_of
from .runs import published_since, tell_end, was_cut_short

UNFINISHED = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
STARTED = [kind for kind in StateType if kind != StateType.SCHEDULED]
MOST_STARTS = 3  # it may be the request that kills `serve`

log = logging.getLogger("vrpmd")


def recover(settings: Settings, flows: Mapping[UUID, str]) -> None:
    """Mark a site's dead runs crashed and report them, and plan again each day that was lost and is ahead.

    `flows` names the flow of each of its deployments.
    """
    nightly = next(deployment for deployment, flow in flows.items() if flow == PLAN_FLOW)
    with get_client(sync_client=True) as client:
        unfinished = runs_of(client, list(flows), UNFINISHED)
        dead = {
            run.id: (run, flows[run.deployment_id or nightly]) for run in unfinished if not _is_alive(run.id)
        }
        for run, flow in list(dead.values()):
            by_a_person = run.state_type == StateType.CANCELLING and not was_cut_short(run.state)
            if not by_a_person and queued_again(client, flow, run):
                del dead[run.id]
                continue
            end = Cancelled if by_a_person else Crashed
            client.set_flow_run_state(run.id, end(message="It died with vrpmd serve."), force=True)
        again = _lost_days(client, settings, nightly)
        for day, run in again.items():
            client.create_flow_run_from_deployment(
                nightly,
                parameters=run.parameters | {"date": str(day)},
                idempotency_key=f"after-{run.id}",
            )
            log.warning(f"The run that was planning {day} was cut short. The day is being planned again.")
    for run, flow in dead.values():
        is_repeated = flow == PLAN_FLOW and _day_of(run, settings) in again
        sequel = "Its day is being planned again." if is_repeated else "It is not started again."
        log.warning(text := f"Prefect's run {run.name} crashed when vrpmd serve was killed. {sequel}")
        tell_end(settings, flow, run, text)


def queued_again(client: SyncPrefectClient, flow: str, run: FlowRun) -> bool:
    """A request that carries its rows goes back in the queue. If it has published, it will only answer."""
    if is_repeated := flow == REPLAN_FLOW and has_rows(run) and run.run_count < MOST_STARTS:
        client.set_flow_run_state(run.id, Scheduled(scheduled_time=run.expected_start_time), force=True)
    return is_repeated


@contextmanager
def sign_of_life(run_id: UUID) -> Generator[None]:
    """For a second `serve` on the same server. The system frees a dead process's lock."""
    with ExitStack() as stack:
        with suppress(OSError):
            stack.enter_context(_life_lock(run_id, wait_s=5))
        yield


def _is_alive(run_id: UUID) -> bool:
    try:
        with _life_lock(run_id):
            return False
    except OSError as error:
        return isinstance(error, Timeout)


@contextmanager
def _life_lock(run_id: UUID, wait_s: float = 0) -> Generator[None]:
    path = Path(tempfile.gettempdir(), f"vrpmd-run-{run_id}.lock")
    with FileLock(path, timeout=wait_s):
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()


def _lost_days(client: SyncPrefectClient, settings: Settings, nightly: UUID) -> dict[dt.date, FlowRun]:
    """The days from today on whose newest run was cut short, with nothing published since."""
    today = dt.datetime.now(settings.zone).date()
    runs = [run for run in runs_of(client, [nightly], STARTED) if not run.parameters.get("dry_run")]
    newest = {_day_of(run, settings): run for run in reversed(runs)}
    return {
        day: run
        for day, run in newest.items()
        if day and day >= today and was_cut_short(run.state) and not published_since(run, day, settings)
    }


def _day_of(run: FlowRun, settings: Settings) -> dt.date | None:
    return day_of(PLAN_FLOW, run.parameters, run.expected_start_time, settings)
