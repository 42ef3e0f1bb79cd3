"""Replans whose orders and reports come as rows, alone or while others wait."""

import datetime as dt
from uuid import uuid4
from zoneinfo import ZoneInfo

import pytest
from prefect.client.schemas.objects import FlowRun
from support.line_site import begun, reasons, timetable, warned

from vrpmd.flows import pipeline
from vrpmd.flows.orchestration.requests import request_of
from vrpmd.flows.runs.request import ReplanRequest, answer
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import load_settings

N, M, W = ({"order_id": name} for name in "NMW")


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})
    site = begun(tmp_path, "vehicle_id,capacity a,9")

    def ask(*waiting, now="07:00", **news):
        others = [ReplanRequest(**{"now": now, **other}) for other in waiting]
        settings = load_settings(**site.settings)
        return pipeline.replan(settings, site.date, now=now, waiting=lambda: others, **news)

    site.ask = ask
    return site


def test_rows_give_the_plan_that_a_file_gives(site):
    news = {"add": [N | {"demand": 1}, M | {"demand": 99}]}
    news["progress"] = [{"order_id": "A", "status": "delivered", "time": "08:12"}]
    from_rows = site.ask(now="08:20", **news)
    site.undo()
    from_files = site.replan("08:20", **news)
    assert timetable(from_rows) == timetable(from_files) and "a 1 A 08:07 delivered" in timetable(from_rows)
    planned, left_out = answer(from_rows)
    stop = from_rows.stops.set_index("order_id").loc["N"]
    assert (planned["vehicle_id"], planned["eta_high"], planned["reason"]) == ("a", stop["eta_high"], None)
    assert (left_out["row"], left_out["vehicle_id"], left_out["reason"]) == (2, None, "too_large")
    closed = pipeline.close(load_settings(**site.settings), site.date, progress=news["progress"])
    assert closed.kpis["close"]["delivered"] == 1


def test_a_bad_row_is_named_by_its_place_in_the_list(site):
    with pytest.raises(InputError, match=r"(?s)add: 1 of 1 rows are bad.*Row 1, order 'N'.*lots"):
        site.ask(add=[N | {"demand": "lots"}])
    (refused,) = answer(site.ask(add=[{"order_id": "A", "demand": 2}]))
    assert (refused["reason"], refused["vehicle_id"]) == ("duplicate", None)


def test_rows_that_are_sent_again_take_effect_once_unless_they_were_undone(site):
    assert [site.ask(add=[row]).version for row in (N, N, M, N)] == ["v002", "v002", "v003", "v002"]
    site.undo(to="v001")
    again = site.ask(add=[N])
    assert (again.version, answer(again)[0]["vehicle_id"]) == ("v005", "a")


def test_a_file_that_has_grown_is_read_again_but_not_for_the_same_run(site, tmp_path):
    (file := tmp_path / "new.csv").write_text("order_id\nN\n")
    assert [site.ask(add=str(file), run_id="first").version for _ in range(2)] == ["v002", "v002"]
    file.write_text("order_id\nN\nM\n")
    assert {"N", "M"} < set(site.ask(add=str(file), run_id="second").stops["order_id"])


@pytest.mark.parametrize(
    "bad",
    [
        {"add": [W | {"demand": "lots"}]},
        {"add": [W], "unavailable": ["nobody"]},
        {"add": [W], "progress": [{"order_id": "A", "status": "banana"}]},
    ],
)
def test_those_that_wait_are_solved_together_but_for_a_bad_one(site, bad):
    plan = site.ask(bad, {"add": [M], "delay": ["a=90"]}, add=[N])
    assert (plan.version, sorted(plan.stops["order_id"]), reasons(plan)) == ("v002", list("ABCMN"), {})
    assert f"{plan.routes['departure'][0]:%H:%M}" >= "08:20"
    assert not warned(plan, "banana")
    own = ReplanRequest(now="07:00", add=[M], delay=["a=90"])
    assert [row["order_id"] for row in answer(plan, own)] == ["M"]
    assert site.ask(add=[M], delay=["a=90"]).version == "v002"


def test_one_that_fails_later_than_its_validation_spoils_no_other(site):
    nowhere = {"add": [{"order_id": "not-in-the-matrix"}]}
    plan = site.ask({"add": [M]}, {"add": [W]}, nowhere, add=[N])
    assert {"N", "M"} < set(plan.stops["order_id"])


def test_what_contradicts_an_earlier_request_or_must_follow_it_is_left_for_later(site):
    report = [{"order_id": name, "status": "cancelled"} for name in "NA"]
    waiting = [
        {"progress": report},
        {"add": [M]},
        {"add": [M | {"demand": 2}]},
        {"now": "07:30"},
        {"add": [W]},
    ]
    plan = site.ask(*waiting, add=[N])
    assert (sorted(plan.stops["order_id"]), reasons(plan)) == (list("ABCMN"), {})
    assert reasons(site.ask(progress=report)) == {"A": "cancelled", "N": "cancelled"}


@pytest.mark.parametrize("zone", ["America/New_York", "America/St_Johns", "UTC", "Asia/Kolkata"])
@pytest.mark.usefixtures("tables_only")
def test_a_run_without_now_is_as_of_when_it_was_asked_for(tmp_path, zone):
    site = begun(tmp_path, "vehicle_id,capacity a,9", timezone=zone)
    settings, asked = (
        load_settings(**site.settings),
        dt.datetime.combine(site.date, dt.time(8, 20), ZoneInfo(zone)),
    )
    run = FlowRun(flow_id=uuid4(), expected_start_time=asked + dt.timedelta(seconds=40))
    plan = pipeline.replan(settings, site.date, default_now=request_of(run, {}, settings).default_now)
    assert dt.datetime.fromisoformat(plan.kpis["replanned_at"]) == asked
