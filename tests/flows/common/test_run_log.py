import datetime as dt
import io
import logging
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pytest
from rich.console import Console
from support.command import vrpmd

from vrpmd.flows import pipeline
from vrpmd.flows.cli.terminal import display
from vrpmd.flows.common.run_log import collected_warnings, watched
from vrpmd.schemas.settings import Settings

log = logging.getLogger("vrpmd")


def test_runs_that_share_a_process_keep_their_own_warnings():
    both_running = Barrier(2)

    def run(name):
        with collected_warnings() as heard:
            both_running.wait()
            log.warning(name)
            log.warning(name)
            log.info("not a warning")
            both_running.wait()
        return heard

    assert list(ThreadPoolExecutor(2).map(run, ["north", "south"])) == [["north"], ["south"]]


def test_a_plan_publishes_its_warnings_and_names_its_steps(tmp_path, tables_only, caplog):
    (tmp_path / "orders.csv").write_text("order_id,service_min,max_weight_class\nA,1,x\nB,1,y\n")
    (tmp_path / "fleet.csv").write_text("vehicle_id\nvan\n")
    (tmp_path / "matrix.csv").write_text("from_id,to_id,seconds\ndepot,A,60\nA,depot,60\n")
    files = {name: str(tmp_path / f"{name}.csv") for name in ("orders", "fleet", "matrix")}
    settings = Settings(out=str(tmp_path / "out"), method="search", iterations=10, **files)
    activities = []

    def warning_step(name, function, *args):
        log.warning(f"A warning while at {name}.")
        return function(*args)

    with watched(activities.append):
        plan = pipeline.plan(settings, dt.date(2026, 3, 2), dry_run=True, step=warning_step)
    logged = [record.message for record in caplog.records if record.levelno >= logging.WARNING]
    assert plan.kpis["warnings"] == logged and "1 order unplanned" in logged[-1]
    assert {"A warning while at read.", "A warning while at solve."} <= set(logged)
    assert activities[0] == "Reading the tables" and len(activities) >= 6
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("command", "activity"),
    [
        (["check", "--date", "2026-03-02"], "Reading and validating the tables"),
        (["history"], "Reading the published days"),
        (["learn", "--output", "learned.toml"], "Starting"),
        (["prune", "--before", "2026-03-02"], "Looking for personal data"),
    ],
)
def test_a_terminal_is_not_left_blank_while_libraries_load(tmp_path, monkeypatch, command, activity):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(display, "err", Console(file=(screen := io.StringIO()), force_terminal=True))
    vrpmd(*command)
    assert activity in screen.getvalue()
