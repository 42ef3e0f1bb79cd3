"""Shipments, rescues and parts after the morning, on one straight road. A stop takes 5 minutes."""

import datetime as dt

import pytest
from support.line_site import TWO_VANS, begun, changes, details, reasons, timetable, warned

from vrpmd.flows import pipeline
from vrpmd.flows.day.plan import Plan
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")

SHIPMENT = "order_id,location_id,from_id,max_ride_min A,A,, S,D,B,{} C,C,,"  # A, collect at B, C, then D
PARTS = "vehicle_id,capacity,max_trips a,4,2", "order_id,demand,split A,7,yes"  # at 08:10 and 08:50


def collections(plan):
    rows = plan.table("collections").to_pylist()
    return [
        f"{c['vehicle_id']} {c['order_id']} {c['location_id']} {c['start']:%H:%M} {c['state']}" for c in rows
    ]


def next_day(site):
    site.date += dt.timedelta(days=1)
    return site.plan("order_id N")


def test_a_new_shipment_is_collected_on_the_trip_that_a_van_is_on(tmp_path):
    plan = begun(tmp_path).replan("08:05", add="order_id,location_id,from_id S,D,C")
    assert (len(collections(plan)), timetable(plan)[-1]) == (1, "a 1 S 09:00 planned")


def test_a_van_on_its_way_home_sets_out_again_for_a_shipment(tmp_path):
    site = begun(tmp_path, "vehicle_id,max_trips a,1")
    plan = site.replan("10:00", add="order_id,location_id,from_id S,B,A")
    assert (collections(plan), timetable(plan)[-1]) == (["a S A 10:10 planned"], "a 1 S 10:25 planned")
    assert not changes(site.replan("10:05", add="order_id,location_id,from_id S,B,A"))


def test_a_collected_shipment_stays_on_its_van_and_its_ride_so_far_counts(tmp_path):
    site = begun(tmp_path, TWO_VANS, SHIPMENT.format(25))
    plan = site.replan("08:30", progress="A,delivered,08:15 S,collected,08:30", delay=["a=3"])
    assert collections(plan) == ["a S B 08:25 collected"]
    assert timetable(plan)[1:] == ["a 1 S 08:53 planned", "a 1 C 09:08 planned"]
    assert reasons(site.replan("08:31", unavailable=["a"])) == {"C": "stranded", "S": "stranded"}


@pytest.mark.parametrize(
    ("rows", "state"), [("", "assumed"), ("S,collected,08:30 S,undone,08:30", "planned")]
)
def test_a_collection_with_no_report_is_assumed_unless_the_van_reports_them(tmp_path, rows, state):
    site = begun(tmp_path, orders=SHIPMENT.format(""))
    plan = site.replan("08:45", progress=f"A,delivered,08:15 C,delivered,08:45 {rows}")
    assert [row.split()[-1] for row in collections(plan)] == [state] and not reasons(plan)


def test_a_failed_collection_is_an_attempt_and_is_tried_again_when_it_is_asked_for(tmp_path):
    site, progress = begun(tmp_path, orders=SHIPMENT.format("")), "A,delivered,08:15 S,not_collected,08:30"
    for now in ("08:31", "08:32"):
        plan = site.replan(now, progress=progress)
        assert (collections(plan), reasons(plan)) == (["a S B 08:25 failed"], {"S": "not_collected"})
    plan = site.replan("08:35", progress="S,returned,08:34", dry_run=True)
    assert (collections(plan), timetable(plan)[-1]) == (["a S B 08:55 planned"], "a 1 S 09:20 planned")
    closed = site.close(progress="C,delivered,08:45")
    outcome = closed.table("outcomes").to_pylist()[-1]
    assert (outcome["outcome"], outcome["failed_attempts"], outcome["account"]) == ("failed", 1, "carried")
    assert outcome["delay_s"] is None  # the planned end is the delivery's
    assert [row[:5] for row in collections(next_day(site))] == ["a S B"]
    settings = load_settings(**site.settings, orders=f"{closed.location}/carry_over.csv")
    assert collections(pipeline.plan(settings, site.date)) == ["a S B 08:20 planned"]


@pytest.mark.parametrize(("now", "made"), [("08:05", 0), ("08:20", 0), ("08:35", 1)])
def test_a_cancelled_shipment_is_aboard_only_if_it_was_collected(tmp_path, now, made):
    site = begun(tmp_path, orders=SHIPMENT.format(""))
    plan = site.replan(now, progress=f"S,cancelled,{now}")
    assert (len(collections(plan)), reasons(plan)) == (made, {"S": "cancelled"})
    assert Plan.from_bytes(plan.inputs["plan.json"]).unserved[0].aboard == ("a" if made else None)
    assert not changes(site.replan("08:50"))


def test_a_shipment_that_another_van_collects_is_that_van_s(tmp_path):
    site = begun(tmp_path, TWO_VANS, SHIPMENT.format(""))
    plan = site.replan("09:25", progress="order_id,status,time,vehicle_id S,collected,09:25,b")
    assert (collections(plan), timetable(plan)[-1]) == (["b S B 09:20 collected"], "b 1 S 09:45 planned")


@pytest.mark.parametrize("is_still_exported", [False, True])
def test_a_shipment_that_failed_at_the_door_starts_from_the_depot_next_day(tmp_path, is_still_exported):
    header, row = "order_id,location_id,from_id,delivery_date", "S,D,B,2026-03-02"
    site = begun(tmp_path, orders=f"{header} {row}")
    closed = site.close(progress="S,collected,08:25 S,failed,08:50")
    assert closed.table("actuals")["status"].to_pylist() == ["collected", "failed"]
    site.date += dt.timedelta(days=1)
    plan = site.plan(f"{header} N,N,,2026-03-03 {row * is_still_exported}")
    assert (list(plan.stops["order_id"]), collections(plan)) == (["N", "S"], [])


def test_a_rescue_fetches_the_parcels_from_where_the_van_stands(tmp_path):
    site = begun(tmp_path, TWO_VANS)
    assert "--rescue a" in details(site.replan("08:20", unavailable=["a"]))["B"]
    plan = site.replan("08:21", rescue=["a"])
    assert [row[:1] + row[3:] for row in collections(plan)] == ["b A 09:10 planned"] * 2
    assert timetable(plan) == ["a 1 A 08:10 assumed", "b 1 B 09:21 planned", "b 1 C 09:36 planned"]
    repaired = site.replan("08:40", available=["a"], dry_run=True)
    assert (collections(repaired), set(repaired.stops["vehicle_id"])) == ([], {"a"})
    assert not changes(site.replan("09:15", progress="B,collected,09:11 C,collected,09:11"))
    assert set(site.replan("09:16", available=["a"]).stops["vehicle_id"][1:]) == {"b"}
    close = site.close(progress="A,delivered,08:15 B,delivered,09:26 C,delivered,09:41").kpis["close"]
    assert (close["delivered"], close["carried_over"]) == (3, 0)


def test_what_cannot_be_rescued_stays_stranded_and_says_why(tmp_path):
    site = begun(tmp_path, "vehicle_id,skills a,cold b,", "order_id,requires A,cold B,cold")
    for plan in (site.replan("08:20", rescue=["a"]), site.replan("08:25")):
        assert reasons(plan) == {"B": "stranded"}
        assert details(plan)["B"].count("cannot be rescued") == 1 and "cold" in details(plan)["B"]


@pytest.mark.parametrize("is_named", [True, False])
def test_only_the_part_that_is_left_is_carried_over(tmp_path, is_named):
    site, header = begun(tmp_path, *PARTS), "order_id,status,time,part"
    first, second = site.replan("08:05").stops.itertuples()
    rows = f"{header} A,delivered,08:15,{first.part if is_named else ''}"
    assert list(site.replan("08:20", progress=rows, orders=PARTS[1]).stops["state"]) == [
        "delivered",
        "planned",
    ]
    closed = site.close(progress=f"{rows} A,failed,08:55,{second.part if is_named else ''} A,failed,08:56,3")
    (outcome,) = closed.table("outcomes").to_pylist()
    assert (outcome["outcome"], outcome["failed_attempts"]) == ("failed", 1) and warned(closed, "from 1 to 2")
    assert closed.table("carry_over")["demand"].to_pylist() == [second.demand[""]]
    assert list(next_day(site).stops.query("order_id == 'A'")["demand"]) == [second.demand]


def test_a_part_that_is_aboard_is_delivered_though_the_other_cannot_be(tmp_path):
    plan = begun(tmp_path, *PARTS).replan("08:05", fleet="vehicle_id,capacity,max_trips a,4,1")
    assert (timetable(plan), list(reasons(plan))) == (["a 1 A 08:10 planned"], ["A"])


def test_a_cancellation_takes_every_part_that_is_open(tmp_path):
    plan = begun(tmp_path, *PARTS).replan("08:20", add="order_id,status A,cancelled")
    assert (timetable(plan), reasons(plan)) == (["a 1 A 08:10 assumed"], {"A": "cancelled"})


@pytest.mark.parametrize("now", ["08:15", "08:20"])  # before it sets out for the sender, and on the way
@pytest.mark.parametrize(
    "orders",
    [
        "order_id,location_id,from_id,demand A,A,,2 S,C,B,3",
        "order_id,location_id,from_id,demand A,A,,2 S,D,B,3 C,C,,1",
        "order_id,demand,pickup A,2, B,0,3",
    ],
)
def test_a_failed_parcel_leaves_no_room_for_what_was_to_be_collected(tmp_path, orders, now):
    site = begun(tmp_path, orders=orders)
    plan = site.replan(now, progress="A,failed,08:15")
    assert reasons(plan) == ({"B": "no_room"} if "pickup" in orders else {})
    assert max(load for row in plan.table("routes")["load"].to_pylist() for _, load in row) <= 4
