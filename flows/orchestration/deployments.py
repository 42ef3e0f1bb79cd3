"""The deployments plan-day/nightly and replan-day/adhoc, served from this process."""

import asyncio
import os
from collections.abc import Callable
from pathlib import Path

from prefect import get_client
from prefect.exceptions import ObjectNotFound
from prefect.runner import Runner
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings
from .day_flows import SERVED_WEBHOOK, plan_day, replan_day

SITE_TAG = "site:"


def serve_site(
    settings: Settings, config: Path | None, *, suffix: str, force: bool, on_ready: Callable[[], None]
) -> None:
    """Run until Ctrl-C or SIGTERM. Each run is a child process that reads the settings anew."""
    if not force:
        _refuse_another_sites(f"plan-day/nightly{suffix}", settings.site)
    os.environ[SERVED_WEBHOOK] = settings.schedule.webhook or ""
    try:
        asyncio.run(_serve(settings, config, suffix, on_ready))
    except Exception as error:  # Prefect's runner gives up on a server that stays away
        raise VrpmdError(f"Prefect failed with {_cause(error)!r}. Check its server.") from error


def _cause(error: BaseException) -> BaseException:
    return _cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


async def _serve(settings: Settings, config: Path | None, suffix: str, on_ready: Callable[[], None]) -> None:
    # Left unpaused, a night that falls during a restart is planned late rather than never.
    runner = Runner(name=f"vrpmd{suffix}", pause_on_shutdown=False)
    nightly = Cron(settings.schedule.cron, timezone=settings.timezone)
    for flow, name, schedule in ((plan_day, "nightly", nightly), (replan_day, "adhoc", None)):
        await runner.aadd_flow(
            flow,
            name=name + suffix,
            schedule=schedule,
            parameters={"config": str(config)} if config else {},
            tags=[SITE_TAG + settings.site],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
    on_ready()
    await runner.start()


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
