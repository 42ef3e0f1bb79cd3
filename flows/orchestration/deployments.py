"""A site's deployments: served from this process, or described for deploy/prefect.yaml."""

import asyncio
import os
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings, load_settings
from .day_flows import close_day, plan_day, replan_day
from .learning_flow import learn_times
from .recovery import never_started, recover, tell_never_started
from .runs import Site, at_site

Served = dict[str, tuple[Any, str | None]]  # each deployment's flow and cron line, by its name

SITE_TAG = "site:"
WATCH_S = 5


def serve_site(
    settings: Settings,
    config: Path | None,
    flags: Mapping[str, Any],
    *,
    suffix: str,
    force: bool,
    on_ready: Callable[[], None],
) -> None:
    """Run until Ctrl-C or SIGTERM. Each run is a child process that reads the settings anew."""
    site = Site(partial(load_settings, **flags), served=settings)
    deployments = {
        name: (at_site(site, flow), cron) for name, (flow, cron) in checked_deployments(settings).items()
    }
    if not force:
        _refuse_another_sites(f"plan-day/nightly{suffix}", settings.site)
    try:
        asyncio.run(_serve(settings, deployments, config, suffix, on_ready))
    except Exception as error:  # Prefect's runner gives up on a server that stays away
        raise VrpmdError(f"Prefect failed with {_cause(error)!r}. Check its server.") from error


def site_schedules() -> dict[str, Any]:
    """A step of prefect.yaml, which cannot read the site's settings itself."""
    settings = load_settings()
    if "timezone" not in settings.model_fields_set:
        raise InputError(
            "The site's time zone is not set, so the schedule would follow some other clock. Deploy from "
            "the folder of its vrpmd.toml with timezone set there, or set VRPMD_TIMEZONE."
        )
    # The file cannot leave a schedule out, so one that the site has not set is there, but switched off.
    schedules = {
        name: {"cron": cron or settings.schedule.cron, "active": bool(cron)}
        for name, (_, cron) in checked_deployments(settings).items()
    }
    return {"timezone": settings.timezone, "environment": _solver_of_a_worker(), **schedules}


def _solver_of_a_worker() -> dict[str, str]:
    """Gurobi's bundled licence is for evaluation only, so runs use HiGHS unless a licence is given."""
    licence = Path(os.environ.get("GRB_LICENSE_FILE") or "/opt/gurobi/gurobi.lic")
    return {} if licence.is_file() else {"VRPMD_SOLVER": "highs"}


def checked_deployments(settings: Settings) -> Served:
    for name in ("cron", "close_cron", "learn_cron"):
        try:
            if cron := getattr(settings.schedule, name):
                CronSchedule(cron=cron)
        except ValidationError:
            raise InputError(
                f"schedule.{name} is not a cron line that Prefect takes. Write it like '0 2 * * *', "
                "with weekdays as 1-5 or MON-FRI."
            ) from None
    if settings.schedule.close_cron and not settings.replan.progress:
        raise InputError(
            "schedule.close_cron is set, but a scheduled close would find no reports. "
            "Set progress under [replan] to the file or folder that holds them."
        )
    if settings.schedule.learn_cron and not settings.learned:
        raise InputError("schedule.learn_cron is set, but learned is not. Set it to the file for the fit.")
    return {
        "nightly": (plan_day, settings.schedule.cron),
        "adhoc": (replan_day, None),
        "close": (close_day, settings.schedule.close_cron),
        "learn": (learn_times, settings.schedule.learn_cron),
    }


def _cause(error: BaseException) -> BaseException:
    return _cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


async def _serve(
    settings: Settings, served: Served, config: Path | None, suffix: str, on_ready: Callable[[], None]
) -> None:
    # Left unpaused, a night that falls during a restart is planned late rather than never.
    runner = Runner(name=f"vrpmd{suffix}", pause_on_shutdown=False)
    deployments = {
        name: await runner.aadd_flow(
            flow,
            name=name + suffix,
            schedule=Cron(cron, timezone=settings.timezone) if cron else None,
            parameters={"config": str(config)} if config else {},
            tags=[SITE_TAG + settings.site],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for name, (flow, cron) in served.items()
    }
    survivors = await asyncio.to_thread(recover, settings, deployments)
    known = {run.id for run in await asyncio.to_thread(never_started, deployments)}
    watching = asyncio.create_task(_watch(survivors, known, settings, deployments))
    on_ready()
    try:
        await runner.start()
    finally:
        watching.cancel()


async def _watch(
    survivors: list[UUID], known: set[UUID], settings: Settings, deployments: Mapping[str, UUID]
) -> None:
    """Notice what the runner does not: a run that never began, or the death of one from the last `serve`."""

    def look() -> None:
        if survivors:
            survivors[:] = recover(settings, deployments, survivors)
        for run in never_started(deployments):
            if run.id not in known:
                tell_never_started(settings, run)
                known.add(run.id)

    while True:
        await asyncio.sleep(WATCH_S)
        with suppress(httpx.HTTPError):  # the runner decides when the server has been away too long
            await asyncio.to_thread(look)


def _refuse_another_sites(name: str, site: str) -> None:
    with get_client(sync_client=True) as client:
        try:
            tags = client.read_deployment_by_name(name).tags
        except ObjectNotFound:
            return
    for owner in (tag.removeprefix(SITE_TAG) for tag in tags if tag.startswith(SITE_TAG)):
        if owner != site:
            raise InputError(
                f"On this Prefect server {name} plans the site {owner!r}. Serve {site!r} beside it with "
                "--suffix NAME, or take its place with --force."
            )
