"""The last check of a first plan: every order once, and every route re-timed."""

from collections import Counter

from ...solver import InvalidPlanError, evaluate
from .model import DayModel
from .plan import Plan, stops_of
from .steps import route_of_steps, steps_of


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
