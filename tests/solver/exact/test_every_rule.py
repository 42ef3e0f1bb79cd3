"""`auto` under all the rules at once, traffic and profiles among them, against exhaustive search."""

from dataclasses import replace
from itertools import product

import pytest
from support.exhaustive import best_rank
from support.proving import Bench, busy_day, measured_case, objective_in, random_day_case

from vrpmd.solver import Options, UnsupportedError, evaluate, solve
from vrpmd.solver.exact import check_supported
from vrpmd.solver.problem import orders_of

RULES = {
    *("max_trips", "ready_at", "breaks", "pickups", "several windows", "max_orders", "max_km", "zones"),
    *("assigned_to", "stop_min", "fixed routes", "vehicles under way", "profiles", "traffic"),
}
MEASURED_RULES = {"late_min", "latest_start", "max_hours", "shipments", "split orders"}
MEASURED_SEEDS = range(27, 54)  # each objective thrice
SEEDS = range(2, 54, 3)  # those with the most rules at once


def assert_auto_is_exact(problem, options):
    truth, solution = best_rank(problem, options), solve(problem, options)
    if truth is None:
        assert solution.status == "infeasible"
        return
    assert evaluate(problem, solution.routes).rank(options) == truth
    value = objective_in(truth, problem, options)
    assert (solution.status, solution.lower_bound, solution.bound_scope) == ("optimal", value, "all")
    if truth[0]:
        assert (solution.model.name, solution.model.kind) == ("routes", "MIP")


def test_the_days_have_every_rule():
    assert {rule for seed in SEEDS for rule in random_day_case(seed)[0].day_rules} == RULES
    assert {rule for seed in MEASURED_SEEDS for rule in measured_case(seed)[0].day_rules} > MEASURED_RULES


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "seed"),
    [*product([random_day_case], [*SEEDS, *range(100, 115)]), *product([measured_case], MEASURED_SEEDS)],
)
def test_auto_equals_exhaustive_search(case, seed):
    assert_auto_is_exact(*case(seed, solver="highs", iterations=200))


@pytest.mark.slow
def test_the_slack_buys_the_best_tie_break_within_it():
    bought = 0
    for seed in range(100, 220):
        problem, options = measured_case(seed, solver="highs", iterations=200, serve_all=False)
        if strict := best_rank(problem, options):
            least = objective_in(strict, problem, options)
            options = replace(options, slack=least // 2 + 1)
            truth = best_rank(problem, options, enough := least + options.slack)
            if truth[-1] < strict[-1]:
                solution, bought = solve(problem, options), bought + 1
                assert evaluate(problem, solution.routes).rank(options, enough) == truth, seed
                assert (solution.status, solution.lower_bound) == ("feasible", least), seed
    assert bought >= 3


@pytest.mark.parametrize(("seed", "objective"), [(0, "completion"), (3, "return")])
def test_auto_equals_exhaustive_search_on_busy_days(seed, objective):
    options = Options(objective=objective, then="balance", solver="highs", iterations=200)
    assert_auto_is_exact(busy_day(seed, orders=4), options)


@pytest.mark.parametrize("case", [random_day_case, measured_case])
def test_the_exact_side_needs_no_plan_to_start_from(case):
    for seed in range(200, 290):
        problem, options = case(seed, most=4, solver="highs")
        truth, bench = best_rank(problem, options), Bench(problem, options).run()
        assert bench.job.rank == truth, seed
        found = bench.findings
        assert found.lower_bound == objective_in(truth, problem, options) if truth else found.infeasible, seed


@pytest.mark.slow
def test_a_solve_cut_short_claims_nothing_false():
    for seed in range(300, 316):
        limit = {"time_limit": 0.001 * 4 ** (seed % 5)} if seed % 2 else {"iterations": 1, "method": "search"}
        problem, options = (random_day_case if seed % 4 < 2 else measured_case)(
            seed, most=4, solver="highs", **limit
        )
        truth, solution = best_rank(problem, options), solve(problem, options)
        assert solution.status != "infeasible" or truth is None, seed
        if solution.status == "optimal":
            proved = 3 + len(options.leading(problem))
            assert evaluate(problem, solution.routes).rank(options)[:proved] == truth[:proved], seed
        if solution.bound_scope == "served":
            served = sorted(order for route in solution.routes for order in orders_of(route))
            truth = best_rank(problem := problem.only(served), options)
        assert truth is None or solution.lower_bound <= objective_in(truth, problem, options), seed


@pytest.mark.parametrize("method", ["paper", "compact"])
def test_a_model_names_each_rule_that_it_lacks(method):
    handled = {"zones", "assigned_to"} if method == "compact" else set()
    for seed in SEEDS:
        problem, options = random_day_case(seed, solver="highs", method=method)
        check_supported(problem, replace(options, method="partition"))
        for rule in set(problem.day_rules) - handled:
            with pytest.raises(UnsupportedError, match=f"no {rule}[,.]"):
                check_supported(problem, options)
