"""The best two positions on one trip for a shipment: each for its collection, and then on to its delivery."""

import numpy as np

from ...runtime.jit import inlined, part
from .clock import Clock, driven, passed, put_back, served
from .cost import least_price
from .edits import opening
from .estimates import (
    Effort,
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
from .layout import FORBIDDEN, KernelProblem, State, as_index, drive_to, last_of, lead_of
from .loads import added_aboard, load_penalty
from .rng import below

Choice = tuple[float, int]
"""The cost, and the node to follow or NONE to stay out. For a shipment, its collection's is packed above."""

_BLINK = 60  # one position in so many is overlooked for the collection
_LONG_TRIP = 24  # stops, beyond which a collection is not carried on if an earlier one was cheaper


@part
def along_with_collection(model: KernelProblem, state: State, order: int, route: int, best: Choice) -> Choice:
    nodes, size, lead = state.nodes, state.routes[route].size, lead_of(model, route)
    order, collection = as_index(order), model.terms[order].mate
    after, shortest = last_of(model, state, route), 1 << 40
    for _ in range(size + 1):
        state.detours[after], shortest = shortest, min(shortest, detour_of(model, state, order, after))
        after = nodes[after].prev
    rejoining, reload = opening(model, state, route) if model.has_trips and not size else (0, 0)
    is_thorough, bar = state.worth.warp >= FORBIDDEN, np.inf
    blink = -1 if is_thorough else below(state, _BLINK)
    direct = drive_to(model, route, nodes[collection].place, nodes[order].place)
    for position in range(size + 1):
        after = nodes[after].next
        behind = nodes[nodes[after].next]
        fetching = detour_of(model, state, collection, after) + rejoining
        way_on = drive_to(model, route, nodes[collection].place, behind.place)
        both = fetching - way_on + direct + drive_to(model, route, nodes[order].place, behind.place)
        at_least = min(both, fetching + state.detours[after])
        outlay = 0.0 if model.has_tolls else model.vans[route].per_driving * at_least
        if position == blink or (size and _is_hopeless(model, state, lead, at_least, outlay, best[0])):
            continue
        service, parking = added_service(model, state, collection, after)
        clock = visited(model, state, collection, after, leaving(model, state, collection, after), service)
        over = load_penalty(state, route) * added_aboard(model, state, collection, after)
        if state.worth.warp * (clock[0] - model.doubt) + over >= best[0]:
            continue
        put_off = later_beginning(model, state, collection, after, clock[2] - service)

        terms = model.terms[order]
        own = terms.service + terms.stop * (nodes[order].place != nodes[collection].place)
        ends = served(model, state, order, driven(model, clock, direct), own)
        warp = ride_past_room(model, state, after, both + service + own)
        warp += max(0, ends[2] - own - clock[2] - terms.max_ride)
        if model.has_limits:
            warp += added_over_limits(model, state, collection, order, after)
        effort = both, service + own, outlay_of(model, state, collection, order, after), put_off
        best = _cheaper(model, state, order, (after, after), _warped(ends, warp), effort, reload, over, best)

        if position < size:
            warp = ride_past_room(model, state, after, fetching + service)
            if model.has_limits:
                warp += added_over_limits(model, state, collection, collection, after)
            effort = fetching, service, outlay_of(model, state, collection, collection, after), put_off
            cost, all_warp = _estimated(
                model, state, collection, after, _warped(clock, warp), effort, parking
            )
            cost += state.worth.warp * all_warp + over
            if cost < bar and state.worth.warp * (all_warp - model.doubt) + over < best[0]:
                clock = put_back(_warped(clock, warp), way_on - behind.leg + parking)
                collected = clock[2] - (way_on - behind.leg + parking)
                best, is_free = _carried(model, state, order, after, collected, clock, effort, over, best)
                if is_free and size > _LONG_TRIP and not is_thorough:
                    bar = cost
    return best


@inlined
def _carried(
    model: KernelProblem,
    state: State,
    order: int,
    first: int,
    collected: int,
    clock: Clock,
    effort: Effort,
    over: float,
    best: Choice,
) -> tuple[Choice, bool]:
    """With the collection after `first`. Also whether it could be carried on without a penalty."""
    (fetching, service, outlay, put_off), terms = effort, model.terms[order]
    route, after = state.nodes[first].route, first
    lead, per_driving = lead_of(model, route), 0.0 if model.has_tolls else model.vans[route].per_driving
    while state.nodes[after].next < model.stops:
        shortest, after = state.detours[after], state.nodes[after].next
        clock = passed(model, state, after, clock)
        aboard = added_aboard(model, state, terms.mate, after)
        over = max(over, load_penalty(state, route) * aboard)
        too_long = max(0, clock[2] - collected - terms.max_ride)
        warp = clock[0] + too_long + max(0, clock[2] - state.times[order].closes)
        left = (
            best[0] - over - state.worth.warp * max(0, warp - model.doubt * (state.worth.warp >= FORBIDDEN))
        )
        if _is_hopeless(model, state, lead, fetching + shortest, outlay + per_driving * shortest, left):
            return best, not (over or too_long)
        detour = detour_of(model, state, order, after)
        if _is_hopeless(model, state, lead, fetching + detour, outlay + per_driving * detour, left):
            continue
        own, parking = added_service(model, state, order, after)
        ends = visited(model, state, order, after, clock, own)
        warp = ride_past_room(model, state, after, detour + own)
        warp += max(0, ends[2] - own - collected - terms.max_ride)
        if model.has_limits:
            warp += added_over_limits(model, state, order, order, after)
        more = outlay + outlay_of(model, state, order, order, after)
        both = fetching + detour, service + own, more, put_off
        best = _cheaper(model, state, order, (first, after), _warped(ends, warp), both, parking, over, best)
    return best, not over


@inlined
def _is_hopeless(
    model: KernelProblem, state: State, lead: int, detour: int, outlay: float, limit: float
) -> bool:
    return least_price(model, state, lead, detour, outlay) >= limit


@inlined
def _warped(clock: Clock, by: int) -> Clock:
    warp, late, now, waiting, delay = clock
    return warp + by, late, now, waiting, delay


@part
def _estimated(
    model: KernelProblem, state: State, stop: int, after: int, clock: Clock, effort: Effort, pause: int
) -> tuple[float, int]:
    added = onwards(model, state, as_index(stop), as_index(after), clock, pause)
    return estimate(model, state, as_index(stop), state.nodes[as_index(after)].route, added, effort)


@inlined
def _cheaper(
    model: KernelProblem,
    state: State,
    order: int,
    places: tuple[int, int],
    clock: Clock,
    effort: Effort,
    pause: int,
    over: float,
    best: Choice,
) -> Choice:
    """The collection and the delivery after these nodes, with this clock after both; or the best so far."""
    order, first, last = as_index(order), as_index(places[0]), as_index(places[1])
    route = state.nodes[first].route
    cost, warp = _estimated(model, state, order, last, clock, effort, pause)
    after = model.terms[order].mate if first == last else last
    if is_to_be_tried(model, state, route, best[0] - cost - over, warp):
        cost = tried(model, state, order, after, first)
    else:
        cost += over + state.worth.warp * warp
    return (cost, int(np.int64(after)) + (int(np.int64(first)) << 32)) if cost < best[0] else best
