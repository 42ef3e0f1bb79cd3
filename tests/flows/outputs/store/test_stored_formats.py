"""Plans that earlier releases published must open, and be replanned, in this one."""

import datetime as dt
import tarfile
from pathlib import Path

import pytest
from support.paths import TESTS
from support.stored_site import COURIER_DAY, DAY, RULES_DAY, SYNTHETIC, write_site

from vrpmd.flows import pipeline, read_plan
from vrpmd.flows.day.plan import Plan
from vrpmd.flows.outputs.store.manifest import FORMAT_VERSION
from vrpmd.flows.pipeline import close, undo
from vrpmd.flows.runs.backfill import SiteDay, plan_site_day
from vrpmd.flows.runs.provenance import with_stored_defaults
from vrpmd.schemas import outputs
from vrpmd.schemas.settings import Settings, load_settings

FIXTURES = TESTS / "fixtures"


def unpacked(format_version, folder):
    with tarfile.open(FIXTURES / f"format-{format_version}.tar.xz") as archive:
        archive.extractall(folder / "out", filter="data")
    return folder / "out"


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def out(request, tmp_path):
    return unpacked(request.param, tmp_path)


def starts(plan):
    return {stop.order_id: f"{stop.start:%H:%M}" for stop in plan.stops.itertuples()}


def test_a_stored_plan_and_its_replan_open(out):
    first, latest = read_plan(out, DAY, "v001"), read_plan(out, DAY)
    assert starts(first) == {"007": "08:10", "C": "08:25", "B": "09:00"}
    assert (first.kpis["completion_s"], first.routes["driving_s"].tolist()) == (3900, [1800])
    stop = first.stops.iloc[0]
    assert (stop["recipient"], stop["demand"], stop["extra"]) == ("수취인 007", {"kg": 1.5}, {"gate": "east"})
    assert set(first.unplanned["reason"]) == {"too_large", "invalid"}
    assert (latest.version, latest.stops["trip"].max()) == ("v002", 2)
    assert ("D", "added") in zip(latest.changes["order_id"], latest.changes["change"], strict=True)
    assert with_stored_defaults(Settings(), latest.manifest["settings"]).site == "fixture"


def test_the_first_release_s_settings_file_means_what_it_did():
    settings = load_settings(FIXTURES / "settings-1.toml")
    assert (settings.site, settings.solver, settings.reload_min) == ("fixture", "highs", 15)
    assert (settings.finish_by, settings.columns) == (dt.time(13), {"order_id": "Our reference"})


def test_a_stored_day_keeps_the_reload_time_that_it_had_under_replan(tmp_path):
    stored = read_plan(unpacked(2, tmp_path), DAY).manifest["settings"]
    stored["replan"]["reload_min"] = 7
    assert with_stored_defaults(Settings(), stored).reload_min == 7
    assert with_stored_defaults(Settings(), stored | {"reload_min": 0}).reload_min == 0


def test_a_stored_plan_is_replanned_without_its_source_files(out):
    before = read_plan(out, DAY)
    after = pipeline.replan(load_settings(out=str(out), iterations=200, method="search"), DAY, now="08:30")
    assert (after.version, after.kpis["site"], starts(after)) == ("v003", "fixture", starts(before))
    assert after.manifest["format_version"] == FORMAT_VERSION
    assert after.table("stops").schema == outputs.stops_schema("Asia/Seoul")


def test_a_stored_replan_is_undone_and_its_day_closed(out, tmp_path):
    settings = load_settings(out=str(out))
    assert starts(undo(settings, DAY)) == starts(read_plan(out, DAY, "v001"))
    (tmp_path / "progress.csv").write_text("order_id,status,time\n007,delivered,08:20\nC,failed,08:35\n")
    closed = close(settings, DAY, progress=str(tmp_path / "progress.csv"), now="18:00").kpis["close"]
    assert (closed["delivered"], closed["failed"], closed["planned_completion_s"]) == (1, 1, 3900)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "change", "result"),
    [
        ("orders.csv", ("", ""), "skipped"),
        ("orders.csv", ("1.5", "2"), "planned"),
        ("matrix.csv", (",600,", ",660,"), "planned"),
    ],
)
def test_a_backfill_knows_whether_a_stored_day_has_changed(out, monkeypatch, name, change, result):
    monkeypatch.chdir(out.parent)
    (out / str(DAY) / "latest.json").write_text('{"version": "v001"}')
    settings = write_site()
    Path(name).write_text(SYNTHETIC[name].replace(*change), encoding="utf-8")
    assert plan_site_day(SiteDay(settings, DAY)).result == result


def test_the_rules_of_a_stored_day_still_hold_in_a_replan(tmp_path):
    out = unpacked(2, tmp_path)
    first, closed = read_plan(out, RULES_DAY, "v001"), read_plan(out, RULES_DAY)
    assert starts(first) == {"007": "08:15", "C": "09:08", "B": "10:00"}
    assert [f"{first.routes[name][0]:%H:%M}" for name in ("break_start", "back_at")] == ["09:13", "10:15"]
    assert (closed.kpis["close"]["failed"], closed.table("carry_over")["order_id"].to_pylist()) == (1, ["B"])
    settings = load_settings(out=str(out), iterations=200, method="search")
    undo(settings, RULES_DAY, to="v002")
    after = pipeline.replan(settings, RULES_DAY, now="08:30")
    assert (starts(after), after.kpis["orders_fixed"]) == (starts(first), 1)
    assert after.routes["break_start"].equals(first.routes["break_start"])


def test_stored_shipments_parts_and_prices_hold_in_a_replan(tmp_path):
    before = read_plan(out := unpacked(4, tmp_path), COURIER_DAY)
    after = pipeline.replan(
        load_settings(out=str(out), iterations=200, method="search"), COURIER_DAY, now="08:12"
    )
    for plan in (before, after):
        stops = plan.stops.set_index("order_id")
        assert (stops.loc["s", "late_s"], sorted(stops.loc["p", "part"])) == (480, [1, 2])
        assert plan.table("collections")["order_id"].to_pylist() == ["s"]
        assert plan.unplanned.set_index("order_id")["reason"]["x"] == "deferred"
        assert plan.kpis["cost"] == pytest.approx(50 + 30 * plan.kpis["paid_s"] / 3600, abs=0.01)


def test_a_stored_break_becomes_a_step(tmp_path):
    stored = read_plan(unpacked(2, tmp_path), RULES_DAY, "v001")
    plan = Plan.from_bytes(stored.inputs["plan.json"])
    (steps,) = filter(None, plan.itineraries.values())
    assert [step.kind for step in steps] == ["deliver", "reload", "deliver", "break", "deliver"]
    assert steps[3].start == stored.routes["break_start"][0].timestamp()
    assert Plan.from_bytes(plan.to_bytes()).itineraries == plan.itineraries
