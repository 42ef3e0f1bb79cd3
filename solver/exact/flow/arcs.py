"""A relaxed day as arcs. Times are starts of service by the working clocks, which leave breaks out."""

from typing import NamedTuple

import numpy as np

from ...bounds.clock import Breaks
from ...bounds.paths import drives_to, first_drives
from ...problem import NO_ROAD, OPEN, Problem
from ..backends.linear_model import Floats
from ..common.network import Flags, Ints, alike
from .cuts import EntryCuts

_MOST_NODES = 700  # beyond which all vehicles share one layer
_ALIKE = 0.9  # of the orders. Layers that are so alike slow the programme down, and add little


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    step: Floats  # from the start of service at the tail to the arrival at the head
    reloads: Flags

    def at(self, chosen: Ints | Flags) -> "Arcs":
        return Arcs(*(column[chosen] for column in self))  # pyright: ignore[reportArgumentType]


class Limits(NamedTuple):
    """What a deadline allows."""

    latest: Floats  # by node
    closes: Floats  # orders by kinds
    as_last: Floats  # likewise
    ends: Floats  # of service, by order
    hours: float  # the most that all arcs of a plan can add up to


class ArcNetwork:
    """Vehicles that take much the same orders form a layer, with a node for each of those orders.

    The first `stops` nodes are these. Each kind of vehicle has one more, where its routes start and end.
    """

    def __init__(self, day: Problem, deadline: int, *, closed: bool) -> None:
        self.day, self.size, self._closed = day, len(day.orders), closed
        kinds = alike(day)
        self.vans = vans = np.array([kind[0] for kind in kinds])
        self.fleet = np.array([len(kind) for kind in kinds], dtype=np.float64)
        self.reloads = float(np.minimum(day.fleet_column("max_trips") - 1, self.size).sum())
        self.service, self._breaks = day.column("service"), Breaks.of(day, vans)
        self._home = drives_to(day, "base")[:, vans]
        loaded, out = (table[:, vans] for table in first_drives(day))
        ready, opens = (
            self._breaks.least(day.column(name)[:, None]) for name in ("ready_at", "window_start")
        )
        self._first = np.maximum(np.maximum(loaded, ready) + out, opens)
        self._serves = day.allowed[:, vans] & (self._first <= self._closes(deadline))

        layers = self._layers()
        orders = [np.flatnonzero(self._serves[:, layer].any(axis=1)) for layer in layers]
        self.stops = sum(map(len, orders))
        self.order = np.concatenate([*orders, self.size + np.arange(len(kinds))])
        """By node. A kind's node has a number after the orders'."""
        self._visitors = np.concatenate(
            [
                self._serves[o] & np.isin(range(len(kinds)), layer)
                for o, layer in zip(orders, layers, strict=True)
            ]
        )
        soonest = np.where(self._visitors, self._first[self.order[: self.stops]], OPEN).min(axis=1)
        self.earliest = np.pad(soonest, (0, len(kinds))).astype(np.float64)

        begins = np.cumsum([0, *map(len, orders)])
        parts = [
            part
            for layer, begin, own in zip(layers, begins, orders, strict=False)
            for part in self._arcs(layer, begin + np.arange(len(own)))
        ]
        arcs = Arcs(*map(np.concatenate, zip(*parts, strict=True)))
        arcs = arcs.at(self.earliest[arcs.tail] <= self.last_departure(arcs, self.limits(deadline)))
        self.arcs = arcs.at(np.argsort(self.order[arcs.head], kind="stable"))
        """In the order of their heads' numbers."""
        between = arcs.at((arcs.tail < self.stops) & (arcs.head < self.stops))
        entry = np.full(self.size, np.inf)
        np.minimum.at(entry, self.order[between.head], self.drives(between))
        first = np.where(self._serves, self._first, OPEN).min(axis=1) * 1.0
        self.cuts = EntryCuts(day, first, np.nan_to_num(entry, posinf=0))

    @property
    def reaches_every_order(self) -> bool:
        return bool(np.isin(np.arange(self.size), self.order[self.arcs.head]).all())

    def limits(self, deadline: int) -> Limits:
        closes = np.where(self._serves, self._closes(deadline), -1)
        as_last = np.minimum(closes, self._closes(deadline, last=True))
        latest = np.where(self._visitors, closes[self.order[: self.stops]], -1).max(axis=1, initial=-1)
        ends = closes.max(axis=1) + self.service * 1.0
        hours = (as_last + self.service[:, None]).max(axis=0).clip(min=0) @ self.fleet
        return Limits(
            np.pad(latest, (0, len(self.fleet))) * 1.0, closes * 1.0, as_last * 1.0, ends, float(hours)
        )

    def drives(self, arcs: Arcs) -> Floats:
        return arcs.step - np.pad(self.service, (0, len(self.fleet)))[self.order[arcs.tail]]

    def ends_of(self, arcs: Arcs) -> tuple[Ints, Ints]:
        """The orders that each arc comes from and goes to, with `size` for a depot."""
        tail, head = (np.minimum(self.order[nodes], self.size) for nodes in (arcs.tail, arcs.head))
        return np.where(arcs.reloads, self.size, tail), head

    def last_departure(self, arcs: Arcs, limits: Limits) -> Floats:
        """The latest start of service at the tail of each arc. Negative if the arc cannot be used."""
        latest = np.minimum(limits.latest[arcs.tail], limits.latest[arcs.head] - arcs.step)
        ends = np.flatnonzero(arcs.head >= self.stops)
        latest[ends] = limits.as_last[self.order[arcs.tail[ends]], arcs.head[ends] - self.stops]
        return np.where(self.earliest[arcs.head] <= limits.latest[arcs.head], latest, -1)

    def _closes(self, deadline: int, *, last: bool = False) -> Ints:
        """Orders by kinds: the latest start of service, anywhere in a route or as its `last`."""
        day, breaks, service = self.day, self._breaks, self.service[:, None]
        shift_end, return_by = (day.fleet_column(name)[self.vans] for name in ("shift_end", "return_by"))
        back_by = np.minimum(return_by, deadline) if self._closed else return_by
        way_home = self._way_home() if last else self._home
        done = np.minimum(np.minimum(shift_end, deadline), np.where(back_by < OPEN, back_by - way_home, OPEN))
        return np.minimum(breaks.most(day.column("window_end")[:, None]), breaks.most(done) - service)

    def _way_home(self) -> Ints:
        day, places = self.day, self.day.column("place")
        vans = (day.vehicles[index] for index in self.vans)
        ways = np.array([day.travel_of(van)[places, van.base] for van in vans], dtype=np.int64).T
        return np.where(ways == NO_ROAD, OPEN, ways)

    def _layers(self) -> list[list[int]]:
        vans, layers = [self.day.vehicles[index] for index in self.vans], []
        for kind, takes in enumerate(self.day.allowed[:, self.vans].T):
            for layer in layers:
                theirs = self.day.allowed[:, self.vans[layer[0]]]
                same_roads = vans[kind].profile == vans[layer[0]].profile
                if same_roads and (takes & theirs).sum() >= _ALIKE * (takes | theirs).sum():
                    layer.append(kind)
                    break
            else:
                layers.append([kind])
        nodes = sum(self._serves[:, layer].any(axis=1).sum() for layer in layers)
        return layers if nodes <= _MOST_NODES else [list(range(len(vans)))]

    def _arcs(self, layer: list[int], nodes: Ints) -> list[Arcs]:
        day, orders = self.day, self.order[nodes]
        places, service = day.column("place")[orders], self.service[orders, None]
        vans = [day.vehicles[index] for index in self.vans[layer]]
        direct, by_depot = np.full((2, len(nodes), len(nodes)), np.inf)
        for van in {van.profile: van for van in vans}.values():
            direct = np.minimum(direct, _drives(day.travel_of(van)[np.ix_(places, places)]))
        for loads in (day.demand[orders], day.pickup[orders]):
            direct[(loads[:, None] + loads > day.capacity.max(axis=0)).any(axis=2)] = np.inf
        for van in {
            (van.profile, van.loads_at, van.reload): van for van in vans if van.max_trips > 1
        }.values():
            travel = day.travel_of(van)
            back, out = _drives(travel[places, van.loads_at]), _drives(travel[van.loads_at, places])
            by_depot = np.minimum(by_depot, back[:, None] + van.reload + out)
        parts = []
        for drives, reloads in ((direct, False), (by_depot, True)):
            np.fill_diagonal(drives, np.inf)
            tail, head = np.nonzero(drives < np.inf)
            steps = (drives + service)[tail, head].astype(np.float64)
            parts.append(Arcs(nodes[tail], nodes[head], steps, np.full(len(tail), reloads)))
        node, kind = np.nonzero(self._visitors[nodes])
        no = np.zeros(len(node), dtype=np.bool_)
        first, last = self._first[orders[node], kind], self.service[orders[node]]
        parts.append(Arcs(self.stops + kind, nodes[node], first.astype(np.float64), no))
        parts.append(Arcs(nodes[node], self.stops + kind, last.astype(np.float64), no))
        return parts


def _drives(travel: np.ndarray) -> Floats:
    return np.where(travel == NO_ROAD, np.inf, travel)
