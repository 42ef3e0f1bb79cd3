"""The price of a stop at one position: estimated in constant time, or found by trying it."""

from typing import Any

from numpy.typing import NDArray

from ...problem import OPEN
from ...runtime.jit import inlined, part
from .clock import Clock, arrival_at, at, driven, ended, joined, pause_before, put_back, served, within
from .cost import added_wages, price, price_of_having
from .edits import link, service_after, unlink
from .layout import FORBIDDEN, NONE, KernelProblem, State, as_index, drive_from, drive_to, lead_of
from .loads import load_penalty, overload
from .measures import past_limits, served_by
from .sweeps import resweep

Effort = tuple[int, int, float, int]
"""What stops add whatever the time: driving, service, money for distance and tolls, and a later beginning."""


@inlined
def detour_of(model: KernelProblem, state: State, stop: int, after: int) -> int:
    place, before = state.nodes[stop].place, state.nodes[as_index(after)]
    behind = state.nodes[before.next]
    there = drive_from(model, before.route, place, before.place)
    return there + drive_to(model, before.route, place, behind.place) - behind.leg


@inlined
def outlay_of(model: KernelProblem, state: State, first: int, last: int, after: int) -> float:
    """On distance and tolls, for one stop, or for two in a row."""
    rules, outlay = model.vans[state.nodes[after].route], 0.0
    if model.by_cost and model.has_distances:
        outlay += rules.per_distance * _added_length(model, state, model.distance, first, last, after)
    if model.by_cost and model.has_tolls:
        outlay += rules.per_toll * _added_length(model, state, model.toll, first, last, after)
    return outlay


@inlined
def _added_length(
    model: KernelProblem, state: State, lengths: NDArray[Any], first: int, last: int, after: int
) -> int:
    before, entry, way_out = state.nodes[after], state.nodes[first].place, state.nodes[last].place
    rules = model.vans[before.route]
    goes_on = before.next < model.stops or before.route < state.routes[rules.lead].last
    row, onward = rules.first_row, state.nodes[before.next].place if goes_on else rules.home
    added = lengths[row + before.place, entry] + lengths[row + way_out, onward]
    added += lengths[row + entry, way_out] if first != last else 0
    return added - (lengths[row + before.place, onward] if state.routes[before.route].size else 0)


@part
def added_over_limits(model: KernelProblem, state: State, first: int, last: int, after: int) -> int:
    """The warp, for limits that are not times, of one stop or of two in a row."""
    before, lead = state.nodes[after], lead_of(model, state.nodes[after].route)
    van, distance = state.routes[lead], 0
    if model.vans[lead].max_distance < OPEN:
        distance = _added_length(model, state, model.distance, first, last, after)
    warp = past_limits(model, state, lead, model.terms[last].counts_as, distance)
    opens_day = after >= model.stops and (before.route <= van.first or not van.stops)
    misplaced = model.terms[before.next].first if opens_day else model.terms[first].first
    return warp - past_limits(model, state, lead, 0, 0) + model.warp_per_order * misplaced


@inlined
def added_service(model: KernelProblem, state: State, stop: int, after: int) -> tuple[int, int]:
    """The stop's own, and what the next one gains by having to park, or not, after it."""
    if not model.has_parking:
        return state.nodes[stop].service, 0
    own, behind = service_after(model, state, stop, after), state.nodes[after].next
    if behind >= model.stops:
        return own, 0
    terms, other = model.terms[behind], state.nodes[behind]
    return own, terms.service + terms.stop * (other.place != state.nodes[stop].place) - other.service


@inlined
def leaving(model: KernelProblem, state: State, stop: int, after: int) -> Clock:
    """The clock after that node, if its trip waits until the stop's order is ready."""
    if not model.has_ready_times:
        return at(state.times[after].leaves)
    head = model.stops + state.nodes[after].route
    held, warp = max(0, model.terms[stop].ready_at - state.times[head].leaves), 0
    if held and after != head:
        first = state.nodes[head].next
        warp = joined(model, state, first, at(arrival_at(model, state, first) + held))[0]
    return warp, 0, state.times[after].leaves + max(0, held - warp), 0, 0


@inlined
def visited(model: KernelProblem, state: State, stop: int, after: int, clock: Clock, service: int) -> Clock:
    before = state.nodes[after]
    drive = drive_from(model, before.route, state.nodes[stop].place, before.place)
    return served(model, state, stop, driven(model, clock, drive), service)


@inlined
def onwards(model: KernelProblem, state: State, stop: int, after: int, clock: Clock, pause: int) -> Clock:
    """What is added to the day, with its return for the time, if it leaves the new stop on this clock.

    The last place of the clock has by how much its finish moves, or what is added to `overdue`.
    """
    place, before = state.nodes[stop].place, state.nodes[after]
    lead = lead_of(model, before.route)
    van, rules, now = state.routes[lead], model.vans[lead], state.totals[lead].finish
    overdue = max(0, clock[2] - served_by(model, state, stop)) if model.by_longest_wait else 0
    if before.next < model.stops or (model.has_trips and before.route < van.last):
        drive = drive_to(model, before.route, place, state.nodes[before.next].place)
        arriving = put_back(driven(model, clock, drive), pause)
        warp, late, later, waiting, _ = joined(model, state, before.next, arriving)
        done, finish = van.done + later, later
        if model.by_longest_wait:
            margins, was = state.margins[before.next], arrival_at(model, state, before.next)
            arrives = arriving[2] + pause_before(model, state, before.next)
            overdue += margins.kept_waiting * max(0, arrives - max(was, state.times[before.next].opens))
            overdue += max(0, arrives - max(was, margins.in_time))
    else:
        warp, late, done, waiting, _ = clock
        finish, too_late, way_home = ended(model, lead, place, done)
        finish, later, warp = finish - now, done + way_home - van.back, warp + too_late - van.late_at_end
    if model.has_breaks and done > rules.break_end and van.rested_before == NONE:
        finish, later = finish + rules.break_length, later + rules.break_length
        warp += max(0, min(rules.break_length, done + rules.break_length - rules.shift_end))
    return warp, late, later, waiting, overdue if model.by_longest_wait else finish


@inlined
def ride_past_room(model: KernelProblem, state: State, after: int, delay: int) -> int:
    """The warp for the shipments that are aboard, if the drive from this node takes so much longer."""
    behind = state.nodes[after].next
    return max(0, delay - state.margins[behind].ride_room) if model.has_rides and behind < model.stops else 0


@inlined
def later_beginning(model: KernelProblem, state: State, stop: int, after: int, start: int) -> int:
    """By how much the day begins later, or earlier, with a stop that could start then."""
    if not model.has_late_starts:
        return 0
    before, new, margins = state.nodes[after], state.nodes[stop], state.margins[after]
    van, rules = state.routes[lead_of(model, before.route)], model.vans[before.route]
    if van.stops and before.route > van.last:
        return 0
    was = leaves = state.times[after].leaves
    if before.next < model.stops:
        behind, needed = state.nodes[before.next], state.times[before.next].earliest
        was = max(was, needed - behind.leg)
        needed -= new.service + drive_to(model, before.route, new.place, behind.place)
        start = max(start, min(needed, model.terms[stop].due))
    leaves = max(leaves, start - drive_from(model, before.route, new.place, before.place))
    first, last = (
        rules.shift_start,
        max(rules.shift_start, margins.begins_by if van.stops else rules.begins_by),
    )
    steady = margins.steady if van.stops else 0
    return within(leaves - steady, first, last) - (within(was - steady, first, last) if van.stops else first)


@inlined
def estimate(
    model: KernelProblem, state: State, order: int, route: int, added: Clock, effort: Effort
) -> tuple[float, int]:
    """The price of all but the warp, and the warp, for what `onwards` has found."""
    (warp, late, later, waiting, finish), (driving, service, cost, put_off) = added, effort
    lead = lead_of(model, route)
    if model.by_cost:
        cost += added_wages(model, state, lead, later - put_off)
    if model.has_late_starts:
        room = model.vans[lead].max_paid - (state.routes[lead].back - state.routes[lead].begins)
        warp += max(0, later - put_off - room) - max(0, -room)
    strange = int(model.strange[order, route]) if model.by_regulars else 0
    return price(
        model, state, lead, driving, finish, cost, 0, waiting, late, driving + service, strange
    ), warp


@inlined
def is_to_be_tried(model: KernelProblem, state: State, route: int, spare: float, warp: int) -> bool:
    """Whether the estimate will not do. `spare` is by how much it beats the best position, warp aside."""
    may_fit = warp <= model.doubt or not state.routes[route].size  # a new trip changes the others
    must_stay_valid = state.worth.warp >= FORBIDDEN and spare > 0 and may_fit
    return must_stay_valid or state.routes[lead_of(model, route)].stops <= model.tried_up_to


@part
def tried(model: KernelProblem, state: State, order: int, after: int, collected_after: int) -> float:
    """The exact price, with that of the load. It takes two sweeps of the day."""
    route, collection = state.nodes[as_index(after)].route, model.terms[as_index(order)].mate
    if collected_after != NONE:
        route = state.nodes[as_index(collected_after)].route
        link(model, state, collection, as_index(collected_after))
    link(model, state, as_index(order), as_index(after))
    lead, head = lead_of(model, route), as_index(model.stops + route)
    resweep(model, state, head, NONE)
    state.old_totals[model.routes], over = state.totals[lead], overload(model, state, route)
    unlink(model, state, as_index(order))
    if collected_after != NONE:
        unlink(model, state, collection)
    resweep(model, state, head, NONE)
    loads = load_penalty(state, route) * (over - overload(model, state, route))
    return loads + price_of_having(model, state, lead, state.old_totals[model.routes])
