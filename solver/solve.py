"""The solver's one entry point."""

import time
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

from .budget import Budget
from .options import Options
from .problem import Problem, Routes
from .solution import LeftOut, Progress, Solution


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    start: Routes | None = None,
    pinned: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Serve the most priority, then minimise the objective, then the tie-break.

    `start` is a plan to improve on, less any orders that do not fit in it. If `pinned`, its orders keep
    their vehicles and their order, and the search places the rest. Ctrl-C gives the best plan so far.
    """
    # Imported here so that naming a Problem does not load numba.
    from .mip import Prover, check_supported
    from .repair import without_misfits
    from .run import Run
    from .screen import screen

    options = replace(options or Options(), **({"method": "search"} if pinned else {}))
    report = on_progress or (lambda _: None)
    _check_start(problem, start)
    _warm_up(problem, options, report)
    began = time.monotonic()
    budget = Budget(iterations=options.iterations) if options.iterations else Budget(options.time_limit)

    doubts = screen(problem, options.objective)
    possible = [
        index for index in range(len(problem.orders)) if index not in doubts or not doubts[index].proved
    ]
    day = problem.only(possible)
    check_supported(day, options)
    idle = tuple(() for _ in problem.vehicles)
    if _plainly_infeasible(problem, day, options):
        impossible = tuple(doubt for doubt in doubts.values() if doubt.proved)
        return Solution(
            status="infeasible", routes=idle, left_out=impossible, seconds=time.monotonic() - began
        )

    number = {order: index for index, order in enumerate(possible)}
    start = [[number[order] for order in route if order in number] for route in start or idle]
    interrupted = False
    with Prover(day, options) if possible and options.method != "search" else nullcontext() as prover:
        run = Run(day, options, prover, report)
        try:
            if possible:
                run.run(without_misfits(day, start, options.objective), pinned, budget)
        except KeyboardInterrupt:
            interrupted = True
    run.finish()

    best, findings = run.best, run.verdict.findings
    solution = Solution(
        status="infeasible" if findings.infeasible else "unknown",
        routes=idle,
        lower_bound=run.verdict.known_bound(),
        solver=findings.solver,
        solver_note=findings.solver_note,
        licence=findings.licence,
        warnings=findings.warnings,
        interrupted=interrupted,
    )
    if (best.serves_all or not options.serve_all) and (all(best.routes) or not options.use_all_vehicles):
        bound, scope = run.verdict.final_bound()
        served = {possible[order] for order in best.served}
        solution = replace(
            solution,
            status="optimal" if run.verdict.proved else "feasible",
            routes=tuple(tuple(possible[order] for order in route) for route in best.routes),
            left_out=tuple(
                doubts.get(order) or LeftOut(order, "no_room", proved=False)
                for order in range(len(problem.orders))
                if order not in served
            ),
            completion_time=best.evaluation.completion,
            total_time=best.evaluation.driving,
            objective_value=best.value,
            lower_bound=bound,
            bound_scope=scope,
            seconds_to_best=max(0.0, best.found_at - began),
        )
    return replace(solution, seconds=time.monotonic() - began)


def _check_start(problem: Problem, start: Routes | None) -> None:
    if start is None:
        return
    orders = [order for route in start for order in route]
    if len(start) != len(problem.vehicles):
        raise ValueError(f"start needs one route for each of the {len(problem.vehicles)} vehicles")
    if len(set(orders)) < len(orders) or not set(orders) <= set(range(len(problem.orders))):
        raise ValueError("start must name only the problem's orders, each at most once")


def _warm_up(problem: Problem, options: Options, report: Callable[[Progress], None]) -> None:
    """Compile or load every kernel that this solve may call, before its clock starts."""
    from . import bounds, search

    kinds = search.kernels_for(problem, options)
    if not (bounds.is_cached() and all(map(search.is_cached, kinds))):
        report(Progress("compiling"))
    bounds.warm_up()
    for with_rules in kinds:
        search.warm_up(with_rules)


def _plainly_infeasible(problem: Problem, possible: Problem, options: Options) -> bool:
    if options.use_all_vehicles and len(possible.orders) < len(problem.vehicles):
        return True
    too_much = (problem.demand.sum(axis=0) > problem.capacity.sum(axis=0, dtype=float)).any()
    return options.serve_all and bool(too_much or len(possible.orders) < len(problem.orders))
