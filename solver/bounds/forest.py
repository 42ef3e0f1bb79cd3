"""The least that a plan's legs add up to.

Routes form a forest in which no order has more than two neighbours (after Held and Karp).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..problem import OPEN, Problem
from ..runtime.jit import kernel, lean_kernel
from .paths import Ints, quickest_travel, reloading_places, shortest_entries

FOREST_ORDERS = 2000
_EFFORT = 30_000_000  # matrix cells read for each forest bound
Floats = NDArray[np.float64]


class ShortestLegs:
    """Of a relaxed day. Between two orders a route may pass others, or a depot."""

    def __init__(self, problem: Problem) -> None:
        self.travel, self.places = quickest_travel(problem), problem.column("place")
        self._service, self._depots = problem.column("service"), reloading_places(problem)
        self.reload = min((van.reload for van in problem.vehicles if van.max_trips > 1), default=0)

    def least_entries(self, first: Ints, fleet: int) -> int:
        """Each order is entered from another or a depot, but for at most `fleet`, which cost `first`."""
        entry = self.travel[np.ix_(self._depots, self.places)].astype(np.int64).min(axis=0, initial=OPEN)
        shortest_entries(self.travel, self.places, entry)
        extra = np.sort(first - entry)[:fleet]
        return sum(entry.tolist()) + int(extra[0]) + sum(np.minimum(extra[1:], 0).tolist())

    def gaps(self, chosen: Ints, among: Ints, *, with_stays: bool) -> Floats:
        """Between two chosen orders, either way round. `with_stays`, what is passed on the way takes time."""
        others = np.setdiff1d(among, chosen)
        inside, outside = self.places[chosen], np.concatenate([self.places[others], self._depots])
        gaps = self.travel[np.ix_(inside, inside)].astype(np.float64)
        if len(outside):
            stays = np.concatenate([self._service[others], np.full(len(self._depots), self.reload)])
            leave = (self.travel[np.ix_(inside, outside)] + stays * float(with_stays)).min(axis=1)
            gaps = np.minimum(gaps, leave[:, None] + self.travel[np.ix_(outside, inside)].min(axis=0))
        return np.ascontiguousarray(np.minimum(gaps, gaps.T))


def rounds_for(orders: int, effort: float = 1) -> int:
    """How often to improve a forest. With an effort under 1, only large ones get less."""
    if orders > FOREST_ORDERS:
        return 0
    return int(min(effort * _EFFORT // orders**2, 4 * orders, 150))


def round_up(value: float) -> int:
    return math.ceil(value - 1e-6 - 1e-9 * abs(value))


class Forest(NamedTuple):
    """Every plan with m routes costs at least `weight - toll * m`."""

    weight: float
    toll: float


class Ends(NamedTuple):
    """What it costs to stop at each order: for good, or at one of the `reloads` that cut routes in two."""

    last: Floats
    before_reload: Floats
    reloads: int = 0


def forests(
    gaps: Floats, roots: Floats, routes: int, rounds: int, ends: Ends | None = None
) -> Iterator[Forest]:
    """Ever better forests over symmetric `gaps`, where starting a route at an order costs `roots`.

    Orders with over two neighbours are penalised, and a toll steers the number of trees to `routes`.
    With `ends`, which count as neighbours, every order has exactly two.
    """
    penalty = np.zeros(len(roots))
    direction = np.zeros(len(roots))
    degree, parent = np.zeros((2, len(roots)), dtype=np.int64)
    usual_gap = float(np.median(np.partition(gaps, 1, axis=1)[:, 1])) if len(roots) > 1 else 0.0
    toll, wanted = -float(roots.min()), routes + (ends.reloads if ends else 0)
    for step in max(usual_gap, 1.0) * np.geomspace(0.5, 0.01, rounds):
        weight, trees = spanning_forest(gaps, roots + toll, penalty, degree, parent)
        ending = _cheapest_ends(ends, routes, toll, penalty, degree) if ends else Forest(0.0, 0.0)
        sizes = abs(weight) + 2 * float(np.abs(penalty).sum()) + (abs(toll) + abs(ending.toll)) * len(roots)
        rounding = 1e-9 * (sizes + abs(ending.weight))
        yield Forest(weight + ending.weight - 2 * float(penalty.sum()) - rounding, toll + ending.toll)
        direction = 0.5 * direction + 0.5 * (degree - 2)
        penalty = np.maximum(penalty + step * direction, -np.inf if ends else 0)
        toll += float(step) * math.copysign(min(abs(trees - wanted), 3), trees - wanted)


def _cheapest_ends(
    ends: Ends, routes: int, toll: float, penalty: Floats, degree: NDArray[np.int64]
) -> Forest:
    """What the ends add to a forest. They are counted in `degree`."""
    last, cut = ends.last + penalty, ends.before_reload + penalty
    lasts, cuts = np.argsort(last, kind="stable")[:routes], np.argsort(cut, kind="stable")[: ends.reloads]
    degree[lasts] += 1
    degree[cuts] += 1
    dearest = float(last[lasts[-1]])
    return Forest(float((last[lasts] - dearest).sum() + (cut[cuts] - toll).sum()), -dearest)


@kernel
def spanning_forest(
    gaps: Floats, roots: Floats, penalty: Floats, degree: Ints, parent: Ints
) -> tuple[float, int]:
    """Prim's method. Returns the penalised weight and the number of trees, and fills the last two."""
    count = len(roots)
    link = np.empty(count, np.float64)
    waiting = np.empty(count, np.int64)
    nearest = 0
    for order in range(count):
        link[order], parent[order], waiting[order], degree[order] = (
            roots[order] + penalty[order],
            -1,
            order,
            1,
        )
        if link[order] < link[nearest]:
            nearest = order
    weight, trees = 0.0, 0
    for left in range(count - 1, -1, -1):
        joined = waiting[nearest]
        waiting[nearest] = waiting[left]
        weight += link[joined]
        if parent[joined] < 0:
            trees += 1
        else:
            degree[parent[joined]] += 1
        least = np.inf
        for position in range(left):
            order = waiting[position]
            through = gaps[joined, order] + penalty[joined] + penalty[order]
            if through < link[order]:
                link[order], parent[order] = through, joined
            if link[order] < least:
                nearest, least = position, link[order]
    return float(weight), trees


@lean_kernel
def cheapest_edges(rising: Ints, ones: Ints, others: Ints, leader: Ints, chosen: Floats) -> None:
    """Kruskal's method marks the edges of a spanning tree. Each node starts as its own `leader`."""
    for edge in rising:
        one, other = ones[edge], others[edge]
        while leader[one] != one:
            leader[one] = one = leader[leader[one]]
        while leader[other] != other:
            leader[other] = other = leader[leader[other]]
        leader[one], chosen[edge] = other, one != other
