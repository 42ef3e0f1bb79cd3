"""The solver's one entry point."""

import time
from collections import Counter
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace

from .bounds import least_lost
from .control.compiling import kernels_for, make_ready
from .control.door_search import DoorSearch
from .control.hours import DroppedLimits, LimitsBindError, with_deadlines, without_far_limits
from .control.run import Run
from .control.schedule import Schedule
from .control.verdict import Verdict
from .exact import Prover, check_supported
from .exact.models.export import export
from .options import Options
from .prepare.left_out import explain
from .prepare.repair import without_misfits
from .prepare.screening import screen
from .problem import RELOAD, Problem, Routes, orders_of
from .runtime.budget import Budget
from .solution import Progress, Solution


def solve(
    problem: Problem,
    options: Options | None = None,
    *,
    start: Routes | None = None,
    pinned: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
) -> Solution:
    """Serve the most priority, then minimise lateness, the objective and the tie-break.

    `start` is a plan to improve on, less any orders that do not fit in it. If `pinned`, its orders keep
    their vehicles and their order, and the search places the rest. Ctrl-C gives the best plan so far.
    """
    options = options or Options()
    if pinned and options.method != "search":
        options = replace(options, method="auto")
    if options.measure.is_wait:
        problem = replace(problem, prompt=True)
    report = on_progress or (lambda _: None)
    _check_start(problem, start)
    budget = Budget(iterations=options.iterations) if options.iterations else Budget(options.time_limit)
    limits, relaxed = DroppedLimits(problem, start), without_far_limits(problem, options)
    try:
        return _solve(problem, relaxed, options, limits, pinned, budget, report)
    except LimitsBindError as error:
        if isinstance(error.__context__, KeyboardInterrupt):
            hurried = replace(options, method="search", write_model=None)
            found = _solve(
                problem, with_deadlines(problem), hurried, limits, pinned, Budget(iterations=1), report
            )
            return replace(found, interrupted=True)
    budget.spent = 0  # a work limit is about repeating a plan, and not about time
    return _solve(problem, with_deadlines(problem), options, limits, pinned, budget, report)


def _solve(
    problem: Problem,
    relaxed: Problem,
    options: Options,
    limits: DroppedLimits,
    pinned: bool,
    budget: Budget,
    report: Callable[[Progress], None],
) -> Solution:
    """`relaxed` is `problem`, but for its limits on hours."""
    with budget.paused():
        make_ready(kernels_for(relaxed, options), lambda: report(Progress("compiling")))
    doubts = screen(relaxed, options.objective)
    impossible = {order: doubt for order, doubt in doubts.items() if doubt.proved}
    possible = [order for order in range(len(problem.orders)) if order not in impossible]
    day = relaxed.only(possible)
    check_supported(day, options)
    with budget.paused():  # without the impossible orders, the day may need another kernel
        make_ready(kernels_for(day, options), lambda: report(Progress("compiling")))
    began = time.monotonic() - budget.seconds_used
    idle = tuple(() for _ in problem.vehicles)
    if _plainly_infeasible(problem, day, options):
        solution = Solution(status="infeasible", routes=idle, left_out=tuple(impossible.values()))
        return replace(
            solution, solver_note="the day is infeasible without a model", seconds=budget.seconds_used
        )

    number = {order: index for index, order in enumerate(possible)} | {RELOAD: RELOAD}
    start = [[number[order] for order in route if order in number] for route in limits.start or idle]
    original = {index: order for order, index in number.items()}
    verdict = Verdict(day, options)

    def watch() -> None:
        if relaxed is not problem:
            limits.check(verdict.best, None if pinned else original)

    interrupted = bool(possible) and _improve(verdict, start, pinned, possible, budget, report, watch)
    solution = _with_model_written(verdict.solution(began), day, options)
    if solution.objective_value is not None:
        routes = tuple(tuple(original[order] for order in route) for route in solution.routes)
        if relaxed is not problem and (doubts or not verdict.best.serves_all):  # a limit may be the reason
            doubts = screen(problem, options.objective)
        solution = replace(solution, routes=routes, left_out=explain(problem, routes, doubts))
    return replace(solution, interrupted=interrupted, seconds=budget.seconds_used)


def warm_up(problem: Problem | None = None, options: Options | None = None) -> None:
    """Compile ahead of `solve` what this problem needs, or what any does under these options, or everything.

    It may be called from another thread.
    """
    likely = kernels_for(problem and without_far_limits(problem, options or Options()), options)
    make_ready(list(dict.fromkeys(likely + kernels_for(problem, options))))


def _improve(
    verdict: Verdict,
    start: Routes,
    pinned: bool,
    numbers: list[int],
    budget: Budget,
    report: Callable[[Progress], None],
    watch: Callable[[], None],
) -> bool:
    """Run the search and the exact methods. True if Ctrl-C cut them short."""
    day, options = verdict.problem, verdict.options
    start = without_misfits(day, start, options.objective)
    verdict.best.offer(start)
    schedule = Schedule(len(day.orders), options, len(day.vehicles))
    eager = schedule.sure_to_prove and not pinned
    with nullcontext() if options.method == "search" else Prover(day, options, eager=eager) as prover:
        searcher = DoorSearch(day, options, start, pinned)
        run = Run(verdict, searcher, schedule, budget, report, numbers, watch, pinned=pinned)
        try:
            run.run(prover)
        except KeyboardInterrupt:
            run.finish(at_once=True)
            return True
    run.finish(at_once=False)
    return False


def _with_model_written(solution: Solution, day: Problem, options: Options) -> Solution:
    """The MIP over the routes writes itself. The other models are built anew, for the plan's orders."""
    if options.write_model is None or (solution.model and solution.model.name == "routes"):
        return solution
    served = [order for route in solution.routes for order in orders_of(route)]
    warnings = (f"No model was written to {options.write_model}, since the solve ended without one.",)
    if options.method in ("paper", "compact") and served and solution.objective_value is not None:
        warnings = export(day, options, sorted(served), solution.objective_value, options.write_model)
    return replace(solution, warnings=solution.warnings + warnings)


def _check_start(problem: Problem, start: Routes | None) -> None:
    if start is None:
        return
    named = Counter(order for route in start for order in route if order != RELOAD)
    if len(start) != len(problem.vehicles):
        raise ValueError(f"start needs one route for each of the {len(problem.vehicles)} vehicles")
    if named - Counter(problem.every_call):
        raise ValueError("start must name only the problem's orders, each at most once, or a shipment twice")


def _plainly_infeasible(problem: Problem, possible: Problem, options: Options) -> bool:
    if options.use_all_vehicles and len(possible.orders) < len(problem.vehicles):
        return True
    return options.serve_all and (len(possible.orders) < len(problem.orders) or least_lost(problem) > 0)
