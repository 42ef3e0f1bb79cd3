from typing import get_args

import pytest

from vrpmd.schemas.settings import Settings
from vrpmd.solver import Options, Order, Problem, Vehicle, evaluate
from vrpmd.solver.objectives import MEASURES, Objective, Then


def test_the_settings_offer_just_the_rows_of_the_table():
    offered = [get_args(Settings.model_fields[name].annotation) for name in ("objective", "then")]
    assert set(offered[0]) <= set(get_args(Objective)) and set(offered[1]) <= set(get_args(Then))
    assert set(MEASURES) == {*get_args(Objective), *get_args(Then)}


@pytest.mark.parametrize(
    ("objective", "then", "figures"),
    [
        ("completion", "driving", (22, 13)),
        ("completion", "waiting", (22, 10)),
        ("return", "balance", (25, 11, 13)),
        ("open-total", "waiting", (13, 22)),
        ("closed-total", "balance", (26, 22)),
    ],
)
def test_a_plan_is_ranked_by_its_objective_and_tie_breaks(objective, then, figures):
    orders = [Order(1, service=2, window_start=20), Order(2, service=1)]
    problem = Problem([[0, 3, 10], [3, 0, 9], [10, 9, 0]], orders, [Vehicle()] * 3)
    assert evaluate(problem, [[0], [1], []]).rank(Options(objective=objective, then=then))[2:] == figures
