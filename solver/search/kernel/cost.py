"""What the search minimises: weights on each vehicle's totals, and penalties that steer themselves."""

import math

from ...runtime.jit import inlined
from .layout import (
    CEILING,
    FIRST_SUMMED,
    FORBIDDEN,
    TARGET,
    WARP,
    WORTH,
    KernelProblem,
    State,
    Totals,
    VehicleRules,
)
from .loads import load_penalty, overload

_WITHIN_TIME = 0.35  # the share of iterations that should end within the limits on time
_PATIENCE = 100  # adaptations without once keeping the capacities, after which their penalty climbs fast
_STEP = 0.4
_FACTOR_STEP = 0.12
_FACTOR_WITHIN, _FACTOR_OVER = 0.3, 5.3


@inlined
def price(
    model: KernelProblem,
    state: State,
    lead: int,
    driving: int,
    finish: int,
    cost: float,
    warp: int = 0,
    waiting: int = 0,
    late: int = 0,
    work: int = 0,
    strangers: int = 0,
) -> float:
    """Of adding so much to each of a vehicle's totals. Every move is judged by this and by its loads.

    The longest wait would be a plateau for all orders but one, so `overdue` stands in for that finish.
    """
    now, worth, target = state.totals[lead], state.worth, state.target
    excess = worth.finish * state.routes[lead].time_factor
    past = finish if model.by_longest_wait else _further_past(target.finish, now.finish, finish)
    total = worth.driving * driving + excess * past
    if model.timed:
        total += worth.warp * warp
    if model.by_cost:
        total += worth.cost * model.money * cost
    if model.by_waiting:
        total += worth.waiting * waiting
    if model.has_lateness:
        total += worth.late * late
    if model.by_balance:
        total += worth.work * _further_past(target.work, now.work, work)
    if model.by_regulars:
        total += worth.strangers * strangers
    return total


@inlined
def price_of_having(model: KernelProblem, state: State, lead: int, other: Totals) -> float:
    """Those totals in place of its own."""
    now = state.totals[lead]
    return price(
        model,
        state,
        lead,
        other.driving - now.driving,
        other.overdue - now.overdue if model.by_longest_wait else other.finish - now.finish,
        float(other.cost - now.cost),
        other.warp - now.warp,
        other.waiting - now.waiting,
        other.late - now.late,
        other.work - now.work,
        other.strangers - now.strangers,
    )


@inlined
def price_of_longer(model: KernelProblem, state: State, lead: int, added: int) -> float:
    """An estimate for a day that has so much more driving."""
    rules = model.vans[lead]
    cost = (rules.per_driving + rules.per_second) * added if model.by_cost else 0.0
    return price(model, state, lead, added, 0 if model.by_longest_wait else added, cost)


@inlined
def least_price(model: KernelProblem, state: State, lead: int, detour: int, outlay: float) -> float:
    """Of a detour, with that `outlay` on distance and tolls, if the day's waits absorb all that they can."""
    least = state.worth.driving * detour
    if model.by_cost:
        van = state.routes[lead]
        outlay += model.vans[lead].per_second * max(0, detour - abs(van.back - van.busy))
        least += state.worth.cost * model.money * outlay
    return least


@inlined
def wages(rules: VehicleRules, paid: int) -> int:
    return rules.per_second * paid + rules.per_overtime * max(0, paid - rules.overtime_after)


@inlined
def added_wages(model: KernelProblem, state: State, lead: int, added: int) -> int:
    """For so much more paid time. A vehicle that is not yet used costs its fixed price too."""
    van, rules = state.routes[lead], model.vans[lead]
    paid = van.back - van.begins
    return wages(rules, paid + added) - wages(rules, paid) + rules.fixed - state.totals[lead].fixed


@inlined
def _further_past(target: float, total: int, added: int) -> float:
    before, after = total - target, total + added - target
    return 0.5 * (after + abs(after) - (before + abs(before)))  # max(0, x) has a branch to mispredict


@inlined
def change_in_cost(model: KernelProblem, state: State) -> float:
    """Since the last commit."""
    tally, excused = state.tally, state.weights.excused
    change = state.weights.lost * (max(tally.lost, excused) - max(tally.old_lost, excused))
    for index in range(tally.touched):
        route = state.touched[index]
        change += load_penalty(state, route) * (
            overload(model, state, route) - state.routes[route].old_overload
        )
        change -= price_of_having(model, state, route, state.old_totals[route])
    return change


@inlined
def unearned(model: KernelProblem, state: State) -> float:
    """The fixed costs that a change has saved, if it breaks limits on time for that.

    They can dwarf every penalty, and the search would close routes that it cannot do without.
    """
    saved = warp = 0
    for index in range(state.tally.touched):
        now, old = state.totals[state.touched[index]], state.old_totals[state.touched[index]]
        saved, warp = saved + old.fixed - now.fixed, warp + now.warp - old.warp
    return state.worth.cost * model.money * max(0, saved) * (warp > 0)


@inlined
def plan_total(state: State, column: int) -> int:
    largest = summed = 0
    for route in state.fleet:
        largest, summed = max(largest, state.columns[route, column]), summed + state.columns[route, column]
    return largest if column < FIRST_SUMMED else summed


@inlined
def adapt_penalties(model: KernelProblem, state: State) -> None:
    """Keep the search along the edge of what is allowed. It acts about as often as each order moves twice."""
    tally, weights, aims = state.tally, state.weights, state.aims
    tally.seen += 1
    tally.within_load += tally.overloaded == 0
    tally.within_time += tally.warped == 0
    if tally.seen < 64 + len(state.orders) // 4:
        return
    tally.overloaded_for = 0 if tally.within_load else tally.overloaded_for + 1
    wanted = weights.within_load if tally.overloaded_for < _PATIENCE else 0.5
    weights.overload = _steered(weights.overload, wanted - tally.within_load / tally.seen)
    for column in range(aims.shape[1]):
        if aims[CEILING, column]:
            is_met = 1.0 if plan_total(state, column) <= aims[TARGET, column] else 0.0
            share = tally.within_time / tally.seen if column == WARP else is_met
            steered = _steered(aims[WORTH, column], _WITHIN_TIME - share)
            aims[WORTH, column] = min(steered, aims[CEILING, column])
    tally.seen = tally.within_load = tally.within_time = 0
    for route in state.fleet:
        trip = state.routes[route]
        trip.load_factor = _drifted(trip.load_factor, overload(model, state, route) > 0)
        trip.time_factor = _drifted(trip.time_factor, state.totals[route].finish > state.target.finish)


@inlined
def _steered(penalty: float, shortfall: float) -> float:
    return min(max(penalty * math.exp(_STEP * shortfall), 0.01), FORBIDDEN / 10)


@inlined
def _drifted(factor: float, over: bool) -> float:
    return factor + _FACTOR_STEP * ((_FACTOR_OVER if over else _FACTOR_WITHIN) - factor)
