"""Commands that start their own Prefect server: a day on S3, and work on a real Dask scheduler."""

import datetime as dt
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
from support import command
from support.servers import VRPMD, running, s3_server, wait_for
from support.sites import ORDERS, write_site

from vrpmd.flows import pipeline, read_plan
from vrpmd.flows.common.run_log import watched
from vrpmd.flows.orchestration import plan_day
from vrpmd.flows.orchestration.api import prefect_api
from vrpmd.flows.orchestration.runs import Served, served
from vrpmd.schemas.settings import load_settings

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


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler's address, and the logs of its two workers."""
    folder, dask = tmp_path_factory.mktemp("dask"), [sys.executable, "-m", "dask"]
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    with ExitStack() as stack:
        log = folder / "scheduler.log"
        stack.enter_context(running([*dask, "scheduler", "--port", 0, *loopback], log, "Scheduler at"))
        address = re.search(r"Scheduler at:\s+(\S+)", log.read_text())[1]
        worker = [*dask, "worker", address, "--nthreads", 1, "--no-nanny", *loopback]
        logs = [folder / f"worker-{number}.log" for number in (1, 2)]
        for log in logs:
            stack.enter_context(running(worker, log, "Registered to", grace=1))
        yield address, logs


@pytest.fixture(scope="module")
def server(prefect_home):
    """Commands in this process share it."""
    with prefect_api():
        yield


def test_a_backfill_runs_on_two_dask_workers_and_survives_a_failed_day(
    tmp_path, prefect_home, cluster, server
):
    north, south = write_site(tmp_path / "north", DAYS), write_site(tmp_path / "south", DAYS[::2])
    (address, logs), sites = cluster, ["--config", north, "--config", south]
    done = command.vrpmd("backfill", "--from", DAYS[0], "--to", DAYS[-1], *sites, "--dask", address, "--json")
    report = json.loads(done.stdout)
    assert (done.status, report["planned"], report["failed"]) == (1, 5, 1), done.stderr
    (failed,) = [day for day in report["days"] if day["result"] == "failed"]
    assert (failed["site"], failed["date"]) == ("south", DAYS[1]) and "orders-2026-03-03" in failed["detail"]
    assert all(read_plan(north.parent / "out", day).kpis["orders_planned"] == 3 for day in DAYS)
    assert all("unplanned" in log.read_text() for log in logs), "each worker should have planned a day"
    states = {f"north {DAYS[1]}": "COMPLETED", f"south {DAYS[1]}": "FAILED"}
    wait_for(lambda: task_states(prefect_home).items() >= states.items(), "the tasks' states")


def test_a_files_sites_are_planned_on_dask_past_one_that_fails(tmp_path, cluster, server):
    sites = '[sites.east]\n[sites.bare]\nfleet = "absent.csv"\n[sites.typo]\nsed = 1\n[sites.west]'
    config = write_site(tmp_path, DAYS[:1], more=sites)
    done = command.vrpmd("plan", "--config", config, "--date", DAYS[0], "--dask", cluster[0], "--json")
    east, bare, typo, west = json.loads(done.stdout)["sites"].values()
    assert (done.status, east.get("site"), west.get("orders_planned")) == (1, "east", 3), done.stderr
    assert "absent.csv" in bare["error"] and "sed" in typo["error"]


def test_a_served_night_is_solved_on_dask_to_the_same_plan(tmp_path, cluster, server, tables_only):
    settings, day = load_settings(config := write_site(tmp_path, DAYS[:1])), dt.date.fromisoformat(DAYS[0])
    here, activities = pipeline.plan(settings, day, dry_run=True), []
    token = served.set(Served(settings, dask=cluster[0]))
    with watched(activities.append):
        plan_day(date=day, config=str(config))
    served.reset(token)
    assert "Waiting for Dask" in activities
    assert read_plan(settings.out, day).stops["end"].equals(here.stops["end"])
