"""Moves too long for ruin and recreate: swap two routes' tails, drive part of one backwards, move trips.

A move is first estimated in constant time. One that passes is made, and judged exactly afterwards.
"""

from ...runtime.jit import inlined, part
from .cost import change_in_cost, price
from .edits import insert, remove, undo
from .insertion import may_take
from .layout import NONE, KernelProblem, State, as_index, drive_to, last_of, lead_of
from .loads import load_penalty, units
from .rng import any_order, any_route, below, uniform
from .timing import driven, joined, resweep_touched

_PARTNERS = 10  # nearest neighbours
_AT_ENDS = 0.25  # while reshaping, the share of partners that are the end of a route, however far away
_IN_USE = 0.6  # of those, the share drawn from the routes in use and not from the whole fleet
_REARRANGING = 0.04  # the share of rebuilds that begin with a move of whole trips


@inlined
def reconnect(model: KernelProblem, state: State, order: int, allowance: float) -> bool:
    """Join the order to a partner, if that looks to cost less than the allowance."""
    nodes, other = state.nodes, _partner(model, state, order)
    route, other_route = nodes[order].route, nodes[other].route
    is_end = other >= model.orders
    if route == NONE or other_route == NONE or other == order or (is_end and route == other_route):
        return False
    _refresh(model, state, route)
    _refresh(model, state, other_route)
    if route != other_route:
        if is_end:
            cut, other_cut = (
                nodes[order].prev,
                other if below(state, 2) else last_of(model, state, other_route),
            )
        else:
            cut, other_cut = (order, nodes[other].prev) if below(state, 2) else (nodes[order].prev, other)
        made = (
            min(cut, other_cut) < model.orders and _tail_swap_cost(model, state, cut, other_cut) < allowance
        )
        made = made and _swap_tails(model, state, cut, other_cut)
    else:
        if state.sums[other].position < state.sums[order].position:
            order, other = other, order
        first, last = _stretch_to_reverse(model, state, order, other)
        made = first != last and _reversal_cost(model, state, first, last) < allowance
        made = made and _reverse(model, state, first, last)
    if made:
        resweep_touched(model, state)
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
def _refresh(model: KernelProblem, state: State, route: int) -> None:
    """Sum a route's driving and load from its head, if it has changed since they last were."""
    if not state.routes[route].stale:
        return
    state.routes[route].stale = False
    nodes, before = state.nodes, as_index(model.orders + route)
    node = nodes[before].next
    while node < model.orders:
        here, last = state.sums[node], state.sums[before]
        here.position = last.position + 1
        here.driven = last.driven + nodes[node].leg
        here.driven_back = last.driven_back + drive_to(model, route, nodes[node].place, nodes[before].place)
        if not model.timed:
            state.times[node].leaves = state.times[before].leaves + nodes[node].leg + nodes[node].service
        for unit in range(units(model)):
            state.loaded[node, unit] = state.loaded[before, unit] + model.demand[node, unit]
        before, node = node, nodes[node].next


@inlined
def _reversal_cost(model: KernelProblem, state: State, first: int, last: int) -> float:
    start, end, sums = state.nodes[first], state.nodes[last], state.sums
    behind = state.nodes[end.next]
    added = drive_to(model, start.route, state.nodes[start.prev].place, end.place)
    added += drive_to(model, start.route, start.place, behind.place)
    added += sums[last].driven_back - sums[first].driven_back
    added -= start.leg + behind.leg + sums[last].driven - sums[first].driven
    return price(model, state, lead_of(model, start.route), added, added)


@inlined
def _tail_swap_cost(model: KernelProblem, state: State, cut: int, other_cut: int) -> float:
    return _graft_cost(model, state, cut, other_cut) + _graft_cost(model, state, other_cut, cut)


@inlined
def _graft_cost(model: KernelProblem, state: State, cut: int, donor_cut: int) -> float:
    """The change in a route's cost if it goes on from `cut` with what follows `donor_cut`."""
    nodes, times, sums = state.nodes, state.times, state.sums
    route, tail = nodes[cut].route, nodes[donor_cut].next
    own_last, last = last_of(model, state, route), last_of(model, state, nodes[tail].route)
    foot = nodes[nodes[own_last].next]
    driving, done, end, warp = (
        sums[cut].driven - sums[own_last].driven,
        times[cut].leaves,
        nodes[cut].place,
        0,
    )
    if tail < model.orders:
        link = drive_to(model, route, end, nodes[tail].place)
        moved, warp, _ = joined(model, state, tail, driven(model, (0, done, 0, 0), link))
        driving += link + sums[last].driven - sums[tail].driven
        done, end = times[last].leaves + moved, nodes[last].place
    way_on, over = drive_to(model, route, end, foot.place) - foot.leg, 0.0
    for unit in range(units(model)):
        gained = state.loaded[last, unit] - state.loaded[donor_cut, unit]
        shed, spare = state.loaded[own_last, unit] - state.loaded[cut, unit], state.spare[route, unit]
        over += (max(0, gained - shed - spare) - max(0, -spare)) * model.unit_weight[unit]
    later = done + way_on - times[own_last].leaves
    return load_penalty(state, route) * over + price(
        model, state, lead_of(model, route), driving + way_on, later, warp
    )


@part
def rearrange_trips(model: KernelProblem, state: State, seed: int, allowance: float) -> None:
    """Exchange two trips, cut one in two or join two, and maybe drive one the other way round.

    That changes too much to be estimated. It is made, and taken back if it costs too much.
    """
    nodes, route = state.nodes, state.nodes[seed].route
    if route == NONE or uniform(state) > _REARRANGING:
        return
    rules = model.vans[route if below(state, 2) else any_route(state)]
    other = rules.lead + below(state, rules.beyond - rules.lead)
    cut, other_cut = model.orders + route, model.orders + other
    if below(state, 2):
        cut = nodes[seed].prev if not state.routes[other].size else cut
        other_cut = last_of(model, state, other)
    if other == route or not _swap_tails(model, state, cut, other_cut):
        return
    for trip in (as_index(route), as_index(other)):
        if state.routes[trip].size > 1 and not below(state, 3):
            _reverse(model, state, nodes[model.orders + trip].next, last_of(model, state, trip))
    resweep_touched(model, state)
    if change_in_cost(model, state) >= allowance:
        undo(model, state)


@part
def _swap_tails(model: KernelProblem, state: State, cut: int, other_cut: int) -> bool:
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
def _reverse(model: KernelProblem, state: State, first: int, last: int) -> bool:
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
