"""Put orders back into the plan, each where it costs least. A position is priced in constant time."""

import math

import numpy as np
from numpy.typing import NDArray

from ...runtime.jit import inlined, part
from .cost import added_wages, least_price, price
from .edits import insert, opening, remove
from .estimates import (
    added_over_limits,
    added_service,
    detour_of,
    estimate,
    is_to_be_tried,
    later_beginning,
    leaving,
    onwards,
    outlay_of,
    ride_past_room,
    tried,
    visited,
)
from .layout import NONE, KernelProblem, State, as_index, drive_to, last_of, lead_of, mate_of
from .loads import added_overload, added_peak, load_penalty
from .rng import any_order, any_route, below, uniform
from .shipments import Choice, along_with_collection
from .sweeps import resweep

_DEAR = 8.0  # the mean cost, in slacks, above which an excused order stays out
_OTHER_ROUTES = 2  # drawn at random, for orders far from any route that has room
SHORT_ROUTE = 48  # up to this many stops, trying every position beats hopping between neighbours
_BLINK = 150  # one position in so many is overlooked, which keeps greed from repeating itself
NODE_BITS = 24


@inlined
def recreate(model: KernelProblem, state: State, allowance: float) -> bool:
    """Insert `state.pending`. Gives up, with False, once that has cost more than the allowance."""
    pending = state.pending[: state.tally.pending]
    for index in range(1, len(pending)):
        other = below(state, index + 1)
        pending[index], pending[other] = pending[other], pending[index]
    _sort(pending, model.sort_keys[below(state, len(model.sort_keys))])
    # Of the priority that is excused, what the orders outside this iteration leave to these.
    free = state.weights.excused - state.tally.lost + pending_priority(model, state)
    too_dear = -_DEAR * state.weights.slack * math.log(1.0 - uniform(state)) if free > 0 else 0.0
    for order in pending:
        if state.tally.lost <= state.weights.excused:
            break
        cost, after = place_nearby(model, state, order)
        if model.priority[order] <= free and cost > too_dear:
            free -= model.priority[order]
            continue
        allowance -= cost
        if allowance < 0:
            return False
        if after != NONE:
            insert_and_sweep(model, state, order, after)
    if model.has_parts:
        for order in pending:
            give_up_siblings(model, state, order)
    return True


@inlined
def pending_priority(model: KernelProblem, state: State) -> int:
    total = 0
    for index in range(state.tally.pending):
        total += model.priority[state.pending[index]]
    return total


@inlined
def insert_and_sweep(model: KernelProblem, state: State, order: int, after: int) -> None:
    """`after` is that of a Choice."""
    first = as_index(order)
    if mate_of(model, order) != NONE:
        first = mate_of(model, order)
        insert(model, state, first, after >> 32)
    insert(model, state, order, as_index(after))
    resweep(model, state, state.nodes[first].prev, state.nodes[order].next)


@part
def give_up_siblings(model: KernelProblem, state: State, order: int) -> None:
    """If this part is out of the plan, take the others out too."""
    other = model.terms[order].sibling
    while other != order and state.nodes[order].route == NONE:
        route = state.nodes[other].route
        if route != NONE:
            remove(model, state, other)
            if mate_of(model, other) != NONE:
                remove(model, state, mate_of(model, other))
            resweep(model, state, model.stops + route, NONE)
        other = model.terms[other].sibling


@inlined
def _sort(orders: NDArray[np.uint32], keys: NDArray[np.float64]) -> None:
    for index in range(1, len(orders)):
        order = orders[index]
        while index and keys[orders[index - 1]] > keys[order]:
            orders[index] = orders[index - 1]
            index -= 1
        orders[index] = order


@inlined
def may_take(model: KernelProblem, route: int, order: int) -> bool:
    return not model.restricted or model.allowed[order, route]


@inlined
def route_bit(route: int) -> int:
    """For sets of routes in one word. Routes 64 apart share a bit, which only spares one a visit."""
    return 1 << int(np.int64(route & 63))


@inlined
def place_nearby(model: KernelProblem, state: State, order: int) -> Choice:
    """Look on the routes just ruined, on those of the order's neighbours, and on a few others."""
    if model.has_shipments and mate_of(model, order) != NONE:
        return _ship_nearby(model, state, order)
    best = (state.weights.lost * model.priority[order], NONE)
    touched, done = state.tally.touched, 0
    for index in range(touched + _OTHER_ROUTES):
        route = _likely_route(model, state, index)
        if route == NONE:
            continue
        if not _has_room(model, state, order, route, best):
            done |= route_bit(route)
        elif _is_quick_to_scan(model, state, route):
            done |= route_bit(route)
            best = _by_shortest_detour(model, state, order, route, best)
        elif index == touched and uniform(state) < 0.1:
            best = _along(model, state, order, route, best)
        else:
            best = _either(model, state, order, model.stops + route, last_of(model, state, route), best)
    for rank in range(min(model.near.shape[1], state.weights.neighbours + state.tally.pending // 2)):
        neighbour = model.near[order, rank]
        route = state.nodes[neighbour].route
        if route == NONE or done & route_bit(route) or not may_take(model, route, order):
            continue
        if _is_quick_to_scan(model, state, route):
            done |= route_bit(route)
            if _has_room(model, state, order, route, best):
                best = _by_shortest_detour(model, state, order, route, best)
        elif below(state, _BLINK // 4):
            best = _either(model, state, order, state.nodes[neighbour].prev, neighbour, best)
    return best


@part
def _ship_nearby(model: KernelProblem, state: State, order: int) -> Choice:
    """The neighbours are those of both its stops."""
    best, done = (state.weights.lost * model.priority[order], NONE), 0
    likely = state.tally.touched + _OTHER_ROUTES
    for index in range(likely + min(model.near.shape[1], state.weights.neighbours)):
        if index < likely:
            route = _likely_route(model, state, index)
        else:
            stop = as_index(order) if index & 1 else mate_of(model, order)
            route = state.nodes[model.near[stop, (index - likely) // 2]].route
        if route != NONE and not done & route_bit(route) and may_take(model, route, order):
            done |= route_bit(route)
            best = along_with_collection(model, state, order, route, best)
    return best


@part
def place_anywhere(model: KernelProblem, state: State, order: int) -> Choice:
    best = (state.weights.lost * model.priority[order], NONE)
    for route in state.fleet:
        if not _has_room(model, state, order, route, best):
            continue
        if model.has_shipments and mate_of(model, order) != NONE:
            best = along_with_collection(model, state, order, route, best)
        else:
            best = _along(model, state, order, route, best)
    return best


@inlined
def _likely_route(model: KernelProblem, state: State, index: int) -> int:
    """Those that were just changed, and then random ones. With trips, many of those would be empty."""
    if index < state.tally.touched:
        route = state.touched[index]
        return as_index(NONE) if model.has_trips and not state.routes[route].edited else route
    route = state.nodes[any_order(state)].route if model.has_trips and below(state, 2) else as_index(NONE)
    return as_index(any_route(state)) if route == NONE else route


@inlined
def _has_room(model: KernelProblem, state: State, order: int, route: int, best: Choice) -> bool:
    """Whether the route may take the order, at an overload that costs less than the best place."""
    return may_take(model, route, order) and (
        load_penalty(state, route) * added_overload(model, state, route, order) < best[0]
    )


@inlined
def _is_quick_to_scan(model: KernelProblem, state: State, route: int) -> bool:
    return not model.swept and state.routes[route].size <= SHORT_ROUTE


@part
def _along(model: KernelProblem, state: State, order: int, route: int, best: Choice) -> Choice:
    after = model.stops + route
    for _ in range(state.routes[route].size + 1):
        best = _cheaper(model, state, order, after, detour_of(model, state, order, after), best)
        after = state.nodes[after].next
    return best


@inlined
def _by_shortest_detour(model: KernelProblem, state: State, order: int, route: int, best: Choice) -> Choice:
    """Without windows only a route's shortest detour matters. Packed with its node, it needs no branch."""
    after, blink, shortest = model.stops + route, below(state, _BLINK), 1 << 62
    size = state.routes[route].size
    # The way home may be paid for and yet be no part of the finish. Then the last position is apart.
    is_last_apart = model.by_cost and state.worth.finish > 0 and size > 0
    for position in range(size + 1 - is_last_apart):
        overlooked = (position == blink) * (1 << 60)
        shortest = min(shortest, (detour_of(model, state, order, after) << NODE_BITS) + after + overlooked)
        after = state.nodes[after].next
    if is_last_apart:
        best = _cheaper_in_a_call(model, state, order, after, best)
    return _cheaper(model, state, order, shortest & (1 << NODE_BITS) - 1, shortest >> NODE_BITS, best)


@inlined
def _either(model: KernelProblem, state: State, order: int, one: int, other: int, best: Choice) -> Choice:
    """The better of two positions on one route."""
    detour, other_detour = detour_of(model, state, order, one), detour_of(model, state, order, other)
    if model.swept:
        best = _cheaper(model, state, order, one, detour, best)
        return _cheaper(model, state, order, other, other_detour, best)
    after = one if detour < other_detour else other
    return _cheaper(model, state, order, after, min(detour, other_detour), best)


@inlined
def _cheaper(model: KernelProblem, state: State, order: int, after: int, detour: int, best: Choice) -> Choice:
    """This position or the best so far."""
    if model.by_cost:
        return _cheaper_in_money(model, state, order, after, detour, best)
    is_too_far = state.worth.driving * detour >= best[0]
    if model.whole_day:
        if is_too_far and state.routes[state.nodes[after].route].size:  # a new trip may shorten another
            return best
        return _priced_in_a_call(model, state, order, after, detour, 0.0, best)
    return best if model.timed and is_too_far else _priced(model, state, order, after, detour, 0.0, best)


@part
def _cheaper_in_money(
    model: KernelProblem, state: State, order: int, after: int, detour: int, best: Choice
) -> Choice:
    """Apart, so that other days' loops stay short. Unless the day is swept, distance is driving time."""
    order, after = as_index(order), as_index(after)
    route = state.nodes[after].route
    outlay = (
        outlay_of(model, state, order, order, after)
        if model.swept
        else model.vans[route].per_driving * detour
    )
    if (
        least_price(model, state, lead_of(model, route), detour, outlay) >= best[0]
        and state.routes[route].size
    ):
        return best
    return _priced_in_a_call(model, state, order, after, detour, outlay, best)


@part
def _cheaper_in_a_call(model: KernelProblem, state: State, order: int, after: int, best: Choice) -> Choice:
    return _cheaper(model, state, order, after, detour_of(model, state, order, after), best)


@part
def _priced_in_a_call(
    model: KernelProblem, state: State, order: int, after: int, detour: int, outlay: float, best: Choice
) -> Choice:
    """Under all the rules it is too long to copy into each caller: that doubles the time to compile."""
    return _priced(model, state, as_index(order), as_index(after), detour, outlay, best)


@inlined
def _priced(
    model: KernelProblem, state: State, order: int, after: int, detour: int, outlay: float, best: Choice
) -> Choice:
    route, reload = state.nodes[after].route, 0
    if model.has_trips and not state.routes[route].size:
        rejoining, reload = opening(model, state, route)
        detour += rejoining
    if model.has_pickups:
        cost = load_penalty(state, route) * added_peak(model, state, order, after)
    else:
        cost = load_penalty(state, route) * added_overload(model, state, route, order)
    if (model.timed or model.whole_day) and state.worth.driving * detour + cost >= best[0]:
        return best
    service, parking = added_service(model, state, order, after)
    if model.timed:
        clock = visited(model, state, order, after, leaving(model, state, order, after), service)
        put_off = later_beginning(model, state, order, after, clock[2] - service)
        added = onwards(model, state, order, after, clock, parking + reload)
        timing, warp = estimate(
            model, state, order, route, added, (detour, service + parking, outlay, put_off)
        )
        warp += ride_past_room(model, state, after, detour + service)
        if model.has_limits:
            warp += added_over_limits(model, state, order, order, after)
        if model.whole_day and is_to_be_tried(model, state, route, best[0] - cost - timing, warp):
            cost = tried(model, state, order, after, NONE)
        else:
            cost += timing + state.worth.warp * warp
    else:
        cost += _price_of_steps(model, state, order, after, detour, reload + service + parking, outlay)
    return (cost, int(np.int64(after))) if cost < best[0] else best


@inlined
def _price_of_steps(
    model: KernelProblem, state: State, order: int, after: int, detour: int, service: int, cost: float
) -> float:
    """On a day that is the sum of its steps."""
    before = state.nodes[after]
    lead = lead_of(model, before.route)
    van = state.routes[lead]
    finish = van.busy + detour + service
    if model.by_cost:
        cost += added_wages(model, state, lead, finish - van.back)
        if not model.by_return:
            last = last_of(model, state, van.last)
            place = state.nodes[order if after == last or before.route > van.last else last].place
            finish -= drive_to(model, lead, place, model.vans[lead].home)
    strange = int(model.strange[order, before.route]) if model.by_regulars else 0
    return price(model, state, lead, detour, finish - state.totals[lead].finish, cost, 0, 0, 0, 0, strange)
