"""Replans on one straight road. Shifts start at 08:00, a stop takes 5 minutes and a reload 15."""

import datetime as dt

import pytest
from support.line_site import TWO_VANS, begun, changes, details, reasons, timetable

from vrpmd.flows import pipeline
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")


def test_with_nothing_new_only_the_states_change(tmp_path):
    plan = begun(tmp_path).replan("08:20")
    assert timetable(plan) == ["a 1 A 08:10 assumed", "a 1 B 08:25 planned", "a 1 C 08:40 planned"]
    assert (plan.version, plan.manifest["parent_version"], changes(plan)) == ("v002", "v001", {})
    assert (plan.kpis["completion_s"], plan.kpis["driving_s"], plan.kpis["status"]) == (2700, 1800, "optimal")


def test_actual_times_shift_what_follows(tmp_path):
    site = begun(tmp_path)
    plan = site.replan("08:40", progress="A,delivered,08:35")
    assert timetable(plan) == ["a 1 A 08:30 delivered", "a 1 B 08:45 planned", "a 1 C 09:00 planned"]
    assert changes(plan) == dict.fromkeys("BC", "retimed")
    assert not changes(site.replan("08:40", progress="A,delivered,08:35"))


def test_a_stop_that_a_reporting_van_has_not_reported_is_not_done(tmp_path):
    plan = begun(tmp_path).replan("09:00", progress="A,delivered,08:15")
    assert timetable(plan)[1:] == ["a 1 B 09:00 planned", "a 1 C 09:15 planned"]


def test_a_skipped_stop_stays_on_the_van(tmp_path):
    plan = begun(tmp_path).replan("08:26", progress="B,delivered,08:25")
    assert timetable(plan) == ["a 1 B 08:20 delivered", "a 1 C 08:35 planned", "a 1 A 09:00 planned"]
    assert plan.kpis["driving_s"] == 50 * 60


def test_a_report_corrects_what_an_earlier_replan_assumed(tmp_path):
    site = begun(tmp_path)
    assert site.replan("08:50").kpis["last_route"]["detail"] == "It had finished by 08:50."
    plan = site.replan("08:55", progress="A,delivered,08:50")
    assert timetable(plan) == ["a 1 A 08:45 delivered", "a 1 B 09:00 planned", "a 1 C 09:15 planned"]


def test_a_van_completes_its_leg_to_a_cancelled_stop(tmp_path):
    site = begun(tmp_path)
    plan = site.replan("08:31", orders="order_id A B", add="order_id N", force=True)
    assert timetable(plan)[2:] == ["a 2 N 09:30 planned"]  # at C 08:40, back 09:10, off 09:25
    assert (reasons(plan), changes(plan)) == ({"C": "cancelled"}, {"C": "removed", "N": "added"})


def test_a_new_order_goes_on_a_van_that_has_not_left(tmp_path):
    plan = begun(tmp_path, TWO_VANS).replan("08:20", add="order_id N")
    assert timetable(plan)[3:] == ["b 1 N 09:05 planned"]


@pytest.mark.slow
def test_second_and_third_trips(tmp_path):
    site = begun(tmp_path)
    plan = site.replan("08:20", add="order_id N")
    assert timetable(plan)[3:] == ["a 2 N 09:35 planned"]  # C ends 08:45, back 09:15, off 09:30
    last, route = plan.stops.iloc[-1], plan.routes.iloc[0]
    assert (last["sequence"], last["leg_s"], f"{last['trip_departure']:%H:%M}") == (4, 35 * 60, "09:30")
    assert (route["trips"], route["idle_s"], plan.kpis["last_route"]["cause"]) == (2, 900, "second_trip")
    assert not changes(site.replan("09:20", add="order_id N"))
    assert timetable(site.replan("09:25", add="order_id N M"))[3:] == [
        "a 2 N 09:35 planned",
        "a 2 M 09:41 planned",
    ]
    assert timetable(site.replan("11:00", add="order_id W"))[-1] == "a 3 W 11:30 planned"


def test_what_does_not_fit_the_first_trip_takes_a_second(tmp_path):
    site = begun(tmp_path, "vehicle_id,capacity a,3")
    plan = site.replan("07:00", add="order_id N")
    assert timetable(plan)[:2] == ["a 1 N 08:05 planned", "a 2 A 08:40 planned"]  # far orders go last
    assert not changes(site.replan("08:01"))


def test_a_second_trip_keeps_to_the_shift(tmp_path):
    plan = begun(tmp_path, "vehicle_id,capacity,shift_end a,4,09:30").replan("08:20", add="order_id N")
    assert reasons(plan) == {"N": "time_window"}


def test_an_order_left_out_stays_so_until_something_is_new(tmp_path):
    site = begun(tmp_path, "vehicle_id,capacity a,2")
    quiet = site.replan("08:20")
    assert (reasons(quiet), quiet.kpis["status"]) == ({"C": "no_room"}, "feasible")
    assert not reasons(site.replan("08:20", add="order_id N"))


def test_a_failed_parcel_is_planned_again_once_it_is_returned(tmp_path):
    site = begun(tmp_path, TWO_VANS)
    plan = site.replan("08:20", progress="A,failed,08:15")
    assert timetable(plan)[0] == "a 1 A 08:10 failed"
    assert [load[""] for load in plan.stops["load_left"]] == [3, 2, 1]
    progress = "A,failed,08:15 A,returned,09:20"
    plan = site.replan("09:30", progress=progress)
    assert timetable(plan) == ["a 1 B 08:25 assumed", "a 1 C 08:40 assumed", "a 2 A 09:55 planned"]
    assert not changes(site.replan("09:35", progress=progress))


def test_an_unavailable_van_at_the_depot_gives_up_its_orders(tmp_path):
    plan = begun(tmp_path, TWO_VANS).replan("07:30", unavailable=["a"])
    assert changes(plan) == dict.fromkeys("ABC", "moved")


@pytest.mark.parametrize(("now", "stranded"), [("08:05", "ABC"), ("08:20", "BC")])
def test_an_unavailable_van_on_the_road_strands_its_orders(tmp_path, now, stranded):
    site = begun(tmp_path, TWO_VANS)
    assert reasons(site.replan(now, unavailable=["a"])) == dict.fromkeys(stranded, "stranded")
    assert reasons(site.replan("09:00", add="order_id N")) == dict.fromkeys(stranded, "stranded")
    plan = site.replan("09:00", progress="B,returned,08:55 C,delivered,08:50")
    assert {"b 1 B 09:55 planned", "a 1 C 08:45 delivered"} <= set(timetable(plan))


def test_a_parcel_that_may_not_be_late_and_misses_its_window_stays_on_its_van(tmp_path):
    site = begun(tmp_path, TWO_VANS, "order_id,window_end,late_min A,, B,, C,08:45,0")
    plan = site.replan("08:36", progress="A,delivered,08:35")
    assert reasons(plan) == {"C": "time_window"}
    assert "The parcel is on a." in details(plan)["C"]
    plan = site.replan("08:37", orders="order_id,window_end A, B, C,12:00")
    assert timetable(plan)[-1] == "a 1 C 09:00 planned"


@pytest.mark.parametrize(("gain", "order"), [(19, "ABCD"), (21, "ACBD")])
def test_stops_are_rearranged_only_for_a_gain_above_the_setting(tmp_path, gain, order):
    windows = "order_id,window_start,window_end A,,08:10 B,08:45,08:50 C,,08:35 D,09:00,"
    site = begun(tmp_path, orders=windows, replan={"min_gain_min": gain})
    plan = site.replan("08:05", orders="order_id A B C D")  # without the windows, 20 minutes can be saved
    assert "".join(plan.stops["order_id"]) == order
    assert (plan.kpis["status"] == "optimal") <= (order == "ABCD")


def test_many_vanished_orders_are_refused_unless_forced(tmp_path):
    rows = [{"order_id": f"o{number}", "location_id": "A"} for number in range(6)]
    site = begun(tmp_path, "vehicle_id,capacity a,9", rows)
    with pytest.raises(InputError, match=r"6 of the 6 open orders.*--add"):
        site.replan("07:00", orders="order_id N")
    assert len(reasons(site.replan("07:00", orders="order_id N", force=True))) == 6


def test_what_is_done_survives_its_row(tmp_path, monkeypatch):
    monkeypatch.undo()  # a bad row needs the expectations
    plan = begun(tmp_path).replan("08:32", orders="order_id,location_id,demand B,W,1 C,C,-1 N,N,1")
    assert timetable(plan)[:3] == ["a 1 A 08:10 assumed", "a 1 B 08:25 assumed", "a 1 C 08:40 planned"]
    assert (list(plan.stops["location_id"]), reasons(plan)) == (list("ABCN"), {})


def test_a_cancelled_order_stays_so_when_its_parcel_comes_back(tmp_path):
    site = begun(tmp_path)
    site.replan("08:05", progress="C,cancelled,08:02")
    plan = site.replan("09:30", progress="C,returned,09:00", orders="order_id A B C")
    assert reasons(plan) == {"C": "cancelled"}
    assert "cancelled at 08:02" in details(plan)["C"]


def test_a_failed_order_that_is_then_cancelled_is_not_tried_again(tmp_path):
    site = begun(tmp_path)
    site.replan("08:20", progress="A,failed,08:15")
    site.replan("08:30", progress="A,cancelled,08:25")
    plan = site.replan("09:30", progress="A,returned,09:20")
    assert timetable(plan) == ["a 1 A 08:10 failed", "a 1 B 08:25 assumed", "a 1 C 08:40 assumed"]


def test_a_missing_file_of_news_is_not_called_an_empty_day(tmp_path):
    site = begun(tmp_path)
    for flag in ("add", "orders"):
        with pytest.raises(InputError, match=rf"typo.csv does not exist. Check --{flag}\.$"):
            pipeline.replan(load_settings(**site.settings), site.date, now="08:20", **{flag: "typo.csv"})


def test_a_day_without_a_plan_names_the_nearest_that_has_one(tmp_path):
    site = begun(tmp_path)
    site.date += dt.timedelta(days=1)
    with pytest.raises(InputError, match=r"No plan for 2026-03-03 .* the nearest day is 2026-03-02"):
        site.replan("00:30")


def test_another_site_s_day_is_not_replanned_unless_forced(tmp_path):
    site = begun(tmp_path, site="north")
    with pytest.raises(InputError, match="holds plans of the site 'north', not 'south'"):
        site.replan("08:20", settings={"site": "south"})
    assert site.replan("08:20", settings={"site": "south"}, force=True).kpis["site"] == "south"


def test_a_row_marked_cancelled_needs_no_details(tmp_path, monkeypatch):
    site = begun(tmp_path)
    monkeypatch.undo()
    plan = site.replan("08:05", add="order_id,demand,status C,,cancelled")
    assert list(zip(plan.unplanned["order_id"], plan.unplanned["reason"], strict=True)) == [
        ("C", "cancelled")
    ]


def test_parcels_stranded_on_a_second_trip_stay_stranded(tmp_path):
    site = begun(tmp_path)
    site.replan("08:20", add="order_id N")
    site.replan("09:32", unavailable=["a"])
    assert reasons(site.replan("09:40", fleet=TWO_VANS)) == {"N": "stranded"}


def test_an_added_row_cannot_change_a_known_order(tmp_path):
    plan = begun(tmp_path).replan("08:05", add="order_id,location_id C,W")
    assert (reasons(plan), changes(plan), len(plan.stops)) == ({"C": "duplicate"}, {}, 3)


def test_a_new_fleet_adds_and_withdraws_vans(tmp_path):
    plan = begun(tmp_path).replan("08:20", fleet="vehicle_id,capacity hired,4", add="order_id N")
    assert timetable(plan) == ["a 1 A 08:10 assumed", "hired 1 N 08:55 planned"]
    assert reasons(plan) == {"B": "stranded", "C": "stranded"}


def test_settings_that_are_not_given_are_the_parent_s(tmp_path):
    site = begun(tmp_path, site="east", then="waiting", reload_min=0)
    site.settings = {name: site.settings[name] for name in ("out", "iterations", "method")}
    plan = site.replan("08:20", add="order_id N")
    assert (plan.kpis["site"], plan.kpis["then"]) == ("east", "waiting")
    assert plan.kpis["completion_time"] == "2026-03-02T09:25:00+09:00"


def test_refusals(tmp_path):
    site = begun(tmp_path)
    site.replan("08:20")
    for message, now, news in [
        ("before the latest replan", "08:19", {}),
        ("not a time of day", "soon", {}),
        ("not in the fleet", "09:00", {"unavailable": ["z"]}),
        ("row 2: the day has no order 'Z'", "09:00", {"progress": "Z,delivered,08:30"}),
        ("is after --now", "09:00", {"progress": "A,delivered,09:30"}),
    ]:
        with pytest.raises(InputError, match=message):
            site.replan(now, **news)
    with pytest.raises(InputError, match="has been replanned"):
        site.plan("order_id A")
    assert site.plan("order_id A", force=True).version == "v003"


def test_an_empty_day_takes_its_first_order(tmp_path):
    plan = begun(tmp_path, orders="order_id", allow_empty=True).replan("09:00", add="order_id A")
    assert (timetable(plan), plan.kpis["status"]) == (["a 1 A 09:40 planned"], "optimal")
