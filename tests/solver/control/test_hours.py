"""Limits on hours are dropped while the plan keeps them anyway, and no longer."""

import random
from dataclasses import replace

import numpy as np
import pytest

from vrpmd.solver import Options, Problem, evaluate, solve
from vrpmd.solver.control.hours import without_far_limits

SEARCH = Options(method="search", iterations=3000)


def day(orders, vehicles, seed):
    points = np.random.default_rng(seed).uniform(0, 100, (orders + 1, 2))
    travel = np.linalg.norm(points[:, None] - points, axis=2).round()
    return Problem.single_depot(travel, vehicles, service=[5] * orders)


def limited(problem, **limit):
    return replace(problem, vehicles=[replace(van, **limit) for van in problem.vehicles])


@pytest.mark.parametrize("rule", ["shift_end", "return_by"])
def test_a_far_limit_changes_nothing(rule):
    free = day(40, 3, 1)
    plans = [solve(each, SEARCH) for each in (free, limited(free, **{rule: 2000}))]
    assert len({(plan.routes, plan.lower_bound) for plan in plans}) == 1


@pytest.mark.slow
def test_the_paper_s_model_takes_a_day_that_keeps_its_limit():
    free, options = day(4, 2, 1), Options(method="paper", solver="highs", iterations=1000)
    best = solve(free, options)
    near = solve(limited(free, return_by=evaluate(free, best.routes).return_time + 100), options)
    assert (near.status, near.objective_value) == ("optimal", best.objective_value)


@pytest.mark.parametrize("seed", range(6))
def test_a_limit_that_only_looks_far_is_kept(seed):
    """The least driving is one long route, and the way home from a corner is longer than it seems."""
    objective = random.Random(seed).choice(["completion", "open-total"])
    free = day(30, 3, seed)
    free.travel[1:, 0] += 300 * (objective == "completion")
    options = replace(SEARCH, objective=objective)
    problem = limited(free, return_by=evaluate(free, solve(free, options).routes).return_time - 30)
    assert without_far_limits(problem, options) is not problem
    plan = solve(problem, options)
    timed = evaluate(problem, plan.routes)  # which raises at a broken limit
    assert timed.priority >= 24 and plan.objective_value == timed.value(objective)
