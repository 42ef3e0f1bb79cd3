"""`plan --routes` and `plan --dry-run`, as a dispatcher uses them."""

from pathlib import Path

import pytest
from support.command import vrpmd
from support.line_site import LineSite, timetable
from support.published import DAY, ZONE

from vrpmd.flows import read_plan

pytestmark = pytest.mark.usefixtures("tables_only")

PLACES = {"A": 10, "B": 20, "C": 30, "W": -15}


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.setenv("VRPMD_SERVICE_MIN", "0")

    def run(routes, *flags, fleet="vehicle_id a b", orders="order_id A B C W"):
        site = LineSite(tmp_path, PLACES, fleet)
        files = ["--fleet", site.settings["fleet"], "--matrix", site.settings["matrix"]]
        files += ["--orders", site.file(orders), "--out", tmp_path / "out"]
        files += ["--routes", routes if isinstance(routes, Path) else site.file(routes)] if routes else []
        limits = ["--method", "search", "--iterations", 500]
        return vrpmd("plan", "--direct", "--date", DAY, "--timezone", ZONE, *files, *limits, *flags)

    return run


@pytest.fixture
def stops(tmp_path):
    return lambda: [line.removesuffix(" planned") for line in timetable(read_plan(tmp_path / "out", DAY))]


def test_hand_made_routes_are_timed_beside_what_planning_would_gain(run, stops):
    ran = run("vehicle_id,order_id,sequence a,C,1 a,W,2 b,B,1 b,A,2")
    assert stops() == ["a 1 C 08:30", "a 1 W 09:15", "b 1 B 08:20", "b 1 A 08:30"]
    assert "Planned without it, the day ends 45 min earlier, with 1 h 00 min less driving." in ran.stdout
    assert "with the fixed routes" in ran.stdout


def test_the_rest_is_placed_but_never_before_a_sequence_of_one(run, stops):
    run("vehicle_id,order_id,sequence a,C,1", fleet="vehicle_id a", orders="order_id A C")
    assert stops() == ["a 1 C 08:30", "a 1 A 08:50"]
    run("vehicle_id,order_id,sequence a,C,2", fleet="vehicle_id a", orders="order_id A C")
    assert stops() == ["a 1 A 08:10", "a 1 C 08:30"]


def test_orders_without_a_sequence_keep_only_their_vehicle(run, stops):
    run("vehicle_id,order_id b,C b,W b,A", orders="order_id A C W")
    assert stops() == ["b 1 W 08:15", "b 1 A 08:40", "b 1 C 09:00"]


def test_a_published_stops_csv_gives_its_plan_again_and_can_be_edited(run, stops, tmp_path):
    day = {"fleet": "vehicle_id,capacity,max_trips a,1,2 b,1,2", "orders": "order_id,demand A,1 B,1 W,1"}
    run(None, **day)
    before, edited = stops(), tmp_path / "stops.csv"
    assert any(" 2 " in stop for stop in before)
    text = (tmp_path / "out" / DAY / "v001" / "stops.csv").read_text(encoding="utf-8")
    edited.write_text(text, encoding="utf-8")
    assert "stops.csv" not in run(edited, **day).stderr and stops() == before
    edited.write_text(
        text.replace(",a,", ",_,").replace(",b,", ",a,").replace(",_,", ",b,"), encoding="utf-8"
    )
    run(edited, **day)
    assert stops() == sorted({"a": "b", "b": "a"}[stop[0]] + stop[1:] for stop in before)


def test_a_sequence_without_trips_is_split_where_the_van_is_full(run, stops):
    fleet, orders = "vehicle_id,capacity,max_trips,reload_min a,2,2,0", "order_id,demand A,1 B,1 W,1"
    run("vehicle_id,order_id,sequence a,B,1 a,A,2 a,W,3", fleet=fleet, orders=orders)
    assert stops() == ["a 1 B 08:20", "a 1 A 08:30", "a 2 W 08:55"]


@pytest.mark.parametrize(
    ("routes", "orders", "words"),
    [
        (
            "a,C,1 a,A,2",
            "window_end A,08:30 C,",
            "at order A: a stop would be reached at 08:50, after its window",
        ),
        ("a,C,1 a,A,2", "demand A,3 C,3", "at order A: the load would be 6; its capacity is 5"),
        ("a,C, a,A,", "demand A,3 C,3", "the route of a breaks a rule at order"),
        ("a,A,", "requires A,cold C,", "at order A: the order requires cold"),
        ("a,A,1", "assigned_to A,b C,", "at order A: the order is assigned_to b"),
        ("z,A,1", "demand A,1", "row 2, column 'vehicle_id': 'z' is not among the day's vehicles ('a', 'b')"),
        ("a,X,1", "demand A,1", "'X' is not among the day's orders"),
        ("a,A,1 b,A,1", "demand A,1", "is listed twice"),
        ("a,A,1 a,C,1", "demand A,1 C,1", "is the sequence of another stop"),
    ],
)
def test_a_route_that_breaks_a_rule_is_refused(run, tmp_path, routes, orders, words):
    fleet = "vehicle_id,capacity,skills a,5, b,5,cold"
    ran = run(f"vehicle_id,order_id,sequence {routes}", fleet=fleet, orders=f"order_id,{orders}")
    assert ran.status == 2 and words in ran.stderr, ran.stderr
    assert not list(tmp_path.glob("out/*/latest.json"))


def test_a_dry_run_prints_the_summary_and_leaves_nothing(run, tmp_path):
    ran = run(None, "--dry-run", orders="order_id,window_end A, C,08:20")
    assert "The last delivery is done at 08:10" in ran.stdout and "Nothing was published" in ran.stdout
    assert "C: time_window. Proved impossible: the earliest arrival is 08:30" in ran.stdout
    assert not (tmp_path / "out").exists()
