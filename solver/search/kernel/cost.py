"""What the search minimises: weights on each vehicle's totals, and penalties that steer themselves."""

import math

from ...runtime.jit import inlined
from .layout import FINISH, FIRST_SUMMED, FORBIDDEN, KernelProblem, State, Totals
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
    warp: int = 0,
    waiting: int = 0,
    work: int = 0,
) -> float:
    """Of adding so much to each of a vehicle's totals. Every move is judged by this and by its loads."""
    now, weights = state.totals[lead], state.weights
    excess = weights.excess * state.routes[lead].time_factor
    cost = weights.driving * driving + excess * _further_past(weights.target, now.finish, finish)
    if model.timed:
        cost += weights.warp * warp
    if model.by_waiting:
        cost += weights.waiting * waiting
    if model.by_balance:
        cost += weights.overwork * _further_past(weights.work_target, now.work, work)
    return cost


@inlined
def price_of_having(model: KernelProblem, state: State, lead: int, other: Totals) -> float:
    """Those totals in place of its own."""
    now = state.totals[lead]
    return price(
        model,
        state,
        lead,
        other.driving - now.driving,
        other.finish - now.finish,
        other.warp - now.warp,
        other.waiting - now.waiting,
        other.work - now.work,
    )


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
def plan_total(model: KernelProblem, state: State, column: int) -> int:
    largest, summed = model.floor if column == FINISH else 0, 0
    for route in state.fleet:
        largest, summed = max(largest, state.columns[route, column]), summed + state.columns[route, column]
    return largest if column < FIRST_SUMMED else summed


@inlined
def adapt_penalties(model: KernelProblem, state: State) -> None:
    """Keep the search along the edge of what is allowed. It acts about as often as each order moves twice."""
    tally, weights = state.tally, state.weights
    tally.seen += 1
    tally.within_load += tally.overloaded == 0
    tally.within_time += tally.late == 0
    if tally.seen < 64 + len(state.orders) // 4:
        return
    tally.overloaded_for = 0 if tally.within_load else tally.overloaded_for + 1
    wanted = weights.within_load if tally.overloaded_for < _PATIENCE else 0.5
    weights.overload = _steered(weights.overload, wanted - tally.within_load / tally.seen)
    weights.warp = _steered(weights.warp, _WITHIN_TIME - tally.within_time / tally.seen)
    if weights.firm_target:
        is_met = plan_total(model, state, FINISH) <= weights.target
        weights.excess = _steered(weights.excess, _WITHIN_TIME - is_met)
    tally.seen = tally.within_load = tally.within_time = 0
    for route in state.fleet:
        trip = state.routes[route]
        trip.load_factor = _drifted(trip.load_factor, overload(model, state, route) > 0)
        trip.time_factor = _drifted(trip.time_factor, state.totals[route].finish > weights.target)


@inlined
def _steered(penalty: float, shortfall: float) -> float:
    return min(max(penalty * math.exp(_STEP * shortfall), 0.01), FORBIDDEN / 10)


@inlined
def _drifted(factor: float, over: bool) -> float:
    return factor + _FACTOR_STEP * ((_FACTOR_OVER if over else _FACTOR_WITHIN) - factor)
