"""vrpmd solve"""

import logging
import sys
from contextlib import redirect_stdout
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ...schemas.errors import InputError
from . import options as opt

if TYPE_CHECKING:
    from ...solver import Solution

log = logging.getLogger("vrpmd")


def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE.vrp", help="A CVRP instance in VRPLIB format.")],
    vehicles: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Default: from VEHICLES, or the name's -kK.")
    ] = None,
    use_all_vehicles: Annotated[
        bool, typer.Option("--use-all-vehicles", help="Every vehicle serves a customer, as in the paper.")
    ] = False,
    time_limit: opt.TimeLimit = None,
    iterations: opt.Iterations = None,
    seed: opt.Seed = None,
    threads: opt.Threads = None,
    objective: opt.Objective = None,
    then: opt.Then = None,
    method: opt.Method = None,
    solver: opt.Solver = None,
    as_json: opt.Json = False,
) -> None:
    """Solve one VRPLIB file. Ctrl-C prints the best plan so far."""
    settings = opt.settings_of(locals())
    from ...solver import solve as solve_problem
    from ...solver.vrplib_file import read_vrplib
    from ..planning.limits import solver_options
    from .display import solving_progress

    try:
        problem = read_vrplib(file, vehicles)
    except OSError as error:
        raise InputError(f"Cannot read {file}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(str(error)) from None
    options = replace(solver_options(settings), use_all_vehicles=use_all_vehicles, serve_all=True)
    with redirect_stdout(sys.stderr), solving_progress(str) as on_progress:
        solution = solve_problem(problem, options, on_progress=on_progress)
    for warning in solution.warnings:
        log.warning(warning)
    if solution.interrupted:
        log.warning("Interrupted. This is the best plan so far.")
    if as_json:
        opt.print_json(_as_json(solution))
    else:
        _print(solution)


def _routes(solution: "Solution") -> list[list[int]]:
    return [[int(order) + 1 for order in route] for route in solution.routes if route]


def _as_json(solution: "Solution") -> dict[str, Any]:
    names = ("status", "completion_time", "total_time", "objective_value", "lower_bound")
    about = ("solver", "solver_note", "licence", "interrupted")
    return {
        **{name: getattr(solution, name) for name in names},
        "routes": _routes(solution),
        **{name: getattr(solution, name) for name in about},
        "seconds": round(solution.seconds, 3),
        "seconds_to_best": round(solution.seconds_to_best, 3),
    }


def _print(solution: "Solution") -> None:
    from .display import out

    if solution.objective_value is None:
        proved = solution.status == "infeasible"
        why = "no plan serves every customer" if proved else "no plan that serves every customer was found"
        out.print(f"{solution.status}: {why}. Try more --vehicles" + ("." if proved else ", or more time."))
        return
    for number, route in enumerate(_routes(solution), 1):
        out.print(f"Route #{number}: {' '.join(map(str, route))}")
    out.print(
        f"{solution.status}: completion time {solution.completion_time}, total {solution.total_time}, "
        f"objective {solution.objective_value}, lower bound {solution.lower_bound}",
        style="bold",
    )
    out.print(f"Found after {solution.seconds_to_best:.2f} s of {solution.seconds:.2f} s.")
    if solution.solver:
        out.print(
            f"MIP solver: {solution.solver}" + (f" ({solution.solver_note})" if solution.solver_note else "")
        )
