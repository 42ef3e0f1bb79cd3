"""What a site gets that has set nothing: a service time, a longest day, and a forecast that can come true."""

import html
import json
import shutil
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from support.advice import followed
from support.command import vrpmd
from support.line_site import LineSite, details, timetable, warned
from support.paths import PROJECT
from support.published import DAY
from support.servers import recording_server

from vrpmd.flows import read_plan
from vrpmd.flows.runs.learning.learn import learn
from vrpmd.flows.runs.provenance import with_stored_defaults
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import Settings

HOURS_AWAY = {"A": 120, "B": 240, "C": 330, "N": 10}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command in a copy of a folder of tests/faults."""
    monkeypatch.chdir(tmp_path)

    def run(folder, command="plan", *flags):
        if folder:
            shutil.copytree(PROJECT / "tests/faults" / folder, tmp_path, dirs_exist_ok=True)
        return vrpmd(command, "--direct", "--date", DAY, "--iterations", 500, *flags)

    monkeypatch.setenv("VRPMD_METHOD", "search")
    return run


def services():
    stops = read_plan("out", DAY).stops
    return (stops["end"] - stops["start"]).dt.total_seconds().value_counts().to_dict()


def test_blank_cells_take_three_minutes_and_are_counted(run, tables_only):
    assert "the default of 3 min (service_min) for 39 orders" in run("blank-service").stdout
    assert set(services()) - {300} == {180}


def test_no_column_is_three_minutes_and_a_zero_is_zero(run, tables_only):
    assert "for 40 orders" in run("zero-service").stdout
    assert set(services()) == {180}
    pd.read_csv("orders.csv").assign(service_min=0).to_csv("orders.csv", index=False)
    assert "Service time" not in run(None, "plan", "--force").stdout
    assert set(services()) == {0}


def test_a_day_ends_after_twelve_hours_and_the_remedy_works(run, tables_only, monkeypatch):
    assert run("endless-shift").status == 0
    plan = read_plan("out", DAY)
    assert (len(plan.stops), len(plan.unplanned)) == (15, 21)  # of 45 minutes each
    assert plan.kpis["return_s"] <= 12 * 3600
    assert all("Raise max_hours in the settings" in detail for detail in plan.unplanned["detail"])
    monkeypatch.setenv("VRPMD_MAX_HOURS", "30")
    assert run(None, "plan", "--force", "--json").json["orders_unplanned"] == 0


def test_the_fleet_is_sized_for_its_hours(run, tables_only, monkeypatch):
    """Five orders of 45 minutes fit into 4 hours, so 36 take eight vans."""
    monkeypatch.setenv("VRPMD_MAX_HOURS", "4")
    shutil.copytree(PROJECT / "tests/faults/endless-shift", ".", dirs_exist_ok=True)
    curve = vrpmd("fleet-size", "--date", DAY, "--iterations", 2000, "--finish-by", "23:00", "--json").json
    assert curve["fewest_vehicles"] in (8, 9)


@pytest.mark.parametrize(
    ("limit", "served"),
    [
        ("max_hours a,8", "AB"),
        ("max_hours a,7.9", "A"),
        ("shift_end a,22:00", "ABCF"),
        ("driver a,Kim", "ABC"),
    ],
)
def test_a_vehicle_s_own_limit_replaces_the_setting(tmp_path, tables_only, limit, served):
    plan = LineSite(tmp_path, HOURS_AWAY | {"F": 500}, f"vehicle_id,{limit}").plan("order_id A B C F")
    assert "".join(plan.stops["order_id"]) == served
    where = "fleet" if "max_hours" in limit else "settings"
    assert all(f"Raise max_hours in the {where}" in detail for detail in details(plan).values())


def test_a_matrix_with_no_way_home_is_limited_at_the_last_stop(tmp_path, tables_only):
    site = LineSite(tmp_path, {}, "vehicle_id a")
    plan = site.plan("order_id A B", matrix=site.file("from_id,to_id,seconds depot,A,600 depot,B,44000"))
    assert timetable(plan) == ["a 1 A 08:10 planned"]
    assert "max_hours of 12" in details(plan)["B"]


def test_a_fixed_route_that_is_too_long_is_refused(tmp_path, tables_only):
    with pytest.raises(InputError, match="back at 23:00, and max_hours of 12 ends its day at 20:00"):
        LineSite(tmp_path, HOURS_AWAY, "vehicle_id a").plan(
            "order_id A B C", routes="vehicle_id,order_id,sequence a,B,1 a,A,2 a,C,3"
        )


@pytest.mark.parametrize(("fleet", "served"), [("vehicle_id a", "ABC"), ("vehicle_id,max_hours a,12", "ABN")])
def test_a_late_van_delivers_what_is_aboard_unless_the_limit_is_its_own(tmp_path, tables_only, fleet, served):
    site = LineSite(tmp_path, HOURS_AWAY, fleet)
    site.plan("order_id A B C")
    plan = site.replan("12:00", progress="A,delivered,12:00", add="order_id N")
    assert "".join(plan.stops["order_id"]) == served
    assert warned(plan, "works until 21:00") == ("C" in served)
    assert "max_hours" in details(plan)["N" if "C" in served else "C"]


def test_a_day_stored_before_the_defaults_changed_keeps_its_own():
    stored = {"service_min": 0.0, "travel": {"speed_kmh": 30.0, "detour": 1.3}}
    kept = with_stored_defaults(Settings(), stored)
    assert (kept.service_min, kept.max_hours, kept.travel.speed_kmh) == (0, None, 30)
    assert with_stored_defaults(Settings(), Settings().model_dump()) == Settings()


def test_a_fit_from_before_the_curve_still_leaves_long_drives_to_one_speed(tmp_path, tables_only):
    site = LineSite(tmp_path, {}, "vehicle_id,lat,lon a,47,9.5", matrix=None)
    (fit := tmp_path / "learned.toml").write_text(
        'travel = [{ against = "distance", minutes = 1, power = 1, up_to = 1 }]\n'
        "spreads = { leg_percent = 10, service_percent = 10, pace_percent = 10, day_percent = 5 }\n"
        "records = { first_day = 2026-01-01, last_day = 2026-01-02, days = 2, rows = 9, rows_used = 9 }"
    )
    plan = site.plan("order_id,lat,lon A,47.5,9.5", learned=str(fit))
    assert plan.kpis["driving_s"] == pytest.approx(60 + 54.5975 * 1.3 / 30 * 3600, abs=1)


def test_nothing_calls_a_target_met_that_will_probably_be_missed(run, monkeypatch):
    """At this speed each of eight vans is just in time, and the last of them seldom will be."""
    monkeypatch.setenv("VRPMD_TRAVEL__SPEED_KMH", "30")
    with recording_server(lambda path: (200, b"")) as (url, told):
        monkeypatch.setenv("VRPMD_SCHEDULE__WEBHOOK", url)
        ran = run("promise-met")
    folder = Path("out", DAY, "v001")
    kpis = json.loads((folder / "kpis.json").read_text())
    assert kpis["completion_time"] < kpis["finish_by"]
    assert (kpis["finish_by_met"], kpis["finish_by_chance"] < 0.5) == (False, True)
    cells = str(list(openpyxl.load_workbook(next(folder.glob("*.xlsx"))).worksheets[0].values))
    (missed,) = (body["text"] for _, body in told if body["event"] == "finish_by_missed")
    for text in (ran.stdout, html.unescape((folder / "report.html").read_text()), cells, missed):
        assert "will probably" in text and "target is met" not in text


def test_a_matrix_in_minutes_is_refused_and_either_remedy_works(run, tables_only):
    ran = run("matrix-in-minutes")
    assert (ran.status, "impossibly short" in ran.stderr, Path("out", DAY).exists()) == (2, True, False)
    settings, matrix = Path("vrpmd.toml"), Path("matrix.csv")
    settings.write_text(followed(settings.read_text(), ran.stderr))
    as_it_is = run(None, "plan", "--json", "--dry-run").json["driving_s"]
    matrix.write_text(matrix.read_text().replace("seconds", "duration (min)"))
    assert run(None, "plan", "--json", "--dry-run").json["driving_s"] == 60 * as_it_is


@pytest.mark.parametrize(("every", "apart"), [(1, "a minute"), (5, "300 seconds")])
def test_a_track_is_not_learned_from(tmp_path, every, apart):
    track = pd.read_csv(PROJECT / "tests/faults/gps-track-as-actuals/actuals.csv")
    track[::every].to_csv(tmp_path / "track.csv", index=False)
    with pytest.raises(InputError, match=f"positions {apart} apart.* not finished stops"):
        learn(
            Settings(timezone="UTC"), actuals=str(tmp_path / "track.csv"), output=str(tmp_path / "fit.toml")
        )


def test_the_unlearned_forecast_holds_on_real_drives(tmp_path, tables_only):
    """Every tenth taxi drive is the one stop of a vehicle of its own, moved to one date."""
    if not (path := PROJECT.parent / "shared/actuals/new-york.parquet").exists():
        pytest.skip(f"{path} is not there")
    rows = pd.read_parquet(path).query("40 < lat < 41.5 and -74.5 < lon < -73")
    starts, ends = (rows[rows["kind"] == kind].set_index("vehicle_id") for kind in ("depot", "stop"))
    drives = starts.join(ends.add_suffix("_end"), how="inner").iloc[::10].reset_index()
    site = LineSite(tmp_path, {}, drives[["vehicle_id", "lat", "lon"]].to_dict("records"), matrix=None)
    drives = drives.assign(
        order_id=drives["vehicle_id"], lat=drives["lat_end"], lon=drives["lon_end"], sequence=1
    )
    plan = site.plan(
        drives[["order_id", "lat", "lon"]].to_dict("records"),
        routes=drives[["order_id", "vehicle_id", "sequence"]].to_dict("records"),
        iterations=1,
    )
    stops, start = (
        plan.stops.set_index("order_id").loc[drives["order_id"]],
        pd.Timestamp(plan.kpis["day_start"]),
    )
    took = (drives["time_end"] - drives["time"]).set_axis(stops.index)
    assert 0.85 <= ((stops["end"] - start) / took).median() <= 1.25
    assert 0.7 <= (start + took).between(stops["eta_low"], stops["eta_high"]).mean() <= 0.92
