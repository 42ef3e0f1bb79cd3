"""The Prefect server that a command talks to: the one at PREFECT_API_URL, or its own on loopback."""

import logging
import os
import sys
import tempfile
from collections.abc import Generator
from contextlib import ExitStack, closing, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import httpx
import prefect
from filelock import FileLock
from prefect import get_client
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import PREFECT_API_AUTH_STRING, PREFECT_API_URL, temporary_settings

from ...schemas.errors import VrpmdError
from ..common.environment import own_environment, refuse_unknown_proxies
from ..common.http_client import without_secrets
from ..common.run_log import doing
from ..common.servers import LOOPBACK, Server, free_port
from .login import lasting_login, login_for, new_login, state_folder

START_WAIT_S = 180
LOG_LIMIT_BYTES = 10_000_000
CONSOLE_LEVEL = "PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL"

log = logging.getLogger("vrpmd")
_open: ContextVar[str | None] = ContextVar("prefect_api", default=None)


@contextmanager
def prefect_api(*, lasting: str | None = None, port: int = 0) -> Generator[str]:
    """Yield the API's URL, with Prefect pointed at it and logged in.

    A `lasting` server has the UI, the scheduler and a database of that name. Any other serves one command,
    with all its sites: inside the block, this gives the same server again.
    """
    if url := _open.get():
        yield url
        return
    doing("Starting Prefect" if lasting else "Starting Prefect, which --direct skips")
    refuse_unknown_proxies()
    with ExitStack() as stack:
        if not (lasting or os.environ.get(CONSOLE_LEVEL)):
            _quieten(stack)
        if url := os.environ.get("PREFECT_API_URL"):
            login = login_for(url)
        else:
            login = lasting_login() if lasting else new_login()
            url = stack.enter_context(_own_server(lasting, port, login))
        stack.enter_context(connected(url, login))
        _require_answer(url)
        stack.callback(_open.reset, _open.set(url))
        stack.callback(doing, "Handing the run's record to Prefect")
        yield url


@contextmanager
def connected(url: str, login: str | None) -> Generator[None]:
    """Task states and logs travel in the background, and must arrive before the process ends."""
    with temporary_settings({PREFECT_API_URL: url, PREFECT_API_AUTH_STRING: login}):
        try:
            yield
        finally:
            EventsWorker.drain_all(timeout=10)
            APILogWorker.drain_all(timeout=10)


def _quieten(stack: ExitStack) -> None:
    """Progress and errors are the command's to show. Prefect's lines still reach the run's log."""
    for handler in logging.getLogger().handlers:
        if isinstance(handler, PrefectConsoleHandler):
            stack.callback(handler.setLevel, handler.level)
            handler.setLevel(logging.CRITICAL)


@contextmanager
def _own_server(lasting: str | None, port: int, login: str) -> Generator[str]:
    with ExitStack() as stack:
        # An older Prefect cannot open a newer one's database, and a user may have several installs.
        home = _home(lasting or f"commands-{prefect.__version__}", stack)
        with FileLock(home / "start.lock", mode=0o600):  # two servers must not create one database at once
            port = free_port(port)
            server = stack.enter_context(closing(_start(home, port, login, lasting=bool(lasting))))
            server.wait_until_listening(LOOPBACK, port, START_WAIT_S)
        if lasting:
            stack.enter_context(server.needed())
        yield f"http://{LOOPBACK}:{port}/api"


def _start(home: Path, port: int, login: str, *, lasting: bool) -> Server:
    address = f"http://{LOOPBACK}:{port}"
    defaults = {
        "PREFECT_SERVER_API_CORS_ALLOWED_ORIGINS": address,  # no other web page may call the API
        "PREFECT_SERVER_UI_API_URL": "/api",
        "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
        "PREFECT_SERVER_UI_STATIC_DIRECTORY": str(home / "ui"),  # the install may be read-only
        "PREFECT_SERVER_REGISTER_BLOCKS_ON_START": "false",
        # Prefect rounds this down to whole seconds, and at 0 its server spins on a whole core.
        "PREFECT_SERVER_SERVICES_TASK_RUN_RECORDER_FLUSH_INTERVAL": "1",
    }
    ours = {
        "PREFECT_HOME": str(home),
        "PREFECT_API_URL": f"{address}/api",
        "PREFECT_API_AUTH_STRING": login,
        "PREFECT_SERVER_API_AUTH_STRING": login,
    }
    command = [sys.executable, "-P", str(Path(__file__).with_name("server.py"))]
    command += f"server start --host {LOOPBACK} --port {port}".split()
    if not lasting:
        command += ["--no-ui", "--no-scheduler", "--no-late-runs"]
    output = home / "server.log"
    if output.exists() and output.stat().st_size > LOG_LIMIT_BYTES:
        output.replace(output.with_suffix(".old"))
    output.touch(mode=0o600)
    for file in (*home.glob("prefect.db*"), *home.glob("server.*")):  # new ones are private from the start
        with suppress(OSError):
            file.chmod(0o600)
    return Server("The Prefect server", command, output, defaults | own_environment() | ours)


def _home(name: str, stack: ExitStack) -> Path:
    home = state_folder() if os.environ.get("PREFECT_HOME") else state_folder() / name
    with suppress(OSError):
        for folder in (state_folder(), home):
            folder.mkdir(parents=True, exist_ok=True, mode=0o700)
        if not os.environ.get("PREFECT_HOME"):  # a folder that the user chose may hold more than ours
            state_folder().chmod(0o700)
    if os.access(home, os.W_OK) and home.is_dir():
        return home
    log.warning(f"{home} cannot be written, so Prefect's history is not kept. Set PREFECT_HOME to keep it.")
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="vrpmd-prefect-")))


def _require_answer(url: str) -> None:
    with get_client(sync_client=True) as client:
        error = client.api_healthcheck()
        try:
            if not error:
                client.read_flows(limit=1)  # the health check alone needs no password
        except httpx.HTTPError as refusal:
            error = refusal
    if isinstance(error, httpx.HTTPStatusError) and error.response.status_code in (401, 403):
        raise VrpmdError(
            f"The Prefect server at {without_secrets(url)} refuses the login (HTTP "
            f"{error.response.status_code}). Set PREFECT_API_AUTH_STRING to its user:password, or "
            "PREFECT_API_KEY for Prefect Cloud, or plan with --direct."
        )
    if error:
        cause = str(error).partition("\n")[0]
        raise VrpmdError(
            f"The Prefect server at {without_secrets(url)} does not answer ({cause}). "
            "Start it, unset PREFECT_API_URL, or plan with --direct."
        )
