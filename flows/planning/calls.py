"""From the solver's routes to calls."""

import math
from collections.abc import Sequence

import numpy as np

from ...solver.problem import NO_ROAD, RELOAD, Problem
from ...solver.timing import arrival, timetable
from .model import DayModel
from .plan import Call, Plan


def calls_of(
    model: DayModel, problem: Problem, order_ids: Sequence[str], vehicle: int, route: Sequence[int]
) -> list[Call]:
    """Time one route of `problem`, whose orders have these ids and whose vehicles are the model's."""
    van, origin = problem.vehicles[vehicle], model.origin
    steps = timetable(problem, vehicle, route).steps
    rest = next((step for step in steps if step.task.kind == "break"), None)
    before_rest = steps.index(rest) if rest else None  # how many calls are over by then
    work = [step for step in steps if step is not rest]
    lengths = meters(model, [van.start, *(step.task.place for step in work)], model.vehicle_ids[vehicle])
    return [
        Call(
            kind="reload" if step.order is None else "stop",
            order_id="" if step.order is None else order_ids[step.order],
            depart=origin + step.depart,
            arrival=origin + step.arrival,
            start=origin + step.start,
            end=origin + step.end,
            leg_s=step.driving,
            leg_m=length,
            break_start=origin + rest.start if rest and number == before_rest else None,
            break_end=origin + rest.end if rest and number == before_rest else None,
        )
        for number, (step, length) in enumerate(zip(work, lengths, strict=True))
    ]


def route_of_calls(model: DayModel, calls: Sequence[Call]) -> list[int]:
    """A first plan's itinerary as a route of the model's problem."""
    return [RELOAD if call.kind == "reload" else model.index[call.order_id] for call in calls]


def steps_of(calls: Sequence[Call]) -> list[tuple[str, int, int]]:
    """What the vehicle does from when to when: drive, serve, reload and break."""
    steps = []
    for call in calls:
        own = [("drive", call.depart, call.arrival)]
        if call.kind != "pass" or call.state == "failed":
            own.append(("reload" if call.kind == "reload" else "serve", call.start, call.end))
        if call.break_start is not None and call.break_end is not None:
            own.insert(call.break_end > call.depart, ("break", call.break_start, call.break_end))
        steps += own
    return steps


def meters(model: DayModel, places: Sequence[int], vehicle_id: str | None = None) -> list[float | None]:
    """The length of each leg along these places, None where the travel times do not say."""
    path = np.array(places, dtype=np.int64)
    travel = model.travel if vehicle_id is None else model.travel.of(vehicle_id)
    lengths = travel.meters(path[:-1], path[1:]).tolist() if len(path) > 1 else []
    return [round(length, 1) if math.isfinite(length) else None for length in lengths]


def returns_of(model: DayModel, plan: Plan) -> dict[str, int | None]:
    """When each vehicle that is used and in service is at its end place. None if no road leads there."""
    return {
        vehicle_id: back_at(model, vehicle_id, calls)
        for vehicle_id, calls in plan.itineraries.items()
        if vehicle_id not in plan.unavailable and any(call.kind == "stop" for call in calls)
    }


def back_at(model: DayModel, vehicle_id: str, calls: Sequence[Call]) -> int | None:
    van, problem, last = model.vehicles[vehicle_id], model.problem, calls[-1]
    drive = problem.travel_of(van).item(place_of(model, vehicle_id, last), van.base)
    if drive == NO_ROAD:
        return None
    return model.origin + arrival(problem.traffic, last.end - model.origin, drive)


def place_of(model: DayModel, vehicle_id: str, call: Call) -> int:
    travel = model.travel
    return int(
        travel.vehicle_place[vehicle_id] if call.kind == "reload" else travel.order_place[call.order_id]
    )
