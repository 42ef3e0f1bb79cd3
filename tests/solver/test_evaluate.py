import pytest

from vrpmd.solver import NO_ROAD, InvalidPlanError, Order, Problem, Vehicle, evaluate

FIGURE_1 = [[0, 1, 2], [1, 0, 3], [2, 3, 0]]


def test_direction_matters_as_in_the_papers_first_figure():
    problem = Problem.single_depot(FIGURE_1, 1)
    near_first, far_first = evaluate(problem, [[0, 1]]), evaluate(problem, [[1, 0]])
    assert (near_first.completion, far_first.completion) == (4, 5)
    assert near_first.value("closed-total") == far_first.value("closed-total") == 6


def test_a_van_waits_for_a_window_and_a_customer_waits_from_its_opening():
    orders = [Order(1, service=2, window_start=10), Order(2, window_start=11)]
    result = evaluate(Problem(FIGURE_1, orders, [Vehicle(shift_start=5)]), [[0, 1]])
    assert [(visit.arrival, visit.start, visit.end) for visit in result.visits[0]] == [
        (6, 10, 12),
        (15, 15, 15),
    ]
    assert (result.driving, result.waiting) == (4, 4)


@pytest.mark.parametrize(
    ("order", "vehicle", "routes", "message"),
    [
        (Order(1), Vehicle(), [[0, 0]], "served 2 times"),
        (Order(1), Vehicle(), [[1]], "no order 1"),
        (Order(1), Vehicle(), [[0], []], "2 routes"),
        (Order(1, (3,)), Vehicle(0, (2,)), [[0]], "capacity"),
        (Order(1, requires=frozenset("a")), Vehicle(), [[0]], "skill"),
        (Order(1, window_end=4), Vehicle(), [[0]], "after its window"),
        (Order(1, service=2), Vehicle(shift_end=6), [[0]], "after the shift"),
        (Order(1), Vehicle(return_by=10**12), [[0]], "not back"),
        (Order(0), Vehicle(start=1), [[0]], "no road"),
    ],
)
def test_each_broken_rule_is_named(order, vehicle, routes, message):
    with pytest.raises(InvalidPlanError, match=message):
        evaluate(Problem([[0, 5], [NO_ROAD, 0]], [order], [vehicle]), routes)


@pytest.mark.parametrize(("capacity", "splits"), [(2, 1), (1, 0)])
def test_a_door_is_split_only_if_one_vehicle_could_take_it(capacity, splits):
    problem = Problem(FIGURE_1, [Order(1, (1,), door=0)] * 2, [Vehicle(0, (capacity,))] * 2)
    assert evaluate(problem, [[0], [1]]).door_splits == splits
