from dataclasses import replace

import numpy as np
import pytest
from scipy.sparse.csgraph import csgraph_from_dense, dijkstra
from support.exhaustive import best_rank, random_problem
from support.proving import random_case

from vrpmd.solver import NO_ROAD, OPEN, Options, Order, Problem, Vehicle
from vrpmd.solver.bounds import earliest_starts, forest, is_cached, quick_bound, warm_up


@pytest.mark.slow
@pytest.mark.parametrize("rules", [False, True])
@pytest.mark.parametrize("forest_orders", [0, 2000], ids=["as on a huge day", "with forests"])
def test_no_quick_bound_exceeds_the_optimum(rules, forest_orders, monkeypatch):
    monkeypatch.setattr(forest, "FOREST_ORDERS", forest_orders)
    met = 0
    for seed in range(100):
        problem, options = random_case(seed, rules=rules, serve_all=True, use_all_vehicles=False)
        doorless = replace(problem, orders=[replace(order, door=None) for order in problem.orders])
        if truth := best_rank(doorless, options):
            bound = quick_bound(problem, options.objective)
            assert bound <= truth[2], seed
            met += 0 < bound == truth[2]
    assert met >= 10


def test_the_farthest_order_is_reached_by_the_shortest_path():
    problem = Problem.single_depot([[0, 1, 100], [1, 0, 2], [100, 2, 0]], vehicles=2)
    assert quick_bound(problem, "completion") == 3


def test_work_far_from_the_depot_is_shared_out_after_the_drive_there():
    travel = [[0, 1000, 1], [1000, 0, 1000], [1, 1000, 0]]
    orders = [Order(1, service=60)] * 6 + [Order(2)] * 4
    assert quick_bound(Problem(np.array(travel), orders, [Vehicle()] * 2), "completion") == 1000 + 3 * 60


def test_the_floor_counts_towards_completion_only():
    problem = replace(Problem.single_depot([[0, 5], [5, 0]], vehicles=1), floor=70)
    bounds = [quick_bound(problem, objective) for objective in ("completion", "open-total", "closed-total")]
    assert bounds == [70, 5, 10]
    assert best_rank(problem, Options())[2] == 70


def test_earliest_starts_are_shortest_paths_that_wait_for_the_window():
    for seed in range(30):
        problem = random_problem(np.random.default_rng(seed), orders=8, rules=True)
        places, earliest = problem.column("place"), earliest_starts(problem)
        for index, vehicle in enumerate(problem.vehicles):
            nodes = np.union1d(places, [vehicle.start])
            roads = csgraph_from_dense(problem.travel[np.ix_(nodes, nodes)], null_value=NO_ROAD)
            drive = dijkstra(roads, indices=np.searchsorted(nodes, vehicle.start))[
                np.searchsorted(nodes, places)
            ]
            expected = np.clip(drive + vehicle.shift_start, problem.column("window_start"), OPEN)
            assert earliest[:, index].tolist() == expected.tolist()


def test_an_island_is_never_reached():
    problem = Problem.single_depot([[0, 1, NO_ROAD], [1, 0, NO_ROAD], [1, 1, 0]], vehicles=1)
    assert earliest_starts(problem).tolist() == [[1], [OPEN]]


def test_the_kernels_are_ready_after_a_warm_up():
    warm_up()
    assert is_cached()
