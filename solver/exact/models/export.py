"""The paper's model or the compact one, as a file."""

from dataclasses import replace

from ...options import Options
from ...prepare.doors import by_door
from ...problem import Problem
from ..backends.highs import write
from ..common.subproblem import Goal
from .compact import Compact
from .paper import Paper


def export(problem: Problem, options: Options, served: list[int], value: int, path: str) -> tuple[str, ...]:
    """The model for these orders, of the plans with an objective of at most `value`. Returns warnings."""
    objective = options.measure.total
    goal = Goal.for_options(replace(options, serve_all=True), objective, {objective: value})
    return write(
        (Paper if options.method == "paper" else Compact)(by_door(problem, served).problem, goal).model, path
    )
