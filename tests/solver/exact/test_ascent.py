"""The bound from timed routes, against exhaustive search."""

from contextlib import suppress
from dataclasses import replace
from itertools import pairwise, permutations, product

import numpy as np
import pytest
from support.exhaustive import best_rank
from support.proving import Bench, busy_day, dealt, random_day_case, town

from vrpmd.solver import Options, Order, Problem, Vehicle
from vrpmd.solver.exact import relaxed, strategy
from vrpmd.solver.exact.ascent import bound as ascent_bound
from vrpmd.solver.exact.ascent.crews import Crew
from vrpmd.solver.exact.ascent.memories import Memories
from vrpmd.solver.exact.ascent.table import EarningsTable
from vrpmd.solver.exact.backends.licence import Solvers
from vrpmd.solver.exact.common.job import Allowance, OutOfTime


def timed(crew, closes, route, reloads):
    """The last start of service, or None."""
    time = crew.first[route[0]]
    starts = [time]
    for (tail, head), reload in zip(pairwise(route), reloads, strict=True):
        starts.append(time := max(time + crew.steps[reload, tail, head], crew.first[head]))
    return time if (starts <= closes[list(route)]).all() else None


def earned(gains, route, reloads):
    tails = [5, *(6 if reload else tail for tail, reload in zip(route, reloads, strict=False))]
    return gains[tails, list(route)].sum()


@pytest.mark.parametrize("longest_step", [3, 60, 400])  # none, some or most are longer than a block
@pytest.mark.parametrize("seed", range(4))
def test_with_whole_memories_the_table_holds_the_best_route_to_each_order(seed, longest_step):
    rng = np.random.default_rng(seed)
    steps = rng.integers(0, longest_step, (2, 5, 5)) + 10**6 * np.eye(5, dtype=int)
    crew = Crew(rng.integers(0, 2 * longest_step, 5), steps)
    closes, gains = crew.first + rng.integers(-1, 3 * longest_step, 5), rng.integers(0, 500, (7, 5))
    states = Memories(steps.min(axis=0), np.ones((6, 5), bool), at_first=5).states
    table = EarningsTable(crew, states, closes, 1, np.ones((2, 5, 5), bool))
    table.fill(gains, np.full(table.cells, 9999, np.int16), lambda work: None)

    as_last = closes - rng.integers(0, longest_step, 5)
    best = np.full(5, -1)
    for route in (route for size in range(1, 6) for route in permutations(range(5), size)):
        for reloads in product((0, 1), repeat=len(route) - 1):
            if (end := timed(crew, closes, route, reloads)) is not None and end <= as_last[route[-1]]:
                best[route[-1]] = max(best[route[-1]], earned(gains, route, reloads))
    assert table.earnings(as_last).clip(min=-1).tolist() == best.tolist()
    for stops in table.best_routes(as_last, 5):
        route = [stop for stop in stops if stop < 5]
        reloads = [int(before == 5) for before, stop in pairwise(stops) if stop < 5]
        assert timed(crew, closes, route, reloads) <= as_last[route[-1]]
        assert earned(gains, route, reloads) == best[route[-1]]


def root_and_ascent(problem, objective, value, monkeypatch, iterations=10**6):
    """The forest's bound, and then the ascent's. Both are told of a plan with this value."""
    monkeypatch.setattr(relaxed, "quick_bound", lambda *_, **__: 0)
    monkeypatch.setattr(ascent_bound, "_LEAST_SERVICE", 0)
    options, found = Options(objective=objective, iterations=iterations), [0]
    job = Allowance(options, Solvers("highs", dict), dict, None)
    bound = relaxed.RelaxedBound(job, problem, lambda: value, found.append)
    with job.share(0.15):
        bound.price_forest()
    root = max(found)
    with suppress(OutOfTime):
        bound.ascend()
    return root, max(found)


@pytest.mark.slow
@pytest.mark.parametrize(("objective", "tick"), [("completion", 1), ("return", 1), ("completion", 7)])
def test_it_never_exceeds_the_optimum_under_any_rule(objective, tick, monkeypatch):
    monkeypatch.setattr(ascent_bound, "tick_for", lambda *_: tick)
    gains = []
    for seed in range(100 * tick, 100 * tick + 80):
        problem = random_day_case(seed, most=4)[0] if seed % 4 else busy_day(seed, orders=4)
        problem = replace(problem, floor=0)
        truth = best_rank(problem, Options(objective=objective, serve_all=True))
        if truth and not truth[1] and truth[2]:
            root, ascent = root_and_ascent(
                problem, objective, truth[2] + 1 + truth[2] // 4, monkeypatch, 10**4
            )
            assert ascent <= truth[2], seed
            gains.append(ascent - root)
    assert len(gains) >= 20
    assert np.count_nonzero(gains) >= 3


@pytest.mark.parametrize("seed", range(2))
def test_with_service_it_lies_between_the_forest_and_the_optimum(seed, monkeypatch):
    plain = town(seed, 14, 3, full=0.6)
    orders = [replace(order, service=180) for order in plain.orders]
    problem = replace(plain, travel=plain.travel * 10, orders=orders)
    optimum = Bench(problem, Options(solver="highs"), dealt(problem)).run(strategy.prove).findings.lower_bound
    root, ascent = root_and_ascent(problem, "completion", optimum + 200, monkeypatch)
    assert root < ascent <= optimum


def test_many_orders_at_one_place_that_take_no_time_leave_the_forests_bound(monkeypatch):
    orders = [Order(1) for _ in range(30)] + [Order(2, service=500), Order(3, service=500)]
    travel = [[0, 100, 100, 100], [100, 0, 150, 150], [100, 150, 0, 150], [100, 150, 150, 0]]
    root, ascent = root_and_ascent(Problem(travel, orders, [Vehicle()] * 2), "completion", 900, monkeypatch)
    assert 0 < root == ascent <= 750
