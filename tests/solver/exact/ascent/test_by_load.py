"""The bound for full fleets, against exhaustive search."""

from contextlib import suppress
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from support.exhaustive import best_rank, random_problem
from support.proving import Bench, dealt, town

from vrpmd.solver import Options, Order, Problem, Vehicle
from vrpmd.solver.bounds import quick_bound
from vrpmd.solver.exact import strategy
from vrpmd.solver.exact.ascent import coarse_day, load_bound
from vrpmd.solver.exact.ascent.coarse_day import CoarseDay
from vrpmd.solver.exact.ascent.load_table import LoadTable, rows_for
from vrpmd.solver.exact.ascent.states import States
from vrpmd.solver.exact.common.job import OutOfTime
from vrpmd.solver.exact.common.network import Network
from vrpmd.solver.exact.common.subproblem import Subproblem
from vrpmd.solver.exact.partition.ng_sets import NgSets


def ascended(problem, routes):
    """Told of a plan far later than the given one, so that the bound could overshoot."""
    bench = Bench(problem, Options(solver="highs", method="partition", iterations=1), routes, seconds=None)
    subproblem = Subproblem.everything(bench.job)
    subproblem.rank = (*subproblem.rank[:2], 2 * subproblem.value + 5, 0)
    with suppress(OutOfTime):
        load_bound.ascend(subproblem)
    assert type(subproblem.bound) is int
    return subproblem.bound


@pytest.mark.parametrize("seed", range(4))
def test_with_whole_memories_the_table_holds_the_best_route(seed):
    problem, deadline = town(seed, 6, 2), 150
    network = Network(problem, deadline, closed=False)
    day, gains = CoarseDay.of(network, 1), np.random.default_rng(seed).integers(0, 500, (7, 6))
    arcs = day.steps <= deadline
    states = States.of(NgSets(network.step, at_first=6), arcs, most=1000)
    rows = rows_for(day, states, deadline)
    table = LoadTable(day, states, deadline, arcs, np.full(rows.layers * rows.stride, 9999, np.int16))
    table.fill(gains, lambda work: None)

    def earned(route):
        return gains[[-1, *route[:-1]], route].sum()

    routes = [list(route) for size in range(1, 7) for route in permutations(range(6), size)]
    routes = [route for route in routes if problem.demand[route, 0].sum() <= problem.capacity[0, 0]]
    ends = [
        problem.travel[[0, *np.add(route[:-1], 1).astype(int)], np.add(route, 1)].sum() for route in routes
    ]
    timely = [(end, route) for end, route in zip(ends, routes, strict=True) if end <= deadline]
    most = max(earned(route) for _, route in timely)
    assert earned(list(table.best_tours(5)[0][1])) == most
    assert table.ticks_to_earn(2 * most) == min(end for end, route in timely if earned(route) == most)
    assert table.ticks_to_earn(2 * most + 1) == deadline + 1


@pytest.mark.slow
@pytest.mark.parametrize("layers", [2048, 3])
def test_it_never_exceeds_the_optimum(layers, monkeypatch):
    monkeypatch.setattr(coarse_day, "_MOST_LAYERS", layers)
    monkeypatch.setattr(load_bound, "_MOST_REVIEWS", 3)
    ratios = []
    for seed in range(layers, layers + 50):
        problem = replace(random_problem(np.random.default_rng(seed), orders=5, rules=seed % 2), floor=0)
        options = Options(method="compact", solver="highs", serve_all=True)
        truth = best_rank(problem, options)
        if truth and not truth[1] and truth[2]:
            routes = Bench(problem, options).run(strategy.prove).job.routes
            ratios.append(ascended(problem, routes) / truth[2])
            assert ratios[-1] <= 1, seed
    assert len(ratios) >= 20
    assert sum(ratio > 0.9 for ratio in ratios) >= 3


@pytest.mark.parametrize("seed", range(2))
def test_on_a_full_fleet_it_lies_between_the_quick_bound_and_the_optimum(seed):
    problem = town(seed, 14, 3, full=0.97)
    optimum = Bench(problem, Options(solver="highs"), dealt(problem)).run(strategy.prove).findings.lower_bound
    assert quick_bound(problem, "completion") < ascended(problem, dealt(problem)) <= optimum


@pytest.mark.slow
def test_many_orders_at_one_place_do_not_multiply_the_states():
    day = [Order(1 + (index < 40), (5,)) for index in range(50)]
    problem = Problem([[0, 10, 30], [10, 0, 35], [30, 35, 0]], day, [Vehicle(0, (125,))] * 2)
    # The near orders cannot fill a vehicle, so one serves both places.
    assert 30 < ascended(problem, dealt(problem)) <= 45
