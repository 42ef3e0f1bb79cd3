"""The flows that publish a version of a day: the pipeline, with a task for each step."""

import datetime as dt
import logging
from functools import partial
from typing import Any

from prefect import runtime

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from .. import pipeline
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from ..outputs.webhook import tell_late
from .pending_close import wait_for_close
from .run_days import CLOSE_FLOW, PLAN_FLOW, REPLAN_FLOW
from .runs import Site, day_of_run, publishing_run, reported, retry_waits_s, site_flow
from .steps import TaskSteps

Names = list[str | int] | str | int | None  # Prefect's command line reads `-p unavailable=7` as a number

log = logging.getLogger("vrpmd")


@site_flow(PLAN_FLOW)
def plan_day(
    site: Site,
    date: dt.date | None = None,
    config: str | None = None,
    orders: str | None = None,
    fleet: str | None = None,
    time_limit: float | None = None,
    allow_empty: bool = False,
    force: bool = False,
    routes: str | None = None,
    dry_run: bool = False,
) -> dict[str, Any]:
    """Plan a day and publish it.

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
    """
    settings = site.settings(
        config, orders=orders, fleet=fleet, time_limit=time_limit, allow_empty=allow_empty
    )
    day = day_of_run(date, settings)
    if not dry_run:
        with reported(settings, day):
            wait_for_close(settings, day)
    step = TaskSteps([] if dry_run else retry_waits_s(settings), on_late=partial(tell_late, settings, day))
    return publishing_run(
        pipeline.plan, settings, day, routes=routes, force=force, dry_run=dry_run, step=step
    )


@site_flow(REPLAN_FLOW)
def replan_day(
    site: Site,
    date: dt.date | None = None,
    now: str | None = None,
    add: str | None = None,
    progress: list[str] | str | None = None,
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
) -> dict[str, Any]:
    """Publish the day's next version, on top of its latest.

    Args:
        date: The delivery date. Default: today at the site.
        now: The time at the site, as HH:MM or YYYY-MM-DD HH:MM. Default: when the run was asked for.
        add: A file of new orders only.
        progress: A file or folder of what has been delivered, or a list of them.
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
    """
    settings = site.settings(config)
    asked = runtime.flow_run.scheduled_start_time.astimezone(settings.zone)  # the run may start late
    news: dict[str, Any] = {
        "now": now,
        "add": add,
        "progress": progress,
        "unavailable": _listed(unavailable),
        "available": _listed(available),
        "delay": _listed(delay),
        "routes": routes,
        "orders": orders,
        "fleet": fleet,
        "time_limit": time_limit,
    }

    def work(settings: Settings, date: dt.date, **options: Any) -> StoredPlan:
        if undo:
            if given := [name for name, value in news.items() if value]:
                raise InputError(f"undo takes no {', '.join(given)}. Undo first, and replan in a second run.")
            return pipeline.undo(settings, date, to=str(to) if to else None, **options)
        if to:
            raise InputError("The parameter to names the version for an undo. Set undo too, or leave it out.")
        news["now"] = now or asked.isoformat(sep=" ", timespec="minutes")
        return pipeline.replan(settings, date, **news, **options)

    return publishing_run(
        work,
        settings,
        day_of_run(date, settings),
        asked_at=asked,
        force=force,
        dry_run=dry_run,
        step=TaskSteps(),
    )


@site_flow(CLOSE_FLOW)
def close_day(
    site: Site,
    date: dt.date | None = None,
    progress: list[str] | str | None = None,
    now: str | None = None,
    config: str | None = None,
    force: bool = False,
    dry_run: bool = False,
) -> dict[str, Any] | None:
    """Publish the day's last version: planned against actual, and the orders to carry over.

    Args:
        date: The delivery date. Default: the run's scheduled day, or the day before (schedule.closes).
        progress: A file or folder of the drivers' reports, or a list of them. Default: replan.progress.
        now: The time at the site, as HH:MM or YYYY-MM-DD HH:MM. Default: the real time.
        config: The site's settings file.
        force: As for `vrpmd close --force`.
        dry_run: Leave the figures as artifacts, and publish nothing.
    """
    settings = site.settings(config)
    day = day_of_run(date, settings)
    if date is None:
        with reported(settings, day, dry_run=dry_run):
            if Store(settings.out).latest(day) is None:  # such as a Sunday, under a daily schedule
                log.info(f"{day} has no plan, so there is nothing to close.")
                return None
    step = TaskSteps([] if dry_run else retry_waits_s(settings))
    return publishing_run(
        pipeline.close,
        settings,
        day,
        progress=progress,
        now=now,
        force=force,
        dry_run=dry_run,
        unattended=True,
        step=step,
    )


def _listed(names: Names | list[str]) -> list[str]:
    return [str(name) for name in ([names] if isinstance(names, str | int) else names or [])]
