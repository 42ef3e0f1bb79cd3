"""The last check of a later version, against the day's own rules and not the problem that was solved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from ....solver import OPEN, InvalidPlanError
from ....solver.timing import tasks_of, time_tasks
from ..first_plan import check_every_order_once
from ..model import DayModel
from ..plan import Plan, Step, break_of, calls_in, completion_of, stops_of, with_break
from ..steps import route_of_steps
from .departures import day_so_far
from .parcels import late_if_need_be, open_orders
from .state.day_state import DayState
from .state.walk import VehicleState

_OF_LOADING = ("trip", "capacity", "pickup")


def verify_closed(model: DayModel, plan: Plan) -> Plan:
    """What holds for any day, however it went. Return the plan, or raise InvalidPlanError."""
    check_every_order_once(model, plan)
    for vehicle_id, steps in plan.itineraries.items():
        if any(call.depart < before.end for before, call in pairwise(calls_in(steps))):
            raise InvalidPlanError(f"{vehicle_id} is in two places at once")
    if plan.proof.lower_bound > completion_of(plan.itineraries, model.origin):
        raise InvalidPlanError("the lower bound is above the plan")
    return plan


def verify_rest(model: DayModel, state: DayState, plan: Plan) -> Plan:
    """Also that what lies ahead keeps every rule, and that no parcel changes vans on the road."""
    verify_closed(model, plan)
    carrier = {key: van.vehicle_id for van in state.vans for key in van.aboard}
    for vehicle_id, call in stops_of(plan.itineraries):
        if (van := carrier.get(call.order_id, vehicle_id)) != vehicle_id and van not in state.rescued:
            raise InvalidPlanError(f"order {call.order_id} is on {van}, not {vehicle_id}")
    orders = open_orders(model, state)
    orders |= {
        key: late_if_need_be(model, key, orders[key]) for key in orders.keys() & {*carrier, *state.loaded}
    }
    problem = replace(model.problem, orders=[*orders.values()], early=OPEN)
    model = replace(model, problem=problem, order_ids=tuple(orders))
    for van in state.vans:
        calls = calls_in(steps := plan.itineraries[van.vehicle_id])
        made = len(van.fixed) + any(call.kind == "pass" for call in calls[len(van.fixed) :])  # its way back
        if ahead := calls[made:]:
            if van.vehicle_id in plan.unavailable:
                raise InvalidPlanError(f"{van.vehicle_id} is unavailable, but has stops")
            for fault in _faults(model, replace(van, fixed=calls[:made]), ahead, break_of(steps), state.now):
                raise InvalidPlanError(f"{van.vehicle_id} {fault}")
    return plan


def _faults(
    model: DayModel, van: VehicleState, ahead: Sequence[Step], rest: Step | None, now: int
) -> Iterator[str]:
    """The timetable drives the calls again, none earlier than planned. It must keep their times."""
    origin, route = model.origin, route_of_steps(model, ahead)
    vehicle, start = day_so_far(model, van, route, now)
    earliest = max(now - origin, vehicle.shift_start)
    tasks = [
        task._replace(
            leaves_from=max(call.depart - origin, task.leaves_from),
            starts_from=max(call.start - origin, earliest),
        )
        for task, call in zip(tasks_of(model.problem, vehicle, route), ahead, strict=True)
    ]
    steps = with_break([*van.fixed, *ahead], rest)
    is_owed = not rest and van.driver(model).owes_break(steps)
    began = van.driver(model).begins(steps) - origin
    start = start._replace(break_due=start.break_due if is_owed else OPEN, began=began)
    day = time_tasks(model.problem, vehicle, tasks, start)
    for rule, order, *_ in day.violations:
        key = None if order is None else model.order_ids[order]
        if not (key in van.aboard and rule in _OF_LOADING):  # that was checked when it was loaded
            yield f"breaks the rule {rule}" + (f" at order {key}" if key else "")
    if len(day.busy) > len(ahead):
        yield "has no break"
    for step, call in zip(day.busy, ahead, strict=False):
        times = (call.depart - origin, call.start - origin, call.end - origin)
        if (
            step.depart,
            step.start,
            step.end,
        ) != times or not step.arrival <= call.arrival - origin <= step.start:
            yield f"cannot keep the times of {call.order_id or 'a reload'}"
        busy = ((call.depart, call.arrival), (call.start, call.end))
        if rest and any(begins < rest.end and rest.start < ends for begins, ends in busy):
            yield "works in its break"
    if rest and not van.rest:
        driver = van.driver(model)
        due, last = driver.break_from(rest.start), max(driver.break_window[1], origin + start.time)
        if (rest.start, rest.end) != (due.start, due.end) or rest.start > last:
            yield "has its break at the wrong time"
