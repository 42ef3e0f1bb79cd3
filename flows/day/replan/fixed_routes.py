"""Holding the rest of a day to `--routes`: a new file strictly, and an earlier one while it works out."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ....schemas.errors import InputError
from ....solver import Problem
from ....solver.evaluate import timetable_if_valid
from ....solver.objectives import Objective
from ....solver.prepare.repair import without_misfits
from ....solver.problem import orders_of, route_of, trips_of
from ...common.words import some_of
from ..fixed_routes import HeldProblem, hold_to
from ..plan import FixedStop, from_the_depot, stops_of
from .rest_of_day import RestOfDay
from .state.day_state import DayState
from .state.walk import VehicleState

log = logging.getLogger("vrpmd")


def held_to_new(rest: RestOfDay, state: DayState, stops: Sequence[FixedStop]) -> RestOfDay:
    """Stops that are behind their van are passed over, so that an edited stops.csv may be given whole."""
    vans = {van.vehicle_id: van for van in state.vans}
    where = {key: van.vehicle_id for van in state.vans for key in van.aboard if key not in rest.spots}
    where |= {call.order_id: van for van, call in stops_of(rest.history)}
    is_open = rest.model.index.keys() | set(rest.model.closed)
    stops = [
        stop for stop in stops if stop.order_id in is_open or where.get(stop.order_id) != stop.vehicle_id
    ]
    for stop in stops:
        is_shipment = stop.order_id in rest.model.index and bool(rest.model.order(stop.order_id).collection)
        if obstacle := _obstacle(stop, vans[stop.vehicle_id], where, state, is_shipment):
            raise InputError(f"--routes puts order {stop.order_id} on {stop.vehicle_id}, but {obstacle}")
    return _held(rest, vans, stops)


def held_as_before(rest: RestOfDay, state: DayState, objective: Objective) -> RestOfDay:
    """A stop is set free once its van cannot make it as planned."""
    vans, index = {van.vehicle_id: van for van in state.vans}, rest.model.index
    if not (still_open := [stop for stop in state.parent.fixed_stops if stop.order_id in index]):
        return rest
    fitting = zip(rest.model.vehicle_ids, without_misfits(rest.problem, rest.start, objective), strict=True)
    stops = []
    for vehicle_id, route in fitting:
        trip_of = {order: trip for trip, orders in enumerate(trips_of(route)) for order in orders}
        own = [
            stop
            for stop in still_open
            if stop.vehicle_id == vehicle_id
            and index[stop.order_id] in trip_of
            and stop.trip in (None, vans[vehicle_id].trip_number + trip_of[index[stop.order_id]])
        ]
        with suppress(InputError):
            if own and _hold(rest, vans, own):
                stops += own
    if freed := {stop.order_id for stop in still_open} - {stop.order_id for stop in stops}:
        log.warning(
            f"The fixed routes cannot be kept for {some_of(freed)}, now planned like any other order."
        )
    return _held(rest, vans, stops)


def _obstacle(
    stop: FixedStop, van: VehicleState, where: Mapping[str, str], state: DayState, is_shipment: bool
) -> str | None:
    carrier, trip = where.get(stop.order_id), van.trip_number
    if carrier and carrier != stop.vehicle_id:
        return f"{carrier} has left with that parcel. Leave it there, or report it as returned in --progress."
    if stop.vehicle_id in state.unavailable:
        return f"that vehicle is unavailable. Choose another, or give --available {stop.vehicle_id}."
    trip += (
        bool(carrier)
        and stop.order_id in state.parent.loaded
        and stop.order_id not in from_the_depot(van.next_trip)
    )
    if carrier and stop.trip not in (None, trip):
        return f"on trip {stop.trip}, and the parcel is aboard for trip {trip}. Correct the trip."
    if is_shipment:  # which any trip may collect
        return None
    if not carrier and stop.trip is not None and stop.trip < (first := trip + (not van.at_depot)):
        return (
            f"trip {stop.trip} has left without that parcel. Give it trip {first}, "
            "or leave its trip and sequence blank."
        )
    if not carrier and stop.sequence == 1 and van.aboard:
        return "as its first stop, and it has yet to deliver what it left with. Give it a later sequence."
    return None


def _hold(rest: RestOfDay, vans: Mapping[str, VehicleState], stops: Sequence[FixedStop]) -> HeldProblem:
    """The file counts trips from the morning, and the problem from the one that the van is on."""
    model = rest.model
    stops = [
        replace(stop, trip=stop.trip and stop.trip - vans[stop.vehicle_id].trip_number + 1) for stop in stops
    ]
    unlimited = set(model.day.fleet["vehicle_id"][model.day.fleet["max_trips"].isna()])
    fleet = dict(model.vehicles)
    for stop in stops:
        if stop.vehicle_id in unlimited and (stop.trip or 1) > fleet[stop.vehicle_id].max_trips:
            fleet[stop.vehicle_id] = replace(fleet[stop.vehicle_id], max_trips=stop.trip)
    return hold_to(model, replace(rest.problem, vehicles=list(fleet.values())), model.order_ids, stops)


def _held(rest: RestOfDay, vans: Mapping[str, VehicleState], stops: Sequence[FixedStop]) -> RestOfDay:
    if not stops:
        return rest
    held = _hold(rest, vans, stops)
    start = [
        _agreeing(held.problem, van, *routes)
        for van, routes in enumerate(zip(rest.start, held.start, strict=True))
    ]
    model = replace(rest.model, problem=held.problem)
    return replace(rest, model=model, start=start, held=held, fixed_stops=stops)


def _agreeing(problem: Problem, vehicle: int, planned: Sequence[int], pins: Sequence[int]) -> list[int]:
    """The route as planned, less what is fixed elsewhere, if it keeps the pins. Else the pins alone."""
    van = problem.vehicles[vehicle]
    route = route_of(
        [
            order
            for order in trip
            if van.serves(problem.orders[order]) and van.may_load(problem.orders[order], number)
        ]
        for number, trip in enumerate(trips_of(planned), 1)
    )
    if not pins:
        return route
    pinned = set(orders_of(pins))
    in_sequence = [order for order in orders_of(route) if order in pinned] == orders_of(pins)
    return route if in_sequence and timetable_if_valid(problem, vehicle, route) else list(pins)
