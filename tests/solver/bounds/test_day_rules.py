"""The quick bounds under the rules of a whole day, against exhaustive search and days worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from support.exhaustive import best_rank
from support.proving import busy_day, measured_case, objective_in, random_day_case

from vrpmd.solver import RELOAD, Options, Order, Problem, Vehicle
from vrpmd.solver.bounds import earliest_starts, least_lost, quick_bound
from vrpmd.solver.evaluate import timetable_if_valid

LINE = np.abs(np.array([0, 1000, 1010])[:, None] - [0, 1000, 1010])


@pytest.mark.parametrize("case", [random_day_case, measured_case])
def test_no_bound_exceeds_the_optimum_under_any_rule(case):
    compared = 0
    for seed in range(250):
        problem, options = case(seed, most=4, serve_all=False, use_all_vehicles=False)
        truth, everything = best_rank(problem, options), problem.column("priority").sum()
        assert least_lost(problem) <= everything + truth[0], seed
        if -truth[0] == everything:
            bound = quick_bound(problem, options.objective, doors_kept=not truth[1])
            assert bound <= objective_in(truth, problem, options), seed
            compared += 1
    assert compared >= 40


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["completion", "return"])
def test_on_busy_days_the_bound_holds_and_is_not_far_off(objective):
    ratios = []
    for seed in range(25):
        problem = busy_day(seed, orders=4)
        if truth := best_rank(problem, Options(objective=objective, serve_all=True)):
            ratios.append(quick_bound(problem, objective) / truth[2])
    assert max(ratios) <= 1
    assert np.median(ratios) > 0.75


def test_no_valid_route_starts_a_service_before_its_earliest_start():
    rng, visits = np.random.default_rng(0), 0
    for seed in range(150):
        problem, _ = random_day_case(seed)
        earliest = earliest_starts(problem)
        for vehicle in rng.integers(len(problem.vehicles), size=25).tolist():
            route = rng.permutation([RELOAD, *range(len(problem.orders))])[: rng.integers(1, 4)].tolist()
            if day := timetable_if_valid(problem, vehicle, route):
                assert all(earliest[visit.order, vehicle] <= visit.start for visit in day.visits), seed
                visits += len(day.visits)
    assert visits > 500


@pytest.mark.parametrize(("objective", "value"), [("completion", 5000 + 2 * 50 + 60), ("return", 6160)])
def test_each_trip_counts_its_way_back_and_its_reload(objective, value):
    van = Vehicle(0, (2,), max_trips=9, reload=50)
    assert quick_bound(Problem(LINE, [Order(1, (1,), 10)] * 6, [van]), objective) == value


@pytest.mark.parametrize(("break_end", "value"), [(1599, 1900), (1600, 1600)])
def test_a_break_counts_only_if_it_is_owed(break_end, value):
    van = Vehicle(break_length=300, break_start=1200, break_end=break_end)
    assert quick_bound(Problem(LINE, [Order(1, service=100)] * 12, [van] * 2), "completion") == value


def test_a_rush_hour_counts():
    problem = Problem(LINE, [Order(1, service=100)], [Vehicle()], traffic=[(500, 2.0)])
    assert 1597 <= quick_bound(problem, "completion") <= 500 + 2 * 500 + 100


def test_a_vehicle_under_way_delivers_its_own_parcels_before_it_fetches_more():
    van = Vehicle(1, depot=0, max_trips=2, reload=50, names=frozenset("a"))
    aboard = [Order(2, service=100, trip=1, assigned_to="a")] * 5
    problem = Problem(LINE, aboard, [van, replace(van, names=frozenset())])
    assert quick_bound(problem, "completion") == 10 + 500
    problem = Problem(LINE, [*aboard, Order(1)], [van])
    assert quick_bound(problem, "completion") == 510 + 1010 + 50 + 1000
