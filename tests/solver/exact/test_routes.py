"""The MIP that a solve ends on, against trying every combination of the same routes."""

from dataclasses import replace
from itertools import product
from operator import mul

import highspy
import numpy as np
import pytest
from support.proving import dealt, random_day_case, town

from vrpmd.solver import RELOAD, Options, Order, Problem, UnsupportedError, evaluate, orders_of, solve
from vrpmd.solver.evaluate import timetable_if_valid
from vrpmd.solver.exact import Findings, tabulate
from vrpmd.solver.exact.backends.licence import Solvers
from vrpmd.solver.exact.backends.linear_model import SIZE_LIMIT, LinearModel, MipLimits, total
from vrpmd.solver.exact.common.job import Allowance, rank_of
from vrpmd.solver.exact.routes.partitioning import RoutePartition, choose_routes

SOLVERS = pytest.mark.parametrize("solver", ["highs", "gurobi"])
LINE = np.array([0, -2, -1, 1, 2])
ON_A_LINE = Problem.single_depot(np.abs(LINE[:, None] - LINE), 2, [1] * 4, capacity=3)


def chosen_plan(problem, options, routes, seen, **more):
    table, history = tabulate(problem, options, routes, seen, **more), [Findings()]

    def note(**news):
        history.append(history[-1].updated(news))

    choose_routes(Allowance(options, Solvers(options.solver, note), note, None), table)
    return table.plan(routes, history[-1].chosen), history[-1]


@SOLVERS
def test_it_finds_the_best_combination_under_every_rule(solver):
    improved = 0
    for seed in range(120):
        problem, options = random_day_case(seed, solver=solver, serve_all=False, use_all_vehicles=False)
        problem = replace(problem, orders=[replace(order, door=None) for order in problem.orders])
        rng, fleet = np.random.default_rng(seed), range(len(problem.vehicles))
        drawn = [
            rng.permutation([RELOAD, *range(len(problem.orders))])[: rng.integers(1, 5)] for _ in range(25)
        ]
        drawn = {tuple(route.tolist()) for route in drawn if route[-1] != RELOAD}
        valid = [
            [(), *(route for route in drawn if timetable_if_valid(problem, k, route))][:9] for k in fleet
        ]
        plans = {
            plan: rank for plan in product(*valid) if any(plan) and (rank := rank_of(problem, options, plan))
        }
        if not plans:
            continue
        start = max(plans, key=lambda plan: (-plans[plan][0], plans[plan]))
        best = min(rank for plan, rank in plans.items() if served(plan) == served(start))
        seen = [(k, route) for k in fleet for route in valid[k]]
        plan, findings = chosen_plan(problem, options, start, seen, pinned=True)
        assert (evaluate(problem, plan).rank(options), findings.model.outcome) == (best, "confirmed"), seed
        improved += best < plans[start]
    assert improved >= 20


def served(plan):
    return {order for route in plan for order in orders_of(route)}


@pytest.mark.parametrize(("pinned", "completion"), [(False, 2), (True, 6)])
def test_alike_vehicles_trade_routes_unless_orders_are_pinned(pinned, completion):
    seen = [(0, (1, 0)), (0, (0, 1)), (0, (2, 3)), (1, (0, 1, 2, 3))]
    plan, _ = chosen_plan(ON_A_LINE, Options(solver="highs"), [[0, 3], [1, 2]], seen, pinned=pinned)
    assert evaluate(ON_A_LINE, plan).completion == completion


@SOLVERS
def test_a_start_reaches_the_solver(solver):
    """Nothing else would find a solution of these equations in one node."""
    rng, model = np.random.default_rng(0), LinearModel()
    planted, variables = rng.integers(2, size=40) * 1.0, [model.binary(f"x{i}") for i in range(40)]
    for weights in rng.integers(1000, size=(6, 40)):
        model.require(total(map(mul, variables, weights.tolist())).equals(weights @ planted))
    limits = MipLimits(None, 1, 1, 0.5, lambda _: None, lambda _: True, planted)
    outcome = Solvers(solver, dict).for_size(*model.size).solve(model, limits)
    assert outcome.values == pytest.approx(planted)


def test_the_searchs_plan_is_a_solution_of_the_model():
    table = tabulate(ON_A_LINE, Options(then="balance"), [[0, 3], [1, 2]], [(0, (1, 0)), (0, (2, 3))])
    start = (partition := RoutePartition(table, range(4))).start()
    assert start.tolist() == [1, 1, 0, 0, 6, 6]
    assert all(lower <= body.value(start) <= upper for body, lower, upper in partition.model.rows)


def test_a_large_day_with_many_routes_stays_within_the_licence_and_improves_its_last_route():
    problem, rng = town(0, 1500, 150, full=0.3), np.random.default_rng(0)
    routes, options = dealt(problem), Options(solver="gurobi", then="balance", iterations=1)
    days = evaluate(problem, routes).visits
    last = max(range(len(routes)), key=lambda vehicle: days[vehicle][-1].end)
    seen = [(0, rng.permutation(routes[last]).tolist()) for _ in range(20)]
    seen += [
        (0, [*routes[k % 50][: 1 + k % 3], *rng.choice(routes[k % 49 + 50], 3, False).tolist()])
        for k in range(900)
    ]
    seen += [(0, rng.choice(routes[k % 150], 4, False).tolist()) for k in range(7000)]
    assert len(tabulate(problem, options, routes, seen).columns) > SIZE_LIMIT
    plan, findings = chosen_plan(problem, options, routes, seen)
    assert findings.solver == "gurobi"
    assert max(findings.model.variables, findings.model.constraints) <= SIZE_LIMIT
    assert served(plan) == set(range(1500))
    assert evaluate(problem, plan).completion < evaluate(problem, routes).completion


@pytest.mark.parametrize(
    ("method", "ending", "row"),
    [("auto", "lp", "serve_order_2"), ("compact", "MPS", "each_order_once_1"), ("paper", "lp", "depot_")],
)
def test_the_written_model_has_the_plans_objective(method, ending, row, tmp_path):
    day, path = town(0, 4, 2), tmp_path / f"model.{ending}"
    problem = replace(day, orders=[Order(1, (999,)), *day.orders])
    solution = solve(problem, Options(method=method, solver="highs", iterations=200, write_model=str(path)))
    highs = highspy.Highs()
    highspy.Highs.resetGlobalScheduler(True)
    highs.readModel(str(path.rename(path.with_suffix(path.suffix.lower()))))
    highs.run()
    assert highs.getInfo().objective_function_value == pytest.approx(solution.completion_time)
    assert any(name.startswith(row) for name in highs.getLp().row_names_)
    assert "serve_order_1" not in highs.getLp().row_names_


@pytest.mark.parametrize(
    ("name", "method", "message"),
    [
        ("m.txt", "auto", "ends in .lp or .mps"),
        ("no/m.lp", "auto", "writable"),
        ("m.lp", "search", "has none"),
    ],
)
def test_a_model_that_could_not_be_written_is_refused_at_once(name, method, message, tmp_path):
    with pytest.raises(UnsupportedError, match=message):
        solve(ON_A_LINE, Options(method=method, write_model=str(tmp_path / name)))


def test_auto_ends_in_the_mip_even_with_no_time_and_with_pinned_orders():
    solution = solve(ON_A_LINE, Options(time_limit=1e-3, solver="highs"), start=[[0, 3], []], pinned=True)
    assert (solution.solver, solution.model.name, solution.model.kind) == ("highs", "routes", "MIP")
    assert [order for order in solution.routes[0] if order in (0, 3)] == [0, 3]
