"""The flows that publish a version of a day: the pipeline, with a task for each step."""

import datetime as dt
import logging
from collections.abc import Callable
from functools import partial
from typing import Any

from prefect import runtime
from prefect.client.schemas.objects import State
from prefect.states import Completed

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from .. import pipeline
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from ..outputs.webhook import tell_late
from ..runs.request import ReplanRequest
from .artifacts import leave_plan
from .pending_close import wait_for_close
from .requests import answer_others, answered, news_of, request_of, waiting_with
from .run_days import CLOSE_FLOW, PLAN_FLOW, REPLAN_FLOW
from .runs import dask_of_run, day_of_run, reported, retry_waits_s, settings_of_run, site_flow, this_run
from .steps import TaskSteps

Row = dict[str, Any]
Reports = list[str | Row] | Row | str | None
Names = list[str | int] | str | int | None  # Prefect's command line reads `-p unavailable=7` as a number

log = logging.getLogger("vrpmd")


@site_flow(PLAN_FLOW)
def plan_day(
    date: dt.date | None = None,
    config: str | None = None,
    orders: str | None = None,
    fleet: str | None = None,
    time_limit: float | None = None,
    allow_empty: bool = False,
    force: bool = False,
    routes: str | None = None,
    dry_run: bool = False,
    site: str | None = None,
) -> Any:
    """Plan a day and publish it. Gives its KPIs.

    Args:
        date: The delivery date. Default: the run's scheduled day at the site, or the next (schedule.plans).
        config: The site's settings file.
        orders: The day's orders, if not those of the settings.
        fleet: The vehicles, if not those of the settings.
        time_limit: Seconds to spend solving.
        allow_empty: Publish an empty day if the orders are missing.
        force: Supersede a day that has been replanned.
        routes: A file of fixed routes.
        dry_run: Leave the plan's figures as artifacts, and publish nothing.
        site: Which of the file's sites, if it has several.
    """
    settings = settings_of_run(orders=orders, fleet=fleet, time_limit=time_limit, allow_empty=allow_empty)
    day, dask = day_of_run(date, settings), dask_of_run()
    if not dry_run:
        with reported(settings, day):
            wait_for_close(settings, day)
    step = TaskSteps([] if dry_run else retry_waits_s(settings), partial(tell_late, settings, day), dask)
    return _publishing(pipeline.plan, settings, day, step, routes=routes, force=force, dry_run=dry_run)


@site_flow(REPLAN_FLOW)
def replan_day(
    date: dt.date | None = None,
    now: str | None = None,
    add: list[Row] | Row | str | None = None,
    progress: Reports = None,
    unavailable: Names = None,
    config: str | None = None,
    orders: str | None = None,
    fleet: str | None = None,
    time_limit: float | None = None,
    force: bool = False,
    available: Names = None,
    delay: list[str] | str | None = None,
    routes: str | None = None,
    dry_run: bool = False,
    undo: bool = False,
    to: str | int | None = None,
    rescue: Names = None,
    site: str | None = None,
) -> Any:
    """Publish the day's next version, on top of its latest. Gives its KPIs, with `answer` for `add`.

    Args:
        date: The delivery date. Default: today at the site.
        now: The time at the site, as HH:MM or YYYY-MM-DD HH:MM. Default: when the run was asked for.
        add: New orders only: a list of rows, or a file.
        progress: What has been delivered: a list of rows, or of files or folders.
        unavailable: A vehicle that is out of service, or a list of them.
        config: The site's settings file.
        orders: The whole day's orders. Default: those stored with the latest version.
        fleet: The vehicles. Default: those stored with the latest version.
        time_limit: Seconds to spend solving.
        force: Accept that many orders have vanished from `orders`.
        available: A vehicle that is back in service, or a list of them.
        delay: A vehicle that is held up, as VEHICLE=MINUTES, or a list of them.
        routes: A file of fixed routes.
        dry_run: Leave the figures and the changes as artifacts, and publish nothing.
        undo: Take the latest version back instead.
        to: With `undo`, the version to restore, such as v002. Default: the latest's parent.
        rescue: A vehicle that is out of service, and whose parcels others may fetch, or a list of them.
        site: Which of the file's sites, if it has several.
    """
    settings, run, parameters = settings_of_run(), this_run(), runtime.flow_run.parameters
    day = day_of_run(date, settings)
    with reported(settings, day, dry_run=dry_run):
        request = request_of(run, parameters, settings)
        if undo and (given := [name for name, value in news_of(parameters).items() if value]):
            raise InputError(f"undo takes no {', '.join(given)}. Undo first, and replan in a second run.")
        if to and not undo:
            raise InputError("The parameter to names the version for an undo. Set undo too, or leave it out.")
    options = {"step": TaskSteps(), "asked_at": run.expected_start_time}
    if undo:
        return _publishing(
            pipeline.undo, settings, day, to=to and str(to), force=force, dry_run=dry_run, **options
        )

    def waiting() -> list[ReplanRequest]:
        return [other for _, other in waiting_with(run, settings, day)] if request.is_only_news else []

    return _publishing(
        pipeline.replan, settings, day, request=request, waiting=waiting, **vars(request), **options
    )


@site_flow(CLOSE_FLOW)
def close_day(
    date: dt.date | None = None,
    progress: Reports = None,
    now: str | None = None,
    config: str | None = None,
    force: bool = False,
    dry_run: bool = False,
    site: str | None = None,
) -> Any:
    """Publish the day's last version: planned against actual, and the orders to carry over.

    Args:
        date: The delivery date. Default: the run's scheduled day, or the day before (schedule.closes).
        progress: The drivers' reports: a list of rows, or of files or folders. Default: replan.progress.
        now: The time at the site, as HH:MM or YYYY-MM-DD HH:MM. Default: the real time.
        config: The site's settings file.
        force: As for `vrpmd close --force`.
        dry_run: Leave the figures as artifacts, and publish nothing.
        site: Which of the file's sites, if it has several.
    """
    settings = settings_of_run()
    day = day_of_run(date, settings)
    if date is None:
        with reported(settings, day, dry_run=dry_run):
            if Store(settings.out).latest(day) is None:  # such as a Sunday, under a daily schedule
                log.info(f"{day} has no plan, so there is nothing to close.")
                return None
    step = TaskSteps([] if dry_run else retry_waits_s(settings))
    options = {"progress": progress, "now": now, "force": force, "dry_run": dry_run}
    return _publishing(pipeline.close, settings, day, step, unattended=True, **options)


def _publishing(
    work: Callable[..., StoredPlan],
    settings: Settings,
    date: dt.date,
    step: TaskSteps,
    request: ReplanRequest | None = None,
    **options: Any,
) -> State:
    """The run's last state. Its data are what a flow that calls this one gets."""
    with reported(settings, date, dry_run=options["dry_run"]) as tell:
        plan = step.from_the_start(lambda: work(settings, date, step=step, **options))
        message, rows = answered(plan, this_run(), request)
        if step.has_published:  # and has not just found the version that it asked for
            tell(plan)
            answer_others(plan, this_run(), settings)
            leave_plan(plan)
    return Completed(message=message, data=plan.kpis | ({"answer": rows} if request else {}))
