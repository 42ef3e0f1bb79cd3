"""Days on which an order could be lost or sent twice (tests/faults), through the command line."""

import datetime as dt
import shutil
from pathlib import Path

import pypdf
import pytest
from support.command import vrpmd
from support.paths import TESTS

from vrpmd.flows import read_plan

FAULTS = TESTS / "faults"
MONDAY, TUESDAY, WEDNESDAY, THURSDAY = (f"2026-03-0{day}" for day in (2, 3, 4, 5))


@pytest.fixture(autouse=True)
def _in_the_site_s_folder(request, tmp_path, monkeypatch):
    """That which the test is named after."""
    name = request.node.originalname.removeprefix("test_").replace("_", "-")
    monkeypatch.chdir(shutil.copytree(FAULTS / name, tmp_path / name))
    monkeypatch.setenv("VRPMD_ITERATIONS", "500")
    monkeypatch.setenv("VRPMD_METHOD", "search")
    if name != "leftovers-dropped":
        monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})


def ran(command, date, *flags):
    return vrpmd(command, "--direct", "--date", date, *flags)


def run(command, date, *flags):
    assert (result := ran(command, date, *flags)).status == 0, result.stderr
    return read_plan("out", date)


def riding(plan):
    return "".join(sorted(plan.stops["order_id"]))


def column(plan, table, name):
    return {row["order_id"]: row[name] for row in plan.table(table).to_pylist()}


def test_booking_bumps():
    run("plan", MONDAY)
    now = ("--now", "2026-02-28 10:00")
    assert "NEW1: no_room" in ran("replan", MONDAY, *now, "--add", "call1.csv", "--dry-run").stdout
    plan = run("replan", MONDAY, *now, "--add", "calls.csv")
    assert (riding(plan), sorted(plan.unplanned["order_id"])) == ("PROMISED", ["NEW1", "NEW2"])
    Path("urgent.csv").write_text(
        "order_id,lat,lon,service_min,window,priority\nU,-22.81,-43.30,45,08:00-10:00,2"
    )
    assert "U" in set(run("replan", MONDAY, *now, "--add", "urgent.csv").stops["order_id"])


def test_carried_though_cancelled():
    run("plan", MONDAY)
    run("close", MONDAY, "--progress", "p.csv")
    tuesday, thursday = (run("plan", day, "--orders", "tue.csv") for day in (TUESDAY, THURSDAY))
    assert (riding(tuesday), riding(thursday)) == ("X", "C")
    assert column(tuesday, "earlier_orders", "status") == {"A": "cancelled", "B": "cancelled", "C": "carried"}


def test_close_bad_report():
    run("plan", MONDAY)
    closed = run("close", MONDAY, "--progress", "p.csv")
    accounts = {"A": "delivered", "B": "unresolved", "C": "carried", "D": "delivered"}
    assert (column(closed, "outcomes", "account"), closed.kpis["close"]["failed"]) == (accounts, 1)
    assert riding(run("plan", TUESDAY)) == "CX"


def test_close_unreported():
    run("plan", MONDAY)
    assert run("close", MONDAY, "--progress", "p.csv").kpis["close"]["unresolved"] == 3
    tuesday = run("plan", TUESDAY)
    assert (riding(tuesday), column(tuesday, "earlier_orders", "status")) == (
        "X",
        dict.fromkeys("BCD", "unresolved"),
    )
    assert "3 unresolved orders" in vrpmd("prune", "--before", TUESDAY, "--dry-run").stderr
    Path("late.csv").write_text("order_id,status\nB,delivered\nC,failed\n")
    run("close", MONDAY, "--progress", "late.csv")
    assert column(run("plan", TUESDAY), "earlier_orders", "status") == {"C": "carried", "D": "unresolved"}


def test_delivered_but_still_carried():
    run("plan", MONDAY)
    run("close", MONDAY, "--progress", "p1.csv")
    assert riding(run("plan", TUESDAY)) == "AC"
    assert "The plan of 2026-03-03 holds 'A'" in ran("close", MONDAY, "--progress", "p2.csv").stderr
    plan = run("replan", TUESDAY, "--now", "07:00")
    assert (riding(plan), column(plan, "unplanned", "detail")) == (
        "C",
        {"A": "It was delivered on 2026-03-02."},
    )


def test_leftovers_dropped():
    run("plan", MONDAY)
    run("close", MONDAY, "--progress", "p.csv")
    assert riding(plan := run("plan", TUESDAY)) == "BCX"
    assert pypdf.PdfReader(f"{plan.location}/sheets.pdf").pages[0].extract_text().count("ATTEMPT 2") == 1


def test_leftovers_unclosed():
    run("plan", MONDAY)
    plan = run("plan", TUESDAY)
    accounts = {"A": "unresolved", "B": "unresolved", "C": "carried"}
    assert (riding(plan), column(plan, "earlier_orders", "status")) == ("CX", accounts)


@pytest.mark.parametrize(
    ("time", "status"), [("02 07:59", 0), ("02 08:00", 2), ("02 23:59", 2), ("03 00:00", 0)]
)
def test_plan_under_way(monkeypatch, time, status):
    run("plan", MONDAY)
    now = dt.datetime.fromisoformat(f"2026-03-{time}+09:00")
    monkeypatch.setattr("vrpmd.flows.day.replan.now.real_time", lambda: now)
    again = ran("plan", MONDAY, "--orders", "more.csv")
    assert (again.status, "Use vrpmd replan, or --force" in again.stderr) == (status, bool(status))
    assert riding(run("plan", MONDAY, "--orders", "more.csv", "--force")) == "ABCDEF"


def test_replan_cancels_all():
    run("plan", MONDAY)
    refused = ran("replan", MONDAY, "--now", "07:00", "--orders", "new.csv")
    assert refused.status == 2 and "4 of the 4 open orders are missing" in refused.stderr


def test_repeated_hour():
    run("plan", "2026-10-24")
    plan = run("replan", "2026-10-24", "--now", "2026-10-25 02:25+01:00", "--progress", "p2.csv")
    ends = column(plan, "stops", "end")
    assert [ends[key].isoformat()[11:] for key in "CD"] == ["02:50:00+02:00", "02:20:00+01:00"]


def test_progress_app_statuses():
    run("plan", MONDAY)
    flags = ("--now", "09:00", "--progress", "progress.csv")
    advice = 'write "Partially Completed" = "failed" under [replan.statuses]'
    assert advice in ran("replan", MONDAY, *flags).stderr
    with Path("vrpmd.toml").open("a") as settings:
        settings.write('[replan.statuses]\n"Partially Completed" = "failed"\n')
    states = column(run("replan", MONDAY, *flags), "stops", "state")
    assert [states[f"D{n}"] for n in range(1, 9)] == [
        "delivered",
        "failed",
        "failed",
        "delivered",
        *["planned"] * 4,
    ]
