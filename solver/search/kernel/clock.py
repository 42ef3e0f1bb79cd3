"""The steps of a vehicle's clock.

A change is priced in constant time: take the clock at the node before it, let it be `driven` and `served`,
and have it `joined` to the rest of the day. That is exact, unless the day bends.

Past a limit there is "time warp" (Vidal and others 2013): the van pays for it, and goes on as if on time.
"""

import math

from ...runtime.jit import inlined, part
from .layout import KernelProblem, State, drive_to

Clock = tuple[int, int, int, int, int]
"""Warp, lateness, time, waiting and delay in traffic: the smaller is the better."""


@inlined
def at(time: int) -> Clock:
    return 0, 0, time, 0, 0


@inlined
def put_back(clock: Clock, by: int) -> Clock:
    warp, late, now, waiting, delay = clock
    return warp, late, now + by, waiting, delay


@inlined
def driven(model: KernelProblem, clock: Clock, drive: int) -> Clock:
    warp, late, now, waiting, delay = clock
    arrives = arrival(model, now, drive)
    return warp + _missing_road(model, drive), late, arrives, waiting, delay + (arrives - now - drive)


@inlined
def served(model: KernelProblem, state: State, node: int, clock: Clock, service: int) -> Clock:
    warp, late, now, waiting, delay = clock
    opens, closes = window(model, state, node, now)
    start = within(now, opens, closes)
    if model.by_waiting or model.has_breaks:  # of two places for the break, that with earlier services wins
        waiting += state.times[node].customers * (start - state.times[node].opens)
    if model.has_lateness:
        late += max(0, start - model.terms[node].due)
    return warp + max(0, now - closes), late, start + service, waiting, delay


@inlined
def passed(model: KernelProblem, state: State, node: int, clock: Clock) -> Clock:
    """After a stop that is in the plan. Only what is more than it has there now is added to the clock."""
    stop = state.nodes[node]
    arriving = put_back(driven(model, clock, stop.leg), pause_before(model, state, node))
    warp, late, now, waiting, _ = served(model, state, node, arriving, stop.service)
    was = served(model, state, node, at(arrival_at(model, state, node)), stop.service)
    return warp - was[0] - _missing_road(model, stop.leg), late - was[1], now, waiting - was[3], 0


@inlined
def joined(model: KernelProblem, state: State, node: int, clock: Clock) -> Clock:
    """What is added to the day's warp, lateness, end and waiting if it gets to the node on this clock."""
    warp, late, arrives, waiting, _ = clock
    stop, time, was = state.nodes[node], state.times[node], arrival_at(model, state, node)
    arrives += pause_before(model, state, node)
    if not model.timed:
        return at(arrives - was)
    moved = within(arrives, time.earliest, time.latest) - within(was, time.earliest, time.latest)
    warp += max(0, arrives - time.latest) - max(0, was - time.latest) - _missing_road(model, stop.leg)
    # These are estimates: a later wait for a window may absorb part of the delay, or end.
    delayed = max(arrives, time.opens) - max(was, time.opens)
    if model.by_waiting:
        waiting += state.sums[node].pushed * delayed
    if model.has_lateness:
        margins = state.margins[node]
        late += margins.tardy * delayed + max(0, arrives - max(was, margins.on_time))
    return warp, late, moved, waiting, 0


@inlined
def ended(model: KernelProblem, lead: int, place: int, done: int) -> tuple[int, int, int]:
    """The finish, the warp and the way home of a day whose last service is over then, at this place."""
    rules = model.vans[lead]
    warp = max(0, done - rules.shift_end)
    done -= warp
    if not (rules.needs_road_home or model.by_cost):
        return done, warp, 0
    drive = drive_to(model, lead, place, rules.home)
    if drive >= model.missing and not rules.needs_road_home:
        return done, warp, 0
    warp, _, back, _, _ = driven(model, (warp, 0, done, 0, 0), drive)
    return back if model.by_return else done, warp + max(0, back - rules.return_by), back - done


@inlined
def arrival_at(model: KernelProblem, state: State, node: int) -> int:
    stop = state.nodes[node]
    return state.times[node].arrives if model.bends else state.times[stop.prev].leaves + stop.leg


@inlined
def start_of(state: State, node: int) -> int:
    return state.times[node].leaves - state.nodes[node].service


@inlined
def pause_before(model: KernelProblem, state: State, node: int) -> int:
    if not model.has_breaks:
        return 0
    rules = model.vans[state.nodes[node].route]
    return rules.break_length if node == state.routes[rules.lead].rested_before else 0


@inlined
def window(model: KernelProblem, state: State, node: int, now: int) -> tuple[int, int]:
    """The first that is not over, or else the last, which stays open for a service that may be late."""
    if model.has_later_windows and node < model.stops:
        index = model.terms[node].first_window
        while index < model.terms[node].last_window and now > model.windows[index].closes:
            index += 1
        return model.windows[index].opens, model.windows[index].closes
    return state.times[node].opens, state.times[node].closes


@inlined
def arrival(model: KernelProblem, leaves: int, drive: int) -> int:
    return _in_traffic(model, leaves, drive) if model.has_traffic else leaves + drive


@inlined
def departure(model: KernelProblem, arrives: int, drive: int) -> int:
    """The latest that gets there by then."""
    if not model.has_traffic or arrives < 0:
        return arrives - drive
    periods, index, now, left = model.periods, _period(model, arrives), arrives + 0.5, float(drive)
    while index and now - left * periods[index].factor < periods[index - 1].ends:
        left -= (now - periods[index - 1].ends) / periods[index].factor
        now, index = periods[index - 1].ends, index - 1
    leaves = math.floor(now - left * periods[index].factor)
    return leaves - (leaves >= 0 and _in_traffic(model, leaves, drive) > arrives)


@part
def _in_traffic(model: KernelProblem, now: int, drive: int) -> int:
    periods, index, left = model.periods, _period(model, now), float(drive)
    while now + left * periods[index].factor > periods[index].ends:
        left -= (periods[index].ends - now) / periods[index].factor
        now, index = periods[index].ends, index + 1
    return math.floor(now + left * periods[index].factor + 0.5)


@inlined
def _period(model: KernelProblem, now: int) -> int:
    index = model.period_at[min(max(0, now) >> model.period_shift, len(model.period_at) - 1)]
    while model.periods[index].ends <= now:
        index += 1
    return index


@inlined
def _missing_road(model: KernelProblem, drive: int) -> int:
    return drive if drive >= model.missing else 0


@inlined
def within(value: int, least: int, most: int) -> int:
    return min(max(value, least), most)
