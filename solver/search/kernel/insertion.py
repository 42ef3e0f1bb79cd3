"""Put orders back into the plan, each where it costs least. A position is priced in constant time."""

import math

import numpy as np
from numpy.typing import NDArray

from ...runtime.jit import inlined, part
from .cost import price, price_of_having
from .edits import insert, link, opening, service_after, unlink
from .layout import FORBIDDEN, NONE, KernelProblem, State, as_index, drive_from, drive_to, last_of, lead_of
from .limits import added_over_limits
from .loads import added_overload, added_peak, load_penalty
from .rng import any_order, any_route, below, uniform
from .timing import Clock, arrival_at, driven, ended, joined, resweep, served, time_forwards

Choice = tuple[float, int]  # the cost, and the node to follow or NONE to stay out of the plan

_DEAR = 8.0  # the mean cost, in slacks, above which an excused order stays out
_FEW_STOPS = 5  # a day this short is timed about as quickly as it is estimated
_NEIGHBOURS = 16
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
    return True


@inlined
def pending_priority(model: KernelProblem, state: State) -> int:
    total = 0
    for index in range(state.tally.pending):
        total += model.priority[state.pending[index]]
    return total


@inlined
def insert_and_sweep(model: KernelProblem, state: State, order: int, after: int) -> None:
    insert(model, state, order, after)
    resweep(model, state, state.nodes[order].prev, state.nodes[order].next)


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
    best = (state.weights.lost * model.priority[order], NONE)
    touched, done = state.tally.touched, 0
    for index in range(touched + _OTHER_ROUTES):
        route = state.touched[index] if index < touched else _another_route(model, state)
        if model.has_trips and index < touched and not state.routes[route].edited:
            continue
        if not _has_room(model, state, order, route, best):
            done |= route_bit(route)
        elif _is_quick_to_scan(model, state, route):
            done |= route_bit(route)
            best = _by_shortest_detour(model, state, order, route, best)
        elif index == touched and uniform(state) < 0.1:
            best = _along(model, state, order, route, best)
        else:
            best = _either(model, state, order, model.orders + route, last_of(model, state, route), best)
    for rank in range(min(model.near.shape[1], _NEIGHBOURS + state.tally.pending // 2)):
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
def place_anywhere(model: KernelProblem, state: State, order: int) -> Choice:
    best = (state.weights.lost * model.priority[order], NONE)
    for route in state.fleet:
        if _has_room(model, state, order, route, best):
            best = _along(model, state, order, route, best)
    return best


@inlined
def _another_route(model: KernelProblem, state: State) -> int:
    """With trips most routes may be empty, so half of the time it is that of some order."""
    route = state.nodes[any_order(state)].route if model.has_trips and below(state, 2) else NONE
    return any_route(state) if route == NONE else route


@inlined
def _has_room(model: KernelProblem, state: State, order: int, route: int, best: Choice) -> bool:
    """Whether the route may take the order, at an overload that costs less than the best place."""
    return may_take(model, route, order) and (
        load_penalty(state, route) * added_overload(model, state, route, order) < best[0]
    )


@inlined
def _is_quick_to_scan(model: KernelProblem, state: State, route: int) -> bool:
    return not model.swept and state.routes[route].size <= SHORT_ROUTE


@inlined
def _along(model: KernelProblem, state: State, order: int, route: int, best: Choice) -> Choice:
    after = model.orders + route
    for _ in range(state.routes[route].size + 1):
        best = _cheaper(model, state, order, after, _detour(model, state, order, after), best)
        after = state.nodes[after].next
    return best


@inlined
def _by_shortest_detour(model: KernelProblem, state: State, order: int, route: int, best: Choice) -> Choice:
    """Without windows only a route's shortest detour matters. Packed with its node, it needs no branch."""
    after, blink, shortest = model.orders + route, below(state, _BLINK), 1 << 62
    for position in range(state.routes[route].size + 1):
        overlooked = (position == blink) * (1 << 60)
        shortest = min(shortest, (_detour(model, state, order, after) << NODE_BITS) + after + overlooked)
        after = state.nodes[after].next
    return _cheaper(model, state, order, shortest & (1 << NODE_BITS) - 1, shortest >> NODE_BITS, best)


@inlined
def _either(model: KernelProblem, state: State, order: int, one: int, other: int, best: Choice) -> Choice:
    """The better of two positions on one route."""
    detour, other_detour = _detour(model, state, order, one), _detour(model, state, order, other)
    if model.swept:
        best = _cheaper(model, state, order, one, detour, best)
        return _cheaper(model, state, order, other, other_detour, best)
    after = one if detour < other_detour else other
    return _cheaper(model, state, order, after, min(detour, other_detour), best)


@inlined
def _detour(model: KernelProblem, state: State, order: int, after: int) -> int:
    place, before = state.nodes[order].place, state.nodes[as_index(after)]
    behind = state.nodes[before.next]
    there = drive_from(model, before.route, place, before.place)
    return there + drive_to(model, before.route, place, behind.place) - behind.leg


@inlined
def _cheaper(model: KernelProblem, state: State, order: int, after: int, detour: int, best: Choice) -> Choice:
    """This position or the best so far."""
    is_too_far = state.weights.driving * detour >= best[0]
    if model.whole_day:
        if is_too_far and state.routes[state.nodes[after].route].size:  # a new trip may shorten another
            return best
        return _priced_in_a_call(model, state, order, after, detour, best)
    return best if model.timed and is_too_far else _priced(model, state, order, after, detour, best)


@part
def _priced_in_a_call(
    model: KernelProblem, state: State, order: int, after: int, detour: int, best: Choice
) -> Choice:
    """Under all the rules it is too long to copy into each caller: that doubles the time to compile."""
    return _priced(model, state, as_index(order), as_index(after), detour, best)


@inlined
def _priced(model: KernelProblem, state: State, order: int, after: int, detour: int, best: Choice) -> Choice:
    route, reload = state.nodes[after].route, 0
    if model.has_trips and not state.routes[route].size:
        rejoining, reload = opening(model, state, route)
        detour += rejoining
    if model.has_pickups:
        cost = load_penalty(state, route) * added_peak(model, state, order, after)
    else:
        cost = load_penalty(state, route) * added_overload(model, state, route, order)
    if (model.timed or model.whole_day) and state.weights.driving * detour + cost >= best[0]:
        return best
    if model.timed:
        cost += _timed_cost(model, state, order, after, detour, reload, best[0] - cost)
    else:
        lead, (service, parking) = lead_of(model, route), _added_service(model, state, order, after)
        finish = state.routes[lead].busy + detour + reload + service + parking
        cost += price(model, state, lead, detour, finish - state.totals[lead].finish)
    return (cost, int(np.int64(after))) if cost < best[0] else best


@inlined
def _added_service(model: KernelProblem, state: State, order: int, after: int) -> tuple[int, int]:
    """The order's own, and what the next stop gains by having to park, or not, after it."""
    if not model.has_parking:
        return state.nodes[order].service, 0
    own, behind = service_after(model, state, order, after), state.nodes[after].next
    if behind >= model.orders:
        return own, 0
    terms, stop = model.terms[behind], state.nodes[behind]
    return own, terms.service + terms.stop * (stop.place != state.nodes[order].place) - stop.service


@inlined
def _timed_cost(
    model: KernelProblem, state: State, order: int, after: int, detour: int, reload: int, limit: float
) -> float:
    """By the estimate, or by timing the day where that may mislead. Past the limit it need not be exact."""
    lead = lead_of(model, state.nodes[after].route)
    if not (model.whole_day and model.doubt and state.routes[lead].stops <= _FEW_STOPS):
        cost, warp = _estimate(model, state, order, after, detour, reload)
        # A plan that has to stay valid cannot go by an estimate.
        if not model.whole_day or state.weights.warp < FORBIDDEN or cost >= limit or warp > model.doubt:
            return cost + state.weights.warp * warp
    return _exact_cost(model, state, lead, order, after)


@part
def _exact_cost(model: KernelProblem, state: State, lead: int, order: int, after: int) -> float:
    link(model, state, order, after)
    time_forwards(model, state, after, state.trial, False)
    unlink(model, state, order)
    return price_of_having(model, state, lead, state.trial)


@inlined
def _estimate(
    model: KernelProblem, state: State, order: int, after: int, detour: int, reload: int
) -> tuple[float, int]:
    """The price of all but the warp, and the warp that is added."""
    service, parking = _added_service(model, state, order, after)
    place, before = state.nodes[order].place, state.nodes[after]
    route, lead = before.route, lead_of(model, before.route)
    van, rules = state.routes[lead], model.vans[lead]
    clock = (
        _held(model, state, order, after) if model.has_ready_times else (0, state.times[after].leaves, 0, 0)
    )
    clock = driven(model, clock, drive_from(model, route, place, before.place))
    clock = served(model, state, order, clock, service)
    if before.next < model.orders or (model.has_trips and route < van.last):
        drive = drive_to(model, route, place, state.nodes[before.next].place)
        warp, arrives, waiting, _ = driven(model, clock, drive)
        moved, warp, waiting = joined(
            model, state, before.next, (warp, arrives + parking + reload, waiting, 0)
        )
        done = van.done + moved
    else:
        warp, done, waiting, _ = clock
        finish, late, _ = ended(model, lead, place, done)
        moved, warp = finish - state.totals[lead].finish, warp + late - van.late_at_end
    if model.has_breaks and done > rules.break_end and van.rested_before == NONE:
        moved += rules.break_length
        warp += max(0, min(rules.break_length, done + rules.break_length - rules.shift_end))
    if model.has_limits:
        warp += added_over_limits(model, state, order, after)
    return price(model, state, lead, detour, moved, 0, waiting, detour + service + parking), warp


@inlined
def _held(model: KernelProblem, state: State, order: int, after: int) -> Clock:
    """The clock after that node, if its trip waits until the order is ready."""
    head = model.orders + state.nodes[after].route
    held, warp = max(0, model.terms[order].ready_at - state.times[head].leaves), 0
    if held and after != head:
        first = state.nodes[head].next
        warp = joined(model, state, first, (0, arrival_at(model, state, first) + held, 0, 0))[1]
    return warp, state.times[after].leaves + max(0, held - warp), 0, 0
