"""OUT/current/, as other programs read it."""

import datetime as dt
import io
import json
import re
import shutil

import duckdb
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from support.line_site import begun
from support.paths import PROJECT
from support.stores import RELEASED_DAY, OutFolder, released_files

from vrpmd.flows import read_plan
from vrpmd.flows.outputs.store import current
from vrpmd.flows.outputs.store.versions import Store

TABLES = ("stops", "routes", "unplanned", "kpis")
DAY = dt.date(2026, 3, 3)
STOPS = f"current/stops/delivery_date={DAY}/part-0.parquet"
READERS = {
    "duckdb": lambda path: duckdb.sql(f"select delivery_date, version from '{path}/*/*.parquet'").fetchall(),
    "polars": lambda path: pl.read_parquet(path).select("delivery_date", "version").rows(),
    "pandas": lambda path: pd.read_parquet(path)[["delivery_date", "version"]].to_numpy().tolist(),
}


def publish_again(out, date, **facts):
    plan = read_plan(out, date)

    def build(version):
        return plan.files | {"kpis.json": json.dumps(plan.kpis | {"version": version}).encode()}

    return Store(out).publish(date, build, {"settings": plan.manifest["settings"]} | facts, force=True)


def in_current(files):
    return {name: files[name] for name in files if name.startswith("current/") and name.endswith(".parquet")}


def kpis_version(folder):
    content = folder.files()[STOPS.replace("stops", "kpis")]
    return pq.read_table(io.BytesIO(content))["version"][0].as_py()


@pytest.mark.parametrize("read", READERS.values(), ids=READERS)
def test_each_day_is_there_once_whichever_release_published_it(two_days, tmp_path, read):
    OutFolder(tmp_path).write(two_days | released_files())
    Store(tmp_path).repair_current()
    plans = [read_plan(tmp_path, date) for date in Store(tmp_path).dates()]
    assert [plan.version for plan in plans] == ["v002", "v002", "v001"]
    for table in TABLES:
        rows = {plan: 1 if table == "kpis" else len(plan.table(table)) for plan in plans}
        expected = [(str(plan.date), plan.version) for plan in plans for _ in range(rows[plan])]
        assert sorted((str(day), version) for day, version in read(tmp_path / "current" / table)) == expected


def test_the_values_are_those_of_the_version(two_days, tmp_path):
    OutFolder(tmp_path).write(two_days)
    plan = read_plan(tmp_path, DAY)
    assert pq.ParquetFile(tmp_path / STOPS).read() == plan.table("stops").drop_columns("delivery_date")
    row = pd.read_parquet(tmp_path / "current/kpis").iloc[0]
    assert (row["completion_s"], row["baseline_driving_s"], list(row["warnings"]), row["pruned"]) == (
        plan.kpis["completion_s"],
        plan.kpis["baseline"]["driving_s"],
        plan.kpis["warnings"],
        False,
    )


@pytest.mark.slow
def test_a_run_for_another_day_repairs_what_is_stale_missing_or_doubled(two_days, folder):
    folder.write(two_days)
    Store(folder.uri).repair_current()
    stale = folder.files()
    publish_again(folder.uri, DAY)
    sound = in_current(folder.files())
    folder.write({name: stale[name] for name in stale if name.startswith("current/")})  # as after a crash
    Store(folder.uri).repair_current()
    assert kpis_version(folder) == "v003"

    folder.write(
        {STOPS: b"cut", STOPS.replace("stops", "routes"): None, STOPS.replace("-0.", "-1."): b"twice"}
    )
    folder.write({STOPS.replace("2026", "2020"): b"its day was deleted", "current/README.txt": b"ours"})
    publish_again(folder.uri, DAY + dt.timedelta(1))
    files = folder.files()
    assert in_current(files).keys() == sound.keys() and "current/README.txt" in files
    assert all(files[name] == sound[name] for name in sound if str(DAY) in name)


def test_a_day_that_is_sound_is_not_read_again(two_days, folder, monkeypatch):
    folder.write(two_days)
    Store(folder.uri).repair_current()
    built, build = [], current._build
    monkeypatch.setattr(current, "_build", lambda *args: built.append(args[2]) or build(*args))
    publish_again(folder.uri, DAY)
    assert built == [DAY]


def test_a_site_that_changes_its_time_zone_stays_one_dataset(two_days, tmp_path):
    OutFolder(tmp_path).write(two_days)
    before = pl.read_parquet(tmp_path / "current/stops")["start"]
    publish_again(tmp_path, DAY + dt.timedelta(1), settings={"timezone": "Asia/Tokyo"})
    after = pl.read_parquet(tmp_path / "current/stops")["start"]
    assert (after.dtype.time_zone, after.to_list()) == ("Asia/Tokyo", before.to_list())


@pytest.mark.slow
def test_on_s3_a_slow_run_does_not_put_back_an_older_version(two_days, s3, monkeypatch):
    folder, convert = OutFolder(None, s3), current.current_file
    folder.write(two_days)

    def overtaken(*args, **options):
        monkeypatch.undo()
        publish_again(folder.uri, DAY)
        return convert(*args, **options)

    monkeypatch.setattr(current, "current_file", overtaken)
    assert publish_again(folder.uri, DAY).version == "v003"
    assert kpis_version(folder) == "v004"


def test_neither_a_damaged_day_nor_an_unusable_current_stops_a_plan(two_days, tmp_path, caplog):
    OutFolder(tmp_path).write(two_days | released_files() | {f"{RELEASED_DAY}/v002/stops.parquet": b""})
    assert publish_again(tmp_path, DAY).version == kpis_version(OutFolder(tmp_path)) == "v003"
    assert f"{RELEASED_DAY} cannot be brought up to date" in caplog.text
    shutil.rmtree(tmp_path / "current")
    (tmp_path / "current").touch()
    assert publish_again(tmp_path, DAY).version == "v004"
    assert "current/ may be out of date" in caplog.text


def the_manual_s_queries():
    found, page = {}, (PROJECT / "docs/outputs.md").read_text()
    for query in re.findall(r"^```python\n(.*?)^```", page, re.DOTALL | re.MULTILINE):
        exec(query, found)
    return found


def test_the_on_time_rate_is_one_query_and_follows_an_undo(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    site = begun(tmp_path, orders="order_id,window_end A,08:20 B,08:30 C, D,")
    site.close(progress="A,delivered,08:20 B,delivered,08:50 C,delivered,09:10 D,failed,09:30")
    assert the_manual_s_queries()["on_time"].iloc[:, 1:].to_numpy().tolist() == [[2 / 3, 3]]
    site.undo()
    assert the_manual_s_queries()["on_time"].empty


def test_the_manual_s_queries_count_each_order_once(two_days, tmp_path, monkeypatch):
    OutFolder(tmp_path / "out").write(two_days)
    monkeypatch.chdir(tmp_path)
    found = the_manual_s_queries()
    assert found["per_vehicle"]["stops"].tolist() == [2, 2]
    assert found["days"].select("delivery_date", "version").rows() == [
        (DAY, "v002"),
        (DAY + dt.timedelta(1), "v001"),
    ]
    assert found["by_reason"].to_dict() == {"bad_location": 2, "invalid": 2}
