import numpy as np
import pytest

from vrpmd.solver import NO_ROAD, Options, Order, Problem, Vehicle

TRAVEL = [[0, 1], [1, 0]]


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Order(1, demand=(-1,)), "demand must be a whole number"),
        (lambda: Order(1, service=1.5), "service must be a whole number"),
        (lambda: Order(1, priority=0), "at least 1"),
        (lambda: Order(1, window_start=5, window_end=4), "before its window_start"),
        (lambda: Problem(TRAVEL, [Order(2)], [Vehicle()]), "rows of the travel matrix"),
        (lambda: Problem(TRAVEL, [Order(1)], []), "at least one vehicle"),
        (lambda: Problem(TRAVEL, [Order(1, (1,))], [Vehicle()]), "same number of units"),
        (lambda: Problem(TRAVEL, [Order(0, door=1), Order(1, door=1)], [Vehicle()]), "door 1 differ"),
        (lambda: Problem.single_depot([[0, 1.5], [1, 0]], 1), "whole numbers"),
        (lambda: Problem.single_depot([[0, -1], [1, 0]], 1), "between 0 and NO_ROAD"),
        (lambda: Problem.single_depot([[0, 2**40], [1, 0]], 1), "between 0 and NO_ROAD"),
        (lambda: Problem.single_depot([[1, 1], [1, 0]], 1), "to itself"),
        (lambda: Problem.single_depot([[0, 1]], 1), "square"),
        (lambda: Problem.single_depot(TRAVEL, 1, demand=[0, 3]), "none for the depot"),
        (lambda: Options(method="magic"), "method must be one of"),
        (lambda: Options(time_limit=float("nan")), "time_limit"),
        (lambda: Options(threads=0), "threads"),
    ],
)
def test_bad_values_are_refused(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_nan_and_infinity_mean_no_road():
    problem = Problem.single_depot([[0, np.nan], [np.inf, 0]], 1)
    assert problem.travel.tolist() == [[0, NO_ROAD], [NO_ROAD, 0]]
