"""The linear programme for one deadline, and what any prices on its rows prove.

A column drives an arc at its earliest or at its latest time, and each true use of the arc is a mixture of the
two. At every node, as many routes leave as arrive, and on average no sooner.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..backends.highs import SparseLp
from ..backends.linear_model import Floats
from ..common.network import Flags, Ints
from .arcs import ArcNetwork, Arcs, Limits

_ROUNDING = 1e-13  # for each row and unit of price: far more than sums of doubles can lose
_FROM_NOWHERE = 0.3  # the cost of serving an order with no route, in days


class Question(NamedTuple):
    """Is there a plan within these limits that enters each set between `least` and `most` times?

    The programme minimises the time that routes would have to be spared, and with a small `weight` their
    total time, which keeps them sensible where time is not short.
    """

    limits: Limits
    sets: Flags
    least: Floats
    most: Floats
    weight: float


class Pricing(NamedTuple):
    excess: float  # if positive, there is no such plan
    columns: Ints  # each arc's cheaper one
    reduced: Floats


class Programme:
    """Column 2a drives arc a early, and column 2a + 1 late. Times are in units of `scale`."""

    def __init__(self, network: ArcNetwork, scale: float) -> None:
        self._network, self._scale = network, scale
        # First come the rows that serve each order once, and that count each kind's routes.
        self._reloads = network.size + len(network.fleet)
        self._balance = self._reloads + 1
        self._time = self._balance + len(network.order)
        self.height, self.artificials = self._time + network.stops, 1 + network.size
        """The rows before the sets', and the columns before the arcs'."""
        self._entered, self._begins = np.unique(network.order[network.arcs.head], return_index=True)
        self._pairs = np.ravel_multi_index(network.ends_of(network.arcs), (network.size + 1,) * 2)

    def model(self, columns: Ints, question: Question) -> SparseLp:
        costs, matrix, usable = self.describe(columns, question)
        own_costs, own = self._artificial_columns(question)
        return SparseLp(
            np.concatenate([own_costs, costs]),
            np.where(np.concatenate([np.ones(self.artificials), usable]), np.inf, 0),
            sparse.hstack([own, matrix], format="csc"),
            *self._sides(question),
        )

    def _artificial_columns(self, question: Question) -> tuple[Floats, sparse.csc_array]:
        """Time spared, and each order from nowhere."""
        network, size = self._network, self._network.size
        entered, by = np.nonzero(question.sets & (question.most == np.inf)[:, None])
        entries = [
            (np.arange(self._time, self.height), 0, min(network.fleet.sum(), size) / network.stops),
            (np.arange(size), 1 + np.arange(size), 1.0),
            (self.height + entered, 1 + by, 1.0),
        ]
        rows, columns, values = map(
            np.concatenate, zip(*(np.broadcast_arrays(*e) for e in entries), strict=True)
        )
        shape = self.height + len(question.sets), self.artificials
        costs = np.r_[1.0, np.full(size, _FROM_NOWHERE)]
        return costs, sparse.csc_array((values, (rows, columns)), shape=shape)

    def allowance(self, question: Question) -> float:
        """No true plan costs more."""
        return question.weight * question.limits.hours / self._scale

    def describe(self, columns: Ints, question: Question) -> tuple[Floats, sparse.csc_array, Flags]:
        """These columns' costs and entries, and whether the deadline allows them."""
        network, stops = self._network, self._network.stops
        arcs, count = network.arcs.at(columns // 2), len(columns)
        early, late, usable = self._departures(arcs, question.limits)
        leaves = np.where(columns % 2, late, early)
        entries = [
            (network.order[arcs.head], 1.0),
            (self._reloads, arcs.reloads),
            (self._balance + arcs.head, 1.0),
            (self._balance + arcs.tail, -1.0),
            (self._time + arcs.tail % stops, leaves * (arcs.tail < stops) / self._scale),
            (
                self._time + arcs.head % stops,
                -self._arrivals(arcs, leaves) * (arcs.head < stops) / self._scale,
            ),
        ]
        rows, values = (np.concatenate([np.broadcast_to(e[at], count) for e in entries]) for at in (0, 1))
        inside, (origin, target) = np.pad(question.sets.T, ((0, 1), (0, 0))), network.ends_of(arcs)
        entering, entered = np.nonzero(inside[target] & ~inside[origin])
        cells = np.r_[rows, self.height + entered], np.r_[np.tile(np.arange(count), len(entries)), entering]
        shape = self.height + len(question.sets), count
        matrix = sparse.csc_array((np.r_[values, np.ones(len(entered))], cells), shape=shape)
        matrix.eliminate_zeros()
        return question.weight * arcs.step / self._scale, matrix, usable

    def price(self, duals: Floats, question: Question) -> Pricing:
        """A plan has one arc into each order, so it costs at least the rows' worth plus the cheapest such."""
        network, arcs, size = self._network, self._network.arcs, self._network.size
        lower, upper = self._sides(question)
        duals = duals.clip(np.where(upper < np.inf, -np.inf, 0), np.where(lower > -np.inf, np.inf, 0))
        worth = duals @ np.where(duals > 0, lower, np.where(duals < 0, upper, 0))
        balance, on_sets = duals[self._balance : self._time], duals[self.height :]
        inside = np.pad(question.sets[on_sets != 0], ((0, 0), (0, 1))).astype(np.float64)
        on_entry = (1 - inside).T @ (on_sets[on_sets != 0, None] * inside)
        reduced = question.weight / self._scale * arcs.step - on_entry.ravel()[self._pairs]
        reduced += balance[arcs.tail] - (balance + duals[network.order])[arcs.head]
        reduced[arcs.reloads] -= duals[self._reloads]

        per_second = np.pad(duals[self._time : self.height], (0, len(network.fleet))) / self._scale
        at_tail, at_head = per_second[arcs.tail], per_second[arcs.head]
        *departures, usable = self._departures(arcs, question.limits)
        early, late = (at_head * self._arrivals(arcs, leaves) - at_tail * leaves for leaves in departures)
        reduced = np.where(usable, reduced + np.minimum(early, late), np.inf)

        cheapest = np.full(self._reloads, np.inf)
        cheapest[self._entered] = np.minimum.reduceat(reduced, self._begins)
        least = worth + cheapest[:size].sum() + cheapest[size:].clip(max=0) @ network.fleet
        rounding = _ROUNDING * len(duals) * (1 + np.abs(duals).sum() + self.allowance(question))
        columns = 2 * np.arange(len(reduced)) + (late < early)
        return Pricing(float(least - self.allowance(question) - rounding), columns, reduced)

    def entry_prices(self, duals: Floats) -> Floats:
        return np.r_[duals[: self._network.size], duals[self._reloads], duals[self.height :]]

    def _sides(self, question: Question) -> tuple[Floats, Floats]:
        network = self._network
        lower, upper = np.zeros(self.height), np.full(self.height, np.inf)
        lower[: network.size], lower[network.size : self._balance] = 1, -np.inf
        upper[: self._time] = 0
        upper[: self._balance] = np.r_[np.ones(network.size), network.fleet, network.reloads]
        return np.r_[lower, question.least], np.r_[upper, question.most]

    def _departures(self, arcs: Arcs, limits: Limits) -> tuple[Floats, Floats, Flags]:
        """Early, late, and if there is time at all. To leave so early that it only waits gains nothing."""
        earliest, late = self._network.earliest, self._network.last_departure(arcs, limits)
        soonest = earliest[arcs.tail]
        usable, late = soonest <= late, np.maximum(soonest, late)
        return np.clip(earliest[arcs.head] - arcs.step, soonest, late), late, usable

    def _arrivals(self, arcs: Arcs, leaves: Floats) -> Floats:
        return np.maximum(leaves + arcs.step, self._network.earliest[arcs.head])
