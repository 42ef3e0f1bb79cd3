"""Small days whose answers are known by exhaustive search, and two public city days."""

import json

import pandas as pd
import pytest
from support.command import vrpmd
from support.paths import PROJECT
from support.published import DAY, ZONE, check_first_plan, check_measures

CASES = sorted(path.parent for path in (PROJECT / "tests" / "cases").glob("*/*/expect.json"))
IN_FULL = ("bad-rows", "empty-day", "no-fleet", "mixed-1", "shipments-2")


@pytest.fixture(autouse=True)
def _as_the_answers_were_worked_out(monkeypatch):
    monkeypatch.setenv("VRPMD_SERVICE_MIN", "0")
    monkeypatch.setenv("VRPMD_TRAVEL__SPEED_KMH", "30")
    monkeypatch.setenv("VRPMD_THEN", "driving")


def check_case(case, out, *limits):
    expect = json.loads((case / "expect.json").read_text())
    files = ["--orders", next(case.glob("orders.*")), "--fleet", case / "fleet.csv", "--out", out]
    for table in ("matrix", "traffic"):
        files += [f"--{table}", case / f"{table}.csv"] if (case / f"{table}.csv").exists() else []
    files += expect.get("args", [])
    ran = vrpmd("plan", "--direct", "--json", "--date", DAY, "--timezone", ZONE, *files, *limits)
    assert ran.status == expect.get("exit", 0), ran.stderr
    if ran.status:
        assert expect["stderr"] in ran.stderr
        assert not ran.stdout and not (out / DAY / "latest.json").exists()
        return
    folder, kpis = out / DAY / "v001", ran.json
    served = (check_measures if expect.get("rules") == "measures" else check_first_plan)(case, folder)
    assert served == expect.get("served_priority", served)
    assert kpis == json.loads((folder / "kpis.json").read_text())
    assert expect.get("kpis", {}).items() <= kpis.items()
    for key, value in expect.get("near", {}).items():
        assert kpis[key] == pytest.approx(value, abs=3)
    assert kpis["baseline"]["driving_s"] <= kpis["driving_s"]
    assert kpis["objective"] != "completion" or kpis["baseline"]["completion_s"] >= kpis["completion_s"]
    unplanned = pd.read_parquet(folder / "unplanned.parquet")
    reasons = dict(zip(unplanned["order_id"], unplanned["reason"], strict=True))
    assert reasons == expect.get("unplanned", reasons)
    assert ("unplanned" in ran.stderr) == bool(reasons)


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_case(case, tmp_path, request):
    if case.name not in IN_FULL:
        request.getfixturevalue("tables_only")
    check_case(case, tmp_path, "--iterations", 2000)


@pytest.mark.slow
@pytest.mark.parametrize("city", ["rio", "brasilia"])
def test_city_day(city, tmp_path):
    """The plan is valid and complete. Its `at_most` is for a 20-second run, and so a benchmark's matter."""
    if not (case := PROJECT.parent / "shared" / "days" / city).exists():
        pytest.skip(f"{case} is not there")
    check_case(case, tmp_path, "--iterations", 20_000, "--method", "search")
