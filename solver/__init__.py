"""Arrays in, routes out: `solve` plans a `Problem`, and `evaluate` checks a plan."""

from .errors import InvalidPlanError, SolverError, UnsupportedError
from .evaluate import Evaluation, evaluate
from .options import Options
from .problem import NO_ROAD, OPEN, Order, Problem, Vehicle
from .solution import LeftOut, Progress, Solution
from .solve import solve

__all__ = [
    "NO_ROAD",
    "OPEN",
    "Evaluation",
    "InvalidPlanError",
    "LeftOut",
    "Options",
    "Order",
    "Problem",
    "Progress",
    "Solution",
    "SolverError",
    "UnsupportedError",
    "Vehicle",
    "evaluate",
    "solve",
]
