"""The search under every rule of a vehicle's day, against the checker and against exhaustive search."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support.exhaustive import best_rank, random_day

from vrpmd.solver import Options, evaluate, orders_of, solve
from vrpmd.solver.evaluate import timetable_if_valid
from vrpmd.solver.prepare.doors import by_door
from vrpmd.solver.search.chain import Chain
from vrpmd.solver.search.division import DividedChain
from vrpmd.solver.search.encoding import Encoding

AIMS = [
    {},
    {"then": "waiting"},
    {"then": "balance"},
    {"objective": "return"},
    {"objective": "return", "then": "balance"},
    {"objective": "open-total"},
    {"objective": "closed-total"},
]


def day_of(seed, orders):
    return random_day(np.random.default_rng(seed), orders=orders, chance=(0.1, 0.3, 0.6, 1)[seed % 4])


def stirred(chain, encoding):
    """Its plans after each of some short runs, hot enough to break limits."""
    for name in ("driving", "excess", "overload", "warp", "within_load", "trading"):
        chain.weights[name] = 0.5
    chain.weights["temperature"], chain.weights["lost"] = encoding.spacing, 8 * encoding.spacing
    chain.start_from(encoding.encode([]))
    chain.complete(keys=encoding.urgency, valid=True)
    for _ in range(12):
        chain.anneal(40)
        yield encoding.decode(chain.current())


def check_against_the_checker(seed):
    problem, objective = by_door(day_of(seed, 4 + seed % 23)).problem, ("completion", "return")[seed % 3 == 0]
    encoding, valid_routes = Encoding(problem, Options(objective=objective), whole_day=True), 0
    chain = Chain(encoding, encoding.model, seed)
    for routes in stirred(chain, encoding):
        passed = dict(chain.valid_routes(done_by=2**60))
        for vehicle, route in enumerate(routes):
            day = timetable_if_valid(problem, vehicle, route)
            is_valid = bool(day and day.visits and (objective == "completion" or day.back is not None))
            assert (vehicle in passed) == is_valid, (seed, vehicle, route)
            if is_valid:
                van, valid_routes = chain._state.totals[encoding.slots.leads[vehicle]], valid_routes + 1
                finish = day.back if objective == "return" else day.visits[-1].end
                driving = day.driving + finish - day.visits[-1].end
                assert (van["finish"], van["driving"]) == (finish, driving), (seed, vehicle, route)
    return valid_routes


@pytest.mark.slow
def test_the_kernel_passes_and_times_routes_exactly_as_the_checker_does():
    assert sum(map(check_against_the_checker, range(240))) > 400


@pytest.mark.parametrize("seed", range(12))
def test_a_divided_run_keeps_each_vehicles_trips_together(seed):
    problem = by_door(day_of(seed, 25)).problem
    encoding, parts = Encoding(problem, Options(), whole_day=True), len(problem.vehicles)
    with ThreadPoolExecutor(2) as pool:
        chain = DividedChain(encoding, encoding.model, np.random.default_rng(seed), pool, 1, parts)
        list(stirred(chain, encoding))
    priority, _, completion, driving = evaluate(problem, encoding.decode(chain.best().successor)).rank(
        Options()
    )
    assert chain.best().score == (problem.column("priority").sum() + priority, completion, driving, 0)


def found_and_best(seed, **how):
    problem, options = day_of(seed, 3 + seed % 3), Options(**AIMS[seed % len(AIMS)], **how)
    solution = solve(problem, options)
    return solution, evaluate(problem, solution.routes).rank(options), best_rank(problem, options)


@pytest.mark.slow
def test_the_search_alone_nearly_always_equals_exhaustive_search():
    """It keeps a door's orders in one sequence, and may miss a plan that no single insertion leads to."""
    ranks = [found_and_best(seed, method="search", iterations=6000)[1:] for seed in range(56)]
    assert all(found >= best for found, best in ranks)
    assert sum(found == best for found, best in ranks) >= 50


@pytest.mark.parametrize("seed", range(20))
def test_pinned_orders_keep_their_vehicle_and_their_order(seed):
    problem = day_of(seed, 14)
    first = solve(problem, Options(method="search", iterations=50)).routes
    again = solve(problem, Options(method="search", iterations=1500, seed=1), start=first, pinned=True).routes
    assert [
        [order for order in orders_of(new) if order in old] for new, old in zip(again, first, strict=True)
    ] == [orders_of(old) for old in first]
