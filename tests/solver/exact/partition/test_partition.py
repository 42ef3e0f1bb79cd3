"""The parts of set partitioning that tiny days would not otherwise reach."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from support.exhaustive import best_rank, random_problem
from support.proving import Bench, dealt, random_case, town

from vrpmd.solver import Options, Order, Problem, Vehicle, evaluate
from vrpmd.solver.exact import strategy
from vrpmd.solver.exact.common import job
from vrpmd.solver.exact.common.subproblem import Goal
from vrpmd.solver.exact.partition import branching, decision_series, ng_sets
from vrpmd.solver.exact.partition.column_generation import Certificate
from vrpmd.solver.exact.partition.decision_problem import DecisionProblem
from vrpmd.solver.exact.partition.enumeration import find_plan
from vrpmd.solver.exact.partition.master import Duals
from vrpmd.solver.exact.partition.pricing import Pricer


@pytest.fixture
def branches(monkeypatch):
    """No enumeration and short memories, as on a large day. Gives the list of branchings made."""
    monkeypatch.setattr(branching, "LISTED_LABELS", 1)
    monkeypatch.setattr(ng_sets, "_AT_FIRST", 2)
    made, branch = [], branching.BranchNode.branch
    monkeypatch.setattr(
        branching.BranchNode, "branch", lambda node, row: made.append(row) or branch(node, row)
    )
    return made


def least_completion(problem):
    """By dynamic programming over subsets, for one depot and one capacity."""
    count, places = len(problem.orders), [0, *problem.column("place")]
    travel = problem.travel[np.ix_(places, places)].astype(float)
    masks = np.arange(1 << count)
    path = np.full((1 << count, count), np.inf)
    path[1 << np.arange(count), np.arange(count)] = travel[0, 1:]
    for mask in masks[1:]:
        onward = (path[mask][:, None] + travel[1:, 1:]).min(axis=0)
        for order in np.flatnonzero(~mask >> np.arange(count) & 1):
            path[mask | 1 << order, order] = onward[order]
    load = (masks[:, None] >> np.arange(count) & 1) @ problem.demand[:, 0]
    route = np.where(load <= problem.capacity[0, 0], path.min(axis=1), np.inf)
    route[0], best = 0, np.where(masks == 0, 0, np.inf)
    for _ in problem.vehicles:
        parts = (masks[masks & ~mask == 0] for mask in masks)
        best = np.array([np.maximum(route[part], best[mask ^ part]).min() for mask, part in enumerate(parts)])
    return best[-1]


@pytest.mark.parametrize(("solver", "cores"), [("highs", 1), ("gurobi", 1), ("gurobi", 3)])
def test_branching_proves_the_optimum(solver, cores, branches):
    for seed in range(8):
        problem = town(seed, 11, 3)
        options = Options(method="partition", solver=solver)
        bench = Bench(problem, options, dealt(problem), cores=cores).run(strategy.prove)
        assert bench.findings.lower_bound == bench.job.rank[2] == least_completion(problem), seed
    assert len(branches) >= 4


@pytest.mark.slow
def test_enumeration_below_branches_agrees_with_branching_alone(branches, monkeypatch):
    for seed, objective in product(range(3), ["completion", "open-total", "closed-total"]):
        problem, results = town(seed, 16, 4), set()
        for labels in (1, 300, 300_000):
            monkeypatch.setattr(branching, "LISTED_LABELS", labels)
            options = Options(method="partition", solver="highs", objective=objective)
            bench = Bench(problem, options, dealt(problem)).run(strategy.prove)
            results |= {bench.findings.lower_bound, bench.job.rank[2]}
        assert len(results) == 1, seed
    assert branches


@pytest.mark.slow
def test_the_relaxations_of_a_large_day_never_exceed_the_optimum(branches, monkeypatch):
    monkeypatch.setattr(strategy, "SMALL_DAY", 0)
    monkeypatch.setattr(decision_series, "SMALL_DAY", 0)
    monkeypatch.setattr(strategy, "quick_bound", lambda *_: 0)
    raised = 0
    for seed in range(60):
        monkeypatch.setattr(strategy, "_PRICED_ORDERS", 4 + seed % 3)
        problem = random_problem(np.random.default_rng(seed), orders=6, rules=seed % 4 > 0)
        options = Options(method="compact", solver="highs")
        start = Bench(problem, replace(options, objective="open-total")).run(strategy.prove).job.routes
        served = problem.only(sorted(order for route in start for order in route))
        if evaluate(problem, start).door_splits or not served.orders:
            continue
        bench = Bench(problem, replace(options, method="partition"), start)
        strategy._settle(strategy.Subproblem.served(bench.job), job.OBJECTIVE)
        assert bench.findings.lower_bound <= best_rank(served, options)[2], seed
        raised += bench.findings.lower_bound > 0
    assert raised >= 30


@pytest.mark.slow
@pytest.mark.parametrize("method", ["compact", "partition"])
def test_no_bound_on_the_way_exceeds_the_optimum_however_little_work_is_allowed(method, monkeypatch):
    cut_short = 0
    for seed in range(80):
        monkeypatch.setattr(job, "_WORK_WHEN_NAMED", 0.01 * 1.5 ** (seed % 9))
        problem, options = random_case(seed, rules=seed % 3 > 0, method=method, solver="highs", iterations=1)
        truth, bench = best_rank(problem, options), Bench(problem, options, seconds=None).run(strategy.prove)
        for findings in bench.history:
            assert not findings.infeasible or truth is None, seed
            assert findings.rank_proved is None or findings.rank_proved == truth[:2], seed
            assert findings.bound_scope == "served" or not truth or findings.lower_bound <= truth[2], seed
        cut_short += bool(truth and bench.findings.lower_bound < truth[2])
    assert cut_short >= 5


def test_a_large_day_with_orders_left_out_is_bounded_on_the_orders_served():
    problem = town(0, 24, 3, full=1.5)
    start = [route[:3] for route in dealt(problem)]
    findings = Bench(problem, Options(solver="highs"), start).run(strategy.prove).findings
    served = sorted(order for route in start for order in route)
    assert (findings.bound_scope, findings.bound_served, findings.rank_proved) == (
        "served",
        set(served),
        None,
    )
    assert findings.lower_bound == least_completion(problem.only(served))


def test_a_dense_cluster_with_nothing_to_end_a_route_is_proved(branches):
    travel = np.random.default_rng(0).integers(1, 4, (8, 8)) * (1 - np.eye(8, dtype=int))
    travel[:, 7] = 900
    travel[0, 1:] = 900
    travel[7, 7] = 0
    problem, options = Problem.single_depot(travel, 1), Options(objective="open-total", method="partition")
    bench = Bench(problem, options, [list(range(7))]).run(strategy.prove)
    assert bench.findings.lower_bound == best_rank(problem, options)[2]


def test_the_same_work_gives_the_same_findings():
    problem, options = town(1, 40, 4), Options(solver="highs", iterations=1)
    first, second = (Bench(problem, options, dealt(problem), None).run(strategy.prove) for _ in range(2))
    assert first.findings == second.findings
    assert first.findings.lower_bound > 0


@pytest.mark.parametrize("seed", range(3))
def test_listing_alone_settles_a_day_whose_sets_of_orders_take_two_words(seed):
    """A town, and many orders that each have a vehicle of their own elsewhere, in a random order."""
    small, count = town(seed, 10, 3), (64, 100, 126)[seed]
    travel = np.pad(small.travel, (0, 1), constant_values=10_000)
    travel[11, 11] = 0
    orders = [*small.orders, *[Order(11, (1,))] * (count - 10)]
    fleet = [*small.vehicles, *[Vehicle(11, (1,))] * (count - 10)]
    problem = Problem(travel, [orders[i] for i in np.random.default_rng(seed).permutation(count)], fleet)
    optimum = least_completion(small)
    decision = DecisionProblem(problem, Goal("end", {"end": int(optimum)}, True, False, False))
    bench = Bench(problem, Options(solver="highs"))

    def listed(decision):
        """With no prices at all, every route is listed."""
        pricer = Pricer(decision, ng_sets.NgSets(decision.network.step), bench.job)
        duals = Duals(0, decision.costs)
        return find_plan(pricer, Certificate(duals, [0] * len(decision.kinds), 0), 1_000_000)

    routes = decision.network.plan(listed(decision))
    assert sorted(order for route in routes for order in route) == list(range(count))
    assert evaluate(problem, routes).completion == optimum
    assert listed(DecisionProblem(problem, replace(decision.goal, limits={"end": int(optimum) - 1}))) is None
