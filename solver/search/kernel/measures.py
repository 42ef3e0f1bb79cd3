"""What is read off a finished timetable: lateness, waits, rides, when the day may begin, and other limits."""

import math

from ...problem import OPEN
from ...runtime.jit import inlined, part
from .clock import arrival_at, departure, start_of, window, within
from .layout import NONE, KernelProblem, State, as_index, last_of


@part
def review(model: KernelProblem, state: State, lead: int) -> None:
    """Total the lateness, the longest wait and the rides that are too long, and find each node's margins."""
    nodes, totals, head = state.nodes, state.totals[lead], as_index(model.stops + lead)
    node = end = last_of(model, state, state.routes[lead].last)
    on_time = in_time = OPEN
    tardy = kept_waiting = late = overdue = longest = 0
    while node != head:
        stop, terms, margins = nodes[node], model.terms[node], state.margins[node]
        start, arrives = start_of(state, node), arrival_at(model, state, node)
        way, passes_on = arrives - state.times[stop.prev].leaves, arrives >= start
        if model.has_lateness:
            late += max(0, start - terms.due)
            margins.on_time = min(on_time - stop.service, OPEN if start > terms.due else terms.due)
            margins.tardy = tardy + (start > terms.due)
            on_time, tardy = margins.on_time - way, margins.tardy * passes_on
        if model.by_longest_wait:
            due = served_by(model, state, node) - stop.service
            overdue, longest = (
                overdue + max(0, start - due),
                max(longest, start + stop.service - terms.released),
            )
            margins.in_time = min(in_time - stop.service, OPEN if start > due else due)
            margins.kept_waiting = kept_waiting + (start > due)
            in_time, kept_waiting = margins.in_time - way, margins.kept_waiting * passes_on
        margins.ride_room, node = OPEN, stop.prev
    totals.late, totals.overdue = late, overdue
    if model.by_longest_wait:
        totals.finish = longest
    while model.has_rides and end != head:
        if model.terms[end].max_ride < OPEN:
            totals.warp += _ride_too_long(model, state, end)
        end = nodes[end].prev


@inlined
def served_by(model: KernelProblem, state: State, node: int) -> int:
    """For its wait to meet the target. So the plan has to be loaded again when that changes."""
    return model.terms[node].released + int(state.target.finish)


@inlined
def _ride_too_long(model: KernelProblem, state: State, order: int) -> int:
    collection, node = model.terms[order].mate, order
    room = state.times[collection].leaves + model.terms[order].max_ride - start_of(state, order)
    while node != collection:
        state.margins[node].ride_room = within(room, 0, state.margins[node].ride_room)
        node = state.nodes[node].prev
    return max(0, -room)


@part
def latest_beginning(model: KernelProblem, state: State, lead: int) -> int:
    """The last with the same end, and nobody later. Two clocks run back, with the break behind and ahead."""
    van, rules, head = state.routes[lead], model.vans[lead], as_index(model.stops + lead)
    if not van.stops or rules.begins_by == rules.shift_start:
        return rules.shift_start
    node = end = last_of(model, state, van.last)
    owes_break = van.rested_before != NONE
    rested, unrested = van.done, -OPEN
    while node != state.nodes[head].prev:
        leg, arrives = state.nodes[node].leg, _latest_start(model, state, node, rested)
        rested = departure(model, arrives, leg)
        if owes_break:
            onwards = max(_latest_start(model, state, node, unrested), _latest_rest(model, lead, arrives))
            unrested = max(departure(model, onwards, leg), _latest_rest(model, lead, rested))
        node = state.nodes[node].prev
    _add_up_forwards(model, state, head, end)
    return within(unrested if owes_break else rested, rules.shift_start, rules.begins_by)


@inlined
def _latest_start(model: KernelProblem, state: State, node: int, leaves_by: int) -> int:
    """Far in the past if there is none. On a day with warp, the window's opening will do."""
    start, terms = min(leaves_by - state.nodes[node].service, no_later(model, state, node)), model.terms[node]
    if model.has_rides and model.bends and terms.max_ride < OPEN:  # its collection may not move with it
        start = min(start, state.times[terms.mate].leaves + terms.max_ride)
    if model.has_later_windows and window(model, state, node, start)[0] > start >= state.times[node].opens:
        index = terms.first_window
        while model.windows[index + 1].opens <= start:
            index += 1
        start = model.windows[index].closes
    opens = state.times[node].opens
    if start >= opens or leaves_by < 0:
        return start
    return opens if state.totals[model.vans[state.nodes[node].route].lead].warp else -OPEN


@inlined
def no_later(model: KernelProblem, state: State, node: int) -> int:
    """The start to which a later beginning may move this node."""
    start = start_of(state, node)
    return start if model.prompt and node < model.stops else max(start, model.terms[node].due)


@inlined
def _latest_rest(model: KernelProblem, lead: int, ends_by: int) -> int:
    rules = model.vans[lead]
    begins = min(ends_by - rules.break_length, rules.break_end)
    return begins if begins >= rules.break_start else -OPEN


@inlined
def _add_up_forwards(model: KernelProblem, state: State, node: int, end: int) -> None:
    while node != end:
        before, leaves = state.margins[node], state.times[node].leaves
        node = state.nodes[node].next
        to_start = before.steady + arrival_at(model, state, node) - leaves
        state.margins[node].steady = to_start + state.nodes[node].service
        state.margins[node].begins_by = min(before.begins_by, no_later(model, state, node) - to_start)


@inlined
def over_limits(model: KernelProblem, state: State, lead: int) -> int:
    """The warp for its orders, its distance, and stops that have to be its first."""
    van = state.routes[lead]
    if not van.stops:
        return 0
    misplaced = van.firsts - model.terms[state.nodes[model.stops + van.first].next].first
    return model.warp_per_order * misplaced + past_limits(model, state, lead, 0, 0)


@inlined
def past_limits(model: KernelProblem, state: State, lead: int, orders: int, distance: int) -> int:
    """The warp for its orders and its distance, with so much more of each."""
    van, rules = state.routes[lead], model.vans[lead]
    if rules.max_distance < OPEN and van.stops and not model.closed:
        last = state.nodes[last_of(model, state, van.last)]
        distance += model.distance[rules.first_row + last.place, rules.home]
    too_far = math.ceil(max(0, van.distance + distance - rules.max_distance) * model.warp_per_distance)
    return max(0, van.count + orders - rules.max_orders) * model.warp_per_order + too_far
