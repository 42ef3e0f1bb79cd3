import numpy as np
import pytest

from vrpmd.solver import Order, Problem, Vehicle
from vrpmd.solver.prepare.screening import screen


@pytest.mark.parametrize(("load", "reason"), [(5, "no_room"), (10, "too_large")])
@pytest.mark.parametrize(
    ("limit", "rule"), [({"max_orders": 0}, "max_orders"), ({"start": 1, "depot": 0}, "trip")]
)
def test_an_order_that_only_a_vehicle_at_its_limit_could_hold_lacks_room(limit, rule, load, reason):
    fleet = [Vehicle(capacity=(9,), **limit), Vehicle(capacity=(1,))]
    problem = Problem(np.array([[0, 1], [1, 0]], dtype=np.int32), [Order(1, demand=(load,))], fleet)
    (left,) = screen(problem, "completion").values()
    assert (left.reason, left.proved, left.rule) == (reason, True, rule if reason == "no_room" else None)
