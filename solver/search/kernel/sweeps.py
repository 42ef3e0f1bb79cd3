"""A vehicle's timetable and totals after a change: exact going forwards, and linear going backwards."""

from ...problem import OPEN
from ...runtime.jit import inlined, part
from .clock import (
    Clock,
    arrival,
    arrival_at,
    driven,
    ended,
    pause_before,
    served,
    start_of,
    window,
    within,
)
from .cost import wages
from .layout import NONE, KernelProblem, State, VehicleRules, as_index, drive_to, last_of, lead_of
from .loads import sweep_loads
from .measures import latest_beginning, over_limits, review

_AHEAD, _MAYBE_BEHIND, _BEHIND = range(3)  # the break
_NEVER = 4 * OPEN  # the warp of a clock that does not exist


@inlined
def resweep(model: KernelProblem, state: State, before: int, behind: int) -> None:
    """Bring the totals up to date for a trip that has changed only between these nodes, or to the end."""
    route = state.nodes[before].route
    lead = lead_of(model, route)
    if model.has_pickups:
        sweep_loads(model, state, route)
    if model.timed:
        _retime(model, state, before, behind)
    else:
        _add_up(model, state, lead)
    if model.by_cost:
        _bill(model, state, lead)
    if model.by_regulars:
        state.totals[lead].strangers = state.routes[lead].strangers


@inlined
def resweep_touched(model: KernelProblem, state: State) -> None:
    for index in range(state.tally.touched):
        route = state.touched[index]
        if route == lead_of(model, route):
            resweep(model, state, model.stops + route, NONE)
        elif model.has_pickups:
            sweep_loads(model, state, route)


@inlined
def _add_up(model: KernelProblem, state: State, lead: int) -> None:
    """The totals of a day that is the sum of its steps."""
    van, totals = state.routes[lead], state.totals[lead]
    way_home = state.nodes[model.stops + model.routes + van.last].leg if model.closed else 0
    totals.finish = van.busy - (0 if model.by_return else way_home) if van.stops else 0
    totals.driving = van.driven - (way_home if model.home_is_free else 0)
    if model.by_cost:
        van.back = van.busy if van.stops else van.begins


@part
def _bill(model: KernelProblem, state: State, lead: int) -> None:
    """A way home on which there is no road costs nothing."""
    van, rules, totals = state.routes[lead], model.vans[lead], state.totals[lead]
    distance, toll, foot = van.distance, van.toll, as_index(model.stops + model.routes + van.last)
    if state.nodes[foot].leg >= model.missing:
        distance, toll = distance - state.margins[foot].distance, toll - state.margins[foot].toll
    totals.fixed = rules.fixed if van.stops else 0
    totals.cost = totals.fixed + wages(rules, van.back - van.begins)
    totals.cost += rules.per_distance * distance + rules.per_toll * toll


@part
def _retime(model: KernelProblem, state: State, before: int, behind: int) -> None:
    route = state.nodes[as_index(before)].route
    lead = lead_of(model, route)
    van, totals = state.routes[lead], state.totals[lead]
    _time_forwards(model, state, before)
    if model.has_trips:
        _time_unused_trips(model, state, lead)
    if behind == NONE or model.bends or model.by_waiting or _may_have_rejoined(model, state, route):
        behind = model.stops + model.routes + van.last
    elif model.has_parking and behind < model.stops:  # its service may have changed
        behind = state.nodes[behind].next
    _time_backwards(model, state, lead, as_index(behind))
    if model.has_lateness or model.has_rides or model.by_longest_wait:
        review(model, state, lead)
    if model.has_late_starts:
        van.begins = latest_beginning(model, state, lead)
        totals.warp += max(0, van.back - van.begins - model.vans[lead].max_paid)
    if model.has_limits:
        totals.warp += over_limits(model, state, lead)
    if model.bends and totals.warp and _is_as_given(model, state, lead):
        totals.warp = 0


@inlined
def _time_forwards(model: KernelProblem, state: State, before: int) -> None:
    """Find the times and the totals of a day that has changed after this node.

    Leaving later never means arriving earlier, so two clocks find the best place for the break: one on
    which it has not been taken, and the best of those on which it has.
    """
    nodes, sums = state.nodes, state.sums
    lead, node = lead_of(model, nodes[as_index(before)].route), _last_unchanged(model, state, before)
    van, rules, totals = state.routes[lead], model.vans[lead], state.totals[lead]
    end, clock = last_of(model, state, van.last), _clock_at(model, state, node)
    rest = sums[node].rest if model.has_breaks else _AHEAD
    rested, rested_before = (_NEVER, 0, 0, 0, 0), van.rested_before
    while node != end:
        node, unrested = nodes[node].next, clock
        clock = driven(model, clock, nodes[node].leg)
        if model.has_traffic:
            state.times[node].arrives = clock[2]
        clock = served(model, state, node, clock, nodes[node].service)
        if model.has_breaks and (rest == _MAYBE_BEHIND or (rest == _AHEAD and clock[2] > rules.break_start)):
            rested, is_new = _best_rested(model, state, node, unrested, rested)
            rest, rested_before = _MAYBE_BEHIND, node if is_new else rested_before
            if clock[2] > rules.break_end:
                clock, rest = rested, _BEHIND
                _take_break(state, rested_before, node)
        _set_clock(model, state, node, clock)
        if model.has_breaks:
            sums[node].rest, sums[node].rested = rest, rested[2]
    warp, _, done, totals.waiting, delay = clock
    totals.finish, late, way_home = ended(model, lead, nodes[end].place, done) if van.stops else (0, 0, 0)
    totals.warp = warp + late
    outward = van.driven - nodes[nodes[end].next].leg + delay
    totals.driving = outward + (way_home if model.closed and not model.home_is_free else 0)
    if model.by_balance:
        totals.work = rules.worked + outward + van.serving
    van.done, van.late_at_end, van.rested_before = done, late, rested_before if rest == _BEHIND else NONE
    van.back = done + way_home if van.stops else rules.shift_start


@inlined
def _time_backwards(model: KernelProblem, state: State, lead: int, behind: int) -> None:
    """Find each earlier node's `earliest` and `latest` from those of this one."""
    nodes, times, rules = state.nodes, state.times, model.vans[lead]
    node, way, pushed = nodes[behind].prev, nodes[behind].leg, 0
    earliest, latest = times[behind].earliest, times[behind].latest
    if behind == model.stops + model.routes + state.routes[lead].last:
        earliest, latest, way = -OPEN, rules.shift_end, 0
        if rules.return_by < OPEN:
            done, drive = times[node].leaves, drive_to(model, lead, nodes[node].place, rules.home)
            latest = min(latest, rules.return_by - (arrival(model, done, drive) - done))
    while node != model.stops + lead:
        stop, time, pause = nodes[node], times[node], pause_before(model, state, node)
        opens, closes = window(model, state, node, start_of(state, node))
        if pause:
            opens = within(rules.break_start + pause, opens, closes)
        earliest = time.earliest = within(earliest - stop.service - way, opens, closes)
        latest = time.latest = within(latest - stop.service - way, opens, closes)
        way = stop.leg
        if model.bends:
            if model.has_breaks or not model.has_traffic:  # else the forward pass has found it
                time.arrives = arrival(model, times[stop.prev].leaves, stop.leg) + pause
            way = time.arrives - times[stop.prev].leaves
        if model.by_waiting:
            pushed = state.sums[node].pushed = pushed + time.customers
            pushed = 0 if arrival_at(model, state, node) < opens else pushed
        node = stop.prev


@inlined
def _is_as_given(model: KernelProblem, state: State, lead: int) -> bool:
    """The checker tries every place for the break, and so may pass a day that the two clocks do not."""
    node, end = as_index(model.stops + lead), last_of(model, state, model.vans[lead].beyond - 1)
    while node >= len(model.given) or state.nodes[node].next == model.given[node]:
        if node == end:
            return True
        node = state.nodes[node].next
    return False


@inlined
def _may_have_rejoined(model: KernelProblem, state: State, route: int) -> bool:
    """A trip that begins or ceases to be in use changes how the others end."""
    return state.routes[route].size <= 1 + model.has_shipments if model.has_trips else False


@inlined
def _last_unchanged(model: KernelProblem, state: State, before: int) -> int:
    """The node, no later than this one, from which the clock can go on."""
    node, route = as_index(before), state.nodes[as_index(before)].route
    if _may_have_rejoined(model, state, route):
        route = lead_of(model, route)
        node = as_index(model.stops + route)
    if model.has_ready_times:  # before the lead's head is the last foot, whose clock is the shift's start
        node = state.nodes[model.stops + route].prev
    while model.has_breaks and state.sums[node].rest == _MAYBE_BEHIND:
        node = state.nodes[node].prev
    return node


@inlined
def _clock_at(model: KernelProblem, state: State, node: int) -> Clock:
    """Its lateness only serves to place the break, so it may start from none."""
    time, sums = state.times[node], state.sums[node]
    waiting = sums.waiting if model.by_waiting else 0
    return time.warp, 0, time.leaves, waiting, sums.delay if model.has_traffic else 0


@inlined
def _set_clock(model: KernelProblem, state: State, node: int, clock: Clock) -> None:
    state.times[node].warp, state.times[node].leaves = clock[0], clock[2]
    if model.by_waiting or model.has_traffic:
        state.sums[node].waiting, state.sums[node].delay = clock[3], clock[4]


@inlined
def _time_unused_trips(model: KernelProblem, state: State, lead: int) -> None:
    """When those after the last in use would leave."""
    van, rules = state.routes[lead], model.vans[lead]
    leaves, place = van.done, state.nodes[last_of(model, state, van.last)].place
    if van.stops or rules.under_way:
        leaves = arrival(model, leaves, drive_to(model, lead, place, rules.depot)) + rules.reload
    for route in range(van.last + 1, rules.beyond):
        state.times[model.stops + route].leaves = leaves


@part
def _best_rested(
    model: KernelProblem, state: State, node: int, unrested: Clock, rested: Clock
) -> tuple[Clock, bool]:
    """The best clock after this node with the break taken, and whether it is taken on the way to it."""
    stop = state.nodes[as_index(node)]
    rules = model.vans[stop.route]
    at_door = served(model, state, node, _rested(rules, driven(model, unrested, stop.leg)), stop.service)
    best = served(model, state, node, driven(model, _rested(rules, unrested), stop.leg), stop.service)
    is_held = rested[0] < _NEVER and stop.prev == model.stops + stop.route  # no break waits for the load
    best = at_door if is_held or at_door <= best else best
    kept = served(model, state, node, driven(model, rested, stop.leg), stop.service)
    return (best, True) if best < kept else (kept, False)


@inlined
def _rested(rules: VehicleRules, clock: Clock) -> Clock:
    warp, late, now, waiting, delay = clock
    ends = max(now, rules.break_start) + rules.break_length
    return warp + _NEVER * (now > rules.break_end), late, ends, waiting, delay


@inlined
def _take_break(state: State, first: int, beyond: int) -> None:
    """Put these nodes on the rested clock."""
    while first != beyond:
        state.times[first].leaves = state.sums[first].rested
        first = state.nodes[first].next
