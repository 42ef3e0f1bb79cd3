"""Days on a line whose best plan is plain to see, and which a search with the wrong weights would miss."""

import numpy as np

from vrpmd.solver import OPEN, Collection, Options, Order, Prices, Problem, Vehicle, evaluate, solve


def line(*places):
    return abs(np.subtract.outer(places, places))


def searched(problem, **options):
    return evaluate(problem, solve(problem, Options(method="search", iterations=2000, **options)).routes)


def test_a_little_lateness_outranks_a_much_later_finish():
    orders = [Order(1, service=30), Order(2, window_end=1020, late=OPEN)]
    (day,) = searched(Problem(line(0, 10, 1000), orders, [Vehicle()])).timetables
    assert (day.late, day.end) == (0, 2020)


def test_the_longest_wait_at_a_door_counts_from_its_earliest_parcel():
    door = [Order(1, door=0), Order(1, door=0, ready_at=500)]
    problem = Problem(line(0, 100, -20), [*door, Order(2, ready_at=500)], [Vehicle()])
    assert searched(problem, objective="longest-wait").value("longest-wait") == 600


def test_dear_vehicles_are_saved_though_that_takes_more_driving():
    """Six shipments of 150 s fill a shift of 1,000 s, whichever side of the depot they are on."""
    orders = [Order(2 + k % 2 * 2, service=150, collection=Collection(1 + k % 2 * 2)) for k in range(18)]
    fleet = [Vehicle(return_by=1000, prices=Prices(fixed=10_000, per_distance=1))] * 9
    travel = line(0, 10, 20, -10, -20)
    plan = searched(Problem(travel, orders, fleet, distance=travel), objective="cost")
    assert plan.value("cost") == 3 * 10_000 + 40 + 40 + 80


def test_regulars_are_kept_as_far_as_the_slack_allows():
    orders = [Order(1, service=100, regular="a") for _ in range(6)]
    problem = Problem(line(0, 10), orders, [Vehicle(names=frozenset(name)) for name in "ba"])
    plan = searched(problem, slack=250)
    assert [len(visits) for visits in plan.visits] == [1, 5]
