"""What a run says on its way: warnings, which are published with the plan, and what it is busy with."""

import logging
from collections.abc import Callable, Generator
from contextlib import contextmanager
from contextvars import ContextVar

log = logging.getLogger("vrpmd")

# A context variable keeps apart the runs that share a process, and follows a run into Prefect's tasks.
_collecting: ContextVar[tuple[list[str], ...]] = ContextVar("warnings", default=())
_is_heard: ContextVar[bool] = ContextVar("is heard", default=True)
_watchers: list[Callable[[str], None]] = []


@contextmanager
def collected_warnings(*, alone: bool = False) -> Generator[list[str]]:
    """Give a list that grows by each warning logged inside the block, without repeats.

    If it is `alone`, the lists of the blocks around it hear nothing.
    """
    heard: list[str] = []
    token = _collecting.set((heard,) if alone else (*_collecting.get(), heard))
    try:
        yield heard
    finally:
        _collecting.reset(token)


@contextmanager
def unheard() -> Generator[None]:
    """For a look at another day: what is logged inside the block is no news of this one."""
    token = _is_heard.set(False)
    try:
        yield
    finally:
        _is_heard.reset(token)


def doing(activity: str) -> None:
    """Say what the run is busy with from now on, for whoever is watching."""
    for watcher in _watchers:
        watcher(activity)


@contextmanager
def watched(watcher: Callable[[str], None]) -> Generator[None]:
    """Pass each activity inside the block to `watcher`."""
    _watchers.append(watcher)
    try:
        yield
    finally:
        _watchers.remove(watcher)


def _collect(record: logging.LogRecord) -> bool:
    if not _is_heard.get():
        return False
    if record.levelno >= logging.WARNING:
        text = record.getMessage()
        for heard in _collecting.get():
            if text not in heard:
                heard.append(text)
    return True


log.addFilter(_collect)  # a handler would stop Python from printing warnings where no logging is set up
