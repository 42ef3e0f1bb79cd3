"""What set partitioning is asked: is there a plan, done by a deadline, that costs no more than a limit?"""

import numpy as np

from ...problem import Problem
from ..common.network import Flags, Ints, Kind, Network, Tour, least_of_each_line
from ..common.subproblem import Goal, Level
from .kernel.graph import Graph, Prices

LARGEST_LIMIT = 2**36  # above it, sums of prices could overflow
PRECISION = 2**30
_LIKELY_ARCS = 12
_COSTS: tuple[Level, ...] = ("driving", "round_trip", "waiting", "waste")


class DecisionProblem:
    """With only a deadline to meet, each route costs 1 and the limit is the size of the fleet.

    Costs are multiplied by `weight`, so that duals lose nothing that matters when rounded to whole numbers.
    """

    def __init__(self, problem: Problem, goal: Goal) -> None:
        self.goal = goal
        self.network = Network(problem, goal.limits.get("end"), closed=goal.closed)
        self.size, self.kinds = self.network.size, self.network.kinds
        self.fleet = np.array([len(kind.vehicles) for kind in self.kinds], dtype=np.int64)
        self.measure: Level | None = next((name for name in _COSTS if name in goal.limits), None)
        routes = min(len(problem.vehicles), self.size)
        self._most = goal.limits[self.measure] if self.measure else routes
        self.weight, self.unit = self._scale(routes)
        """The unit is about one route's cost, and the master works in it."""
        self.limit = self.weight * self._most
        self.graphs = [self._graph(kind) for kind in self.kinds]
        self.costs = [self._costs(kind) for kind in self.kinds]

    def cost(self, tour: Tour) -> int:
        kind, orders = tour
        costs, stops = self.costs[kind], np.array(orders)
        cost = costs.first[stops[0]] + costs.arc[stops[:-1], stops[1:]].sum() + costs.last[stops[-1]]
        if self.measure == "waiting":
            waits = np.minimum(self._starts(tour) - costs.waits_from[stops], costs.longest_wait[stops])
            cost += waits @ costs.per_second[stops]
        return int(cost)

    def trimmed(self, tour: Tour) -> Tour:
        """The longest beginning of a tour that is a route here. It may be empty."""
        graph, stops = self.graphs[tour[0]], np.array(tour[1])
        starts = self._starts(tour)
        fits = (starts <= graph.closes[stops]) & (graph.demand[stops].cumsum(axis=0) <= graph.capacity).all(1)
        ends = np.flatnonzero(np.logical_and.accumulate(fits) & (starts <= graph.as_last[stops]))
        return tour[0], tour[1][: ends[-1] + 1 if len(ends) else 0]

    def likely_arcs(self, graph: Graph) -> Flags:
        """For quick pricing: those by which the next order is reached soonest."""
        return shortest_arcs(graph, np.maximum(graph.step, graph.opens - graph.closes[:, None]))

    def _scale(self, routes: int) -> tuple[int, float]:
        weight = max(1, PRECISION * routes // max(self._most, 1))
        return weight, weight * max(self._most, 1) / routes

    def _starts(self, tour: Tour) -> Ints:
        graph, stops = self.graphs[tour[0]], np.array(tour[1])
        elapsed = np.concatenate([[0], graph.step[stops[:-1], stops[1:]].cumsum()])
        ready = graph.opens[stops]
        ready[0] = graph.as_first[stops[0]]
        return elapsed + np.maximum.accumulate(ready - elapsed)

    def _graph(self, kind: Kind) -> Graph:
        network, horizon = self.network, max(self.network.deadline, 0)
        demand = network.problem.demand
        needs = demand.sum(axis=0, dtype=np.float64) / np.maximum(kind.capacity, 0.5)
        units = [unit for unit in np.argsort(-needs) if sum(demand[:, unit].tolist()) > kind.capacity[unit]]
        arcs = network.arcs(kind)
        return Graph(
            step=np.where(arcs, network.step, horizon + 1),
            successors=successors(arcs),
            opens=np.where(kind.serves, kind.earliest, horizon + 1),
            closes=np.where(kind.serves, kind.latest, -1),
            as_first=np.where(kind.begins, kind.as_first, horizon + 1),
            as_last=np.where(kind.ends, np.minimum(kind.as_last, kind.latest), -1),
            demand=np.ascontiguousarray(demand[:, units]),
            capacity=kind.capacity[units],
            horizon=horizon,
        )

    def _costs(self, kind: Kind) -> Prices:
        problem, nothing = self.network.problem, np.zeros(self.size, dtype=np.int64)
        costs = Prices(nothing, np.zeros_like(self.network.drive), nothing, nothing, nothing, nothing)

        def weighed(amounts: Ints) -> Ints:
            return self.weight * np.minimum(amounts, self._most + 1)

        if self.measure is None:
            return costs._replace(first=nothing + self.weight)
        if self.measure == "waiting":
            customers = problem.column("customers")
            return costs._replace(
                per_second=weighed(customers),
                waits_from=problem.column("window_start"),
                longest_wait=self._most // np.maximum(customers, 1) + 1,
            )
        last = weighed(kind.way_home) if self.measure == "round_trip" else nothing
        return costs._replace(first=weighed(kind.first_leg), arc=weighed(self.network.drive), last=last)


def shortest_arcs(graph: Graph, length: Ints) -> Flags:
    return least_of_each_line(length, _LIKELY_ARCS) & (graph.step <= graph.horizon)


def successors(arcs: Flags) -> Ints:
    """Each row's true columns, then -1."""
    ordered = np.argsort(~arcs, axis=1, kind="stable")
    return np.ascontiguousarray(np.where(np.take_along_axis(arcs, ordered, axis=1), ordered, -1))
