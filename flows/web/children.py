"""Work in a child process, which gives way to the taps and says what it is doing."""

import logging
import os
import signal
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, TypeVar

from ...schemas.errors import VrpmdError
from ..common.failures import in_words
from ..common.run_log import watched
from ..common.servers import warm_processes

Result = TypeVar("Result")

_NICENESS = 10


def in_a_child(work: Callable[[], Result], watcher: Callable[[str], object] = len) -> Result:
    """Any failure comes back as a VrpmdError in its own words."""
    context = warm_processes(f"{__package__}.board")
    near, far = context.Pipe(duplex=False)
    child = context.Process(target=_run, args=(work, far))
    child.start()
    far.close()
    with near, suppress(EOFError):
        while (message := near.recv())[0] == "doing":
            watcher(message[1])
        if message[0] == "failed":
            raise VrpmdError(message[1])
        return message[1]
    raise VrpmdError(
        "The run was killed, perhaps for lack of memory. Check the version before you try again."
    )


def _run(work: Callable[[], object], far: Connection) -> None:
    def send(kind: str, value: Any) -> None:
        with suppress(OSError):  # a version that is being published outlives the service
            far.send((kind, value))

    logging.getLogger("vrpmd").addHandler(logging.NullHandler())  # warnings are for the board
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        os.nice(_NICENESS)
    try:
        with watched(lambda activity: send("doing", activity)):
            send("done", work())
    except Exception as error:
        send("failed", in_words(error))
