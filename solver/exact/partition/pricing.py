"""Finding routes that are cheap under the master's duals, and proving that none is cheaper."""

from collections.abc import Sequence
from enum import IntEnum
from threading import get_ident
from typing import NamedTuple, Protocol

import numpy as np

from ..common.network import Flags, Ints, Tour
from .decision_problem import DecisionProblem, successors
from .kernel.graph import (
    Cutoff,
    Graph,
    LabelStore,
    Prices,
    aided,
    mirrored,
    mirrored_prices,
    new_store,
    unaided,
)
from .kernel.labelling import Sweep, label_routes, new_buckets, pick_varied
from .ng_sets import NgSets

_LABELS = 3_000_000
_LONGEST_SWEEP = 3.0  # nominal seconds
_ROUTES_PER_ORDER = 2
_CANDIDATES = 50_000
_LAPS = 4  # a relaxed route with this many stops for each order is going round in circles
_TOLL_STEP = 0.12
_WORK_PER_STEP = 2.5e-8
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


_ROUGH = _Pass(1, 128, beam=1)
_SPARSE_AHEAD, _SPARSE = _Pass(0, 128, memory=3, beam=1), _Pass(8, 128, beam=6)
_TIME_ONLY = (_Pass(0, 256, memory=3), _Pass(0, 256, memory=5), _Pass(0, 256, memory=8))
_EXACT = _Pass(64, 256)


class WorkMeter(Protocol):
    @property
    def left(self) -> float: ...
    def spend(self, work: float) -> None: ...


class Offer(NamedTuple):
    """Routes priced under the cutoff. `least` is their least price, or the cutoff if there are none."""

    tours: list[Tour]
    least: int
    proved: bool  # no route is priced under `least`


class Pricer:
    """Sweeps run forwards and backwards in turn. Each drops fewer rules than the last, which prunes it.

    A sweep that drops the capacity charges a toll on each unit of load instead, and refunds a full load.
    """

    def __init__(self, decision: DecisionProblem, neighbours: NgSets, budget: WorkMeter) -> None:
        self.decision, self.neighbours, self.spend = decision, neighbours, budget.spend
        self._budget = budget
        self._whole = [_both_ways(graph, graph.step <= graph.horizon) for graph in decision.graphs]
        self._sparse = [_both_ways(graph, decision.likely_arcs(graph)) for graph in decision.graphs]
        self._toll_share = [2 * _TOLL_STEP] * len(decision.graphs)  # of a route's cost, for a full load
        self._stores: dict[tuple[int, int], LabelStore] = {}  # by thread and units of load

    def offer(self, kind: int, prices: Prices, cutoff: int, effort: Effort) -> Offer:
        graph = (self._whole if effort == Effort.EXACT else self._sparse)[kind][0]
        size, toll = self.decision.size, 0
        if effort == Effort.ROUGH:
            toll, how = self._toll(kind, self._toll_share[kind]), _ROUGH
            aid = unaided(cutoff + toll * graph.room, size)
        elif effort == Effort.SPARSE:
            aid, how = self._guess_ahead(kind, prices, cutoff), _SPARSE
        else:
            aid, how = self.look_ahead(kind, prices, cutoff, closely=False), _EXACT
        if aid is None:
            return Offer([], cutoff, False)
        sweep, count, finished = self._sweep(graph, _tolled(graph, prices, toll), aid, how, _LAPS * size)
        ends, price = finished_routes(graph, sweep.prices, sweep.store, count, aid.price)
        if toll:
            price -= toll * sweep.store.loads[ends, 0]
            ends, price = ends[price < cutoff], price[price < cutoff]
        cheapest_first, picked = (
            ends[np.argsort(price, kind="stable")[:_CANDIDATES]],
            np.empty(2 * size, dtype=np.int64),
        )
        picked = picked[: pick_varied(sweep.store, cheapest_first, np.full(size, _ROUTES_PER_ORDER), picked)]
        tours = [(kind, route) for route in trace(sweep.store, picked)]
        return Offer(tours, int(price.min(initial=cutoff)), finished and effort == Effort.EXACT)

    def look_ahead(self, kind: int, prices: Prices, cutoff: int, *, closely: bool) -> Cutoff | None:
        """Lower bounds on the rest of any route priced under the cutoff, or None if that is too much work."""
        forward = self._whole[kind][0]
        toll = self._toll(kind, self._toll_share[kind])
        start = unaided(cutoff + toll * forward.room, self.decision.size)
        if (aid := self._to_and_fro(kind, _tolled(forward, prices, toll), start, _TIME_ONLY)) is None:
            return None
        aid = _refunded(forward, aid, toll, _EXACT.loads)._replace(price=cutoff)
        return self._to_and_fro(kind, prices, aid, (_EXACT, _EXACT)) if closely and forward.room else aid

    def _to_and_fro(self, kind: int, prices: Prices, aid: Cutoff, passes: Sequence[_Pass]) -> Cutoff | None:
        """Sweep in alternate directions, the last time backwards."""
        for still_to_come, how in zip(reversed(range(len(passes))), passes, strict=True):
            backwards = still_to_come % 2 == 0
            directed = mirrored_prices(prices) if backwards else prices
            sweep, _, finished = self._sweep(self._whole[kind][backwards], directed, aid, how)
            if not finished:
                return None
            aid = aided(aid.price, sweep.graph, sweep.buckets.cheapest)
        return aid

    def store(self, graph: Graph) -> LabelStore:
        key = get_ident(), len(graph.capacity)
        if key not in self._stores:
            self._stores[key] = new_store(_LABELS, len(graph.capacity))
        return self._stores[key]

    def _guess_ahead(self, kind: int, prices: Prices, cutoff: int) -> Cutoff:
        """Rough bounds on the rest of a route. Also moves the toll towards the one that bounds best."""
        forward, backward = self._sparse[kind]
        shares = (max(self._toll_share[kind] + step, 0) for step in (0, -_TOLL_STEP, _TOLL_STEP))
        tables, best = [], -_ALL
        for toll, share in {self._toll(kind, share): share for share in shares}.items():
            tolled, anything = (
                mirrored_prices(_tolled(forward, prices, toll)),
                unaided(_ALL // 4, self.decision.size),
            )
            sweep, count, _ = self._sweep(backward, tolled, anything, _SPARSE_AHEAD)
            tables.append(
                _refunded(
                    forward, aided(cutoff, sweep.graph, sweep.buckets.cheapest), toll, 2 * _SPARSE.loads
                )
            )
            least = int(finished_routes(backward, tolled, sweep.store, count, _ALL)[1].min(initial=_ALL))
            if (bound := least - toll * forward.room) > best:
                best, self._toll_share[kind] = bound, min(share, 2.0)
        return tables[0]._replace(onward=np.maximum.reduce([table.onward for table in tables]))

    def _toll(self, kind: int, share: float) -> int:
        room = self.decision.graphs[kind].room
        return int(share * self.decision.unit / room) if room else 0

    def _sweep(
        self, graph: Graph, prices: Prices, aid: Cutoff, how: _Pass, stops: int = _ALL
    ) -> tuple[Sweep, int, bool]:
        graph, memory = graph.bucketed(how.loads, how.times), self.neighbours.memory(how.memory)
        patience = int(min(_LONGEST_SWEEP, max(self._budget.left, 0)) / _WORK_PER_STEP)
        sweep = Sweep(
            graph, prices, memory, aid, self.store(graph), new_buckets(graph), how.beam, patience, stops
        )
        count, steps, finished = label_routes(sweep)
        self.spend(_WORK_PER_SWEEP + steps * _WORK_PER_STEP)
        return sweep, count, finished


def _tolled(graph: Graph, prices: Prices, toll: int) -> Prices:
    if not toll:
        return prices
    charge = toll * np.minimum(graph.demand[:, 0], graph.capacity[0])
    return prices._replace(first=prices.first + charge, arc=prices.arc + charge)


def _refunded(graph: Graph, tolled: Cutoff, toll: int, buckets: int) -> Cutoff:
    """Bounds on true prices from tolled ones: the rest of a route pays for at most the room left."""
    if not len(graph.capacity):
        return tolled
    graph = graph.bucketed(buckets, 1)
    rooms = np.minimum(((np.arange(graph.buckets[1]) + 1) << graph.load_shift) - 1, graph.capacity[0])
    refund = toll * np.maximum(rooms - graph.demand[:, :1], 0)
    return tolled._replace(onward=tolled.onward - refund[:, :, None], load_shift=graph.load_shift)


def finished_routes(
    graph: Graph, prices: Prices, store: LabelStore, count: int, cutoff: int
) -> tuple[Ints, Ints]:
    """The labels that are whole routes priced under the cutoff, and their prices."""
    labels = store.labels[:count]
    price = labels["price"] + prices.last[labels["order"]]
    ends = np.flatnonzero(
        labels["alive"] & (price < cutoff) & (labels["time"] <= graph.as_last[labels["order"]])
    )
    return ends, price[ends]


def trace(store: LabelStore, ends: Ints) -> list[tuple[int, ...]]:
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
