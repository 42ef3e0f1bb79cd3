"""The exact methods, kept in a child process so that a solver's crash or hang costs only a warning."""

import math
import os
import pickle
import subprocess
import sys
import time
from contextlib import suppress
from queue import Empty, SimpleQueue
from threading import TIMEOUT_MAX, Thread
from typing import IO, Any, Self

from ...errors import SolverError
from ...options import Options
from ...problem import Problem, Routes
from ..common.job import Findings
from ..routes.table import RouteTable
from ..strategy import MOST_PROVED_STOPS

_GRACE = 5.0  # seconds that a job may overrun before it counts as hung
_CANCEL_GRACE = 0.2
_LONGEST_STEP = 5.0  # seconds without a sign of life, as when a large day's model is set up
_SILENCE = 900.0  # under a work limit there is no deadline, but a hang must still end
_HUNG = "stopped answering and was ended"
Message = tuple[str, Any]

# Not multiprocessing: callers may lack a __main__ guard, or be Dask workers, which may not fork.
COMMAND = (sys.executable, "-P", "-m", f"{__package__}.worker")
_PARTING_SECONDS = 2.0


class Prover:
    """Starting a job returns at once, and `wait` gathers its `findings`. The job before has to be over."""

    def __init__(self, problem: Problem, options: Options, *, eager: bool = True) -> None:
        """Unless `eager`, the child gets ready for proofs only when it is first asked for one."""
        self.findings = Findings()
        self._problem, self._options, self._usable = problem, options, True
        self._child: Child | None = None
        self._ready = self._busy = self._has_day = False
        self._seconds: float | None = None
        self._cores = 1
        self._began = self._heard = 0.0
        self._spawn()
        if eager:
            self._send_day()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._usable = False
        self._stop()

    def ready(self, timeout: float | None = None) -> bool:
        """Wait until the child has started up."""
        end = _after(_SILENCE if timeout is None else timeout)
        while self._child and not self._ready and self._receive(end):
            pass
        return self._ready

    def prove(self, routes: Routes, seconds: float | None, cores: int = 1) -> None:
        """Improve on this plan, and bound the objective. Without `seconds`, work is counted instead."""
        if self._send_day():
            self._start("prove", (_plain(routes), 0), seconds, cores)

    def break_tie(self, routes: Routes, seconds: float | None, enough: int = 0) -> None:
        """Minimise the tie-break among the plans as good as this one, or `enough`, if the day is small."""
        if self._send_day():
            self._start("break_tie", (_plain(routes), enough), seconds, 1)

    def choose_routes(self, table: RouteTable, seconds: float | None) -> None:
        """Put the best plan together from these routes."""
        self._start("choose_routes", table, seconds, 1)

    def offer(self, routes: Routes) -> None:
        """Tell the running job of a better plan."""
        if self._child and self._busy:
            self._child.send("offer", _plain(routes))

    def use_cores(self, cores: int) -> None:
        """Give the running job so many cores from now on."""
        if self._child and self._busy and cores != self._cores:
            self._child.send("cores", cores)
            self._cores = cores

    def wait(self, timeout: float | None = None) -> bool:
        """Take in what the child has found. True once no job is running."""
        end = _after(timeout)
        while self._busy and self._receive(min(end, self._hung_at)):
            pass
        if self._busy and time.monotonic() >= self._hung_at:
            self._give_up(_HUNG)
        return not self._busy

    def cancel(self) -> None:
        """Drop the running job. A child that is slow to stop is replaced."""
        if self._child and self._busy:
            self._child.send("cancel", None)
            end = _after(_CANCEL_GRACE)
            while self._busy and self._receive(end):
                pass
            if self._busy and self._is_stuck:
                self._give_up(_HUNG)
            elif self._busy:
                self._stop()
                self._spawn()

    @property
    def _hung_at(self) -> float:
        return self._heard + _SILENCE if self._seconds is None else self._began + self._seconds + _GRACE

    @property
    def _is_stuck(self) -> bool:
        """The job is overdue, and has fallen silent for most of its time. One not yet begun is only late."""
        now, seconds = time.monotonic(), self._seconds or math.inf
        silent = self._began < self._heard < now - max(seconds / 2, _LONGEST_STEP)
        return silent and now > self._began + seconds

    def _start(self, task: str, subject: Any, seconds: float | None, cores: int) -> None:
        if self._child:
            self._busy, self._seconds, self._cores = True, seconds, cores
            self._began = self._heard = time.monotonic()
            # The wall clock is the one that two processes share everywhere.
            deadline = None if seconds is None else time.time() + seconds
            self._child.send(task, (subject, deadline, cores))

    def _spawn(self) -> None:
        if self._usable:
            try:
                self._child = Child()
            except OSError as error:
                self._give_up(f"could not be started ({error})")
            else:
                self._child.send("options", self._options)

    def _send_day(self) -> bool:
        """False if there can be no proof."""
        if self._child and not self._has_day and len(self._problem.every_call) <= MOST_PROVED_STOPS:
            self._child.send("day", self._problem)
            self._has_day = True
        return self._has_day

    def _receive(self, end: float) -> bool:
        """Handle one message, if one comes in time."""
        message = self._child.receive(end - time.monotonic()) if self._child else None
        if message is None:
            return False
        kind, content = message
        if kind != "ready":
            self._heard = time.monotonic()
        if kind == "news":
            self.findings = self.findings.updated(content)
        elif kind == "ready":
            self._ready = True
        elif kind == "done":
            self._busy = False
        elif kind == "refused":
            self._stop()
            raise SolverError(content)
        else:
            self._give_up(f"crashed ({content})")
        return True

    def _give_up(self, what_happened: str) -> None:
        self._usable = False
        self._stop()
        warning = f"The MIP solver {what_happened}. The plan is valid, but it may not be proved optimal."
        self.findings = self.findings.updated({"warnings": (warning,)})

    def _stop(self) -> None:
        if self._child:
            self._child.stop(gently=self._options.solver != "highs")
        self._child, self._ready, self._busy, self._has_day = None, False, False, False


def _after(seconds: float | None) -> float:
    return math.inf if seconds is None else time.monotonic() + seconds


def _plain(routes: Routes) -> list[list[int]]:
    return [[int(order) for order in route] for route in routes]


class Child:
    """A worker process and the pipes to it. Neither sending nor receiving can block on a stuck child."""

    def __init__(self) -> None:
        path = os.pathsep.join(filter(None, sys.path))
        self._process = subprocess.Popen(
            COMMAND,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # Ctrl-C is for the parent, which then ends the child
        )
        self._outbox: SimpleQueue[bytes | None] = SimpleQueue()
        self._inbox: SimpleQueue[Message] = SimpleQueue()
        Thread(target=self._write, args=(self._process.stdin,), daemon=True).start()
        Thread(target=self._read, args=(self._process.stdout,), daemon=True).start()

    def send(self, kind: str, content: Any) -> None:
        # Pickled here: the writing thread would race with a problem that is filling its caches.
        self._outbox.put(pickle.dumps((kind, content), pickle.HIGHEST_PROTOCOL))

    def receive(self, timeout: float) -> Message | None:
        try:
            return self._inbox.get(timeout=min(max(timeout, 0), TIMEOUT_MAX))
        except Empty:
            return None

    def stop(self, *, gently: bool) -> None:
        """`gently`, the child first gets a moment to hand its licence back and end by itself."""
        self._outbox.put(None)
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_PARTING_SECONDS if gently else 0)
        self._process.kill()
        self._process.wait()

    def _write(self, pipe: IO[bytes]) -> None:
        with suppress(OSError), pipe:
            for message in iter(self._outbox.get, None):
                pipe.write(message)
                pipe.flush()

    def _read(self, pipe: IO[bytes]) -> None:
        with suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                self._inbox.put(pickle.load(pipe))
        status = self._process.wait()
        self._inbox.put(("crashed", f"signal {-status}" if status < 0 else f"exit status {status}"))
