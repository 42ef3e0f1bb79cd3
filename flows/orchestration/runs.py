"""What every run of a site has in common: its settings, its name, and the report of how it ended."""

import datetime as dt
import inspect
import os
import tempfile
from collections.abc import Callable, Generator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial, update_wrapper
from pathlib import Path
from typing import Any, Concatenate, ParamSpec, TypeVar
from uuid import UUID

import httpx
from filelock import FileLock, Timeout
from prefect import Flow, flow, get_client, runtime
from prefect.client.schemas.objects import FlowRun, State

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings, load_settings
from ..common.failures import in_words
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from ..outputs.webhook import tell_failure, tell_site_failure, told
from .artifacts import leave_failure, leave_plan
from .run_days import JOBS, PLAN_FLOW, day_of, default_day
from .steps import TaskSteps, kept_private, log_to_prefect, run_name

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

RUNNER_STOPPED = "shutting down"  # how Prefect's runner words it, unlike a person's cancellation


@dataclass(frozen=True)
class Site:
    """Where the runs of a flow get their settings. It travels with the flow to each run's process."""

    load: Callable[..., Settings] = load_settings
    served: Settings | None = None  # as when `vrpmd serve` started, to report settings broken since then

    def settings(self, config: str | None, **flags: Any) -> Settings:
        log_to_prefect()
        try:
            return self.load(config, **{name: value for name, value in flags.items() if value is not None})
        except InputError as error:
            if self.served:
                tell_site_failure(self.served, None, str(error))
            else:
                tell_failure(os.environ.get("VRPMD_SCHEDULE__WEBHOOK"), None, None, str(error))
            raise


def site_flow(
    name: str, site: Site | None = None
) -> Callable[[Callable[Concatenate[Site, Parameters], Result]], Flow[Parameters, Result]]:
    """Make a flow whose runs are named by site and date, and reported if they are stopped or refused.

    The function's first argument is `site`, and the others are the flow's parameters.
    """
    site = site or Site()
    stopped: Any = partial(_tell_stop, site)
    failed: Any = partial(_tell_if_not_begun, site)
    as_flow = flow(
        name=name,
        flow_run_name=partial(_name_of_run, site),
        persist_result=False,
        on_crashed=[stopped],
        on_cancellation=[stopped],
        on_failure=[failed],
    )

    def bound(work: Callable[..., Result]) -> Any:
        function: Any = update_wrapper(partial(_privately, work, site), work)
        function.__signature__ = inspect.signature(partial(work, site))
        return as_flow(function)

    return bound


def at_site(site: Site, unbound: Flow[..., Any]) -> Flow[..., Any]:
    """The same flow, with its settings from elsewhere."""
    return site_flow(unbound.name, site)(inspect.unwrap(unbound.fn))


def _privately(work: Callable[..., Result], /, *args: Any, **parameters: Any) -> Result:
    with kept_private():  # as a decorator it could not be pickled, which a served flow is
        return work(*args, **parameters)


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
    """Do the work of a flow that publishes a version."""
    dry_run = bool(options.get("dry_run"))
    with reported(settings, date, dry_run=dry_run) as tell:
        plan = step.from_the_start(lambda: work(settings, date, step=step, **options))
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
    job = JOBS.get(runtime.flow_run.flow_name or "", "")
    try:
        with (
            nullcontext(lambda plan: None) if dry_run else told(settings, date, job) as tell,
            _sign_of_life(),
        ):
            yield tell
    except Exception as error:
        leave_failure(settings.site, in_words(error))
        raise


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


def _name_of_run(site: Site) -> str:
    run = runtime.flow_run
    try:
        settings = site.load(run.parameters.get("config"))
    except InputError:  # for the flow to report
        return "unreadable settings"
    day = day_of(run.flow_name, run.parameters, run.scheduled_start_time, settings)
    kinds = [kind.replace("_", " ") for kind in ("undo", "dry_run") if run.parameters.get(kind)]
    return run_name(" ".join([settings.site, str(day), *kinds]))


def _tell_if_not_begun(site: Site, flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """As with bad parameters. A run that has begun reports its own failure."""
    if flow_run.run_count or flow_run.parameters.get("dry_run"):
        return
    config = flow_run.parameters.get("config")
    settings = site.served or site.settings(config if isinstance(config, str) else None)
    day = day_of(flow.name, flow_run.parameters, flow_run.expected_start_time, settings)
    text = f"Prefect's run of {flow.name} did not start. {state.message}"
    tell_site_failure(settings, day, text, JOBS.get(flow.name, ""))


def _tell_stop(site: Site, flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """Called by the process that started the run, if the run's own was killed or cancelled."""
    if flow_run.parameters.get("dry_run") or _needs_no_report(site, flow_run, state):
        return
    settings = site.settings(flow_run.parameters.get("config"))
    day = day_of(flow.name, flow_run.parameters, flow_run.expected_start_time, settings)
    text = f"Prefect's run of {flow.name} was stopped. {state.message or ''}".strip()
    is_served_night = flow.name == PLAN_FLOW and site.served
    if day and published_since(flow_run, day, settings):
        text += " A version of the day has been published since the run began."
    elif is_served_night and was_cut_short(state) and day and day >= dt.datetime.now(settings.zone).date():
        text += " The day is planned again when vrpmd serve next starts."
    tell_site_failure(settings, day, text, JOBS.get(flow.name, ""))


def _needs_no_report(site: Site, flow_run: FlowRun, state: State) -> bool:
    """A runner that stops also cancels a run that is done, but whose process has yet to exit.

    `serve` itself reports the runs that crash before they begin.
    """
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        states = client.read_flow_run_states(flow_run.id)
        if site.served and state.is_crashed() and not any(each.is_running() for each in states):
            return True
        return any(each.is_completed() for each in states)
    return False
