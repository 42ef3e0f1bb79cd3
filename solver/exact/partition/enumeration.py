"""Closing a small gap: list every route that a plan within the limit could use, and try them all."""

import numpy as np

from ..common.network import Ints, Tour
from .column_generation import Certificate
from .kernel.enumeration import FOUND, GAVE_UP, Cover, Listing, Pool, find_cover, list_routes, new_stack
from .kernel.graph import LabelStore
from .pricing import Pricer, finished_routes, trace

_STEPS_PER_LABEL = 300
_WORK_PER_LABEL = 5e-7
_WORK_PER_STEP = 2e-9


class TooMany(Exception):
    """The routes, or their combinations, are too many to go through."""


def find_plan(pricer: Pricer, certificate: Certificate, labels: int) -> list[Tour] | None:
    """A plan within the question's limit, or None if none meets the rows behind the certificate.

    Such a plan costs at least the bound plus its routes' excess prices, so those add up to at most the gap.
    """
    decision = pricer.decision
    gap = decision.limit - certificate.bound
    lists = [_list_kind(pricer, certificate, kind, labels) for kind in range(len(decision.kinds))]
    *columns, ends = map(np.concatenate, zip(*(found for _, found in lists), strict=True))
    found = Pool(*columns)
    rising, kind = np.argsort(found.excess, kind="stable"), found.kind
    pool = Pool(*(column[rising] for column in columns))
    least_routes = int(decision.fleet.sum()) if decision.goal.use_all_vehicles else 0
    patience = _STEPS_PER_LABEL * labels
    task = Cover(pool, decision.size, decision.fleet.copy(), least_routes, gap, decision.limit, patience)
    stack = new_stack(len(rising), decision.size)
    verdict, depth, steps = find_cover(task, stack)
    pricer.spend(steps * _WORK_PER_STEP)
    if verdict == GAVE_UP:
        raise TooMany
    if verdict != FOUND:
        return None
    chosen = rising[stack.chosen[:depth]]
    return [(int(kind[i]), trace(lists[kind[i]][0], ends[i : i + 1])[0]) for i in chosen]


def _list_kind(
    pricer: Pricer, certificate: Certificate, kind: int, most: int
) -> tuple[LabelStore, tuple[Ints, ...]]:
    """For each set of orders: its two words, least excess and least cost, the kind, and that cost's label."""
    decision = pricer.decision
    graph, prices, costs = decision.graphs[kind], certificate.duals.prices[kind], decision.costs[kind]
    cutoff = certificate.least[kind] + decision.limit - certificate.bound + 1
    if (aid := pricer.look_ahead(kind, prices, cutoff, closely=True)) is None:
        raise TooMany
    store = LabelStore(*(array[:most] for array in pricer.store(graph)))
    slots = np.full(1 << most.bit_length(), -1, dtype=np.int32)
    count = list_routes(Listing(graph, prices, costs, aid, store, slots))
    pricer.spend(_WORK_PER_LABEL * (most if count < 0 else count))
    if count < 0:
        raise TooMany
    store = LabelStore(store.labels[:count].copy(), store.loads)
    ends, price = finished_routes(graph, prices, store, count, cutoff)
    labels = store.labels[ends]
    low, high, cost = labels["seen"], labels["seen_high"], labels["cost"] + costs.last[labels["order"]]
    by_set = np.lexsort((cost, high, low))
    firsts = np.flatnonzero(np.diff(low[by_set], prepend=0) | np.diff(high[by_set], prepend=0))
    best = by_set[firsts]
    excess = np.minimum.reduceat(price[by_set], firsts) - certificate.least[kind]
    return store, (low[best], high[best], excess, cost[best], np.full(len(best), kind), ends[best])
