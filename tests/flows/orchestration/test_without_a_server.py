"""Commands that start their own Prefect server: a day on S3, and a backfill on a real Dask scheduler."""

import io
import json
import re
import sqlite3
import subprocess
import sys
from contextlib import ExitStack, closing

import httpx
import pandas as pd
import pytest
from support.servers import VRPMD, running, s3_server
from support.sites import ORDERS, write_site

from vrpmd.flows import read_plan
from vrpmd.flows.orchestration.api import prefect_api

pytestmark = pytest.mark.slow

DAYS = ["2026-03-02", "2026-03-03", "2026-03-04"]


@pytest.fixture(scope="module", autouse=True)
def prefect_home(tmp_path_factory):
    home = tmp_path_factory.mktemp("prefect")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PREFECT_HOME", str(home))
        yield home


def vrpmd(*arguments):
    return subprocess.run([*VRPMD, *map(str, arguments)], capture_output=True, text=True, timeout=300)


def task_states(home):
    with closing(sqlite3.connect(home / "prefect.db")) as database:
        return dict(database.execute("select name, state_type from task_run"))


def test_a_day_is_read_from_and_published_to_s3_with_clean_output(tmp_path, prefect_home):
    parquet = pd.read_csv(io.StringIO(ORDERS)).to_parquet()
    with s3_server() as s3:
        s3.put_object(Bucket="depot", Key=f"orders/delivery_date={DAYS[0]}/part-0.parquet", Body=parquet)
        where = ["--orders", "s3://depot/orders", "--out", "s3://depot/plans"]
        done = vrpmd("plan", "--config", write_site(tmp_path), "--date", DAYS[0], "--json", *where)
        assert done.returncode == 0, done.stderr
        plan = read_plan("s3://depot/plans", DAYS[0])
    assert json.loads(done.stdout) == plan.kpis
    assert sorted(plan.stops["order_id"]) == ["A", "B", "C"]
    assert done.stderr.count("Starting Prefect") == 1
    assert "Flow run" not in done.stderr and "Traceback" not in done.stderr
    steps = ["read", "validate", "travel", "solve", "verify", "publish"]
    assert task_states(prefect_home).items() >= dict.fromkeys(steps, "COMPLETED").items()


def test_a_database_of_a_newer_prefect_does_not_stop_a_command_whose_server_is_not_open(
    tmp_path, monkeypatch
):
    monkeypatch.delenv("PREFECT_HOME")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    for name in ("commands", "commands-99.0.0"):
        (home := tmp_path / "vrpmd" / "prefect" / name).mkdir(parents=True)
        with closing(sqlite3.connect(home / "prefect.db")) as database:
            database.executescript("create table alembic_version as select 'newer' as version_num")
    with prefect_api() as url:
        assert httpx.post(f"{url}/artifacts/filter", trust_env=False).status_code == 401


def test_a_backfill_runs_on_two_dask_workers_and_survives_a_failed_day(tmp_path, prefect_home):
    north, south = write_site(tmp_path / "north", DAYS), write_site(tmp_path / "south", DAYS[::2])
    dask = [sys.executable, "-m", "dask"]
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        log = tmp_path / "scheduler.log"
        stack.enter_context(running([*dask, "scheduler", "--port", 0, *loopback], log, "Scheduler at"))
        address = re.search(r"Scheduler at:\s+(\S+)", log.read_text())[1]
        worker = [*dask, "worker", address, "--nthreads", 1, "--no-nanny", *loopback]
        logs = [tmp_path / f"worker-{number}.log" for number in (1, 2)]
        for log in logs:
            stack.enter_context(running(worker, log, "Registered to", grace=1))
        sites = ["--config", north, "--config", south]
        done = vrpmd("backfill", "--from", DAYS[0], "--to", DAYS[-1], *sites, "--dask", address, "--json")
    report = json.loads(done.stdout)
    assert (done.returncode, report["planned"], report["failed"]) == (1, 5, 1), done.stderr
    (failed,) = [day for day in report["days"] if day["result"] == "failed"]
    assert (failed["site"], failed["date"]) == ("south", DAYS[1]) and "orders-2026-03-03" in failed["detail"]
    assert all(read_plan(north.parent / "out", day).kpis["orders_planned"] == 3 for day in DAYS)
    assert all("unplanned" in log.read_text() for log in logs), "each worker should have planned a day"
    states = task_states(prefect_home)
    assert (states[f"north {DAYS[1]}"], states[f"south {DAYS[1]}"]) == ("COMPLETED", "FAILED")
