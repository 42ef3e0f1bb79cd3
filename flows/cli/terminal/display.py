"""What the terminal shows: results on standard output, progress and warnings on standard error."""

import datetime as dt
import logging
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stderr, redirect_stdout
from typing import TYPE_CHECKING, Any

from rich.console import Console
from rich.progress import BarColumn, SpinnerColumn, TextColumn
from rich.progress import Progress as ProgressBar
from rich.segment import Segment

from ...common.run_log import watched
from ...common.words import printable

if TYPE_CHECKING:
    from ....solver import Progress


class _PlainStream:
    """A stream that drops what would steer the terminal. Only rich, for its own styles, writes past it."""

    def __init__(self, stream: Any) -> None:
        self.rich_proxied_file = stream

    def write(self, text: str) -> int:
        self.rich_proxied_file.write(printable(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.rich_proxied_file, name)


class _PlainConsole(Console):
    @property
    def file(self) -> Any:  # pyright: ignore[reportIncompatibleMethodOverride]
        """Rich looks behind only one proxy, and its progress bar adds another."""
        file = super().file
        while inner := getattr(file, "rich_proxied_file", None):
            file = inner
        return file

    def render(self, *args: Any, **kwargs: Any) -> Iterable[Segment]:
        for text, style, control in super().render(*args, **kwargs):
            yield Segment(text if control else printable(text), style, control)


# Users' text is never markup, and a path must not be broken across lines.
out = _PlainConsole(markup=False, highlight=False, emoji=False, soft_wrap=True)
err = _PlainConsole(markup=False, highlight=False, emoji=False, soft_wrap=True, stderr=True)

_LOG_EVERY_S = 10

log = logging.getLogger("vrpmd")


class _ToStderr(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno >= logging.WARNING:
            err.print(f"Warning: {record.getMessage()}", style="yellow")
        else:
            err.print(record.getMessage(), style="dim")


_to_stderr = _ToStderr()


@contextmanager
def plain_streams() -> Iterator[None]:
    """Inside the block, no text that is printed can recolour, reorder or rewrite the terminal."""
    stdout: Any = _PlainStream(sys.stdout)
    stderr: Any = _PlainStream(sys.stderr)
    with redirect_stdout(stdout), redirect_stderr(stderr):
        yield


def show_log() -> None:
    log.setLevel(logging.INFO)
    log.addHandler(_to_stderr)
    log.propagate = False  # Prefect's root handler would print each line again


def duration(seconds: int) -> str:
    return str(dt.timedelta(seconds=seconds))


@contextmanager
def working(activity: str = "Starting") -> Iterator[Callable[[str, float, float | None], None]]:
    """On a terminal, keep a spinner beside what the run is `doing`. Inside the block, use plain `print`.

    Elsewhere each activity gets a line.
    The function given shows a text, and how much of a total is done.
    """
    columns = (SpinnerColumn(), TextColumn("{task.description}", markup=False), BarColumn(20))
    bar = ProgressBar(*columns, console=err, transient=True, redirect_stdout=out.is_terminal)
    bar.add_task(activity, total=None)
    (task,) = bar.tasks
    said: set[str] = set()

    def show(text: str, done: float = 0, total: float | None = None) -> None:
        task.description, task.completed, task.total = text, done, total

    def say(activity: str) -> None:
        if (what := activity.partition(":")[0]) not in said:  # what follows a colon is its progress
            said.add(what)
            err.print(f"{what}.")

    with (
        watched(show if err.is_terminal else say),
        bar if err.is_terminal else nullcontext(),
        plain_streams(),
    ):
        yield show


@contextmanager
def solving_progress(describe: Callable[[int], str] | None = None) -> Iterator[Callable[["Progress"], None]]:
    """As `working`, and give an `on_progress`. Off a terminal it logs a line now and then."""
    compiling, logged = False, 0.0

    def on_progress(progress: "Progress") -> None:
        nonlocal compiling, logged
        if progress.phase == "compiling" and not compiling:
            log.info("Compiling the solver, for a minute or so. This happens once, outside the time limit.")
        compiling |= progress.phase == "compiling"
        text, left = _status(progress, describe or duration), progress.seconds_left
        show(text, progress.seconds, None if left is None else progress.seconds + left)
        if not err.is_terminal and progress.seconds - logged > _LOG_EVERY_S:
            logged = progress.seconds
            err.print(text)

    with working() as show:
        yield on_progress


def _status(progress: "Progress", describe: Callable[[int], str]) -> str:
    parts = [progress.phase]
    if progress.value is not None:
        parts += [f"best {describe(progress.value)}", f"none under {describe(progress.lower_bound)}"]
    if progress.left_out:
        parts.append(f"{progress.left_out} left out")
    if progress.seconds_left is not None:
        parts.append(f"{progress.seconds_left:.0f} s left")
    return ", ".join(parts)
