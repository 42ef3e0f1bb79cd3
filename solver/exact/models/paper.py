"""The four-index model of Lee (2004), constraint for constraint. The numbers are the paper's.

x[i, j, k, s] is 1 when vehicle k drives from i to j as its s-th arc counted from the end, so s = 1 is
the drive home. Here the depot is node 0, customer i is order i - 1, and the first vehicle is k = 0.
"""

from collections import defaultdict
from itertools import product
from typing import Literal

import numpy as np

from ...problem import NO_ROAD, Problem, Routes
from ..backends.linear_model import Floats, Linear, LinearModel, Row, total
from ..common.network import Network
from ..common.subproblem import Goal
from .formulation import SLACK, unit_for

DEPOT = 0


class Paper:
    name: Literal["compact", "paper"] = "paper"

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.model, self._problem, self._goal = LinearModel(), problem, goal
        places = [problem.vehicles[0].start, *problem.column("place")]
        self._travel = problem.travel[np.ix_(places, places)].tolist()
        self._service = [0, *problem.column("service").tolist()]
        self._nodes, self._customers = range(len(places)), range(1, len(places))
        self._fleet, self._steps = range(len(problem.vehicles)), range(1, len(places) + 1)
        # An arc that alone takes longer than the known plan is left out, so no huge time enters the model.
        self._longest = goal.limits.get(goal.minimise, NO_ROAD)
        for measure in ("end", "driving", "round_trip"):
            self._longest = min(self._longest, goal.limits.get(measure, NO_ROAD))
        self.unit = unit_for(Network(problem, goal.limits.get("end"), closed=goal.closed).deadline)

        self.model.build(
            self._arcs,
            self._each_customer_once,
            self._routes_are_connected,
            self._capacity,
            self._depot,
            self._objective,
        )

    def _arcs(self) -> None:
        """(11, 12) Binary, and no arc from a node to itself. (17) The depot is entered at s = 1 only."""
        self.x: dict[tuple[int, int, int, int], Linear] = {}
        self._into: dict[tuple[int, int, int], list[Linear]] = defaultdict(list)
        self._out_of: dict[tuple[int, int, int], list[Linear]] = defaultdict(list)
        for i, j, k, s in product(self._nodes, self._nodes, self._fleet, self._steps):
            needs_road = j != DEPOT or self._goal.closed
            has_road = self._travel[i][j] != NO_ROAD and self._travel[i][j] <= self._longest
            if i != j and (j == DEPOT) == (s == 1) and (has_road or not needs_road):
                self.x[i, j, k, s] = arc = self.model.binary(f"x_{i}_{j}_vehicle_{k + 1}_step_{s}")
                self._into[j, k, s].append(arc)
                self._out_of[i, k, s].append(arc)

    def _each_customer_once(self) -> None:
        """(3, 4) Each customer is entered once and left once."""
        for p, side in product(self._customers, (self._into, self._out_of)):
            arcs = (arc for k, s in product(self._fleet, self._steps) for arc in side[p, k, s])
            self.model.require(total(arcs).equals(1))

    def _routes_are_connected(self) -> None:
        """(5) Who enters at s leaves at s - 1. (7) One arc for each s. Together they rule out subtours."""
        for k, p, s in product(self._fleet, self._customers, self._steps[1:]):
            self.model.require(total(self._into[p, k, s]).equals(total(self._out_of[p, k, s - 1])))
        for k, s in product(self._fleet, self._steps):
            self.model.require(total(arc for i in self._nodes for arc in self._out_of[i, k, s]) <= 1)

    def _capacity(self) -> None:
        """(6) A vehicle's load is at most U."""
        for demand, capacity in zip(self._problem.demand.T.tolist(), self._problem.capacity[0], strict=True):
            room = min(int(capacity), sum(demand))
            unit = unit_for(room)
            for k in self._fleet:
                stops = product(self._customers, self._steps)
                load = total(total(self._out_of[i, k, s]) * (demand[i - 1] / unit) for i, s in stops)
                self.model.require(load <= room / unit + SLACK)

    def _depot(self) -> None:
        """(8, 9) A vehicle leaves and enters the depot at most once. (2) If asked, every vehicle does."""
        for k in self._fleet:
            self.model.require(total(arc for s in self._steps for arc in self._out_of[DEPOT, k, s]) <= 1)
            returns = total(self._into[DEPOT, k, 1])
            self.model.require(returns.equals(1) if self._goal.use_all_vehicles else returns <= 1)

    def _objective(self) -> None:
        """(1) Minimise L(1), where (10) the first vehicle finishes last. Or (16) minimise the driving."""
        goal, unit = self._goal, self.unit
        times: list[list[Linear]] = [[] for _ in self._fleet]
        driving, ways_home = [], []
        for (i, j, k, _), arc in self.x.items():
            if j != DEPOT:
                times[k].append(arc * ((self._travel[i][j] + self._service[j]) / unit))
                driving.append(arc * (self._travel[i][j] / unit))
            elif goal.closed:
                ways_home.append(arc * (self._travel[i][j] / unit))
        length = [total(arcs) for arcs in times]
        if "end" in (goal.minimise, *goal.limits):
            for k in self._fleet[1:]:
                self.model.require(length[0] >= length[k])
        measures = {
            "end": length[0] + self._problem.vehicles[0].shift_start / unit,
            "driving": total(driving),
            "round_trip": total(driving + ways_home),
        }
        for name, limit in goal.limits.items():
            if name in measures:
                self.model.require(measures[name] <= limit / unit + SLACK)
        self.model.objective = measures[goal.minimise]

    def routes(self, values: Floats) -> Routes:
        driven = sorted((-s, k, j) for (_, j, k, s), arc in self.x.items() if arc.value(values) > 0.5)
        return [[j - 1 for _, vehicle, j in driven if vehicle == k and j != DEPOT] for k in self._fleet]

    def other_than(self, values: Floats) -> Row:
        driven = [arc for arc in self.x.values() if arc.value(values) > 0.5]
        return total(driven) <= len(driven) - 1
