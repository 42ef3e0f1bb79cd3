"""Days on which a replan once misled its drivers (tests/faults)."""

import datetime as dt
import shutil

import pandas as pd
import pytest
from support.line_site import changes, details
from support.paths import TESTS
from support.published import DAY

from vrpmd.flows import pipeline
from vrpmd.schemas.settings import load_settings

pytestmark = pytest.mark.usefixtures("tables_only")


@pytest.fixture
def replanned(request, tmp_path):
    """Plan and replan the folder that the test is named after."""
    name = request.node.originalname.removeprefix("test_").partition("__")[0].replace("_", "-")
    folder, date = shutil.copytree(TESTS / "faults" / name, tmp_path / name), dt.date.fromisoformat(DAY)
    settings = load_settings(folder / "vrpmd.toml", method="search", iterations=500)

    def run(now, fleet=None, **files):
        if fleet:
            pd.read_csv(folder / "fleet.csv").assign(**fleet).to_csv(folder / "fleet.csv", index=False)
        given = {flag: str(folder / file) for flag, file in files.items()}
        return pipeline.plan(settings, date), pipeline.replan(settings, date, now=now, **given)

    return run


def clocks(table, column):
    return list(table[column].dt.strftime("%H:%M"))


def test_break_dropped(replanned):
    _, plan = replanned("12:45", progress="p.csv")
    assert (clocks(plan.routes, "break_start"), clocks(plan.routes, "break_end")) == (["12:40"], ["13:10"])
    assert all(start > "13:10" for start in clocks(plan.stops, "start")[4:])


def test_late_parcel_dropped(replanned):
    _, plan = replanned("08:28", progress="progress.csv")
    late = plan.stops.iloc[1]
    assert list(plan.stops["order_id"]) == ["A", "B", "C"]
    assert late["late_s"] == (late["start"] - late["window_end"]).total_seconds() > 0


def test_leaves_before_shift(replanned):
    _, plan = replanned("08:11", progress="progress.csv")
    assert clocks(plan.routes, "departure") == clocks(plan.routes, "begins_at") == ["08:00"]


def test_leaves_hours_early(replanned):
    morning, plan = replanned("09:00", add="new.csv")
    assert "12:30" < clocks(morning.routes, "departure")[0] < "12:50"
    assert plan.stops["order_id"][0] == "N" and clocks(plan.stops, "start")[0] <= "11:00"
    assert plan.kpis["completion_s"] <= morning.kpis["completion_s"]
    assert clocks(plan.routes, "begins_at") == ["06:00"]


def test_replan_wrong_reason__both_are_fetched(replanned):
    _, plan = replanned("08:05", add="add.csv")
    assert (list(plan.stops["order_id"]), details(plan)) == (["A", "M", "N", "B"], {})


def test_replan_wrong_reason__names_the_window_if_one_cannot_be(replanned):
    _, plan = replanned("08:05", fleet={"reload_min": 40}, add="add.csv")
    assert list(details(plan)) == ["N"] and "closes at 09:40" in details(plan)["N"]


def test_resequence_hidden(replanned):
    _, plan = replanned("08:15", progress="progress.csv")
    assert list(plan.stops["order_id"]) == list("ABCED") and "A" not in changes(plan)
    (row,) = plan.changes.query("change == 'resequenced'").itertuples()
    assert row.reason == "window" and "'E' would start at" in row.detail and "closes at 08:40" in row.detail
