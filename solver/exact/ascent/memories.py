"""What routes remember in a table. It grows by the cycles that the best routes drive."""

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from itertools import zip_longest
from typing import NamedTuple, Self

import numpy as np

from ..common.network import Flags, Ints, Tour
from ..partition.ng_sets import NgSets, cycles

FORBIDDEN = -1
_CYCLES, _LONGEST_CYCLE = 30, 5  # forbidden at one time
_GROWTH = 1.5  # of the states at one time, at most


class TooManyStates(Exception):
    """They can double with each order that is remembered."""


class States(NamedTuple):
    """An order, with what a route remembers on reaching it. Routes through states keep to the ng-sets.

    The first states are the orders with nothing remembered, and the last is the depot.
    """

    order: Ints
    following: Ints  # by state and next order: the next state, or FORBIDDEN

    @classmethod
    def of(cls, neighbours: NgSets, arcs: Flags, most: int) -> Self:
        size, memories = arcs.shape[1], [frozenset(members) for members in neighbours.members]
        remembered_at: list[list[int]] = [[] for _ in range(size)]
        for order, memory in enumerate(memories):
            for other in memory:
                remembered_at[other].append(order)
        states = [(order, frozenset([order])) for order in range(size)]
        numbers, following = {state: number for number, state in enumerate(states)}, []
        for order, seen in states:  # which grows
            if len(states) > most:
                raise TooManyStates
            row = np.arange(size)
            for head in sorted({head for other in seen for head in remembered_at[other]} - seen):
                if arcs[order, head]:
                    state = head, seen & memories[head] | {head}
                    if state not in numbers:
                        numbers[state] = len(states)
                        states.append(state)
                    row[head] = numbers[state]
            row[list(seen)] = FORBIDDEN
            following.append(row)
        return cls(np.array([order for order, _ in states] + [size]), np.array([*following, np.arange(size)]))


class Memories:
    def __init__(self, step: Ints, arcs: Flags, at_first: int) -> None:
        """At each order a route first remembers so many, that one included, and any that take no time."""
        self._neighbours, self._arcs, self._growing = NgSets(step, at_first), arcs, True
        self.states = States.of(self._neighbours, arcs, 2 ** (at_first + 1) * len(step))

    def allow(self, tours: Sequence[Tour]) -> Flags:
        """Which of these keep to the memories. A number after the orders' is passed over."""
        following = self.states.following
        size, state = following.shape[1], np.full(len(tours), len(following) - 1)
        for stops in zip_longest(*(route for _, route in tours), fillvalue=size):
            order = np.array(stops)
            moving = (order < size) & (state != FORBIDDEN)
            state[moving] = following[state[moving], order[moving]]
        return state != FORBIDDEN

    def forbid_cycles(self, used: Sequence[tuple[Tour, float]]) -> bool:
        """The most used and the shortest first. False if the states are as they were."""
        weights: defaultdict[tuple[int, ...], float] = defaultdict(float)
        for (_, route), share in used:
            for order, way in cycles(route):
                if len(way) <= _LONGEST_CYCLE:
                    weights[order, *way, order] += share / len(way)
        heaviest = sorted(weights, key=lambda cycle: -weights[cycle])[:_CYCLES]
        if not (self._growing and self._neighbours.forbid_cycles(heaviest)):
            return False
        self._growing = False
        most = int(_GROWTH * len(self.states.order)) + _CYCLES * _LONGEST_CYCLE
        with suppress(TooManyStates):
            self.states, self._growing = States.of(self._neighbours, self._arcs, most), True
        return self._growing
