"""Find the cheapest place for one order. Each position is priced in constant time."""

import numpy as np

from ..jit import inlined, part
from .chance import below, bits, uniform
from .cost import added_overload, excess
from .layout import NONE, Model, State
from .timing import closing_time, is_timed

Choice = tuple[float, int]  # the cost, and the node to follow or NONE to stay out of the plan


@inlined
def may_take(model: Model, route: int, order: int) -> bool:
    return len(model.rules) == 0 or not model.restricted or model.allowed[order, route]


@inlined
def place_nearby(model: Model, state: State, order: int) -> Choice:
    """Look beside the order's neighbours, and at the two ends of routes."""
    best = (state.weights.lost * model.priority[order], NONE)
    # Overlooking one neighbour in 32 keeps the greedy choice from repeating itself.
    blinks = bits(state) & bits(state) & bits(state) & bits(state) & bits(state)
    wanted = int(state.weights.knob[6])
    for rank in range(model.near.shape[1]):
        neighbour = model.near[order, rank]
        route = state.nodes[neighbour].route
        blinks >>= np.uint64(1)
        if route == NONE or blinks & np.uint64(1) or not may_take(model, route, order):
            continue
        best = _beside(model, state, order, neighbour, best)
        wanted -= 1
        if wanted == 0:
            break
    route = below(state, model.vehicles)
    for _ in range(min(model.vehicles, int(state.weights.knob[7]))):
        route = route + 1 if route + 1 < model.vehicles else 0
        best = _at_ends(model, state, order, route, best)
    for index in range(state.tally.touched):
        best = _at_ends(model, state, order, state.touched[index], best)
    if uniform(state) < state.weights.knob[8]:
        best = _along(model, state, order, route, best)
    return best


@part
def place_anywhere(model: Model, state: State, order: int) -> Choice:
    best = (state.weights.lost * model.priority[order], NONE)
    for route in range(model.vehicles):
        best = _along(model, state, order, route, best)
    return best


@inlined
def _along(model: Model, state: State, order: int, route: int, best: Choice) -> Choice:
    if (
        may_take(model, route, order)
        and state.weights.overload * added_overload(model, state, route, order) < best[0]
    ):
        after = model.orders + route
        for _ in range(state.routes[route].size + 1):
            best = _cheaper(model, state, order, after, _detour(model, state, order, after), best)
            after = state.nodes[after].next
    return best


@inlined
def _beside(model: Model, state: State, order: int, neighbour: int, best: Choice) -> Choice:
    return _either(model, state, order, state.nodes[neighbour].prev, neighbour, best)


@inlined
def _at_ends(model: Model, state: State, order: int, route: int, best: Choice) -> Choice:
    if not may_take(model, route, order):
        return best
    head = model.orders + route
    return _either(model, state, order, head, state.nodes[head + model.vehicles].prev, best)


@inlined
def _either(model: Model, state: State, order: int, one: int, other: int, best: Choice) -> Choice:
    """The better of two positions on one route. Without windows that is the shorter detour."""
    detour, other_detour = _detour(model, state, order, one), _detour(model, state, order, other)
    if is_timed(model):
        best = _cheaper(model, state, order, one, detour, best)
        return _cheaper(model, state, order, other, other_detour, best)
    after = one if detour < other_detour else other
    return _cheaper(model, state, order, after, min(detour, other_detour), best)


@inlined
def _detour(model: Model, state: State, order: int, after: int) -> int:
    place, before = state.nodes[order].place, state.nodes[after]
    behind = state.nodes[before.next]
    return model.into[place, before.place] + model.out_of[place, behind.place] - behind.leg


@inlined
def _cheaper(model: Model, state: State, order: int, after: int, detour: int, best: Choice) -> Choice:
    weights = state.weights
    cost = weights.driving * detour
    if len(model.rules) and cost >= best[0]:
        return best
    route = state.nodes[after].route
    van = state.routes[route]
    cost += weights.overload * added_overload(model, state, route, order)
    if is_timed(model):
        if cost < best[0]:
            cost += _timed_cost(model, state, order, after)
    else:
        finish = van.busy + detour + state.nodes[order].service
        cost += weights.excess * (excess(state, finish) - excess(state, van.finish))
    return (cost, int(np.int64(after))) if cost < best[0] else best


@inlined
def _timed_cost(model: Model, state: State, order: int, after: int) -> float:
    stop, window, before = state.nodes[order], state.times[order], state.nodes[after]
    van, weights = state.routes[before.route], state.weights
    start = max(state.times[after].leaves + model.into[stop.place, before.place], window.opens)
    warp = state.times[after].warp_before + max(0, start - window.closes)
    start = min(start, window.closes)
    waiting = model.customers[order] * (start - window.opens)
    leaves = start + stop.service
    if before.next >= model.orders:
        finish = min(leaves, closing_time(model, state, before.route, stop.place))
        warp += leaves - finish
    else:
        behind, rest = state.nodes[before.next], state.times[before.next]
        arrival = leaves + model.out_of[stop.place, behind.place]
        warp += max(0, arrival - rest.latest) + rest.warp_after
        finish = min(max(arrival, rest.earliest), rest.latest) + rest.span
        # An estimate: a later wait for a window may absorb part of the delay, or end.
        waiting += rest.pushed * (max(arrival, rest.opens) - (rest.leaves - behind.service))
    return (
        weights.warp * (warp - van.warp)
        + weights.excess * (excess(state, finish) - excess(state, van.finish))
        + weights.waiting * waiting
    )
