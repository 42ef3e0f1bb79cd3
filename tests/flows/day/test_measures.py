"""Hours, money, lateness, shipments, parts and regular drivers in first plans, worked out by hand."""

import datetime as dt
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.line_site import PLACES, LineSite, details, reasons, timetable
from support.paths import TESTS
from support.tables import DATE

from vrpmd.flows import pipeline
from vrpmd.flows.day.fleet_size import fleet_curve
from vrpmd.flows.day.plan import Plan
from vrpmd.flows.day.solving import solver_options
from vrpmd.flows.day.vehicle_days import vehicle_days
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")


@pytest.fixture
def site(tmp_path):
    return lambda fleet, **settings: LineSite(tmp_path, PLACES, fleet, **settings)


@pytest.fixture
def fault(request, tmp_path):
    """Plans the folder that the test is named after."""
    name = request.node.originalname.removeprefix("test_").partition("__")[0].replace("_", "-")
    config = shutil.copytree(TESTS / "faults" / name, tmp_path / name) / "vrpmd.toml"

    def plan(fleet="fleet.csv", **more):
        settings = load_settings(
            config, fleet=str(config.parent / fleet), method="search", iterations=500, **more
        )
        return pipeline.plan(settings, DATE, dry_run=True)

    return plan


def clocks(row, *names):
    return [f"{row[name]:%H:%M}" for name in names]


def prepared(line, orders):
    settings = load_settings(**line.settings, orders=line.file(orders))
    return settings, pipeline.prepare(settings, line.date)[1]


def test_extra_driver__is_not_called_in_to_save_seconds(fault):
    kpis = fault().kpis
    assert (kpis["completion_time"][11:16], kpis["vehicles_used"], kpis["cost"]) == ("18:05", 2, None)


def test_two_minutes_late__is_served_with_the_late_min_that_its_reason_suggests(fault, monkeypatch):
    monkeypatch.setenv("VRPMD_TRAVEL__SPEED_KMH", "30")
    minutes = int(re.search(r"late_min to (\d+)", details(fault())["cafe"])[1])
    assert reasons(fault(late_min=minutes - 1)) == {"cafe": "time_window"}
    plan = fault(late_min=minutes)
    late = (plan.stops["start"] - plan.stops["window_end"])[0].total_seconds()
    assert 0 < late == plan.stops["late_s"][0] == plan.kpis["late_s"] and plan.kpis["orders_late"] == 1


def test_window_blame__goes_to_the_work_after_the_opening(fault):
    last = fault().kpis["last_route"]
    assert last["cause"] == "workload" and "05:30" in last["detail"] and "Another vehicle" in last["detail"]
    assert fault("fleet3.csv").kpis["completion_time"][11:16] == "06:01"


def test_leaves_hours_early__no_longer(fault):
    plan = fault()
    route, first = plan.routes.iloc[0], plan.stops.iloc[0]
    assert clocks(route, "begins_at") + clocks(first, "arrival", "start") == ["06:00", "12:50", "13:00"]
    assert (first["arrival"] - route["departure"]).total_seconds() == first["leg_s"]
    assert plan.kpis["idle_s"] > 6.5 * 3600
    assert clocks(fault(early_min=1440).routes.iloc[0], "departure") == ["06:00"]


def test_a_day_is_one_list_of_steps_without_a_gap(site):
    line = site("vehicle_id,capacity,max_trips,break_min,break_start,break_end a,1,2,30,10:00,10:30")
    orders = "order_id,service_min,window_start,window_end A,5,09:00,09:10 B,5,12:00,"
    stored = Plan.from_bytes(line.plan(orders).inputs["plan.json"])
    model = prepared(line, orders)[1]
    steps = vehicle_days(model, stored)["a"].steps
    assert [f"{s.trip} {s.kind} {s.order_id} {model.clock(s.start)}-{model.clock(s.end)}" for s in steps] == [
        "1 wait  08:00-08:40",
        "1 wait A 08:50-09:00",
        "1 deliver A 09:00-09:05",
        "2 reload  09:15-09:30",
        "2 wait  09:30-10:00",
        "2 break  10:00-10:30",
        "2 wait  10:30-11:30",
        "2 wait B 11:50-12:00",
        "2 deliver B 12:00-12:05",
        "2 end  12:25-12:25",
    ]


def test_cost_counts_paid_time_overtime_kilometres_and_tolls(site):
    line = site(
        "vehicle_id,latest_start,cost_fixed,cost_per_hour,cost_per_km,"
        "overtime_after_hours,cost_per_overtime_hour a,11:00,50,18,0.335,0.5,6"
    )
    legs = pd.read_csv(line.settings["matrix"])
    tolls = legs.assign(Tolls=((legs["from_id"] == "C") & (legs["to_id"] == "depot")) * 2.55)
    plan = line.plan("order_id,window_start C,10:00", matrix=line.file(tolls.to_dict("records")))
    route = plan.routes.iloc[0]
    assert clocks(route, "begins_at", "departure", "back_at") == ["09:30", "09:30", "10:30"]
    assert route["cost"] == plan.kpis["cost"] == round(50 + 18 + 60 * 0.335 + 3 + 2.55, 2)
    assert (plan.kpis["paid_s"], plan.kpis["idle_s"]) == (3600, 0)
    with pytest.raises(InputError, match="cost_per_km, but the matrix has no meters"):
        line.plan("order_id C", matrix=line.file(legs.drop(columns="meters").to_dict("records")))


def test_a_deadline_or_a_slack_trades_the_finish_against_the_cost(site):
    line, orders = site("vehicle_id,count,cost_fixed v,2,100"), "order_id A W"

    def outcome(**settings):
        kpis = line.plan(orders, **settings).kpis
        return kpis["completion_s"] // 60, kpis["cost"]

    assert outcome() == outcome(slack_min=19) == outcome(objective="cost", finish_by="08:30") == (15, 200)
    assert outcome(objective="cost", finish_by="08:35") == outcome(slack_min=20) == (35, 100)
    settings, model = prepared(line, orders)
    points = fleet_curve(model, solver_options(settings, model=model), most=2).points
    assert [(p.completion_s // 60, p.cost, p.paid_s // 60) for p in points] == [(35, 100, 50), (15, 200, 50)]


@pytest.mark.parametrize(
    ("fleet", "orders", "said"),
    [
        ("latest_start,max_hours a,12:00,0.5", "window_start C,09:00", "max_hours"),
        ("capacity a,9", "from_id,max_ride_min C,A,15", "ride for 20 min; its max_ride_min is 15"),
        ("capacity a,9", "from_id,from_window_end C,B,08:10", "at 08:20, after its from_window_end at 08:10"),
        ("capacity a,9", "from_id,from_window_end C,B,07:10", "collection window closes at 07:10"),
        ("capacity a,9", "from_id C,shop", "no road leads to shop"),
        ("capacity a,9", "demand,split C,10,no", "column split"),
        ("capacity a,9", "demand,split C,20,yes", "More trips would fit: set max_trips to"),
        ("capacity a,1", "demand,split C,101,yes", "not fit in 100 parts"),
    ],
)
def test_the_reason_names_the_rule(site, fleet, orders, said):
    plan = site(f"vehicle_id,{fleet}").plan(f"order_id,{orders} A{',1' * ('demand' in orders)}")
    assert (list(plan.stops["order_id"]), len(plan.unplanned)) == (["A"], 1)
    assert said in details(plan)["C"]


def test_a_wait_is_not_lengthened_to_call_at_a_door_only_once(site):
    line, orders = site("vehicle_id,max_trips a,2"), "order_id,location_id,ready_at 1,A, 2,A,13:00"
    assert line.plan(orders).kpis["longest_wait_s"] == 310 * 60
    assert line.plan(orders, objective="longest-wait").kpis["longest_wait_s"] == 10 * 60


def test_a_window_that_closed_before_the_shift_may_still_be_served_late(site):
    plan = site("vehicle_id a").plan("order_id,window_end,late_min A,07:55,15 N,07:55,9")
    assert (plan.stops["late_s"].tolist(), reasons(plan)) == ([900], {"N": "time_window"})


SHIPMENTS = "order_id,demand,from_id,from_service_min B,3,A,2 D,3,C,2 N,2,,"


def test_a_shipment_takes_room_only_between_its_two_stops(site):
    plan = site("vehicle_id,capacity a,3").plan(SHIPMENTS)
    calls = pd.concat([plan.stops, plan.collections]).sort_values("sequence")
    assert [
        f"{c.sequence} {c.location_id} {c.start:%H:%M} {c.load_left['']:g}" for c in calls.itertuples()
    ] == [*("1 N 08:05 0", "2 A 08:10 3", "3 B 08:22 0", "4 C 08:32 3", "5 D 08:44 0")]
    assert plan.stops["from_sequence"].fillna(0).tolist() == [0, 2, 4]
    assert calls["leg_s"].sum() == plan.kpis["driving_s"] == 2400
    assert (plan.routes["orders"][0], plan.routes["load"][0], plan.kpis["shipments"]) == (3, {"": 3}, 2)


def test_collections_are_in_current_and_are_pruned(site, tmp_path):
    line = site("vehicle_id a")
    line.plan(
        [
            {
                "order_id": "B",
                "from_id": "A",
                "from_address": "1 High St",
                "Pickup contact": "Sam",
                "Pickup phone": "012",
            }
        ]
    )
    current = tmp_path / "out" / "current" / "collections"
    personal = ["address", "recipient", "phone", "location_id"]
    assert pd.read_parquet(current)[personal].values.tolist() == [["1 High St", "Sam", "012", "A"]]
    pipeline.Store(tmp_path / "out").prune(line.date + dt.timedelta(1))
    for left in map(pd.read_parquet, (current, next(Path(tmp_path).rglob("v001/collections.parquet")))):
        assert (left["order_id"].tolist(), left[personal].count().sum()) == (["B"], 0)


def test_a_copy_of_the_stops_fixes_collections_and_parts_too(site):
    line = site("vehicle_id,capacity,max_trips a,6,3 b,6,3")
    orders = "order_id,demand,from_id,split C,3,A, D,3,B, W,8,,yes"
    fixed = "vehicle_id,order_id,part,sequence,from_sequence a,D,,3,1 a,C,,4,2 b,W,2,1, b,W,1,2,"
    plan = line.plan(orders, routes=fixed)
    assert plan.collections["location_id"].tolist() == ["B", "A"]
    assert timetable(plan) == [
        f"{stop} planned" for stop in ("a 1 D 09:00", "a 1 C 09:10", "b 1 W 08:15", "b 2 W 09:00")
    ]
    again = pipeline.plan(
        load_settings(**line.settings, orders=line.file(orders)),
        line.date,
        routes=f"{plan.location}/stops.csv",
    )
    assert (timetable(again), again.stops["part"].dropna().tolist()) == (timetable(plan), [2, 1])
    assert line.plan(orders, routes="vehicle_id,order_id,sequence a,D,1 a,C,2").stops["from_sequence"][1] == 3


def test_an_order_goes_in_the_fewest_parts_that_fit(site):
    line = site("vehicle_id,capacity_kg,capacity_pallets a,1000,4 b,800,4 c,800,4 d,100,1")
    plan = line.plan("order_id,demand_kg,demand_pallets,split A,2500,5,yes B,50,1,yes")
    parts = plan.stops[plan.stops["order_id"] == "A"].sort_values("part")
    assert [tuple(load.values()) for load in parts["demand"]] == [(1000, 2), (800, 2), (700, 1)]
    assert (parts["parts"].tolist(), plan.stops["part"].count(), plan.kpis["orders_planned"]) == (
        [3] * 3,
        3,
        2,
    )


@pytest.mark.parametrize(("priority", "served"), [(1, {"B", "C"}), (3, {"A"})])
def test_parts_are_together_worth_their_order_and_go_all_or_not_at_all(site, priority, served):
    orders = f"order_id,demand,split,priority A,30,yes,{priority} B,10,,1 C,10,,1"
    plan = site("vehicle_id,count,capacity v,3,10").plan(orders)
    assert (set(plan.stops["order_id"]), sorted(plan.unplanned["order_id"])) == (
        served,
        sorted({*"ABC"} - served),
    )


def test_a_door_stays_with_its_last_driver_or_else_vehicle(site):
    line = site("vehicle_id,driver a,Kim b,Lee c,TBD", regulars_days=2)
    line.plan("order_id,location_id,assigned_to 1,A,a 2,W,b 3,N,c")
    line.date += dt.timedelta(2)
    fleet, orders = (
        line.file("vehicle_id,driver a,lee b,Kim c,Park d,TBD"),
        "order_id,location_id 1,W 2,N 3,A",
    )
    plan = line.plan(orders, fleet=fleet, force=True)
    assert dict(plan.stops[["location_id", "vehicle_id"]].values) == {"A": "b", "W": "a", "N": "c"}
    assert (plan.kpis["orders_regular"], plan.kpis["orders_regular_kept"]) == (3, 3)
    assert line.plan(orders, fleet=fleet, regulars_days=1, force=True).kpis["orders_regular"] == 0
