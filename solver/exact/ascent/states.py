"""An order, with what a route remembers on reaching it. Routes through states keep to the ng-sets."""

from typing import NamedTuple, Self

import numpy as np

from ..common.network import Flags, Ints
from ..partition.ng_sets import NgSets

FORBIDDEN = -1


class TooManyStates(Exception):
    """They can double with each order that is remembered."""


class States(NamedTuple):
    """The first states are the orders with nothing remembered, and the last is the depot."""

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
