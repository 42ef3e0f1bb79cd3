"""The simulation against distributions that are known in closed form."""

from statistics import NormalDist

import numpy as np
import pytest

from vrpmd.flows.day.forecast.simulation import CALL, DayArrays, simulate, unseen_routes
from vrpmd.schemas.fit import Pauses, Spreads

Z90 = NormalDist().inv_cdf(0.9)


def ends(routes=1, stops=1, *, seed=0, route=None, pauses=None, windows=None, traffic=(), **percents):
    """Each drive takes ten minutes, and each stay five."""
    spreads = Spreads(
        **{f"{name}_percent": percents.get(name, 0) for name in ("leg", "service", "pace", "day")}
    )
    calls, vans = np.zeros(routes * stops, CALL), unseen_routes(routes, spreads)
    calls["route"], calls["drive"], calls["stay"] = np.repeat(range(routes), stops), 600, 300
    calls["may_pause"] = True
    for name, value in (route or {}).items():
        vans[name] = value
    day = DayArrays(calls, vans, windows and np.array(windows, float), traffic)
    return simulate(day, spreads, pauses or Pauses(), 10_000, seed)


def test_a_driver_s_pace_never_averages_out():
    expected = 25 * 900 * np.exp([-0.2 * Z90, 0.2 * Z90])
    assert ends(stops=25, pace=20).intervals()[-1] == pytest.approx(expected, rel=0.002)


def test_the_errors_of_legs_are_unbiased_and_independent():
    last = ends(stops=25, leg=30, service=40).ends[-1]
    variance = 25 * (600**2 * np.expm1(0.3**2) + 300**2 * np.expm1(0.4**2))
    assert last.mean() == pytest.approx(25 * 900, rel=0.003)
    assert last.std() == pytest.approx(variance**0.5, rel=0.03)


@pytest.mark.parametrize(("error", "on_time"), [("pace", 0.5**4), ("day", 0.5)])
def test_four_level_routes_all_keep_their_time_only_by_a_shared_error(error, on_time):
    assert np.mean(ends(routes=4, **{error: 10}).ends.max(axis=0) <= 900) == pytest.approx(on_time, abs=0.01)


def test_a_wait_absorbs_delay_and_a_closed_window_counts_as_late():
    runs = ends(stops=2, pace=10, windows=[[(0, 600 * np.exp(0.1 * Z90))], [(5000, 9000)]])
    assert runs.late == pytest.approx([0.1, 0], abs=0.003)
    assert runs.intervals()[1] == pytest.approx(5000 + 300 * np.exp([-0.1 * Z90, 0.1 * Z90]), abs=1)


def test_a_missed_window_gives_way_to_the_next():
    runs = ends(pace=10, windows=[[(0, 600), (4000, 5000)]])
    assert (np.mean(runs.ends > 4000), runs.late[0]) == (pytest.approx(0.5, abs=0.01), 0)


def test_a_break_is_owed_only_on_the_days_that_run_past_its_window():
    rest = {"break_length": 1800, "break_start": 0, "break_end": 2700}
    free, rested = (ends(stops=3, pace=10, route=route).ends[-1] for route in (None, rest))
    assert rested == pytest.approx(free + 1800 * (free > 2700.5), abs=0.01)


def test_a_drive_is_slowed_only_for_its_part_in_the_rush_hour():
    assert ends(traffic=[(400, 3.0)]).intervals().tolist() == [[400 + 3 * 200 + 300] * 2]


def test_pauses_come_as_often_as_their_share():
    last = ends(stops=15, pauses=Pauses(share=0.1, median_min=30)).ends[-1]
    assert last.mean() - 15 * 900 == pytest.approx(1.5 * 1800, rel=0.02)


def test_the_seed_decides_every_draw():
    first, again, other = (ends(stops=3, leg=25, pace=10, seed=seed).ends for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)
