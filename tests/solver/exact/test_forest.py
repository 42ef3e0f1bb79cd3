"""The priced forest, against exhaustive search and set partitioning."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from support.exhaustive import best_rank
from support.proving import Bench, busy_day, dealt, measured_case, objective_in, random_day_case, town

from vrpmd.solver import Options, Problem, solve
from vrpmd.solver.bounds import quick_bound
from vrpmd.solver.exact import relaxed, strategy
from vrpmd.solver.exact.backends.licence import Solvers
from vrpmd.solver.exact.common.job import Allowance, OutOfTime


def forest_bound(problem, objective, value, share=1.0):
    """Under a work limit, and told of a plan with this value."""
    found = [0]
    job = Allowance(Options(objective=objective, iterations=1), Solvers("highs", dict), dict, None)
    with suppress(OutOfTime), job.share(share):
        relaxed.RelaxedBound(job, problem, lambda: value, found.append).price_forest()
    return max(found)


@pytest.fixture
def unaided(monkeypatch):
    """From nothing, so that the quick bound hides no fault."""
    monkeypatch.setattr(relaxed, "quick_bound", lambda *_, **__: 0)


@pytest.mark.slow
@pytest.mark.parametrize("objective", ["completion", "return"])
def test_it_never_exceeds_the_optimum_under_any_rule(objective, unaided):
    ratios = []
    for seed in range(100):
        case = random_day_case if seed % 2 else measured_case
        problem = case(seed, most=4)[0] if seed % 8 else busy_day(seed, orders=4)
        problem = replace(problem, floor=0)
        truth = best_rank(problem, Options(objective=objective, serve_all=True))
        if truth and not truth[1] and (value := objective_in(truth, problem, Options())):
            ratios.append(forest_bound(problem, objective, value + 1 + value // 4, 0.25) / value)
            assert ratios[-1] <= 1, seed
    assert len(ratios) >= 25
    assert np.median(ratios) > 0.6  # the matrices are random, and a forest takes each drive the quicker way


@pytest.mark.parametrize("seed", range(3))
def test_it_lies_between_the_quick_bound_and_the_optimum(seed):
    problem = town(seed, 14, 3)
    optimum = Bench(problem, Options(solver="highs"), dealt(problem)).run(strategy.prove).findings.lower_bound
    assert quick_bound(problem, "completion") < forest_bound(problem, "completion", optimum + 20) <= optimum


def test_each_load_pays_for_its_way_to_a_far_district():
    """Drives take the root of their length, and a chain of orders leads there. Each van carries 6 of 36."""
    x = np.r_[0, np.arange(1, 13) * 800, 10_000 + np.arange(24)]
    problem = Problem.single_depot(np.rint(np.abs(x[:, None] - x) ** 0.5 * 10), 6, [1] * 36, 6, [100] * 36)
    value = solve(problem, Options(method="search", iterations=20_000)).completion_time
    assert 1.1 * quick_bound(problem, "completion") < forest_bound(problem, "completion", value) <= value
