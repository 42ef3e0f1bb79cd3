"""An easier day in small whole numbers: one load, no windows, and times in ticks that are rounded down."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from ..backends.linear_model import Floats
from ..common.network import NEVER, Flags, Ints, Network, least_of_each_line

_MOST_LAYERS = 2048
_NEAREST = 8
_HEADROOM = 1.08


class CoarseDay(NamedTuple):
    """Times are ends of service. In tables of arcs, the last tail is the depot."""

    steps: Ints  # NEVER where there is no arc
    earliest: Ints  # with 0 for the depot
    tick: int  # seconds
    loads: Ints
    capacities: Ints  # the distinct ones
    fleet: Ints  # by capacity

    @classmethod
    def of(cls, network: Network, tick: int) -> Self:
        usable = np.any([network.arcs(kind) for kind in network.kinds], axis=0)
        first = np.min([np.where(kind.begins, kind.as_first, NEVER) for kind in network.kinds], axis=0)
        drives = np.vstack([np.where(usable, network.drive, NEVER), first])
        steps = np.where(drives < NEVER, (drives + network.service) // tick, NEVER)
        earliest = np.append(steps[-1], 0)
        while (sooner := (earliest[:, None] + steps).min(axis=0) < earliest[:-1]).any():
            earliest[:-1][sooner] = (earliest[:, None] + steps[:, sooner]).min(axis=0)
        problem = network.problem
        unit = int(problem.fullness().argmax())
        demand, capacity = problem.demand[:, unit], problem.capacity[:, unit]
        layer = max(int(np.gcd.reduce(demand)), math.ceil(capacity.max() / _MOST_LAYERS), 1)
        loads = demand // layer
        # Every stop has to climb a layer, so an order too light for that brings its own room.
        capacities, fleet = np.unique(capacity // layer + np.count_nonzero(loads == 0), return_counts=True)
        return cls(steps, earliest, tick, loads.clip(min=1), capacities, fleet)

    @property
    def delays(self) -> Ints:
        """How much later than its earliest time each arc can reach its head."""
        return self.earliest[:, None] + self.steps - self.earliest[:-1]

    def likely_arcs(self) -> Flags:
        """Those from the depot, and each order's shortest and most direct ones, in and out."""
        likely = np.zeros(self.steps.shape, dtype=np.bool_)
        likely[-1] = True
        for cost in (self.steps[:-1], self.delays[:-1] + self.steps[:-1] / 10):
            likely[:-1] |= least_of_each_line(cost, _NEAREST)
        return likely

    def isolation(self, sets: Flags) -> Floats:
        """From 0 to 1: the way into each set from its neighbours, against the time that is left there."""
        end, shares = _HEADROOM * self.earliest.max() + 1, []
        for inside in sets:
            ways = np.sort(self.steps[:-1][np.ix_(~inside, inside)].min(axis=1))[:3].clip(max=end)
            way = ways.sum() / 3 + 0.5
            shares.append(way / (way + end - self.earliest[:-1][inside].max()))
        return np.array(shares)

    def ticks_of(self, route: Sequence[int]) -> int:
        return int(self.steps[[-1, *route[:-1]], list(route)].sum())
