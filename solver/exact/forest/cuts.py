"""How often a plan has to enter a set of orders, and the sets that a fractional plan enters too seldom."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from ...bounds.growth import Links, grown
from ...problem import Problem
from ..backends.linear_model import Floats
from ..common.network import Flags, Ints

_VIOLATION = 0.03
_SMALL = 24  # orders; sets up to this size are grown from every order
_SEEDS, _LARGE = 120, 600  # for larger sets
_LARGE_CUTS = 25
_ROUNDING = 1e-9


class EntryCuts:
    """Each trip carries one load at most, and each vehicle works only between a set's first and last time."""

    def __init__(self, day: Problem, earliest: Floats, entry: Floats) -> None:
        """By order: its earliest start, and the shortest drive to it from another."""
        self._size, self._random = len(day.orders), np.random.default_rng(0)
        self._work, self._opens = day.column("service") + entry, earliest - entry
        loads = np.hstack([day.demand, day.pickup]) / np.tile(day.capacity.max(axis=0), 2).clip(min=1)
        self._loads = loads[:, loads.sum(axis=0) > 1]  # those that can bind, as shares of the largest vehicle

    def needed(self, sets: Flags, ends: Floats | float) -> Floats:
        """If each order's service is over by its end."""
        return self._needed(ends, lambda each: sets @ each, lambda e: np.where(sets, e, -np.inf).max(axis=1))

    def violated(self, tails: Ints, heads: Ints, shares: Floats, ends: Floats | float) -> Flags:
        """A plan drives these shares of arcs between orders. A greater number is a depot."""
        size, inner = self._size, np.maximum(tails, heads) < self._size
        half = sparse.csr_array((shares[inner], (tails[inner], heads[inner])), shape=(size, size))
        both = half + half.T
        links = Links(both.indptr.astype(np.int64), both.indices.astype(np.int64), both.data)
        small = self._worst(links, self._random.permutation(size), min(_SMALL, size), ends)
        large = self._worst(links, self._random.permutation(size)[:_SEEDS], min(_LARGE, size), ends)
        return np.array(small + large[:_LARGE_CUTS], dtype=np.bool_).reshape(-1, size)

    def _worst(self, links: Links, seeds: Any, steps: int, ends: Floats | float) -> list[Flags]:
        """The set of each seed that is most violated for its size, unless it is much like a worse one."""
        size = self._size
        joins, entries = grown(links, seeds, steps, 0.1 * self._random.random(size))
        short = -entries + self._needed(
            ends, lambda each: each[joins].cumsum(axis=1), lambda e: np.maximum.accumulate(e[joins], axis=1)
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

    def _needed(self, ends: Floats | float, summed: Callable[..., Any], most: Callable[..., Any]) -> Floats:
        needed = summed(self._work) / np.maximum(
            most(np.broadcast_to(ends, self._size)) + most(-self._opens), 1
        )
        for load in self._loads.T:
            needed = np.maximum(needed, summed(load))
        return np.ceil(needed * (1 - _ROUNDING)).clip(1, summed(np.ones(self._size)))
