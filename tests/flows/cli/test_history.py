import datetime as dt
import json
import shutil

import pyarrow.parquet as pq
import pytest
from rich.console import Console

from vrpmd.data import generate_day
from vrpmd.flows import pipeline
from vrpmd.flows.cli import main
from vrpmd.flows.cli.terminal import display
from vrpmd.flows.cli.terminal.trends import show
from vrpmd.flows.outputs.documents.web.trends import Trend
from vrpmd.flows.pipeline import close
from vrpmd.schemas.settings import load_settings


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """Three days, the first planned twice and the second empty, with the KPIs of their latest versions."""
    folder, kpis = tmp_path_factory.mktemp("site"), {}
    paths = {name: str(folder / f"{name}.csv") for name in ("orders", "fleet")}
    settings = load_settings(
        **paths, out=str(folder / "out"), timezone="Asia/Seoul", method="search", iterations=50
    )
    for day, orders in ((2, 4), (2, 6), (3, 0), (5, 8)):
        generate_day(8).write(folder)
        generate_day(8).orders.head(orders).to_csv(folder / "orders.csv", index=False)
        kpis[day] = pipeline.plan(
            settings.model_copy(update={"allow_empty": True}), dt.date(2026, 3, day)
        ).kpis
    return folder / "out", list(kpis.values())


@pytest.fixture
def run(published, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(published[0], "out")

    def run(*flags, status=0):
        with pytest.raises(SystemExit) as stopped:
            main(["history", "--out", "out", *flags])
        assert stopped.value.code == status
        return capsys.readouterr()

    return run


@pytest.mark.slow
def test_json_and_parquet_hold_each_days_latest_kpis(run, published):
    result = json.loads(run("--json").out)
    assert [(day["version"], day["orders_planned"]) for day in result["days"]] == [
        ("v002", 6),
        ("v001", 0),
        ("v001", 8),
    ]
    for day, row, kpis in zip(
        result["days"], pq.read_table(result["parquet"]).to_pylist(), published[1], strict=True
    ):
        assert day == row | {"delivery_date": row["delivery_date"].isoformat()}
        assert day.pop("baseline_completion_s") == kpis["baseline"]["completion_s"]
        assert day.pop("baseline_driving_s") == kpis["baseline"]["driving_s"]
        assert day == {name: kpis.get(name) for name in day}
        assert day["actual_completion_s"] is None, "the day was not closed"


def test_the_table_keeps_the_sites_clock_and_takes_a_range(run, published, tmp_path, monkeypatch):
    monkeypatch.setenv("VRPMD_TIMEZONE", "America/Lima")
    table = run("--from", "2026-03-03", "--save-to", "charts").out
    assert "2026-03-02" not in table
    assert published[1][2]["completion_time"][11:16] in table
    assert sorted(path.name for path in (tmp_path / "charts").iterdir()) == [
        "history.html",
        "history.parquet",
    ]
    assert "No published day" in run("--to", "2026-03-01", status=2).err


def test_the_table_is_not_folded_where_it_just_fits(capsys, monkeypatch):
    monkeypatch.setattr(display, "out", Console(width=24))
    show(Trend("Days", "site", ["Date", "Driving"], [["2026-03-02", "4 h 57 min"]], [60], charts=[]))
    assert "2026-03-02 4 h 57 min" in " ".join(capsys.readouterr().out.split("\n")[4].split())


def test_a_damaged_day_hides_no_other(run, tmp_path):
    (tmp_path / "out/2026-03-03/v001/kpis.json").write_text("{}")
    (tmp_path / "out/2026-03-02/latest.json").write_text("?")
    printed = run("--json")
    assert [day["delivery_date"] for day in json.loads(printed.out)["days"]] == ["2026-03-05"]
    assert "2026-03-03 is left out" in printed.err


def test_a_closed_day_without_its_mornings_version_hides_no_other(run, tmp_path):
    settings = load_settings(out="out", timezone="Asia/Seoul")
    close(settings, dt.date(2026, 3, 5))
    assert json.loads(run("--json").out)["days"][-1]["morning_orders_planned"] == 8
    shutil.rmtree(tmp_path / "out/2026-03-05/v001")
    printed = run("--json")
    assert len(json.loads(printed.out)["days"]) == 2 and "2026-03-05 is left out" in printed.err
