"""Running the served deployments' runs, each in a process of its own that is ready at once.

Prefect's runner would load every library anew for each run, which takes seconds, and has one limit for all
runs, so that a few sites with late orders would hold up the rest.
"""

import datetime as dt
import logging
import math
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import SetStateStatus
from prefect.exceptions import Abort, ObjectNotFound
from prefect.flow_engine import run_flow
from prefect.settings import get_current_settings
from prefect.states import Cancelled, Crashed, Pending

from ...solver.options import Options
from ..common.run_log import watched
from ..common.servers import warm_processes
from .api import connected
from .day_flows import close_day, plan_day, replan_day
from .learning_flow import learn_times
from .login import given_login
from .recovery import queued_again, sign_of_life
from .run_days import REPLAN_FLOW, runs_of
from .runs import SERVE_STOPPED, Served, served, tell_stop
from .steps import WAITING

FLOWS: dict[str, Any] = {flow.name: flow for flow in (plan_day, replan_day, close_day, learn_times)}
POLL_S = 0.4
GREET_S = 25  # the query that shows deployments as ready in the UI writes, so it is too dear to poll with
AWAY_S = 120  # how long the server may be away
AT_WORK, IDLE, READY = range(3)  # a run is ready when its wait is over, and works again once there is room

log = logging.getLogger("vrpmd")


@dataclass(frozen=True)
class Deployment:
    flow: str
    site: Served


@dataclass(frozen=True)
class _Child:
    run: FlowRun
    deployment: Deployment
    process: Any
    status: Any  # shared with the process
    held: ExitStack


class Runner:
    """Replans never wait for the other flows. A site's go one at a time, oldest first.

    Of the others, as many work at once as there are cores. One that waits for its inputs does not count.
    """

    def __init__(self) -> None:
        self._processes = warm_processes(__name__)
        self._children: list[_Child] = []
        self._most = max(Options().cores, 2)

    def wait_until_warm(self) -> None:
        (process := self._processes.Process()).start()
        process.join()

    def serve(self, client: SyncPrefectClient, deployments: Mapping[UUID, Deployment]) -> None:
        """Until it is interrupted, or the server stays away."""
        answered, greeted = time.monotonic(), -math.inf
        try:
            while True:
                try:
                    self._end_runs(client)
                    self._start_runs(client, deployments)
                    if (answered := time.monotonic()) - greeted > GREET_S:
                        client.get_scheduled_flow_runs_for_deployments(list(deployments), limit=1)
                        greeted = answered
                except httpx.HTTPError:
                    if time.monotonic() - answered > AWAY_S:
                        raise
                    time.sleep(POLL_S)
                wait([child.process.sentinel for child in self._children], POLL_S)
        finally:
            for child in self._children:
                child.process.kill()
            for child in self._children[:]:
                self._end(client, child, Cancelled(message=f"vrpmd serve is {SERVE_STOPPED}."), is_last=True)

    def _start_runs(self, client: SyncPrefectClient, deployments: Mapping[UUID, Deployment]) -> None:
        for child in self._children:
            # Its site's turn may be what the runs at work are waiting for.
            is_needed = any(other.deployment.site is child.deployment.site for other in self._at_work())
            if child.status.value == READY and (is_needed or len(self._at_work()) < self._most):
                child.status.value = AT_WORK
        # Only what has room is asked for, so a long queue neither hides another nor is read again and again.
        if free := [key for key, deployment in deployments.items() if self._has_room(deployment)]:
            for run in runs_of(client, free, [StateType.SCHEDULED], due=dt.datetime.now(dt.UTC), oldest=True):
                deployment = deployments[run.deployment_id or free[0]]
                with suppress(ObjectNotFound):
                    if self._has_room(deployment) and _claim(client, run):
                        self._start(run, deployment)

    def _at_work(self) -> list[_Child]:
        others = (child for child in self._children if child.deployment.flow != REPLAN_FLOW)
        return [child for child in others if child.status.value == AT_WORK]

    def _has_room(self, deployment: Deployment) -> bool:
        if deployment.flow != REPLAN_FLOW:
            return len(self._at_work()) < self._most
        replans = [child.deployment for child in self._children if child.deployment.flow == REPLAN_FLOW]
        return len(replans) < 2 * self._most and all(other is not deployment for other in replans)

    def _start(self, run: FlowRun, deployment: Deployment) -> None:
        status, api = self._processes.RawValue("b", AT_WORK), (get_current_settings().api.url, given_login())
        process = self._processes.Process(target=_work, args=(run, deployment, status, api))
        (held := ExitStack()).enter_context(sign_of_life(run.id))
        process.start()
        self._children.append(_Child(run, deployment, process, status, held))

    def _end_runs(self, client: SyncPrefectClient) -> None:
        busy = list({child.run.deployment_id for child in self._children if child.run.deployment_id})
        cancelled = {run.id for run in runs_of(client, busy, [StateType.CANCELLING])} if busy else ()
        for child in self._children[:]:
            if child.run.id in cancelled:
                self._end(client, child, Cancelled(message="It was cancelled."))
            elif (code := child.process.exitcode) is not None:
                cause = " The machine may have run out of memory." * (code == -9)
                self._end(client, child, Crashed(message=f"Its process ended with status {code}.{cause}"))

    def _end(self, client: SyncPrefectClient, child: _Child, state: State, *, is_last: bool = False) -> None:
        """Give the run this state, and tell the webhook, unless it has come to an end by itself."""
        child.process.kill()
        child.process.join()
        flow, run, is_settled = child.deployment.flow, child.run, False
        with suppress(ObjectNotFound, *[httpx.HTTPError] * is_last):
            run = client.read_flow_run(run.id)
            is_settled = bool(run.state and (run.state.is_final() or run.state.is_scheduled()))
            is_settled = is_settled or (is_last and queued_again(client, flow, run))
            if not is_settled:
                client.set_flow_run_state(run.id, state, force=True)
        self._children.remove(child)
        child.held.close()
        if not is_settled:
            log.warning(f"The run {run.name} was stopped. {state.message}")
            tell_stop(child.deployment.site.settings, flow, run, state, is_served=True)


def _claim(client: SyncPrefectClient, run: FlowRun) -> bool:
    run.state = Pending()
    return client.set_flow_run_state(run.id, run.state).status == SetStateStatus.ACCEPT


def _work(run: FlowRun, deployment: Deployment, status: Any, api: tuple[str, str | None]) -> None:
    """In the run's process, which ends with `serve`. Ctrl-C is for `serve` to act on."""

    def end_with_serve() -> None:
        wait([parent.sentinel] if (parent := multiprocessing.parent_process()) else [])
        os._exit(1)

    def note(activity: str) -> None:
        if activity.startswith(WAITING):
            status.value = IDLE
        elif status.value == IDLE:
            status.value = READY
            while status.value == READY:
                time.sleep(POLL_S)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_serve, daemon=True).start()
    served.set(deployment.site)
    with connected(*api), watched(note), suppress(Abort):
        run_flow(FLOWS[deployment.flow], run, return_type="state")
