"""Finding routes that are cheap under the master's duals, and proving that none is cheaper."""

from enum import IntEnum
from itertools import cycle
from typing import NamedTuple, Protocol

import numpy as np

from ..bounds.graph import Cutoff, Graph, Prices, Store, aided, mirrored, mirrored_prices, new_store, unaided
from ..bounds.labelling import Sweep, label_routes, new_shelves, pick_varied
from .neighbours import Neighbours
from .network import Flags, Ints, Tour
from .question import Question, successors

_LABELS = 3_000_000
_LONGEST_SWEEP = 2.0  # nominal seconds
_SPARSE_ARCS = 10
_ROUTES_PER_ORDER = 2
_WORK_PER_STEP = 1e-8
_WORK_PER_SWEEP = 3e-4
_ALL = 2**62


class Effort(IntEnum):
    ROUGH = 0
    SPARSE = 1
    EXACT = 2


class _Pass(NamedTuple):
    """How one sweep is made."""

    loads: int  # buckets; with none, capacities are dropped
    times: int
    memory: int = _ALL
    beam: int = _ALL


# The last sweep runs forwards. Each one before it runs the other way, drops more rules, and prunes the next.
_SWEEPS = {
    Effort.ROUGH: (_Pass(1, 128, beam=1),),
    Effort.SPARSE: (_Pass(0, 128, memory=3, beam=2), _Pass(8, 128, beam=6)),
    Effort.EXACT: (_Pass(0, 256, memory=3), _Pass(64, 256, memory=3), _Pass(64, 256), _Pass(64, 256)),
}


class Budget(Protocol):
    @property
    def left(self) -> float: ...
    def spend(self, work: float) -> None: ...


class Offer(NamedTuple):
    """Routes priced under the cutoff. `least` is their least price, or the cutoff if there are none."""

    tours: list[Tour]
    least: int
    proved: bool  # no route is priced under `least`


class Pricer:
    def __init__(self, question: Question, neighbours: Neighbours, budget: Budget) -> None:
        self.question, self.neighbours, self.spend = question, neighbours, budget.spend
        self._budget = budget
        self._whole = [_both_ways(graph, graph.step <= graph.horizon) for graph in question.graphs]
        self._sparse = [_both_ways(graph, _nearest(graph)) for graph in question.graphs]
        self._stores: dict[int, Store] = {}

    def offer(self, kind: int, prices: Prices, cutoff: int, effort: Effort) -> Offer:
        size, exact = self.question.size, effort == Effort.EXACT
        graph = (self._whole if exact else self._sparse)[kind][0]
        if (aid := self.look_ahead(kind, prices, cutoff, effort)) is None:
            return Offer([], cutoff, False)
        sweep, count, finished = self._sweep(graph, prices, aid, _SWEEPS[effort][-1])
        ends, price = finished_routes(graph, prices, sweep.store, count, cutoff)
        cheapest_first, picked = ends[np.argsort(price, kind="stable")], np.empty(2 * size, dtype=np.int64)
        picked = picked[: pick_varied(sweep.store, cheapest_first, np.full(size, _ROUTES_PER_ORDER), picked)]
        tours = [(kind, route) for route in trace(sweep.store, picked)]
        return Offer(tours, int(price.min(initial=cutoff)), finished and exact)

    def look_ahead(self, kind: int, prices: Prices, cutoff: int, effort: Effort) -> Cutoff | None:
        """Lower bounds on the rest of any route priced under the cutoff, or None if that is too much work."""
        forward, backward = (self._whole if effort == Effort.EXACT else self._sparse)[kind]
        ways = cycle([(backward, mirrored_prices(prices)), (forward, prices)])
        aid = unaided(cutoff, self.question.size)
        for how, (graph, directed) in zip(_SWEEPS[effort][:-1], ways, strict=False):
            sweep, _, finished = self._sweep(graph, directed, aid, how)
            if not finished:
                return None
            aid = aided(cutoff, sweep.graph, sweep.shelves.cheapest)
        return aid

    def store(self, graph: Graph) -> Store:
        units = len(graph.capacity)
        if units not in self._stores:
            self._stores[units] = new_store(_LABELS, units)
        return self._stores[units]

    def _sweep(self, graph: Graph, prices: Prices, aid: Cutoff, how: _Pass) -> tuple[Sweep, int, bool]:
        graph, memory = graph.bucketed(how.loads, how.times), self.neighbours.memory(how.memory)
        patience = int(min(_LONGEST_SWEEP, max(self._budget.left, 0)) / _WORK_PER_STEP)
        sweep = Sweep(graph, prices, memory, aid, self.store(graph), new_shelves(graph), how.beam, patience)
        count, steps, finished = label_routes(sweep)
        self.spend(_WORK_PER_SWEEP + steps * _WORK_PER_STEP)
        return sweep, count, finished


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


def _both_ways(graph: Graph, arcs: Flags) -> tuple[Graph, Graph]:
    return graph._replace(successors=successors(arcs)), mirrored(graph, successors(arcs.T))


def _nearest(graph: Graph) -> Flags:
    """Each order's soonest successors, and the orders to which it is a soonest predecessor."""
    delay = np.maximum(graph.step, graph.opens - graph.closes[:, None])
    arcs = np.zeros(delay.shape, dtype=np.bool_)
    for axis in (0, 1):
        soonest = np.argsort(delay, axis=axis, kind="stable").take(range(min(_SPARSE_ARCS, len(delay))), axis)
        np.put_along_axis(arcs, soonest, True, axis=axis)
    return arcs & (graph.step <= graph.horizon)
