"""The service's addresses. Each begins with a signed link, so nothing here may log one."""

import datetime as dt
import hashlib
import json
import logging
import mimetypes
import re
from collections.abc import Callable, Sequence
from typing import Annotated, Any
from urllib.parse import quote

from fastapi import Body, Depends, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import HTMLResponse, JSONResponse, RedirectResponse
from limits import parse, storage, strategies

from ...schemas.errors import VrpmdError
from ...schemas.parquet import from_parquet
from ...schemas.settings import Settings
from ..outputs.documents.routes import file_names
from ..outputs.documents.view import Row, rows
from ..outputs.links import Link, LinkError, opened
from ..outputs.store.versions import Store
from .board import ASSETS, Board, BusyError, rendered
from .jobs import Wish
from .taps import Sync, take

MOST_BYTES = 256 * 1024
# By link and not by address, since a whole fleet may come through one proxy or one mobile network.
DRIVERS_RATE, BOARDS_RATE, STRANGERS_RATE = map(parse, ("240/minute", "1200/minute", "60/minute"))
HEADERS = {
    "Content-Security-Policy": "frame-ancestors 'none'; base-uri 'none'; form-action 'none'",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Robots-Tag": "noindex, nofollow",
    "Cache-Control": "private, no-cache",
}

_OWN_FILES = ("board.js", "board.css", "worker.js")

log = logging.getLogger("vrpmd")


class Visit:
    """A request that has shown a good link, and the version that it is answered from."""

    def __init__(self, link: Link) -> None:
        self.link, self._store = link, Store(link.settings.out)
        if not (version := self._store.latest(link.date)):
            raise HTTPException(404, f"No plan for {link.date} is published.")
        self.version, self.manifest = version, self._store.manifest(link.date, version)
        if "pruned_at" in self.manifest:
            raise LinkError(f"The personal data of {link.date} has been removed.")

    def file(self, name: str) -> bytes:
        return self._store.file(self.link.date, self.version, name, self.manifest) or b""

    def vans(self) -> list[Row]:
        return rows(from_parquet(self.file("routes.parquet")).select(["vehicle_id", "driver", "load"]))


def _visit(token: str, request: Request) -> Visit:
    def count(rate: Any, who: str) -> None:
        if not request.app.state.rates.hit(rate, who):
            raise HTTPException(429, "Too many requests. Wait a minute.", {"Retry-After": "60"})

    try:
        link = opened(token, request.app.state.sites)
    except LinkError:
        count(STRANGERS_RATE, request.client.host if request.client else "")
        raise
    count(BOARDS_RATE if link.vehicle is None else DRIVERS_RATE, token)
    return Visit(link)


Visitor = Annotated[Visit, Depends(_visit)]


def _board(visit: Visitor, request: Request) -> Board:
    if visit.link.vehicle is not None:
        raise LinkError("A driver's link does not open the board.")
    boards: dict[tuple[str, dt.date], Board] = request.app.state.boards
    for key in [key for key in list(boards) if key[1] < visit.link.date - dt.timedelta(days=7)]:
        boards.pop(key, None)
    return boards.setdefault((visit.link.settings.site, visit.link.date), Board(visit.link))


Dispatcher = Annotated[Board, Depends(_board)]


def _page(visit: Visitor, request: Request) -> Response:
    if (vehicle := visit.link.vehicle) is None:
        by_name = json.loads(visit.file("kpis.json"))["travel_source"] == "matrix"
        panel = _board(visit, request).panel(visit.version, visit.vans(), by_name=by_name)
        page = _served(visit.file("report.html")).replace(b"<main>", b"<main>" + panel.encode(), 1)
    else:
        name = file_names([van["vehicle_id"] for van in visit.vans()]).get(vehicle)
        if not (page := name and _served(visit.file(f"drivers/{name}.html"))):
            return HTMLResponse(rendered("notice", visit.link, text=None, vehicle=vehicle))
    tag = f'"{hashlib.sha256(page).hexdigest()[:32]}"'
    if tag[1:-1] in request.headers.get("If-None-Match", ""):
        return Response(status_code=304, headers={"ETag": tag})
    return HTMLResponse(page, headers={"ETag": tag})


def _served(page: bytes) -> bytes:
    """A stored page may reach nothing at all. Served, it may reach the service."""

    def widened(policy: re.Match[bytes]) -> bytes:
        sources = re.sub(rb"((?:script|style)-src) ", rb"\1 'self' ", policy[2])
        return policy[1] + b"connect-src 'self'; worker-src 'self'; " + sources

    page = page.replace(b"<html ", b"<html data-served ", 1)
    return re.sub(rb'(Content-Security-Policy" content=")([^"]*)', widened, page, count=1)


def _sync(token: str, request: Request, sent: Sync) -> Response:
    visit = _visit(token, request)  # as a dependency it would wait for a thread of its own
    if (vehicle := visit.link.vehicle) is None:
        raise LinkError("Only a driver's link takes taps.")
    return JSONResponse(take(visit.link, vehicle, visit.manifest, sent))


def _status(visit: Visitor, board: Dispatcher) -> Response:
    return HTMLResponse(board.status(visit.version))


def _job(visit: Visitor, board: Dispatcher) -> Response:
    return HTMLResponse(board.job(visit.version))


def _try_out(
    visit: Visitor, board: Dispatcher, wish: Annotated[Wish | None, Body(embed=True)] = None
) -> Response:
    board.try_out(wish, visit.version)
    return _job(visit, board)


def _publish(visit: Visitor, board: Dispatcher, job: Annotated[str, Body(embed=True)]) -> Response:
    board.publish(job, visit.version)
    return _job(visit, board)


def _file(visit: Visitor, name: str) -> Response:
    """The board's links lead to the version's other files."""
    if name in _OWN_FILES:
        content = (ASSETS / name).read_bytes()
    elif visit.link.vehicle is not None or not (content := visit.file(name)):
        raise HTTPException(404, "This link has no such file.")
    return Response(content, media_type=mimetypes.guess_type(name)[0] or "application/octet-stream")


def _refusal(request: Request, error: Exception) -> Response:
    """The store's failures name its paths, which are for the log and not for a driver."""
    if isinstance(error, HTTPException):
        status, text, headers = error.status_code, error.detail, error.headers
    elif isinstance(error, RequestValidationError):
        fault = error.errors()[0]
        status, text, headers = 422, f"{fault['loc'][-1]!a}: {fault['msg']}.", None
    elif isinstance(error, LinkError | BusyError):
        status, text, headers = 403 if isinstance(error, LinkError) else 409, str(error), None
    else:
        log.warning(str(error))
        status, text, headers = 503, "The plans cannot be reached just now. The service's log says why.", None
    if "text/html" in request.headers.get("Accept", ""):
        return HTMLResponse(rendered("notice", text=text), status, headers)
    return JSONResponse({"detail": text}, status, headers)


def service(sites: Sequence[Settings]) -> FastAPI:
    """The server is to add HEADERS, which then also reach what fails before any address is found."""
    off: Any = dict.fromkeys(("tracing", "metrics", "logs", "auto_configure"), False)
    app = FastAPI(openapi_url=None, max_body_size=MOST_BYTES, telemetry=off)
    app.state.sites, app.state.boards = sites, {}
    app.state.rates = strategies.FixedWindowRateLimiter(storage.MemoryStorage())
    addresses: dict[str, Callable[..., Response]] = {
        "GET /": lambda: HTMLResponse(rendered("notice", text="Open the link that you were given.")),
        "GET /{token}": lambda token: RedirectResponse(f"./{quote(token)}/"),  # as a chat may cut it
        "GET /{token}/": _page,
        "POST /{token}/sync": _sync,
        "GET /{token}/status": _status,
        "GET /{token}/job": _job,
        "POST /{token}/job": _try_out,
        "POST /{token}/publish": _publish,
        "GET /{token}/{name:path}": _file,
    }
    for address, answer in addresses.items():
        method, path = address.split()
        app.add_api_route(path, answer, methods=[method])
    for kind in (HTTPException, RequestValidationError, VrpmdError):
        app.add_exception_handler(kind, _refusal)
    return app
