"""From where and when each van can go on, as a vehicle for the solver."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ....solver import OPEN, RELOAD, Vehicle
from ....solver.timing import Start, going_on
from ..model import DayModel
from ..plan import Step, break_of, calls_in, with_break
from ..steps import Driver
from .state.walk import VehicleState


@dataclass(frozen=True)
class Departure:
    """`vehicle` starts after `way_back` and `rest`, which count only if it is used."""

    van: VehicleState
    vehicle: Vehicle
    rest: Step | None
    way_back: Step | None = None  # the drive to the depot that it began when it had finished

    def whole_day(self, steps: Sequence[Step]) -> list[Step]:
        """The van's past, and the solver's steps from where that ends."""
        calls, way = calls_in(steps), self.way_back
        if calls and way and (first := calls[0]).kind == "reload":
            length = None if way.leg_m is None or first.leg_m is None else round(way.leg_m + first.leg_m, 1)
            calls[0] = replace(first, depart=way.depart, arrival=way.arrival, leg_s=way.leg_s, leg_m=length)
        elif calls and way:  # it sets out again for a shipment, and has nothing to load
            calls.insert(0, replace(way, kind="pass"))
        return with_break([*self.van.fixed, *calls], self.rest or break_of(steps))


def day_so_far(model: DayModel, van: VehicleState, route: Sequence[int], now: int) -> tuple[Vehicle, Start]:
    """The vehicle with its limits for the whole day, and how its last fixed call leaves it.

    Without a max_trips of its own, it may make the trips of `route`, or else be sent back once.
    """
    driver, origin = van.driver(model), model.origin
    vehicle, most, trips = driver.van, model.fleet[van.vehicle_id]["max_trips"], van.trip_number - 1
    places = [vehicle.start, *map(driver.place, van.fixed)]
    distance = model.problem.profile_of(vehicle).distance
    soonest, steps = (
        max(vehicle.shift_start, van.called - origin),
        with_break(van.fixed or van.ahead, van.rest),
    )
    begins = driver.begins(steps) - origin if steps else soonest
    began = begins if van.fixed or (steps and soonest <= begins < now - origin) else None
    is_owed = not van.rest and (max(soonest, now - origin) if began is None else began) <= vehicle.break_end
    start = Start(
        place=places[-1],
        time=van.fixed[-1].end - origin if van.fixed else soonest if began is None else began,
        break_due=Start.of(vehicle).break_due if is_owed else OPEN,
        trips=max(0, trips),
        orders=sum(call.kind == "deliver" for call in van.fixed),
        distance=0 if distance is None else sum(map(distance.item, places, places[1:])),
        work=sum(call.leg_s + (call.end - call.start) * call.is_stop for call in van.fixed),
        holds=driver.standstills,
        latest=vehicle.begins_by,
        began=began,
    )
    trips_left = max(2, 1 + list(route).count(RELOAD)) if most is None else max(1, int(most) - trips)
    depot = None if van.at_depot else vehicle.start
    return replace(vehicle, start=start.place, depot=depot, max_trips=start.trips + trips_left), start


def departure(driver: Driver, van: VehicleState, now: int, vehicle: Vehicle, start: Start) -> Departure:
    """The van goes on from its start, once it is free."""
    origin, rest = driver.model.origin, van.rest
    free = driver.free_from(max(now, origin + start.time, origin + vehicle.shift_start))
    if not rest and start.break_due < free - origin:  # it has been waiting, or else this is its first chance
        rest = driver.break_from(origin + start.time)
    if rest:
        free, start = driver.free_from(max(free, rest.end)), start._replace(break_due=OPEN)
    left = going_on(vehicle, start._replace(time=free - origin))
    if start.began is not None and van.fixed and (back := driver.back_after(van.fixed[-1])):
        # To send out a van that could have gone home is to pay for the hours in between.
        longer, shorter = (vehicle.prices.of(until - origin - start.began, 0, 0) for until in (free, back))
        left = replace(left, prices=replace(left.prices, fixed=max(0, longer - shorter)))
    return Departure(van, left, rest)


def heading_back(
    driver: Driver, van: VehicleState, now: int, vehicle: Vehicle, start: Start
) -> Departure | None:
    """The van has nothing left to deliver, and has been on its way to the depot since its last call."""
    last, leaves = van.fixed[-1], _turns_back(driver, van, now, vehicle)
    depot = Step(kind="reload", depart=0, arrival=0, start=0, end=0, leg_s=0)
    due = None if start.break_due == OPEN else driver.break_window[1]
    made = driver.next_call(depot, last, last.end, break_due=due, leaves_from=leaves)
    if made and van.rest and van.rest.start < made[1].arrival:
        made = driver.next_call(depot, last, last.end, leaves_from=max(leaves, van.rest.end))
    if not made:
        return None
    rest, way = made
    distance = driver.model.problem.profile_of(vehicle).distance
    driven = start.distance + (0 if distance is None else distance.item(start.place, vehicle.loads_at))
    there = start._replace(place=vehicle.loads_at, time=way.end - driver.model.origin, distance=driven)
    return replace(departure(driver, replace(van, rest=van.rest or rest), now, vehicle, there), way_back=way)


def _turns_back(driver: Driver, van: VehicleState, now: int, vehicle: Vehicle) -> int:
    """When it sets out for the depot. One that ends its day elsewhere has to be called first."""
    last, depot = van.fixed[-1], vehicle.loads_at
    if vehicle.base == depot:
        return last.end
    if reload := next((call for call in van.ahead if call.kind == "reload"), None):
        return max(last.end, reload.depart)
    travel = driver.model.problem.travel_of(vehicle)
    detour = travel.item(vehicle.base, depot) - travel.item(vehicle.start, depot)
    return now + max(0, min(detour, now - last.end))
