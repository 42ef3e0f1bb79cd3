"""The first bound on a large day: the cheapest forest of drives, with a price on each rule that it breaks.

Left alone, a forest reaches a far district by one chain of short hops. In a plan, a set of orders is entered
once for each load that it needs, and whoever enters has only the hours between the way out and the deadline.
Any prices give a valid bound. The volume algorithm (Barahona and Anbil) moves them, over likely edges only.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ...bounds.forest import Forest, cheapest_edges, spanning_forest
from ...bounds.paths import reloading_places
from ...bounds.workload import Workload
from ...problem import OPEN, Problem
from ..backends.linear_model import Floats
from ..common.job import Allowance
from ..common.network import Flags, Ints, clusters_of
from .cuts import EntryCuts

_RINGS = 30  # sets of the orders that are reached latest
_TIGHT = 0.4  # of the day. A cluster that one vehicle could serve by then needs no price
_NEAREST, _CHEAPEST = 6, 2  # edges of each order: at first, and at each review
_STEPS = 100  # between reviews of the bound, the edges and the sets
_STEPS_PER_ORDER = 0.04  # if more, since a review takes a time of the square of the orders
_RECENT = 0.03  # the weight of the last forest in the average
_AIM = 0.05  # a full step aims so far above the forest
_LEAST_STEP, _PATIENCE = 0.05, 15  # as a review ends; steps without gain, after which they get shorter
_LEAD, _MOST_LEAD = 0.002, 0.012  # of the next deadline, over what is refuted and over the last one
_GAIN, _REVIEWS = 5e-4, 5  # it ends when so many reviews gain less
_ROWS_AT_ONCE = 256
_WORK_PER_ENTRY, _WORK_PER_PAIR, _WORK_PER_STEP = 4e-9, 4e-8, 1e-4


class _Rules(NamedTuple):
    """A plan's columns x keep `matrix @ x <= most`, and cost `costs @ x`.

    The columns are the edges, and for each order: a vehicle's first drive to it, a later trip's, and a drive
    from it to a reload. The rows are each order's neighbours, the vehicles, the reloads, a way back for each
    reload, and then each set's entries and each set's hours.
    """

    costs: Floats
    matrix: Any
    most: Floats


class PricedForest:
    """Of a relaxed day. Times are by the vehicles' working clocks."""

    def __init__(self, job: Allowance, day: Problem, *, closed: bool) -> None:
        self._job, self._workload, size = job, Workload(day, closed=closed), len(day.orders)
        legs, self._size = self._workload.legs, size
        self._gaps = gaps = legs.travel[np.ix_(legs.places, legs.places)]
        np.minimum(gaps, gaps.T, out=gaps)
        self._service, self._first = day.column("service") * 1.0, self._workload.release.min(axis=1) * 1.0
        depots = reloading_places(day)
        out, back = (
            t[depots][:, legs.places].astype(float).min(0, initial=OPEN) for t in (legs.travel, legs.travel.T)
        )
        self._depot_costs = np.r_[self._first, out + legs.reload, back]
        self._routes = min(len(day.vehicles), size)
        self._reloads = np.minimum(day.fleet_column("max_trips") - 1, size).sum()
        # An order with one neighbour ends a route, so the way home is a price that may fall below nothing.
        self._homes = self._workload.home.min(axis=1) * 1.0

        nearest = np.argpartition(gaps, min(_NEAREST, size - 1), axis=1)[:, : _NEAREST + 1]
        self._edges = self._keys(np.arange(size)[:, None], nearest)
        entry = np.sort(np.take_along_axis(gaps, nearest, axis=1))[:, 1]
        self._cuts = EntryCuts(day, self._first, np.minimum(entry, out))
        rings = (
            self._first
            >= np.unique(np.quantile(self._first, 1 - np.geomspace(1 / size, 0.97, _RINGS)))[:, None]
        )
        self._sets: Flags = np.vstack([rings, clusters_of(gaps)])
        self._rings = len(rings)

    def raise_bound(self, bound: int, on_bound: Callable[[int], int]) -> None:
        """`on_bound` answers with the first deadline that is of no interest."""
        size, fixed, ceiling = self._size, self._size + 3, on_bound(bound)
        deadline, reached, step = (bound + ceiling) // 2, [0] * _REVIEWS, 2 * _LEAST_STEP
        ends = np.full(size, self._workload.hours(bound).max())
        is_tight = self._cuts.needed(self._sets, _TIGHT * ends) > 1
        self._sets = self._sets[is_tight | (np.arange(len(is_tight)) < self._rings)]
        prices, average = np.zeros(fixed + 2 * len(self._sets)), None
        while bound < ceiling:
            hours = self._workload.hours(deadline := min(deadline, ceiling - 1))
            ends = np.full(size, hours.max())
            rules = self._rules(ends)
            # A vehicle that stays at home takes its hours with it, so the price of a route may be negative.
            least = np.r_[-self._homes, -hours.min(), np.zeros(len(prices) - size - 1)]
            prices, average, step = self._climb(rules, least, np.maximum(prices, least), average, step)
            forest, edges = self._over_all_edges(rules, prices, ends[0])
            done = self._workload.done_by(forest, self._routes)
            reached.append(
                max(reached[-1], min(done, deadline + 1))
            )  # the rules hold only up to the deadline
            ceiling = on_bound(bound := max(bound, reached[-1]))
            if reached[-1] <= reached[-1 - _REVIEWS] * (1 + _GAIN) and len(reached) > 2 * _REVIEWS:
                return
            deadline = math.ceil(
                (deadline + min(max(done, bound) * (1 + _LEAD), deadline * (1 + _MOST_LEAD))) / 2
            )

            shares, (entries, time) = average[: len(self._edges)], prices[fixed:].reshape(2, -1)
            found = self._cuts.violated(
                *np.divmod(self._edges[shares > 0.02], size), shares[shares > 0.02], ends
            )
            kept = (entries + time > 0) | (np.arange(len(time)) < self._rings)
            self._sets = np.vstack([self._sets[kept], found])
            prices = np.r_[prices[:fixed], *(np.pad(each[kept], (0, len(found))) for each in (entries, time))]
            new = np.setdiff1d(edges, self._edges)
            self._edges, average = (
                np.r_[self._edges, new],
                np.insert(average, len(shares), np.zeros(len(new))),
            )
            step = max(step, _LEAST_STEP * _REVIEWS / len(reached))

    def _climb(
        self, rules: _Rules, least: Floats, prices: Floats, average: Floats | None, step: float
    ) -> tuple[Floats, Floats, float]:
        """Better prices, the average of recent forests, and the length of step that it has come to."""
        size, by_column = self._size, rules.matrix.T.tocsr()
        ones, others = (
            np.r_[ends, root]
            for ends, root in zip(
                np.divmod(self._edges, size),
                (np.tile(np.arange(size), 2), np.full(2 * size, size)),
                strict=True,
            )
        )

        def cheapest(prices: Floats) -> tuple[float, Floats, Floats]:
            """The forest's worth, its columns, and by how much it breaks each rule."""
            self._job.spend(_WORK_PER_STEP + _WORK_PER_ENTRY * (rules.matrix.nnz + 20 * len(ones)))
            costs = rules.costs + by_column @ prices
            chosen = (costs < 0) * 1.0
            cheapest_edges(np.argsort(costs[:-size]), ones, others, np.arange(size + 1), chosen)
            return float(costs @ chosen - prices @ rules.most), chosen, rules.matrix @ chosen - rules.most

        worth, chosen, _ = cheapest(prices)
        average, idle = chosen if average is None else average, 0
        slope, aim = rules.matrix @ average - rules.most, _AIM * max(float(rules.costs @ chosen), 1)
        for _ in range(max(_STEPS, int(_STEPS_PER_ORDER * size))):
            direction = np.where((prices <= least) & (slope < 0), 0, slope)
            tried = np.maximum(least, prices + step * aim / max(direction @ slope, 1e-2) * direction)
            found, chosen, broken = cheapest(tried)
            average, slope = average + _RECENT * (chosen - average), slope + _RECENT * (broken - slope)
            if found > worth:
                prices, worth, idle, step = (
                    tried,
                    found,
                    0,
                    min(2, step * (1.1 if broken @ direction >= 0 else 1)),
                )
            elif (idle := idle + 1) % _PATIENCE == 0:
                step *= 0.66
        return prices, average, step

    def _rules(self, ends: Floats) -> _Rules:
        """For plans whose services are over by these `ends`."""
        size, sets, (one, other) = self._size, self._sets, np.divmod(self._edges, self._size)
        gaps, count, everyone = self._gaps[one, other] * 1.0, len(one), np.arange(size)
        opens, span = self._hours(sets, ends[0])
        first, later, back = (count + size * kind + everyone for kind in range(3))
        touched, edge = np.nonzero(sets[:, one] | sets[:, other])
        has_one, has_other = sets[touched, one[edge]], sets[touched, other[edge]]
        inner, outside = has_one & has_other, np.where(has_one, other[edge], one[edge])
        lost = gaps[edge] + np.where(inner, span[touched], self._lost_outside(outside, opens[touched]))
        (home, member), entries, hours = np.nonzero(sets), size + 3, size + 3 + len(sets)
        unused = (self._first[member] - opens[home]) / span[home]
        cells = [
            *((order, columns, 1) for order, columns in ((one, np.arange(count)), (other, np.arange(count)))),
            *((everyone, columns, 1) for columns in (first, later, back)),
            (size, first, 1), (size + 1, later, 1), (size + 2, later, 1), (size + 2, back, -1),
            (entries + touched[inner], edge[inner], 1),
            (hours + touched, edge, lost / span[touched]),
            *((hours + home, start[member], unused) for start in (first, later)),
        ]  # fmt: skip
        rows, columns, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*cell) for cell in cells), strict=True)
        )
        # A set is entered once for each of its orders that no inner edge leads to.
        sizes = sets.sum(axis=1)
        on_sets = sizes - self._cuts.needed(sets, ends), sizes - sets @ self._service / span
        most = np.r_[np.full(size, 2), self._routes, self._reloads, 0, *on_sets]
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(most), count + 3 * size))
        return _Rules(np.r_[gaps, self._depot_costs], matrix, most)

    def _over_all_edges(self, rules: _Rules, prices: Floats, end: float) -> tuple[Forest, Ints]:
        """What the prices prove, and the edges that they make likely."""
        size, (entries, time) = self._size, prices[self._size + 3 :].reshape(2, -1)
        priced = entries + time > 0
        sets, everyone = self._sets[priced], np.arange(size)
        opens, span = self._hours(sets, end)
        per_second, inside = time[priced, None] / span[:, None], sparse.csr_array(sets.T * 1.0)
        halves = np.where(
            sets,
            (entries + time)[priced, None] / 2,
            per_second * self._lost_outside(everyone, opens[:, None]),
        )
        rates, own = per_second * sets, prices[:size]
        costs, likely, rate = np.empty((size, size)), [], 0.5 + rates.sum(axis=0)
        for rows in np.array_split(everyone, 1 + size // _ROWS_AT_ONCE):
            self._job.spend(_WORK_PER_PAIR * len(rows) * size)
            block = self._gaps[rows] * (rate[rows, None] + rate - inside[rows] @ rates)
            costs[rows] = block = block + inside[rows] @ halves + (inside @ halves[:, rows]).T
            cheapest = np.argpartition(block + own, min(_CHEAPEST, size - 1), axis=1)[:, : _CHEAPEST + 1]
            likely.append(self._keys(rows[:, None], cheapest))
        first, later, back = (rules.costs + prices @ rules.matrix)[-3 * size :].reshape(3, -1)
        parent = np.empty(size, np.int64)
        weight, _ = spanning_forest(costs, np.minimum(first, later) - own, own, np.empty_like(parent), parent)
        likely.append(self._keys(everyone[parent >= 0], parent[parent >= 0]))
        toll, rounding = prices[size], 1e-9 * (abs(weight) + np.abs(prices) @ np.abs(rules.most))
        weight += back.clip(max=0).sum() - prices @ rules.most + toll * self._routes + self._service.sum()
        return Forest(weight - rounding, toll), np.concatenate(likely)

    def _hours(self, sets: Flags, end: float) -> tuple[Floats, Floats]:
        """When each set can first be reached, and how long a vehicle then has."""
        opens = np.where(sets, self._first, np.inf).min(axis=1)
        return opens, (end - opens).clip(min=1)

    def _lost_outside(self, order: Ints, opens: Floats) -> Floats:
        """Of a set's hours, beside the drive, by a vehicle that comes from this order or goes on to it."""
        return self._service[order] + np.minimum(0, self._first[order] - opens)

    def _keys(self, one: Ints, other: Ints) -> Ints:
        return np.unique((np.minimum(one, other) * self._size + np.maximum(one, other))[one != other])
