"""The pipeline's steps as Prefect tasks, with vrpmd's messages in the run's log."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from prefect import Task
from prefect.cache_policies import NO_CACHE
from prefect.client.schemas.objects import State
from prefect.context import FlowRunContext, TaskRunContext
from prefect.logging.handlers import APILogHandler

from ...schemas.errors import NotArrivedError, VrpmdError

Result = TypeVar("Result")

log = logging.getLogger("vrpmd")


@dataclass(frozen=True)
class TaskSteps:
    """The pipeline's `step`. Reading is tried again after each wait while the orders have not arrived."""

    waits_s: Sequence[float] = ()

    def __call__(self, name: str, function: Callable[..., Result], *args: Any) -> Result:
        # The data stay inside the closure and the list, where Prefect neither walks nor stores them.
        results: list[Result] = []

        def run() -> None:
            results.append(function(*args))

        waits = list(self.waits_s) if name == "read" else []
        Task(
            run,
            name=name,
            task_run_name=name,
            cache_policy=NO_CACHE,
            persist_result=False,
            retries=len(waits),
            retry_delay_seconds=waits or None,
            retry_condition_fn=_has_not_arrived if waits else None,
        )()
        return results[-1]


def _has_not_arrived(task: object, task_run: object, state: State) -> bool:
    return isinstance(state.data, NotArrivedError)


def _in_a_run(record: logging.LogRecord) -> bool:
    return bool(TaskRunContext.get() or FlowRunContext.get())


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


_to_prefect = APILogHandler()
_to_prefect.addFilter(_in_a_run)
