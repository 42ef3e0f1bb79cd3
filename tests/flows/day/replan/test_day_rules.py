"""The rules of a vehicle's whole day, in a replan on one straight road."""

import pytest
from support.line_site import PLACES, LineSite, begun, changes, details, reasons, timetable

pytestmark = pytest.mark.usefixtures("tables_only")


BREAK = "vehicle_id,capacity,break_min,break_start,break_end a,4,30,{},{}"


@pytest.mark.parametrize(("column", "limit"), [("max_trips", 1), ("max_orders", 3)])
def test_a_limit_counts_what_the_van_has_done(tmp_path, column, limit):
    site = begun(tmp_path, f"vehicle_id,capacity,{column} a,4,{limit}")
    plan = site.replan("08:35", add="order_id N")
    assert reasons(plan) == {"N": "no_room"} and f"(a at {column} {limit})" in details(plan)["N"]
    plan = site.replan("08:36", fleet=f"vehicle_id,capacity,{column} a,4,{limit + 1}")
    assert timetable(plan)[-1] == "a 2 N 09:35 planned"


@pytest.mark.parametrize(("max_km", "left_out"), [(69, ["N"]), (70, [])])
def test_max_km_counts_the_morning_and_the_way_home(tmp_path, max_km, left_out):
    site = begun(tmp_path, f"vehicle_id,max_km a,{max_km}")
    assert list(reasons(site.replan("08:35", add="order_id N"))) == left_out


@pytest.mark.slow
@pytest.mark.parametrize(
    ("column", "limit", "words"),
    [
        ("max_trips", 3, "A further trip would fit: set max_trips to 4 for a"),
        ("max_orders", 5, "that would make 6 orders; its max_orders is 5"),
        ("max_km", 85, "km with the way home; its max_km is 85"),
        ("max_km", 75, "km with the way home; its max_km is 75"),
    ],
)
def test_a_reason_gives_the_limit_of_the_whole_day_and_not_what_is_left(tmp_path, column, limit, words):
    site = begun(tmp_path, f"vehicle_id,capacity,{column} a,3,{limit}")
    site.replan("08:35", add="order_id N")
    plan = site.replan("09:33", add="order_id,demand,priority M,3,2 W,3,1")
    assert words in details(plan)["W"]


def test_a_later_trip_takes_the_van_s_own_reload_and_waits_for_its_parcels(tmp_path):
    site = begun(tmp_path, "vehicle_id,reload_min a,2")
    assert timetable(site.replan("08:20", add="order_id N"))[-1] == "a 2 N 09:22 planned"
    assert timetable(site.replan("09:20", add="order_id,ready_at M,11:00"))[-1] == "a 3 M 11:06 planned"


def test_a_break_that_is_still_owed_is_planned_and_then_not_taken_again(tmp_path):
    site = begun(tmp_path, BREAK.format("09:15", "09:15"))
    for now, new, last in (("08:20", "N", "a 2 N 10:05 planned"), ("10:06", "M", "a 3 M 10:36 planned")):
        plan = site.replan(now, add=f"order_id {new}")
        assert (timetable(plan)[-1], f"{plan.routes['break_start'][0]:%H:%M}") == (last, "09:15")


def test_a_replan_during_the_break_lets_it_run(tmp_path):
    site = begun(tmp_path, BREAK.format("08:15", "08:15"))
    plan = site.replan("08:30", progress="A,delivered,08:15", add="order_id N")
    assert changes(plan) == {"N": "added"} and timetable(plan)[1] == "a 1 B 08:55 planned"


def test_a_failed_parcel_takes_the_room_of_a_later_pickup(tmp_path):
    site = begun(tmp_path, "vehicle_id,capacity,max_trips a,3,1", "order_id,demand,pickup A,1,0 B,1,0 C,1,3")
    assert list(reasons(site.replan("08:20", progress="A,failed,08:15"))) == ["C"]


def test_a_new_order_keeps_to_its_zone_its_van_and_its_second_window(tmp_path):
    site = begun(tmp_path, "vehicle_id,zones a,east b,west", "order_id,zone A,east B,east C,east")
    new = "order_id,zone,assigned_to,window N,east,,08:00-08:30;12:00-13:00 M,,a, W,west,,"
    assert timetable(site.replan("08:20", add=new))[3:] == [
        "a 2 M 09:36 planned",
        "a 2 N 12:00 planned",
        "b 1 W 09:05 planned",
    ]


def test_the_stored_traffic_slows_what_a_report_has_moved_into_it(tmp_path):
    site = LineSite(tmp_path, PLACES, "vehicle_id a", service_min=5)
    site.plan("order_id A B C", traffic=site.file("from,factor 09:00,2"))
    plan = site.replan("08:56", progress="A,delivered,08:55")
    assert timetable(plan)[1:] == ["a 1 B 09:10 planned", "a 1 C 09:35 planned"]


def test_a_van_that_joins_drives_by_its_own_profile(tmp_path):
    travel = {"detour": 1, "speed_kmh": 60, "profiles": {"bike": {"speed_kmh": 6}}}
    fleet = "vehicle_id,depot_lat,depot_lon,max_trips,profile a,0.5,100,1,"
    site = LineSite(tmp_path, {}, fleet, matrix=None, travel=travel)
    site.plan("order_id,lat,lon A,0.6,100")
    plan = site.replan("08:01", fleet=f"{fleet} b,0.5,100,1,bike", add="order_id,lat,lon N,0.4,100")
    assert list(plan.stops["leg_s"]) == [667, 6672]  # 11.12 km


def test_a_left_out_order_is_offered_again_once_a_van_is_free(tmp_path):
    site = begun(tmp_path, "vehicle_id,capacity a,2")
    assert reasons(site.replan("08:20")) == {"C": "no_room"}
    assert timetable(site.replan("08:40"))[-1] == "a 2 C 09:35 planned"


@pytest.mark.parametrize("objective", ["completion", "return"])
def test_an_unchanged_plan_never_gets_a_wider_gap(tmp_path, objective):
    site = LineSite(tmp_path, PLACES, "vehicle_id,capacity a,4 b,4", service_min=5, objective=objective)
    plan = site.plan("order_id A B C D N M W", method="auto", solver="highs")
    for now, given in (("07:00", {}), ("08:02", {"add": "order_id,location_id,demand X,A,9"}), ("08:30", {})):
        gap, plan = plan.kpis["gap"], site.replan(now, **given)
        assert not changes(plan) and plan.kpis["gap"] <= gap


def test_a_van_that_is_called_back_from_its_end_place_has_had_its_break(tmp_path):
    site = begun(tmp_path, "vehicle_id,end_id,break_min,break_start,break_end a,D,30,09:00,09:30")
    plan = site.replan("10:00", add="order_id N")
    assert (timetable(plan)[-1], f"{plan.routes['break_start'][0]:%H:%M}") == ("a 2 N 11:00 planned", "09:00")


def test_a_break_that_a_late_report_reveals_is_not_taken_a_second_time(tmp_path):
    site = begun(tmp_path, BREAK.format("08:15", "09:30"))
    plan = site.replan("09:06", progress="A,delivered,08:40 B,delivered,09:05", add="order_id N")
    assert timetable(plan)[-1] == "a 2 N 10:40 planned"
    plan = site.replan("09:25", progress="A,delivered,08:15 B,delivered,09:05 C,delivered,09:20")
    assert (timetable(plan)[-1], f"{plan.routes['break_start'][0]:%H:%M}") == ("a 2 N 10:10 planned", "08:15")
