"""Reports that are late, missing, from another van or of no use."""

import pytest
from support.line_site import TWO_VANS, begun, reasons, timetable, warned

pytestmark = pytest.mark.usefixtures("tables_only")


def test_a_silent_van_stands_still_for_a_while_and_is_then_carried_on_by_its_plan(tmp_path):
    site = begun(tmp_path)
    plan = site.replan("09:00", progress="A,delivered,08:15")
    assert warned(plan, "a has been silent since 08:15, and its next report is 30 min overdue")
    plan = site.replan("10:15", progress="A,delivered,08:15")
    assert timetable(plan) == ["a 1 A 08:10 delivered", "a 1 B 08:25 assumed", "a 1 C 08:40 assumed"]
    assert warned(plan, "It is assumed to have kept its plan")


def test_silent_vans_share_one_warning(tmp_path):
    site = begun(tmp_path, "vehicle_id,skills a,x b,y", "order_id,requires A,x B,x N,y W,y")
    plan = site.replan("09:00", progress="A,delivered,08:15 N,delivered,08:10")
    (warning,) = (text for text in plan.kpis["warnings"] if "silent" in text)
    assert warning.startswith("a has been silent since 08:15") and "Also overdue: b. Each is" in warning


@pytest.mark.parametrize("earlier_replan", [False, True])
def test_a_stop_that_is_reported_as_not_delivered_is_open_whatever_the_clock_says(tmp_path, earlier_replan):
    site = begun(tmp_path)
    if earlier_replan:
        site.replan("10:00")
    plan = site.replan("11:00", progress="A,delivered,08:15 B,미배송, C,undelivered,")
    assert timetable(plan) == ["a 1 A 08:10 delivered", "a 1 B 11:00 planned", "a 1 C 11:15 planned"]


def test_a_parcel_that_another_van_delivered_counts_for_that_van(tmp_path):
    site = begun(tmp_path, "vehicle_id,capacity,skills a,4,x b,4,y", "order_id,requires A,x C,x N,y")
    progress = "order_id,status,time,vehicle_id N,delivered,08:10,b A,delivered,08:20,B"
    plan = site.replan("08:22", progress=progress)
    assert timetable(plan) == ["a 1 C 08:30 planned", "b 1 N 08:05 delivered", "b 1 A 08:15 delivered"]
    assert list(plan.stops["leg_s"]) == [1800, 300, 300]


@pytest.mark.parametrize("heard_at_once", [False, True])
def test_a_failed_attempt_is_kept_when_its_parcel_is_returned(tmp_path, heard_at_once):
    site = begun(tmp_path, TWO_VANS)
    if not heard_at_once:
        site.replan("08:20", progress="A,failed,08:15")
    plan = site.replan("09:30", progress="A,returned,09:20 A,failed,08:15")
    (attempt,) = plan.table("attempts").to_pylist()
    assert (attempt["order_id"], attempt["vehicle_id"], f"{attempt['time']:%H:%M}") == ("A", "a", "08:15")
    assert dict(zip(plan.stops["order_id"], plan.stops["failed_attempts"], strict=True)) == {
        "A": 1,
        "B": 0,
        "C": 0,
    }


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("B,delivered,2026-03-01T16:00", "row 3, column 'time': '2026-03-01T16:00' is not on 2026-03-02"),
        ("Z,delivered,08:16", "row 3: the day has no order 'Z'"),
        ("A,cancelled,08:18", "Order A is reported as cancelled, but stays delivered"),
    ],
)
def test_a_report_that_is_not_used_is_named(tmp_path, row, words):
    plan = begun(tmp_path).replan("08:20", progress=f"A,delivered,08:15 {row}")
    assert timetable(plan)[:2] == ["a 1 A 08:10 delivered", "a 1 B 08:25 planned"]
    assert warned(plan, words)


@pytest.mark.parametrize(
    ("time", "words"),
    [("1:15", "'1:15' is over 2 hours before the first shift, at 08:00"), ("09:00", "is after --now")],
)
def test_a_delivery_at_an_impossible_time_is_a_delivery(tmp_path, time, words):
    plan = begun(tmp_path).replan("08:35", progress=f"A,delivered,08:15 B,delivered,{time}")
    assert timetable(plan)[:2] == ["a 1 A 08:10 delivered", "a 1 B 08:25 delivered"]
    assert warned(plan, words)


def test_a_delivery_that_is_called_open_again_is_named(tmp_path):
    site, words = begun(tmp_path), "Reported as delivered before, and so not open again: A."
    site.replan("08:20", progress="A,delivered,08:15")
    assert not warned(site.replan("08:21", progress="A,pending, A,delivered,08:15"), words)
    assert warned(site.replan("08:22", progress="A,pending,"), words)
    assert warned(site.close(progress="A,undelivered,"), words)


def test_a_new_assignment_of_a_parcel_on_the_road_is_named(tmp_path):
    plan = begun(tmp_path, TWO_VANS).replan("08:12", orders="order_id,assigned_to A, B,b C,")
    assert timetable(plan)[1] == "a 1 B 08:25 planned"
    assert warned(plan, "A new assigned_to moves no parcel that has left (B on a).")


def test_a_refund_in_the_new_orders_takes_a_stop_off_its_route(tmp_path):
    plan = begun(tmp_path).replan("08:05", orders="order_id,status A,paid B,paid C,Refunded")
    assert reasons(plan) == {"C": "cancelled"}


def test_the_setting_names_the_usual_progress(tmp_path):
    site = begun(tmp_path, replan={"progress": str(tmp_path / "progress-{date}.csv")})
    assert warned(site.replan("08:05"), "No progress is read")
    (tmp_path / "progress-2026-03-02.csv").write_text("order_id,status,time\nA,delivered,08:15\n")
    assert timetable(site.replan("08:20"))[0] == "a 1 A 08:10 delivered"


TWO_TRIPS = ("vehicle_id,capacity,max_trips a,2,2", "order_id,ready_at A, B, C,09:00 D,09:00")


@pytest.mark.parametrize("earlier_replan", [False, True])
def test_a_parcel_of_the_next_trip_that_was_aboard_already_is_no_reload(tmp_path, earlier_replan):
    site = begun(tmp_path, *TWO_TRIPS)
    if earlier_replan:
        site.replan("08:16", progress="A,delivered,08:15")
    plan = site.replan("08:41", progress="A,delivered,08:15 C,delivered,08:40")
    assert [stop[:5] for stop in timetable(plan)] == ["a 1 A", "a 1 C", "a 1 B", "a 2 D"]
    assert not warned(plan, "has reloaded")


def test_the_close_keeps_such_a_parcel_on_its_true_trip(tmp_path):
    progress = "A,delivered,08:15 C,delivered,08:40 B,delivered,08:55 D,delivered,10:15"
    plan = begun(tmp_path, *TWO_TRIPS).close(progress=progress)
    assert [stop[:5] for stop in timetable(plan)] == ["a 1 A", "a 1 C", "a 1 B", "a 2 D"]


@pytest.mark.parametrize("max_trips", [2, 3])
def test_a_stop_with_no_report_from_a_trip_that_is_over_is_named_and_can_be_reported(tmp_path, max_trips):
    site = begun(tmp_path, f"vehicle_id,capacity,max_trips a,2,{max_trips}", TWO_TRIPS[1])
    plan = site.replan("09:41", progress="A,delivered,08:15 C,delivered,09:40")
    assert timetable(plan)[1] == "a 2 C 09:35 delivered"
    assert warned(plan, "a has reloaded with no report for B.")
    site.replan("09:42", progress="B,delivered,08:50 C,delivered,09:40")
    plan = site.replan("09:43", progress="order_id,status,time,vehicle_id B,delivered,08:50,a")
    assert [stop[:5] for stop in timetable(plan)] == ["a 1 A", "a 1 B", "a 2 C", "a 2 D"]


def test_an_id_that_has_lost_its_zeros_is_not_guessed_but_explained(tmp_path):
    site = begun(tmp_path, orders="order_id,location_id A,A 007,B")
    plan = site.replan("08:31", progress="A,delivered,08:15 7,delivered,08:30")
    assert warned(plan, "no order '7'. If Excel took the zeros off '007'")
