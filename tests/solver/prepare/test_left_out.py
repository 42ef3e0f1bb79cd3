"""What is said of an order that is left out, against exhaustive search under every rule."""

from dataclasses import replace

import numpy as np
import pytest
from support.exhaustive import drive, every_route, random_day, with_measures

from vrpmd.solver import Options, solve, trips_of
from vrpmd.solver.prepare.screening import screen


def days(count, orders):
    for seed in range(count):
        problem = random_day(rng := np.random.default_rng(seed), orders=orders, chance=0.6 - seed % 2 * 0.4)
        yield with_measures(rng, problem, chance=seed % 2 * 0.6)


def test_an_order_proved_impossible_is_on_no_valid_route():
    proofs = 0
    for problem in days(150, 3):
        possible = {
            order
            for van in problem.vehicles
            for trips in every_route(problem, van)
            if drive(problem, van, trips)
            for trip in trips
            for order in trip
        }
        lacking = {order.part_of for i, order in enumerate(problem.orders) if i not in possible} - {None}
        possible = {order for order in possible if problem.orders[order].part_of not in lacking}
        impossible = {order for order, doubt in screen(problem, "completion").items() if doubt.proved}
        assert not impossible & possible
        proofs += len(impossible)
    assert proofs > 50


@pytest.mark.slow
def test_a_further_trip_is_suggested_only_where_it_would_fit():
    suggestions = 0
    for problem in days(60, 12):
        solution = solve(problem, Options(method="search", iterations=200, threads=1))
        for left in (left for left in solution.left_out if left.rule == "max_trips"):
            van, trips = problem.vehicles[left.vehicle], trips_of(solution.routes[left.vehicle])
            whole = problem.orders[left.order].part_of
            parts = [
                i for i, o in enumerate(problem.orders) if i == left.order or o.part_of == whole is not None
            ]
            more = [problem.calls([part]) for part in parts]
            assert drive(problem, replace(van, max_trips=left.needed), trips + more)
            suggestions += 1
    assert suggestions > 5
