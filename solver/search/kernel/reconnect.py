"""Moves too long for ruin and recreate: swap two routes' tails, drive part of one backwards, move trips.

A move is first estimated in constant time. One that passes is made, and judged exactly afterwards.
"""

from ...runtime.jit import inlined, part
from .clock import at, driven, joined
from .cost import change_in_cost, price, price_of_longer
from .edits import insert, remove, undo
from .insertion import may_take
from .layout import NONE, KernelProblem, State, as_index, drive_to, last_of, lead_of, mate_of
from .loads import load_penalty, units
from .rng import any_order, any_route, below, uniform
from .sweeps import resweep_touched

_PARTNERS = 10  # nearest neighbours
_AT_ENDS = 0.25  # while reshaping, the share of partners that are the end of a route, however far away
_IN_USE = 0.6  # of those, the share drawn from the routes in use and not from the whole fleet


@inlined
def reconnect(model: KernelProblem, state: State, order: int, allowance: float) -> bool:
    """Join the order to a partner, if that looks to cost less than the allowance."""
    nodes, other = state.nodes, _partner(model, state, order)
    route, other_route = nodes[order].route, nodes[other].route
    is_end = other >= model.stops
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
        made = min(cut, other_cut) < model.stops and _tail_swap_cost(model, state, cut, other_cut) < allowance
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
        return as_index(model.stops + (any_route(state) if route == NONE else route))
    return model.near[order, below(state, min(model.near.shape[1], _PARTNERS))]


@inlined
def _stretch_to_reverse(model: KernelProblem, state: State, early: int, late: int) -> tuple[int, int]:
    nodes, kind = state.nodes, below(state, 8)
    head = model.stops + nodes[early].route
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
    nodes, before = state.nodes, as_index(model.stops + route)
    node = nodes[before].next
    while node < model.stops:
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
    cost = price_of_longer(model, state, lead_of(model, start.route), added)
    if model.by_waiting:  # as if nobody waited for a window, and each leg took as long both ways
        times, rest = state.times, sums[end.next].pushed if end.next < model.stops else 0
        begins = times[start.prev].leaves + drive_to(
            model, start.route, state.nodes[start.prev].place, end.place
        )
        waited = sums[last].waiting - sums[start.prev].waiting
        turned = (sums[first].pushed - rest) * (begins + times[last].leaves - end.service) - waited
        cost += state.worth.waiting * (rest * added + (turned - waited) * (times[last].earliest <= 0))
    return cost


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
    driving, done, end = sums[cut].driven - sums[own_last].driven, times[cut].leaves, nodes[cut].place
    warp = late = waiting = 0
    if tail < model.stops:
        link = drive_to(model, route, end, nodes[tail].place)
        warp, late, moved, waiting, _ = joined(model, state, tail, driven(model, at(done), link))
        driving += link + sums[last].driven - sums[tail].driven
        done, end = times[last].leaves + moved, nodes[last].place
    way_on, over = drive_to(model, route, end, foot.place) - foot.leg, 0.0
    for unit in range(units(model)):
        gained = state.loaded[last, unit] - state.loaded[donor_cut, unit]
        shed, spare = state.loaded[own_last, unit] - state.loaded[cut, unit], state.spare[route, unit]
        over += (max(0, gained - shed - spare) - max(0, -spare)) * model.unit_weight[unit]
    driving, later, cost = driving + way_on, done + way_on - times[own_last].leaves, 0.0
    if model.by_cost:
        rules, is_used = model.vans[route], min(cut, tail) < model.stops
        cost = rules.per_driving * driving + rules.per_second * later
        cost += 0 if model.has_trips else rules.fixed * is_used - state.totals[route].fixed
    lead, later = lead_of(model, route), 0 if model.by_longest_wait else later
    return load_penalty(state, route) * over + price(
        model, state, lead, driving, later, cost, warp, waiting, late
    )


@part
def rearrange(model: KernelProblem, state: State, seed: int, allowance: float) -> float:
    """Exchange two vehicles' days or two trips, cut one in two or join two, and maybe turn one round.

    That changes too much to be estimated. It is made, and taken back if it is past mending. Gives by how
    much it costs more than the allowance.
    """
    nodes, route = state.nodes, state.nodes[seed].route
    if route == NONE:
        return 0.0
    own = model.vans[route]
    partner = nodes[model.near[seed, below(state, model.near.shape[1])]].route
    if partner == NONE or not (partner != route and below(state, 2)):
        partner = as_index(any_route(state))
    rules = own if own.beyond - own.lead > 1 and below(state, 2) else model.vans[partner]
    other = rules.lead + below(state, rules.beyond - rules.lead)
    cut, other_cut = model.stops + route, model.stops + other
    if rules.lead != own.lead and (model.by_cost or model.by_regulars) and below(state, 4):
        for trip in range(min(own.beyond - own.lead, rules.beyond - rules.lead)):
            _swap_tails(model, state, model.stops + own.lead + trip, model.stops + rules.lead + trip)
    else:
        if below(state, 2):
            cut = nodes[seed].prev if not state.routes[other].size else cut
            other_cut = last_of(model, state, other)
        if other == route or not _swap_tails(model, state, cut, other_cut):
            return 0.0
        for trip in (as_index(route), as_index(other)):
            if state.routes[trip].size > 1 and not below(state, 3):
                _reverse(model, state, nodes[model.stops + trip].next, last_of(model, state, trip))
    resweep_touched(model, state)
    too_dear_by, hope = change_in_cost(model, state) - allowance, state.weights.slack
    if model.by_cost:  # what follows may win back the price of a larger vehicle, or of one more
        hope += (
            state.worth.cost * model.money * (rules.fixed + state.totals[own.lead].cost / 4) * uniform(state)
        )
    if too_dear_by >= hope:
        undo(model, state)
    return too_dear_by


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
    """No shipment may be aboard at the cut."""
    node, aboard = state.nodes[cut].next, 0
    while node < model.stops:
        if model.pinned[node] or not may_take(model, state.nodes[to].route, node):
            return False
        if mate_of(model, node) != NONE:
            aboard += 1 if node < model.orders else -1
        node = state.nodes[node].next
    return not aboard


@inlined
def _lift_tail(model: KernelProblem, state: State, cut: int, count: int) -> int:
    while state.nodes[cut].next < model.stops:
        state.pending[count] = state.nodes[cut].next
        remove(model, state, state.pending[count])
        count += 1
    return count


@part
def _reverse(model: KernelProblem, state: State, first: int, last: int) -> bool:
    before, behind = state.nodes[first].prev, state.nodes[last].next
    node, has_collected = first, False
    while node != behind:
        if model.pinned[node] or (
            has_collected and mate_of(model, node) >= model.orders and mate_of(model, node) != NONE
        ):
            return False
        has_collected |= node >= model.orders
        node = state.nodes[node].next
    while state.nodes[first].next != behind:
        node = state.nodes[first].next
        remove(model, state, node)
        insert(model, state, node, before)
    return True
