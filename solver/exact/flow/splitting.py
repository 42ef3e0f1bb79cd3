"""Where to split a node: on a set of orders that its fractional plan enters a fractional number of times."""

import math

import numpy as np

from ..backends.linear_model import Floats
from ..common.network import Flags, Ints, clusters_of
from .arcs import ArcNetwork
from .node import FlowNode

_FRACTIONAL = 0.02
_TRIED_AGAIN, _TRIED_ANEW = 3, 4  # sets, for each split
_LEAST_GAIN, _MOST_GAIN = 1e-7, 1e3


class Splitter:
    """It tries a few sets out: those that paid at other nodes, and new ones that lie far from all else."""

    def __init__(self, network: ArcNetwork) -> None:
        self._network, size, arcs = network, network.size, network.arcs
        drives = network.drives(arcs)
        apart = np.full((size + 1, size + 1), 2 * drives.max() + 1)
        np.minimum.at(apart, network.ends_of(arcs), drives)
        clusters = np.vstack([np.eye(size, dtype=np.bool_), clusters_of(apart[:-1, :-1])])
        clusters = np.pad(clusters, ((0, 0), (0, 1)))  # the last column is the depots'
        reach = np.array([apart[np.ix_(~inside, inside)].min() for inside in clusters])
        # To enter all the other orders is to leave the cluster, so this asks whether a route ends there.
        others = ~clusters & (np.arange(size + 1) < size)
        several = clusters.sum(axis=1) > 1
        self._sets, self._reach = np.vstack([clusters[several], others]), np.r_[reach[several], reach]
        self._rates = np.zeros((len(self._sets), 2))  # the gain for each entry fewer, and each entry more

    def children(self, node: FlowNode) -> list[FlowNode]:
        origin, target = self._network.ends_of(node.used)
        entries = (self._sets[:, target] & ~self._sets[:, origin]) @ node.shares
        moves = np.column_stack([entries % 1, 1 - entries % 1])
        fractional, known = moves.min(axis=1) > _FRACTIONAL, self._rates[:, 0] > 0
        if not (fractional.any() and node.serves_all):
            return []
        tried = np.r_[
            _highest((moves * self._rates).prod(axis=1), fractional & known, _TRIED_AGAIN),
            _highest(moves.min(axis=1) * (1 + self._reach), fractional & ~known, _TRIED_ANEW),
        ]
        gains = node.gains(self._sets[tried, :-1], entries[tried]).clip(_LEAST_GAIN, _MOST_GAIN)
        rates = gains / moves[tried]
        self._rates[tried] = np.where(known[tried, None], (self._rates[tried] + rates) / 2, rates)
        best = tried[gains.prod(axis=1).argmax()]
        orders, times = self._sets[best, :-1], math.floor(entries[best])
        return [node.branched(orders, -math.inf, times), node.branched(orders, times + 1, math.inf)]


def _highest(scores: Floats, among: Flags, count: int) -> Ints:
    return np.flatnonzero(among)[np.argsort(-scores[among], kind="stable")[:count]]
