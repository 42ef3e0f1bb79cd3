"""Arrays in, routes out: `solve` plans a `Problem`, and `evaluate` checks a plan."""

from .errors import InvalidPlanError, SolverError, UnsupportedError
from .evaluate import Evaluation, evaluate
from .options import Options
from .problem import (
    NO_ROAD,
    OPEN,
    RELOAD,
    Collection,
    Order,
    Prices,
    Problem,
    Profile,
    Vehicle,
    orders_of,
    trips_of,
)
from .solution import LeftOut, Progress, Solution, SolvedModel
from .solve import solve, warm_up
from .timing import Timetable, timetable

__all__ = [
    "NO_ROAD",
    "OPEN",
    "RELOAD",
    "Collection",
    "Evaluation",
    "InvalidPlanError",
    "LeftOut",
    "Options",
    "Order",
    "Prices",
    "Problem",
    "Profile",
    "Progress",
    "Solution",
    "SolvedModel",
    "SolverError",
    "Timetable",
    "UnsupportedError",
    "Vehicle",
    "evaluate",
    "orders_of",
    "solve",
    "timetable",
    "trips_of",
    "warm_up",
]
