"""What any job in the child process has: the time or work left, the solvers, and the way to report."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from threading import RLock

from ...options import Options
from ...problem import Routes
from ..backends.licence import Solvers
from ..backends.linear_model import LinearModel

# Under a work limit, work is counted in nominal seconds, from sizes and counts alone.
_WORK_AT_LEAST = 0.5
_WORK_WHEN_NAMED = 20.0
WORK_PER_ITERATION = 1e-5
_HEARTBEAT = 0.2  # seconds between signs of life


class OutOfTime(Exception):
    """The job, or its present share, has used up its time or work, or was cancelled."""


@dataclass
class Mailbox:
    """What the parent has said since the job began."""

    offers: deque[Routes] = field(default_factory=deque)
    cancelled: bool = False
    cores: int | None = None  # in place of those that the job began with


class Allowance:
    """`deadline` is by the wall clock. Without one, work is counted."""

    def __init__(
        self,
        options: Options,
        solvers: Solvers,
        report: Callable[..., None],
        deadline: float | None,
        cores: int = 1,
        mailbox: Mailbox | None = None,
    ) -> None:
        self.options, self.solvers, self.report = options, solvers, report
        self._cores, self.timed = cores, deadline is not None
        self.halted = False  # while set, every thread is out of time
        self.lock = RLock()  # for whatever the job's threads change
        self._mailbox = mailbox or Mailbox()
        self._work = self._next_heartbeat = 0.0
        if deadline is None:
            base = _WORK_AT_LEAST if options.method == "auto" else _WORK_WHEN_NAMED
            self._end = base + WORK_PER_ITERATION * (options.iterations or 0)
        else:
            self._end = self._now() + deadline - time.time()

    @property
    def cores(self) -> int:
        return self._mailbox.cores or self._cores

    @property
    def cancelled(self) -> bool:
        return self._mailbox.cancelled

    @property
    def left(self) -> float:
        """Seconds, real or nominal."""
        return -math.inf if self.cancelled or self.halted else self._end - self._now()

    def count(self, work: float) -> None:
        """Note work done, in nominal seconds."""
        self._work += work

    def spend(self, work: float = 0.0) -> None:
        """Count work done. Raises OutOfTime when it is time to stop."""
        self.count(work)
        if time.monotonic() > self._next_heartbeat:
            self._next_heartbeat = time.monotonic() + _HEARTBEAT
            self.report()
        if self.left <= 0:
            raise OutOfTime

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Give a block part of what is left, and carry on after it when that runs out."""
        end = self._end
        self._end = min(end, self._now() + fraction * self.left)
        try:
            yield
        except OutOfTime:
            pass
        finally:
            self._end = end
        self.spend()

    def write(self, model: LinearModel, path: str) -> None:
        """Save a model. A failure costs only a warning."""
        from ..backends.highs import write

        self.report(warnings=write(model, path))

    def _now(self) -> float:
        return time.monotonic() if self.timed else self._work
