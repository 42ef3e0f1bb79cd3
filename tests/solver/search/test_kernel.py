"""The kernel's own bookkeeping, against the checker and against itself from scratch."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.exhaustive import random_day, random_problem, with_measures

from vrpmd.solver import Options, evaluate
from vrpmd.solver.prepare.doors import by_door
from vrpmd.solver.search import division
from vrpmd.solver.search.chain import Chain
from vrpmd.solver.search.encoding import Encoding
from vrpmd.solver.search.kernel.layout import TOTALS, flagged

seeded = settings(max_examples=40, deadline=None, derandomize=True, database=None)
TIMETABLE = ["leaves", "warp", "earliest", "latest"]


def encoded(seed, orders):
    problem = by_door(random_problem(np.random.default_rng(seed), orders=orders, rules=True)).problem
    return Encoding(problem, Options())


def annealed(chain, encoding, calls):
    for total in TOTALS:
        chain.worth[total] = 0.5
    for name in ("overload", "within_load", "trading", "reconnecting", "rearranging"):
        chain.weights[name] = 0.5
    chain.weights["temperature"] = encoding.spacing
    chain.start_from(encoding.encode([]))
    chain.complete(keys=encoding.urgency, valid=True)
    for _ in range(calls):
        chain.anneal(100)
    return chain


@pytest.mark.parametrize("whole_day", [False, True])
@seeded
@given(seed=st.integers(0, 10**6), orders=st.integers(5, 30))
def test_timetables_kept_up_in_parts_equal_those_made_afresh(whole_day, seed, orders):
    encoding = encoded(seed, orders)
    if whole_day:
        random = np.random.default_rng(seed)
        day = with_measures(random, random_day(random, orders=orders, chance=(0.2, 0.6)[seed % 2]))
        encoding = Encoding(by_door(day).problem, Options(), whole_day=True)
    model = flagged(encoding.model, timed=True, by_waiting=seed % 3 == 0, by_balance=whole_day)
    chain, fresh = annealed(Chain(encoding, model, seed), encoding, 3), Chain(encoding, model, seed)
    fresh.start_from(chain.current())
    planned = np.flatnonzero(chain.route_of() < model.routes)
    ranked = ["finish", "driving", "warp", "work", "late", *["waiting"] * bool(model.by_waiting)]
    kept, made = (
        (each._state.times[TIMETABLE][planned].tolist(), each._state.totals[ranked].tolist())
        for each in (chain, fresh)
    )
    assert kept == made


@pytest.mark.parametrize("threads", [1, 2])
@seeded
@given(seed=st.integers(0, 10**6), orders=st.integers(5, 30))
def test_a_divided_run_scores_its_plan_as_the_checker_does(threads, seed, orders):
    encoding = encoded(seed, orders)
    problem, parts = encoding.problem, encoding.model.routes
    with ThreadPoolExecutor(2) as pool:
        random = np.random.default_rng(seed)
        chain = division.DividedChain(encoding, encoding.model, random, pool, min(threads, parts), parts)
        plan = annealed(chain, encoding, 12).best()
    priority, _, completion, driving = evaluate(problem, encoding.decode(plan.successor)).rank(Options())
    assert plan.score == (problem.column("priority").sum() + priority, 0, 0, completion, driving, 0, 0)
