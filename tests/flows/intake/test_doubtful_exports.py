"""Exports that were planned in spite of a doubt (tests/faults), and the advice followed."""

import datetime as dt
import shutil
from pathlib import Path

import pandas as pd
import pytest
from support.advice import followed
from support.command import vrpmd
from support.paths import TESTS
from support.tables import DATE, clocks

from vrpmd.flows import pipeline
from vrpmd.flows.intake.steps import read_day, validate_day
from vrpmd.flows.intake.tables.progress import read_progress
from vrpmd.flows.outputs.store.versions import Store
from vrpmd.schemas.errors import InputError, NotArrivedError
from vrpmd.schemas.settings import load_settings

CONFIG = Path("vrpmd.toml")


@pytest.fixture(autouse=True)
def folder(request, tmp_path, monkeypatch):
    name = request.node.originalname.removeprefix("test_").partition("__")[0].replace("_", "-")
    monkeypatch.chdir(shutil.copytree(TESTS / "faults" / name, tmp_path / name))
    monkeypatch.setenv("VRPMD_ITERATIONS", "200")
    monkeypatch.setenv("VRPMD_METHOD", "search")
    if "with_the_suites" not in request.fixturenames:
        request.getfixturevalue("tables_only")
    monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})


@pytest.fixture
def with_the_suites():
    """They are what sets rows aside, and most of a test's time."""


def settings(**changes):
    return load_settings(CONFIG).model_copy(update=changes)


def day(**changes):
    return validate_day(read_day(settings(**changes), DATE), settings(**changes))


def plan(date=DATE, **changes):
    return pipeline.plan(settings(**changes), date)


def refusal(match, run=day, kind=InputError):
    with pytest.raises(kind, match=match) as error:
        run()
    return str(error.value)


def follow(message):
    CONFIG.write_text(followed(CONFIG.read_text(), message))


def fates(day):
    riding = {
        key: "cancelled" if off else "rides" for key, off in day.orders[["order_id", "cancelled"]].values
    }
    return riding | dict(day.rejected[["order_id", "reason"]].values)


def follow_after_check_write():
    assert vrpmd("check", "--date", DATE, "--write").status == 2
    assert not settings().intake.carry
    follow(refusal("carry"))


def test_deliver_by():
    orders = day().orders
    assert (clocks(orders["window_start"]), clocks(orders["window_end"])[0]) == (
        ["02 16:00", None],
        "02 19:00",
    )


def test_depot_row(with_the_suites):
    assert fates(day()) == {"DEPOT": "not_due", "1": "rides", "2": "rides"}


def test_hold_flag_rides(with_the_suites):
    assert fates(day()) == {"A": "rides", "B": "not_due", "C": "cancelled", "D": "not_due"}


def test_line_items_overload(with_the_suites):
    first = day()
    assert fates(first) == {"A": "duplicate", "B": "rides"}
    follow(first.rejected["detail"][0])
    assert day().orders["demand_kg"].tolist() == [120, 50]


def test_other_dates_ride():
    follow(refusal("'Drop day' holds other days"))
    assert set(fates(day())).isdisjoint("BC")


def test_other_site_rows():
    assert fates(day()) == {"L1": "rides"}
    refusal("not 'hull'", lambda: day(site="hull"), NotArrivedError)
    refusal('write site = "leeds"', lambda: day(site="default"))


def test_other_site_rows__of_a_lake_are_not_opened():
    pd.read_csv("orders.csv").to_parquet("lake", partition_cols=["site"])
    Path("lake/site=york/cut-short.parquet").write_bytes(b"PAR1")
    Path("fleet.csv").write_text("vehicle_id,site,lat,lon\nleeds-1,Leeds,53.8,-1.55\nyork-1,York,53.9,-1.1\n")
    read = day(orders="lake")
    assert (fates(read), read.fleet["vehicle_id"].tolist()) == ({"L1": "rides"}, ["leeds-1"])


def test_pickup_rows():
    stops = plan().stops.sort_values("sequence")["order_id"].tolist()
    assert (len(stops), stops[0] in ("T1", "T2"), stops[-1] in ("T3", "T4")) == (4, True, True)


def test_shop_to_customer(with_the_suites):
    assert day().orders[["from_lat", "from_lon"]].values.tolist() == [[-22.9, -43.5]]


def test_status_rides(with_the_suites):
    read = day()
    assert fates(read) == {"A": "rides"} | dict.fromkeys("BCDEFG", "not_due")
    assert all(map(str.__contains__, read.rejected["detail"], pd.read_csv("orders.csv")["status"][1:]))


def test_temperature_class():
    follow_after_check_write()
    assert dict(plan().stops[["order_id", "vehicle_id"]].values) == {"K1": "T2", "K2": "T1"}


def test_timestamps_carried():
    follow_after_check_write()
    read = day()
    assert clocks([read.start, *read.orders["window_start"]]) == ["02 09:45", "02 13:00", "02 10:00"]


def test_weekday_column(with_the_suites):
    follow(refusal("'DayOfWeek' holds weekdays"))
    assert day().orders["order_id"].tolist() == ["1", "4"]


def test_weight_unit_column(with_the_suites):
    assert day().orders["demand_kg"].tolist() == [2000, 20]
    Path("orders.csv").write_text("order_id,lat,lon,Weight,Weight unit\nA,37.5,127,300,g\nB,37.5,127,2,st\n")
    read = day()
    assert (fates(read), read.orders["demand_kg"].tolist()) == (
        {"A": "rides", "B": "invalid"},
        [0.3],
    )


def test_weight_unread():
    follow(refusal("nothing fills the fleet's capacity_kg"))
    assert day().orders["demand_kg"].tolist() == [200, 100]


def test_windows_unread():
    follow(refusal("(?s)'Opens'.*'Shuts'"))
    assert clocks(day().orders.loc[0, ["window_start", "window_end"]]) == ["02 14:00", "02 15:00"]


def test_progress_success_flag():
    assert read_progress("progress.csv", day())["status"].tolist() == ["delivered", "failed"]


def test_progress_time_unread():
    read = day()
    follow(refusal("'POD Time' holds times", lambda: read_progress("progress.csv", read)))
    assert clocks(read_progress("progress.csv", read, settings())["time"]) == ["02 08:44", "02 08:58"]


def test_data_row_as_header():
    refusal("'Kennzeichen', 'Typ'.*vehicle_id = ")
    refusal("'Placa', 'Tipo'.*vehicle_id = ", lambda: day(fleet="fleet2.csv"))


def test_priority_words(with_the_suites):
    assert sorted(plan().stops["order_id"]) == ["A", "B"]
    Path("orders.csv").write_text(Path("orders.csv").read_text().replace("Low", "Gold tier"))
    follow(day().rejected["detail"][0])
    assert day().orders["priority"].tolist() == [1, 10, 1]


def test_empty_export():
    plan()
    refusal("--allow-empty", lambda: plan(orders="empty.csv"), NotArrivedError)
    assert Store(settings().out).latest(DATE) == "v001"
    assert plan(orders="empty.csv", allow_empty=True).kpis["status"] == "empty"


def test_empty_export__is_also_one_in_which_nothing_is_due(with_the_suites):
    Path("orders.csv").write_text("order_id,lat,lon,status\nA,37.56,127.01,delivered\nB,37.5,127,cancelled\n")
    refusal("no orders that are due.*'delivered'", plan, NotArrivedError)


def test_short_export():
    for weeks in (2, 1):
        plan(DATE - dt.timedelta(weeks=weeks))
    follow(refusal("has 4 orders, where 40 is usual", plan, NotArrivedError))
    assert len(plan().stops) == 4


def test_stale_export():
    wednesday = DATE + dt.timedelta(2)
    assert [plan().version, plan().version] == ["v001", "v002"]
    plan(DATE + dt.timedelta(1), orders="absent.csv", allow_empty=True)
    Path("orders.csv").write_text(Path("orders.csv").read_text(), newline="\r\n")  # saved anew
    follow(refusal("is the same as for 2026-03-02", lambda: plan(wednesday), NotArrivedError))
    assert len(plan(wednesday).stops) == 4
