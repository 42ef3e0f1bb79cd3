"""Sets of orders that a fractional plan enters too seldom, or a fractional number of times."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..backends.linear_model import Floats
from ..common.network import Flags, Ints, Network, Tour
from .master import Entries

_CUTS = 20
_LARGEST_CUT = 100  # orders
_VIOLATION = 0.05
_FRACTIONAL = 1e-4


class Flow:
    """How much of each arc a fractional plan drives."""

    def __init__(self, network: Network, used: Sequence[tuple[Tour, float]]) -> None:
        self._network, size = network, network.size
        self._visits, arcs = np.zeros(size), np.zeros((size, size))
        for (_, orders), share in used:
            np.add.at(self._visits, list(orders), share)
            for arc in pairwise(orders):
                arcs[arc] += share
        self._links = arcs + arcs.T

    def capacity_cuts(self, most_trips: float = math.inf) -> list[Entries]:
        found: dict[bytes, tuple[float, Entries]] = {}
        worst, chosen = np.full(self._network.size, _VIOLATION), {}
        for sets, entries in self._grown():
            needed = _trips_needed(self._network, sets)
            for seed in np.flatnonzero((needed - entries > worst) & (needed <= most_trips)):
                worst[seed] = needed[seed] - entries[seed]
                chosen[seed] = Entries(sets[seed].copy(), needed[seed], math.inf)
        for seed, cut in chosen.items():
            found[cut.orders.tobytes()] = (worst.item(seed), cut)
        return [cut for _, cut in sorted(found.values(), key=lambda pair: -pair[0])[:_CUTS]]

    def branches(self, most: int) -> list[tuple[Flags, float]]:
        """Sets with the number of times they are entered: clusters of near orders, then single links."""
        size = self._network.size
        pairs = np.argwhere(np.triu(self._links) > _FRACTIONAL)
        links = np.zeros((len(pairs), size), dtype=np.bool_)
        np.put_along_axis(links, pairs, True, axis=1)
        apart, clusters = (
            np.minimum(self._network.drive, self._network.deadline + 1),
            self._network.clusters,
        )
        reach = np.array([apart[np.ix_(~inside, inside)].min() for inside in clusters])
        found = self._most_fractional(clusters, reach, most // 2)
        return found + self._most_fractional(links, np.minimum(apart, apart.T)[*pairs.T], most // 2)

    def _most_fractional(self, sets: Flags, reach: Ints, most: int) -> list[tuple[Flags, float]]:
        """Those first that are far from whole and far from the other orders, so that it matters."""
        entries = sets @ self._visits - ((sets @ self._links) * sets).sum(axis=1) / 2
        fraction = np.abs(entries - np.rint(entries))
        ranked = [i for i in np.argsort(-fraction * (1 + reach), kind="stable") if fraction[i] > _FRACTIONAL]
        return [(sets[i], float(entries[i])) for i in ranked[:most]]

    def _grown(self) -> Iterator[tuple[Flags, Floats]]:
        """From each order, a set that keeps taking in its most closely linked order, and its entries."""
        size = self._network.size
        seeds, sets = np.arange(size), np.eye(size, dtype=np.bool_)
        entries, pull = self._visits.copy(), self._links.copy()
        for _ in range(min(size, _LARGEST_CUT) - 1):
            joining = np.where(sets, -np.inf, pull - self._visits).argmax(axis=1)
            entries += self._visits[joining] - pull[seeds, joining]
            sets[seeds, joining] = True
            pull += self._links[joining]
            yield sets, entries


def _trips_needed(network: Network, sets: Flags) -> Floats:
    """A set must be entered as often as it takes the largest vehicle to carry its demand."""
    shares = network.problem.demand / np.maximum(network.problem.capacity.max(axis=0), 1)
    return np.ceil((sets @ shares).max(axis=1, initial=0) - 1e-9).clip(min=1)
