"""vrpmd web and vrpmd links: the service, and the way in."""

import datetime as dt
import logging
import socket
from contextlib import suppress
from typing import Annotated, Any
from urllib.parse import urlsplit

from ...schemas.errors import InputError
from ..common.environment import is_this_machine
from ..common.servers import LOOPBACK, free_port, sigterm_as_interrupt
from ..common.words import some_of
from ..outputs.links import PORT, expiry, key_of, links_of
from ..outputs.store.journal import Journal
from ..outputs.store.versions import Store
from . import options as opt

log = logging.getLogger("vrpmd")


@opt.taking(*opt.SITE)
def web(
    port: Annotated[
        int | None, opt.flag(None, "--port", "N", f"On {LOOPBACK}. Default: {PORT}.", min=0, max=65535)
    ] = None,
    **flags: Any,
) -> None:
    import uvicorn  # here, so that `links` is quick

    from ..web.app import HEADERS, service

    sites = [opt.settings_of(flags, site=name) for name in opt.sites_of(flags)]
    for site in sites:
        key_of(site)  # a key that cannot be kept is to stop the start, and not each request
    url = urlsplit(sites[0].web.url or "")
    if port is None:
        port = (url.scheme == "http" and is_this_machine(url.hostname) and url.port) or PORT
    listener = socket.create_server((LOOPBACK, free_port(port)))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    address = f"http://{LOOPBACK}:{(port := listener.getsockname()[1])}"
    if port != PORT and not all(site.web.url for site in sites):
        log.warning(f'The links lead to port {PORT}. To change that, set url = "{address}" under [web].')
    config = uvicorn.Config(
        service(sites),
        headers=list(HEADERS.items()),
        server_header=False,
        ws="none",
        log_level="warning",
        access_log=False,  # every address holds a link
        timeout_keep_alive=75,
        timeout_graceful_shutdown=10,
    )
    print(f"Serving on {address}. Get the day's links with vrpmd links. Stop with Ctrl-C.", flush=True)
    with sigterm_as_interrupt(), suppress(KeyboardInterrupt):
        uvicorn.Server(config).run([listener])


@opt.taking(*opt.SITE, "date", "json")
@opt.each_site
def links(
    revoke: Annotated[
        list[str] | None,
        opt.flag(
            None, "--revoke", "NAME", "First replace the link of a vehicle, the board, or all. Repeatable."
        ),
    ] = None,
    **flags: Any,
) -> None:
    settings = opt.settings_of(flags)
    date = opt.date_or_today(flags, settings)
    vehicles = list(Store(settings.out).read(date).routes["vehicle_id"])
    named = {"board": [None], "all": [None, *vehicles]} | {vehicle: [vehicle] for vehicle in vehicles}
    if unknown := [name for name in revoke or () if name not in named]:
        raise InputError(f"--revoke {unknown[0]!r} is not board, all, or one of {some_of(vehicles)}.")
    Journal(settings.out, date).revoke(role for name in revoke or () for role in named[name])
    if (end := expiry(settings, date)) <= dt.datetime.now(dt.UTC):
        log.warning(f"These links expired at {end:%Y-%m-%d %H:%M}. Check --date.")
    drivers = links_of(settings, date, [None, *vehicles])
    board = drivers.pop(None)
    if flags["json"]:
        return opt.print_json({"board": board, "drivers": drivers})
    print(f"The board: {board}", *(f"{van}: {link}" for van, link in drivers.items()), sep="\n")
    print(f"Whoever has a link can use it until {end:%Y-%m-%d %H:%M}, while vrpmd web is running.")
