"""What planning would gain over fixed routes."""

from collections.abc import Sequence

from ....schemas.outputs import FixedRoutes
from ....solver import Options, evaluate
from ..limits import search_only
from ..model import DayModel
from ..plan import FixedStop, Plan
from ..solving import OnProgress, run_solver, served
from ..steps import route_of_steps

_LEAST_SHARE, _MOST_SHARE = 0.25, 0.9


def free_share(model: DayModel, stops: Sequence[FixedStop]) -> float:
    """The share of the limit for the plan without them: most of it, if little else is left to decide."""
    if not stops:
        return 0
    decided = sum(stop.sequence is not None for stop in stops) / max(len(stops), len(model.order_ids))
    return _LEAST_SHARE + (_MOST_SHARE - _LEAST_SHARE) * decided


def against_free_plan(model: DayModel, plan: Plan, options: Options, on_progress: OnProgress) -> FixedRoutes:
    """Plan the day again, from the fixed plan but with nothing fixed."""
    options = search_only(options, free_share(model, plan.fixed_stops))
    start = [route_of_steps(model, plan.itineraries[key]) for key in model.vehicle_ids]
    routes = run_solver(
        model.problem, options, start=start, on_progress=on_progress, margin=model.margin
    ).routes
    free = evaluate(model.problem, routes)
    return FixedRoutes(
        orders=len(plan.fixed_stops),
        free_orders_planned=len(served(routes)),
        free_completion_s=free.completion,
        free_return_s=free.return_time,
        free_driving_s=free.driving,
    )
