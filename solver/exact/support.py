"""What each exact method can take on, checked before any time is spent."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import UnsupportedError
from ..objectives import Total
from ..options import Options
from ..prepare.doors import by_door
from ..problem import OPEN, Problem
from .backends.licence import Solvers

PAPER_VARIABLES = 500_000
COMPACT_ORDERS = 300
_PAPER_TOTALS: tuple[Total, ...] = ("end", "driving", "round_trip")
_COMPACT_TOTALS: tuple[Total, ...] = (*_PAPER_TOTALS, "waiting")  # set partitioning has the same


def check_supported(problem: Problem, options: Options) -> None:
    """Raise UnsupportedError if the method cannot model this problem, SolverError if Gurobi cannot run."""
    if options.write_model is not None:
        _check_file(Path(options.write_model), options)
    if options.method == "paper":
        _check_paper(problem, options)
    if options.method == "compact":
        _refuse(options.method, "the compact model", beyond_compact(problem, options), "auto")
    if options.method == "compact" and len(problem.orders) > COMPACT_ORDERS:
        raise UnsupportedError(
            f"--method compact takes at most {COMPACT_ORDERS} orders, and this day has "
            f"{len(problem.orders):,}. Use --method auto."
        )
    if options.solver == "gurobi" and options.method != "search":
        Solvers(options.solver, lambda **_: None, options.time_limit).close()


def beyond_compact(problem: Problem, options: Options) -> list[str]:
    """What the compact model cannot say, by name."""
    lacking = [rule for rule in problem.day_rules if rule not in ("zones", "assigned_to")]
    return lacking + _unmeasured(options, _COMPACT_TOTALS)


def _unmeasured(options: Options, totals: tuple[Total, ...]) -> list[str]:
    """The flags that ask for another total than these."""
    flags = f"--objective {options.objective}", f"--then {options.then}"
    return [flag for flag, row in zip(flags, options.ranking, strict=False) if row.total not in totals]


def is_plain(problem: Problem, options: Options) -> bool:
    """Whether the compact model, and set partitioning, can prove this day's objective."""
    return not beyond_compact(problem, replace(options, then="driving"))


def _check_file(path: Path, options: Options) -> None:
    if options.method == "search":
        raise UnsupportedError(
            "--write-model needs a model, and --method search has none. Use --method auto."
        )
    if path.suffix.lower() not in (".lp", ".mps"):
        raise UnsupportedError(f"--write-model needs a file that ends in .lp or .mps, not {path.name}.")
    if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
        raise UnsupportedError(f"--write-model cannot write {path}. Name a file in a writable folder.")


def _refuse(method: str, model: str, lacking: list[str], instead: str) -> None:
    if lacking:
        raise UnsupportedError(
            f"--method {method} cannot plan this day: {model} has no {', no '.join(lacking)}. "
            f"Use --method {instead}."
        )


def _check_paper(problem: Problem, options: Options) -> None:
    orders, vehicles = problem.orders, problem.vehicles
    common_skills = frozenset.intersection(*(vehicle.skills for vehicle in vehicles))
    rules = {
        "time windows": any(order.window_start > 0 or order.window_end < OPEN for order in orders),
        "shift_end": any(vehicle.shift_end < OPEN for vehicle in vehicles),
        "return_by or max_hours": any(vehicle.return_by < OPEN for vehicle in vehicles),
        "different shift_start times": len({vehicle.shift_start for vehicle in vehicles}) > 1,
        "several capacities": problem.units > 1,
        "vehicles of different capacity": len({vehicle.capacity for vehicle in vehicles}) > 1,
        "several depots": len({vehicle.start for vehicle in vehicles}) > 1,
        "end places": any(vehicle.base != vehicle.start for vehicle in vehicles),
        "skills": any(not order.requires <= common_skills for order in orders),
        "priorities": len(np.unique(problem.column("priority"))) > 1,
        **dict.fromkeys(problem.day_rules, True),
        **dict.fromkeys(_unmeasured(options, _PAPER_TOTALS), True),
    }
    instead = "auto" if beyond_compact(problem, options) else "auto or --method compact"
    _refuse(options.method, "the paper's model", [rule for rule, used in rules.items() if used], instead)
    variables = (len(by_door(problem).bundles) + 1) ** 3 * len(vehicles)
    if variables > PAPER_VARIABLES:
        raise UnsupportedError(
            f"--method paper would need about {variables:,} variables for this day, and its limit is "
            f"{PAPER_VARIABLES:,}. Use --method auto."
        )
