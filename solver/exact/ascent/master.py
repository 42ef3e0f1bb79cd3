"""Prices on entering sets of orders, moved step by step so that the known routes earn least of their sum.

A simplex method would jump between extreme prices, and need hundreds of rounds. Here the best route's
earnings are smoothed over all that come near it, and each step is held close to the best prices so far.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy import optimize, sparse

from ..backends.linear_model import Floats
from ..common.network import Flags, Ints, Tour
from ..partition.master import Entries, entry_counts, entry_prices

_SMOOTHING = 0.0015  # of a vehicle's earnings
_FIRST_STEP = 0.004  # short, as few routes are known at first
_STEP_AFTER_LOSS, _MOST_STEP = 0.01, 0.1  # a loss shortens the step no further than the first of these
_AFTER_GAIN, _AFTER_LOSS = 1.4, 0.85  # factors on the step
_ITERATIONS = 30
_ROUTES_PER_ORDER = 10
_WHOLE_ROUTE = 12_000  # an average route's earnings as a whole number. The table holds nearly thrice as much
_USED = 2e-3
_WORK_PER_ENTRY, _WORK_PER_STEP = 1e-7, 0.015


class SmoothedMaster:
    def __init__(
        self, fleet: Ints, rows: Sequence[Entries], prices: Floats, isolation: Callable[[Flags], Floats]
    ) -> None:
        """The first rows are the single orders. At their `prices` a vehicle earns about 1.

        `isolation` says, from 0 to 1, how far each of some sets lies from all else.
        """
        self._fleet, self._isolation_of, self._size = fleet, isolation, len(rows[0].orders)
        self._sets: Flags = np.array([row.orders for row in rows])
        self._needed = np.array([row.lower for row in rows], dtype=np.int64)
        self._prices = self._centre = prices
        self._step, self._isolation = _FIRST_STEP, isolation(self._sets)
        self._shortfall = 1.0  # the fleet's earnings over the prices' sum
        self._tours: list[Tour] = []
        self._entries: Any = sparse.csr_array((0, len(rows)))
        self._kinds: list[Ints] = []  # the tours of each kind

    def whole_prices(self) -> tuple[Ints, int]:
        """What each arc earns, with the depot as the last tail, and what any plan earns at least."""
        scale = _WHOLE_ROUTE / max(1, self._needed @ self._prices / self._fleet.sum())
        whole = np.rint(self._prices * max(scale // 1, min(scale, 1)))
        first, arc = entry_prices(self._sets, whole)
        return np.vstack([arc, first]), int(self._needed @ whole.astype(np.int64))

    def add_tours(self, tours: Sequence[Tour]) -> None:
        """In place of those that earn least."""
        room = _ROUTES_PER_ORDER * self._size
        if len(self._tours) > room:
            self._keep(np.argsort(-(self._entries @ self._prices), kind="stable")[: room * 3 // 4])
        known = set(self._tours)
        if fresh := [tour for tour in tours if tour not in known]:
            self._entries = sparse.vstack([self._entries, _sparse(self._sets, fresh)], format="csr")
            self._tours += fresh

    def add_rows(self, rows: Sequence[Entries]) -> None:
        if rows and self._tours:
            sets = np.array([row.orders for row in rows])
            self._entries = sparse.hstack([self._entries, _sparse(sets, self._tours)], format="csr")
            self._isolation = np.append(self._isolation, self._isolation_of(sets))
            self._sets = np.vstack([self._sets, sets])
            self._needed = np.append(self._needed, [int(row.lower) for row in rows])
            self._prices, self._centre = (np.pad(p, (0, len(rows))) for p in (self._prices, self._centre))

    def keep_only(self, allowed: Callable[[list[Tour]], Flags | list[bool]]) -> None:
        self._keep(np.flatnonzero(allowed(self._tours)))

    def step(self, spend: Callable[[float], None]) -> list[tuple[Tour, float]]:
        """Move the prices. Returns the routes in use, with their shares."""
        kinds = np.array([kind for kind, _ in self._tours])
        self._kinds = [np.flatnonzero(kinds == kind) for kind in range(len(self._fleet))]
        self._shortfall += self._surplus(self._centre)[0] / float(self._needed @ self._centre)
        if self._surplus(self._prices)[0] < self._surplus(self._centre)[0]:
            self._centre, self._step = self._prices, min(_AFTER_GAIN * self._step, _MOST_STEP)
        else:
            self._step = max(_AFTER_LOSS * self._step, _STEP_AFTER_LOSS)
        self._prices = self._best_near_the_centre()
        spend(_WORK_PER_STEP + _WORK_PER_ENTRY * self._entries.nnz)
        shares = self._surplus(self._prices)[1]
        return [(self._tours[index], shares.item(index)) for index in np.flatnonzero(shares > _USED)]

    def _best_near_the_centre(self) -> Floats:
        """The price of an isolated set moves more freely."""
        by_row, scales = self._entries.T, np.sqrt(self._isolation)
        scales /= scales[: self._size].mean()

        def cost_and_slope(scaled: Floats) -> tuple[float, Floats]:
            (surplus, shares), away = self._surplus(scaled * scales), scaled - self._centre / scales
            slope = (by_row @ shares - self._shortfall * self._needed) * scales + away / self._step
            return surplus + away @ away / (2 * self._step), slope

        best = optimize.minimize(
            cost_and_slope,
            self._prices / scales,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(0, np.inf),
            options={"maxiter": _ITERATIONS, "maxcor": 5},
        )
        return best.x * scales

    def _surplus(self, prices: Floats) -> tuple[float, Floats]:
        """What the fleet earns beyond the prices' sum, and each route's share of the fleet.

        Prices would shrink to nothing, were their sum not scaled to meet the earnings.
        """
        earnings = self._entries @ prices
        surplus, shares = -self._shortfall * float(self._needed @ prices), np.empty(len(earnings))
        for tours, vehicles in zip(self._kinds, self._fleet, strict=True):
            own = np.append(earnings[tours], 0)  # a vehicle may stay at home
            weights = np.exp(((own - own.max()) / _SMOOTHING).clip(min=-50))
            shares[tours] = vehicles / weights.sum() * weights[:-1]
            surplus += vehicles * (own.max() + _SMOOTHING * np.log(weights.sum()))
        return surplus, shares

    def _keep(self, indices: Ints) -> None:
        self._entries, self._tours = self._entries[indices], [self._tours[index] for index in indices]


def _sparse(sets: Flags, tours: Sequence[Tour]) -> Any:
    return sparse.csr_array(entry_counts(sets, tours)).astype(np.float64)
