"""What a first plan, a replan and a fleet curve all ask of the solver, and how they share its limits."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from ... import solver
from ...schemas.settings import Settings
from ...solver import OPEN, LeftOut, Options, Order, Problem, Progress, Solution, evaluate
from ...solver.bounds import quick_bound
from ...solver.objectives import Objective
from ...solver.problem import Routes, orders_of
from ...solver.timing import closing_earlier
from .model import DayModel, moment_of

OnProgress = Callable[[Progress], None] | None

_YIELDING_SHARE = 0.15  # of the limit, for each of the two solves in which margins give way


def solver_options(
    settings: Settings, write_model: str | None = None, model: DayModel | None = None
) -> Options:
    """The deadline and the slack count in the times and the money of a `model`."""
    shared = {"objective", "then", "method", "solver", "time_limit", "iterations", "seed", "threads"}
    options = Options(**settings.model_dump(include=shared), write_model=write_model)
    if model is None:
        return options
    slack, target = round(60 * settings.slack_min), settings.finish_by and model.day.at(settings.finish_by)
    if options.objective != "cost":
        return replace(options, slack=slack)
    if model.problem.priced:  # the minutes are then those of the dearest driver
        slack *= max(van.prices.per_second for van in model.problem.vehicles)
    return replace(
        options, slack=slack, finish_by=max(0, moment_of(target) - model.origin) if target else None
    )


def search_only(options: Options, share: float) -> Options:
    """For a plan that is only compared with, and needs no proof and no model."""
    return replace(share_of(options, share), method="search", write_model=None)


def share_of(options: Options, share: float) -> Options:
    """The same options with a part of the time or work limit."""
    iterations = options.iterations and max(1, round(options.iterations * share))
    return replace(options, time_limit=options.time_limit * share, iterations=iterations)


def baseline_seconds(orders: int) -> float:
    """Time enough for a least-driving plan of a small day, which should not wait for its full share."""
    return 0.1 + orders / 100


def run_solver(
    problem: Problem,
    options: Options,
    *,
    start: Routes | None = None,
    pinned: bool = False,
    on_progress: OnProgress = None,
) -> Solution:
    """Solve, but let Ctrl-C through: half a search is not to be published.

    Services start the problem's `margin` before their windows close, where that costs no order.
    """
    if problem.margin and any(order.window_end < OPEN for order in problem.orders):
        return _with_margins(problem, options, start, pinned, on_progress)
    solution = solver.solve(problem, options, start=start, pinned=pinned, on_progress=on_progress)
    if solution.interrupted:
        raise KeyboardInterrupt
    return solution


def _with_margins(
    problem: Problem, options: Options, start: Routes | None, pinned: bool, on_progress: OnProgress
) -> Solution:
    """Margins give way first for the orders that they leave out, and then, if that is not enough, for all."""

    def attempt(exempt: set[int], share: float, start: Routes | None) -> tuple[Problem, Solution]:
        doors = {problem.orders[index].door for index in exempt} - {None}
        orders = [
            order if index in exempt or order.door in doors else _closing_earlier(order, problem.margin)
            for index, order in enumerate(problem.orders)
        ]
        tight = replace(problem, orders=orders, margin=0)
        return tight, run_solver(
            tight, share_of(options, share), start=start, pinned=pinned, on_progress=on_progress
        )

    exempt = set(served(start)) if pinned and start else set()
    planned_on, best = attempt(exempt, 1 - 2 * _YIELDING_SHARE, start)
    latest = best
    for everyone in (False, True):
        if not latest.left_out:
            break
        more = range(len(problem.orders)) if everyone else (left.order for left in latest.left_out)
        tight, latest = attempt(exempt.union(more), _YIELDING_SHARE, start if pinned else latest.routes)
        if evaluate(tight, latest.routes).priority > evaluate(planned_on, best.routes).priority:
            planned_on, best = tight, latest
    # Why an order is left out is never its margin, so only the solve without margins can say.
    reasons = {left.order: left for left in latest.left_out}
    left_out = tuple(
        reasons.get(left.order) or LeftOut(left.order, "no_room", False) for left in best.left_out
    )
    value = evaluate(problem, best.routes).value(options.objective)
    is_late = any(day.late for day in evaluate(planned_on, best.routes).timetables)
    if value == best.objective_value and all(left.proved for left in left_out) and not is_late:
        return replace(best, left_out=left_out)
    # The solver's proof is then of another timetable, or is silent on what margins may have cost.
    bound = bound_for(problem, served(best.routes)) if options.measure.is_moment else 0
    scope = "all" if all(left.proved for left in left_out) else "served"
    return replace(
        best,
        left_out=left_out,
        status="feasible",
        objective_value=value,
        lower_bound=bound,
        bound_scope=scope,
    )


def _closing_earlier(order: Order, margin: int) -> Order:
    (_, closes), *later = closing_earlier(order.windows, margin)
    return replace(order, window_end=closes, later_windows=tuple(later))


def served(routes: Routes) -> list[int]:
    return sorted(order for route in routes for order in orders_of(route))


def bound_for(problem: Problem, orders: Sequence[int], objective: Objective = "completion") -> int:
    """A cheap lower bound for any plan that serves just these orders."""
    return int(quick_bound(problem.only(orders), objective)) if orders else 0
