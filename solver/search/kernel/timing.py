"""A vehicle's timetable. Going forwards it is exact, and gives the totals. Going backwards it is linear.

A change is priced in constant time: take the clock at the node before it, let it be `driven` and `served`,
and have it `joined` to the rest of the day. That too is exact, unless the day bends.

Lateness is "time warp" (Vidal and others 2013): a late van pays for the delay and goes on as if on time.
"""

import math

from ...problem import OPEN
from ...runtime.jit import inlined, part
from .layout import NONE, KernelProblem, State, Totals, VehicleRules, as_index, drive_to, last_of, lead_of
from .limits import measure
from .loads import sweep_loads

Clock = tuple[int, int, int, int]  # warp, time, waiting and delay in traffic: the smaller is the better

_AHEAD, _MAYBE_BEHIND, _BEHIND = range(3)  # the break
_NEVER = 4 * OPEN  # the warp of a clock that does not exist


@inlined
def driven(model: KernelProblem, clock: Clock, drive: int) -> Clock:
    warp, now, waiting, delay = clock
    arrives = _arrival(model, now, drive)
    return warp + _missing_road(model, drive), arrives, waiting, delay + (arrives - now - drive)


@inlined
def served(model: KernelProblem, state: State, node: int, clock: Clock, service: int) -> Clock:
    warp, now, waiting, delay = clock
    opens, closes = _window(model, state, node, now)
    start = min(max(now, opens), closes)
    if model.by_waiting or model.has_breaks:  # of two places for the break, that with earlier services wins
        waiting += state.times[node].customers * (start - state.times[node].opens)
    return warp + max(0, now - closes), start + service, waiting, delay


@inlined
def joined(model: KernelProblem, state: State, node: int, clock: Clock) -> tuple[int, int, int]:
    """What is added to the finish, the warp and the waiting if the vehicle gets to the node on this clock."""
    warp, arrives, waiting, _ = clock
    stop, time, was = state.nodes[node], state.times[node], arrival_at(model, state, node)
    arrives += _pause_before(model, state, node)
    if not model.timed:
        return arrives - was, 0, 0
    moved = _within(arrives, time.earliest, time.latest) - _within(was, time.earliest, time.latest)
    warp += max(0, arrives - time.latest) - max(0, was - time.latest) - _missing_road(model, stop.leg)
    if model.by_waiting:  # an estimate: a later wait for a window may absorb part of the delay, or end
        waiting += state.sums[node].pushed * (max(arrives, time.opens) - max(was, time.opens))
    return moved, warp, waiting


@inlined
def ended(model: KernelProblem, lead: int, place: int, done: int) -> tuple[int, int, int]:
    """The finish, the warp and the way home of a day whose last service is over then, at this place."""
    rules = model.vans[lead]
    late = max(0, done - rules.shift_end)
    done -= late
    if not rules.needs_road_home:
        return done, late, 0
    late, back, _, _ = driven(model, (late, done, 0, 0), drive_to(model, lead, place, rules.home))
    return back if model.by_return else done, late + max(0, back - rules.return_by), back - done


@inlined
def arrival_at(model: KernelProblem, state: State, node: int) -> int:
    stop = state.nodes[node]
    return state.times[node].arrives if model.bends else state.times[stop.prev].leaves + stop.leg


@inlined
def resweep(model: KernelProblem, state: State, before: int, behind: int) -> None:
    """Bring the totals up to date for a trip that has changed only between these nodes, or to the end."""
    route = state.nodes[before].route
    if model.has_pickups:
        sweep_loads(model, state, route)
    if model.timed:
        _retime(model, state, before, behind)
    else:
        _add_up(model, state, lead_of(model, route))


@inlined
def resweep_touched(model: KernelProblem, state: State) -> None:
    for index in range(state.tally.touched):
        route = state.touched[index]
        if route == lead_of(model, route):
            resweep(model, state, model.orders + route, NONE)
        elif model.has_pickups:
            sweep_loads(model, state, route)


@inlined
def _add_up(model: KernelProblem, state: State, lead: int) -> None:
    """The totals of a day that is the sum of its steps."""
    van, totals = state.routes[lead], state.totals[lead]
    way_home = state.nodes[model.orders + model.routes + van.last].leg if model.closed else 0
    totals.finish = van.busy - (0 if model.by_return else way_home) if van.stops else 0
    totals.driving = van.driven - (way_home if model.home_is_free else 0)


@part
def _retime(model: KernelProblem, state: State, before: int, behind: int) -> None:
    route = state.nodes[as_index(before)].route
    lead = lead_of(model, route)
    time_forwards(model, state, before, state.totals[lead], True)
    if model.has_trips:
        _time_unused_trips(model, state, lead)
    if behind == NONE or model.bends or model.by_waiting or _may_have_rejoined(model, state, route):
        behind = model.orders + model.routes + state.routes[lead].last
    elif model.has_parking and behind < model.orders:  # its service may have changed
        behind = state.nodes[behind].next
    _time_backwards(model, state, lead, as_index(behind))


@inlined
def time_forwards(model: KernelProblem, state: State, before: int, totals: Totals, keep: bool) -> None:
    """Find the totals of a day that has changed after this node. Only with `keep` is anything else written.

    Leaving later never means arriving earlier, so two clocks find the best place for the break: one on
    which it has not been taken, and the best of those on which it has. Around a reload in traffic, the
    checker may find a place with the same services and less driving.
    """
    nodes, sums = state.nodes, state.sums
    lead, node = lead_of(model, nodes[as_index(before)].route), _last_unchanged(model, state, before)
    van, rules = state.routes[lead], model.vans[lead]
    end, clock = last_of(model, state, van.last), _clock_at(model, state, node)
    rest = sums[node].rest if model.has_breaks else _AHEAD
    rested, rested_before = (_NEVER, 0, 0, 0), van.rested_before
    while node != end:
        node, unrested = nodes[node].next, clock
        clock = served(model, state, node, driven(model, clock, nodes[node].leg), nodes[node].service)
        if model.has_breaks and (rest == _MAYBE_BEHIND or (rest == _AHEAD and clock[1] > rules.break_start)):
            rested, is_new = _best_rested(model, state, node, unrested, rested)
            rest, rested_before = _MAYBE_BEHIND, node if is_new else rested_before
            if clock[1] > rules.break_end:
                clock, rest = rested, _BEHIND
                if keep:
                    _take_break(state, rested_before, node)
        if keep:
            _set_clock(model, state, node, clock)
            if model.has_breaks:
                sums[node].rest, sums[node].rested = rest, rested[1]
    warp, done, totals.waiting, delay = clock
    totals.finish, late, way_home = ended(model, lead, nodes[end].place, done) if van.stops else (0, 0, 0)
    totals.warp = warp + late + (measure(model, state, lead, end, totals) if model.has_limits else 0)
    outward = van.driven - nodes[nodes[end].next].leg + delay
    totals.driving = outward + (way_home if model.closed and not model.home_is_free else 0)
    if model.by_balance:
        totals.work = rules.worked + outward + van.serving
    if keep:
        van.done, van.late_at_end, van.rested_before = done, late, rested_before if rest == _BEHIND else NONE


@inlined
def _time_backwards(model: KernelProblem, state: State, lead: int, behind: int) -> None:
    """Find each earlier node's `earliest` and `latest` from those of this one."""
    nodes, times, rules = state.nodes, state.times, model.vans[lead]
    node, way, pushed = nodes[behind].prev, nodes[behind].leg, 0
    earliest, latest = times[behind].earliest, times[behind].latest
    if behind == model.orders + model.routes + state.routes[lead].last:
        earliest, latest, way = -OPEN, rules.shift_end, 0
        if rules.return_by < OPEN:
            done, drive = times[node].leaves, drive_to(model, lead, nodes[node].place, rules.home)
            latest = min(latest, rules.return_by - (_arrival(model, done, drive) - done))
    while node != model.orders + lead:
        stop, time, pause = nodes[node], times[node], _pause_before(model, state, node)
        opens, closes = _window(model, state, node, time.leaves - stop.service)
        if pause:
            opens = _within(rules.break_start + pause, opens, closes)
        earliest = time.earliest = _within(earliest - stop.service - way, opens, closes)
        latest = time.latest = _within(latest - stop.service - way, opens, closes)
        way = stop.leg
        if model.bends:
            time.arrives = _arrival(model, times[stop.prev].leaves, stop.leg) + pause
            way = time.arrives - times[stop.prev].leaves
        if model.by_waiting:
            pushed = state.sums[node].pushed = pushed + time.customers
            pushed = 0 if arrival_at(model, state, node) < opens else pushed
        node = stop.prev


@inlined
def _may_have_rejoined(model: KernelProblem, state: State, route: int) -> bool:
    """A trip that begins or ceases to be in use changes how the others end."""
    return state.routes[route].size <= 1 if model.has_trips else False


@inlined
def _last_unchanged(model: KernelProblem, state: State, before: int) -> int:
    """The node, no later than this one, from which the clock can go on."""
    node, route = as_index(before), state.nodes[as_index(before)].route
    if _may_have_rejoined(model, state, route):
        route = lead_of(model, route)
        node = as_index(model.orders + route)
    if model.has_ready_times:  # before the lead's head is the last foot, whose clock is the shift's start
        node = state.nodes[model.orders + route].prev
    while model.has_breaks and state.sums[node].rest == _MAYBE_BEHIND:
        node = state.nodes[node].prev
    return node


@inlined
def _clock_at(model: KernelProblem, state: State, node: int) -> Clock:
    time, sums = state.times[node], state.sums[node]
    return (
        time.warp,
        time.leaves,
        sums.waiting if model.by_waiting else 0,
        sums.delay if model.has_traffic else 0,
    )


@inlined
def _set_clock(model: KernelProblem, state: State, node: int, clock: Clock) -> None:
    state.times[node].warp, state.times[node].leaves = clock[0], clock[1]
    if model.by_waiting or model.has_traffic:
        state.sums[node].waiting, state.sums[node].delay = clock[2], clock[3]


@inlined
def _time_unused_trips(model: KernelProblem, state: State, lead: int) -> None:
    """When those after the last in use would leave."""
    van, rules = state.routes[lead], model.vans[lead]
    leaves, place = van.done, state.nodes[last_of(model, state, van.last)].place
    if van.stops or rules.under_way:
        leaves = _arrival(model, leaves, drive_to(model, lead, place, rules.depot)) + rules.reload
    for route in range(van.last + 1, rules.beyond):
        state.times[model.orders + route].leaves = leaves


@part
def _best_rested(
    model: KernelProblem, state: State, node: int, unrested: Clock, rested: Clock
) -> tuple[Clock, bool]:
    """The best clock after this node with the break taken, and whether it is taken on the way to it."""
    stop = state.nodes[as_index(node)]
    rules = model.vans[stop.route]
    at_door = served(model, state, node, _rested(rules, driven(model, unrested, stop.leg)), stop.service)
    best = served(model, state, node, driven(model, _rested(rules, unrested), stop.leg), stop.service)
    is_held = rested[0] < _NEVER and stop.prev == model.orders + stop.route  # no break waits for the load
    best = at_door if is_held or at_door <= best else best
    kept = served(model, state, node, driven(model, rested, stop.leg), stop.service)
    return (best, True) if best < kept else (kept, False)


@inlined
def _rested(rules: VehicleRules, clock: Clock) -> Clock:
    warp, now, waiting, delay = clock
    return (
        warp + _NEVER * (now > rules.break_end),
        max(now, rules.break_start) + rules.break_length,
        waiting,
        delay,
    )


@inlined
def _take_break(state: State, first: int, beyond: int) -> None:
    """Put these nodes on the rested clock."""
    while first != beyond:
        state.times[first].leaves = state.sums[first].rested
        first = state.nodes[first].next


@inlined
def _pause_before(model: KernelProblem, state: State, node: int) -> int:
    if not model.has_breaks:
        return 0
    rules = model.vans[state.nodes[node].route]
    return rules.break_length if node == state.routes[rules.lead].rested_before else 0


@inlined
def _window(model: KernelProblem, state: State, node: int, now: int) -> tuple[int, int]:
    """The first that is not over, or else the last."""
    if model.has_later_windows and node < model.orders:
        index = model.terms[node].first_window
        while index < model.terms[node].last_window and now > model.windows[index].closes:
            index += 1
        return model.windows[index].opens, model.windows[index].closes
    return state.times[node].opens, state.times[node].closes


@inlined
def _arrival(model: KernelProblem, leaves: int, drive: int) -> int:
    return _in_traffic(model, leaves, drive) if model.has_traffic else leaves + drive


@part
def _in_traffic(model: KernelProblem, now: int, drive: int) -> int:
    periods, left = model.periods, float(drive)
    index = model.period_at[min(now >> model.period_shift, len(model.period_at) - 1)]
    while periods[index].ends <= now:
        index += 1
    while now + left * periods[index].factor > periods[index].ends:
        left -= (periods[index].ends - now) / periods[index].factor
        now, index = periods[index].ends, index + 1
    return math.floor(now + left * periods[index].factor + 0.5)


@inlined
def _missing_road(model: KernelProblem, drive: int) -> int:
    return drive if drive >= model.missing else 0


@inlined
def _within(value: int, least: int, most: int) -> int:
    return min(max(value, least), most)
