"""The pipeline's steps as Prefect tasks, with vrpmd's messages in the run's log."""

import logging
import time
from collections.abc import Callable, Generator, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass, field
from typing import Any, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.context import FlowRunContext, TaskRunContext
from prefect.logging.handlers import APILogHandler

from ...schemas.errors import NotArrivedError, VrpmdError
from ..common.failures import UnavailableError, redacted_error, unredacted
from ..common.redaction import redacted, remembering_cells
from ..common.run_log import collected_warnings, doing

Result = TypeVar("Result")

CONNECT_WAIT_S = 15
READ, SOLVE = "read", "solve"
WAITING = "Waiting"  # how an activity begins for which `serve` keeps no core

log = logging.getLogger("vrpmd")


@contextmanager
def kept_private() -> Generator[None]:
    """Round the body of a flow or a task, whose failure Prefect stores with its causes."""
    with remembering_cells():
        try:
            yield
        except Exception as error:
            raise redacted_error(error) from None


@dataclass
class TaskSteps:
    """The pipeline's `step`. With `from_the_start`, a run waits for late inputs and for services.

    `on_late` hears, once, why the orders have not arrived and how many seconds the run will wait for them.
    Late inputs use each wait once in a run, whichever steps miss them. With `dask`, a scheduler's address,
    the solving is done there.
    """

    waits_s: Sequence[float] = ()
    on_late: Callable[[str, float], None] = lambda error, wait_s: None
    dask: str | None = None
    has_published: bool = field(default=False, init=False)
    _misses: int = field(default=0, init=False)

    def __call__(self, name: str, function: Callable[..., Result], *args: Any) -> Result:
        # The data stay inside the closure and the list, where Prefect neither walks nor stores them.
        results: list[Result] = []
        waits_s = list(self.waits_s[self._misses :]) if name == READ else []

        @kept_private()
        def run() -> None:
            try:
                results.append(
                    _on(self.dask, function, *args) if self.dask and name == SOLVE else function(*args)
                )
            except NotArrivedError as error:
                self._misses += 1
                if self.waits_s and self._misses == 1:
                    self.on_late(str(error), sum(self.waits_s))
                if self.waits_s:
                    doing(f"{WAITING} for the inputs")
                raise

        def may_pass(task: object, task_run: object, state: State) -> bool:
            return isinstance(state.data, NotArrivedError)

        task = Task(
            run,
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(waits_s),
            retry_delay_seconds=waits_s or None,
            retry_condition_fn=may_pass if waits_s else None,
        )
        try:
            task()
        except Exception as error:
            raise unredacted(error) from unredacted(error).__cause__
        self.has_published |= name == "publish"
        return results[-1]

    def from_the_start(self, work: Callable[[], Result]) -> Result:
        """Do the work anew when a service is away, or a later step finds an input incomplete.

        A wait inside the work would hold the day's turn, and with it a plan made by hand in the meantime.
        """
        outages = iter(self.waits_s)
        while True:
            misses_before = self._misses
            try:
                return work()
            except NotArrivedError:
                if not misses_before < self._misses <= len(self.waits_s):
                    raise
                wait_s = self.waits_s[self._misses - 1]
            except UnavailableError as error:
                if (wait_s := next(outages, None)) is None:
                    raise
                wait_s = max(wait_s, min(error.retry_after_s or 0, sum(self.waits_s)))
            log.info(f"Starting again in {wait_s / 60:g} min.")
            doing(f"{WAITING} to start again")
            time.sleep(wait_s)


def _on(dask: str, function: Callable[..., Result], *args: Any) -> Result:
    from distributed import Client  # an extra

    def heard_with() -> tuple[Result, list[str]]:
        with collected_warnings() as heard:
            return function(*args), heard

    try:
        client = Client(dask, timeout=CONNECT_WAIT_S, set_as_default=False)
    except OSError as error:
        log.warning(f"No Dask scheduler answers at {dask} ({error}), so the day is solved here.")
        return function(*args)
    with client:
        if not client.nthreads():
            log.warning(f"Dask at {dask} has no workers, so the day is solved here.")
            return function(*args)
        doing(f"{WAITING} for Dask")
        result, warnings = client.submit(heard_with, pure=False).result()
    for warning in warnings:
        log.warning(warning)
    return result


def run_name(text: str) -> str:
    """Without the characters that Prefect refuses in a name."""
    return text.translate(str.maketrans("/%&<>", "-----"))


class _ToPrefect(APILogHandler):
    def emit(self, record: logging.LogRecord) -> None:
        if TaskRunContext.get() or FlowRunContext.get():
            sent = copy(record)  # the terminal and the plan get the record whole
            sent.msg, sent.args = redacted(record.getMessage()), None
            sent.exc_info = sent.exc_text = None
            super().emit(sent)


def _without_traceback(record: logging.LogRecord) -> bool:
    """A refusal has a message written for the dispatcher, which a traceback would bury."""
    if record.exc_info and isinstance(record.exc_info[1], VrpmdError):
        record.exc_info = record.exc_text = None
    return True


def log_to_prefect() -> None:
    """From now on, send vrpmd's notices and warnings to the log of whichever run they arise in."""
    for name in ("prefect.flow_runs", "prefect.task_runs", "prefect.engine"):
        logging.getLogger(name).addFilter(_without_traceback)
    if not log.level:
        log.setLevel(logging.INFO)
    log.addHandler(_to_prefect)


_to_prefect = _ToPrefect()
