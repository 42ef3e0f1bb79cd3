"""Compiling the kernels ahead of the clock."""

from typing import Any

import numpy as np

from ..problem import Problem
from .enumeration import Listing, Pool, Puzzle, cover, list_routes, new_trail
from .forest import spanning_forest
from .graph import Graph, Prices, new_store, unaided
from .labelling import Memory, Sweep, label_routes, new_shelves, pick_varied
from .paths import shortest_drives, shortest_entries
from .quick import quick_bound

_KERNELS: tuple[Any, ...] = (
    *(shortest_drives, shortest_entries, spanning_forest),
    *(label_routes, pick_varied, list_routes, cover),
)


def warm_up() -> None:
    """Load every kernel, compiling those that are not cached, by running each on a day of one order."""
    quick_bound(Problem.single_depot([[0, 1], [1, 0]], 1), "completion")
    zero, zeros = np.zeros(1, np.int64), np.zeros((1, 1), np.int64)
    graph = Graph(zeros + 1, zeros - 1, zero, zero, zero, zero, zeros, zero, 0)
    prices, store = Prices(zero, zeros, zero, zero, zero, zero), new_store(4, 1)
    cutoff = unaided(1, 1)
    memory = Memory(zeros, np.zeros((1, 1), np.int8))
    label_routes(Sweep(graph, prices, memory, cutoff, store, new_shelves(graph), 1, 1, 1))
    pick_varied(store, zero, zero + 1, zero.copy())
    list_routes(Listing(graph, prices, prices, cutoff, store, np.full(1, -1, np.int32)))
    cover(Puzzle(Pool(zero + 1, zero, zero, zero), 1, zero + 1, 0, 0, 0, 1), new_trail(1, 1))


def is_cached() -> bool:
    """Whether `warm_up` will be quick."""
    return all(kernel.signatures or _on_disk(kernel) for kernel in _KERNELS)


def _on_disk(kernel: Any) -> bool:
    index = getattr(kernel._cache, "_cache_file", None)
    return index is not None and bool(index._load_index())
