"""The cheapest routes under given prices, by labelling with short memories (ng-routes).

A route may return to an order that it has forgotten, so these routes include all true ones
(Baldacci, Mingozzi and Roberti 2011).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ....runtime.arguments import passed_whole
from ....runtime.jit import inlined, lean_kernel, part
from .graph import (
    UNREACHED,
    Cells,
    Cutoff,
    Graph,
    Ints,
    LabelStore,
    Prices,
    least_onward,
    load_up,
    waiting_price,
)


@passed_whole
class Memory(NamedTuple):
    """At order i a route can remember the orders `members[i]`. Order j is bit `slot[i, j]`, or -1."""

    members: Ints
    slot: NDArray[np.int8]


@passed_whole
class Buckets(NamedTuple):
    """Labels by order, load bucket and time bucket, and by time bucket those yet to be extended."""

    first: Cells  # of a list in rising order of price
    cheapest: Ints  # in this bucket or an earlier one
    queue_head: NDArray[np.int32]
    queue_tail: NDArray[np.int32]


@passed_whole
class Sweep(NamedTuple):
    graph: Graph
    prices: Prices
    memory: Memory
    cutoff: Cutoff
    store: LabelStore
    buckets: Buckets
    beam: int  # drop a label once this many are cheaper and about as early: quick, but it proves nothing
    patience: int  # the most steps to take
    most_stops: int


def new_buckets(graph: Graph) -> Buckets:
    shape = graph.buckets
    queue_head, queue_tail = np.full((2, shape[-1]), -1, np.int32)
    return Buckets(np.full(shape, -1, np.int32), np.full(shape, UNREACHED, np.int64), queue_head, queue_tail)


@lean_kernel
def label_routes(sweep: Sweep) -> tuple[int, int, bool]:
    """Returns the number of labels, the steps taken, and whether the sweep was finished."""
    labels, orders = sweep.store.labels, len(sweep.graph.opens)
    count, steps = _extend(sweep, np.int64(-1), np.int64(0))
    finished = True
    for bucket in range(len(sweep.buckets.queue_head)):
        current: Any = np.int64(sweep.buckets.queue_head[bucket])
        while current >= 0:
            if count + orders >= len(labels) or steps > sweep.patience:
                return count, steps, False
            beaten, compared = _is_beaten(sweep, current)
            steps += compared
            if beaten:
                _remove(sweep, current)
            elif labels[current]["stops"] >= sweep.most_stops:
                finished = False
            else:
                count, taken = _extend(sweep, current, count)
                steps += taken
            current = np.int64(labels[current]["queued"])
    return count, steps, finished


@part
def _extend(sweep: Sweep, parent: Any, count: Any) -> tuple[int, int]:
    """Add the labels that follow `parent`, or with -1 those that start a route."""
    graph, prices, labels, loads = sweep.graph, sweep.prices, sweep.store.labels, sweep.store.loads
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
        time: Any = max(time, graph.opens[order])
        if time > graph.closes[order] or not load_up(graph, loads, parent, count, order):
            continue
        price += waiting_price(prices, order, time)
        if price + least_onward(graph, sweep.cutoff, order, time, load) >= sweep.cutoff.price:
            continue
        new = labels[count]
        new["order"], new["time"], new["price"], new["parent"] = order, time, price, parent
        new["stops"] = old["stops"] + 1 if parent >= 0 else 1
        new["seen"] = _remembered(sweep.memory, old["order"], old["seen"] if parent >= 0 else 0, order)
        beaten, compared = _is_beaten(sweep, count)
        steps += compared
        if not beaten:
            _insert(sweep, count)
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
def _bucket_of(sweep: Sweep, index: int) -> tuple[int, int, int]:
    graph, labels, loads = sweep.graph, sweep.store.labels, sweep.store.loads
    load = loads[index, 0] if len(graph.capacity) else 0
    return labels[index]["order"], load >> graph.load_shift, labels[index]["time"] >> graph.time_shift


@inlined
def _is_beaten(sweep: Sweep, index: Any) -> tuple[bool, int]:
    """Whether another label can do all that this one can for no more, and the steps taken."""
    buckets, labels, loads = sweep.buckets, sweep.store.labels, sweep.store.loads
    price, time, seen = labels[index]["price"], labels[index]["time"], labels[index]["seen"]
    order, heaviest, latest = _bucket_of(sweep, index)
    cheaper = buckets_read = 0
    for load in range(heaviest, -1, -1):
        bucket = latest
        while bucket >= 0 and buckets.cheapest[order, load, bucket] <= price:
            other = buckets.first[order, load, bucket]
            while other >= 0 and labels[other]["price"] <= price:
                rival = labels[other]
                if other != index:
                    cheaper += 1
                    freer = rival["time"] <= time and rival["seen"] & ~seen == 0
                    if cheaper >= sweep.beam or (freer and _is_no_heavier(loads, other, index)):
                        return True, cheaper + buckets_read
                other = rival["rival"]
            bucket -= 1
            buckets_read += 1
    return False, cheaper + buckets_read


@inlined
def _is_no_heavier(loads: Ints, one: int, other: int) -> bool:
    unit = 0
    while unit < loads.shape[1] and loads[one, unit] <= loads[other, unit]:
        unit += 1
    return unit == loads.shape[1]


@inlined
def _insert(sweep: Sweep, index: int) -> None:
    buckets, labels = sweep.buckets, sweep.store.labels
    label = labels[index]
    order, load, bucket = _bucket_of(sweep, index)
    before, after = -1, buckets.first[order, load, bucket]
    while after >= 0 and labels[after]["price"] < label["price"]:
        before, after = after, labels[after]["rival"]
    label["alive"], label["rival"], label["queued"] = True, after, -1
    if before < 0:
        buckets.first[order, load, bucket] = index
    else:
        labels[before]["rival"] = index
    if buckets.queue_tail[bucket] < 0:
        buckets.queue_head[bucket] = index
    else:
        labels[buckets.queue_tail[bucket]]["queued"] = index
    buckets.queue_tail[bucket] = index
    while bucket < len(buckets.queue_tail) and buckets.cheapest[order, load, bucket] > label["price"]:
        buckets.cheapest[order, load, bucket] = label["price"]
        bucket += 1


@inlined
def _remove(sweep: Sweep, index: Any) -> None:
    first, labels, place = sweep.buckets.first, sweep.store.labels, _bucket_of(sweep, index)
    labels[index]["alive"] = False
    before = first[place]
    if before == index:
        first[place] = labels[index]["rival"]
        return
    while labels[before]["rival"] != index:
        before = labels[before]["rival"]
    labels[before]["rival"] = labels[index]["rival"]


@lean_kernel
def pick_varied(store: LabelStore, ends: Ints, wanted: Ints, picked: Ints) -> int:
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
