"""What the progress so far does to the intervals of the stops ahead."""

import pytest
from support.line_site import LineSite

pytestmark = pytest.mark.usefixtures("tables_only")

STOPS = {f"s{n}": 10 * n for n in range(1, 9)}  # s1 ends at 08:15, and each other one 15 minutes later


@pytest.fixture
def site(tmp_path):
    return LineSite(tmp_path, STOPS, "vehicle_id a", service_min=5)


def last_interval(plan):
    stop = plan.stops.iloc[-1]
    return stop["eta_low"], stop["eta_high"]


def width(plan):
    low, high = last_interval(plan)
    return high - low


def test_reports_narrow_the_intervals_and_the_clock_alone_does_not(site):
    morning = site.plan(f"order_id {' '.join(STOPS)}")
    assert width(site.replan("08:46")) > 0.9 * width(morning)
    three = site.replan("08:46", progress="s1,delivered,08:15 s2,delivered,08:30 s3,delivered,08:45")
    six = site.replan("09:31", progress="s4,delivered,09:00 s5,delivered,09:15 s6,delivered,09:30")
    assert width(six) < 0.7 * width(three) < 0.5 * width(morning)
    low, high = last_interval(six)
    assert low < six.stops["end"].iloc[-1] < high


def test_a_slow_driver_is_expected_to_stay_slow(site):
    """Both vans are at s4 at 09:20, so the timetables ahead are the same."""
    site.plan(f"order_id {' '.join(STOPS)}")
    rows = "s1,delivered,{} s2,delivered,{} s3,delivered,{} s4,delivered,09:20"
    late_start = site.replan("09:21", progress=rows.format("08:35", "08:50", "09:05"))
    site.undo()
    slow = site.replan("09:21", progress=rows.format("08:20", "08:40", "09:00"))
    assert slow.kpis["completion_s"] == late_start.kpis["completion_s"]
    assert slow.kpis["completion_p50_s"] > late_start.kpis["completion_p50_s"] + 180
