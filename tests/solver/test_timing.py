"""The checker's timing of one vehicle's day, against a second implementation and the contract's own."""

import importlib.util
from collections import Counter
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np
import pytest
from support.exhaustive import Day, drive, every_route, random_day, with_measures

from vrpmd.solver import (
    OPEN,
    RELOAD,
    Collection,
    InvalidPlanError,
    Order,
    Prices,
    Problem,
    Vehicle,
    timetable,
)
from vrpmd.solver.evaluate import timetable_if_valid
from vrpmd.solver.problem import route_of
from vrpmd.solver.timing import Start, going_on, tasks_of, time_tasks

REFERENCE = Path(__file__).parents[3] / "shared/tools/timetable.py"
LINE = np.abs(np.arange(4)[:, None] - np.arange(4)) * 10


def test_every_route_of_tiny_days_is_timed_as_exhaustive_search_times_it():
    seen = Counter()
    for seed in range(200):
        rng = np.random.default_rng(seed)
        problem = replace(with_measures(rng, random_day(rng, orders=2 + seed % 2)), prompt=seed % 5 == 0)
        for vehicle, van in enumerate(problem.vehicles):
            for trips in list(every_route(problem, van))[:300]:
                day, truth = timetable_if_valid(problem, vehicle, route_of(trips)), drive(problem, van, trips)
                assert (day and Day(*(getattr(day, name) for name in Day._fields))) == truth, (seed, trips)
                if day:
                    seen.update({step.task.kind for step in day.steps})
                    seen.update(late=day.late > 0, put_off=van.shift_start < day.begins < van.begins_by)
                    assert day.idle == sum(s.task.length for s in day.steps if s.task.kind == "wait")
    assert len(seen) == 7 and min(seen.values()) > 30, seen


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
    assert [astuple(step)[:5] for step in day.busy] == [(105, 132, 132, 136, 20), (136, 146, 149, 153, 10)]
    assert [violation[:4] for violation in day.violations] == [
        ("max_orders", 1, 4, 3),
        ("max_distance", 1, 110, 100),
    ]
    assert going_on(van, start) == Vehicle(3, shift_start=100, max_orders=1, max_distance=40)


def spans(day):
    return [(step.task.kind, step.task.place, step.depart, step.start, step.end) for step in day.steps]


def test_a_vehicle_begins_late_and_waits_at_the_depot_before_each_trip():
    van = Vehicle(0, max_trips=2, reload=5, latest_start=30)
    orders = [Order(1, service=2, window_start=100), Order(2, window_start=200)]
    day = timetable(Problem(LINE, orders, [van], early=4), 0, [0, RELOAD, 1])
    assert spans(day) == [
        ("wait", 0, 30, 30, 86),
        ("wait", 1, 96, 96, 100),
        ("deliver", 1, 86, 100, 102),
        ("reload", 0, 102, 112, 117),
        ("wait", 0, 117, 117, 176),
        ("wait", 2, 196, 196, 200),
        ("deliver", 2, 176, 200, 200),
    ]
    assert (day.begins, day.paid, day.idle) == (30, 190, 123)


def test_a_trip_that_waits_at_the_depot_leaves_in_time_for_the_traffic():
    problem = Problem(LINE, [Order(3, window_start=100)], [Vehicle()], early=0, traffic=[(50, 2.0)])
    assert [astuple(step)[:5] for step in timetable(problem, 0, [0]).busy] == [(45, 100, 100, 100, 55)]


def test_a_break_that_is_overdue_is_taken_at_once():
    van = Vehicle(0, break_length=30, break_start=20, break_end=25)
    problem, start = Problem(LINE, [Order(1)], [van]), Start(2, 40, break_due=25)
    expected = [("break", 2, 40, 40, 70), ("deliver", 1, 70, 80, 80)]
    assert spans(time_tasks(problem, van, tasks_of(problem, van, [0]), start)) == expected
    assert spans(timetable(replace(problem, vehicles=[going_on(van, start)]), 0, [0])) == expected


@pytest.mark.parametrize(
    ("order", "van", "start"),
    [
        ({"window_start": 30, "window_end": 41}, {"break_length": 30, "break_end": 50}, 30),
        ({"window_end": 15, "later_windows": ((60, 99),)}, {}, 60),
        ({"window_end": 41}, {"latest_start": 99}, 31),
        ({"window_end": 15, "later_windows": ((600, 699),)}, {"shift_end": 500}, 10),
    ],
)
def test_no_break_window_or_beginning_takes_up_a_margin_that_can_be_kept(order, van, start):
    last = Order(3, window_start=200 if "latest_start" in van else 0, service=20)
    problem = Problem(LINE, [Order(1, service=5, **order), last], [Vehicle(**van)], margin=10)
    day = timetable(problem, 0, [0, 1])
    assert (day.visits[0].start, day.late) == (start, 0)


@pytest.mark.skipif(not REFERENCE.exists(), reason="needs ../shared/tools/measures.py")
def test_lateness_hours_money_and_shipments_are_as_the_reference_measures_them(monkeypatch):
    monkeypatch.syspath_prepend(REFERENCE.parent)
    reference, rng, valid = importlib.import_module("measures"), np.random.default_rng(0), 0
    names, route = ["depot", "a", "b", "c", "shop"], [0, 2, 2, RELOAD, 1]
    for case in range(300):
        travel, distance = rng.integers(0, 1500, (2, 5, 5)) * (1 - np.eye(5, dtype=int))
        legs = {(names[a], names[b]): (travel[a, b], distance[a, b]) for a, b in np.ndindex(5, 5)}
        rows, orders = [], []
        for place, around in ((1, 20), (2, 100), (3, 60)):
            opens, width, late, ready = rng.integers([around, 0, 0, 0], [around + 60, 60, 40, 30]).tolist()
            times = {"window_start": opens, "window_end": opens + width, "ready_at": ready}
            rows.append({name: f"0:{time}" for name, time in times.items()})
            rows[-1] |= {"order_id": names[place], "late_min": late, "service_min": 3}
            orders.append(Order(place, (1,), 180, late=60 * late, **{n: 60 * t for n, t in times.items()}))
        rows[2] |= {"from_id": "shop", "from_service_min": 2, "from_window_start": "0:50", "max_ride_min": 30}
        orders[2] = replace(orders[2], collection=Collection(4, 120, 3000, max_ride=1800))
        row = {"shift_start": "0:00", "latest_start": "1:00", "max_trips": 2, "max_hours": 2.5}
        row |= {"cost_fixed": 7, "cost_per_hour": 3600, "cost_per_km": 2000}
        row |= {"overtime_after_hours": 2, "cost_per_overtime_hour": 10_800}
        van = Vehicle(0, (9,), max_trips=2, latest_start=3600, max_paid=9000, prices=Prices(7, 1, 2, 7200, 3))
        trips = [[("deliver", rows[0]), ("collect", rows[2]), ("deliver", rows[2])], [("deliver", rows[1])]]
        truth = reference.working_day(row, trips, legs, 0, prompt := case % 2 == 0)
        problem = Problem(travel, orders, [van], distance=distance, prompt=prompt, early=600)
        day = timetable_if_valid(problem, 0, route)
        assert bool(day) == bool(truth)
        if day:
            starts = tuple(step.start for step in day.steps if step.order is not None)
            totals = day.end, day.back, day.driving, day.distance, day.late, day.waiting, day.longest_wait
            assert (starts, *totals, day.paid, pytest.approx(day.cost)) == truth
            valid += 1
    assert valid > 30
