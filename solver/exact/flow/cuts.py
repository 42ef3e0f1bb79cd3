"""How often a plan has to enter a set of orders, and the sets that a fractional plan enters too seldom."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ...bounds.growth import Links, grown
from ..backends.linear_model import Floats
from ..common.network import Flags
from .arcs import ArcNetwork, Arcs, Limits

_VIOLATION = 0.03
_SMALL = 24  # orders; sets up to this size are grown from every order
_SEEDS = 120  # for larger sets
_LARGE_CUTS = 25
_ROUNDING = 1e-9


class EntryCuts:
    """Each trip carries one load at most, and each vehicle works only between a set's first and last time."""

    def __init__(self, network: ArcNetwork) -> None:
        self._network, self._random = network, np.random.default_rng(0)
        arcs, size = network.arcs, network.size
        between = arcs.at((arcs.tail < network.stops) & (arcs.head < network.stops))
        entry = np.full(size, np.inf)
        np.minimum.at(entry, network.order[between.head], network.drives(between))
        entry[entry == np.inf] = 0
        self._work = network.service + entry
        self._opens = -self._by_order(-network.earliest) - entry

    def needed(self, sets: Flags, limits: Limits) -> Floats:
        return self._needed(
            limits, lambda each: sets @ each, lambda each: np.where(sets, each, -np.inf).max(axis=1)
        )

    def violated(self, used: Arcs, shares: Floats, limits: Limits) -> Flags:
        size, links = self._network.size, self._links(used, shares)
        small = self._worst(links, self._random.permutation(size), min(_SMALL, size), limits)
        large = self._worst(links, self._random.permutation(size)[:_SEEDS], size, limits)
        return np.array(small + large[:_LARGE_CUTS], dtype=np.bool_).reshape(-1, size)

    def _worst(self, links: Links, seeds: Any, steps: int, limits: Limits) -> list[Flags]:
        """The set of each seed that is most violated for its size, unless it is much like a worse one."""
        size = self._network.size
        joins, entries = grown(links, seeds, steps, 0.1 * self._random.random(size))
        short = -entries + self._needed(
            limits, lambda each: each[joins].cumsum(axis=1), lambda e: np.maximum.accumulate(e[joins], axis=1)
        )
        short[:, 0] = 0
        if steps > _SMALL:
            short[:, :_SMALL] = 0
        score = np.where(short > _VIOLATION, short / np.arange(1, steps + 1) ** 0.2, 0)
        sets, sizes, count = np.zeros((len(seeds), size), dtype=np.bool_), np.zeros(len(seeds)), 0
        for row in np.argsort(-score.max(axis=1), kind="stable")[: np.count_nonzero(score.any(axis=1))]:
            members = joins[row, : score[row].argmax() + 1]
            common = sets[:count, members].sum(axis=1)
            if not (common > 0.7 * (sizes[:count] + len(members) - common)).any():
                sets[count, members], sizes[count] = True, len(members)
                count += 1
        return list(sets[:count])

    def _needed(self, limits: Limits, summed: Callable[..., Any], most: Callable[..., Any]) -> Floats:
        network = self._network
        span = most(self._by_order(limits.latest) + network.service) + most(-self._opens)
        needed = summed(self._work) / np.maximum(span, 1)
        for load in network.loads.T:
            needed = np.maximum(needed, summed(load))
        return np.ceil(needed * (1 - _ROUNDING)).clip(1, summed(np.ones(network.size)))

    def _by_order(self, by_node: Floats) -> Floats:
        """The largest over each order's nodes."""
        network = self._network
        most = np.full(network.size, -np.inf)
        np.maximum.at(most, network.order[: network.stops], by_node[: network.stops])
        return most

    def _links(self, used: Arcs, shares: Floats) -> Links:
        network, size = self._network, self._network.size
        ends = np.array(network.ends_of(used))
        inner = (ends < size).all(axis=0)
        one, other = ends[:, inner]
        pairs, which = np.unique(
            np.concatenate([one * size + other, other * size + one]), return_inverse=True
        )
        begins = np.searchsorted(pairs, size * np.arange(size + 1))
        return Links(begins, pairs % size, np.bincount(which, np.tile(shares[inner], 2)).astype(np.float64))
