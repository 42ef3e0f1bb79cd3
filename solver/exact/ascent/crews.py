"""A relaxed day by crews. Times are starts of service by the working clocks, which leave breaks out."""

from typing import NamedTuple

import numpy as np

from ...bounds.clock import Breaks
from ...bounds.paths import drives_to, first_drives
from ...problem import OPEN, Problem
from ..common.network import NEVER, Ints, alike, legs_of


class Crew(NamedTuple):
    """The vehicles that can drive the same routes, loads aside."""

    first: Ints  # by order: the earliest start of service, or NEVER
    steps: Ints  # direct and by a reload, from one start of service to the next order. NEVER for no arc


class Crews:
    """Tables are of crews by orders."""

    def __init__(self, day: Problem, *, closed: bool) -> None:
        crews = alike(day, capacity=(), collected=(), max_orders=0, max_distance=0, worked=0)
        self._day, self._closed, self._leads = day, closed, np.array([crew[0] for crew in crews])
        self.size, self.service, self.fleet = (
            len(day.orders),
            day.column("service"),
            np.array([*map(len, crews)]),
        )
        self._vans, self._places = [day.vehicles[lead] for lead in self._leads], day.column("place")
        self._breaks = Breaks(*(column[:, None] for column in Breaks.of(day, self._leads)))
        loaded, out, self._shortest_way_home = (
            table.T[self._leads] for table in (*first_drives(day), drives_to(day, "base"))
        )
        self._way_home = legs_of(np.array([day.travel_of(van)[self._places, van.base] for van in self._vans]))
        ready, opens = (self._breaks.least(day.column(name)) for name in ("ready_at", "window_start"))
        first = np.maximum(np.maximum(loaded, ready) + out, opens)
        self.first = np.where(day.allowed.T[self._leads], first, NEVER)
        self._window_ends = self._breaks.most(day.column("window_end"))
        self._shift_end, self._return_by = (
            day.fleet_column(of)[self._leads, None] for of in ("shift_end", "return_by")
        )

    def closes(self, deadline: int, *, last: bool = False) -> Ints:
        """The latest start of service, anywhere in a route or as its `last`. Negative if there is none."""
        back_by = np.minimum(self._return_by, deadline) if self._closed else self._return_by
        way_home = self._way_home if last else self._shortest_way_home
        done = np.minimum(
            np.minimum(self._shift_end, deadline), np.where(back_by < OPEN, back_by - way_home, OPEN)
        )
        closes = np.minimum(self._window_ends, self._breaks.most(done) - self.service)
        return np.where(self.first <= closes, closes, -1)

    def by(self, deadline: int) -> list[Crew]:
        """Without what cannot be done by then."""
        day, places, crews = self._day, self._places, []
        too_heavy = np.eye(self.size, dtype=np.bool_)
        for loads in (day.demand, day.pickup):
            too_heavy |= (loads[:, None] + loads > day.capacity.max(axis=0)).any(axis=2)
        for van, first, closes in zip(self._vans, self.first, self.closes(deadline), strict=True):
            travel, first = day.travel_of(van), np.where(closes < 0, NEVER, first)
            by_depot = (
                legs_of(travel[places, van.loads_at])[:, None]
                + van.reload
                + legs_of(travel[van.loads_at, places])
            )
            np.fill_diagonal(by_depot, NEVER)
            direct = np.where(too_heavy, NEVER, legs_of(travel[np.ix_(places, places)]))
            steps = np.array([direct, by_depot][: 1 + (van.max_trips > 1)]) + self.service[:, None]
            crews.append(Crew(first, np.where(first[:, None] + steps <= closes, steps, NEVER)))
        return crews
