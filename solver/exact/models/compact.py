"""A two-index model with arrival times and loads, under every rule of a real depot.

Only the arcs that a better plan than the known one could use are in it. Each big-M is the width of two
time windows or a capacity, never a travel time.
"""

from collections import defaultdict
from itertools import combinations
from typing import Literal

import numpy as np

from ...evaluate import fit_together
from ...problem import Problem, Routes
from ..backends.linear_model import Floats, Linear, LinearModel, Row, total
from ..common.network import NEVER, Flags, Network
from ..common.subproblem import Goal, Level
from .formulation import SLACK, unit_for

_DOOR_ORDERS = 8  # up to this many, every subset of a door's orders is tried for fit


class Compact:
    name: Literal["compact", "paper"] = "compact"

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.model, self._problem, self._goal = LinearModel(), problem, goal
        self._network = Network(problem, goal.limits.get("end"), closed=goal.closed)
        self._kinds, self._orders = self._network.kinds, range(len(problem.orders))
        self._tick = unit_for(self._network.deadline)

        self.model.build(
            self._arcs,
            self._each_order_once,
            self._fleet,
            self._one_kind_to_a_route,
            self._times,
            self._loads,
            self._no_instant_cycles,
            self._objective,
        )

    def _arcs(self) -> None:
        """x: one order follows another. first, last: a route's ends. y: which kind of vehicle serves."""
        network, binary = self._network, self.model.binary
        longest = min(self._goal.limits.get(name, NEVER - 1) for name in ("driving", "round_trip"))
        usable = np.any([network.arcs(kind) for kind in self._kinds], axis=0) & (network.drive <= longest)
        self.x = {(i, j): binary(f"x_{i + 1}_{j + 1}") for i, j in np.argwhere(usable).tolist()}

        def by_kind(name: str, flags: list[Flags]) -> list[dict[int, Linear]]:
            return [
                {c: binary(f"{name}_{i + 1}_kind_{c + 1}") for c, allowed in enumerate(flags) if allowed[i]}
                for i in self._orders
            ]

        homeward = [kind.way_home <= longest if self._goal.closed else True for kind in self._kinds]
        self.first = by_kind("first", [kind.begins & (kind.first_leg <= longest) for kind in self._kinds])
        self.last = by_kind(
            "last", [kind.ends & near for kind, near in zip(self._kinds, homeward, strict=True)]
        )
        self.y = by_kind("serves", [kind.serves for kind in self._kinds])
        self.served = [total(kinds.values()) for kinds in self.y]

    def _each_order_once(self) -> None:
        """An order that is served is entered once and left once."""
        for i in self._orders:
            entered = total([*self.first[i].values(), *(self.x.get((j, i), 0) for j in self._orders)])
            left = total([*self.last[i].values(), *(self.x.get((i, j), 0) for j in self._orders)])
            self.model.require(entered.equals(self.served[i]))
            self.model.require(left.equals(self.served[i]))
            self.model.require(self.served[i].equals(1) if self._goal.serve_all else self.served[i] <= 1)

    def _fleet(self) -> None:
        """No more routes of a kind than there are vehicles."""
        for c, kind in enumerate(self._kinds):
            used, count = total(first.get(c, 0) for first in self.first), len(kind.vehicles)
            self.model.require(used.equals(count) if self._goal.use_all_vehicles else used <= count)

    def _one_kind_to_a_route(self) -> None:
        """A route's ends belong to its kind, and neighbours have the same kind's number."""
        spread = len(self._kinds) - 1
        if not spread:
            return
        for i in self._orders:
            for ends in (self.first[i], self.last[i]):
                for c, end in ends.items():
                    self.model.require(end <= self.y[i][c])
        number = [total(y * c for c, y in kinds.items()) for kinds in self.y]
        for i, j in sorted({(min(arc), max(arc)) for arc in self.x}):
            apart = 1 - total(self.x.get(arc, 0) for arc in ((i, j), (j, i)))
            self.model.require(number[i] - number[j] <= apart * spread)
            self.model.require(number[j] - number[i] <= apart * spread)

    def _times(self) -> None:
        """Service starts in its window and its shift, after the drive there, and in time to get home."""
        kinds, tick = self._kinds, self._tick
        opens = [min((kinds[c].earliest[i] for c in self.y[i]), default=0) / tick for i in self._orders]
        closes = [max((kinds[c].latest[i] for c in self.y[i]), default=0) / tick for i in self._orders]
        self._opens = opens
        self.start = [self.model.number(opens[i], closes[i] + SLACK, f"start_{i + 1}") for i in self._orders]
        for i in self._orders:
            not_before = (x * (kinds[c].as_first[i] / tick - opens[i]) for c, x in self.first[i].items())
            by_shift = (y * (closes[i] - kinds[c].latest[i] / tick) for c, y in self.y[i].items())
            by_return = (x * (closes[i] - kinds[c].as_last[i] / tick) for c, x in self.last[i].items())
            self._require_if_any(total(not_before), self.start[i] - opens[i])
            self._require_if_any(total(by_shift), closes[i] + SLACK - self.start[i])
            self._require_if_any(total(by_return), closes[i] + SLACK - self.start[i])
        for (i, j), x in self.x.items():
            step = self._network.step[i, j] / tick
            if (overlap := closes[i] + SLACK + step - opens[j]) > 0:
                self.model.require(self.start[j] >= self.start[i] + step - (1 - x) * overlap)

    def _require_if_any(self, needed: Linear, room: Linear) -> None:
        if any(needed.terms.values()):
            self.model.require(needed <= room)

    def _loads(self) -> None:
        """The load handed over so far grows along a route, and stays within the vehicle's capacity."""
        for unit, whole_demand in enumerate(self._problem.demand.T.tolist()):
            whole_rooms = [min(int(kind.capacity[unit]), sum(whole_demand)) for kind in self._kinds]
            if min(whole_rooms) == sum(whole_demand):
                continue
            scale = unit_for(max(whole_rooms))
            rooms = [room / scale + SLACK for room in whole_rooms]
            demand, most = [amount / scale for amount in whole_demand], max(rooms)
            load = [
                self.model.number(min(demand[i], most), most, f"load_{i + 1}_unit_{unit + 1}")
                for i in self._orders
            ]
            for i in self._orders:
                self._require_if_any(
                    total(y * (most - rooms[c]) for c, y in self.y[i].items()), most - load[i]
                )
            for (i, j), x in self.x.items():
                self.model.require(load[j] >= load[i] + demand[j] - (1 - x) * most)
            for c, room in enumerate(rooms):
                carried = total(self.y[i].get(c, 0) * demand[i] for i in self._orders)
                self.model.require(carried <= total(first.get(c, 0) for first in self.first) * room)

    def _no_instant_cycles(self) -> None:
        """Arcs that take no time could close a cycle that no vehicle drives, so stops are counted on them."""
        instant = [arc for arc in self.x if self._network.step[arc] < self._tick]
        orders = sorted({i for arc in instant for i in arc})
        position = {i: self.model.number(0, len(orders) - 1, f"position_{i + 1}") for i in orders}
        for i, j in instant:
            self.model.require(position[j] >= position[i] + 1 - (1 - self.x[i, j]) * len(orders))

    def _objective(self) -> None:
        goal = self._goal
        names: list[Level] = [*goal.limits] or [goal.minimise]
        for name in names:
            measure, unit = self._measure(name)
            if name in goal.limits:
                self.model.require(measure <= goal.limits[name] / unit + SLACK)
            if name == goal.minimise:
                self.model.objective, self.unit = measure, unit

    def _measure(self, name: Level) -> tuple[Linear, float]:
        """One part of a plan's rank, and its unit."""
        if name == "priority":
            priority = self._problem.column("priority").tolist()
            unit = unit_for(sum(priority))
            return total(self.served[i] * (-priority[i] / unit) for i in self._orders), unit
        if name == "splits":
            return self._door_splits(), 1.0
        if name == "end":
            return self._completion(), self._tick
        if name == "waiting":
            return self._waiting(), self._tick
        unit = unit_for(self._goal.limits.get(name, self._network.deadline))
        return self._driving(unit, way_home=name == "round_trip"), unit

    def _driving(self, unit: float, *, way_home: bool) -> Linear:
        kinds = self._kinds
        legs = [(x, self._network.drive[arc]) for arc, x in self.x.items()]
        legs += [(x, kinds[c].first_leg[i]) for i in self._orders for c, x in self.first[i].items()]
        if way_home:
            legs += [(x, kinds[c].way_home[i]) for i in self._orders for c, x in self.last[i].items()]
        return total(x * (leg / unit) for x, leg in legs)

    def _completion(self) -> Linear:
        """No sooner than any service ends, nor than the fleet's work shared out evenly."""
        service = (self._network.service / self._tick).tolist()
        completion = self.model.number(0, self._network.deadline / self._tick + SLACK, "completion_time")
        for i in self._orders:
            end = self.start[i] - self._opens[i] + self.served[i] * (self._opens[i] + service[i])
            self.model.require(completion >= end)
        work = self._driving(self._tick, way_home=False) + total(
            self.served[i] * service[i] for i in self._orders
        )
        self.model.require(completion * len(self._problem.vehicles) >= work)
        return completion

    def _waiting(self) -> Linear:
        """An order that is left out has its start at the earliest, and counts nothing."""
        waits = []
        for i, order in enumerate(self._problem.orders):
            unavoidable = self._opens[i] - order.window_start / self._tick
            waits.append((self.start[i] - self._opens[i] + self.served[i] * unavoidable) * order.customers)
        return total(waits)

    def _door_splits(self) -> Linear:
        """Each call at a door after the first, unless the orders served there fit no one vehicle."""
        doors: dict[int, list[int]] = defaultdict(list)
        for i, order in enumerate(self._problem.orders):
            if order.door is not None:
                doors[order.door].append(i)
        splits = []
        for door in (door for door in doors.values() if len(door) > 1):
            within = total(self.x.get((i, j), 0) for i in door for j in door)
            calls = total(self.served[i] for i in door) - within
            excused = self.model.binary(f"too_large_door_of_{door[0] + 1}")
            for fitting in _largest_fitting(self._problem, door):
                self.model.require(excused <= total(self.served[i] for i in door if i not in fitting))
            splits.append(self.model.number(0, len(door), f"splits_at_door_of_{door[0] + 1}"))
            self.model.require(splits[-1] >= calls - 1 - excused * len(door))
        return total(splits)

    def routes(self, values: Floats) -> Routes:
        follower = {i: j for (i, j), x in self.x.items() if x.value(values) > 0.5}
        tours = []
        for i in self._orders:
            for c in (c for c, x in self.first[i].items() if x.value(values) > 0.5):
                route = [i]
                while route[-1] in follower:
                    route.append(follower.pop(route[-1]))
                tours.append((c, tuple(route)))
        return self._network.plan(tours)

    def other_than(self, values: Floats) -> Row:
        arcs = [*self.x.values(), *(x for first in self.first for x in first.values())]
        return total(1 - x if x.value(values) > 0.5 else x for x in arcs) >= 1


def _largest_fitting(problem: Problem, door: list[int]) -> list[set[int]]:
    """The largest sets of a door's orders that some vehicle takes together. Omitting one only relaxes."""
    fitting: list[set[int]] = []
    for size in range(len(door), 1, -1) if len(door) <= _DOOR_ORDERS else [len(door)]:
        for orders in combinations(door, size):
            if not any(larger.issuperset(orders) for larger in fitting) and fit_together(problem, orders):
                fitting.append(set(orders))
    return fitting
