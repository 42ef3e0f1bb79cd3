"""Running the command line inside the test's process."""

import io
import json
import logging
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import dataclass

from vrpmd.flows.cli import main


@dataclass
class Ran:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        assert self.status == 0, self.stderr
        return json.loads(self.stdout)


def vrpmd(*args) -> Ran:
    log, status = logging.getLogger("vrpmd"), 0
    before = log.handlers[:], log.propagate, log.level
    with redirect_stdout(io.StringIO()) as stdout, redirect_stderr(io.StringIO()) as stderr:
        try:
            main([str(arg) for arg in args])
        except SystemExit as stop:
            status = int(stop.code or 0)
        finally:
            log.handlers, log.propagate, log.level = before
    return Ran(status, stdout.getvalue(), stderr.getvalue())
