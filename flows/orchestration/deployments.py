"""The sites' deployments: served from this process, or described for deploy/prefect.yaml."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.schedules import CronSchedule
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType
from pydantic import ValidationError

from ...schemas.errors import InputError
from ...schemas.settings import Settings, load_settings, site_names
from .recovery import recover
from .run_days import CLOSE_FLOW, LEARN_FLOW, PLAN_FLOW, REPLAN_FLOW
from .runner import FLOWS, Deployment
from .runs import Served

SITE_TAG = "site:"


def deploy(
    client: SyncPrefectClient, site: Served, parameters: Mapping[str, str], suffix: str, *, force: bool
) -> dict[UUID, Deployment]:
    """They stay unpaused when `serve` stops, so that a night during a restart is planned late, not never."""
    settings, deployed = site.settings, {}
    if not force:
        _refuse_another_sites(client, f"{PLAN_FLOW}/nightly{suffix}", settings.site)
    for name, (flow, cron) in checked_deployments(settings).items():
        deployment: Any = FLOWS[flow].to_deployment(
            name + suffix,
            schedule=Cron(cron, timezone=settings.timezone) if cron else None,
            parameters=dict(parameters),
            tags=[SITE_TAG + settings.site],
            paused=False,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        deployment.work_pool_name = deployment.work_queue_name = None  # which takes it from a pool
        deployed[deployment.apply()] = Deployment(flow, site)
    recover(settings, {key: each.flow for key, each in deployed.items()})
    return deployed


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
    environment = _solver_of_a_worker() | ({"VRPMD_SITE": settings.site} if site_names() else {})
    return {"timezone": settings.timezone, "environment": environment, **schedules}


def _solver_of_a_worker() -> dict[str, str]:
    """Gurobi's bundled licence is for evaluation only, so runs use HiGHS unless a licence is given."""
    licence = Path(os.environ.get("GRB_LICENSE_FILE") or "/opt/gurobi/gurobi.lic")
    return {} if licence.is_file() else {"VRPMD_SOLVER": "highs"}


def checked_deployments(settings: Settings) -> dict[str, tuple[str, str | None]]:
    """Each deployment's flow and cron line, by its name."""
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
        "nightly": (PLAN_FLOW, settings.schedule.cron),
        "adhoc": (REPLAN_FLOW, None),
        "close": (CLOSE_FLOW, settings.schedule.close_cron),
        "learn": (LEARN_FLOW, settings.schedule.learn_cron),
    }


def _refuse_another_sites(client: SyncPrefectClient, name: str, site: str) -> None:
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
