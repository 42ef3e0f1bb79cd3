"""What each exact method can take on, checked before any time is spent."""

import os
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..errors import UnsupportedError
from ..objectives import Then, Total
from ..options import Options
from ..prepare.doors import by_door
from ..problem import OPEN, Prices, Problem
from .backends.licence import Solvers

PAPER_VARIABLES = 500_000
COMPACT_ORDERS = 300
IF_COMPLETE = frozenset({"late_min", "split orders"})
"""Rules that make no difference to plans that serve everything in time."""
_TOTALS: tuple[Total, ...] = ("end", "driving", "round_trip")  # that the models can have as their objective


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
    return lacking + _unmeasured(options, ("driving", "waiting"))


def _unmeasured(options: Options, ties: tuple[Then, ...]) -> list[str]:
    """The flags that a model lacks, if it has these tie-breaks. That by cost is left to the search."""
    if options.measure.total not in _TOTALS:
        return [f"--objective {options.objective}"]
    return [f"--then {options.then}"] * (options.measure.is_moment and options.then not in (*ties, "cost"))


def is_plain(problem: Problem, options: Options) -> bool:
    """Whether the compact model, and set partitioning, can prove the objective of this day `on_time`."""
    lacking = beyond_compact(problem, replace(options, then="driving"))
    return set(lacking) <= {*IF_COMPLETE, "latest_start"}


def has_plain_tie_break(problem: Problem, options: Options) -> bool:
    exact = options.ranking[1].total != "cost" and not (options.slack or problem.has_regulars)
    return exact and not beyond_compact(problem, options)


def on_time(problem: Problem) -> Problem:
    """The day for plans that serve it all in time, less what changes neither their ends nor their legs."""
    orders = [replace(order, late=0, regular=None, part_of=None) for order in problem.orders]
    fleet = [
        replace(van, prices=Prices(), latest_start=van.latest_start if van.max_paid < OPEN else None)
        for van in problem.vehicles
    ]
    return replace(problem, orders=orders, vehicles=fleet)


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
        "return_by or max_hours": any(vehicle.back_by < OPEN for vehicle in vehicles),
        "different shift_start times": len({vehicle.shift_start for vehicle in vehicles}) > 1,
        "several capacities": problem.units > 1,
        "vehicles of different capacity": len({vehicle.capacity for vehicle in vehicles}) > 1,
        "several depots": len({vehicle.start for vehicle in vehicles}) > 1,
        "end places": any(vehicle.base != vehicle.start for vehicle in vehicles),
        "skills": any(not order.requires <= common_skills for order in orders),
        "priorities": len(np.unique(problem.column("priority"))) > 1,
        **dict.fromkeys(problem.day_rules, True),
        **dict.fromkeys(_unmeasured(options, ("driving",)), True),
    }
    instead = "auto" if beyond_compact(problem, options) else "auto or --method compact"
    _refuse(options.method, "the paper's model", [rule for rule, used in rules.items() if used], instead)
    variables = (len(by_door(problem).bundles) + 1) ** 3 * len(vehicles)
    if variables > PAPER_VARIABLES:
        raise UnsupportedError(
            f"--method paper would need about {variables:,} variables for this day, and its limit is "
            f"{PAPER_VARIABLES:,}. Use --method auto."
        )
