"""What every run of a site has in common: its settings, its name, and the report of how it ended."""

import datetime as dt
from collections.abc import Callable, Generator, Mapping
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial, wraps
from typing import Any, ParamSpec, TypeVar

import httpx
from prefect import Flow, flow, get_client, runtime
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings, load_settings
from ...schemas.settings.load import whom_to_tell
from ..common.failures import in_words
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from ..outputs.webhook import tell_site_failure, told
from .artifacts import leave_failure
from .requests import forget_rows
from .run_days import JOBS, PLAN_FLOW, day_of, default_day
from .steps import kept_private, log_to_prefect, run_name

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")

SERVE_STOPPED = "shutting down"  # in the message of a cancellation that is not a person's


@dataclass(frozen=True)
class Served:
    """A site as it was when `vrpmd serve` started, to report settings broken since then, and its flags."""

    settings: Settings
    flags: Mapping[str, Any] = field(default_factory=dict)
    dask: str | None = None


served: ContextVar[Served | None] = ContextVar("served", default=None)


def settings_of_run(**flags: Any) -> Settings:
    """Read anew, by the run's parameters `config` and `site`."""
    log_to_prefect()
    parameters = runtime.flow_run.parameters
    try:
        return _load(parameters, **flags)
    except InputError as error:
        tell_site_failure(_to_tell(parameters), None, str(error))
        raise


def _load(parameters: Mapping[str, Any], **flags: Any) -> Settings:
    given = {name: value for name, value in flags.items() if value is not None}
    flags = {**(site.flags if (site := served.get()) else {}), **given}
    config, name = (str(parameters.get(key) or "") or None for key in ("config", "site"))
    return load_settings(config, **flags | {"site": name or flags.get("site")})


def _to_tell(parameters: Mapping[str, Any]) -> Settings:
    with suppress(InputError):
        return _load(parameters)
    config, name = (str(parameters.get(key) or "") or None for key in ("config", "site"))
    return site.settings if (site := served.get()) else whom_to_tell(config, name)


def site_flow(
    name: str, settings: Settings | None = None
) -> Callable[[Callable[Parameters, Result]], Flow[Parameters, Result]]:
    """Make a flow whose runs are named by site and date, and reported if they are stopped or refused.

    `settings` are those of a command, which has them in hand.
    """
    stopped: Any = partial(_tell_stop, settings)
    failed: Any = partial(_tell_if_not_begun, settings)
    as_flow = flow(
        name=name,
        flow_run_name=partial(_name_of_run, settings),
        persist_result=False,
        on_crashed=[stopped],
        on_cancellation=[stopped],
        on_failure=[failed],
    )

    def private(work: Callable[..., Result]) -> Any:
        @wraps(work)
        def run(*args: Any, **parameters: Any) -> Result:
            try:
                with kept_private():  # as a decorator it could not be pickled, as Prefect's runner needs
                    return work(*args, **parameters)
            finally:
                forget_rows(this_run())

        return as_flow(run)

    return private


def this_run() -> FlowRun:
    context: Any = FlowRunContext.get()
    return context.flow_run


def dask_of_run() -> str | None:
    return site.dask if (site := served.get()) else None


def day_of_run(date: dt.date | None, settings: Settings) -> dt.date:
    return date or default_day(runtime.flow_run.flow_name, runtime.flow_run.scheduled_start_time, settings)


def was_cut_short(state: State | None) -> bool:
    """Whether a crash or the stop of `serve` ended the run, and not its own failure or a person."""
    if state and (state.is_cancelled() or state.is_cancelling()):
        return SERVE_STOPPED in (state.message or "")
    return state is not None and state.is_crashed()


def published_since(run: FlowRun, day: dt.date, settings: Settings) -> bool:
    with suppress(VrpmdError):  # a store that is down or damaged is for the new run to report
        store = Store(settings.out)
        if (latest := store.latest(day)) and run.expected_start_time:
            published = dt.datetime.fromisoformat(store.manifest(day, latest)["published_at"])
            return published.timestamp() >= int(run.expected_start_time.timestamp())
    return False


@contextmanager
def reported(
    settings: Settings, date: dt.date, *, dry_run: bool = False
) -> Generator[Callable[[StoredPlan], None]]:
    """Report the run's failure. The function given tells the webhook of a version, but of no dry run."""
    job = JOBS.get(runtime.flow_run.flow_name or "", "")
    try:
        with nullcontext(lambda plan: None) if dry_run else told(settings, date, job) as tell:
            yield tell
    except Exception as error:
        leave_failure(settings.site, in_words(error))
        raise


def retry_waits_s(settings: Settings) -> list[float]:
    """Only a deployment's run waits. A command has a person in front of it."""
    return [60 * minutes for minutes in settings.schedule.retry_minutes] if runtime.deployment.id else []


def tell_end(settings: Settings, flow: str, run: FlowRun, text: str) -> None:
    """For a run that could not report its own end."""
    if not run.parameters.get("dry_run"):
        day = day_of(flow, run.parameters, run.expected_start_time, settings)
        tell_site_failure(settings, day, text, JOBS.get(flow, ""))
    forget_rows(run)


def tell_stop(settings: Settings, flow: str, run: FlowRun, state: State, *, is_served: bool) -> None:
    day = day_of(flow, run.parameters, run.expected_start_time, settings)
    text = f"Prefect's run of {flow} was stopped. {state.message or ''}".strip()
    is_ahead = day and day >= dt.datetime.now(settings.zone).date()
    if day and published_since(run, day, settings):
        text += " A version of the day has been published since the run began."
    elif is_served and flow == PLAN_FLOW and was_cut_short(state) and is_ahead:
        text += " The day is planned again when vrpmd serve next starts."
    tell_end(settings, flow, run, text)


def _name_of_run(settings: Settings | None) -> str:
    run = runtime.flow_run
    try:
        settings = settings or _load(run.parameters)
    except InputError:  # for the flow to report
        return run_name(f"{run.parameters.get('site') or ''} unreadable settings".strip())
    day = day_of(run.flow_name, run.parameters, run.scheduled_start_time, settings)
    kinds = [kind.replace("_", " ") for kind in ("undo", "dry_run") if run.parameters.get(kind)]
    return run_name(" ".join([settings.site, str(day), *kinds]))


def _tell_if_not_begun(own: Settings | None, flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """As with bad parameters. A run that has begun reports its own failure."""
    if not flow_run.run_count:
        text = f"Prefect's run of {flow.name} did not start. {state.message}"
        tell_end(own or _to_tell(flow_run.parameters), flow.name, flow_run, text)


def _tell_stop(own: Settings | None, flow: Flow[..., Any], flow_run: FlowRun, state: State) -> None:
    """A worker that stops also cancels a run that is done, but whose process has yet to exit."""
    with suppress(httpx.HTTPError), get_client(sync_client=True) as client:
        if any(each.is_completed() for each in client.read_flow_run_states(flow_run.id)):
            return
    tell_stop(own or _to_tell(flow_run.parameters), flow.name, flow_run, state, is_served=bool(served.get()))
