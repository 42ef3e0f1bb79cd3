"""The bound by flows, against exhaustive search and set partitioning."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from support.exhaustive import best_rank
from support.proving import Bench, busy_day, dealt, measured_case, objective_in, random_day_case, town

from vrpmd.solver import Options
from vrpmd.solver.bounds import quick_bound
from vrpmd.solver.exact import strategy
from vrpmd.solver.exact.backends.licence import Solvers
from vrpmd.solver.exact.common.job import Allowance, OutOfTime
from vrpmd.solver.exact.flow import bound


def flow_bound(problem, objective, value, *, branch=True):
    """Under a work limit, and told of a plan with this value."""
    found = [0]
    job = Allowance(Options(objective=objective, iterations=1), Solvers("highs", dict), dict, None)
    flows = bound.FlowBound(job, problem, lambda: value, found.append)
    with suppress(OutOfTime):
        flows.tighten(branch=branch)
    return max(found)


@pytest.fixture
def unaided(monkeypatch):
    """From nothing, so that the quick bound hides no fault."""
    monkeypatch.setattr(bound, "quick_bound", lambda *_, **__: 0)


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
            ratios.append(flow_bound(problem, objective, value + 1 + value // 4) / value)
            assert ratios[-1] <= 1, seed
    assert len(ratios) >= 25
    assert np.median(ratios) > 0.85


@pytest.mark.parametrize("seed", range(3))
def test_it_lies_between_the_quick_bound_and_the_optimum(seed):
    problem = town(seed, 14, 3)
    optimum = Bench(problem, Options(solver="highs"), dealt(problem)).run(strategy.prove).findings.lower_bound
    root, tree = (flow_bound(problem, "completion", optimum + 20, branch=branch) for branch in (False, True))
    assert quick_bound(problem, "completion") < root <= tree <= optimum


def test_on_several_cores_it_stays_under_the_optimum():
    problem = town(5, 16, 3)
    optimum = Bench(problem, Options(solver="highs"), dealt(problem)).run(strategy.prove).findings.lower_bound
    bench, found = Bench(problem, Options(solver="highs"), cores=3), []
    flows = bound.FlowBound(bench.job, problem, lambda: optimum + 20, found.append)
    flows.tighten(branch=True)
    assert any(findings.branching for findings in bench.history)
    assert 0.95 * optimum <= max(found) <= optimum
