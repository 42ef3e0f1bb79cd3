"""The vehicles that can drive the same routes of a relaxed day, loads aside."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..common.network import NEVER, Ints
from ..flow.arcs import ArcNetwork

_NONE = frozenset[str]()


class Crew(NamedTuple):
    kinds: list[int]  # of the network
    vehicles: int
    first: Ints  # by order: the earliest start of service, or NEVER
    steps: Ints  # direct and by a reload, from order to order. NEVER where there is no arc


def crews_of(network: ArcNetwork) -> list[Crew]:
    return [_crew(network, kinds) for kinds in kinds_by_crew(network)]


def kinds_by_crew(network: ArcNetwork) -> list[list[int]]:
    day, alike = network.day, defaultdict(list)
    for kind, index in enumerate(network.vans):
        van = replace(day.vehicles[index], capacity=(), collected=(), max_orders=0, max_distance=0, worked=0)
        plain = replace(van, names=_NONE, zones=_NONE, skills=_NONE)
        alike[plain, day.allowed[:, index].tobytes()].append(kind)
    return list(alike.values())


def _crew(network: ArcNetwork, kinds: list[int]) -> Crew:
    size, arcs = network.size, network.arcs
    starts = arcs.at(np.isin(arcs.tail, network.stops + np.array(kinds)))
    first, steps = np.full(size, NEVER), np.full((2, size, size), NEVER)
    np.minimum.at(first, network.order[starts.head], starts.step.astype(np.int64))
    own = arcs.at(np.isin(arcs.tail, starts.head) & np.isin(arcs.head, starts.head))
    at = own.reloads.astype(np.intp), network.order[own.tail], network.order[own.head]
    np.minimum.at(steps, at, own.step.astype(np.int64))
    reloads = network.day.vehicles[network.vans[kinds[0]]].max_trips > 1
    return Crew(kinds, int(network.fleet[kinds].sum()), first, steps[: 1 + reloads])
