"""A first plan's tables, KPIs and sentences, on days that can be worked out by hand."""

import csv
import io
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.line_site import LineSite, details, reasons, timetable

from vrpmd.flows import pipeline
from vrpmd.flows.day import first_plan
from vrpmd.flows.day.loads import whole_loads
from vrpmd.schemas import outputs
from vrpmd.solver import OPEN, InvalidPlanError, Solution

pytestmark = pytest.mark.usefixtures("tables_only")

PLACES = {"A": 10, "B": 20, "C": 30, "W": -15, "far": 200}


def test_tables_and_kpis(tmp_path):
    site = LineSite(
        tmp_path, PLACES, "vehicle_id,capacity_kg,driver a,5,Kim b,0,", site="east", finish_by="08:30"
    )
    plan = site.plan("order_id,demand_kg,service_min,window_start,colour A,0.1,2,,red B,0.2,3,08:30,")
    stops = plan.stops.to_dict("list")
    assert [f"{time:%H:%M%z}" for time in stops["arrival"]] == ["08:10+0900", "08:22+0900"]
    assert stops["load_left"] == [{"kg": 0.2}, {"kg": 0.0}]
    assert stops["extra"][0] == {"colour": "red"}
    assert (stops["site"], stops["version"], stops["sequence"]) == (["east"] * 2, ["v001"] * 2, [1, 2])
    used, idle = plan.routes.to_dict("records")
    assert (used["driving_s"], used["service_s"], used["idle_s"], used["load"]) == (
        1200,
        300,
        480,
        {"kg": 0.3},
    )
    assert (idle["orders"], idle["trips"], idle["capacity"]) == (0, 0, {"kg": 0.0})
    expected = {
        "completion_time": "2026-03-02T08:33:00+09:00",
        "completion_s": 1980,
        "wait_mean_s": 300,
        "wait_p90_s": 540,
        "distance_m": 20_000,
        "vehicles_used": 1,
        "finish_by_met": False,
    }
    assert expected.items() <= plan.kpis.items()


def test_an_empty_day_has_the_same_schemas(tmp_path):
    site = LineSite(tmp_path, PLACES, "vehicle_id,capacity a,5")
    empty, full = site.plan("order_id", allow_empty=True), site.plan("order_id A lost")
    assert (empty.kpis["status"], empty.kpis["completion_time"]) == ("empty", None)
    for name in ("stops", "routes", "unplanned"):
        assert empty.table(name).schema == full.table(name).schema
    assert empty.table("stops").schema == outputs.stops_schema("Asia/Seoul")


def test_csv_keeps_text_as_text_and_parquet_keeps_it_exact(tmp_path):
    notes = {"A": "=1+1", "B": "+82 2 123 4567", "C": "+1+cmd", "W": "@문 앞"}
    rows = [{"order_id": key, "note": note} for key, note in notes.items()]
    plan = LineSite(tmp_path, PLACES, "vehicle_id,capacity a,5").plan(rows)
    text = Path(plan.location, "stops.csv").read_text(encoding="utf-8-sig")
    written = {row["order_id"]: row["note"] for row in csv.DictReader(io.StringIO(text))}
    assert written == {"A": "'=1+1", "B": "+82 2 123 4567", "C": "'+1+cmd", "W": "'@문 앞"}
    assert dict(zip(plan.stops["order_id"], plan.stops["note"], strict=True)) == notes


def test_each_unplanned_order_has_numbers_and_a_remedy(tmp_path):
    site = LineSite(tmp_path, PLACES, "vehicle_id,capacity_kg,shift_end a,2.5,10:00")
    plan = site.plan(
        "order_id,location_id,demand_kg,window_end,requires,priority heavy,A,2.75,,,1 late,C,0,08:20,,1 "
        "early,A,0,07:00,,1 cold,A,0,,cold,1 lost,X,0,,,1 far,far,0,,,1 in,A,2,,,2 out,B,1,,,1"
    )
    said = details(plan)
    assert "its load is 2.75 kg; the largest suitable vehicle holds 2.5 kg" in said["heavy"]
    assert "the earliest arrival is 08:30; the window closes at 08:20" in said["late"]
    assert "the window closes at 07:00; the first shift starts at 08:00" in said["early"]
    assert "it requires cold" in said["cold"]
    assert "no road leads to X" in said["lost"]
    assert "cannot end before 11:20; the shift ends at 10:00" in said["far"]
    assert said["out"].startswith("Its load is 1 kg; the suitable vehicle with the most room has 0.5 kg left")
    assert [key for key, text in said.items() if not text.startswith("Proved impossible")] == ["out"]
    assert reasons(plan)["out"] == "no_room"


@pytest.mark.parametrize(
    ("date", "starts"),
    [("2026-03-28", "2026-03-29T03:20:00+02:00"), ("2026-10-24", "2026-10-25T02:20:00+02:00")],
)
def test_time_is_elapsed_time_when_the_clocks_change(tmp_path, date, starts):
    fleet = "vehicle_id,capacity,shift_start,shift_end a,5,23:00,06:00"
    site = LineSite(tmp_path, PLACES, fleet, date=date, timezone="Europe/Berlin")
    plan = site.plan("order_id,service_min far,60")
    assert plan.stops["start"][0].isoformat() == starts
    assert (plan.kpis["completion_s"], plan.routes["idle_s"][0]) == (260 * 60, 0)
    assert timetable(site.replan("05:00"))[0].endswith("assumed")


@pytest.mark.parametrize(
    ("cause", "fleet", "orders"),
    [
        ("far_order", "a,9, b,9,", "far,,1, A,,1, W,,1,"),
        ("window", "a,9, b,9,", "A,11:00,1, W,,1,"),
        ("capacity", "a,9, b,1,", "B,,2, W,,2,"),
        ("skill", "a,9,cold b,9,", "B,,1,cold W,,1,cold"),
        ("workload", "a,9,", "B,,1, W,,1,"),
    ],
)
def test_why_the_last_route_is_last(tmp_path, cause, fleet, orders):
    site = LineSite(tmp_path, PLACES, f"vehicle_id,capacity,skills {fleet}")
    last = site.plan(f"order_id,window_start,demand,requires {orders}").kpis["last_route"]
    assert last["cause"] == cause
    assert ("--objective longest-wait" in last["detail"]) == (cause in ("far_order", "window"))


def test_the_baseline_is_the_least_driving_plan(tmp_path):
    plan = LineSite(tmp_path, PLACES, "vehicle_id,capacity a,9 b,9").plan("order_id,service_min A,30 B,30")
    assert (plan.kpis["completion_s"], plan.kpis["driving_s"]) == (50 * 60, 30 * 60)
    assert plan.kpis["baseline"] == {"completion_s": 80 * 60, "driving_s": 20 * 60}


def test_a_baseline_that_finishes_earlier_becomes_the_plan(tmp_path, monkeypatch):
    real = first_plan.run_solver

    def backwards_at_first(problem, options, **more):
        poor = Solution(status="feasible", routes=((1, 0),), lower_bound=60)
        return poor if options.objective == "completion" else real(problem, options, **more)

    monkeypatch.setattr(first_plan, "run_solver", backwards_at_first)
    plan = LineSite(tmp_path, PLACES, "vehicle_id,capacity a,9").plan("order_id A B")
    assert timetable(plan) == ["a 1 A 08:10 planned", "a 1 B 08:20 planned"]
    assert (plan.kpis["status"], plan.kpis["lower_bound_s"]) == ("feasible", 60)


@pytest.mark.parametrize(
    "spoil", [lambda calls: calls[:1], lambda calls: [calls[0], replace(calls[1], end=calls[1].end + 1)]]
)
def test_a_plan_that_fails_its_check_is_not_published(tmp_path, monkeypatch, spoil):
    def spoilt(*args):
        plan = first_plan.solve_day(*args)
        return replace(plan, itineraries={"a": spoil(plan.itineraries["a"])})

    monkeypatch.setattr(pipeline, "solve_day", spoilt)
    with pytest.raises(InvalidPlanError):
        LineSite(tmp_path, PLACES, "vehicle_id,capacity a,9").plan("order_id A B")
    assert not list(tmp_path.glob("out/*/*"))


def test_the_fingerprint_follows_content_and_the_manifest_keeps_no_secret(tmp_path):
    site = LineSite(
        tmp_path, PLACES, "vehicle_id,capacity a,9", schedule={"webhook": "http://127.0.0.1/s3cret"}
    )
    plans = [site.plan("order_id A"), site.plan("order_id A"), site.plan("order_id B")]
    assert [plan.manifest["fingerprint"] == plans[0].manifest["fingerprint"] for plan in plans] == [
        True,
        True,
        False,
    ]
    assert "s3cret" not in str(plans[0].manifest)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.integers(0, 10**7), min_size=1, max_size=8), st.integers(0, 6), st.integers(-1, 1))
def test_decimal_loads_fit_exactly_when_they_do_on_paper(amounts, digits, slack):
    capacity = max(0, sum(amounts) + slack)
    demands, (limit,), _ = whole_loads([n / 10**digits for n in amounts], [capacity / 10**digits])
    assert (sum(demands) <= limit) == (sum(amounts) <= capacity)


def test_noisy_and_huge_loads():
    assert whole_loads([0.1 + 0.2], [0.3])[:2] == ([3], [3])
    demands, capacities, _ = whole_loads([1e300, 1.0], [2.0, float("nan")])
    assert demands[1] <= capacities[0] < demands[0] < capacities[1] == OPEN
