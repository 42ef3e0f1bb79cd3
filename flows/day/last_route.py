"""Why the route that finishes last does so, and what would help."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...schemas.outputs import Cause, LastRoute
from ...solver import Options, Order
from ..common.words import counted
from .model import DayModel, window_at
from .plan import Plan, Step, departure_of, stops_of, trips_of, until_last_stop
from .vehicle_days import VehicleDay

_DOMINATES = 0.9  # the share of the day's length from which one thing explains it
_SPARE = 0.15  # a vehicle done this share of the day earlier had time to help
_LITTLE_S = 15 * 60

_Found = tuple[Cause, Step, str]


def why_last(
    model: DayModel, plan: Plan, days: Mapping[str, VehicleDay], options: Options
) -> LastRoute | None:
    if not (stops := list(stops_of(plan.itineraries))):
        return None
    vehicle_id = max(stops, key=lambda stop: stop[1].end)[0]
    if options.measure.total == "back" and any(day.back for day in days.values()):
        vehicle_id = max(days, key=lambda key: days[key].back or 0)
    trip = trips_of(until_last_stop(plan.itineraries[vehicle_id]))[-1]
    calls = [call for call in trip if call.kind == "deliver"]
    found = (
        _window(model, plan, trip)
        or _far_order(model, vehicle_id, calls)
        or _not_ready(model, trip)
        or _reloaded(model, plan, trip)
        or _locked(model, plan, trip)
        or _late_start(model, plan, vehicle_id, calls)
        or _only_one_suitable(model, calls)
        or _no_help(model, plan, calls)
    )
    cause, call, detail = found or (
        "workload",
        calls[-1],
        _workload(plan, [call for call in trip if call.is_stop], options),
    )
    if cause in ("window", "far_order") and options.measure.total == "end" and not options.ranking[1].is_wait:
        detail += " The other routes need not hurry; `--objective longest-wait` serves them sooner."
    order_id = model.rows[call.order_id]["order_id"]
    return LastRoute(vehicle_id=vehicle_id, order_id=order_id, cause=cause, detail=detail)


def _window(model: DayModel, plan: Plan, trip: Sequence[Step]) -> _Found | None:
    """A late opening sets the finish only if little follows it. Else more vehicles could share that work."""
    length, stops = trip[-1].end - model.origin, [call for call in trip if call.is_stop]
    for index, call in reversed(list(enumerate(stops))):
        opens, _ = window_at(model.rows[call.order_id], call.start, call.kind)
        if opens is not None and call.start == opens > model.origin:
            if call.start - model.origin < length / 2:
                return None
            opening, others = _minute(model, opens), [s for s in stops[index:] if s.order_id != call.order_id]
            if (more := sum(s.leg_s + s.end - s.start for s in others)) > max(_LITTLE_S, _SPARE * length):
                text = f"After a window opens at {opening} it has {_minutes(more)} of work on other orders."
                return "workload", stops[-1], text + _another_vehicle(plan)
            window = "collection window" if call.kind == "collect" else "window"
            return (
                "window",
                call,
                f"The {window} of order {call.order_id} opens at {opening}, which sets the completion time.",
            )
    return None


def _far_order(model: DayModel, vehicle_id: str, calls: Sequence[Step]) -> _Found | None:
    from_depot = model.travel.of(vehicle_id).seconds[model.vehicles[vehicle_id].start]
    call = max(calls, key=lambda call: from_depot[model.place(call.order_id)])
    drive, length = int(from_depot[model.place(call.order_id)]), calls[-1].end - model.origin
    if not 0 < drive <= length or drive + call.end - call.start < _DOMINATES * length:
        return None
    text = f"Order {call.order_id} is {_minutes(drive)} from the depot, which sets the completion time."
    return "far_order", call, text


def _not_ready(model: DayModel, trip: Sequence[Step]) -> _Found | None:
    leaves = departure_of(trip)
    for call in (call for call in trip if call.is_stop):
        ready = model.rows[call.order_id]["ready_at"]
        if ready is not None and ready.timestamp() == leaves > model.origin:
            text = f"Its last trip waits until order {call.order_id} is ready, at {_minute(model, leaves)}."
            return "ready_at", call, text
    return None


def _reloaded(model: DayModel, plan: Plan, trip: Sequence[Step]) -> _Found | None:
    """Only while the trip has yet to leave: after that, no other vehicle can take it over."""
    if trip[0].kind != "reload" or (plan.now is not None and trip[1].depart < plan.now):
        return None
    text = f"It reloads at the depot and leaves again at {_minute(model, trip[1].depart)}."
    return "second_trip", trip[-1], text + " More capacity would save that trip." * (plan.now is None)


def _locked(model: DayModel, plan: Plan, trip: Sequence[Step]) -> _Found | None:
    if plan.now is not None and trip[0].depart < plan.now:
        now = _minute(model, plan.now)
        if trip[-1].state != "planned":
            return "locked", trip[-1], f"It had finished by {now}."
        return "locked", trip[-1], f"It had left with these parcels by {now}, so they stay on it."
    return None


def _late_start(model: DayModel, plan: Plan, vehicle_id: str, calls: Sequence[Step]) -> _Found | None:
    free = max(model.origin + model.vehicles[vehicle_id].shift_start, plan.now or 0)
    if not calls[-1].end - free < free - model.origin <= calls[0].depart - model.origin:
        return None
    return "late_start", calls[0], f"It cannot leave before {_minute(model, free)}."


def _only_one_suitable(model: DayModel, calls: Sequence[Step]) -> _Found | None:
    fleet = model.problem.vehicles
    orders = {call: model.order(call.order_id) for call in calls if call.order_id in model.index}
    bound = [call for call, order in orders.items() if sum(van.serves(order) for van in fleet) == 1]
    if len(fleet) == 1 or 2 * len(bound) <= len(calls):
        return None
    if all(orders[call].assigned_to for call in bound):
        return "skill", bound[-1], f"{len(bound)} of its orders are assigned to it."
    text = f"No other vehicle has the {_terms(orders[bound[-1]])} for {len(bound)} of its orders."
    return "skill", bound[-1], f"{text} A second such vehicle would help."


def _no_help(model: DayModel, plan: Plan, calls: Sequence[Step]) -> _Found | None:
    """Vehicles with time to spare that cannot take the last order: they are full, or unsuitable."""
    last, problem = calls[-1], model.problem
    early = last.end - _SPARE * (last.end - model.origin)
    routes = [plan.itineraries[other] for other in model.vehicle_ids]
    spare = {
        van: [model.index[call.order_id] for call in trips_of(route)[-1] if call.order_id in model.index]
        for van, route in enumerate(routes)
        if model.vehicle_ids[van] not in plan.unavailable and (not route or route[-1].end < early)
    }
    if not spare or last.order_id not in model.index:
        return None
    order = model.order(last.order_id)
    suitable = [van for van in spare if problem.vehicles[van].serves(order)]
    text = "No vehicle that finishes well before it has "
    if not suitable:
        return "skill", last, f"{text}the {_terms(order)} that order {last.order_id} needs."
    if any(len(trips_of(routes[van])) < problem.vehicles[van].max_trips for van in suitable):
        return None
    room = np.array([problem.capacity[van] - problem.from_depot[spare[van]].sum(axis=0) for van in suitable])
    may_add = [
        sum(call.kind == "deliver" for call in routes[van]) < problem.vehicles[van].max_orders
        for van in suitable
    ]
    if ((room >= order.demand).all(axis=1) & np.array(may_add)).any():
        return None
    return "capacity", last, f"{text}room for order {last.order_id}. More capacity would help."


def _workload(plan: Plan, calls: Sequence[Step], options: Options) -> str:
    driving, service = sum(call.leg_s for call in calls), sum(call.end - call.start for call in calls)
    text = f"It serves {counted(len({call.order_id for call in calls}), 'order')}, "
    text += f"with {_minutes(driving)} of driving and {_minutes(service)} of service."
    if not options.measure.is_moment:
        text += f" The plan minimises {options.measure.words};"
        return f"{text} `--objective completion` shares the work out."
    return text + _another_vehicle(plan)


def _another_vehicle(plan: Plan) -> str:
    all_busy = plan.now is None and all(plan.itineraries.values())
    return " Another vehicle may help: see `vrpmd fleet-size`." * all_busy


def _terms(order: Order) -> str:
    """What a vehicle must have to take the order."""
    terms = "skills or the depot" if order.zone is None else "zone, the skills or the depot"
    return terms if order.assigned_to is None else "assignment"


def _minutes(seconds: int) -> str:
    return f"{round(seconds / 60)} min"


def _minute(model: DayModel, moment: int) -> str:
    return model.clock(moment - moment % 60)
