import os
import signal
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.exhaustive import best_rank, random_problem

from vrpmd.solver import NO_ROAD, InvalidPlanError, Options, Order, Problem, Vehicle, evaluate, solve
from vrpmd.solver.bounds import least_lost
from vrpmd.solver.search.division import most_parts

seeded = settings(max_examples=60, deadline=None, derandomize=True, database=None)
seeds = st.integers(0, 10**6)
SEARCH = Options(method="search", iterations=3000)


def on_a_line(*positions):
    return np.abs(np.subtract.outer([0, *positions], [0, *positions]))


def scattered(orders, vehicles):
    points = np.random.default_rng(orders).uniform(0, 1000, (orders + 1, 2))
    return Problem.single_depot(np.linalg.norm(points[:, None] - points, axis=2).round(), vehicles)


def is_valid(problem, routes):
    try:
        evaluate(problem, routes)
    except InvalidPlanError:
        return False
    return True


@pytest.mark.slow
@seeded
@given(seeds, st.integers(1, 6), st.sampled_from(["completion", "open-total", "closed-total"]))
def test_the_search_equals_exhaustive_search(seed, orders, objective):
    problem = random_problem(np.random.default_rng(seed), orders=orders, rules=False)
    options = Options(method="search", objective=objective, iterations=20_000)
    found, truth = (
        evaluate(problem, solve(problem, options).routes).rank(options),
        best_rank(problem, options),
    )
    compared = 4 if objective == "completion" else 3
    assert found[:compared] == truth[:compared]


@seeded
@given(seeds, st.integers(1, 25), st.sampled_from([1, 500]), st.sampled_from(["driving", "waiting"]))
def test_no_left_out_order_fits_anywhere(seed, orders, iterations, then):
    problem = random_problem(np.random.default_rng(seed), orders=orders, rules=True)
    solution = solve(problem, Options(method="search", iterations=iterations, then=then))
    routes, left_out = solution.routes, [entry.order for entry in solution.left_out]
    assert sorted([*left_out, *sum(routes, ())]) == list(range(orders))
    for order in left_out:
        for vehicle, route in enumerate(routes):
            for cut in range(len(route) + 1):
                longer = (*route[:cut], order, *route[cut:])
                assert not is_valid(problem, [*routes[:vehicle], longer, *routes[vehicle + 1 :]])


@seeded
@given(seeds, st.integers(1, 5))
def test_an_order_called_impossible_is_in_no_plan(seed, orders):
    problem = random_problem(np.random.default_rng(seed), orders=orders, rules=True)
    possible = list(range(orders))
    for entry in solve(problem, Options(method="search", iterations=1)).left_out:
        if entry.proved:
            possible.remove(entry.order)
    assert best_rank(problem, Options())[0] == best_rank(problem.only(possible), Options())[0]


@pytest.mark.slow
@seeded
@given(seeds, st.integers(2, 20))
def test_pinned_orders_keep_their_vehicles_and_their_order(seed, orders):
    problem = random_problem(np.random.default_rng(seed), orders=orders, rules=True)
    start = solve(problem.only(range(orders // 2)), Options(method="search", iterations=1)).routes
    routes = solve(problem, SEARCH, start=start, pinned=True).routes
    assert (
        tuple(tuple(o for o in route if o in old) for route, old in zip(routes, start, strict=True)) == start
    )


def test_a_missed_window_is_explained_with_its_numbers():
    problem = Problem(on_a_line(60), [Order(1, window_end=30)], [Vehicle()])
    (entry,) = solve(problem, SEARCH).left_out
    assert (entry.reason, entry.proved, entry.earliest, entry.limit) == ("time_window", True, 60, 30)


def test_an_order_reached_only_by_way_of_another_is_served():
    travel = [[0, 5, NO_ROAD], [NO_ROAD, 0, 5], [5, NO_ROAD, 0]]
    problem = Problem(travel, [Order(1), Order(2)], [Vehicle(return_by=15)])
    assert solve(problem, Options(iterations=100, solver="highs")).routes == ((0, 1),)


def test_a_door_yields_to_priority():
    orders = [Order(1, (4,), door=0), Order(1, (4,), door=0), Order(2, (6,)), Order(3, (6,))]
    problem = Problem(on_a_line(10, 20, 30), orders, [Vehicle(0, (10,))] * 2)
    assert not solve(problem, SEARCH).left_out


def test_the_parcels_of_a_door_that_fit_ride_together():
    orders = [Order(1, (5,), service=100, door=0)] * 3 + [Order(2, (8,), priority=9)]
    problem = Problem(on_a_line(10, 20), orders, [Vehicle(0, (10,)), Vehicle(0, (8,))])
    routes = solve(problem, SEARCH).routes
    assert (len(routes[0]), routes[1]) == (2, (3,))


def test_then_waiting_serves_the_near_orders_sooner():
    orders = [Order(1), Order(2, service=50), Order(3, service=50)]
    problem = Problem(on_a_line(-1000, 10, 11), orders, [Vehicle()] * 3)
    for then, used in (("driving", 2), ("waiting", 3)):
        routes = solve(problem, Options(method="search", iterations=3000, then=then)).routes
        assert sum(map(bool, routes)) == used


def test_a_day_over_capacity_sheds_the_fewest_orders_and_still_finishes_early():
    roomy = scattered(120, 6)
    demand = np.random.default_rng(0).integers(100, 5000, 120)
    capacity = int(0.9 * demand.sum() / 6)
    problem = Problem.single_depot(roomy.travel, 6, demand, capacity)
    options = Options(method="search", iterations=200_000)
    fewest = 1 + np.searchsorted(np.sort(demand)[::-1].cumsum(), demand.sum() - 6 * capacity)
    solution = solve(problem, options)
    assert len(solution.left_out) == fewest
    assert solution.completion_time < 1.15 * solve(roomy, options).completion_time


def test_vans_with_no_room_to_spare_take_every_order_and_finish_near_a_planted_plan():
    random, vans, stops = np.random.default_rng(0), 16, 9
    points = random.uniform(-500, 500, (vans * stops, 2))
    by_angle = points[np.argsort(np.arctan2(*points.T))].reshape(vans, stops, 2)
    points = np.vstack([[0, 0], *(sector[np.argsort(np.hypot(*sector.T))] for sector in by_angle)])
    shares = random.uniform(1, 2, (vans, stops))
    demand = np.diff((700 * shares.cumsum(axis=1) / shares.sum(axis=1)[:, None]).round(), prepend=0)
    travel = np.linalg.norm(points[:, None] - points, axis=2).round()
    problem = Problem.single_depot(travel, vans, demand.ravel().astype(int), 700)
    planted = evaluate(problem, np.arange(vans * stops).reshape(vans, stops).tolist())
    solution = solve(problem, Options(method="search", iterations=300_000, threads=1))
    assert not solution.left_out
    assert solution.completion_time < 1.15 * planted.completion


@seeded
@given(seeds, st.integers(1, 6))
def test_no_plan_loses_less_priority_than_the_knapsack_bound(seed, orders):
    problem = random_problem(np.random.default_rng(seed), orders=orders, rules=True)
    assert least_lost(problem) <= problem.column("priority").sum() + best_rank(problem, Options())[0]


def test_serve_all_proves_that_too_much_load_is_infeasible():
    problem = Problem.single_depot(on_a_line(1, 2), 1, demand=[3, 3], capacity=5)
    assert solve(problem, Options(serve_all=True)).status == "infeasible"


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_work_limit_repeats_its_plan(threads):
    problem, options = scattered(60, 4), Options(method="search", iterations=60_000, threads=threads)
    assert solve(problem, options).routes == solve(problem, options).routes


@pytest.mark.parametrize("threads", [1, 2, 3])
def test_a_divided_plan_improves_and_repeats(threads):
    problem = scattered(1000, 30)
    greedy, first, second = (
        solve(problem, Options(method="search", iterations=iterations, threads=threads))
        for iterations in (1, 40_000, 40_000)
    )
    assert most_parts(problem) == 2
    assert first.routes == second.routes
    assert not first.left_out
    assert first.completion_time < 0.9 * greedy.completion_time


def test_a_start_is_never_made_worse():
    problem = scattered(60, 4)
    good = solve(problem, Options(method="search", iterations=30_000))
    again = solve(problem, Options(method="search", iterations=1), start=good.routes)
    assert again.completion_time <= good.completion_time


@pytest.mark.parametrize("method", ["search", "auto"])
def test_ctrl_c_gives_the_best_plan_so_far(method):
    def interrupt(progress):
        if progress.seconds > 0.3:
            signal.raise_signal(signal.SIGINT)

    problem = scattered(300, 5)
    solution = solve(problem, Options(method=method, time_limit=60, solver="highs"), on_progress=interrupt)
    assert solution.interrupted
    assert not solution.left_out
    assert evaluate(problem, solution.routes).completion == solution.completion_time


@pytest.mark.slow
def test_kernels_are_cached_even_without_a_writable_home(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "package").mkdir()
    (tmp_path / "package" / "doubling.py").write_text(
        "import sys\n"
        "from vrpmd.solver.runtime.jit import kernel\n"
        "@kernel\n"
        "def double(x):\n"
        "    return 2 * x\n"
        "print(double(2), len(double.stats.cache_hits), 'numba.np.arraymath' in sys.modules)\n"
    )
    unwritable = str(tmp_path / "file" / "cache")
    environment = {**os.environ, "XDG_CACHE_HOME": unwritable, "NUMBA_CACHE_DIR": "", "TMPDIR": str(tmp_path)}
    command = [sys.executable, tmp_path / "package" / "doubling.py"]
    printed = [subprocess.check_output(command, env=environment, text=True).split() for _ in range(2)]
    assert printed == [["4", "0", "True"], ["4", "1", "False"]]  # loading does without the compiler
    assert [path.name for path in (tmp_path / "package").iterdir()] == ["doubling.py"]


def test_a_limit_too_short_for_a_proof_leaves_the_quick_bound_and_the_last_mip():
    solution = solve(scattered(300, 5), Options(time_limit=0.3, solver="highs"))
    assert (solution.solver, solution.model.name) == ("highs", "routes")
    assert 0 < solution.lower_bound < solution.completion_time
