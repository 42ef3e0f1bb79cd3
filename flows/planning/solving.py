"""What a first plan, a replan and a fleet curve all ask of the solver."""

from collections.abc import Callable, Sequence

from ... import solver
from ...solver import Options, Problem, Progress, Solution
from ...solver.problem import Routes

OnProgress = Callable[[Progress], None] | None


def run_solver(
    problem: Problem,
    options: Options,
    *,
    start: Routes | None = None,
    pinned: bool = False,
    on_progress: OnProgress = None,
) -> Solution:
    """Solve, but let Ctrl-C through: half a search is not to be published."""
    solution = solver.solve(problem, options, start=start, pinned=pinned, on_progress=on_progress)
    if solution.interrupted:
        raise KeyboardInterrupt
    return solution


def served(routes: Routes) -> list[int]:
    return sorted(order for route in routes for order in route)


def completion_bound(problem: Problem, orders: Sequence[int]) -> int:
    """A cheap lower bound on the completion time of any plan that serves just these orders."""
    from ...solver.bounds import quick_bound

    return int(quick_bound(problem.only(orders), "completion")) if orders else 0
