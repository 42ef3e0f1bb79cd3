import datetime as dt
import os
import pickle
from zoneinfo import ZoneInfo

import great_expectations as gx
import pandas as pd
import pytest
from great_expectations.data_context.data_context.context_factory import project_manager

from vrpmd.flows import InputError, make_plan, pipeline, publish_plan, read_plan
from vrpmd.schemas.settings import Settings

DATE = dt.date(2026, 3, 2)
QUICK = {"method": "search", "iterations": 200}
DAY = {"date": "2026-03-02", "timezone": "Asia/Seoul", **QUICK}
ORDERS = pd.DataFrame(
    {
        "lat": [37.51, 37.52, 37.53, None],
        "lon": [127.01, 127.02, 127.03, 127],
        "demand": pd.array([1, 2, 1, 1], "Int64"),
        "window_start": [dt.time(9), None, None, None],
    },
    pd.Index(["A", "B", "C", "<b>$x$"], name="order_id"),
)
FLEET = pd.DataFrame({"vehicle_id": ["<i>", "b"], "depot_lat": 37.5, "depot_lon": 127, "capacity": 2})


def untouched(plan, table):
    return plan.table(table).drop_columns(["version", *["row"] * (table == "unplanned")])


@pytest.fixture(scope="module")
def made():
    return make_plan(ORDERS, FLEET, **DAY)


def test_frames_give_the_plan_that_their_files_give(made, tmp_path):
    ORDERS.to_csv(orders := tmp_path / "o.csv"), FLEET.to_csv(fleet := tmp_path / "f.csv", index=False)
    paths = {"orders": str(orders), "fleet": str(fleet), "out": str(tmp_path)}
    pipeline.plan(Settings(timezone="Asia/Seoul", **QUICK, **paths), DATE)
    filed = read_plan(tmp_path, DATE)
    assert type(made) is type(filed) and made.files.keys() - {"earlier_orders.parquet"} <= filed.files.keys()
    assert all(untouched(made, name) == untouched(filed, name) for name in ("stops", "routes", "unplanned"))
    assert made.unplanned[["order_id", "row"]].to_numpy().tolist() == [["<b>$x$", 4]]


def test_nothing_leaks_in_or_out(made, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    publish_plan(made, "out")
    (tmp_path / "vrpmd.toml").write_text("service_min = 60")
    monkeypatch.setenv("VRPMD_SERVICE_MIN", "60")
    monkeypatch.setattr(project_manager, "_ProjectManager__project", None)
    context, orders, fleet = gx.get_context(mode="ephemeral"), ORDERS.copy(), FLEET.copy()
    before = dict(os.environ), {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}
    # A site would refuse the same undated export on the next day.
    plan = make_plan(orders, fleet, date=pd.Timestamp("2026-03-03"), timezone=ZoneInfo("Asia/Seoul"), **QUICK)
    assert plan.kpis["completion_s"] == made.kpis["completion_s"]
    assert (dict(os.environ), {path: path.stat().st_mtime_ns for path in tmp_path.rglob("*")}) == before
    assert orders.equals(ORDERS) and fleet.equals(FLEET) and project_manager._project is context


def test_it_is_published_as_it_is_and_the_day_goes_on(made, tmp_path):
    published = publish_plan(pickle.loads(pickle.dumps(made)), tmp_path)
    assert untouched(read_plan(tmp_path, DATE), "stops") == untouched(made, "stops")
    figures = made.kpis.keys() - {"version", "warnings"}
    assert {name: published.kpis[name] for name in figures} == {name: made.kpis[name] for name in figures}
    assert published.manifest["settings"]["iterations"] == 200
    assert (tmp_path / "2026-03-02/v001/sheets.pdf").exists()
    replanned = pipeline.replan(Settings(out=str(tmp_path), **QUICK), DATE, now="07:00")
    with pytest.raises(InputError, match="has been replanned"):
        publish_plan(made, tmp_path)
    with pytest.raises(InputError, match="Give a first plan"):
        publish_plan(replanned, tmp_path / "elsewhere")
    assert publish_plan(made, tmp_path, force=True).version == "v003"


def test_a_message_s_section_is_a_keyword():
    orders, columns = ORDERS.rename(columns={"window_start": "ETA"}), {"orders": {"window_start": "ETA"}}
    with pytest.raises(InputError, match=r"window_start = .ETA. under \[columns.orders]"):
        make_plan(orders, FLEET, **DAY)
    assert make_plan(orders, FLEET, columns=columns, **DAY).stops["window_start"].count() == 1


def test_a_notebook_shows_text_as_text(made):
    page = made._repr_html_()
    assert "&lt;b&gt;$x$" in page and "&lt;i&gt;" in page and "<b>" not in page and "<i>" not in page
    assert page.count("<polyline") == 2 and page.count("h0") == len(made.stops)
    assert "empty" in make_plan(ORDERS[:0], FLEET, allow_empty=True, **DAY)._repr_html_()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"fleet": FLEET.assign(capacity=[2, "lots"])}, "fleet, row 2: capacity is 'lots'"),
        ({"orders": ORDERS.reset_index(drop=True)}, "orders: .* no column order_id"),
        ({"orders": None}, "must be a pandas DataFrame"),
        ({"date": "2 March"}, "not a date"),
        ({"timezone": "Seoul"}, "did you mean Asia/Seoul"),
        ({"time_limt": 5}, "Did you mean time_limit"),
        ({"matrix": FLEET}, "takes matrix as a file"),
        ({"out": "out"}, "publish_plan"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        make_plan(**{"orders": ORDERS, "fleet": FLEET} | DAY | change)
