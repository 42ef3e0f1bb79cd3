"""The forecast in a published version, on a road where times can be worked out by hand."""

import math

import pandas as pd
import pytest
from support.line_site import LineSite

pytestmark = pytest.mark.usefixtures("tables_only")

PLACES = {name: 10 * number for number, name in enumerate("ABCDEF", 1)}
ORDERS = "order_id " + " ".join(PLACES)
NO_SPREAD = dict.fromkeys(("leg_percent", "service_percent", "pace_percent", "day_percent"), 0)


def width_min(plan, order):
    stop = plan.stops.set_index("order_id").loc[order]
    return (stop["eta_high"] - stop["eta_low"]) / pd.Timedelta(minutes=1)


def test_without_spreads_the_forecast_is_the_timetable(tmp_path):
    fleet = "vehicle_id,capacity,max_trips,reload_min,break_min,break_start,break_end v,3,2,7,30,09:00,09:30"
    site = LineSite(tmp_path, PLACES, fleet, forecast=NO_SPREAD, service_min=5)
    traffic = site.file("from,factor 08:15,2 09:45,1")
    plan = site.plan("order_id,window_start A,08:20 B, C, D, E, F,13:00", traffic=traffic)
    assert plan.stops["trip"].max() == 2
    assert plan.stops["eta_low"].tolist() == plan.stops["end"].tolist() == plan.stops["eta_high"].tolist()
    assert plan.kpis["completion_p50_s"] == plan.kpis["completion_p90_s"] == plan.kpis["completion_s"]
    assert plan.kpis["late_orders_expected"] == 0


def test_the_kpis_of_one_lognormal_pace(tmp_path):
    site = LineSite(tmp_path, PLACES, "vehicle_id v", forecast=NO_SPREAD | {"pace_percent": 20})
    kpis = site.plan("order_id,window_end A, F,09:00", finish_by="09:10").kpis
    assert kpis["forecast_source"] == "assumed"
    assert kpis["completion_p50_s"] == pytest.approx(3600, abs=2)
    assert kpis["completion_p90_s"] == pytest.approx(3600 * math.exp(0.2 * 1.2816), rel=0.002)
    assert kpis["finish_by_chance"] == pytest.approx(0.78, abs=0.005)  # Φ(ln(70 / 60) / 0.2)
    assert kpis["late_orders_expected"] == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize(("minutes", "is_slow"), [(15, False), (20, True)])
def test_a_replan_narrows_the_intervals_and_keeps_the_pace_so_far(tmp_path, minutes, is_slow):
    site = LineSite(tmp_path, PLACES, "vehicle_id v", service_min=5)
    morning = site.plan(ORDERS)
    times = [f"{8 + minutes * n // 60:02}:{minutes * n % 60:02}" for n in range(1, 5)]
    progress = " ".join(f"{key},delivered,{time}" for key, time in zip("ABCD", times, strict=True))
    later = site.replan(times[-1], progress=progress)
    assert width_min(later, "D") == 0
    assert 0 < width_min(later, "F") < width_min(morning, "F") / 2
    assert (later.kpis["completion_p50_s"] > later.kpis["completion_s"] + 60) == is_slow


@pytest.mark.parametrize(
    "times",
    [
        "08:29:55 08:30:00",
        "08:15:00 08:44:55 08:45:00",
        "08:15:00 09:14:45 09:14:50 09:14:55 09:15:00",
    ],
)
def test_stops_that_are_tapped_together_do_not_make_the_day_look_fast(tmp_path, times):
    """The driver keeps the plan's 15 minutes a stop, and only reports some of them late."""
    site = LineSite(tmp_path, PLACES, "vehicle_id v", service_min=5)
    site.plan(ORDERS)
    progress = " ".join(f"{key},delivered,{time}" for key, time in zip(PLACES, times.split(), strict=False))
    kpis = site.replan(times[-8:], progress=progress).kpis
    assert kpis["completion_s"] == 90 * 60
    assert kpis["completion_p50_s"] == pytest.approx(90 * 60, abs=120)


def test_a_day_without_stops_has_no_forecast(tmp_path):
    kpis = LineSite(tmp_path, PLACES, "vehicle_id v").plan("order_id", allow_empty=True).kpis
    assert (kpis["completion_p90_s"], kpis["forecast_source"]) == (None, "assumed")
