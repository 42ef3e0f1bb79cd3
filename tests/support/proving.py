"""Runs the exact methods in this process, from any start, without the search."""

import time
from contextlib import suppress
from dataclasses import replace
from typing import get_args

import numpy as np
from support.exhaustive import random_day, random_problem, with_measures

from vrpmd.solver import NO_ROAD, Options, Order, Problem, Profile, Vehicle
from vrpmd.solver.exact import Findings, strategy
from vrpmd.solver.exact.backends.licence import Solvers
from vrpmd.solver.exact.common.job import Job, Mailbox, OutOfTime
from vrpmd.solver.objectives import Objective, Then


class Bench:
    """A job, with everything it has reported."""

    def __init__(self, problem, options, routes=None, seconds=60, until=lambda findings: False, cores=1):
        self.findings, self.history = Findings(), []
        self._until, self._mailbox = until, Mailbox()
        routes = routes or [[] for _ in problem.vehicles]
        deadline = None if seconds is None else time.time() + seconds
        solvers = Solvers(options.solver, self._note)
        self.job = Job(problem, options, solvers, self._note, routes, deadline, cores, self._mailbox)

    def _note(self, **news):
        self.findings = self.findings.updated(news)
        self.history.append(self.findings)
        self._mailbox.cancelled = bool(self._until(self.findings))

    def run(self, *tasks):
        for task in tasks or (strategy.prove, strategy.break_tie):
            with suppress(OutOfTime):
                task(self.job)
        return self


def random_case(seed, *, rules, **fixed):
    """A tiny problem, with options drawn to go with it."""
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, orders=int(rng.choice([1, 2, 3, 4, 5, 5, 6, 6])), rules=rules)
    drawn = {
        "objective": ("completion", "open-total", "completion", "closed-total")[seed % 4],
        "then": "waiting" if rules and rng.random() < 0.4 else "driving",
        "serve_all": bool(not rules or rng.random() < 0.15),
        "use_all_vehicles": bool(rng.random() < 0.15),
    }
    return problem, Options(**drawn | fixed)


def town(seed, orders, vehicles, *, full=0.85):
    """The paper's problem on random points."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 100, (orders + 1, 2))
    demand = rng.integers(1, 10, orders)
    travel = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    return Problem.single_depot(travel, vehicles, demand, int(demand.sum() / vehicles / full) + 1)


def dealt(problem):
    """A poor plan: each order, largest first, goes to the emptiest vehicle."""
    routes = [[] for _ in problem.vehicles]
    for order in np.argsort(-problem.demand[:, 0], kind="stable").tolist():
        min(routes, key=lambda route: problem.demand[route, 0].sum()).append(order)
    return routes


def random_day_case(seed, *, most=5, **fixed):
    """A tiny day with some of the rules of a whole day, and options to go with it."""
    rng = np.random.default_rng(seed)
    problem = random_day(rng, orders=int(rng.integers(2, most + 1)), chance=(0.15, 0.3, 0.5)[seed % 3])
    drawn = {
        "objective": ("completion", "return", "completion", "open-total", "return", "closed-total")[
            seed // 3 % 6
        ],
        "then": ("driving", "waiting", "balance")[int(rng.integers(3))],
        "serve_all": bool(rng.random() < 0.15),
        "use_all_vehicles": bool(rng.random() < 0.1),
    }
    return problem, Options(**drawn | fixed)


def measured_case(seed, *, most=4, **fixed):
    """A tiny day that also has lateness, hours, money, shipments, parts or regulars, under any objective."""
    rng, objectives = np.random.default_rng(seed), [*get_args(Objective), "completion", "cost"]
    problem = random_day(rng, orders=int(rng.integers(2, most + 1)), chance=(0, 0.15, 0.4)[seed // 9 % 3])
    problem = with_measures(rng, problem, chance=(0.25, 0.5)[seed // 27 % 2])
    if any(order.collection for order in problem.orders):  # each is two stops for the truth to try
        problem = problem.only(range(min(3, len(problem.orders))))
    drawn = {"objective": objectives[seed % 9], "then": get_args(Then)[int(rng.integers(4))]}
    drawn |= {"serve_all": bool(rng.random() < 0.1), "use_all_vehicles": bool(rng.random() < 0.05)}
    if seed % 9 == 8 and "objective" not in fixed:
        drawn["finish_by"] = int(rng.integers(2 * problem.travel[problem.travel < NO_ROAD].max() + 1))
    options = Options(**drawn | fixed)
    return replace(problem, prompt="wait" in options.objective), options


def objective_in(rank, problem, options):
    return rank[2 + len(options.leading(problem))]


def busy_day(seed, orders=5):
    """A day that can be served whole, in which trips, breaks and traffic decide when it ends."""
    rng = np.random.default_rng(seed)

    def upto(most):
        return int(rng.integers(most + 1))

    points = rng.uniform(0, 300, (orders + 2, 2)) + np.r_[0, 0, [upto(1) * 400] * orders][:, None]
    travel = np.rint(
        np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(0.9, 1.1, (orders + 2,) * 2)
    )
    rest = upto(900)
    van = Vehicle(0, (2 + upto(2),), max_trips=orders - 1, reload=upto(90), home=upto(1))
    van = replace(van, break_length=upto(1) * 200, break_start=rest, break_end=rest + 100)
    fleet = [van, replace(van, shift_start=upto(1) * rest, profile=(None, "bike")[upto(1)])][: 1 + upto(1)]
    day = [
        Order(2 + i, (1 + (i < 2),), upto(120), pickup=(upto(1),), stop=20, ready_at=(i == 3) * upto(800))
        for i in range(orders)
    ]
    if not upto(2):
        fleet[0] = replace(van, start=1, depot=0, names=frozenset("a"))
        day[-2:] = [replace(order, trip=1, assigned_to="a", ready_at=0) for order in day[-2:]]
    traffic = [(upto(300), 1.7), (400 + upto(900), 0.75)] * upto(1)
    return Problem(travel, day, fleet, traffic=traffic, profiles={"bike": Profile(np.rint(travel * 1.3))})
