"""Growing sets of orders that a fractional plan enters less often than their loads or hours require."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..runtime.jit import lean_kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]


class Links(NamedTuple):
    """Order i is next to `others[begins[i]:begins[i + 1]]`, in these `shares` of the plan."""

    begins: Ints
    others: Ints
    shares: Floats


class Growth(NamedTuple):
    """A row for each set: the order that `joins` at each step, and its `entries` then."""

    joins: Ints
    entries: Floats


def grown(links: Links, seeds: Ints, steps: int, bonus: Floats) -> Growth:
    """Each set keeps taking in the order that is most closely linked to it, counting its `bonus` too."""
    shape, size = (len(seeds), steps), len(bonus)
    growth = Growth(np.repeat(seeds[:, None], steps, axis=1), np.full(shape, np.inf))
    grow(links, bonus, growth, np.empty(size), np.empty(size, dtype=np.int64))
    return growth


@lean_kernel
def grow(links: Links, bonus: Floats, growth: Growth, pull: Any, fringe: Any) -> None:
    """A set that has no more links stops growing. Its members have a negative `pull`."""
    for row in range(len(growth.joins)):
        for order in range(len(pull)):
            pull[order] = 0.0
        fringe[0] = growth.joins[row, 0]
        waiting, step, entries = 1, 0, 0.0
        while waiting and step < growth.joins.shape[1]:
            best, strongest = 0, -1.0
            for position in range(waiting):
                if pull[fringe[position]] + bonus[fringe[position]] > strongest:
                    best, strongest = position, pull[fringe[position]] + bonus[fringe[position]]
            order = fringe[best]
            waiting -= 1
            fringe[best] = fringe[waiting]
            entries += 1.0 - pull[order]
            pull[order] = -np.inf
            growth.joins[row, step], growth.entries[row, step] = order, entries
            step += 1
            for link in range(links.begins[order], links.begins[order + 1]):
                other = links.others[link]
                if pull[other] == 0.0:
                    fringe[waiting] = other
                    waiting += 1
                pull[other] += links.shares[link]
