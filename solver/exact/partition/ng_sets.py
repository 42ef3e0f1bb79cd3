"""Which orders a relaxed route remembers at each stop, and so cannot return to."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..common.network import Flags, Ints
from .kernel.labelling import Memory

_AT_FIRST, _AT_MOST = 8, 20
_BITS = 62


class NgSets:
    """Any choice gives a valid bound. Longer memories give a better one, more slowly."""

    def __init__(self, step: Ints, at_first: int | None = None) -> None:
        # A cycle that takes no time would never end, so orders on one remember each other.
        instant = _reachable(step == 0)
        instant &= instant.T
        apart = np.where(instant, -1, np.minimum(step, step.T))
        np.fill_diagonal(apart, -2)
        nearest = np.argsort(apart, axis=1, kind="stable")
        self._needed = instant.sum(axis=1).clip(1, _BITS).tolist()
        sizes = [max(needed, at_first or _AT_FIRST) for needed in self._needed]
        self.members = [row[:size] for row, size in zip(nearest.tolist(), sizes, strict=True)]
        self._memories: dict[int, Memory] = {}

    def memory(self, most: int) -> Memory:
        """The memories, cut down to `most` orders each."""
        memories = self._memories  # another thread may replace them meanwhile
        if most not in memories:
            size = len(self.members)
            memory = Memory(np.zeros((size, _BITS), np.int64), np.full((size, size), -1, np.int8))
            for order, members in enumerate(self.members):
                kept = members[: max(most, self._needed[order])]
                memory.members[order, : len(kept)] = kept
                memory.slot[order, kept] = range(len(kept))
            memories[most] = memory
        return memories[most]

    def forbid_cycles(self, routes: Iterable[Sequence[int]]) -> bool:
        """Lengthen memories so that these routes' cycles cannot recur. False if none could be."""
        grew = False
        for route in routes:
            for order, between in cycles(route):
                forgetful = {stop for stop in between if order not in self.members[stop]}
                if forgetful and all(len(self.members[stop]) < _AT_MOST for stop in forgetful):
                    for stop in forgetful:
                        self.members[stop] = list(dict.fromkeys([*self.members[stop], order]))
                    grew = True
        if grew:
            self._memories = {}
        return grew

    def allow(self, route: Sequence[int]) -> bool:
        return len(set(route)) == len(route) or all(
            any(order not in self.members[stop] for stop in way) for order, way in cycles(route)
        )


def cycles(route: Sequence[int]) -> list[tuple[int, Sequence[int]]]:
    """Each return to an order, with the stops in between."""
    found, last_seen = [], {}
    for position, order in enumerate(route):
        if order in last_seen:
            found.append((order, route[last_seen[order] + 1 : position]))
        last_seen[order] = position
    return found


def _reachable(arcs: Flags) -> Flags:
    reachable = arcs.copy()
    for order in np.flatnonzero(arcs.any(axis=0) & arcs.any(axis=1)):
        reachable[reachable[:, order]] |= reachable[order]
    return reachable
