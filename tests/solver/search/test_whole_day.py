"""The search under every rule of a vehicle's day, against the checker and against exhaustive search."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from support.exhaustive import best_rank, random_day, with_measures

from vrpmd.solver import Options, evaluate, orders_of, solve
from vrpmd.solver.evaluate import timetable_if_valid
from vrpmd.solver.prepare.doors import by_door
from vrpmd.solver.search.chain import Chain
from vrpmd.solver.search.division import DividedChain
from vrpmd.solver.search.encoding import Encoding
from vrpmd.solver.search.kernel.layout import TOTALS

AIMS = [
    {},
    {"then": "waiting"},
    {"then": "balance"},
    {"objective": "return"},
    {"objective": "return", "then": "balance"},
    {"objective": "open-total"},
    {"objective": "closed-total"},
    {"then": "cost"},
    {"objective": "cost"},
    {"objective": "cost", "finish_by": 40},
    {"objective": "waiting", "then": "cost"},
    {"objective": "longest-wait"},
    {"objective": "return", "then": "cost"},
]


def day_of(seed, orders):
    random = np.random.default_rng(seed)
    day = random_day(random, orders=orders, chance=(0.1, 0.3, 0.6, 1)[seed % 4])
    return with_measures(random, day, chance=(0, 0.3, 0.5, 0.7, 1)[seed % 5])


def stirred(chain, encoding):
    """Its plans after each of some short runs, hot enough to break limits."""
    for total in TOTALS:
        chain.worth[total] = 0.5
    for name in ("overload", "within_load", "trading", "reconnecting", "rearranging"):
        chain.weights[name] = 0.5
    chain.weights["temperature"], chain.weights["lost"] = encoding.spacing, 8 * encoding.spacing
    chain.start_from(encoding.encode([]))
    chain.complete(keys=encoding.urgency, valid=True)
    for _ in range(12):
        chain.anneal(40)
        yield encoding.decode(chain.current())


def check_against_the_checker(seed):
    """Where a break meets a ride, lateness or a chosen beginning, the kernel may miss its best place."""
    options = Options(**AIMS[seed % len(AIMS)])
    problem = replace(by_door(day_of(seed, 4 + seed % 23)).problem, prompt=options.measure.is_wait)
    encoding, valid_routes, rules = Encoding(problem, options, whole_day=True), 0, set(problem.day_rules)
    model = encoding.for_tie_break(0)
    is_exact = not (model.bends and rules & {"shipments", "late_min", "latest_start"})
    chain, ranked = Chain(encoding, model, seed), model.ranked_by[model.ranked_by >= 0]
    for routes in stirred(chain, encoding):
        passed = dict(chain.valid_routes(done_by=2**60))
        for vehicle, route in enumerate(routes):
            day = timetable_if_valid(problem, vehicle, route)
            is_valid = bool(day and day.visits and (day.back is not None or not options.measure.closed))
            assert (vehicle in passed) == is_valid or (is_valid and not is_exact), (seed, vehicle, route)
            if is_valid and is_exact:
                valid_routes += 1
                totals = [getattr(day, measure.total) for measure in options.criteria(problem)]
                kept = chain._state.columns[encoding.slots.leads[vehicle], ranked].tolist()
                assert kept == totals, (seed, vehicle, route)
    return valid_routes


@pytest.mark.slow
def test_the_kernel_passes_and_times_routes_as_the_checker_does():
    assert sum(map(check_against_the_checker, range(200))) > 200


@pytest.mark.parametrize("seed", range(12))
def test_a_divided_run_keeps_each_vehicles_trips_together(seed):
    problem = by_door(day_of(seed, 25)).problem
    encoding, parts = Encoding(problem, Options(), whole_day=True), len(problem.vehicles)
    with ThreadPoolExecutor(2) as pool:
        chain = DividedChain(encoding, encoding.model, np.random.default_rng(seed), pool, 1, parts)
        list(stirred(chain, encoding))
    priority, _, *totals = evaluate(problem, encoding.decode(chain.best().successor)).rank(Options())
    assert chain.best().score.lost == problem.column("priority").sum() + priority
    assert chain.best().score.value == totals["late_min" in problem.day_rules]


def found_and_best(seed, **how):
    problem, options = day_of(seed, 3 + seed % 3), Options(**AIMS[seed % len(AIMS)], **how)
    solution = solve(problem, options)
    return solution, evaluate(problem, solution.routes).rank(options), best_rank(problem, options)


@pytest.mark.slow
def test_the_search_alone_nearly_always_equals_exhaustive_search():
    """It keeps a door's orders in one sequence, and may miss a plan that no single insertion leads to."""
    ranks = [found_and_best(seed, method="search", iterations=3000)[1:] for seed in range(39)]
    assert all(found >= best for found, best in ranks)
    assert sum(found == best for found, best in ranks) >= 35


@pytest.mark.parametrize("seed", range(20))
def test_pinned_orders_keep_their_vehicle_and_their_order(seed):
    problem = day_of(seed, 14)
    first = solve(problem, Options(method="search", iterations=50)).routes
    again = solve(problem, Options(method="search", iterations=1500, seed=1), start=first, pinned=True).routes
    assert [
        [order for order in orders_of(new) if order in old] for new, old in zip(again, first, strict=True)
    ] == [orders_of(old) for old in first]
