"""vrpmd serve"""

import hashlib
import os
import shlex
import sys
from collections.abc import Generator, Iterable, Mapping
from contextlib import contextmanager, suppress
from importlib.util import find_spec
from typing import Annotated, Any

import httpx
import typer
from prefect.context import SyncClientContext

from ...schemas.errors import InputError, VrpmdError
from ...schemas.settings import Settings, site_names
from ...schemas.settings.load import settings_file, whom_to_tell
from ..common.http_client import without_secrets
from ..common.servers import sigterm_as_interrupt
from ..orchestration.api import prefect_api
from ..orchestration.deployments import checked_deployments, deploy
from ..orchestration.login import given_login, kept_login, login_file, login_prefix
from ..orchestration.runner import Runner
from ..orchestration.runs import Served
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
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Solve the nights on this Dask scheduler's workers.")
    ] = None,
    **flags: Any,
) -> None:
    if dask and not find_spec("distributed"):
        raise InputError("--dask needs prefect-dask: install vrpmd with the extra [dask].")
    names, file, sites, errors = opt.sites_of(flags), settings_file(flags["config"]), {}, {}
    has_sites, config = bool(site_names(file)), {"config": str(file.absolute())} if file else {}

    @contextmanager
    def on_its_own(name: str | None) -> Generator[None]:
        """A site that cannot be served holds up no other."""
        try:
            yield
        except InputError as error:
            if not names[1:]:
                raise
            errors[name] = error
            text = f"The site is not served until this is mended and vrpmd serve is restarted. {error}"
            print(f"Error: {name}: {text}", file=sys.stderr)
            tell_site_failure(whom_to_tell(file, name), None, text)
            if len(errors) == len(names):
                opt.fail_if_any(errors, len(names))

    for name in names:
        with on_its_own(name):
            sites[name] = _served(flags | {"site": name}, None if dask == "local" else dask)
    # One database for a file's sites, whichever of them can be read today.
    owner = (
        f"{config['config']} {names[0] if flags['site'] else ''}"
        if has_sites
        else sites[names[0]].settings.out
    )
    runner, deployments, served = Runner(), {}, {}
    err.print("Starting Prefect.", style="dim")
    with (
        sigterm_as_interrupt(),
        _told_if_it_fails(site.settings for site in sites.values()),
        suppress(KeyboardInterrupt),
        prefect_api(lasting=f"site-{hashlib.sha256(owner.encode()).hexdigest()[:8]}", port=port) as url,
        SyncClientContext.get_or_create() as prefect,
    ):
        err.print("Registering the deployments.", style="dim")
        for name, site in sites.items():
            own = {"site": site.settings.site} if has_sites else {}
            ending = "".join(f"-{part}" for part in (*own.values(), suffix) if part)
            with on_its_own(name):
                deployments |= deploy(prefect.client, site, config | own, ending, force=flags["force"])
                served[ending] = site.settings
        runner.wait_until_warm()
        print(_how_it_is_served(served, without_secrets(url)), flush=True)
        runner.serve(prefect.client, deployments)


def _served(flags: Mapping[str, Any], dask: str | None) -> Served:
    """Checked before Prefect takes its seconds to start."""
    settings = opt.settings_of(flags)
    if not (settings.orders and settings.fleet):
        raise InputError(
            "serve needs orders and fleet: set them in vrpmd.toml, or give --orders and --fleet."
        )
    checked_deployments(settings)
    return Served(settings, {name: value for name, value in settings if flags.get(name) is not None}, dask)


def _how_it_is_served(sites: Mapping[str, Settings], api: str) -> str:
    """`sites` are by the ending of their deployments' names."""
    is_own = not os.environ.get("PREFECT_API_URL")
    login = f"in {login_file()}" if given_login() == kept_login() else "PREFECT_API_AUTH_STRING"
    lines = [f"Prefect's UI: {api.removesuffix('/api')}", *[f"Its login is {login}."] * is_own]
    for ending, settings in sites.items():
        schedule = settings.schedule
        for name, cron, work in (
            ("plan-day/nightly", schedule.cron, f"plans {schedule.plans}"),
            ("close-day/close", schedule.close_cron, f"closes {schedule.closes}"),
            ("learn-times/learn", schedule.learn_cron, "learns from the closed days"),
        ):
            lines += [f"{name}{ending} runs at '{cron}' in {settings.timezone} and {work}."] * bool(cron)
    shell = f"{login_prefix() if is_own else ''}PREFECT_API_URL={api}"
    adhoc = shlex.quote(f"replan-day/adhoc{next(iter(sites))}")
    lines += [
        "To replan, from another shell:",
        f"  {shell} prefect deployment run {adhoc} -p add=new-orders.csv",
    ]
    return "\n".join([*lines, "Serving. Stop with Ctrl-C."])


@contextmanager
def _told_if_it_fails(sites: Iterable[Settings]) -> Generator[None]:
    """Each webhook hears it once."""
    try:
        yield
    except (VrpmdError, httpx.HTTPError) as error:
        failure = (
            error
            if isinstance(error, VrpmdError)
            else VrpmdError(f"Prefect failed with {error!r}. Check its server.")
        )
        text = f"vrpmd serve has stopped, and plans no night until it is started again. {failure}"
        for settings in {each.schedule.webhook: each for each in sites}.values():
            tell_site_failure(settings, None, text)
        raise failure from error.__cause__
