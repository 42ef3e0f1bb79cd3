"""Loading libraries is most of a short run, so a second process takes on validation and the documents."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from importlib import import_module
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from ..schemas.deferred import doing_without

Result = TypeVar("Result")
Chore = Callable[[], object]


class _SecondProcess:
    def __init__(self, ours: Iterable[Chore], theirs: Iterable[Chore]) -> None:
        import_module("pandas")  # both processes need it, and a fork shares it
        self._chores, self._asking = iter(ours), ThreadPoolExecutor(1)
        self._pipe, far_end = multiprocessing.Pipe()
        fork = multiprocessing.get_context("fork")
        self._process = fork.Process(target=_serve, args=(far_end, self._pipe, iter(theirs)))
        with far_end:
            self._process.start()

    def call(self, work: Callable[[], Result]) -> Result:
        answer = self._asking.submit(self._ask, work)
        while not answer.done() and (chore := next(self._chores, None)):
            chore()
        # Whatever went wrong there, doing the work here either succeeds or raises the proper error.
        return work() if answer.exception() else answer.result()

    def stop(self) -> None:
        self._process.kill()
        self._process.join()
        self._asking.shutdown()
        self._pipe.close()

    def _ask(self, work: Callable[[], Any]) -> Any:
        self._pipe.send(work)
        return self._pipe.recv()


_current: ContextVar[_SecondProcess | None] = ContextVar("second_process", default=None)


@contextmanager
def second_process(*, ours: Iterable[Chore] = (), theirs: Iterable[Chore] = ()) -> Generator[None]:
    """Inside the block `aside` uses a second process if it can. Each does its chores while it waits.

    Great Expectations does without its connectors for good, so this is for a process of our own.
    """
    second = None
    with doing_without("sqlalchemy", "boto3", "botocore"):  # half a second to load
        with suppress(OSError):
            second = _SecondProcess(ours, theirs) if _is_safe_and_pays() else None
        token = _current.set(second)
        try:
            yield
        finally:
            _current.reset(token)
            if second:
                second.stop()


def aside(work: Callable[[], Result]) -> Result:
    """Do work in the second process, if there is one. It must have no effect but its result."""
    second = _current.get()
    return second.call(work) if second else work()


def _is_safe_and_pays() -> bool:
    if sys.platform != "linux" or threading.active_count() > 1:  # a fork could inherit a lock that is held
        return False
    return len(os.sched_getaffinity(0)) > 1 and "great_expectations" not in sys.modules


def _serve(pipe: Connection, other_end: Connection, chores: Iterator[Chore]) -> None:
    """Any error ends the process in silence, as does the end of its parent."""
    other_end.close()
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    while True:
        while not pipe.poll() and (chore := next(chores, None)):
            chore()
        pipe.send(pipe.recv()())
