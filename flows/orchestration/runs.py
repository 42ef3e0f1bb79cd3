"""What every run of a site has in common: its settings, its name, and the report of how it ended."""

import datetime as dt
import os
import tempfile
from collections.abc import Callable, Generator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, ParamSpec, TypeVar
from uuid import UUID

import httpx
from filelock import FileLock, Timeout
from prefect import Flow, flow, get_client, runtime
from prefect.client.schemas.objects import FlowRun, State

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings, load_settings
from ..failures import in_words
from ..store.stored import StoredPlan
from ..store.versions import Store
from ..webhook import tell_failure, tell_site_failure, told
from .artifacts import leave_failure, leave_plan
from .command_context import current_command
from .run_days import CLOSE_FLOW, LEARN_FLOW, PLAN_FLOW, day_of, default_day
from .steps import TaskSteps, kept_private, log_to_prefect, run_name

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

# `vrpmd serve` puts the webhook here, so that a settings file broken since then is still reported.
SERVED_WEBHOOK = "_VRPMD_SERVED_WEBHOOK"
SERVED_FORMAT = "_VRPMD_SERVED_WEBHOOK_FORMAT"
RUNNER_STOPPED = "shutting down"  # how Prefect's runner words it, unlike a person's cancellation
_JOBS = {CLOSE_FLOW: "close", LEARN_FLOW: "learning"}


def site_flow(name: str) -> Callable[[Callable[Parameters, Result]], Flow[Parameters, Result]]:
    """Make a flow whose runs are named by site and date, and reported if they are stopped."""
    as_flow = flow(
        name=name,
        flow_run_name=_name_of_run,
        persist_result=False,
        on_crashed=[_tell_stop],
        on_cancellation=[_tell_stop],
    )
    return lambda work: as_flow(kept_private()(work))


def settings_of_run(config: str | None, **flags: Any) -> Settings:
    log_to_prefect()
    try:
        return _settings(config, **flags)
    except InputError as error:
        url = os.environ.get("VRPMD_SCHEDULE__WEBHOOK") or os.environ.get(SERVED_WEBHOOK)
        tell_failure(url, None, None, str(error), os.environ.get(SERVED_FORMAT, "auto"))
        raise


def day_of_run(date: dt.date | None, settings: Settings) -> dt.date:
    return date or default_day(runtime.flow_run.flow_name, runtime.flow_run.scheduled_start_time, settings)


def was_cut_short(state: State | None) -> bool:
    """Whether a crash or its runner's stop ended the run, and not its own failure or a person."""
    if state and (state.is_cancelled() or state.is_cancelling()):
        return RUNNER_STOPPED in (state.message or "")
    return state is not None and state.is_crashed()


def published_since(run: FlowRun, day: dt.date, settings: Settings) -> bool:
    with suppress(VrpmdError):  # a store that is down or damaged is for the new run to report
        store = Store(settings.out)
        if (latest := store.latest(day)) and run.expected_start_time:
            published = dt.datetime.fromisoformat(store.manifest(day, latest)["published_at"])
            return published.timestamp() >= int(run.expected_start_time.timestamp())
    return False


def publishing_run(
    work: Callable[..., StoredPlan], settings: Settings, date: dt.date, step: TaskSteps, **options: Any
) -> dict[str, Any]:
    """Do the work of a flow that publishes a version. A command's own options beat the flow's."""
    command = current_command.get()
    options |= command.options if command else {}
    dry_run = bool(options.get("dry_run"))
    with reported(settings, date, dry_run=dry_run) as tell:
        plan = step.from_the_start(lambda: work(settings, date, step=step, **options))
        if command:
            command.published = plan
        tell(plan)
    leave_plan(plan, dry_run=dry_run)
    return plan.kpis


@contextmanager
def reported(
    settings: Settings, date: dt.date, *, dry_run: bool = False
) -> Generator[Callable[[StoredPlan], None]]:
    """Show that the run lives, and report its failure.

    The function given tells the webhook of a version. Nobody is told of a dry run.
    """
    job = _JOBS.get(runtime.flow_run.flow_name or "", "")
    try:
        with (
            nullcontext(lambda plan: None) if dry_run else told(settings, date, job) as tell,
            _sign_of_life(),
        ):
            yield tell
    except Exception as error:
        if command := current_command.get():
            command.failure = error
        leave_failure(settings.site, in_words(error))
        raise


def is_unattended() -> bool:
    return current_command.get() is None


def retry_waits_s(settings: Settings) -> list[float]:
    """Only a deployment's run waits. A command has a person in front of it."""
    return [60 * minutes for minutes in settings.schedule.retry_minutes] if runtime.deployment.id else []


def is_alive(run_id: UUID) -> bool:
    """Whether a process on this machine is at work on the run. The system frees a dead one's lock."""
    try:
        with _life_lock(run_id):
            return False
    except Timeout:
        return True
    except OSError:
        return False


@contextmanager
def _sign_of_life() -> Generator[None]:
    with ExitStack() as stack:
        if runtime.deployment.id:
            with suppress(OSError):
                stack.enter_context(_life_lock(runtime.flow_run.id, wait_s=5))
        yield


@contextmanager
def _life_lock(run_id: object, wait_s: float = 0) -> Generator[None]:
    path = Path(tempfile.gettempdir(), f"vrpmd-run-{run_id}.lock")
    with FileLock(path, timeout=wait_s):
        try:
            yield
        finally:
            with suppress(OSError):
                path.unlink()


def _settings(config: str | None, **flags: Any) -> Settings:
    command = current_command.get()
    return command.settings if command else load_settings(config, **flags)


def _name_of_run() -> str:
    run = runtime.flow_run
    try:
        settings = _settings(run.parameters.get("config"))
    except InputError:  # for the flow to report
        return "unreadable settings"
    day = day_of(run.flow_name, run.parameters, run.scheduled_start_time, settings)
    kinds = [kind.replace("_", " ") for kind in ("undo", "dry_run") if run.parameters.get(kind)]
    return run_name(" ".join([settings.site, str(day), *kinds]))


def _tell_stop(flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """Called by the process that started the run, if the run's own was killed or cancelled."""
    if flow_run.parameters.get("dry_run") or _has_completed(flow_run):
        return
    settings = settings_of_run(flow_run.parameters.get("config"))
    day = day_of(flow.name, flow_run.parameters, flow_run.expected_start_time, settings)
    text = f"Prefect's run of {flow.name} was stopped. {state.message or ''}".strip()
    is_served_night = flow.name == PLAN_FLOW and SERVED_WEBHOOK in os.environ
    if day and published_since(flow_run, day, settings):
        text += " A version of the day has been published since the run began."
    elif is_served_night and was_cut_short(state) and day and day >= dt.datetime.now(settings.zone).date():
        text += " The day is planned again when vrpmd serve next starts."
    tell_site_failure(settings, day, text, _JOBS.get(flow.name, ""))


def _has_completed(flow_run: FlowRun) -> bool:
    """A runner that stops also cancels a run that is done, but whose process has yet to exit."""
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        return any(state.is_completed() for state in client.read_flow_run_states(flow_run.id))
    return False
