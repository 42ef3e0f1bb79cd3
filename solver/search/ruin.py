"""Take strings of neighbouring stops out of the plan (Christiaens and Vanden Berghe 2020)."""

from ..jit import inlined, part
from .chance import below, uniform
from .edits import remove, retime_touched
from .layout import NONE, Model, State

MOST_RETRIED = 8  # left-out orders that one iteration tries to bring back


@inlined
def pick_seed(model: Model, state: State) -> int:
    """An order to work around: often one that is left out, or on a route that ends too late."""
    if state.tally.absent and uniform(state) < 0.5:
        return state.absent[below(state, state.tally.absent)]
    seed = below(state, model.orders)
    if uniform(state) < state.weights.knob[0]:
        worst = below(state, model.vehicles)
        for _ in range(int(state.weights.knob[1] * model.vehicles) + 1):
            route = below(state, model.vehicles)
            if state.routes[route].finish > state.routes[worst].finish:
                worst = route
        if state.routes[worst].size:
            seed = model.orders + worst
            for _ in range(1 + below(state, state.routes[worst].size)):
                seed = state.nodes[seed].next
    return seed


@inlined
def ruin(model: Model, state: State, seed: int) -> None:
    """Fill `state.pending` from the routes nearest to the seed, one string from each."""
    tally = state.tally
    longest = min(state.weights.knob[2], max(3.0, (model.orders - tally.absent) / model.vehicles))
    strings = 1 + int(uniform(state) * (4 * state.weights.knob[3] / (1 + longest) - 1))
    tally.pending = retried = 0
    ruined = 0  # a bit for each route, modulo 62: a clash only spares a route
    for rank in range(-1, model.near.shape[1]):
        order = seed if rank < 0 else model.near[seed, rank]
        route = state.nodes[order].route
        if route == NONE:
            if state.nodes[order].slot != NONE and retried < MOST_RETRIED:
                _queue(state, order)
                retried += 1
        elif not ruined >> (route % 62) & 1:
            ruined |= 1 << (route % 62)
            _remove_string(
                model, state, order, 1 + int(uniform(state) * min(longest, state.routes[route].size))
            )
            strings -= 1
            if strings == 0:
                break
    else:
        _remove_distant_string(model, state, longest)
    retime_touched(model, state)


@inlined
def _remove_distant_string(model: Model, state: State, longest: float) -> None:
    """Too few routes pass nearby, yet room may have to be made on another one."""
    order = below(state, model.orders)
    route = state.nodes[order].route
    if route != NONE and uniform(state) < state.weights.knob[4]:
        _remove_string(model, state, order, 1 + int(uniform(state) * min(longest, state.routes[route].size)))


@inlined
def _remove_string(model: Model, state: State, order: int, length: int) -> None:
    """Remove `length` stops around the order, half of the time sparing a run in their middle."""
    nodes = state.nodes
    room = state.routes[nodes[order].route].size - length
    spared = 0
    if length > 1 and room > 0 and uniform(state) < 0.5:
        spared = 1
        while spared < room and uniform(state) > state.weights.knob[5]:
            spared += 1
    first, last, span = order, order, 1
    backwards = below(state, length + spared)
    while span <= backwards and nodes[first].prev < model.orders:
        first, span = nodes[first].prev, span + 1
    while span < length + spared and nodes[last].next < model.orders:
        last, span = nodes[last].next, span + 1
    while span < length + spared:
        first, span = nodes[first].prev, span + 1
    spare_from = 1 + below(state, max(1, length - 1))
    for step in range(span):
        stop, first = first, nodes[first].next
        if not spare_from <= step < spare_from + spared and not model.pinned[stop]:
            remove(model, state, stop)
            _queue(state, stop)


@inlined
def _queue(state: State, order: int) -> None:
    state.pending[state.tally.pending] = order
    state.tally.pending += 1
