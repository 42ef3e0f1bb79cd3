"""Vans that start late, are held up, break down or come back."""

import pytest
from support.line_site import TWO_VANS, LineSite, begun, changes, details, timetable, warned

from vrpmd.schemas.errors import InputError

pytestmark = pytest.mark.usefixtures("tables_only")


def test_a_later_shift_start_moves_a_van_that_the_clock_had_sent_off(tmp_path):
    plan = begun(tmp_path).replan("08:20", fleet="vehicle_id,capacity,shift_start a,4,09:00")
    assert timetable(plan) == ["a 1 A 09:10 planned", "a 1 B 09:25 planned", "a 1 C 09:40 planned"]


def test_a_later_shift_start_that_has_passed_moves_the_past_too(tmp_path):
    plan = begun(tmp_path).replan("08:50", fleet="vehicle_id,capacity,shift_start a,4,08:30")
    assert timetable(plan) == ["a 1 A 08:40 assumed", "a 1 B 08:55 planned", "a 1 C 09:10 planned"]


def test_a_report_outweighs_a_later_shift_start(tmp_path):
    fleet = "vehicle_id,capacity,shift_start a,4,09:00"
    plan = begun(tmp_path).replan("08:20", fleet=fleet, progress="A,delivered,08:15")
    assert not changes(plan) and warned(plan, "a has left already, so its new shift_start cannot be used")


@pytest.mark.parametrize(
    ("now", "starts"),
    [
        ("07:20", ["08:10", "08:25", "08:40"]),
        ("07:50", ["08:30", "08:45", "09:00"]),
        ("08:05", ["08:40", "08:55", "09:10"]),
        ("08:15", ["08:10", "08:55", "09:10"]),
        ("08:20", ["08:10", "08:55", "09:10"]),
    ],
)
def test_a_delay_holds_a_van_from_now_and_counts_once(tmp_path, now, starts):
    site = begun(tmp_path)
    assert [stop.split()[3] for stop in timetable(site.replan(now, delay=["a=30"]))] == starts
    assert not changes(site.replan(now, delay=["a=30"]))
    assert not changes(site.replan("08:58"))


@pytest.mark.parametrize("delay", ["a", "a=soon", "a=-5", "=5", "a=nan", "z=5", ""])
def test_a_delay_needs_a_vehicle_and_minutes(tmp_path, delay):
    with pytest.raises(InputError, match="--delay"):
        begun(tmp_path).replan("08:20", delay=[delay])


@pytest.mark.parametrize(("now", "moved"), [("07:40", True), ("07:55", False)])
def test_a_loaded_van_keeps_its_parcels(tmp_path, now, moved):
    plan = begun(tmp_path, orders="order_id A B C W").replan(now, fleet="vehicle_id,capacity a,4 b,4")
    assert ("moved" in changes(plan).values()) == moved


def test_a_loaded_van_that_breaks_down_is_unloaded(tmp_path):
    assert changes(begun(tmp_path, TWO_VANS).replan("07:55", unavailable=["a"])) == dict.fromkeys(
        "ABC", "moved"
    )


def test_a_repaired_van_goes_on_with_its_parcels(tmp_path):
    site = begun(tmp_path, TWO_VANS)
    assert "--available a" in details(site.replan("08:15", unavailable=["a"]))["B"]
    plan = site.replan("10:00", available=["a"])
    assert timetable(plan) == ["a 1 A 08:10 assumed", "a 1 B 10:10 planned", "a 1 C 10:25 planned"]
    assert not changes(site.replan("10:20"))


def test_a_closed_day_does_not_advise_bringing_a_van_back(tmp_path):
    site = begun(tmp_path, TWO_VANS)
    site.replan("08:15", unavailable=["a"])
    detail = details(site.close(now="18:00"))["B"]
    assert "was on a" in detail and "--available" not in detail


def test_a_van_at_the_roadside_cannot_share_the_depot_s_id(tmp_path):
    header, van = "vehicle_id,depot_id,depot_lat,depot_lon", "a,main,37.50,127.00"
    site = LineSite(tmp_path, {}, f"{header} {van}", matrix=None)
    site.plan("order_id,lat,lon A,37.51,127.00")
    new = {"add": "order_id,lat,lon N,37.60,127.00"}
    with pytest.raises(InputError, match="both have the depot_id 'main'"):
        site.replan("08:01", fleet=f"{header} {van} b,main,37.59,127.00", **new)
    plan = site.replan("07:00", fleet=f"{header} {van} b,roadside,37.51,127.00")
    assert list(plan.stops["vehicle_id"]) == ["a"]
