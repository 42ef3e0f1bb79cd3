"""The rest of a day as one problem: each van starts where it is, and what it carries is assigned to it."""

import logging
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ....solver import OPEN, Order, Problem, timetable
from ....solver.evaluate import timetable_if_valid
from ....solver.objectives import MEASURES, Objective
from ....solver.prepare.repair import without_misfits
from ....solver.problem import Prices, Routes, orders_of, route_of
from ....solver.problem import trips_of as trips_of_route
from ..fixed_routes import HeldProblem
from ..model import DayModel, with_doors
from ..plan import FixedStop, Itineraries, Spot, Step, completion_of, from_the_depot, stops_of, trips_of
from ..steps import Driver, steps_of
from .departures import Departure, day_so_far, departure, heading_back
from .parcels import late_if_need_be, open_orders, spot_of
from .state.day_state import DayState
from .state.walk import VehicleState, dead_load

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
    spots: Mapping[str, Spot]  # where each parcel that is to be rescued lies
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
        days = {**self.history}
        for vehicle, (leaving, route) in enumerate(zip(self.departures, routes, strict=True)):
            steps = [
                replace(step, spot=self.spots.get(step.order_id)) if step.kind == "collect" else step
                for step in steps_of(self.model, vehicle, route)
            ]
            days[leaving.van.vehicle_id] = leaving.whole_day(steps)
        return days

    def kept_aboard(self, routes: Routes) -> set[str]:
        """The parcels that ride to the depot and out again."""
        later = (order for route in routes for trip in trips_of_route(route)[1:] for order in trip)
        return self.locks.keys() & map(self.model.order_ids.__getitem__, later)


def rest_of_day(
    model: DayModel,
    state: DayState,
    objective: Objective,
    start: Routes | None = None,
    undeliverable: Collection[str] = (),
) -> RestOfDay:
    """Some van must be available. `start` replaces the parent's routes, and says which vans go back early.

    The parcels `undeliverable` take up room until their van reloads.
    """
    if objective == "cost" and not model.problem.priced:  # so that hours which are over can have a price
        fleet = [replace(van, prices=Prices(per_second=1)) for van in model.problem.vehicles]
        model = replace(model, problem=replace(model.problem, vehicles=fleet))
    vans = [van for van in state.vans if van.vehicle_id not in state.unavailable]
    orders = open_orders(model, state)
    keys, number = list(orders), {key: index for index, key in enumerate(orders)}
    locks = {key: van.vehicle_id for van in vans for key in van.aboard if key in orders}
    planned = [
        route_of([number[key] for key in trip] for trip in _trips_ahead(van, orders, locks)) for van in vans
    ]
    start, so_far = start or planned, []
    for van, route in zip(vans, start, strict=True):
        vehicle, begun = day_so_far(model, van, route, state.now)
        aboard = {key: orders[key] for key in van.aboard if key in orders}
        later = {keys[order] for trip in trips_of_route(route)[1:] for order in trip}
        parcels, collected = _aboard(model, van, aboard, later, undeliverable)
        orders |= parcels
        if aboard:
            vehicle = replace(vehicle, names=vehicle.names | {_ON + van.vehicle_id})
        if any(collected):
            begun = begun._replace(load=collected)
        so_far.append((van.driver(model), van, state.now, vehicle, begun))

    def problem_of(departures: Sequence[Departure]) -> Problem:
        fleet, floor = [each.vehicle for each in departures], _floor(model, state, objective)
        return replace(
            model.problem,
            orders=with_doors([*orders.values()], map(locks.get, orders), prompt=model.problem.prompt),
            vehicles=fleet,
            floor=floor,
        )

    departures = [departure(*each) for each in so_far]
    draft = problem_of(departures)
    orders |= {
        key: late_if_need_be(model, key, orders[key]) for key in _yielding(draft, keys, vans, start, state)
    }
    draft = problem_of(departures)
    fitting = without_misfits(draft, start, objective) if state.loaded else start
    for index, van in enumerate(vans):
        name, vehicle = _ON + van.vehicle_id, departures[index].vehicle
        if van.at_depot:
            # A loaded parcel that the van can no longer deliver is taken off again.
            first_trip = (keys[order] for order in trips_of_route(fitting[index])[0])
            if stay := state.loaded.intersection(first_trip, from_the_depot(van.next_trip)):
                orders |= {key: replace(orders[key], assigned_to=name, trip=1) for key in stay}
                locks |= dict.fromkeys(stay, van.vehicle_id)
                vehicle = replace(vehicle, names=vehicle.names | {name})
                departures[index] = replace(departures[index], vehicle=vehicle)
        elif van.this_trip and van.fixed[-1].end < state.now:
            # A shipment keeps it out, and so does a parcel with which it turns back only now.
            has_work = any(draft.orders[order].trip != 1 for order in trips_of_route(planned[index])[0])
            carried = (number[key] for key in van.aboard if key in number)
            if not (has_work or any(timetable_if_valid(draft, index, [order]) for order in carried)):
                departures[index] = heading_back(*so_far[index]) or departures[index]
    vehicle_ids = tuple(van.vehicle_id for van in vans)
    rest = replace(model, problem=problem_of(departures), order_ids=tuple(orders), vehicle_ids=vehicle_ids)
    rest = replace(rest, used=_used(model, rest, vans))
    spots = {key: spot_of(van) for van in state.vans if van.vehicle_id in state.rescued for key in van.aboard}
    return RestOfDay(rest, start, departures, state.history, locks, spots)


def _yielding(
    draft: Problem, keys: Sequence[str], vans: Sequence[VehicleState], start: Routes, state: DayState
) -> Iterator[str]:
    """The parcels that may be late: those of a van that cannot keep all its times, and the outranked."""
    priority = {key: order.priority for key, order in zip(keys, draft.orders, strict=True)}
    top = max(
        (priority[key] for key in priority.keys() - {key for van in vans for key in van.aboard}), default=0
    )
    for index, (van, route) in enumerate(zip(vans, start, strict=True)):
        reloading = from_the_depot(van.next_trip) if van.at_depot and van.fixed else ()
        carried = priority.keys() & {*van.aboard, *state.loaded.intersection(reloading)}
        is_behind = carried - {keys[order] for order in orders_of(route)} or not timetable_if_valid(
            draft, index, route
        )
        yield from (key for key in carried if is_behind or priority[key] < top)


def _used(day: DayModel, rest: DayModel, vans: Sequence[VehicleState]) -> dict[tuple[str, str | None], int]:
    used: dict[tuple[str, str | None], int] = {}
    for van in vans:
        key, whole, left = van.vehicle_id, day.vehicles[van.vehicle_id], rest.vehicles[van.vehicle_id]
        used[key, "max_trips"] = max(0, van.trip_number - 1)
        used[key, "max_orders"] = whole.max_orders - left.max_orders
        used[key, "max_distance"] = whole.max_distance - left.max_distance
    return used


def _trips_ahead(van: VehicleState, orders: Mapping[str, Order], locks: Mapping[str, str]) -> list[list[str]]:
    """The parent's open stops, less those for which the van no longer has the parcel."""

    def open_stops(calls: Sequence[Step], *, has_left: bool = False) -> list[str]:
        keys = [call.order_id for call in calls if call.is_stop and call.order_id in orders]
        needed = {key: 2 if orders[key].collection else int(key in locks or not has_left) for key in keys}
        return [k for k in keys if keys.count(k) == needed[k] and locks.get(k) in (None, van.vehicle_id)]

    trips = trips_of(van.ahead)
    aboard = [] if van.at_depot else [open_stops(trips.pop(0), has_left=True)]
    later = [*filter(None, map(open_stops, trips))]
    if aboard and later and locks.keys() >= {*later[0]}:  # there is nothing to go back early for any more
        aboard[0] += later.pop(0)
    return aboard + later


def _aboard(
    model: DayModel,
    van: VehicleState,
    carried: Mapping[str, Order],
    later: Collection[str],
    undeliverable: Collection[str],
) -> tuple[dict[str, Order], tuple[int, ...]]:
    """The parcels on a van, and its other load. They are aboard, whatever the tables now say of what fits.

    Those for `later` stay aboard while it reloads.
    """
    capacity, name = model.vehicles[van.vehicle_id].capacity, _ON + van.vehicle_id
    weighed = {key for key in carried if key not in undeliverable and key not in later}
    room = [most - sum(carried[key].demand[unit] for key in weighed) for unit, most in enumerate(capacity)]
    if min(room, default=0) < 0:
        weighed, room = set(), capacity
    parcels = {
        key: replace(
            order,
            assigned_to=name,
            trip=1 + (key in later),
            demand=order.demand if key in weighed or key in later else (0,) * len(capacity),
        )
        for key, order in carried.items()
    }
    return parcels, tuple(map(min, dead_load(model, van, {*van.aboard} - weighed), room))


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
            began = day_so_far(model, rest.departures[vehicle].van, trip, state.now)[1].began or 0
            limit = min(hours.limit, began + model.vehicles[key].max_paid)
            if (ends := (hours.rule == "return_by" and day.back) or day.end) > limit:
                later[key] = ends
                log.warning(
                    f"To deliver what is aboard, {key!r} works until {model.clock(model.origin + ends)}, "
                    f"past the max_hours of {hours.most:g}. To forbid that, give it a max_hours in the fleet."
                )
    return _ending_at(model, later)


def _ending_at(model: DayModel, ends: dict[str, int]) -> DayModel:
    vehicles = [
        replace(van, max_paid=OPEN, **{model.hours[key].rule: ends[key]}) if key in ends else van
        for key, van in model.vehicles.items()
    ]
    return replace(model, problem=replace(model.problem, vehicles=vehicles))
