"""Listing every true route under a price, and searching such a list for a plan.

A set of orders is two words of bits, a low one and a high one.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....runtime.arguments import passed_whole
from ....runtime.jit import inlined, lean_kernel, part
from .graph import Cells, Cutoff, Graph, Ints, LabelStore, Prices, least_onward, load_up, waiting_price

_WORD = 63
MOST_ORDERS = 2 * _WORD
FOUND, NONE, GAVE_UP = range(3)
_SCATTER = 0x2545F4914F6CDD1D


@passed_whole
class Listing(NamedTuple):
    graph: Graph
    prices: Prices
    costs: Prices  # the same without the duals
    cutoff: Cutoff
    store: LabelStore
    slots: NDArray[np.int32]  # a hash table of labels, all -1, whose length is a power of two


@lean_kernel
def list_routes(listing: Listing) -> int:
    """Label all routes without repeats, shortest first. Returns the number of labels, or -1 if too many."""
    labels = listing.store.labels
    count, current = np.int64(0), np.int64(-1)
    while current < count:
        if count + len(listing.graph.opens) >= len(labels):
            return -1
        if current < 0 or labels[current]["alive"]:
            count = _extend(listing, current, count)
        current += 1
    return int(count)


@part
def _extend(listing: Listing, parent: Any, count: Any) -> Any:
    graph, prices, costs = listing.graph, listing.prices, listing.costs
    labels, loads = listing.store.labels, listing.store.loads
    old = labels[max(parent, 0)]
    low, high = (old["seen"], old["seen_high"]) if parent >= 0 else (0, 0)
    load = loads[parent, 0] if parent >= 0 and len(graph.capacity) > 0 else 0
    for order in range(len(graph.opens)):
        if parent < 0:
            time, price, cost = graph.as_first[order], prices.first[order], costs.first[order]
        else:
            arc = old["order"], order
            time, price, cost = (
                old["time"] + graph.step[arc],
                old["price"] + prices.arc[arc],
                old["cost"] + costs.arc[arc],
            )
        time = max(time, graph.opens[order])
        if time > graph.closes[order] or _holds(low, high, order):
            continue
        if not load_up(graph, loads, parent, count, order):
            continue
        waiting = waiting_price(prices, order, time)
        onward = least_onward(graph, listing.cutoff, order, time, load)
        if price + waiting + onward < listing.cutoff.price:
            new = labels[count]
            new["order"], new["time"], new["parent"] = order, time, parent
            new["seen"], new["seen_high"] = (
                (low | 1 << order, high) if order < _WORD else (low, high | 1 << order - _WORD)
            )
            new["price"], new["cost"] = price + waiting, cost + waiting
            count += _admit(listing.slots, labels, count)
    return count


@inlined
def _holds(low: Any, high: Any, order: Any) -> int:
    return (low >> order if order < _WORD else high >> order - _WORD) & 1


@inlined
def _admit(slots: NDArray[np.int32], labels: NDArray[Any], index: int) -> bool:
    """Keep a label unless one with the same orders and the same last order is as good in every way."""
    new = labels[index]
    mixed = new["seen"] + (new["seen_high"] ^ new["seen_high"] >> 29) * _SCATTER
    slot = ((mixed ^ mixed >> 29) * _SCATTER + new["order"]) * _SCATTER >> 32 & (len(slots) - 1)
    other = slots[slot]
    while other >= 0:
        old = labels[other]
        if (
            old["seen"] == new["seen"]
            and old["seen_high"] == new["seen_high"]
            and old["order"] == new["order"]
        ):
            if _is_as_good(old, new):
                return False
            if _is_as_good(new, old):
                old["alive"] = False
        other = old["rival"]
    new["alive"], new["rival"] = True, slots[slot]
    slots[slot] = index
    return True


@inlined
def _is_as_good(one: Any, other: Any) -> bool:
    return one["time"] <= other["time"] and one["price"] <= other["price"] and one["cost"] <= other["cost"]


@passed_whole
class Pool(NamedTuple):
    """Routes in rising order of `excess`, their price over the cheapest of their kind."""

    low: Ints
    high: Ints
    excess: Ints
    cost: Ints
    kind: Ints


@passed_whole
class Cover(NamedTuple):
    """Cover each order exactly once, within the fleet, the total excess and the total cost allowed."""

    pool: Pool
    size: int
    fleet: Ints
    least_routes: int
    excess: int
    cost: int
    patience: int


@passed_whole
class Stack(NamedTuple):
    """The search's stack. Depth d may still use the routes `shortlists[begin[d]:begin[d + 1]]`."""

    shortlists: Cells  # starts with the whole pool
    begin: Cells
    cursor: Cells
    pivot: Ints  # the order that depth d is covering
    chosen: Ints
    tally: Cells


def new_stack(routes: int, size: int) -> Stack:
    shortlists = np.empty((size + 2) * routes, dtype=np.int32)
    shortlists[:routes] = np.arange(routes)
    begin, cursor, pivot, chosen = np.zeros((4, size + 2), dtype=np.int64)
    return Stack(shortlists, begin, cursor, pivot, chosen, np.zeros(size, dtype=np.int64))


@lean_kernel
def find_cover(task: Cover, stack: Stack) -> tuple[int, int, int]:
    """Depth-first search. Returns the verdict, how many routes are `chosen`, and the steps taken."""
    pool, fleet = task.pool, task.fleet
    low, high = (1 << min(task.size, _WORD)) - 1, (1 << max(task.size - _WORD, 0)) - 1  # the open orders
    excess, cost = task.excess, task.cost
    depth, steps = np.int64(0), 0
    stack.begin[0], stack.begin[1], stack.cursor[0] = 0, len(pool.low), 0
    stack.pivot[0] = _scarcest(pool, stack, depth, low, high)
    while depth >= 0:
        route = _next_route(pool, stack, depth)
        if route >= 0:
            stack.chosen[depth] = route
            low, high = low ^ pool.low[route], high ^ pool.high[route]
            excess, cost = excess - pool.excess[route], cost - pool.cost[route]
            fleet[pool.kind[route]] -= 1
            depth += 1
            if low | high == 0 and cost >= 0 and depth >= task.least_routes:
                return FOUND, int(depth), steps
            crowded = 2 * stack.begin[depth] - stack.begin[depth - 1] > len(stack.shortlists)
            if crowded or steps > task.patience:
                return GAVE_UP, 0, steps
            steps += _shortlist(task, stack, depth, low, high, excess)
            continue
        depth -= 1
        if depth >= 0:
            route = stack.chosen[depth]
            low, high = low ^ pool.low[route], high ^ pool.high[route]
            excess, cost = excess + pool.excess[route], cost + pool.cost[route]
            fleet[pool.kind[route]] += 1
    return NONE, 0, steps


@inlined
def _next_route(pool: Pool, stack: Stack, depth: Any) -> int:
    while stack.cursor[depth] < stack.begin[depth + 1]:
        route = stack.shortlists[stack.cursor[depth]]
        stack.cursor[depth] += 1
        if _holds(pool.low[route], pool.high[route], stack.pivot[depth]):
            return route
    return -1


@inlined
def _shortlist(task: Cover, stack: Stack, depth: Any, low: int, high: int, excess: int) -> int:
    """Keep the routes of the depth above that still fit. Returns the steps taken."""
    pool, end, reached_low, reached_high = task.pool, stack.begin[depth], 0, 0
    position = stack.begin[depth - 1]
    while position < stack.begin[depth] and pool.excess[stack.shortlists[position]] <= excess:
        route = stack.shortlists[position]
        position += 1
        if pool.low[route] & ~low | pool.high[route] & ~high == 0 and task.fleet[pool.kind[route]] > 0:
            stack.shortlists[end] = route
            reached_low, reached_high = reached_low | pool.low[route], reached_high | pool.high[route]
            end += 1
    if reached_low != low or reached_high != high:
        end = stack.begin[depth]
    stack.begin[depth + 1], stack.cursor[depth] = end, stack.begin[depth]
    if end > stack.begin[depth]:
        stack.pivot[depth] = _scarcest(pool, stack, depth, low, high)
    return 10 + position - stack.begin[depth - 1] + 20 * (end - stack.begin[depth])


@part
def _scarcest(pool: Pool, stack: Stack, depth: Any, low: int, high: int) -> int:
    """The open order that the fewest routes cover."""
    tally, scarcest = stack.tally, -1
    for order in range(len(tally)):
        tally[order] = 0
    for position in range(stack.begin[depth], stack.begin[depth + 1]):
        its_low, its_high = pool.low[stack.shortlists[position]], pool.high[stack.shortlists[position]]
        for order in range(min(len(tally), _WORD)):
            tally[order] += its_low >> order & 1
        for order in range(_WORD, len(tally)):
            tally[order] += its_high >> order - _WORD & 1
    for order in range(len(tally)):
        if _holds(low, high, order) and (scarcest < 0 or tally[order] < tally[scarcest]):
            scarcest = order
    return scarcest
