"""Compiling set partitioning's kernels ahead of the clock."""

import numpy as np

from ....runtime.jit import are_cached
from .enumeration import Cover, Listing, Pool, find_cover, list_routes, new_stack
from .graph import Graph, Prices, new_store, unaided
from .labelling import Memory, Sweep, label_routes, new_buckets, pick_varied


def warm_up() -> None:
    """Load every kernel, compiling those that are not cached, by running each on a day of one order."""
    zero, zeros = np.zeros(1, np.int64), np.zeros((1, 1), np.int64)
    graph = Graph(zeros + 1, zeros - 1, zero, zero, zero, zero, zeros, zero, 0)
    prices, store = Prices(zero, zeros, zero, zero, zero, zero), new_store(4, 1)
    cutoff = unaided(1, 1)
    memory = Memory(zeros, np.zeros((1, 1), np.int8))
    label_routes(Sweep(graph, prices, memory, cutoff, store, new_buckets(graph), 1, 1, 1))
    pick_varied(store, zero, zero + 1, zero.copy())
    list_routes(Listing(graph, prices, prices, cutoff, store, np.full(1, -1, np.int32)))
    find_cover(Cover(Pool(zero + 1, zero, zero, zero, zero), 1, zero + 1, 0, 0, 0, 1), new_stack(1, 1))


def is_cached() -> bool:
    """Whether `warm_up` will be quick."""
    return are_cached(label_routes, pick_varied, list_routes, find_cover)
