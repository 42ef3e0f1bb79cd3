"""One node of the search tree, tightened round by round (solve, price, cut), and where to split it."""

import math
from copy import copy
from typing import Self

import numpy as np

from ..backends.highs import AT_LOWER, BASIC, Basis, SparseLp, probe_rows, solve_sparse
from ..backends.linear_model import Floats, LpSolution
from ..common.job import Allowance
from ..common.network import Flags, Ints, clusters_of
from .arcs import ArcNetwork
from .programme import Pricing, Programme, Question

_NEAREST = 7  # arcs to start with, into and out of each node
_ENTERING = 2  # columns in a round, into and out of each node
_KEPT = 14  # columns for each node, beside those of the basis
_IDLE_ROUNDS = 3  # after which a cut is dropped
_FIRST_WEIGHT, _LEAST_WEIGHT = 0.3, 0.002
_PRECISION = 2e-4  # of the deadline: a round that gains less has stalled
_SHORT_STRIDE = 0.03  # of the deadline: it may always be put off by so much
_PATIENCE = 60  # rounds in which the bound does not rise
_USED = 1e-6
_PROBE_PIVOTS = 100
_WORK_PER_PIVOT_AND_ROW, _WORK_PER_ARC, _WORK_PER_ROUND = 1.2e-7, 6e-8, 5e-3
_FRACTIONAL = 0.02
_TRIED_AGAIN, _TRIED_ANEW = 3, 4  # sets, for each split
_LEAST_GAIN, _MOST_GAIN = 1e-7, 1e3


class FlowNode:
    """No plan that meets its branches is done before `bound`. Its arrays are replaced, never changed."""

    def __init__(self, job: Allowance, network: ArcNetwork, bound: int, ceiling: int) -> None:
        self._job, self._network, self._scale = job, network, ceiling
        self._programme, self._cuts = Programme(network, ceiling), network.cuts
        self._routes = min(network.fleet.sum(), network.size)
        self.bound = self._deadline = bound
        self.estimate, self.stalled = float(bound), False
        self.used, self.shares = network.arcs.at(np.zeros(0, dtype=np.int64)), np.zeros(0)
        """The last fractional plan."""
        self.prices = np.zeros((0, network.size), dtype=np.bool_), np.zeros(network.size + 1)
        """Its sets, and its prices on each order, on a reload and on each set."""
        self._columns, self._weight = _first_columns(network), _FIRST_WEIGHT
        self._sets = np.zeros((0, network.size), dtype=np.bool_)
        self._branches = np.zeros((0, 2))  # the least and the most entries of the first sets
        self._idle = np.zeros(0)  # by set
        self._basis: Basis | None = None
        self._estimates: tuple[float, ...] = ()
        self._fruitless, self._served = 0, 0.0

    @property
    def serves_all(self) -> bool:
        """The fractional plan serves no order from nowhere."""
        return self._served > self._network.size - 1e-3

    def branched(self, orders: Flags, least: float, most: float) -> Self:
        child, at = copy(self), len(self._branches)
        child._sets, child._idle = np.insert(self._sets, at, orders, axis=0), np.insert(self._idle, at, 0)
        child._branches = np.vstack([self._branches, [least, most]])
        if self._basis:
            rows = np.insert(self._basis.rows, self._programme.height + at, BASIC)
            child._basis = self._basis._replace(rows=rows)
        child.stalled, child._estimates, child._fruitless = False, (), 0
        return child

    def gains(self, sets: Flags, entries: Floats) -> Floats:
        """For each set, roughly: what it costs to enter it fewer times than now, and more times."""
        if not self._basis:
            return np.zeros((len(sets), 2))
        question, free = self._question(min(self._deadline, self._scale - 1)), np.full(len(sets), np.inf)
        question = question._replace(
            sets=np.vstack([question.sets, sets]),
            least=np.r_[question.least, -free],
            most=np.r_[question.most, free],
        )
        lp, first = self._programme.model(self._columns, question), len(self._basis.rows)
        start = self._basis._replace(rows=np.pad(self._basis.rows, (0, len(sets)), constant_values=BASIC))
        trials = [
            (row, least, most)
            for row, times in enumerate(np.floor(entries).tolist(), first)
            for least, most in ((-math.inf, times), (times + 1, math.inf))
        ]
        gains = []
        for gain in probe_rows(lp._replace(costs=lp.costs * self._routes), start, trials, _PROBE_PIVOTS):
            self._job.spend(_WORK_PER_PIVOT_AND_ROW * _PROBE_PIVOTS * len(lp.lower))
            gains.append(gain)
        return np.reshape(gains, (-1, 2))

    def tighten(self, ceiling: int) -> None:
        """One round. Only deadlines before the ceiling are of interest."""
        programme, deadline = self._programme, min(self._deadline, ceiling - 1)
        question = self._question(deadline)
        lp = programme.model(self._columns, question)
        if not (solved := self._solve(lp)):
            self.stalled, self._basis = self._basis is None, None
            return
        solution, self._basis = solved
        shares = solution.values[programme.artificials :]
        used, self.shares = self._columns[shares > _USED], shares[shares > _USED]
        self.used = self._network.arcs.at(used // 2)
        self._served = self._network.size - solution.values[1 : 1 + self._network.size].sum()
        self.prices = question.sets, programme.entry_prices(solution.duals)
        slope = self._slope(used, solution.duals, question, deadline)
        pricing = self._price(solution.duals, question)
        before = self.bound
        self._refute(solution.duals, deadline, pricing.excess, slope, ceiling)

        stride = min(pricing.excess / slope, max(_SHORT_STRIDE * ceiling, (ceiling - deadline) / 3))
        self._deadline = int(max(self.bound, deadline + 0.9 * stride))
        excess = solution.objective - programme.allowance(question)
        self.estimate = deadline + excess / slope
        sets = self._cuts.violated(*self._network.ends_of(self.used), self.shares, question.limits.ends)
        columns = self._entering(pricing)
        small = _PRECISION * ceiling
        self._estimates = (*self._estimates[-2:], self.estimate)
        level = len(self._estimates) == 3 and np.ptp(self._estimates) < small
        priced = not len(columns) or excess - pricing.excess < small * slope
        near = not len(sets) and self.estimate < self.bound + 2 * small
        if priced and self.bound <= before + 2 * small and (level or near):
            unused = question.weight * (question.limits.hours - self.used.step @ self.shares) / self._scale
            weight_hinders = not self.serves_all or (solution.values[0] > 0 and unused > small * slope)
            self.stalled = self._weight < _LEAST_WEIGHT or not weight_hinders
            if not self.stalled:
                self._weight, self._estimates = self._weight / 6, ()
        self._fruitless = 0 if self.bound > before else self._fruitless + 1
        self.stalled |= self._fruitless > _PATIENCE
        self._renew(lp, solution, self._basis, columns, sets)

    def _question(self, deadline: int) -> Question:
        limits, at = self._network.limits(deadline), len(self._branches)
        least = np.r_[self._branches[:, 0], self._cuts.needed(self._sets[at:], limits.ends)]
        most = np.r_[self._branches[:, 1], np.full(len(self._sets) - at, np.inf)]
        return Question(limits, self._sets, least, most, self._weight / self._routes)

    def _solve(self, lp: SparseLp) -> tuple[LpSolution, Basis] | None:
        """Costs are scaled up, to stand clear of the solver's tolerances."""
        self._job.spend(_WORK_PER_ROUND)
        solved = solve_sparse(
            lp._replace(costs=lp.costs * self._routes),
            self._basis,
            lambda pivots: self._job.spend(_WORK_PER_PIVOT_AND_ROW * pivots * len(lp.lower)),
        )
        if not solved:
            return None
        (objective, values, duals, pivots), basis = solved
        return LpSolution(objective / self._routes, values, duals / self._routes, pivots), basis

    def _price(self, duals: Floats, question: Question) -> Pricing:
        self._job.count(_WORK_PER_ARC * len(self._network.arcs.step))
        return self._programme.price(duals, question)

    def _slope(self, used: Ints, duals: Floats, question: Question, deadline: int) -> float:
        """How much the excess falls for each second that the deadline is later."""
        programme, seconds = self._programme, max(1, self._scale // 500)
        both = question, question._replace(limits=self._network.limits(deadline + seconds))
        now, later = (
            duals @ (programme.describe(used, q)[1] @ self.shares) + programme.allowance(q) for q in both
        )
        return max(float(later - now) / seconds, 0.2 / self._scale)

    def _refute(self, duals: Floats, deadline: int, excess: float, slope: float, ceiling: int) -> None:
        """Raise the bound as far as these prices allow, by the secant method."""
        for tries_left in (2, 1, 0):
            if excess > 0:
                self.bound = max(self.bound, deadline + 1)
            other = math.floor(np.clip(deadline + excess / slope, -1, ceiling - 1))
            if not tries_left or other < self.bound:
                return
            found = self._price(duals, self._question(other)).excess
            if other != deadline and math.isfinite(found - excess):
                slope = max(slope, 1.02 * (excess - found) / (other - deadline))
            deadline, excess = other, found

    def _entering(self, pricing: Pricing) -> Ints:
        arcs = np.flatnonzero(pricing.reduced < -1e-7 / self._routes)
        arcs = arcs[~np.isin(pricing.columns[arcs], self._columns)]
        ends = self._network.arcs.tail[arcs], self._network.arcs.head[arcs]
        best = (_least_of_each(nodes, pricing.reduced[arcs], _ENTERING) for nodes in ends)
        return pricing.columns[arcs[np.union1d(*best)]]

    def _renew(self, lp: SparseLp, solution: LpSolution, basis: Basis, columns: Ints, sets: Flags) -> None:
        """Add these, and drop the dearest columns and the idle cuts."""
        first, height = self._programme.artificials, self._programme.height
        reduced = (lp.costs - solution.duals @ lp.matrix)[first:]
        kept = basis.columns[first:] == BASIC
        kept[np.argsort(np.where(kept, np.inf, reduced), kind="stable")[: _KEPT * self._network.stops]] = True
        self._columns = np.r_[self._columns[kept], columns]
        idle = np.where(basis.rows[height:] == BASIC, self._idle + 1, 0)
        idle[: len(self._branches)] = 0
        busy = idle < _IDLE_ROUNDS
        self._sets, self._idle = np.vstack([self._sets[busy], sets]), np.pad(idle[busy], (0, len(sets)))
        self._basis = Basis(
            np.pad(basis.columns[np.r_[[True] * first, kept]], (0, len(columns)), constant_values=AT_LOWER),
            np.pad(basis.rows[np.r_[[True] * height, busy]], (0, len(sets)), constant_values=BASIC),
        )


def _first_columns(network: ArcNetwork) -> Ints:
    """The shortest arcs early and late, every start, and every end late."""
    arcs = network.arcs
    starts, ends = np.flatnonzero(arcs.tail >= network.stops), np.flatnonzero(arcs.head >= network.stops)
    drives = network.drives(arcs)
    drives[ends] = np.inf
    near = np.union1d(*(_least_of_each(2 * nodes + arcs.reloads, drives, _NEAREST) for nodes in arcs[:2]))
    return np.unique(np.r_[2 * near, 2 * near + 1, 2 * starts, 2 * ends + 1])


def _least_of_each(groups: Ints, scores: Floats, count: int) -> Ints:
    rising = np.lexsort((scores, groups))
    return rising[np.arange(len(rising)) - np.searchsorted(groups[rising], groups[rising]) < count]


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
