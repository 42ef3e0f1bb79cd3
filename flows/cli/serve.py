"""vrpmd serve"""

import hashlib
import os
from collections.abc import Generator
from contextlib import contextmanager, suppress
from typing import Annotated, Any

import typer

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings
from ...schemas.settings.load import DEFAULT_FILE
from ..common.http_client import without_secrets
from ..common.servers import sigterm_as_interrupt
from ..orchestration.api import prefect_api
from ..orchestration.deployments import checked_deployments, serve_site
from ..orchestration.login import given_login, kept_login, login_file, login_prefix
from ..outputs.webhook import tell_site_failure
from . import options as opt
from .terminal.display import err


@opt.taking(*opt.SITE, *opt.TABLES, *opt.SOLVING, "force")
def serve(
    port: Annotated[
        int,
        typer.Option(metavar="N", min=0, max=65535, help="The port of the Prefect server that this starts."),
    ] = 4200,
    suffix: Annotated[
        str,
        typer.Option(metavar="NAME", help="Serve nightly-NAME, adhoc-NAME and so on, beside another site."),
    ] = "",
    **flags: Any,
) -> None:
    settings, config = opt.settings_of(flags), flags["config"]
    if not (settings.orders and settings.fleet):
        raise InputError(
            "serve needs orders and fleet: set them in vrpmd.toml, or give --orders and --fleet."
        )
    checked_deployments(settings)  # before Prefect takes its seconds to start
    given = {name: value for name, value in settings if flags.get(name) is not None}
    if not (config or os.environ.get("VRPMD_CONFIG")) and DEFAULT_FILE.exists():
        config = DEFAULT_FILE
    suffix = suffix and f"-{suffix}"
    database = f"site-{hashlib.sha256(settings.out.encode()).hexdigest()[:8]}"

    err.print("Starting Prefect.", style="dim")
    with (
        sigterm_as_interrupt(),
        _told_if_it_fails(settings),
        suppress(KeyboardInterrupt),
        prefect_api(lasting=database, port=port) as url,
    ):
        err.print("Registering the deployments.", style="dim")
        ready = _how_it_is_served(settings, without_secrets(url), suffix)
        serve_site(
            settings,
            config and config.absolute(),
            given,
            suffix=suffix,
            force=flags["force"],
            on_ready=lambda: print(ready, flush=True),
        )


def _how_it_is_served(settings: Settings, api: str, suffix: str) -> str:
    schedule = settings.schedule
    scheduled = [
        ("plan-day/nightly", schedule.cron, f"plans {schedule.plans}"),
        ("close-day/close", schedule.close_cron, f"closes {schedule.closes}"),
        ("learn-times/learn", schedule.learn_cron, "learns from the closed days"),
    ]
    is_own = not os.environ.get("PREFECT_API_URL")
    login = f"in {login_file()}" if given_login() == kept_login() else "PREFECT_API_AUTH_STRING"
    shell = f"{login_prefix() if is_own else ''}PREFECT_API_URL={api}"
    return "\n".join(
        [
            f"Prefect's UI: {api.removesuffix('/api')}",
            *[f"Its login is {login}."] * is_own,
            *(
                f"{name}{suffix} runs at '{cron}' in {settings.timezone} and {work}."
                for name, cron, work in scheduled
                if cron
            ),
            "To replan, from another shell:",
            f"  {shell} prefect deployment run replan-day/adhoc{suffix} -p add=new-orders.csv",
            "Serving. Stop with Ctrl-C.",
        ]
    )


@contextmanager
def _told_if_it_fails(settings: Settings) -> Generator[None]:
    try:
        yield
    except VrpmdError as error:
        text = f"vrpmd serve has stopped, and plans no night until it is started again. {error}"
        tell_site_failure(settings, None, text)
        raise
