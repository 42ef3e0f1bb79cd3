from types import SimpleNamespace

import pytest

from vrpmd.solver import Options
from vrpmd.solver.control.schedule import Schedule
from vrpmd.solver.runtime.budget import Budget

LARGE = Schedule(300, Options())


def test_a_stalled_search_gives_way_only_if_the_prover_has_time_to_start():
    stalled = LARGE.patience + 1
    assert not LARGE.proof_is_due(Budget(1000), LARGE.enough, fruitless=LARGE.enough)
    assert LARGE.proof_is_due(Budget(1000), 3 * LARGE.enough, fruitless=2 * LARGE.enough)
    assert not LARGE.proof_is_due(Budget(1000), stalled, fruitless=0)
    assert LARGE.proof_is_due(Budget(1000), stalled, fruitless=stalled)
    assert not LARGE.proof_is_due(Budget(0.5), stalled, fruitless=stalled)


def test_a_small_day_or_a_named_method_is_proved_however_short_the_limit():
    for schedule in (Schedule(30, Options()), Schedule(300, Options(method="compact"))):
        assert schedule.has_time_to_prove(Budget(0.1))


def test_under_a_work_limit_the_turn_comes_by_work_alone():
    schedule, budget = Schedule(300, Options(iterations=1000)), Budget(iterations=1000)
    budget.spend(600)
    assert not schedule.proof_is_due(budget, 600, fruitless=600)
    budget.spend(200)
    assert schedule.proof_is_due(budget, 800, fruitless=0)


def test_the_search_keeps_a_core_until_it_has_stalled_in_both_work_and_time():
    schedule = Schedule(200, Options(time_limit=40))
    assert schedule.has_stalled(3 * schedule.enough, seconds=11)
    assert not schedule.has_stalled(3 * schedule.enough, seconds=9)
    assert schedule.has_stalled(50 * schedule.enough, seconds=1)
    assert not schedule.has_stalled(schedule.enough, seconds=30)


@pytest.mark.parametrize(("threads", "left", "due"), [(2, 9, True), (2, 13, False), (1, 15, False)])
def test_a_large_day_gives_the_forest_its_time_if_a_core_can_be_spared(threads, left, due):
    budget = SimpleNamespace(seconds_left=left, seconds_used=40 - left, progress=lambda: 1 - left / 40)
    assert Schedule(5000, Options(threads=threads)).proof_is_due(budget, 1000, fruitless=0) == due
