"""Raising the bound on the completion time, one deadline after another, each from the last one's prices."""

import math
from collections.abc import Sequence

import numpy as np

from ..common.job import OBJECTIVE
from ..common.network import Flags, Network, Tour
from ..common.subproblem import Subproblem
from ..partition.cuts import Flow, cluster_cuts
from ..partition.master import once_each
from .coarse_day import CoarseDay
from .load_table import LoadTable, rows_for
from .memories import Memories
from .smoothed_master import Market, SmoothedMaster

_MOST_CELLS = 280_000_000  # of two bytes
_HARD_LIMIT = 1.4 * _MOST_CELLS  # as the table still grows with the deadline
_CELLS_PER_SECOND = 8_000_000  # that is left, which allows for a hundred rounds or more
_STATES_PER_ORDER = 1.6  # expected, when the tick is chosen
_FEWEST_TICKS, _MOST_TICKS = 150, 1500  # each stop gains half a tick by rounding
_FIRST_STRIDE, _PRECISION = 0.25, 0.001  # of the gap, and of the deadline
_AFTER_SUCCESS, _AFTER_FAILURE = 1.2, 0.4  # factors on the stride
_TRIAL_SHARE = 0.4  # of the time, in which the bound has to rise for the first time
_NEW_ROUTES = 150  # in a round
_ROUNDS = 5  # between reviews of cycles, cuts and progress
_FEWEST_REVIEWS, _MOST_REVIEWS = 5, 12  # of one deadline
_LEAST_STRIDE = 0.4  # ticks


def ascend(subproblem: Subproblem) -> None:
    """Does nothing if the table that fits the time left would be too coarse to prove anything."""
    network = Network(subproblem.problem, subproblem.value - 1, closed=False)
    cells = int(min(_MOST_CELLS, _CELLS_PER_SECOND * subproblem.left))
    exact = CoarseDay.of(network, 1)
    spare = (network.deadline - exact.earliest[:-1]).clip(min=0).sum(dtype=float)
    needed = _STATES_PER_ORDER * spare * exact.capacities.max()
    tick = max(math.ceil(needed / max(cells, 1)), math.ceil(network.deadline / _MOST_TICKS), 1)
    if (exact.earliest <= network.deadline).all() and (tick == 1 or tick * _FEWEST_TICKS <= network.deadline):
        Ascent(subproblem, network, CoarseDay.of(network, tick), cells).run()


class Ascent:
    """Deadlines are in ticks. Most rounds price the likely arcs only, and a proof prices them all."""

    def __init__(self, subproblem: Subproblem, network: Network, day: CoarseDay, cells: int) -> None:
        self._subproblem, self._network, self._day, self._most_cells = subproblem, network, day, cells
        self._arcs, self._likely = day.steps <= network.deadline // day.tick, day.likely_arcs()
        self._memories = Memories(network.step + 1, self._arcs)  # the load ends even cycles that take no time
        largest = int(day.capacities.max())
        market = Market(day.fleet, day.capacities / largest, day.loads / largest, day.isolation, largest)
        self._master = SmoothedMaster(market, once_each(network.size) + cluster_cuts(network))
        self._cells = np.empty(0, np.int16)
        self._stride = _FIRST_STRIDE * (subproblem.value - subproblem.bound) / day.tick
        self._found: list[Tour] = []  # by the latest pricing

    def run(self) -> None:
        """The relaxation keeps growing stronger, so a deadline that held out may fall later."""
        subproblem, before = self._subproblem, self._subproblem.bound
        with subproblem.job.share(_TRIAL_SHARE):
            while subproblem.bound == before and self._stride_on():
                pass
        while subproblem.bound > before and self._stride_on():
            pass

    def _stride_on(self) -> bool:
        """Try the next deadline. False if there is none worth trying."""
        subproblem, tick = self._subproblem, self._day.tick
        bound, last = (
            max(subproblem.bound // tick, int(self._day.earliest.max())),
            (subproblem.value - 1) // tick,
        )
        if self._stride < max(_PRECISION * bound, _LEAST_STRIDE) or subproblem.is_settled(OBJECTIVE):
            return False
        deadline = min(bound + int(self._stride), last)
        if deadline < bound or self._cells_for(deadline) > _HARD_LIMIT:
            return False
        self._aim_at(deadline)
        self._stride *= _AFTER_SUCCESS if self._refute(deadline) else _AFTER_FAILURE
        return True

    def _aim_at(self, deadline: int) -> None:
        def is_in_time(route: Sequence[int]) -> bool:
            return self._day.ticks_of(route) <= deadline

        self._master.keep_only(lambda tours: [is_in_time(route) for _, route in tours])
        early = [order for route in self._subproblem.routes if route and is_in_time(route) for order in route]
        self._master.easy = np.isin(np.arange(self._network.size), early)

    def _refute(self, deadline: int) -> bool:
        ratios: list[float] = []
        for _ in range(_MOST_REVIEWS):
            table, used, best = self._table(deadline, self._likely), [], 0.0
            for _ in range(_ROUNDS):
                reached = self._price(table)
                if reached > deadline:
                    if self._prove(deadline):
                        return True
                    table = self._table(deadline, self._likely)
                ratio, used = self._master.step(self._subproblem.spend)
                best = max(best, ratio)
            ratios.append(best)
            if len(ratios) >= _FEWEST_REVIEWS and ratios[-1] + 3 * max(ratios[-1] - ratios[-2], 0) < 1:
                break
            self._master.add_rows(Flow(self._network, used).capacity_cuts())
            self._forbid_cycles(used, deadline)
        promising = self._price(self._table(deadline, self._likely)) * self._day.tick > self._subproblem.bound
        return promising and self._prove(deadline)

    def _price(self, table: LoadTable) -> int:
        """Returns the first tick that the table does not refute."""
        gains, total = self._master.whole_prices()
        table.fill(gains, self._subproblem.spend)
        self._found = table.best_tours(_NEW_ROUTES)
        self._master.add_tours(self._found)
        return table.ticks_to_earn(total)

    def _prove(self, deadline: int) -> bool:
        reached = self._price(self._table(deadline, self._arcs))
        self._subproblem.raise_bound(reached * self._day.tick)
        for _, route in self._found:
            self._likely[route[:-1], route[1:]] = True
        return reached > deadline

    def _table(self, deadline: int, arcs: Flags) -> LoadTable:
        if (cells := self._cells_for(deadline)) > len(self._cells):
            self._cells = np.empty(cells * 5 // 4, np.int16)
        return LoadTable(self._day, self._memories.states, deadline, arcs, self._cells)

    def _cells_for(self, deadline: int) -> int:
        rows = rows_for(self._day, self._memories.states, deadline)
        return rows.layers * rows.stride

    def _forbid_cycles(self, used: Sequence[tuple[Tour, float]], deadline: int) -> None:
        """While the table has room for more states."""
        if self._cells_for(deadline) <= self._most_cells and self._memories.forbid_cycles(used):
            self._master.keep_only(self._memories.allow)
