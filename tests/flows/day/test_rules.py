"""The rules of a vehicle's day, from the user's columns to the published ones, worked out by hand."""

import datetime as dt

import pytest
from support.line_site import TWO_VANS, LineSite, begun, details, reasons, timetable
from support.paths import TESTS

from vrpmd.flows import pipeline
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")

PLACES = {"A": 10, "B": 20, "C": 30, "W": -15}


def planned(folder, fleet, orders, **settings):
    """The road is driven at a kilometre a minute."""
    site = LineSite(folder, PLACES, fleet, **settings)
    places = {"depot": 0, **PLACES}
    minutes = {(a, b): abs(places[a] - places[b]) for a in places for b in places}
    legs = [
        {"from_id": a, "to_id": b, "seconds": 60 * m, "meters": 1000 * m} for (a, b), m in minutes.items()
    ]
    return site.plan(orders, matrix=site.file(legs))


def fault(name, out, **settings):
    config = TESTS / "faults" / name / "vrpmd.toml"
    loaded = load_settings(config, out=str(out), **{"method": "search", "iterations": 20_000} | settings)
    return pipeline.plan(loaded, dt.date(2026, 3, 2))


def clocks(row, *names):
    return [f"{row[name]:%H:%M}" for name in names]


def test_a_second_trip_takes_the_far_order_and_counts_the_way_back(tmp_path):
    plan = planned(tmp_path, "vehicle_id,capacity,max_trips,reload_min a,1,2,5", "order_id,demand C,1 A,1")
    assert timetable(plan) == ["a 1 A 08:10 planned", "a 2 C 08:55 planned"]
    second, route = plan.stops.iloc[1], plan.routes.iloc[0]
    assert (clocks(second, "trip_departure"), second["leg_s"], second["leg_m"]) == (["08:25"], 2400, 40_000)
    assert (route["trips"], route["driving_s"], route["idle_s"]) == (2, 3000, 300)
    assert (clocks(route, "back_at"), plan.kpis["return_s"]) == (["09:25"], 85 * 60)


def test_reloading_takes_the_setting_where_the_fleet_is_blank(tmp_path):
    fleet, orders = "vehicle_id,capacity,max_trips a,1,2", "order_id,demand C,1 A,1"
    minutes = [
        planned(tmp_path, fleet, orders, **settings).kpis["completion_s"] / 60
        for settings in ({}, {"reload_min": 7})
    ]
    assert minutes == [65, 57]


def test_a_break_is_published_only_when_it_is_owed(tmp_path):
    fleet = "vehicle_id,break_min,break_start,break_end a,20,08:10,08:25"
    long_day = planned(tmp_path, fleet, "order_id,service_min A,5 C,5")
    route = long_day.routes.iloc[0]
    assert clocks(route, "break_start", "break_end", "finish") == ["08:15", "08:35", "09:00"]
    short_day = planned(tmp_path, fleet, "order_id,service_min A,5")
    assert short_day.routes[["break_start", "break_end"]].isna().all(axis=None)


def test_a_pickup_waits_until_there_is_room(tmp_path):
    plan = planned(tmp_path, "vehicle_id,capacity_kg a,10", "order_id,demand_kg,pickup_kg A,0,8.5 B,6,")
    assert list(plan.stops["order_id"]) == ["B", "A"]
    assert list(plan.stops["pickup"]) == [{"kg": 0}, {"kg": 8.5}]
    assert (list(plan.stops["load_left"]), plan.routes["load"][0]) == ([{"kg": 0}, {"kg": 8.5}], {"kg": 8.5})


def test_the_window_that_is_used_is_the_one_published(tmp_path):
    plan = planned(tmp_path, "vehicle_id a", [{"order_id": "C", "window": "08:00-08:20; 09:00-10:00"}])
    stop = plan.stops.iloc[0]
    assert clocks(stop, "arrival", "start", "window_start", "window_end") == [
        "08:50",
        "09:00",
        "09:00",
        "10:00",
    ]
    assert [clocks(other, "start", "end") for other in stop["other_windows"]] == [["08:00", "08:20"]]


def test_a_trip_waits_for_its_parcel(tmp_path):
    plan = planned(tmp_path, "vehicle_id a", "order_id,ready_at A,09:00 B,")
    assert timetable(plan) == ["a 1 A 09:10 planned", "a 1 B 09:20 planned"]
    assert clocks(plan.routes.iloc[0], "departure") == ["09:00"]
    assert plan.kpis["last_route"]["cause"] == "ready_at"


def test_zones_and_assignments_choose_the_vehicle(tmp_path):
    fleet = "vehicle_id,driver,zones east,Kim,e west,Lee,w"
    orders = "order_id,location_id,zone,assigned_to 1,A,w, 2,W,e, 3,B,,Lee 4,B,,east"
    plan = planned(tmp_path, fleet, orders)
    vans = dict(zip(plan.stops["order_id"], plan.stops["vehicle_id"], strict=True))
    assert vans == {"1": "west", "2": "east", "3": "west", "4": "east"}


def test_the_return_is_to_the_end_place(tmp_path):
    fleet, orders = "vehicle_id,end_id a,W", "order_id A W"
    by_completion, by_return = (
        planned(tmp_path, fleet, orders, objective=o) for o in ("completion", "return")
    )
    assert by_completion.kpis["completion_s"] == by_return.kpis["return_s"] == 35 * 60
    plan = planned(tmp_path, "vehicle_id,end_id a,C", orders, objective="return")
    assert (list(plan.stops["order_id"]), plan.kpis["return_s"]) == (["W", "A"], 60 * 60)
    assert plan.kpis["gap"] == 1 - plan.kpis["return_lower_bound_s"] / 3600
    assert plan.kpis["lower_bound_s"] <= 35 * 60


def test_a_margin_is_kept_unless_it_would_cost_an_order(tmp_path):
    orders = "order_id,window_end A, W,08:40"
    assert list(planned(tmp_path, "vehicle_id a", orders).stops["order_id"]) == ["A", "W"]
    kept = planned(tmp_path, "vehicle_id a", orders, window_margin_min=10)
    assert list(kept.stops["order_id"]) == ["W", "A"]
    assert clocks(kept.stops.iloc[0], "window_end") == ["08:40"]
    given_up = planned(tmp_path, "vehicle_id a", "order_id,window_end A,08:12 W,08:40", window_margin_min=10)
    assert list(given_up.stops["order_id"]) == ["A", "W"]


def test_the_break_does_not_take_up_a_margin(tmp_path):
    plan = fault("margin-lost-at-break", tmp_path)
    assert clocks(plan.stops.iloc[0], "start") + clocks(plan.routes.iloc[0], "break_start") == [
        "08:30",
        "08:35",
    ]


@pytest.mark.parametrize("iterations", [300, 1000])
def test_a_short_search_leaves_out_no_order_that_an_unused_trip_would_take(tmp_path, iterations):
    assert len(fault("left-out-but-fits", tmp_path, iterations=iterations).stops) == 12


def test_traffic_follows_the_weekday(tmp_path):
    site = LineSite(tmp_path, PLACES, "vehicle_id a")  # on a Monday
    traffic = site.file("from,factor,days 08:10,2,mon-fri 08:00,9,sat;sun")
    assert timetable(site.plan("order_id C", traffic=traffic)) == ["a 1 C 08:50 planned"]


@pytest.mark.parametrize(
    ("fleet", "orders", "reason", "words"),
    [
        (
            "capacity a,5",
            "demand,priority A,4,2 C,3,1",
            "no_room",
            "second trip would fit: set max_trips to 2 for a",
        ),
        (
            "capacity,shift_end a,5,08:45",
            "demand,priority A,4,2 C,3,1",
            "no_room",
            "has 1 left. Add a vehicle",
        ),
        ("max_orders a,1", "priority A,2 C,1", "no_room", "that would make 2 orders; its max_orders is 1"),
        ("max_km a,59.5", "priority C,1", "unreachable", "at least 60 km; max_km is 59.5"),
        ("max_km a,60", "priority W,2 C,1", "no_room", "90 km with the way home; its max_km is 60"),
        (
            "zones a,north",
            "zone C,south",
            "no_skill",
            "its zone is south, and no suitable vehicle goes there",
        ),
        ("zones a,n b,s", "zone,assigned_to C,s,a", "no_skill", "assigned to a, but the order's zone is s"),
        ("driver a,Kim", "assigned_to C,Lee", "no_skill", "assigned to Lee, and no vehicle or driver"),
        ("capacity_kg a,5", "demand_kg,pickup_kg C,0,6", "too_large", "its pickup is 6 kg; the largest"),
        (
            "driver a,",
            "ready_at,window_end C,09:00,09:20",
            "time_window",
            "not ready before 09:00, so the earliest arrival is 09:30",
        ),
        (
            "break_min,break_start,break_end a,30,08:00,08:10",
            "window_end C,08:45",
            "time_window",
            "break, the earliest arrival is 09:00",
        ),
        ("return_by,end_id a,09:00,W", "priority C,1", "time_window", "too late to be back by 09:00"),
    ],
)
def test_an_order_left_out_names_the_rule_and_its_numbers(tmp_path, fleet, orders, reason, words):
    plan = planned(tmp_path, f"vehicle_id,{fleet}", f"order_id,{orders}")
    assert reasons(plan) == {"C": reason}
    assert words in details(plan)["C"]


def test_many_parcels_at_one_door_take_one_stop(tmp_path):
    plan = fault("many-parcels-one-door", tmp_path, service_min=0, stop_min=10)
    assert (len(plan.stops), plan.routes["service_s"].sum()) == (12, 600)
    assert plan.stops["end"].max() - plan.stops["arrival"].min() == dt.timedelta(minutes=10)


def test_balance_shares_the_work_when_a_window_sets_the_finish(tmp_path):
    uneven, even = (fault("uneven-work", tmp_path, then=then) for then in ("driving", "balance"))
    work = even.routes["driving_s"] + even.routes["service_s"]
    assert even.kpis["completion_s"] == uneven.kpis["completion_s"] == (7 * 60 + 5) * 60
    assert even.kpis["most_work_s"] == work.max() < 0.8 * uneven.kpis["most_work_s"]
    assert work.min() > 0.7 * work.max()


def test_the_documents_get_the_warnings_without_the_count_of_unplanned_orders(tmp_path, monkeypatch):
    views = []
    monkeypatch.setattr(
        "vrpmd.flows.outputs.draft.render_documents", lambda view, _: views.append(view) or {}
    )
    site = begun(tmp_path, TWO_VANS)
    *others, count = site.replan("08:15", unavailable=["a"], available=["b"]).kpis["warnings"]
    assert "unplanned (" in count and others and views[-1].warnings == others


def test_a_new_order_is_told_which_limit_the_vehicle_has_reached(tmp_path):
    site = begun(tmp_path, "vehicle_id,capacity,max_orders a,9,3")
    detail = details(site.replan("10:00", add="order_id N"))["N"]
    assert "every suitable vehicle has reached a limit (a at max_orders 3)" in detail


def test_a_warning_names_the_orders_whose_letters_the_sheets_cannot_print(tmp_path):
    site = begun(tmp_path, TWO_VANS)
    warnings = site.replan("08:15", add="order_id,recipient N1,刘们这 N2,김민준🙂 N3,Zoë N4,สมชาย").kpis[
        "warnings"
    ]
    assert [warning for warning in warnings if "lack letters of 2 orders (N1, N4)" in warning]
