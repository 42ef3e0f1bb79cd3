"""Child processes: servers that do not outlive this one, and runs that start at once."""

import ctypes
import multiprocessing
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import contextmanager
from multiprocessing import forkserver
from pathlib import Path
from typing import Any

from ...schemas.errors import InputError, VrpmdError

LOOPBACK = "127.0.0.1"
PR_SET_PDEATHSIG = 1
STOP_WAIT_S = 15


def warm_processes(*modules: str) -> Any:
    """A multiprocessing context. On Linux its processes are copies of one that has loaded all a run needs."""
    if sys.platform != "linux":
        return multiprocessing.get_context("spawn")
    forkserver.set_forkserver_preload(["vrpmd.flows.warm", *modules])
    forkserver.ensure_running()  # it loads while the caller goes on
    return multiprocessing.get_context("forkserver")


def free_port(port: int = 0, host: str = LOOPBACK) -> int:
    """`port` if nothing listens there, or any free port for 0."""
    try:
        with socket.create_server((host, port)) as listener:
            return listener.getsockname()[1]
    except (OSError, OverflowError) as error:
        raise InputError(f"Cannot listen on {host}:{port} ({error}). Choose another --port.") from None


class Server:
    """Its output goes to `log`. Ctrl-C does not reach it: it is stopped last, when its work is reported."""

    def __init__(
        self, name: str, command: Sequence[str | Path], log: Path, env: Mapping[str, str] | None = None
    ) -> None:
        self._name, self._log = name, log
        with log.open("ab") as output:
            self._log_start = output.tell()
            self._process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                env=env,
                start_new_session=True,
                umask=0o077,
                preexec_fn=_end_with_parent(),
            )

    def close(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(STOP_WAIT_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def wait_until_listening(self, host: str, port: int, seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while self._process.poll() is None and time.monotonic() < deadline:
            try:
                socket.create_connection((host, port), timeout=1).close()
                return
            except OSError:
                time.sleep(0.05)
        raise self.failure("did not start")

    def wait(self) -> int:
        return self._process.wait()

    @contextmanager
    def needed(self) -> Generator[None]:
        """If the server ends during the block, send this process SIGTERM, and fail with the reason."""
        over = threading.Event()

        def watch() -> None:
            self.wait()
            if not over.is_set():
                os.kill(os.getpid(), signal.SIGTERM)

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            over.set()
            if self._process.returncode is not None:
                raise self.failure(f"stopped with status {self._process.returncode}")

    def failure(self, what: str) -> VrpmdError:
        lines = self._log.read_bytes()[self._log_start :].decode(errors="replace").strip().splitlines()
        return VrpmdError(f"{self._name} {what}. {self._log} ends: {lines[-1] if lines else '(empty)'}")


@contextmanager
def sigterm_as_interrupt() -> Generator[None]:
    """Let a service manager's SIGTERM unwind the stack, as Ctrl-C does."""
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _end_with_parent() -> Callable[[], object] | None:
    """On Linux the kernel stops the child even when this process is killed outright."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(PR_SET_PDEATHSIG, int(signal.SIGTERM))
