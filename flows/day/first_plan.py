"""Planning a day from scratch, beside the least-driving plan that it is compared with, and its last check."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, replace

from ...solver import InvalidPlanError, Options, Problem, Progress, Solution, evaluate
from .fixed_routes import HeldProblem, hold_to
from .model import DayModel
from .plan import FixedStop, Plan, Proof, Scope, stops_of
from .reasons import explain, never_offered
from .solving import OnProgress, baseline_seconds, bound_for, run_solver, search_only, served, share_of
from .steps import route_of_steps, steps_of

_BASELINE_SHARE = 0.2
_NO_ORDERS = "there is no order to plan"


def solve_day(
    model: DayModel, options: Options, on_progress: OnProgress = None, fixed: Sequence[FixedStop] = ()
) -> Plan:
    held = hold_to(model, model.problem, model.order_ids, fixed)
    problem = held.problem
    if not problem.orders:
        idle = ((),) * len(problem.vehicles)
        unwritten = (f"No model was written: {_NO_ORDERS}.",) * bool(options.write_model)
        best = baseline = Solution(status="optimal", routes=idle, solver_note=_NO_ORDERS, warnings=unwritten)
    elif options.measure.total == "driving":
        best = baseline = _solve(held, options, on_progress)
    else:
        best, baseline = _with_baseline(held, options, on_progress)
    driven = evaluate(problem, baseline.routes)
    return Plan(
        itineraries={
            vehicle_id: steps_of(model, vehicle, best.routes[vehicle])
            for vehicle, vehicle_id in enumerate(model.vehicle_ids)
        },
        unserved=never_offered(model) + explain(model, problem, model.order_ids, best.routes, best.left_out),
        proof=_proof(problem, options, best),
        baseline_ends=sorted(visit.end for route in driven.visits for visit in route),
        baseline_driving=driven.driving,
        warnings=best.warnings,
        fixed_stops=fixed,
    )


def _solve(held: HeldProblem, options: Options, on_progress: OnProgress) -> Solution:
    start = held.start if held.pinned else None
    best = run_solver(held.problem, options, start=start, pinned=held.pinned, on_progress=on_progress)
    held.refuse_unless_served(best.routes, best.left_out)
    return best


def _with_baseline(held: HeldProblem, options: Options, on_progress: OnProgress) -> tuple[Solution, Solution]:
    problem, best = held.problem, _solve(held, share_of(options, 1 - _BASELINE_SHARE), on_progress)
    limits = replace(search_only(options, _BASELINE_SHARE), objective="open-total", finish_by=None, slack=0)
    # A day that was proved at once should not then wait for a fifth of the limit.
    fair = max(best.seconds * _BASELINE_SHARE / (1 - _BASELINE_SHARE), baseline_seconds(len(problem.orders)))
    limits = replace(limits, time_limit=min(limits.time_limit, fair))

    def still_the_best(progress: Progress) -> None:
        if on_progress:
            value, left_out = best.objective_value, len(best.left_out)
            on_progress(replace(progress, value=value, lower_bound=best.lower_bound, left_out=left_out))

    start = held.start if held.pinned else best.routes
    baseline = run_solver(problem, limits, start=start, pinned=held.pinned, on_progress=still_the_best)
    baseline = min(baseline, best, key=lambda each: evaluate(problem, each.routes).rank(limits))
    return _better(problem, options, best, baseline), baseline


def _better(problem: Problem, options: Options, best: Solution, baseline: Solution) -> Solution:
    """The baseline becomes the plan if it beats it. It inherits only a bound that holds for it."""
    timed = evaluate(problem, baseline.routes)
    if options.measure.closed and timed.way_home is None:
        return best
    own = evaluate(problem, best.routes)  # which may have spent its slack on the tie-break
    if timed.rank(options) >= own.rank(options) or (options.slack and timed.priority == own.priority):
        return best
    value, same_orders = timed.value(options.objective), served(baseline.routes) == served(best.routes)
    if not same_orders and best.status != "optimal":  # an optimal plan can only have lost the tie-break
        bound = bound_for(problem, served(baseline.routes)) if options.measure.is_moment else 0
        best = replace(best, status="feasible", lower_bound=bound, bound_scope=_scope(baseline))
    is_flawed = (
        timed.door_splits or options.finish_by is not None or any(day.late for day in timed.timetables)
    )
    meets_bound = value == best.lower_bound and _scope(baseline) == "all" and not is_flawed
    return replace(
        best,
        status="optimal" if meets_bound else best.status,
        routes=baseline.routes,
        objective_value=value,
        left_out=baseline.left_out,
        lower_bound=min(best.lower_bound, value),
    )


def _scope(solution: Solution) -> Scope:
    return "all" if all(left.proved for left in solution.left_out) else "served"


def _proof(problem: Problem, options: Options, best: Solution) -> Proof:
    bound, scope = best.lower_bound, best.bound_scope
    if options.measure.total != "end":  # the solver's bound is then on the return, or on driving
        bound, scope = bound_for(problem, served(best.routes)), _scope(best)
    by_return, value = options.measure.total == "back", best.objective_value or 0
    return Proof(
        optimal=best.status == "optimal",
        lower_bound=bound,
        scope="served" if by_return and best.bound_scope == "served" else scope,
        solver=best.solver,
        solver_note=best.solver_note,
        licence=best.licence,
        return_bound=best.lower_bound if by_return else None,
        gap=None if options.measure.is_moment else (value - best.lower_bound) / max(value, 1),
        model=best.model and asdict(best.model),
    )


def verify(model: DayModel, plan: Plan) -> Plan:
    """Return the plan, or raise InvalidPlanError."""
    check_every_order_once(model, plan)
    routes = [route_of_steps(model, plan.itineraries[key]) for key in model.vehicle_ids]
    timed = evaluate(model.problem, routes)
    for vehicle, (vehicle_id, route) in enumerate(zip(model.vehicle_ids, routes, strict=True)):
        if steps_of(model, vehicle, route) != plan.itineraries[vehicle_id]:
            raise InvalidPlanError(f"the times of {vehicle_id} do not add up")
    proof = plan.proof
    if proof.lower_bound > timed.completion or (proof.return_bound or 0) > (timed.return_time or 0):
        raise InvalidPlanError("the lower bound is above the plan")
    return plan


def check_every_order_once(model: DayModel, plan: Plan) -> None:
    seen = Counter(call.order_id for _, call in stops_of(plan.itineraries))
    seen.update(left.order_id for left in plan.unserved)
    seen.subtract(model.rows.keys())
    if wrong := sorted(order_id for order_id, surplus in seen.items() if surplus):
        raise InvalidPlanError(f"order {wrong[0]} is not in the plan exactly once")
