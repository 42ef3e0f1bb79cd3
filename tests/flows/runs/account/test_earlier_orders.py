"""What a day leaves open is planned on a later one, once, or listed until it is settled."""

import datetime as dt
import json
import shutil

import pandas as pd
import pytest
from support.line_site import LineSite, reasons, timetable, warned

from vrpmd.flows import pipeline, read_plan
from vrpmd.flows.runs.backfill import SiteDay, plan_site_day
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")

MONDAY = dt.date(2026, 3, 2)


class Week(LineSite):
    """Days count from Monday, 0. Order 1, for A between 09:00 and 10:00, fails on Monday."""

    def __init__(self, folder, **settings):
        super().__init__(folder, {"A": 10, "B": 20}, "vehicle_id,capacity v,9", **settings)
        self.settings["intake"] = {"same_every_day": True}
        self.plan("order_id,location_id,window_start,window_end,note 1,A,09:00,10:00,ring 2,B,,,")

    def on(self, day):
        self.date = MONDAY + dt.timedelta(days=day)
        return self

    def close(self, progress="2,delivered,08:20 1,failed,09:00"):
        file = self.file(f"order_id,status,time {progress}")
        return pipeline.close(load_settings(**self.settings), self.date, progress=file)

    def ids(self, day, orders="x,B"):
        return sorted(self.night(day, orders).stops["order_id"])

    def night(self, day, orders=None, header="order_id,location_id", **settings):
        return self.on(day).plan(f"{header} {orders or f'x{day},B'}", **settings)


@pytest.fixture
def week(tmp_path):
    return Week(tmp_path)


@pytest.fixture
def checked_week(tmp_path, monkeypatch):
    """With the expectations, which are what sets rows aside."""
    monkeypatch.undo()
    monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})
    return Week(tmp_path)


def listed(plan):
    return {row["order_id"]: row["status"] for row in plan.table("earlier_orders").to_pylist()}


@pytest.mark.slow
def test_a_failed_order_is_planned_on_the_next_planned_day_and_on_no_other(week):
    week.close()
    plan = week.on(3).plan("order_id,location_id x,B")
    assert timetable(plan) == ["v 1 x 08:20 planned", "v 1 1 09:00 planned"]
    stop = plan.stops.iloc[1]
    assert (stop["window_end"].isoformat(), stop["note"]) == ("2026-03-05T10:00:00+09:00", "ring")
    assert (stop["extra"], plan.kpis["orders_carried_in"]) == ({"carried_from": "2026-03-02"}, 1)
    assert [week.ids(day) for day in (4, 3, 1)] == [["x"], ["1", "x"], ["x"]]


def test_of_the_days_planned_without_the_setting_only_the_last_counts(tmp_path):
    week = Week(tmp_path, carry_over=False)
    week.close()
    assert week.ids(1, "y,B") == ["y"]
    week.close("y,failed,08:20")
    del week.settings["carry_over"]
    assert [week.ids(2), week.ids(2), week.ids(3, "z,B")] == [["x", "y"], ["x", "y"], ["z"]]


@pytest.mark.slow
def test_an_order_that_fails_again_is_carried_again(week):
    week.close()
    week.ids(1)
    week.close("x,delivered,08:20 1,failed,09:00")
    assert week.night(2, "y,B").stops.set_index("order_id")["earlier_attempts"].to_dict() == {"y": 0, "1": 2}
    week.close("y,delivered,08:20 1,delivered,09:00")
    assert week.ids(3) == ["x"]


def test_an_order_that_the_export_has_again_is_planned_once(week, caplog):
    week.close()
    assert week.ids(1, "1,A") == ["1"]
    assert "in the day's orders again, so planned once: '1'" in caplog.text
    assert week.ids(2) == ["x"]


def test_ids_that_start_again_each_day_lose_no_order(week):
    week.close()
    assert [week.ids(1, "1,B"), week.ids(2, "1,B")] == [["1", "1@2026-03-02"], ["1"]]


def test_a_replan_from_the_export_keeps_the_carried_order(week):
    week.close()
    week.ids(1)
    assert sorted(week.replan("07:00", orders="order_id,location_id x,B").stops["order_id"]) == ["1", "x"]


def test_a_backfill_sees_that_a_day_has_gained_an_order(week):
    settings = load_settings(**week.settings, orders=week.file("order_id,location_id x,B"))
    tuesday = SiteDay(settings, MONDAY + dt.timedelta(days=1))
    assert plan_site_day(tuesday).result == "planned"
    week.close()
    assert [plan_site_day(tuesday).result for _ in range(2)] == ["planned", "skipped"]


def test_what_a_damaged_day_may_have_taken_is_not_sent_again(week, tmp_path):
    week.close()
    (tmp_path / "out" / "2026-03-03" / week.night(1).version / "inputs" / "orders.parquet").write_bytes(b"")
    plan = week.night(2)
    assert (list(plan.stops["order_id"]), listed(plan)) == (["x2"], {"1": "unresolved"})
    assert warned(plan, "The orders of 2026-03-03 cannot be followed")


def test_an_order_stays_at_home_after_max_attempts_until_it_is_asked_for(tmp_path):
    week = Week(tmp_path, max_attempts=1)
    assert week.close().kpis["close"].items() >= {"carried_over": 0, "unresolved": 1}.items()
    plan = week.night(1)
    assert (list(plan.stops["order_id"]), listed(plan)["1"]) == (["x1"], "unresolved")
    assert list(week.night(2, "1,A").stops["earlier_attempts"]) == [1]


@pytest.mark.slow
def test_an_unresolved_stop_is_listed_however_long_it_takes(week, monkeypatch):
    monkeypatch.setattr("vrpmd.flows.runs.account.trails.PLANNED_DAYS", 2)
    week.close("2,delivered,08:20")
    for day in range(1, 5):
        plan = week.night(day)
        assert (listed(plan), plan.kpis["orders_unresolved"]) == ({"1": "unresolved"}, 1)
        week.close(f"x{day},delivered,08:20")
    week.on(0).close("1,undelivered,")
    assert week.ids(5) == ["1", "x"]


def test_a_site_that_closes_no_day_lists_only_its_last_days(week, monkeypatch):
    monkeypatch.setattr("vrpmd.flows.runs.account.trails.PLANNED_DAYS", 2)
    assert [[*listed(week.night(day))] for day in (1, 2, 3)] == [["1", "2"], ["1", "2", "x1"], ["x1", "x2"]]


@pytest.mark.parametrize(
    ("report", "status", "account", "rides"),
    [
        ("failed", "failed", "carried", True),
        ("failed", "shipped", "carried", True),
        ("failed", "on-hold", "carried", False),
        ("failed", "fulfilled", "unresolved", False),
        ("failed", "delivered", "delivered", False),
        (None, "failed", "carried", True),
        (None, "open", "unresolved", False),
        (None, "fulfilled", "unresolved", False),
        (None, "delivered", "delivered", False),
        (None, "cancelled", "cancelled", False),
    ],
)
def test_the_export_has_its_say(week, report, status, account, rides):
    week.close("2,delivered,08:20" + " 1,failed,09:00" * bool(report))
    plan = week.night(
        1, f"x,B,2026-03-03,open 1,A,2026-03-02,{status}", "order_id,location_id,delivery_date,status"
    )
    assert (listed(plan), "1" in set(plan.stops["order_id"])) == ({"1": account}, rides)


def test_a_failed_row_of_an_undated_export_is_the_carried_order(checked_week):
    (week := checked_week).close()
    plan = week.night(1, "x,B,open 1,A,failed", "order_id,location_id,status")
    assert (sorted(plan.stops["order_id"]), reasons(plan)) == (["1", "x"], {})


def test_a_cancellation_holds_when_the_export_has_dropped_the_row(week):
    week.close()
    week.night(1, "x,B,2026-03-03,open 1,A,2026-03-02,cancelled", "order_id,location_id,delivery_date,status")
    assert [week.ids(1), week.ids(2, "y,B")] == [["x"], ["y"]]


def test_a_replan_remembers_a_rebooking_after_max_attempts(tmp_path):
    (week := Week(tmp_path, max_attempts=1)).close()
    week.night(1, "x,B,2026-03-03 1,A,2026-03-05", "order_id,location_id,delivery_date")
    assert listed(week.replan("07:00")) == {"1": "carried"}


def test_an_export_with_nothing_for_the_day_has_its_say_too(week):
    week.close()
    plan = week.night(1, "1,A,2026-03-05", "order_id,location_id,delivery_date", allow_empty=True)
    assert (len(plan.stops), listed(plan)) == (0, {"1": "carried"})


def test_a_corrected_row_is_carried_as_it_now_is(week):
    week.close()
    plan = week.night(
        1, "x,B,2026-03-03, 1,B,2026-03-02,next-door", "order_id,location_id,delivery_date,note"
    )
    assert plan.stops.set_index("order_id").loc["1", ["location_id", "note"]].tolist() == ["B", "next-door"]


def test_a_serial_id_at_a_new_address_is_the_same_order(week):
    week.night(0, "SO-1042,A")
    week.close("SO-1042,failed,08:10")
    assert week.ids(1, "SO-1042,B") == ["SO-1042"]


@pytest.mark.parametrize("layout", ["one.parquet", "lake", "{date}.csv"])
def test_a_rebooking_is_found_in_any_export(week, tmp_path, layout):
    week.close()
    rows = pd.DataFrame({"order_id": ["x", "1"], "location_id": ["B", "A"]})
    rows["delivery_date"] = [dt.date(2026, 3, 3), dt.date(2026, 3, 5)]
    rows.to_parquet(tmp_path / "one.parquet", row_group_size=1)
    rows.to_parquet(tmp_path / "lake", partition_cols=["delivery_date"])
    for date, part in rows.groupby("delivery_date"):
        part.drop(columns="delivery_date").to_csv(tmp_path / f"{date}.csv", index=False)
    settings = load_settings(**week.settings, orders=str(tmp_path / layout))
    plans = [pipeline.plan(settings, dt.date(2026, 3, day)) for day in (3, 5)]
    assert [list(plan.stops["order_id"]) for plan in plans] == [["x"], ["1"]]
    assert list(plans[1].stops["earlier_attempts"]) == [1]


def test_a_replan_leaves_to_a_later_day_what_that_has_taken(week):
    week.night(0, "1,A,9 2,B,8", "order_id,location_id,demand")
    (key,) = (
        week.night(1, "x,B,0", "order_id,location_id,demand")
        .table("earlier_orders")
        .to_pandas()
        .query("status == 'carried'")["order_id"]
    )
    two_vans = "vehicle_id,capacity v,9 w,9"
    assert reasons(week.on(0).replan("07:00", fleet=two_vans)) == {key: "not_due"}
    plan = week.replan("07:00", force=True, delay=["w=1"])
    assert not reasons(plan) and warned(plan, f"The plan of 2026-03-03 holds '{key}'")


@pytest.mark.parametrize("flag", ["orders", "add"])
def test_a_replan_keeps_a_new_order_apart_from_a_carried_one_with_its_id(week, flag):
    week.close()
    week.ids(1)
    for now in ("07:00", "07:10"):
        plan = week.replan(now, **{flag: "order_id,location_id x,B 1,B"})
        assert plan.stops.set_index("order_id")["location_id"].to_dict() == {
            "1": "A",
            "1@2026-03-03": "B",
            "x": "B",
        }


@pytest.mark.parametrize("row", ["2026-03-04,open", "2026-03-02,on-hold", "2026-03-03,on-hold"])
def test_a_replan_takes_off_a_carried_order_that_has_to_wait(checked_week, row):
    (week := checked_week).close()
    week.ids(1)
    plan = week.replan(
        "07:00", orders=f"order_id,location_id,delivery_date,status x,B,2026-03-03,open 1,A,{row}"
    )
    assert (list(plan.stops["order_id"]), reasons(plan)) == (["x"], {"1": "not_due"})
    assert week.night(2, "y,B").stops.set_index("order_id")["earlier_attempts"].to_dict() == {"y": 0, "1": 1}


def test_the_advice_after_an_undone_close_keeps_what_was_added(week):
    week.close()
    week.ids(1)
    week.replan("07:00", add="order_id,location_id n,B")
    assert warned(week.on(0).undo(), "run vrpmd replan --date 2026-03-03")
    assert sorted(week.on(1).replan("07:10").stops["order_id"]) == ["n", "x"]
    assert warned(week.night(1, "x,B", force=True), "The replanned day had 'n'")


def test_a_deleted_day_sends_no_order_again(week, tmp_path):
    week.close()
    manifest = tmp_path / "out" / str(MONDAY) / "v002" / "manifest.json"
    manifest.write_text(
        json.dumps(json.loads(manifest.read_text()) | {"published_at": "2026-03-02T12:00:00+00:00"})
    )
    week.ids(1)
    week.close("x,delivered,08:20 1,delivered,09:00")
    week.night(2)
    shutil.rmtree(tmp_path / "out" / "2026-03-03")
    plan = week.night(3)
    assert (list(plan.stops["order_id"]), listed(plan)["1"]) == (["x3"], "unresolved")


def test_a_failure_is_corrected_without_a_time(week):
    week.close()
    close = week.close("1,delivered,").kpis["close"]
    assert (close["delivered"], close["carried_over"], week.ids(1)) == (2, 0, ["x"])


def test_an_unreadable_row_is_listed_until_it_is_mended_or_cancelled(checked_week):
    week, header = checked_week, "order_id,location_id,demand,delivery_date"
    week.night(0, "1,A,1,2026-03-02 2,B,x,2026-03-02 3,B,x,2026-03-02", header)
    assert warned(week.close("1,delivered,08:10"), "2 orders that could not be read ('2', '3')")
    plan = week.night(1, "2,B,1,2026-03-02 x,B,1,2026-03-03", header)
    assert (sorted(plan.stops["order_id"]), listed(plan)) == (["2", "x"], {"2": "carried", "3": "unresolved"})
    week.on(0).close("3,cancelled,")
    assert "3" not in listed(week.night(2))


def test_a_backfill_carries_nothing_twice(week, tmp_path):
    week.close()
    for day in (3, 4, 5):
        (tmp_path / f"2026-03-0{day}.csv").write_text(f"order_id,location_id\nx{day},B\n")
    settings = load_settings(**week.settings, orders=str(tmp_path / "{date}.csv"))
    jobs = [SiteDay(settings, dt.date(2026, 3, day)) for day in (4, 3, 5)]
    assert [plan_site_day(job).result for job in jobs * 2] == ["planned"] * 3 + ["skipped"] * 3
    assert [len(read_plan(settings.out, job.date).stops) for job in jobs] == [2, 1, 1]
