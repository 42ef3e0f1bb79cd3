"""The kernel's entry points: load a plan, complete it, and anneal it."""

import math

import numpy as np
from numpy.typing import NDArray

from ...runtime.jit import inlined, lean_kernel, part
from .cost import adapt_penalties, change_in_cost, plan_total, unearned
from .edits import commit, insert, remove, undo
from .insertion import (
    give_up_siblings,
    insert_and_sweep,
    pending_priority,
    place_anywhere,
    place_nearby,
    recreate,
)
from .layout import NONE, KernelProblem, State, mate_of
from .reconnect import rearrange, reconnect
from .rng import uniform
from .ruin import pick_seed, ruin
from .swap_star import exchange, is_worth_trading
from .sweeps import resweep_touched

_RECONNECTION_TRIES = 4, 8  # without and with screening
_PAST_MENDING = 2.0  # in slacks: a reconnection that turns out so much too dear is not rebuilt


@lean_kernel
def load(model: KernelProblem, state: State, successor: NDArray[np.int32]) -> None:
    """Replace the plan by the one in which each node is followed by its `successor`."""
    _clear(model, state)
    for route in state.fleet:
        after: int = model.stops + route
        while successor[after] < model.stops:
            insert(model, state, successor[after], after)
            after = successor[after]
    resweep_touched(model, state)
    _keep(model, state)


@lean_kernel
def fill(model: KernelProblem, state: State, orders: NDArray[np.uint32], thorough: bool) -> None:
    """Insert these absent orders in turn, until the rest are excused. One that costs too much stays out."""
    state.tally.pending = 0
    for order in orders:
        if state.tally.lost <= state.weights.excused:
            break
        each = order
        while state.nodes[each].route == NONE:  # with its other parts
            after = NONE if thorough else place_nearby(model, state, each)[1]
            if after == NONE:
                after = place_anywhere(model, state, each)[1]
            if after == NONE:
                break
            insert_and_sweep(model, state, each, after)
            each = model.terms[each].sibling
        if model.has_parts:
            give_up_siblings(model, state, each)
        commit(model, state)
    _keep(model, state)


@lean_kernel
def anneal(model: KernelProblem, state: State, iterations: int) -> None:
    for _ in range(iterations):
        seed, allowance = pick_seed(model, state), _allowance(state)
        if uniform(state) < state.weights.trading and is_worth_trading(model, state, seed):
            done = exchange(model, state, seed, allowance)
        else:
            done = _rebuild(model, state, seed, allowance)
        if model.by_cost and model.timed:
            allowance -= unearned(model, state)
        if done and change_in_cost(model, state) < allowance:
            _keep(model, state)
        else:
            undo(model, state)
        adapt_penalties(model, state)


@inlined
def _rebuild(model: KernelProblem, state: State, seed: int, allowance: float) -> bool:
    """Ruin and recreate around the seed. False if that was given up as too dear."""
    weights = state.weights
    if uniform(state) < weights.reconnecting:
        for _ in range(_RECONNECTION_TRIES[int(weights.screening)]):
            if reconnect(model, state, seed, allowance + weights.slack):
                break
        if weights.screening:
            if not state.tally.edits:
                return False
            too_dear_by = change_in_cost(model, state) - allowance
            if not 0 <= too_dear_by <= _PAST_MENDING * weights.slack:
                return too_dear_by < 0
    elif (model.has_trips or model.by_cost or model.by_regulars) and uniform(state) < weights.rearranging:
        too_dear_by = rearrange(model, state, seed, allowance)
        if weights.screening and (too_dear_by < 0 or not state.tally.edits):
            return too_dear_by < 0
    ruin(model, state, seed)
    return recreate(model, state, allowance - _cost_before_recreating(model, state))


@inlined
def _clear(model: KernelProblem, state: State) -> None:
    """Empty every route, and leave just the state's own orders absent."""
    tally = state.tally
    for order in range(model.stops):
        if state.nodes[order].route != NONE:
            remove(model, state, order)
    resweep_touched(model, state)
    commit(model, state)
    for slot in range(tally.absent):
        state.nodes[state.absent[slot]].slot = NONE
    tally.absent, tally.lost = len(state.orders), 0
    for slot, order in enumerate(state.orders):
        state.absent[slot], state.nodes[order].slot = order, slot
        tally.lost += model.priority[order]
    tally.old_lost = tally.lost


@inlined
def _allowance(state: State) -> float:
    """By how much the next move may raise the cost."""
    return -state.weights.temperature * math.log(1.0 - uniform(state))


@inlined
def _cost_before_recreating(model: KernelProblem, state: State) -> float:
    """The change so far, not counting the pending orders as lost: each will pay for its own place."""
    lost = state.tally.lost
    state.tally.lost -= pending_priority(model, state)
    change = change_in_cost(model, state)
    state.tally.lost = lost
    return change


@part
def _keep(model: KernelProblem, state: State) -> None:
    """Commit the edits, and remember the plan if it is valid and the best so far."""
    commit(model, state)
    tally, best = state.tally, state.best_score
    if tally.overloaded or tally.warped or tally.lost > best[0]:
        return
    for slot in range(tally.absent if model.has_parts else 0):
        if state.nodes[model.terms[state.absent[slot]].sibling].route != NONE:
            return
    is_better, best[0] = tally.lost < best[0], tally.lost
    for rank, column in enumerate(model.ranked_by):
        total = 0 if column < 0 else max(plan_total(state, column), model.floors[column])
        if total > best[1 + rank] and not is_better:
            return
        is_better, best[1 + rank] = is_better or total < best[1 + rank], total
    if is_better:
        for order in state.orders:
            state.best_next[order] = state.nodes[order].next
            collection = mate_of(model, order)
            if collection != NONE:
                state.best_next[collection] = state.nodes[collection].next
        for route in state.fleet:
            state.best_next[model.stops + route] = state.nodes[model.stops + route].next
