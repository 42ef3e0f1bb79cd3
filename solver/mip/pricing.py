"""Finding routes that are cheap under the master's duals, and proving that none is cheaper."""

from collections.abc import Callable
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from ..bounds.graph import (
    LOAD_BUCKETS,
    TIME_BUCKETS,
    UNREACHED,
    Cutoff,
    Graph,
    Prices,
    Store,
    mirrored,
    mirrored_prices,
    new_store,
)
from ..bounds.labelling import Memory, Sweep, label_routes, new_shelves, pick_varied, tabulate
from .neighbours import Neighbours
from .network import Ints, Tour
from .question import Question, successors

_LABELS = 3_000_000
_PATIENCE = 400_000_000
_SPARSE_PATIENCE = 30_000_000
_SPARSE_ARCS = 10
_SHORT_MEMORY = 3
_ROUTES_PER_ORDER = 2
_WORK_PER_STEP = 6e-9
_WORK_PER_SWEEP = 3e-4
_NO_BOUND = -(2**60)


class Effort(IntEnum):
    ROUGH = 0
    SPARSE = 1
    EXACT = 2


class Offer(NamedTuple):
    """Routes priced under the cutoff. `least` is their least price, or the cutoff if there are none."""

    tours: list[Tour]
    least: int
    proved: bool  # no route is priced under `least`


class Pricer:
    def __init__(self, question: Question, neighbours: Neighbours, spend: Callable[[float], None]) -> None:
        self.question, self.neighbours, self.spend = question, neighbours, spend
        self._graphs = question.graphs
        arcs = [graph.step <= graph.horizon for graph in self._graphs]
        self._mirrors = [
            mirrored(g, successors(usable.T)) for g, usable in zip(self._graphs, arcs, strict=True)
        ]
        self._sparse = [graph._replace(successors=_nearest(graph)) for graph in self._graphs]
        self._stores: dict[int, Store] = {}
        self._unbounded = np.full((question.size, TIME_BUCKETS, 1), _NO_BOUND, dtype=np.int64)

    def offer(self, kind: int, prices: Prices, cutoff: int, effort: Effort) -> Offer:
        graph = self._graphs[kind] if effort == Effort.EXACT else self._sparse[kind]
        onward = self._unbounded
        if effort != Effort.ROUGH:
            onward = self.onward(kind, prices, cutoff, effort)
            if onward is None:
                return Offer([], cutoff, False)
        store, count, finished = self._sweep(
            graph, prices, self.neighbours.memory(), Cutoff(cutoff, onward), effort
        )
        ends, price = finished_routes(graph, prices, store, count, cutoff)
        size = self.question.size
        picked = np.empty(2 * size, dtype=np.int64)
        cheapest_first = ends[np.argsort(price, kind="stable")]
        picked = picked[: pick_varied(store, cheapest_first, np.full(size, _ROUTES_PER_ORDER), picked)]
        tours = [(kind, route) for route in trace(store, picked)]
        return Offer(tours, int(price.min(initial=cutoff)), finished and effort == Effort.EXACT)

    def onward(self, kind: int, prices: Prices, cutoff: int, effort: Effort = Effort.EXACT) -> Ints | None:
        """Lower bounds on the rest of any route priced under the cutoff, or None if that is too much work.

        Each sweep drops fewer rules than the one before, runs the other way, and is pruned by it.
        """
        forward, backward = (self._graphs[kind], prices), (self._mirrors[kind], mirrored_prices(prices))
        if effort != Effort.EXACT:
            sparse = self._sparse[kind].successors
            arcs = np.zeros((len(sparse), len(sparse) + 1), dtype=np.bool_)
            np.put_along_axis(arcs, sparse, True, axis=1)
            forward, backward = (
                (self._sparse[kind], prices),
                (backward[0]._replace(successors=successors(arcs[:, :-1].T)), backward[1]),
            )
        short, full = self.neighbours.memory(_SHORT_MEMORY), self.neighbours.memory()
        ladder = [(backward, short, False), (forward, short, True), (backward, full, True)]
        table = self._unbounded
        for (graph, directed), memory, with_loads in ladder:
            if not with_loads:
                graph = graph._replace(demand=graph.demand[:, :0].copy(), capacity=graph.capacity[:0])
            store, count, finished = self._sweep(graph, directed, memory, Cutoff(cutoff, table), effort)
            if not finished:
                return None
            loads = LOAD_BUCKETS if len(graph.capacity) else 1
            table = np.full((self.question.size, TIME_BUCKETS, loads), UNREACHED, dtype=np.int64)
            tabulate(graph, store, count, table)
        return table

    def store(self, graph: Graph) -> Store:
        units = len(graph.capacity)
        if units not in self._stores:
            self._stores[units] = new_store(_LABELS, units)
        return self._stores[units]

    def _sweep(
        self, graph: Graph, prices: Prices, memory: Memory, cutoff: Cutoff, effort: Effort
    ) -> tuple[Store, int, bool]:
        store, shelves = self.store(graph), new_shelves(self.question.size)
        patience = _PATIENCE if effort == Effort.EXACT else _SPARSE_PATIENCE
        sweep = Sweep(graph, prices, memory, cutoff, store, shelves, effort == Effort.ROUGH, patience)
        count, steps, finished = label_routes(sweep)
        self.spend(_WORK_PER_SWEEP + steps * _WORK_PER_STEP)
        return store, count, finished


def finished_routes(graph: Graph, prices: Prices, store: Store, count: int, cutoff: int) -> tuple[Ints, Ints]:
    """The labels that are whole routes priced under the cutoff, and their prices."""
    labels = store.labels[:count]
    price = labels["price"] + prices.last[labels["order"]]
    ends = np.flatnonzero(
        labels["alive"] & (price < cutoff) & (labels["time"] <= graph.as_last[labels["order"]])
    )
    return ends, price[ends]


def trace(store: Store, ends: Ints) -> list[tuple[int, ...]]:
    """The routes that end in these labels."""
    orders, parents = store.labels["order"], store.labels["parent"]
    routes = []
    for index in ends.tolist():
        route = []
        while index >= 0:
            route.append(orders.item(index))
            index = parents.item(index)
        routes.append(tuple(reversed(route)))
    return routes


def _nearest(graph: Graph) -> Ints:
    """Each order's soonest successors, and the orders to which it is a soonest predecessor."""
    delay = np.maximum(graph.step, graph.opens - graph.closes[:, None])
    arcs = np.zeros(delay.shape, dtype=np.bool_)
    for axis in (0, 1):
        soonest = np.argsort(delay, axis=axis, kind="stable").take(range(min(_SPARSE_ARCS, len(delay))), axis)
        np.put_along_axis(arcs, soonest, True, axis=axis)
    return successors(arcs & (graph.step <= graph.horizon))
