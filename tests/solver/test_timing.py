"""The checker's timing of one vehicle's day, against a second implementation and the contract's own."""

import importlib.util
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support.exhaustive import drive, every_route, random_day

from vrpmd.solver import OPEN, RELOAD, InvalidPlanError, Order, Problem, Vehicle, timetable
from vrpmd.solver.evaluate import timetable_if_valid
from vrpmd.solver.problem import route_of
from vrpmd.solver.timing import Start, going_on, tasks_of, time_tasks

REFERENCE = Path(__file__).parents[3] / "shared/tools/timetable.py"
LINE = np.abs(np.arange(4)[:, None] - np.arange(4)) * 10


def test_every_route_of_tiny_days_is_timed_as_exhaustive_search_times_it():
    valid = breaks = 0
    for seed in range(120):
        problem = random_day(np.random.default_rng(seed), orders=3)
        for vehicle, van in enumerate(problem.vehicles):
            for trips in every_route(problem, van):
                day, truth = timetable_if_valid(problem, vehicle, route_of(trips)), drive(problem, van, trips)
                assert bool(day) == bool(truth), (seed, trips)
                if day:
                    waiting = sum(v.start - problem.orders[v.order].window_start for v in day.visits)
                    assert (day.visits[-1].end, day.driving, waiting, day.back, day.work) == truth, (
                        seed,
                        trips,
                    )
                    valid, breaks = valid + 1, breaks + any(step.task.kind == "break" for step in day.steps)
    assert valid > 1000 and breaks > 100


@pytest.mark.skipif(not REFERENCE.exists(), reason="needs ../shared/tools/timetable.py")
def test_routes_end_when_the_reference_timetable_says():
    spec = importlib.util.spec_from_file_location("reference", REFERENCE)
    spec.loader.exec_module(reference := importlib.util.module_from_spec(spec))
    rng, valid = np.random.default_rng(0), 0

    def clocks(**minutes):
        return {name: f"{value // 60}:{value % 60}" for name, value in minutes.items()}

    for _ in range(600):
        travel = rng.integers(0, 1500, (5, 5)) * (1 - np.eye(5, dtype=int))
        rows, orders = [], []
        for place in range(1, 5):
            a, b, c, d = sorted(rng.integers(0, 400, 4).tolist())
            ready, service, demand, pickup = rng.integers(0, [60, 20, 5, 5]).tolist()
            times = clocks(
                window_start=a // 4, window_end=b, window2_start=c, window2_end=d + 99, ready_at=ready
            )
            rows.append(times | {"place": place, "service_min": service, "demand": demand, "pickup": pickup})
            rules = {"later_windows": ((60 * c, 60 * (d + 99)),), "ready_at": 60 * ready, "pickup": (pickup,)}
            orders.append(Order(place, (demand,), 60 * service, 60 * (a // 4), 60 * b, **rules))
        opens, closes = sorted(rng.integers(0, 200, 2).tolist())
        row = clocks(shift_start=0, break_start=opens, break_end=closes, return_by=400)
        row |= {"capacity": 8, "max_trips": 2, "reload_min": 7, "break_min": 25}
        van = Vehicle(0, (8,), return_by=24_000, max_trips=2, reload=420, break_length=1500)
        van = replace(van, break_start=60 * opens, break_end=60 * closes)
        traffic = [(int(rng.integers(1, 60)), 1.7), (int(rng.integers(60, 150)), 0.9)]
        problem = Problem(travel, orders, [van], traffic=[(60 * start, factor) for start, factor in traffic])
        cut = int(rng.integers(1, 5))
        trips = [trip for trip in (rows[:cut], rows[cut:]) if trip]
        days = reference.timetables(
            row,
            trips,
            lambda _, *ends, travel=travel: travel.item(*(end["place"] if end else 0 for end in ends)),
            [clocks(**{"from": start}) | {"factor": factor} for start, factor in traffic],
        )
        days = [] if reference.broken_rule(row, trips) else list(days)
        day = timetable_if_valid(problem, 0, route_of([range(cut), range(cut, 4)]))
        assert bool(day) == bool(days)
        if day:
            assert ([visit.start for visit in day.visits], day.visits[-1].end, day.driving, day.back) in days
            assert day.visits[-1].end == min(end for _, end, *_ in days)
            valid += 1
    assert valid > 100


def test_a_day_reads_as_its_steps():
    van = Vehicle(0, max_trips=2, reload=5, break_length=30, break_start=20, break_end=25)
    day = timetable(Problem(LINE, [Order(1, service=2), Order(2, stop=3)], [van]), 0, [0, RELOAD, 1])
    assert [(s.task.kind, s.task.place, s.depart, s.arrival, s.start, s.end) for s in day.steps] == [
        ("deliver", 1, 0, 10, 10, 12),
        ("break", 0, 22, 22, 22, 52),
        ("reload", 0, 12, 22, 52, 57),
        ("deliver", 2, 57, 77, 77, 80),
    ]
    assert (day.back, day.driving, day.work) == (100, 40, 45)


@pytest.mark.parametrize(
    ("order", "van", "refusal"),
    [
        ({"pickup": (9,)}, {}, ("pickup", 1, 9, 8)),
        ({"zone": "north"}, {"zones": frozenset(["south"])}, ("zone", 1, None, None)),
        ({"assigned_to": "other"}, {}, ("assigned_to", 1, None, None)),
        ({"first": True}, {}, ("first", 1, None, None)),
        ({"window_end": 25, "ready_at": 7}, {}, ("window_end", 1, 27, 25)),
        ({}, {"max_orders": 1}, ("max_orders", 1, 2, 1)),
        ({}, {"max_distance": 39}, ("max_distance", 1, 40, 39)),
        ({}, {"home": 3, "return_by": 29, "shift_end": OPEN}, ("return_by", 1, 30, 29)),
    ],
)
def test_a_refusal_names_the_rule_the_stop_and_the_numbers(order, van, refusal):
    problem = Problem(
        LINE, [Order(1, (1,)), Order(2, (1,), **order)], [Vehicle(0, (8,), **van)], distance=LINE
    )
    with pytest.raises(InvalidPlanError) as caught:
        timetable(problem, 0, [0, 1])
    assert (caught.value.rule, caught.value.order, caught.value.needed, caught.value.limit) == refusal


def test_a_day_that_breaks_rules_is_timed_to_its_end_and_names_them_all():
    orders = [Order(1, (5,), window_end=4), Order(3, (5,), 2, pickup=(1,), requires=frozenset(["cold"]))]
    van = Vehicle(0, (8,), shift_end=40, return_by=60, break_length=15, break_start=10, break_end=10)
    problem = Problem(LINE, orders, [van])
    day = time_tasks(problem, van, tasks_of(problem, van, [0, 1]))
    assert [(step.start, step.load) for step in day.visits] == [(10, (5,)), (45, (1,))]
    assert [violation[:4] for violation in day.violations] == [
        ("requires", 1, None, None),
        ("capacity", 1, 10, 8),
        ("window_end", 0, 10, 4),
        ("shift_end", 1, 47, 40),
        ("return_by", 1, 77, 60),
    ]


def test_a_day_goes_on_from_its_start_and_stands_still_in_a_hold():
    van = Vehicle(0, max_orders=3, max_distance=100)
    problem = Problem(LINE, [Order(1, service=4), Order(2, service=4)], [van], distance=LINE)
    start = Start(3, 100, orders=2, distance=60, holds=[(90, 105), (110, 117), (147, 150)])
    day = time_tasks(problem, van, tasks_of(problem, van, [0, 1]), start)
    assert [step[1:6] for step in day.steps] == [(105, 132, 132, 136, 20), (136, 146, 149, 153, 10)]
    assert [violation[:4] for violation in day.violations] == [
        ("max_orders", 1, 4, 3),
        ("max_distance", 1, 110, 100),
    ]
    assert going_on(van, start) == Vehicle(3, shift_start=100, max_orders=1, max_distance=40)
