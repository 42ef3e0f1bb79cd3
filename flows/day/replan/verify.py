"""The last check of a later version, against the day's own rules and not the problem that was solved."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from ....solver import OPEN, InvalidPlanError
from ....solver.timing import tasks_of, time_tasks
from ..first_plan import check_every_order_once
from ..model import DayModel
from ..plan import Plan, Step, break_of, calls_in, completion_of, stops_of
from ..steps import Driver, route_of_steps
from .departures import day_so_far
from .state.day_state import DayState
from .state.walk import VehicleState

_OF_LOADING = ("requires", "zone", "assigned_to", "trip", "capacity", "pickup")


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
        if carrier.get(call.order_id, vehicle_id) != vehicle_id:
            raise InvalidPlanError(f"order {call.order_id} is on {carrier[call.order_id]}, not {vehicle_id}")
    for van in state.vans:
        steps = plan.itineraries[van.vehicle_id]
        if ahead := calls_in(steps)[len(van.fixed) :]:
            if van.vehicle_id in plan.unavailable:
                raise InvalidPlanError(f"{van.vehicle_id} is unavailable, but has stops")
            for fault in _faults(model, van, ahead, break_of(steps), state.now):
                raise InvalidPlanError(f"{van.vehicle_id} {fault}")
    return plan


def _faults(
    model: DayModel, van: VehicleState, ahead: Sequence[Step], rest: Step | None, now: int
) -> Iterator[str]:
    """The timetable drives the calls again, none earlier than planned. It must keep their times."""
    origin, route = model.origin, route_of_steps(model, ahead)
    vehicle, start = day_so_far(model, van, route)
    tasks = tasks_of(model.problem, vehicle, route)
    aboard = {
        task.order
        for task, c in zip(tasks, ahead, strict=True)
        if task.trip == 1 and c.order_id in van.aboard
    }
    earliest = max(now - origin, vehicle.shift_start)
    tasks = [
        task._replace(
            leaves_from=call.depart - origin
            if task.order in aboard
            else max(call.depart - origin, task.leaves_from),
            starts_from=max(call.start - origin, earliest),
        )
        for task, call in zip(tasks, ahead, strict=True)
    ]
    rested = rest or start.time > vehicle.break_end
    day = time_tasks(model.problem, vehicle, tasks, start._replace(break_due=OPEN) if rested else start)
    for rule, order, *_ in day.violations:
        if not (order in aboard and rule in _OF_LOADING):  # that was checked when it was loaded
            yield f"breaks the rule {rule}" + ("" if order is None else f" at order {model.order_ids[order]}")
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
        due = Driver(model, van.vehicle_id).break_from(rest.start)
        if (rest.start, rest.end) != (due.start, due.end):
            yield "has its break at the wrong time"
