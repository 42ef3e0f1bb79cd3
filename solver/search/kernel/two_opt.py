"""Moves too long for ruin and recreate: swap two routes' tails, or drive part of one backwards.

A move is first estimated in constant time. One that passes is made, and judged exactly afterwards.
"""

from ...runtime.jit import inlined, part
from .cost import delay_cost, extra_units, load_penalty, overload
from .edits import insert, remove, retime_touched
from .hooks import crowding, drive_to, lead_of
from .insertion import may_take
from .layout import NONE, KernelProblem, State, as_index
from .rng import any_order, any_route, below, uniform
from .timing import is_timed, refresh

_PARTNERS = 10  # nearest neighbours
_AT_ENDS = 0.25  # while reshaping, the share of partners that are the end of a route, however far away
_IN_USE = 0.6  # of those, the share drawn from the routes in use and not from the whole fleet


@inlined
def reconnect(model: KernelProblem, state: State, order: int, allowance: float) -> bool:
    """Join the order to a partner, if that looks to cost less than the allowance."""
    nodes, other = state.nodes, _partner(model, state, order)
    route, other_route = nodes[order].route, nodes[other].route
    is_end = other >= model.orders
    if route == NONE or other_route == NONE or other == order or (is_end and route == other_route):
        return False
    refresh(model, state, route)
    refresh(model, state, other_route)
    if route != other_route:
        if is_end:
            cut, other_cut = nodes[order].prev, other if below(state, 2) else nodes[other + model.routes].prev
        else:
            cut, other_cut = (order, nodes[other].prev) if below(state, 2) else (nodes[order].prev, other)
        made = (
            min(cut, other_cut) < model.orders and _tail_swap_cost(model, state, cut, other_cut) < allowance
        )
        made = made and swap_tails(model, state, cut, other_cut)
    else:
        if state.times[other].position < state.times[order].position:
            order, other = other, order
        first, last = _stretch_to_reverse(model, state, order, other)
        made = first != last and _reversal_cost(model, state, first, last) < allowance
        made = made and reverse(model, state, first, last)
    if made:
        retime_touched(model, state)
    return made


@inlined
def _partner(model: KernelProblem, state: State, order: int) -> int:
    """A neighbour, or a route's head: swapping tails at its ends cuts a route in two, or joins two."""
    if state.weights.reshaping and uniform(state) < _AT_ENDS:
        route = state.nodes[any_order(state)].route if uniform(state) < _IN_USE else NONE
        return as_index(model.orders + (any_route(state) if route == NONE else route))
    return model.near[order, below(state, min(model.near.shape[1], _PARTNERS))]


@inlined
def _stretch_to_reverse(model: KernelProblem, state: State, early: int, late: int) -> tuple[int, int]:
    nodes, kind = state.nodes, below(state, 8)
    head = model.orders + nodes[early].route
    if kind == 0:
        return early, nodes[head + model.routes].prev
    if kind == 1:
        return nodes[head].next, late
    return (nodes[early].next, late) if kind & 1 else (early, nodes[late].prev)


@inlined
def _reversal_cost(model: KernelProblem, state: State, first: int, last: int) -> float:
    start, end = state.nodes[first], state.nodes[last]
    behind, lead = state.nodes[end.next], lead_of(model, start.route)
    added = drive_to(model, start.route, state.nodes[start.prev].place, end.place)
    added += drive_to(model, start.route, start.place, behind.place)
    added += state.times[last].driven_back - state.times[first].driven_back
    added -= start.leg + behind.leg + state.times[last].driven - state.times[first].driven
    return state.weights.driving * added + delay_cost(state, lead, state.routes[lead].finish + added)


@inlined
def _tail_swap_cost(model: KernelProblem, state: State, cut: int, other_cut: int) -> float:
    return graft_cost(model, state, cut, other_cut) + graft_cost(model, state, other_cut, cut)


@inlined
def graft_cost(model: KernelProblem, state: State, cut: int, donor_cut: int) -> float:
    """The change in a route's cost if it goes on from `cut` with what follows `donor_cut`."""
    nodes, times, weights = state.nodes, state.times, state.weights
    route, donor, tail = nodes[cut].route, nodes[donor_cut].route, nodes[donor_cut].next
    van, donor_last = state.routes[route], nodes[model.orders + model.routes + donor].prev
    driving, finish, warp = times[cut].driven, times[cut].leaves, times[cut].warp_before
    link = model.out_of[nodes[cut].place, nodes[tail].place]
    if tail < model.orders:
        driving += link + state.routes[donor].driving - times[tail].driven
        finish += link
        if is_timed(model):
            warp += max(0, finish - times[tail].latest) + times[tail].warp_after
            finish = min(max(finish, times[tail].earliest), times[tail].latest) + times[tail].span
        else:
            finish += times[donor_last].leaves - times[tail].leaves + nodes[tail].service
    else:
        driving += link
    return (
        weights.driving * (driving - van.driving)
        + delay_cost(state, route, finish)
        + weights.warp * (warp - van.warp)
        + added_graft_load(model, state, cut, donor_cut)
    )


@inlined
def added_graft_load(model: KernelProblem, state: State, cut: int, donor_cut: int) -> float:
    nodes, route = state.nodes, state.nodes[cut].route
    feet, over = model.orders + model.routes, crowding(model, state, route) - overload(model, state, route)
    own_last, donor_last = nodes[feet + route].prev, nodes[feet + nodes[donor_cut].route].prev
    for unit in range(1 + extra_units(model)):
        gained = state.loaded[donor_last, unit] - state.loaded[donor_cut, unit]
        shed = state.loaded[own_last, unit] - state.loaded[cut, unit]
        over += max(0, gained - shed - state.spare[route, unit]) * model.unit_weight[unit]
    return load_penalty(state, route) * over


@part
def swap_tails(model: KernelProblem, state: State, cut: int, other_cut: int) -> bool:
    if not (_may_move_tail(model, state, cut, other_cut) and _may_move_tail(model, state, other_cut, cut)):
        return False
    split = _lift_tail(model, state, cut, 0)
    count = _lift_tail(model, state, other_cut, split)
    for index in range(count - 1, -1, -1):
        insert(model, state, state.pending[index], other_cut if index < split else cut)
    return True


@inlined
def _may_move_tail(model: KernelProblem, state: State, cut: int, to: int) -> bool:
    node = state.nodes[cut].next
    while node < model.orders:
        if model.pinned[node] or not may_take(model, state.nodes[to].route, node):
            return False
        node = state.nodes[node].next
    return True


@inlined
def _lift_tail(model: KernelProblem, state: State, cut: int, count: int) -> int:
    while state.nodes[cut].next < model.orders:
        state.pending[count] = state.nodes[cut].next
        remove(model, state, state.pending[count])
        count += 1
    return count


@part
def reverse(model: KernelProblem, state: State, first: int, last: int) -> bool:
    before, behind = state.nodes[first].prev, state.nodes[last].next
    node = first
    while node != behind:
        if model.pinned[node]:
            return False
        node = state.nodes[node].next
    while state.nodes[first].next != behind:
        node = state.nodes[first].next
        remove(model, state, node)
        insert(model, state, node, before)
    return True
