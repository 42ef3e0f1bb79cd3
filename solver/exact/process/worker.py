"""The child process: it takes jobs on standard input and reports on standard output."""

import os
import pickle
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from queue import SimpleQueue
from threading import Lock, Thread
from typing import Any

from ... import bounds
from ...errors import SolverError
from ...options import Options
from ...problem import Problem
from .. import strategy
from ..backends.licence import Solvers
from ..common.job import Allowance, Job, Mailbox, OutOfTime
from ..routes.partitioning import choose_routes
from .prover import Message


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # A solver's banner must not land among the messages.
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    sending = Lock()

    def send(message: Message) -> None:
        with sending:
            pickle.dump(message, pipe)
            pipe.flush()

    worker = _Worker(pickle.load(sys.stdin.buffer)[1], send)
    Thread(target=worker.listen, daemon=True).start()
    try:
        worker.serve()
    except SolverError as error:
        send(("refused", str(error)))
    except Exception as error:
        send(("crashed", f"{type(error).__name__}: {error}"))
    finally:
        worker.end(1)


class _Worker:
    def __init__(self, options: Options, send: Callable[[Message], None]) -> None:
        self._options, self._send = options, send
        self._requests: SimpleQueue[tuple[str, Any, Mailbox]] = SimpleQueue()
        self._solvers: Solvers | None = None
        self._problem: Problem

    def serve(self) -> None:
        options = self._options
        self._solvers = solvers = Solvers(options.solver, self._report, options.time_limit)
        self._send(("ready", None))
        while True:
            task, content, mailbox = self._requests.get()
            if task == "day":
                self._problem = content
                bounds.warm_up()  # the first kernel that a process loads takes longest
                continue
            subject, deadline, cores = content
            with suppress(OutOfTime):
                if task == "choose_routes":
                    job = Allowance(options, solvers, self._report, deadline, cores, mailbox)
                    choose_routes(job, subject, options.write_model)
                else:
                    routes, enough = subject
                    day = Job(
                        self._problem,
                        options,
                        solvers,
                        self._report,
                        routes,
                        deadline,
                        cores,
                        mailbox,
                        enough,
                    )
                    {"prove": strategy.prove, "break_tie": strategy.break_tie}[task](day)
            self._send(("done", None))

    def listen(self) -> None:
        """Pass on the parent's messages. When the parent closes its pipe, or dies, this process ends too."""
        mailbox = Mailbox()
        try:
            while True:
                kind, content = pickle.load(sys.stdin.buffer)
                if kind == "offer":
                    mailbox.offers.append(content)
                elif kind == "cores":
                    mailbox.cores = content
                elif kind == "cancel":
                    mailbox.cancelled = True
                else:
                    mailbox = Mailbox()
                    self._requests.put((kind, content, mailbox))
        finally:
            mailbox.cancelled = True
            self.end(0)

    def end(self, status: int) -> None:
        """Hand the licence back. An orderly exit would wait for the other thread."""
        try:
            if self._solvers:
                self._solvers.close()
        finally:
            os._exit(status)

    def _report(self, **news: Any) -> None:
        self._send(("news", news))


if __name__ == "__main__":
    main()
