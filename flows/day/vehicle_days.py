"""Each vehicle's whole day as it is published: every step in order, and its hours, lateness and cost."""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count

from ...solver import NO_ROAD
from ...solver.timing import with_waits
from .model import DayModel, windows_of
from .plan import Plan, Step, break_of, calls_in, published_trips, with_break
from .steps import Driver


@dataclass(frozen=True)
class VehicleDay:
    """`steps` are the itinerary completed: numbered, with a wait for every gap, and with the way home.

    A wait or a break at a door has that door's `order_id`, and stands before its call.
    """

    steps: Sequence[Step] = ()
    begins: int | None = None
    back: int | None = None  # None if it is out of service, or has no road to its end place
    paid_s: int = 0
    idle_s: int = 0  # of that, what is neither driving nor service
    cost: float | None = None  # None if nothing has a price


def vehicle_days(model: DayModel, plan: Plan) -> dict[str, VehicleDay]:
    return {
        key: _day(
            Driver(model, key, called=plan.called.get(key, 0)),
            plan.itineraries[key],
            goes_home=key not in plan.unavailable,
        )
        for key in model.vehicle_ids
    }


def _day(driver: Driver, itinerary: Sequence[Step], *, goes_home: bool) -> VehicleDay:
    model, van = driver.model, driver.van
    if not any(step.is_stop for step in itinerary):
        return VehicleDay(cost=model.money(0))
    calls = list(_numbered(model, itinerary))
    places, last = [van.start, *map(driver.place, calls)], calls[-1]
    if (back := driver.back_after(last) if goes_home else None) is not None:
        calls.append(Step(last.end, back, back, back, back - last.end, "end", trip=last.trip))
        places.append(van.base)
    begins = driver.begins(itinerary)
    paid, profile = calls[-1].end - begins, model.problem.profile_of(van)
    distance, toll = (
        0 if cells is None else sum(n for n in map(cells.item, places, places[1:]) if n != NO_ROAD)
        for cells in (profile.distance, profile.toll)
    )
    work = sum(call.leg_s + (call.end - call.start) * call.is_stop for call in calls)
    return VehicleDay(
        steps=list(_with_pauses(calls, break_of(itinerary), begins)),
        begins=begins,
        back=back,
        paid_s=paid,
        idle_s=max(0, paid - work),
        cost=model.money(van.prices.of(paid, distance, toll)),
    )


def _numbered(model: DayModel, itinerary: Sequence[Step]) -> Iterator[Step]:
    """What follows the last stop belongs to the last trip."""
    trips, sequence = published_trips(itinerary), count(1)
    trips[-1] += calls_in(itinerary)[sum(map(len, trips)) :]
    for number, trip in enumerate(trips, 1):
        for call in trip:
            if call.is_stop:
                closes = windows_of(model.rows[call.order_id], call.kind)[-1][1]
                late = 0 if call.spot else max(0, call.start - (closes or call.start))
                call = replace(call, sequence=next(sequence), late_s=late)
            yield replace(call, trip=number)


def _with_pauses(calls: Sequence[Step], rest: Step | None, begins: int) -> Iterator[Step]:
    """Before a drive, a vehicle waits or rests where it stands, and on the trip that it is on."""
    ahead, trip = deque(calls), 1
    for step in with_waits(with_break(calls, rest), begins):
        if not ahead:  # only reported times that overlap leave a wait at the end
            return
        if step is ahead[0]:
            trip = ahead.popleft().trip
            yield step
        elif step.start >= ahead[0].arrival:
            yield replace(step, order_id=ahead[0].order_id, trip=ahead[0].trip)
        else:
            yield replace(step, trip=trip)
