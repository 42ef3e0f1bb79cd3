"""Trade one or two stops for one or two of another route, each to its best gap (SWAP*, Vidal 2022).

Between full vans only trades of nearly equal loads get anywhere, and ruin and recreate seldom hits on one.
The trade that looks best, windows aside, is made, and judged exactly afterwards.
"""

from ...runtime.jit import inlined, part
from .cost import price_of_longer
from .edits import insert, remove
from .insertion import NODE_BITS, SHORT_ROUTE, may_take, route_bit
from .layout import NONE, KernelProblem, State, as_index, drive_from, drive_to, lead_of, mate_of
from .loads import load_penalty, overload, units
from .rng import below
from .sweeps import resweep_touched

Stops = tuple[int, int]  # the first and the last, which are the same or follow each other
Gap = tuple[int, int]  # the detour, and the node to follow
Trade = tuple[float, Stops, int, int]  # the cost, their stops, and the nodes that ours and theirs will follow

_PARTNERS = 5  # the nearest routes
_HOPE = 3.0  # in slacks: the most that a trade is expected to win back on the other route


@inlined
def is_worth_trading(model: KernelProblem, state: State, order: int) -> bool:
    """If its van has no room for another like it. A long route would take too long to go through."""
    route, full = state.nodes[order].route, False
    if route == NONE or state.routes[route].size > SHORT_ROUTE or mate_of(model, order) != NONE:
        return False
    for unit in range(units(model)):
        full |= state.spare[route, unit] < model.demand[order, unit]
    return full


@part
def exchange(model: KernelProblem, state: State, order: int, allowance: float) -> bool:
    """Trade the order, maybe with the next one, if that looks to cost less than the allowance."""
    following = int(state.nodes[order].next)
    ours = (order, following if following < model.stops and below(state, 2) else order)
    best = (allowance, (NONE, NONE), NONE, NONE)
    seen, partners = route_bit(state.nodes[order].route), 0
    for neighbour in model.near[order]:
        other = state.nodes[neighbour].route
        if other == NONE or seen & route_bit(other):
            continue
        seen |= route_bit(other)
        if state.routes[other].size <= SHORT_ROUTE and _may_move(model, ours, other):
            best = _best_trade(model, state, ours, other, best)
            partners += 1
            if partners == _PARTNERS:
                break
    cost, theirs, ours_after, theirs_after = best
    if cost >= allowance:
        return False
    _lift(model, state, ours)
    _lift(model, state, theirs)
    _put(model, state, ours, ours_after)
    _put(model, state, theirs, theirs_after)
    resweep_touched(model, state)
    return True


@inlined
def _best_trade(model: KernelProblem, state: State, ours: Stops, other: int, best: Trade) -> Trade:
    """Loads are priced first, as they rule most trades out. Routes are scanned only for the rest."""
    nodes, route = state.nodes, state.nodes[ours[0]].route
    our_span, our_saving = _span(state, ours), _saving(model, state, ours)
    relief = load_penalty(state, route) * overload(model, state, route)
    relief += load_penalty(state, other) * overload(model, state, other)
    hope = _HOPE * state.weights.slack - _lengthening(model, state, route, -our_saving)
    elsewhere, first = (0, NONE), int(nodes[model.stops + other].next)
    while first < model.stops:
        following = int(nodes[as_index(first)].next)
        for theirs in ((first, first), (first, following)):
            if theirs[1] >= model.stops:
                break
            cost = _load_cost(model, state, ours, theirs, route, other) - relief
            if cost >= best[0] + hope or not _may_move(model, theirs, route):
                continue
            if elsewhere[1] == NONE:
                elsewhere = _best_gap(model, state, ours, other)
            there = _in_place_or(model, state, ours, theirs, elsewhere)
            gained = _span(state, theirs) - our_span
            cost += _lengthening(model, state, other, there[0] - _saving(model, state, theirs) - gained)
            if cost + _lengthening(model, state, route, gained - our_saving) < best[0]:
                here = _in_place_or(model, state, theirs, ours, _best_gap(model, state, theirs, route))
                cost += _lengthening(model, state, route, here[0] - our_saving + gained)
                if cost < best[0]:
                    best = (cost, theirs, there[1], here[1])
        first = following
    return best


@inlined
def _may_move(model: KernelProblem, stops: Stops, route: int) -> bool:
    first, last = as_index(stops[0]), as_index(stops[1])
    stays = (
        model.pinned[first] or model.pinned[last] or min(mate_of(model, first), mate_of(model, last)) != NONE
    )
    return not stays and may_take(model, route, first) and may_take(model, route, last)


@inlined
def _load_cost(
    model: KernelProblem, state: State, ours: Stops, theirs: Stops, route: int, other: int
) -> float:
    """Of both routes after the trade."""
    over = other_over = 0.0
    for unit in range(units(model)):
        gained = _load(model, theirs, unit) - _load(model, ours, unit)
        over += max(0, gained - state.spare[route, unit]) * model.unit_weight[unit]
        other_over += max(0, -gained - state.spare[other, unit]) * model.unit_weight[unit]
    return load_penalty(state, route) * over + load_penalty(state, other) * other_over


@inlined
def _load(model: KernelProblem, stops: Stops, unit: int) -> int:
    first, last = as_index(stops[0]), as_index(stops[1])
    return model.demand[first, unit] + (first != last) * model.demand[last, unit]


@inlined
def _span(state: State, stops: Stops) -> int:
    """From arriving at the first to leaving the last."""
    first, last = state.nodes[as_index(stops[0])], state.nodes[as_index(stops[1])]
    return first.service + (stops[0] != stops[1]) * (last.leg + last.service)


@inlined
def _saving(model: KernelProblem, state: State, stops: Stops) -> int:
    """The detour that their route makes for them."""
    first, behind = state.nodes[as_index(stops[0])], state.nodes[state.nodes[as_index(stops[1])].next]
    return first.leg + behind.leg - drive_to(model, first.route, state.nodes[first.prev].place, behind.place)


@inlined
def _best_gap(model: KernelProblem, state: State, stops: Stops, route: int) -> Gap:
    nodes = state.nodes
    entry, way_out = nodes[as_index(stops[0])].place, nodes[as_index(stops[1])].place
    after, shortest = as_index(model.stops + route), 1 << 62
    for _ in range(state.routes[route].size + 1):
        behind = nodes[nodes[after].next]
        detour = drive_from(model, route, entry, nodes[after].place) - behind.leg
        detour += drive_to(model, route, way_out, behind.place)
        shortest = min(shortest, (detour << NODE_BITS) + after)
        after = nodes[after].next
    return shortest >> NODE_BITS, shortest & (1 << NODE_BITS) - 1


@inlined
def _in_place_or(model: KernelProblem, state: State, coming: Stops, going: Stops, gap: Gap) -> Gap:
    """The gap that the going stops leave, or the other one if that is shorter and will still be there."""
    nodes = state.nodes
    ahead, behind = nodes[as_index(going[0])].prev, nodes[as_index(going[1])].next
    start, end = nodes[ahead].place, nodes[behind].place
    entry, way_out = nodes[as_index(coming[0])].place, nodes[as_index(coming[1])].place
    route = nodes[ahead].route
    detour = drive_from(model, route, entry, start) + drive_to(model, route, way_out, end)
    detour -= drive_to(model, route, start, end)
    remains = gap[1] != ahead and gap[1] != going[0] and gap[1] != going[1]
    return gap if remains and gap[0] < detour else (int(detour), int(ahead))


@inlined
def _lengthening(model: KernelProblem, state: State, route: int, added: int) -> float:
    return price_of_longer(model, state, lead_of(model, route), added)


@inlined
def _lift(model: KernelProblem, state: State, stops: Stops) -> None:
    remove(model, state, stops[0])
    if stops[1] != stops[0]:
        remove(model, state, stops[1])


@inlined
def _put(model: KernelProblem, state: State, stops: Stops, after: int) -> None:
    insert(model, state, stops[0], after)
    if stops[1] != stops[0]:
        insert(model, state, stops[1], stops[0])
