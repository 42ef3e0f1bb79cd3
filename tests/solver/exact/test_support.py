from dataclasses import replace

import pytest
from support.proving import town

from vrpmd.solver import Options, UnsupportedError
from vrpmd.solver.exact import check_supported

DAY, PAPER = town(0, 4, 2), Options(method="paper")


def with_order(**changes):
    return replace(DAY, orders=[replace(DAY.orders[0], **changes), *DAY.orders[1:]])


def with_vehicle(**changes):
    return replace(DAY, vehicles=[replace(DAY.vehicles[0], **changes), DAY.vehicles[1]])


RULES = {
    "time windows": with_order(window_end=500),
    "skills": with_order(requires=frozenset({"chilled"})),
    "priorities": with_order(priority=2),
    "shift_end": with_vehicle(shift_end=900),
    "return_by or max_hours": with_vehicle(return_by=900),
    "different shift_start times": with_vehicle(shift_start=5),
    "vehicles of different capacity": with_vehicle(capacity=(99,)),
    "several depots": with_vehicle(start=1),
    "several capacities": replace(
        DAY,
        orders=[replace(order, demand=(1, 1)) for order in DAY.orders],
        vehicles=[replace(vehicle, capacity=(3, 3)) for vehicle in DAY.vehicles],
    ),
}


@pytest.mark.parametrize("rule", RULES)
def test_paper_refuses_by_name_a_rule_that_compact_takes(rule):
    with pytest.raises(UnsupportedError, match=f"model has no {rule}\\."):
        check_supported(RULES[rule], PAPER)
    check_supported(RULES[rule], Options(method="compact"))


def test_paper_refuses_the_waiting_tie_break():
    check_supported(DAY, PAPER)
    with pytest.raises(UnsupportedError, match="--then waiting"):
        check_supported(DAY, replace(PAPER, then="waiting"))


@pytest.mark.parametrize(("method", "orders"), [("paper", 100), ("compact", 301)])
def test_a_day_too_large_for_a_whole_model_is_refused(method, orders):
    with pytest.raises(UnsupportedError, match="Use --method auto"):
        check_supported(town(0, orders, 5), Options(method=method))
