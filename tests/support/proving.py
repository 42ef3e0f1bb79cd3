"""Runs the exact methods in this process, from any start, without the search."""

import time
from contextlib import suppress

from vrpmd.solver.mip import Findings, strategy
from vrpmd.solver.mip.job import Job, OutOfTime
from vrpmd.solver.mip.solvers import Solvers


class Bench:
    """A job, with everything it has reported."""

    def __init__(self, problem, options, routes=None, seconds=120):
        self.findings, self.history = Findings(), []
        routes = routes or [[] for _ in problem.vehicles]
        deadline = None if seconds is None else time.time() + seconds
        self.job = Job(problem, options, Solvers(options.solver, self._note), self._note, routes, deadline)

    def _note(self, **news):
        self.findings = self.findings.updated(news)
        self.history.append(self.findings)

    def run(self, *tasks):
        for task in tasks or (strategy.prove, strategy.break_tie):
            with suppress(OutOfTime):
                task(self.job)
        return self
