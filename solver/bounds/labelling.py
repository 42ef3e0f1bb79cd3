"""The cheapest routes under given prices, by labelling with short memories (ng-routes).

A route may return to an order that it has forgotten, so these routes include all true ones
(Baldacci, Mingozzi and Roberti 2011).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..jit import inlined, lean_kernel, part
from .graph import (
    TIME_BUCKETS,
    UNREACHED,
    Cutoff,
    Graph,
    Ints,
    Prices,
    Store,
    least_onward,
    load_up,
    waiting_price,
)


class Memory(NamedTuple):
    """At order i a route can remember the orders `members[i]`. Order j is bit `slot[i, j]`, or -1."""

    members: Ints
    slot: NDArray[np.int8]


class Shelves(NamedTuple):
    """Labels by order and time bucket, and the queue of those yet to be extended."""

    newest: NDArray[np.int32]
    cheapest: Ints  # in this bucket or an earlier one
    queue_head: NDArray[np.int32]
    queue_tail: NDArray[np.int32]


class Sweep(NamedTuple):
    graph: Graph
    prices: Prices
    memory: Memory
    cutoff: Cutoff
    store: Store
    shelves: Shelves
    rough: bool  # compare labels by time and price alone: quick, but it proves nothing
    patience: int  # the most steps to take


def new_shelves(orders: int) -> Shelves:
    return Shelves(
        np.full((orders, TIME_BUCKETS), -1, np.int32),
        np.full((orders, TIME_BUCKETS), UNREACHED, np.int64),
        np.full(TIME_BUCKETS, -1, np.int32),
        np.full(TIME_BUCKETS, -1, np.int32),
    )


@lean_kernel
def label_routes(sweep: Sweep) -> tuple[int, int, bool]:
    """Returns the number of labels, the steps taken, and whether the sweep was finished."""
    graph, labels = sweep.graph, sweep.store.labels
    orders = len(graph.opens)
    count, steps = _extend(sweep, np.int64(-1), np.int64(0))
    for bucket in range(TIME_BUCKETS):
        current = np.int64(sweep.shelves.queue_head[bucket])
        while current >= 0:
            if count + orders >= len(labels) or steps > sweep.patience:
                return count, steps, False
            beaten, compared = _is_beaten(sweep, current)
            steps += compared
            if beaten:
                labels[current]["alive"] = False
            else:
                count, taken = _extend(sweep, current, count)
                steps += taken
            current = np.int64(labels[current]["queued"])
    return count, steps, True


@part
def _extend(sweep: Sweep, parent: Any, count: Any) -> tuple[int, int]:
    """Add the labels that follow `parent`, or with -1 those that start a route."""
    graph, prices, (labels, loads) = sweep.graph, sweep.prices, sweep.store
    old, steps = labels[max(parent, 0)], 0
    load = loads[parent, 0] if parent >= 0 and len(graph.capacity) > 0 else 0
    for position in range(len(graph.opens)):
        if parent < 0:
            order, time, price = position, graph.as_first[position], prices.first[position]
        else:
            order = graph.successors[old["order"], position]
            if order < 0:
                break
            time, price = (
                old["time"] + graph.step[old["order"], order],
                old["price"] + prices.arc[old["order"], order],
            )
            bit = sweep.memory.slot[old["order"], order]
            if bit >= 0 and old["seen"] >> bit & 1:
                continue
        steps += 1
        time = max(time, graph.opens[order])
        if time > graph.closes[order] or not load_up(graph, loads, parent, count, order):
            continue
        price += waiting_price(prices, order, time)
        if price + least_onward(graph, sweep.cutoff.onward, order, time, load) >= sweep.cutoff.price:
            continue
        new = labels[count]
        new["order"], new["time"], new["price"], new["parent"] = order, time, price, parent
        new["seen"] = _remembered(sweep.memory, old["order"], old["seen"] if parent >= 0 else 0, order)
        beaten, compared = _is_beaten(sweep, count)
        steps += compared
        if not beaten:
            _shelve(sweep.shelves, labels, count, time >> graph.time_shift)
            count += 1
    return count, steps


@inlined
def _remembered(memory: Memory, previous: int, seen: int, order: int) -> int:
    """What is still remembered at `order`, which is bit 0 of its own memory."""
    kept, bit = 1, 0
    while seen:
        if seen & 1:
            slot = memory.slot[order, memory.members[previous, bit]]
            if slot >= 0:
                kept |= 1 << slot
        seen >>= 1
        bit += 1
    return kept


@inlined
def _is_beaten(sweep: Sweep, index: int) -> tuple[bool, int]:
    """Whether another label can do all that this one can for no more, and the comparisons made."""
    shelves, (labels, loads) = sweep.shelves, sweep.store
    label, compared = labels[index], 0
    order, bucket = label["order"], label["time"] >> sweep.graph.time_shift
    while bucket >= 0 and shelves.cheapest[order, bucket] <= label["price"]:
        other = shelves.newest[order, bucket]
        while other >= 0:
            rival = labels[other]
            compared += 1
            if rival["price"] <= label["price"] and other != index and rival["alive"]:
                if sweep.rough:
                    return True, compared
                freer = rival["time"] <= label["time"] and rival["seen"] & ~label["seen"] == 0
                if freer and _is_no_heavier(loads, other, index):
                    return True, compared
            other = rival["rival"]
        bucket -= 1
    return False, compared


@inlined
def _is_no_heavier(loads: Ints, one: int, other: int) -> bool:
    unit = 0
    while unit < loads.shape[1] and loads[one, unit] <= loads[other, unit]:
        unit += 1
    return unit == loads.shape[1]


@inlined
def _shelve(shelves: Shelves, labels: NDArray[Any], index: int, bucket: int) -> None:
    label = labels[index]
    order = label["order"]
    label["alive"], label["rival"], label["queued"] = True, shelves.newest[order, bucket], -1
    shelves.newest[order, bucket] = index
    if shelves.queue_tail[bucket] < 0:
        shelves.queue_head[bucket] = index
    else:
        labels[shelves.queue_tail[bucket]]["queued"] = index
    shelves.queue_tail[bucket] = index
    while bucket < TIME_BUCKETS and shelves.cheapest[order, bucket] > label["price"]:
        shelves.cheapest[order, bucket] = label["price"]
        bucket += 1


@lean_kernel
def tabulate(graph: Graph, store: Store, count: int, table: Ints) -> None:
    """Fill `table`, which starts as UNREACHED, with the least price by order, time and load at most."""
    for index in range(count):
        label = store.labels[index]
        load = store.loads[index, 0] >> graph.load_shift if table.shape[2] > 1 else 0
        cell = label["order"], label["time"] >> graph.time_shift, load
        table[cell] = min(table[cell], label["price"])
    for order in range(table.shape[0]):
        for time in range(table.shape[1]):
            least = UNREACHED
            for load in range(table.shape[2]):
                least = min(least, table[order, time, load], table[order, max(time - 1, 0), load])
                table[order, time, load] = least


@lean_kernel
def pick_varied(store: Store, ends: Ints, wanted: Ints, picked: Ints) -> int:
    """Pick routes, in the order of `ends`, that visit an order still `wanted`. Returns how many."""
    labels, count = store.labels, 0
    for end in ends:
        fresh, index = 0, end
        while index >= 0:
            fresh += wanted[labels[index]["order"]] > 0
            index = labels[index]["parent"]
        if fresh and count < len(picked):
            picked[count], index = end, end
            count += 1
            while index >= 0:
                wanted[labels[index]["order"]] -= 1
                index = labels[index]["parent"]
    return count
