"""The close of a day."""

import datetime as dt

import pytest
from support.line_site import begun, changes, reasons, timetable, warned

from vrpmd.flows import pipeline
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")


ORDERS = "order_id,window_end,demand A,,1 B,08:26,1 C,,1 D,,1 W,,9"
PROGRESS = "A,delivered,08:20 B,delivered,08:40 C,failed,08:55"


def outcomes(plan):
    return {row["order_id"]: row["outcome"] for row in plan.table("outcomes").to_pylist()}


def carried(plan):
    return plan.table("carry_over")["order_id"].to_pylist()


def test_the_close_sets_the_morning_s_plan_beside_the_actual_times(tmp_path):
    site = begun(tmp_path, orders=ORDERS)
    site.replan("07:00")
    site.replan("08:12", delay=["a=1"])
    plan = site.close(progress=PROGRESS)
    expected = ["delivered", "delivered", "failed", "unreported", "not_planned"]
    assert (list(outcomes(plan).values()), carried(plan)) == (expected, ["C", "W"])
    assert plan.table("outcomes")["delay_s"].to_pylist() == [300, 600, 600, None, None]
    assert set(plan.table("outcomes")["version"].to_pylist()) == {"v004"}
    close = plan.kpis["close"]
    assert (close["morning_version"], close["planned_completion_s"]) == ("v002", 3600)
    assert (close["actual_completion_time"], close["late"]) == (None, 1), "D may have been delivered later"
    assert plan.table("actuals")["follows"].to_pylist() == [False, True, True]
    assert warned(plan, "1 order with no report ('D')")
    close = site.close(progress="D,failed,09:10").kpis["close"]
    assert close["actual_completion_time"] == "2026-03-02T08:40:00+09:00"


@pytest.mark.parametrize(
    ("progress", "actual"),
    [("A,delivered,08:15", None), ("A,delivered,08:15 C,delivered,", None), ("C,delivered,08:50", 3000)],
)
def test_the_day_s_end_is_known_only_from_its_last_delivery(tmp_path, progress, actual):
    assert begun(tmp_path).close(progress=progress).kpis["close"]["actual_completion_s"] == actual


def test_what_did_not_arrive_is_carried_over_unless_it_is_cancelled(tmp_path):
    site = begun(tmp_path, orders="order_id A B C D")
    site.replan("08:31", progress="A,failed,08:15 B,failed,08:30")
    site.replan("08:32", add="order_id,status B,cancelled")
    plan = site.close(progress="A,returned,10:00 C,undelivered, D,cancelled,08:33")
    assert outcomes(plan) == {"A": "failed", "B": "failed", "C": "not_planned", "D": "cancelled"}
    assert (carried(plan), reasons(plan)["C"]) == (["A", "C"], "not_reached")


def test_carry_over_is_an_orders_table_for_another_day(tmp_path):
    orders = "order_id,demand,pickup,window,service_min,priority,recipient,Gate "
    site = begun(tmp_path, orders=orders + "A,2,1,08:00-09:00;13:00-14:00,7,3,=Kim,east B,1,,,,,,")
    closed = site.close(progress="A,failed,08:17 B,failed,08:32")
    site.date += dt.timedelta(days=1)
    for name in ("carry_over.csv", "carry_over.parquet"):
        plan = pipeline.plan(load_settings(**site.settings, orders=f"{closed.location}/{name}"), site.date)
        assert timetable(plan) == ["a 1 A 08:10 planned", "a 1 B 08:27 planned"]
        same = ["demand", "pickup", "priority", "recipient", "extra"]
        assert plan.stops[same].equals(closed.stops[same])
        assert f"{plan.stops['other_windows'][0][0]['start']:%d %H:%M}" == "03 13:00"


def test_a_delivery_between_two_windows_is_late(tmp_path):
    site = begun(tmp_path, orders="order_id,window A,08:00-08:30;15:00-17:00 B,08:00-08:30;15:00-17:00")
    plan = site.close(progress="A,delivered,10:00 B,delivered,15:30")
    assert plan.table("outcomes")["late"].to_pylist() == [True, False]


def test_a_closed_day_is_closed_again_only_for_new_reports(tmp_path):
    site = begun(tmp_path)
    site.close(progress="A,failed,08:15 B,undelivered,")
    assert site.close().version == site.close(progress="A,failed,08:15").version == "v002"
    assert carried(site.close(progress="C,failed,08:50")) == ["A", "B", "C"]
    plan = site.close(progress="B,delivered,08:35")
    assert (carried(plan), timetable(plan)[1]) == (["A", "C"], "a 1 B 08:30 delivered")


def test_a_closed_day_is_replanned_only_after_an_undo(tmp_path):
    site = begun(tmp_path)
    closed = site.close(progress="A,failed,08:15")
    with pytest.raises(InputError, match=r"is closed.*vrpmd undo --to v001"):
        site.replan("10:00")
    assert site.undo().kpis["close"] is None
    assert not changes(site.replan("08:05"))
    again = site.undo(to="v002")
    assert (again.kpis["close"], carried(again)) == (closed.kpis["close"], ["A"])


def test_a_day_that_is_not_over_is_closed_only_on_purpose(tmp_path, monkeypatch):
    now = dt.datetime.fromisoformat("2026-03-02 08:20+09:00")
    monkeypatch.setattr("vrpmd.flows.day.replan.now.real_time", lambda: now)
    site = begun(tmp_path)
    with pytest.raises(InputError, match=r"not over: at 08:20 it has 2 stops ahead \(B, C\)"):
        site.close()
    assert carried(site.close(now="08:31", dry_run=True)) == ["C"]
    assert carried(site.close(force=True)) == ["B", "C"]
    assert carried(site.close(progress="B,delivered,08:19")) == ["C"]


def test_a_damaged_morning_does_not_keep_the_day_open(tmp_path):
    site = begun(tmp_path)
    site.replan("08:12", delay=["a=1"])
    (tmp_path / "out" / str(site.date) / "v001" / "stops.parquet").unlink()
    assert site.close(progress="A,delivered,08:20").kpis["close"]["morning_version"] == "v002"


def test_an_empty_day_closes(tmp_path):
    plan = begun(tmp_path, orders="order_id", allow_empty=True).close()
    assert (carried(plan), plan.kpis["close"]["actual_completion_s"]) == ([], None)
