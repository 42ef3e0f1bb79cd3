"""vrpmd solve and vrpmd warm-up: the solver without a site."""

import logging
import sys
from contextlib import redirect_stdout
from dataclasses import asdict, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ... import solver as engine
from ...schemas.errors import InputError
from ...solver import Solution
from ...solver.vrplib.instance import Figures, read_instance
from ..common.run_log import doing
from ..common.words import solver_line
from ..day.solving import solver_options
from . import options as opt
from .terminal.display import out, solving_progress, working

log = logging.getLogger("vrpmd")


@opt.taking(*{*opt.SOLVING} - {"finish_by"}, "write_model", "json")
def solve(
    file: Annotated[Path, typer.Argument(metavar="FILE.vrp", help="A CVRP or HFVRP in VRPLIB format.")],
    vehicles: Annotated[
        int | None, typer.Option(metavar="K", min=1, help="Default: from VEHICLES, or the name's -kK.")
    ] = None,
    use_all_vehicles: Annotated[
        bool, typer.Option("--use-all-vehicles", help="Every vehicle serves a customer, as in the paper.")
    ] = False,
    unrounded: Annotated[
        bool, typer.Option("--unrounded", help="Distances between coordinates keep their decimals.")
    ] = False,
    **flags: Any,
) -> None:
    settings = opt.settings_of(flags)
    try:
        instance = read_instance(file, vehicles, rounded=not unrounded)
    except ValueError as error:
        raise InputError(str(error)) from None
    for warning in instance.warnings:
        log.warning(warning)
    options = solver_options(settings, flags["write_model"] or None)
    then = options.then if "then" in settings.model_fields_set else "driving"  # the file has no hours to pay
    options = replace(options, then=then, use_all_vehicles=use_all_vehicles, serve_all=True)
    progress = solving_progress(lambda value: str(instance.original(value, options.objective)))
    with redirect_stdout(sys.stderr), progress as on_progress:
        solution = engine.solve(instance.problem, options, on_progress=on_progress)
    figures = instance.figures(solution, options.objective)
    for warning in solution.warnings:
        log.warning(warning)
    if solution.interrupted:
        log.warning("Interrupted. This is the best plan so far.")
    if flags["json"]:
        opt.print_json(_as_json(solution, figures))
    else:
        _print(solution, figures, is_mixed=len(set(instance.problem.vehicles)) > 1)


def warm_up() -> None:
    with working("Loading the compiler"):
        doing("Compiling whatever is not cached, for up to two minutes")
        engine.warm_up()
    out.print("The solver is compiled for every kind of day.")


def _routes(solution: Solution) -> dict[int, list[int]]:
    """By the number of the vehicle, from 1."""
    return {k: [int(order) + 1 for order in route] for k, route in enumerate(solution.routes, 1) if route}


def _as_json(solution: Solution, figures: Figures) -> dict[str, Any]:
    about = ("solver", "solver_note", "licence", "interrupted")
    return {
        **figures._asdict(),
        "routes": list(_routes(solution).values()),
        "vehicles": list(_routes(solution)),
        **{name: getattr(solution, name) for name in about},
        "model": solution.model and asdict(solution.model),
        "seconds": round(solution.seconds, 3),
        "seconds_to_best": round(solution.seconds_to_best, 3),
    }


def _print(solution: Solution, figures: Figures, *, is_mixed: bool) -> None:
    if solution.objective_value is None:
        proved = solution.status == "infeasible"
        why = "no plan serves every customer" if proved else "no plan that serves every customer was found"
        out.print(f"{solution.status}: {why}. Try more --vehicles" + ("." if proved else ", or more time."))
        return
    for number, (vehicle, route) in enumerate(_routes(solution).items(), 1):
        out.print(f"Route #{vehicle if is_mixed else number}: {' '.join(map(str, route))}")
    out.print(
        f"{figures.status}: completion time {figures.completion_time:.15g}, total {figures.total_time:.15g}, "
        f"objective {figures.objective_value:.15g}, lower bound {figures.lower_bound:.15g}",
        style="bold",
    )
    out.print(f"Found after {solution.seconds_to_best:.2f} s of {solution.seconds:.2f} s.")
    if line := solver_line(solution.solver, solution.solver_note, solution.model and asdict(solution.model)):
        out.print(line)
