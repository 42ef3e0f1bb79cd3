"""The rest of a day as one problem: each van starts where it is, and what it carries is assigned to it."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from ....solver import OPEN, Order, Problem, timetable
from ....solver.evaluate import timetable_if_valid
from ....solver.objectives import MEASURES, Objective
from ....solver.prepare.repair import without_misfits
from ....solver.problem import Routes, route_of
from ....solver.problem import trips_of as trips_of_route
from ..fixed_routes import HeldProblem
from ..model import DayModel, with_doors
from ..plan import FixedStop, Itineraries, Step, completion_of, stops_of, trips_of
from ..steps import Driver, steps_of
from .departures import Departure, day_so_far, dead_load, departure, heading_back
from .state.day_state import DayState
from .state.walk import VehicleState

_ON = "on:"  # with a vehicle's id, the name to which its parcels are assigned

log = logging.getLogger("vrpmd")


@dataclass(frozen=True, eq=False)
class RestOfDay:
    """`model` has only the open orders and the available vans. `start` is what the parent had ahead."""

    model: DayModel
    start: Routes
    departures: Sequence[Departure]
    history: Itineraries  # of every van
    locks: Mapping[str, str]  # the van that each parcel has to stay on
    fixed_stops: Sequence[FixedStop] = ()
    held: HeldProblem | None = None  # to those stops

    @property
    def pins(self) -> Routes | None:
        """The sequences that the dispatcher has fixed, if any."""
        return self.held.start if self.held and self.held.pinned else None

    @property
    def problem(self) -> Problem:
        return self.model.problem

    def itineraries(self, routes: Routes) -> Itineraries:
        """The whole day, with these routes timed by the checker."""
        return {**self.history} | {
            leaving.van.vehicle_id: leaving.whole_day(steps_of(self.model, vehicle, route))
            for vehicle, (leaving, route) in enumerate(zip(self.departures, routes, strict=True))
        }


def rest_of_day(
    model: DayModel, state: DayState, objective: Objective, undeliverable: Collection[str] = ()
) -> RestOfDay:
    """Some van must be available. The parcels `undeliverable` take up room until their van reloads."""
    vans = [van for van in state.vans if van.vehicle_id not in state.unavailable]
    taken = {call.order_id for _, call in stops_of(state.history)}
    taken.update(key for van in state.vans if van.vehicle_id in state.unavailable for key in van.aboard)
    taken.update(state.taken)
    orders = {key: model.order(key) for key in model.order_ids if key not in taken}
    number = {key: index for index, key in enumerate(orders)}
    locks = {key: van.vehicle_id for van in vans for key in van.aboard if key in orders}
    start = [_route_ahead(van, number, locks) for van in vans]
    so_far = []
    for van, route in zip(vans, start, strict=True):
        vehicle, begun = day_so_far(model, van, route)
        if carried := [key for key in van.aboard if key in orders]:
            parcels, collected = _aboard(model, van, carried, undeliverable)
            orders |= parcels
            vehicle = replace(vehicle, names=vehicle.names | {_ON + van.vehicle_id})
            begun = begun._replace(load=collected)
        so_far.append((Driver(model, van.vehicle_id, van.holds), van, state.now, vehicle, begun))

    def problem_of(departures: Sequence[Departure]) -> Problem:
        fleet, floor = [each.vehicle for each in departures], _floor(model, state, objective)
        return replace(
            model.problem,
            orders=with_doors([*orders.values()], map(locks.get, orders)),
            vehicles=fleet,
            floor=floor,
        )

    departures = [departure(*each) for each in so_far]
    draft = problem_of(departures)
    fitting = without_misfits(draft, start, objective) if state.loaded else start
    for index, van in enumerate(vans):
        name, vehicle = _ON + van.vehicle_id, departures[index].vehicle
        if van.at_depot:
            # A loaded parcel that the van can no longer deliver is taken off again.
            first_trip = set(trips_of_route(fitting[index])[0])
            stay = [c.order_id for c in van.next_trip if c.order_id in state.loaded]
            if stay := [key for key in stay if number.get(key) in first_trip]:
                orders |= {key: replace(orders[key], assigned_to=name, trip=1) for key in stay}
                locks |= dict.fromkeys(stay, van.vehicle_id)
                vehicle = replace(vehicle, names=vehicle.names | {name})
                departures[index] = replace(departures[index], vehicle=vehicle)
        elif van.this_trip and van.fixed[-1].end < state.now:
            carried = (number[key] for key in van.aboard if key in number)
            if not any(timetable_if_valid(draft, index, [order]) for order in carried):
                departures[index] = heading_back(*so_far[index]) or departures[index]
    vehicle_ids = tuple(van.vehicle_id for van in vans)
    rest = replace(model, problem=problem_of(departures), order_ids=tuple(orders), vehicle_ids=vehicle_ids)
    return RestOfDay(replace(rest, used=_used(model, rest, vans)), start, departures, state.history, locks)


def _used(day: DayModel, rest: DayModel, vans: Sequence[VehicleState]) -> dict[tuple[str, str | None], int]:
    used: dict[tuple[str, str | None], int] = {}
    for van in vans:
        key, whole, left = van.vehicle_id, day.vehicles[van.vehicle_id], rest.vehicles[van.vehicle_id]
        used[key, "max_trips"] = max(0, van.trip_number - 1)
        used[key, "max_orders"] = whole.max_orders - left.max_orders
        used[key, "max_distance"] = whole.max_distance - left.max_distance
    return used


def _route_ahead(van: VehicleState, number: Mapping[str, int], locks: Mapping[str, str]) -> list[int]:
    def open_stops(calls: Sequence[Step], lock: str | None) -> list[int]:
        keys = (call.order_id for call in calls if call.kind == "deliver")
        return [number[key] for key in keys if key in number and locks.get(key) == lock]

    trips = trips_of(van.ahead)
    aboard = [] if van.at_depot else [open_stops(trips.pop(0), van.vehicle_id)]
    return route_of([*aboard, *filter(None, (open_stops(trip, None) for trip in trips))])


def _aboard(
    model: DayModel, van: VehicleState, carried: Sequence[str], undeliverable: Collection[str]
) -> tuple[dict[str, Order], tuple[int, ...]]:
    """The parcels on a van, and its other load. They are aboard, whatever the tables now say of what fits."""
    capacity = model.vehicles[van.vehicle_id].capacity
    terms = {"requires": frozenset(), "zone": None, "ready_at": 0, "assigned_to": _ON + van.vehicle_id}
    parcels = {key: replace(model.order(key), **terms, trip=1) for key in carried}
    weighed = [key for key in carried if key not in undeliverable]
    room = [most - sum(parcels[key].demand[unit] for key in weighed) for unit, most in enumerate(capacity)]
    if min(room, default=0) < 0 or not any(order.pickup for order in parcels.values()):
        weighed, collected = [], ()  # the load only falls, so it cannot matter
    else:
        collected = tuple(map(min, dead_load(model, van, set(van.aboard).difference(weighed)), room))
    weightless = {key: replace(parcels[key], demand=(0,) * len(capacity)) for key in {*carried} - {*weighed}}
    return parcels | weightless, collected


def _floor(model: DayModel, state: DayState, objective: Objective) -> int:
    """Finishing before what is already fixed gains nothing."""
    if MEASURES[objective].total == "back":
        return last_return(model, state.history, state.unavailable)
    return completion_of(state.history, model.origin)


def last_return(model: DayModel, itineraries: Itineraries, unavailable: Collection[str]) -> int:
    """When the last van that is used, and in service, is at its end place."""
    used = {van for van, _ in stops_of(itineraries)}.difference(unavailable)
    backs = (Driver(model, van).back_after(itineraries[van][-1]) for van in used)
    return max([0, *(back - model.origin for back in backs if back is not None)])


def with_overtime(model: DayModel, state: DayState) -> DayModel:
    """The setting max_hours sends no late van home with parcels aboard: it may finish its trip, and no more.

    A vehicle's own limit does not yield.
    """
    under_way = {van.vehicle_id for van in state.vans if van.aboard}.difference(state.unavailable)
    limits = {key: hours for key, hours in model.hours.items() if key in under_way and not hours.is_own}
    if not limits:
        return model
    rest = rest_of_day(_ending_at(model, dict.fromkeys(limits, OPEN)), state, "completion")
    trips = without_misfits(rest.problem, [trips_of_route(route)[0] for route in rest.start], "completion")
    later = {}
    for vehicle, (key, trip) in enumerate(zip(rest.model.vehicle_ids, trips, strict=True)):
        if key in limits and trip:
            day, hours = timetable(rest.problem, vehicle, trip), limits[key]
            if (ends := (hours.rule == "return_by" and day.back) or day.end) > hours.limit:
                later[key] = ends
                log.warning(
                    f"To deliver what is aboard, {key!r} works until {model.clock(model.origin + ends)}, "
                    f"past the max_hours of {hours.most:g}. To forbid that, give it a max_hours in the fleet."
                )
    return _ending_at(model, later)


def _ending_at(model: DayModel, ends: dict[str, int]) -> DayModel:
    vehicles = [
        replace(van, **{model.hours[key].rule: ends[key]}) if key in ends else van
        for key, van in model.vehicles.items()
    ]
    return replace(model, problem=replace(model.problem, vehicles=vehicles))
