"""Every change to a plan is an insertion or a removal, journalled so that it can be undone."""

from ...runtime.jit import inlined, part
from .layout import NONE, KernelProblem, State, as_index, drive_from, drive_to, last_of, lead_of, order_of
from .loads import overload, units
from .sweeps import resweep_touched


@inlined
def insert(model: KernelProblem, state: State, order: int, after: int) -> None:
    _record(model, state, state.nodes[after].route, order, NONE)
    link(model, state, order, after)


@inlined
def remove(model: KernelProblem, state: State, order: int) -> None:
    _record(model, state, state.nodes[order].route, order, state.nodes[order].prev)
    unlink(model, state, order)


@part
def commit(model: KernelProblem, state: State) -> None:
    tally = state.tally
    for index in range(tally.touched):
        route = state.touched[index]
        trip = state.routes[route]
        tally.overloaded += int(overload(model, state, route) > 0) - int(trip.old_overload > 0)
        tally.warped += int(state.totals[route].warp > 0) - int(state.old_totals[route].warp > 0)
        trip.touched, trip.stale = False, True
    if tally.absent or tally.lost:
        for index in range(tally.edits):
            _file_as_absent_or_not(state, order_of(model, state.journal[index].node))
    tally.edits = tally.touched = 0
    tally.old_lost = tally.lost


@inlined
def undo(model: KernelProblem, state: State) -> None:
    tally = state.tally
    for index in range(tally.edits - 1, -1, -1):
        edit = state.journal[index]
        if edit.after == NONE:
            unlink(model, state, edit.node)
        else:
            link(model, state, edit.node, edit.after)
    resweep_touched(model, state)
    for index in range(tally.touched):
        state.routes[state.touched[index]].touched = False
    tally.edits = tally.touched = 0


@inlined
def _record(model: KernelProblem, state: State, route: int, order: int, after: int) -> None:
    if not model.whole_day:
        _touch(model, state, route)
    elif not (state.routes[route].touched and state.routes[route].edited):
        _touch_with_lead(model, state, route)
    edit = state.journal[state.tally.edits]
    edit.node, edit.after = order, after
    state.tally.edits += 1


@part
def _touch_with_lead(model: KernelProblem, state: State, route: int) -> None:
    _touch(model, state, lead_of(model, route))
    _touch(model, state, route)
    state.routes[route].edited = True


@inlined
def _touch(model: KernelProblem, state: State, route: int) -> None:
    trip = state.routes[route]
    if not trip.touched:
        trip.touched, trip.edited, trip.old_overload = True, False, overload(model, state, route)
        state.old_totals[route] = state.totals[route]
        state.touched[state.tally.touched] = route
        state.tally.touched += 1


@inlined
def link(model: KernelProblem, state: State, order: int, after: int) -> None:
    stop, before = state.nodes[order], state.nodes[after]
    behind = state.nodes[before.next]
    stop.prev, stop.next, stop.route = after, before.next, before.route
    before.next = behind.prev = order
    replaced = behind.leg
    stop.leg = drive_from(model, stop.route, stop.place, before.place)
    behind.leg = drive_to(model, stop.route, stop.place, behind.place)
    _account(model, state, order, 1, stop.leg + behind.leg - replaced)


@inlined
def unlink(model: KernelProblem, state: State, order: int) -> None:
    stop = state.nodes[order]
    before, behind = state.nodes[stop.prev], state.nodes[stop.next]
    before.next, behind.prev = stop.next, stop.prev
    replaced = stop.leg + behind.leg
    behind.leg = (
        drive_to(model, stop.route, before.place, behind.place) if state.routes[stop.route].size > 1 else 0
    )
    _account(model, state, order, -1, behind.leg - replaced)
    stop.route = NONE


@inlined
def _account(model: KernelProblem, state: State, order: int, sign: int, driving: int) -> None:
    """Keep the sums up. The totals wait for a `resweep`."""
    route = state.nodes[order].route
    van = state.routes[lead_of(model, route)]
    state.spare[route, 0] -= sign * model.demand[order, 0]
    for unit in range(1, units(model)):
        state.spare[route, unit] -= sign * model.demand[order, unit]
    state.tally.lost -= sign * model.priority[order]
    state.routes[route].size += sign
    van.stops += sign
    van.driven += driving
    if model.by_regulars or model.has_distances or model.has_tolls:
        _count(model, state, order, sign)
    if model.whole_day:
        _knock_on(model, state, order, sign)
    van.busy += driving + sign * state.nodes[order].service


@part
def _count(model: KernelProblem, state: State, order: int, sign: int) -> None:
    """The sums that few days need."""
    stop = state.nodes[as_index(order)]
    if model.by_regulars:
        state.routes[lead_of(model, stop.route)].strangers += sign * model.strange[order, stop.route]
    _measure(model, state, order, sign > 0)
    _measure(model, state, stop.next, state.routes[stop.route].size > 0)


@inlined
def _measure(model: KernelProblem, state: State, node: int, is_driven: bool) -> None:
    """Find the distance and the toll of the drive into this node."""
    stop, leg = state.nodes[as_index(node)], state.margins[as_index(node)]
    van = state.routes[lead_of(model, stop.route)]
    row = model.vans[stop.route].first_row + state.nodes[stop.prev].place
    distance = model.distance[row, stop.place] * is_driven if model.has_distances else 0
    toll = model.toll[row, stop.place] * is_driven if model.has_tolls else 0
    van.distance, van.toll = van.distance + distance - leg.distance, van.toll + toll - leg.toll
    leg.distance, leg.toll = distance, toll


@part
def _knock_on(model: KernelProblem, state: State, order: int, sign: int) -> None:
    """What else changes when the order comes or goes."""
    stop, gained = state.nodes[as_index(order)], 0
    lead = lead_of(model, stop.route)
    if model.has_parking:
        stop.service = service_after(model, state, order, stop.prev)
        if stop.next < model.stops:
            behind = state.nodes[stop.next]
            gained = service_after(model, state, stop.next, behind.prev) - behind.service
            behind.service += gained
    state.routes[lead].busy += gained
    state.routes[lead].serving += gained + sign * stop.service
    if model.has_limits:
        state.routes[lead].count += sign * model.terms[order].counts_as
        state.routes[lead].firsts += sign * model.terms[order].first
    if model.has_ready_times:
        _find_ready_time(model, state, order)
    if model.has_trips and state.routes[stop.route].size == (sign > 0):
        _rejoin(model, state, lead)


@inlined
def service_after(model: KernelProblem, state: State, order: int, before: int) -> int:
    """With the time to park, unless the vehicle stands there already."""
    terms, last = model.terms[order], state.nodes[before]
    if last.place != state.nodes[order].place:
        return terms.service + terms.stop
    rules = model.vans[last.route]
    parked = before < model.stops or (rules.under_way and last.route == rules.lead)
    return terms.service + (0 if parked else terms.stop)


@inlined
def _find_ready_time(model: KernelProblem, state: State, order: int) -> None:
    """Of the trip on which the order has come or gone."""
    head = model.stops + state.nodes[order].route
    latest, ready, node = model.terms[order].ready_at, 0, state.nodes[head].next
    if latest >= state.times[head].opens:
        while node < model.stops and ready < latest:
            ready, node = max(ready, model.terms[node].ready_at), state.nodes[node].next
        state.times[head].opens = ready


@part
def _rejoin(model: KernelProblem, state: State, lead: int) -> None:
    """After a trip has begun or ceased to be in use, lead each to a reload or to the end of the day."""
    rules, van = model.vans[lead], state.routes[lead]
    van.first = van.last = lead
    for route in range(lead, rules.beyond):
        if state.routes[route].size:
            van.first, van.last = van.first if state.routes[van.first].size else route, route
    for route in range(lead, rules.beyond):
        foot, followed = state.nodes[model.stops + model.routes + route], route < van.last
        foot.place, leg, reload = rules.depot if followed else rules.end_place, 0, 0
        is_driven = state.routes[route].size > 0 or (followed and rules.under_way and route == lead)
        if is_driven:
            leg = drive_to(model, route, state.nodes[foot.prev].place, foot.place)
            reload = rules.reload * followed
        van.driven += leg - foot.leg
        van.busy += leg - foot.leg + reload - foot.service
        foot.leg, foot.service = leg, reload
        if model.has_distances or model.has_tolls:
            _measure(model, state, model.stops + model.routes + route, is_driven)


@inlined
def opening(model: KernelProblem, state: State, route: int) -> tuple[int, int]:
    """The driving that other trips gain when this empty one gets a stop, and the time to reload."""
    rules = model.vans[route]
    van = state.routes[rules.lead]
    if route == rules.lead if rules.under_way else not van.stops:
        return 0, 0
    if route < van.last:
        return 0, rules.reload
    last = state.nodes[last_of(model, state, van.last)]
    return drive_to(model, route, last.place, rules.depot) - state.nodes[last.next].leg, rules.reload


@inlined
def _file_as_absent_or_not(state: State, order: int) -> None:
    stop, tally = state.nodes[order], state.tally
    if stop.route == NONE and stop.slot == NONE:
        state.absent[tally.absent], stop.slot = order, tally.absent
        tally.absent += 1
    elif stop.route != NONE and stop.slot != NONE:
        tally.absent -= 1
        moved = state.absent[tally.absent]
        state.absent[stop.slot], state.nodes[moved].slot = moved, stop.slot
        stop.slot = NONE
