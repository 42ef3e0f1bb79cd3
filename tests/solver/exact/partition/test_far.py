"""Far orders on a full fleet, against exhaustive search."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from support.exhaustive import best_rank, random_problem
from support.proving import Bench

from vrpmd.solver import Options, Order, Problem, Vehicle, evaluate, solve
from vrpmd.solver.bounds import quick_bound
from vrpmd.solver.exact import strategy
from vrpmd.solver.exact.common.subproblem import Subproblem
from vrpmd.solver.exact.partition.far import waste
from vrpmd.solver.exact.partition.far.bound import FarRoutes
from vrpmd.solver.exact.partition.far.waste import FarOrders, far_orders, far_orders_decide

EXACT = Options(method="compact", solver="highs", serve_all=True)


def tightened(problem, routes, spare):
    """The same day, with hardly more room in any vehicle than this plan needs."""
    fleet = [
        replace(van, capacity=tuple((problem.demand[list(route)].sum(axis=0) + spare).tolist()))
        for van, route in zip(problem.vehicles, routes, strict=True)
    ]
    return replace(problem, vehicles=fleet)


@pytest.mark.slow
@pytest.mark.parametrize("on_the_way", [150, 2, 0])
def test_no_choice_of_far_orders_refutes_a_deadline_that_a_plan_meets(on_the_way, monkeypatch):
    monkeypatch.setattr(waste, "_MOST_ON_THE_WAY", on_the_way)
    asked = refuted_sooner = 0
    for seed in range(on_the_way, on_the_way + 150):
        rng = np.random.default_rng(seed)
        problem = random_problem(rng, orders=5, rules=seed % 2)
        orders = [replace(order, door=None, service=order.service + seed % 3) for order in problem.orders]
        problem = replace(problem, orders=orders, floor=0)
        if not best_rank(problem, EXACT):
            continue
        routes = Bench(problem, EXACT).run(strategy.prove).job.routes
        problem = tightened(problem, routes, spare=seed // 2 % 2)
        optimum = best_rank(problem, EXACT)[2]
        far = FarOrders(int(rng.integers(problem.units)), rng.permutation(5)[: rng.integers(1, 4)])
        finder = FarRoutes(Subproblem.everything(Bench(problem, EXACT, routes).job))
        with suppress(waste.BeyondWaste):
            assert finder.least_wasteful(waste.WasteProblem(problem, far, optimum)) is not None, seed
            asked += 1
            refuted_sooner += finder.least_wasteful(waste.WasteProblem(problem, far, optimum - 1)) is None
    assert asked >= 50
    assert refuted_sooner


def outskirts(*, vehicles):
    """Two lone orders, 1,000 from the depot and 300 apart. 70 more are at the depot, and ten fill a van."""
    travel = [[0, 1000, 1000], [1000, 0, 300], [1000, 300, 0]]
    orders = [Order(place, (1,), service=60) for place in [1, 2] + [0] * 70]
    return Problem(travel, orders, [Vehicle(0, (10,))] * vehicles)


def both_on_one_van(vehicles):
    routes = [[2, 3, 0, 1], *(list(range(first, min(first + 10, 72))) for first in range(4, 72, 10))]
    return routes + [[]] * (vehicles - len(routes))


def test_far_orders_decide_only_while_the_other_vehicles_are_full():
    assert far_orders(outskirts(vehicles=8), 1540).orders.tolist() == [0, 1]
    assert far_orders_decide(outskirts(vehicles=8), both_on_one_van(8), 1540)
    assert not far_orders_decide(outskirts(vehicles=9), both_on_one_van(9), 1540)
    assert not far_orders_decide(outskirts(vehicles=8), both_on_one_van(8), 2000)


@pytest.mark.parametrize("shift", [{"shift_end": 10}, {"shift_start": 5000}])
def test_a_vehicle_that_cannot_work_in_time_has_no_room_to_spare(shift):
    day = outskirts(vehicles=8)
    problem = replace(day, vehicles=[*day.vehicles, Vehicle(0, (10,), **shift)])
    assert far_orders_decide(problem, both_on_one_van(9), 1540)
    finder = FarRoutes(Subproblem.everything(Bench(problem, EXACT, both_on_one_van(9)).job))
    for deadline, refuted in (1359, True), (1360, False):
        routes = finder.least_wasteful(waste.WasteProblem(problem, far_orders(problem, deadline), deadline))
        assert (routes is None) == refuted


def test_far_orders_get_vehicles_of_their_own_that_fill_up_on_the_way():
    """Six vans carry 60. The two far ones need five near orders each, and end at 1000 + 6 * 60."""
    problem, options = outskirts(vehicles=8), Options(solver="highs", method="partition", iterations=1)
    subproblem = Subproblem.everything(Bench(problem, options, both_on_one_van(8), seconds=None).job)
    subproblem.raise_bound(quick_bound(problem, "completion"))
    assert (subproblem.bound, subproblem.value) == (1060, 1540)
    FarRoutes(subproblem).close_in()
    assert 1355 <= subproblem.bound <= 1360 == evaluate(problem, subproblem.routes).completion


@pytest.mark.parametrize(("deadline", "refuted"), [(1359, True), (1360, False)])
def test_idle_time_stands_in_for_the_orders_that_are_not_stops(deadline, refuted, monkeypatch):
    monkeypatch.setattr(waste, "_MOST_ON_THE_WAY", 0)
    problem = outskirts(vehicles=8)
    finder = FarRoutes(Subproblem.everything(Bench(problem, EXACT, both_on_one_van(8)).job))
    routes = finder.least_wasteful(waste.WasteProblem(problem, far_orders(problem, deadline), deadline))
    assert (routes is None) == refuted


@pytest.mark.slow
def test_a_solve_turns_to_the_far_orders():
    solution = solve(outskirts(vehicles=8), Options(solver="highs", iterations=400_000, threads=1))
    assert 1355 <= solution.lower_bound <= 1360 == solution.completion_time
