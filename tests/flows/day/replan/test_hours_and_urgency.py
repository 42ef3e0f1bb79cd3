"""Lateness, pay, notice and urgent orders, on one straight road."""

import pytest
from support.line_site import TWO_VANS, LineSite, begun, changes, reasons, timetable

pytestmark = pytest.mark.usefixtures("tables_only")

URGENT = "order_id,window_end N,09:00"


def test_an_urgent_order_is_fetched_with_the_other_parcels_aboard_and_they_stay_there(tmp_path):
    site = begun(tmp_path, "vehicle_id,capacity,shift_start a,4,08:00 b,4,09:00")
    fetched = ["a 2 N 08:45 planned", "a 2 B 09:05 planned", "a 2 C 09:20 planned"]  # at the depot by 08:25
    assert timetable(site.replan("08:05", add=URGENT))[1:] == fetched
    assert not changes(site.replan("08:20", add=URGENT))
    assert reasons(site.replan("08:21", unavailable=["a"], dry_run=True)) == {
        "B": "stranded",
        "C": "stranded",
        "N": "time_window",
    }
    assert timetable(site.replan("08:30", add=URGENT))[1:] == fetched
    plan = site.replan("08:31", orders="order_id,window_end A, B,09:10 C, N,09:00", delay=["a=20"])
    assert not reasons(plan) and plan.stops["late_s"].any()


def test_a_van_that_goes_back_early_is_resequenced_to_keep_its_windows(tmp_path):
    site = begun(tmp_path, orders="order_id,window_end,service_min N,08:05,5 M,,60 A,09:30,5")
    plan = site.replan("08:01", add="order_id,window_end W,09:15")
    order = "".join(plan.stops["order_id"])
    assert order in ("NAWM", "NWAM") and not plan.stops["late_s"].any()


def test_a_van_does_not_go_back_for_an_order_that_is_called_off(tmp_path):
    site = begun(tmp_path)
    site.replan("08:05", add=URGENT)
    plan = site.replan("08:10", progress="N,cancelled,08:08")
    assert timetable(plan)[1:] == ["a 1 B 08:25 planned", "a 1 C 08:40 planned"]


@pytest.mark.parametrize("fleet", ["2,,", "4,1,", "4,,09:24"])
def test_going_back_early_keeps_every_limit(tmp_path, fleet):
    orders = "order_id,demand A,0 B,1 C,1"
    plan = begun(tmp_path, f"vehicle_id,capacity,max_trips,shift_end a,{fleet}", orders).replan(
        "08:05", add=URGENT
    )
    assert (list(reasons(plan)), changes(plan)) == (["N"], {})


@pytest.mark.parametrize(("priority", "late_s"), [(1, [0, 0, 0]), (2, [0, 0, 2100, 0])])
def test_a_new_order_makes_a_parcel_aboard_late_only_if_it_outranks_it(tmp_path, priority, late_s):
    site = begun(tmp_path, orders="order_id,window_end A, B,08:30 C,")
    plan = site.replan("08:05", add=f"order_id,window_end,priority N,09:00,{priority}")
    assert list(plan.stops["late_s"]) == late_s


def test_a_parcel_that_is_late_whatever_is_done_is_served_and_the_plan_is_not_called_optimal(tmp_path):
    plan = begun(tmp_path, orders="order_id,window_end A, B, C,08:45").replan("08:12", delay=["a=30"])
    assert (list(plan.stops["order_id"]), list(plan.stops["late_s"])) == (list("ACB"), [0, 1200, 0])
    assert plan.kpis["status"] == "feasible"


@pytest.mark.parametrize(("min_gain", "last"), [(9, "b 1 N 09:25 planned"), (10, "a 2 N 09:35 planned")])
def test_a_driver_who_was_not_called_in_is_used_only_for_a_gain(tmp_path, min_gain, last):
    site = begun(tmp_path, TWO_VANS, replan={"min_gain_min": min_gain})
    assert timetable(site.replan("08:50", add="order_id N"))[-1] == last


def test_a_driver_who_is_called_in_keeps_the_notice_and_is_paid_from_then(tmp_path):
    site = begun(tmp_path, "vehicle_id,shift_start,max_trips,cost_per_hour a,08:00,1,60 b,09:00,1,60")
    site.replan("12:00", add="order_id N")
    for plan in (site.replan("12:10", add="order_id M"), site.replan("13:30"), site.close()):
        route = plan.routes.iloc[1]
        assert (f"{route['begins_at']:%H:%M}", route["paid_s"], route["cost"]) == ("12:30", 22 * 60, 22)


def test_a_day_that_began_late_has_its_max_hours_from_then(tmp_path):
    site = begun(tmp_path, "vehicle_id,latest_start,max_hours a,12:00,1.5", "order_id,window_start A,10:10")
    plan = site.replan("10:05", add="order_id,priority W,2 B,1")  # W is back by 11:15, and B with it by 12:00
    assert (list(reasons(plan)), f"{plan.routes['begins_at'][0]:%H:%M}") == (["B"], "10:00")
    assert plan.routes["paid_s"][0] == 75 * 60


@pytest.mark.parametrize(("now", "van", "cost"), [("08:20", "a", 100 + 105), ("12:00", "b", 175 + 116)])
def test_a_fixed_cost_is_spent_once_but_idle_hours_are_paid(tmp_path, now, van, cost):
    fleet = "vehicle_id,shift_start,cost_fixed,cost_per_hour a,08:00,100,60 b,09:00,101,60"
    plan = begun(tmp_path, fleet, objective="cost").replan(now, add="order_id N")
    assert (plan.stops["vehicle_id"].iloc[-1], plan.kpis["cost"]) == (van, cost)


def test_a_trip_that_is_shifted_still_waits_at_the_depot(tmp_path):
    site = begun(
        tmp_path, "vehicle_id,capacity,max_trips a,1,2", "order_id,window A,08:00-09:00 B,12:00-13:00"
    )
    plan = site.replan("10:00", progress="A,delivered,08:25")
    assert f"{plan.stops['trip_departure'][1]:%H:%M}" == "11:30"


def test_one_new_order_moves_no_parcel_for_a_gain_but_a_late_van_hands_its_parcels_over(tmp_path):
    fleet = "vehicle_id,capacity,max_trips,skills a,9,2,x b,9,2,y"
    orders = "order_id,requires,window_end,ready_at A,x,08:10, W,y,08:15, M,,,08:30"
    site = LineSite(tmp_path, {"A": 10, "W": -15, "M": 6, "D": 40}, fleet, service_min=5)
    assert timetable(site.plan(orders))[1] == "a 2 M 08:46 planned"
    plan = site.replan("08:05", add="order_id,requires,service_min D,x,60", dry_run=True)
    assert "moved" not in changes(plan).values()
    assert changes(site.replan("08:05", delay=["a=30"]))["M"] == "moved"
