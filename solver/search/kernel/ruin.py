"""Take strings of neighbouring stops out of the plan (Christiaens and Vanden Berghe 2020)."""

from ...runtime.jit import inlined
from .edits import remove
from .insertion import route_bit
from .layout import NONE, KernelProblem, State, as_index, lead_of, mate_of, order_of
from .loads import overload
from .rng import any_order, any_route, below, uniform
from .sweeps import resweep

_MOST_RETRIED = 8  # left-out orders that one iteration tries to bring back
_STRING_LIMITS = (5.0, 20.0)  # an iteration takes many short strings or a few long ones
_ON_ABSENT = (0.5, 0.15)  # the share of iterations spent on left-out orders, and if some are excused
_ON_OVERLOADED_ROUTES = 0.25  # of the rest, while there are any
_ON_LONG_LEGS = 0.17  # of the rest: long legs, which are few but decide much
_ON_LATE_ROUTES = 0.55  # of the rest
_SWAPPING = 0.5  # on an overloaded route, the chance of moving just a few stops, which fit more often
_SPARING_ENDS = 0.05  # the chance that a spared run stops growing


@inlined
def pick_seed(model: KernelProblem, state: State) -> int:
    """An order to work around: often one that is left out, or on a route that is overloaded or late."""
    if state.tally.absent and uniform(state) < _ON_ABSENT[int(state.weights.excused > 0)]:
        return state.absent[below(state, state.tally.absent)]
    if state.tally.overloaded and uniform(state) < _ON_OVERLOADED_ROUTES:
        return _anywhere_on(model, state, _an_overloaded_route(model, state))
    if uniform(state) < _ON_LONG_LEGS:
        return _after_a_long_leg(state)
    if state.worth.finish and uniform(state) < _ON_LATE_ROUTES:
        lead = _a_late_route(model, state)
        route = _a_trip_of(state, lead) if model.has_trips else lead
        is_late = state.totals[lead].finish > state.target.finish
        if state.routes[route].size and (is_late or not state.weights.firm_target):
            return _anywhere_on(model, state, route)
    return any_order(state)


@inlined
def _anywhere_on(model: KernelProblem, state: State, route: int) -> int:
    node = model.stops + route
    for _ in range(1 + below(state, state.routes[route].size)):
        node = state.nodes[node].next
    return node


@inlined
def _an_overloaded_route(model: KernelProblem, state: State) -> int:
    index = below(state, len(state.fleet))
    while not overload(model, state, state.fleet[index]):
        index -= 1
    return state.fleet[index]


@inlined
def _after_a_long_leg(state: State) -> int:
    longest = any_order(state)
    for _ in range(8):
        order = any_order(state)
        if state.nodes[order].leg > state.nodes[longest].leg:
            longest = order
    return longest


@inlined
def _a_late_route(model: KernelProblem, state: State) -> int:
    latest = lead_of(model, any_route(state))
    for _ in range(min(1 + len(state.fleet) // 2, 64)):
        route = lead_of(model, any_route(state))
        if state.totals[route].finish > state.totals[latest].finish:
            latest = route
    return latest


@inlined
def _a_trip_of(state: State, lead: int) -> int:
    """That of a random stop."""
    route, stop = lead, below(state, state.routes[lead].stops)
    while route < state.routes[lead].last and stop >= state.routes[route].size:
        route, stop = route + 1, stop - state.routes[route].size
    return route


@inlined
def ruin(model: KernelProblem, state: State, seed: int) -> None:
    """Fill `state.pending` from the routes nearest to the seed, one string from each."""
    tally = state.tally
    longest = _STRING_LIMITS[0] + (_STRING_LIMITS[1] - _STRING_LIMITS[0]) * uniform(state)
    stops = (
        (len(state.orders) - tally.absent)
        * model.stops
        / model.orders
        / (len(state.fleet) * model.used_share)
    )
    longest = min(longest, max(3.0, state.weights.longest_string or stops))
    strings = 1 + int(uniform(state) * max(1.5, 4 * state.weights.removed / (1 + longest) - 1))
    if mate_of(model, seed) != NONE and below(state, 2):
        seed = mate_of(model, seed)
    route = state.nodes[seed].route
    if route != NONE and overload(model, state, route) and uniform(state) < _SWAPPING:
        longest, strings = 2.0, 2 + below(state, 2)
    tally.pending = retried = ruined = 0
    for rank in range(-1, model.near.shape[1] + 1):
        order = _around(model, state, seed, rank)
        route = state.nodes[order].route
        if route == NONE:
            met_once = rank < min(model.near.shape[1], model.stops - 1)
            if met_once and state.nodes[order_of(model, order)].slot != NONE and retried < _MOST_RETRIED:
                _retry(model, state, order_of(model, order))
                retried += 1
        elif not ruined & route_bit(route):
            ruined |= route_bit(route)
            _remove_string(
                model, state, order, 1 + int(uniform(state) * min(longest, state.routes[route].size))
            )
            strings -= 1
            if strings == 0:
                break


@inlined
def _around(model: KernelProblem, state: State, seed: int, rank: int) -> int:
    """The seed, its neighbours, and last any order: room may have to be made on a distant route."""
    if rank == model.near.shape[1]:
        return any_order(state)
    return seed if rank < 0 else model.near[seed, rank]


@inlined
def _remove_string(model: KernelProblem, state: State, order: int, length: int) -> None:
    """Remove `length` stops around the order, half of the time sparing a run in their middle."""
    nodes = state.nodes
    room = state.routes[nodes[order].route].size - length
    spared = 0
    if length > 1 and room > 0 and uniform(state) < 0.5:
        spared = 1
        while spared < room and uniform(state) > _SPARING_ENDS:
            spared += 1
    first, last, span = order, order, 1
    backwards = below(state, length + spared)
    while span <= backwards and nodes[first].prev < model.stops:
        first, span = nodes[first].prev, span + 1
    while span < length + spared and nodes[last].next < model.stops:
        last, span = nodes[last].next, span + 1
    while span < length + spared:
        first, span = nodes[first].prev, span + 1
    before, behind, queued = nodes[first].prev, nodes[last].next, state.tally.pending
    spare_from = 1 + below(state, max(1, length - 1))
    for step in range(span):
        stop, first = first, nodes[first].next
        if not spare_from <= step < spare_from + spared and not model.pinned[stop]:
            remove(model, state, stop)
            _queue(model, state, order_of(model, stop))
    if model.has_shipments:
        before, behind = as_index(model.stops + nodes[before].route), as_index(NONE)
        for each in state.pending[queued : state.tally.pending]:
            for stop in (each, mate_of(model, each)):
                if stop != NONE and nodes[stop].route != NONE:
                    remove(model, state, stop)
    resweep(model, state, before, behind)


@inlined
def _retry(model: KernelProblem, state: State, order: int) -> None:
    """A left-out order, with its other parts."""
    _queue(model, state, order)
    other = model.terms[order].sibling if model.has_parts else order
    while other != order:
        if state.nodes[other].slot != NONE:
            _queue(model, state, other)
        other = model.terms[other].sibling


@inlined
def _queue(model: KernelProblem, state: State, order: int) -> None:
    if model.has_shipments or model.has_parts:
        for other in state.pending[: state.tally.pending]:
            if other == order:
                return
    state.pending[state.tally.pending] = order
    state.tally.pending += 1
