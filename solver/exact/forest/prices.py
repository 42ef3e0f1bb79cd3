"""Any prices give a valid bound. The volume algorithm (Barahona and Anbil) moves them, over likely edges."""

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
_LEAD, _MOST_LEAD = 0.002, 0.012  # of the next deadline, over what is refuted and over a near last one
_GAIN, _REVIEWS = 5e-4, 5  # it ends when so many reviews gain less
_USED, _ROWS_AT_ONCE = 0.02, 256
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
        self.cuts = EntryCuts(day, self._first, np.minimum(entry, out))
        latest = np.unique(np.quantile(self._first, 1 - np.geomspace(1 / size, 0.97, _RINGS)))
        self._sets: Flags = np.vstack([self._first >= latest[:, None], clusters_of(gaps)])
        self._rings = len(latest)
        self._prices = np.zeros(size + 3 + 2 * len(self._sets))  # by row
        self._average = np.zeros(len(self._edges) + 3 * size)  # of recent forests, by column
        self._step, self._end = 2 * _LEAST_STEP, 0

    def raise_bound(self, bound: int, on_bound: Callable[[int], int]) -> None:
        """`on_bound` answers with the first deadline that is of no interest."""
        workload, ceiling = self._workload, on_bound(bound)
        deadline, reached = (bound + ceiling) // 2, [0] * _REVIEWS
        self._keep_sets(
            self.cuts.needed(self._sets, _TIGHT * workload.hours(bound).max()) > 1, self._sets[:0]
        )
        while bound < ceiling:
            hours = workload.hours(deadline := min(deadline, ceiling - 1))
            self._end = int(hours.max())
            rules = self._rules()
            # A vehicle that stays at home takes its hours with it, so the price of a route may be negative.
            self._climb(rules, np.r_[-self._homes, -hours.min(), np.zeros(len(rules.most) - self._size - 1)])
            forest, edges = self._over_all_edges(rules)
            done = workload.done_by(forest, self._routes)
            refuted = min(done, deadline + 1)  # the rules hold only up to the deadline
            reached.append(max(reached[-1], refuted))
            ceiling = on_bound(bound := max(bound, refuted))
            if len(reached) > 2 * _REVIEWS and reached[-1] <= reached[-1 - _REVIEWS] * (1 + _GAIN):
                return
            wanted = min(
                max(done, bound) * (1 + _LEAD), max(deadline * (1 + _MOST_LEAD), (2 * deadline + ceiling) / 3)
            )
            deadline = math.ceil((deadline + wanted) / 2)
            self._renew(edges)
            self._step = max(self._step, _LEAST_STEP * _REVIEWS / len(reached))

    def order_prices(self) -> tuple[Floats, Flags, Floats]:
        """Each order's work, dearer where hours are short; and some sets with the price of entering them."""
        entries, time = self._on_sets
        halves = self._average[: len(self._edges)] * self._gaps.ravel()[self._edges] / 2
        work = self._service + sum(np.bincount(end, halves, self._size) for end in self._ends)
        return (
            work * (1 + time / self._hours(self._sets)[1] @ self._sets),
            self._sets[entries > 0],
            entries[entries > 0],
        )

    @property
    def _on_sets(self) -> Floats:
        """The prices of their entries, and of their hours."""
        return self._prices[self._size + 3 :].reshape(2, -1)

    @property
    def _ends(self) -> Ints:
        return np.array(np.divmod(self._edges, self._size))

    def _renew(self, edges: Ints) -> None:
        """Add these edges, and the sets that the average forest enters too seldom in place of idle ones."""
        shares, new = self._average[: len(self._edges)], np.setdiff1d(edges, self._edges)
        one, other = self._ends[:, shares > _USED]
        self._keep_sets(
            self._on_sets.sum(axis=0) > 0, self.cuts.violated(one, other, shares[shares > _USED], self._end)
        )
        self._edges = np.r_[self._edges, new]
        self._average = np.insert(self._average, len(shares), np.zeros(len(new)))

    def _keep_sets(self, kept: Flags, more: Flags) -> None:
        kept[: self._rings] = True
        on_sets = np.pad(self._on_sets[:, kept], ((0, 0), (0, len(more))))
        self._sets = np.vstack([self._sets[kept], more])
        self._prices = np.r_[self._prices[: self._size + 3], on_sets.ravel()]

    def _climb(self, rules: _Rules, least: Floats) -> None:
        """Raise the prices of the rules that the average forest breaks, and keep what gains."""
        size, by_column, idle = self._size, rules.matrix.T.tocsr(), 0
        ones, others = np.hstack([self._ends, *[[np.arange(size), np.full(size, size)]] * 2])

        def cheapest(prices: Floats) -> tuple[float, Floats, Floats]:
            """The forest's worth, its columns, and by how much it breaks each rule."""
            self._job.spend(_WORK_PER_STEP + _WORK_PER_ENTRY * (rules.matrix.nnz + 20 * len(ones)))
            costs = rules.costs + by_column @ prices
            chosen = (costs < 0) * 1.0
            cheapest_edges(np.argsort(costs[:-size]), ones, others, np.arange(size + 1), chosen)
            return float(costs @ chosen - prices @ rules.most), chosen, rules.matrix @ chosen - rules.most

        self._prices = np.maximum(self._prices, least)
        worth, chosen, _ = cheapest(self._prices)
        self._average = self._average if self._average.any() else chosen
        slope, aim = rules.matrix @ self._average - rules.most, _AIM * max(float(rules.costs @ chosen), 1)
        for _ in range(max(_STEPS, int(_STEPS_PER_ORDER * size))):
            direction = np.where((self._prices <= least) & (slope < 0), 0, slope)
            tried = np.maximum(
                least, self._prices + self._step * aim / max(direction @ slope, 1e-2) * direction
            )
            found, chosen, broken = cheapest(tried)
            self._average += _RECENT * (chosen - self._average)
            slope += _RECENT * (broken - slope)
            if found > worth:
                self._prices, worth, idle = tried, found, 0
                self._step = min(2, self._step * (1.1 if broken @ direction >= 0 else 1))
            elif (idle := idle + 1) % _PATIENCE == 0:
                self._step *= 0.66

    def _rules(self) -> _Rules:
        size, sets, (one, other) = self._size, self._sets, self._ends
        gaps, count, everyone = self._gaps[one, other] * 1.0, len(one), np.arange(size)
        opens, span = self._hours(sets)
        first, later, back = (count + size * kind + everyone for kind in range(3))
        touched, edge = np.nonzero(sets[:, one] | sets[:, other])
        has_one, has_other = sets[touched, one[edge]], sets[touched, other[edge]]
        inner, outside = has_one & has_other, np.where(has_one, other[edge], one[edge])
        lost = gaps[edge] + np.where(inner, span[touched], self._lost_outside(outside, opens[touched]))
        (home, member), entries, hours = np.nonzero(sets), size + 3, size + 3 + len(sets)
        unused = (self._first[member] - opens[home]) / span[home]
        cells = [
            *((order, np.arange(count), 1) for order in (one, other)),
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
        on_sets = sizes - self.cuts.needed(sets, self._end), sizes - sets @ self._service / span
        most = np.r_[np.full(size, 2), self._routes, self._reloads, 0, *on_sets]
        matrix = sparse.csr_array((values, (rows, columns)), shape=(len(most), count + 3 * size))
        return _Rules(np.r_[gaps, self._depot_costs], matrix, most)

    def _over_all_edges(self, rules: _Rules) -> tuple[Forest, Ints]:
        """What the prices prove, and the edges that they make likely."""
        size, prices, (entries, time) = self._size, self._prices, self._on_sets
        priced = entries + time > 0
        sets, everyone = self._sets[priced], np.arange(size)
        opens, span = self._hours(sets)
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

    def _hours(self, sets: Flags) -> tuple[Floats, Floats]:
        """When each set can first be reached, and how long a vehicle then has."""
        opens = np.where(sets, self._first, np.inf).min(axis=1)
        return opens, (self._end - opens).clip(min=1)

    def _lost_outside(self, order: Ints, opens: Floats) -> Floats:
        """Of a set's hours, beside the drive, by a vehicle that comes from this order or goes on to it."""
        return self._service[order] + np.minimum(0, self._first[order] - opens)

    def _keys(self, one: Ints, other: Ints) -> Ints:
        return np.unique((np.minimum(one, other) * self._size + np.maximum(one, other))[one != other])
