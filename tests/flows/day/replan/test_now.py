"""Which moment --now means."""

import datetime as dt

import pytest
from support.line_site import begun, timetable, warned

from vrpmd.schemas.errors import InputError

pytestmark = pytest.mark.usefixtures("tables_only")


@pytest.fixture
def site_at(tmp_path, monkeypatch):
    def site_at(real_time):
        moment = dt.datetime.fromisoformat(f"{real_time}+09:00")
        monkeypatch.setattr("vrpmd.flows.day.replan.now.real_time", lambda: moment)
        return begun(tmp_path)

    return site_at


@pytest.mark.parametrize("now", [None, "2026-03-01 23:20", "2026-03-01T14:20:00Z"])
def test_on_the_evening_before_nothing_is_done(site_at, now):
    plan = site_at("2026-03-01 23:20").replan(now, add="order_id N")
    assert timetable(plan)[:2] == ["a 1 N 08:05 planned", "a 1 A 08:15 planned"]
    assert plan.kpis["replanned_at"] == "2026-03-01T23:20:00+09:00"


def test_a_bare_time_that_matches_the_evening_s_clock_is_refused_with_both_readings(site_at):
    site = site_at("2026-03-01 23:24")
    with pytest.raises(InputError, match=r"2026-03-01 23:20.*2026-03-02 23:20"):
        site.replan("23:20")
    assert timetable(site.replan("08:20"))[0] == "a 1 A 08:10 assumed"


def test_a_bare_time_is_plain_once_the_date_has_come(site_at):
    assert site_at("2026-03-02 02:00").replan("02:00").kpis["replanned_at"] == "2026-03-02T02:00:00+09:00"


def test_assuming_every_open_stop_done_draws_a_warning(site_at):
    site = site_at("2026-03-02 08:20")
    assert not warned(site.replan(None), "Every open stop")
    assert warned(site.replan("23:20"), "Every open stop (2) is assumed done")


def test_the_real_time_long_after_the_day_is_refused(site_at):
    with pytest.raises(InputError, match="long after 2026-03-02"):
        site_at("2026-04-01 10:00").replan(None)
