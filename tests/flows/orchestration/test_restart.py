"""A night survives the death of `vrpmd serve`, and its stop, behind a proxy that answers nothing."""

import datetime as dt
import os
import re
import signal
from contextlib import contextmanager
from zoneinfo import ZoneInfo

import pytest
from support.servers import (
    VRPMD,
    is_listening,
    prefect_client,
    recording_server,
    running,
    unanswered_url,
    wait_for,
)
from support.sites import ORDERS, write_site

from vrpmd.flows import read_plan

pytestmark = pytest.mark.slow


def test_a_night_is_planned_after_a_kill_and_after_a_stop(tmp_path, monkeypatch, proxy_variables):
    monkeypatch.setenv("PREFECT_HOME", str(tmp_path / "prefect"))
    monkeypatch.setenv("PREFECT_RUNNER_POLL_FREQUENCY", "1")
    day = dt.datetime.now(ZoneInfo("Asia/Seoul")).date() + dt.timedelta(days=2)

    @contextmanager
    def serve(name):
        log = tmp_path / f"{name}.log"
        command = [*VRPMD, "serve", "--port", 0]
        with running(command, log, "Serving.", cwd=site, start_new_session=True) as process:
            ui = re.search(r"Prefect's UI: (\S+)", log.read_text())[1]
            with prefect_client(ui, tmp_path / "prefect") as api:
                yield process, api
        wait_for(lambda: not is_listening(ui), "the Prefect server's end")

    def events():
        return [message["event"] for _, message in told]

    with recording_server(lambda path: (200, b"")) as (webhook, told), unanswered_url() as proxy:
        proxy_variables(HTTP_PROXY=proxy, ALL_PROXY=proxy.replace("http", "socks"))
        never = f"0 0 1 {(day.month + 5) % 12 + 1} *"
        schedule = f'[schedule]\ncron = "{never}"\nretry_minutes = [30]\nwebhook = "{webhook}"'
        site = write_site(tmp_path / "north", more=schedule).parent

        with serve("killed") as (process, api):
            nightly = api.get("/deployments/name/plan-day/nightly").json()["id"]
            request = {"parameters": {"date": str(day)}, "state": {"type": "SCHEDULED"}}
            api.post(f"/deployments/{nightly}/create_flow_run", json=request)
            wait_for(lambda: events() == ["orders_late"], "the run to wait for its orders")
            os.killpg(process.pid, signal.SIGKILL)

        with serve("stopped"):
            assert (told[1][1]["event"], told[1][1]["date"]) == ("failure", str(day))
            assert f"north {day} crashed" in told[1][1]["error"]
            wait_for(lambda: events().count("orders_late") == 2, "the second run to wait")

        (site / f"orders-{day}.csv").write_text(ORDERS)
        with serve("last") as (_, api):
            query = {"flow_runs": {"name": {"any_": [f"north {day}"]}}, "sort": "START_TIME_ASC"}

            def states():
                return [run["state_type"] for run in api.post("/flow_runs/filter", json=query).json()]

            wait_for(lambda: {"COMPLETED", "FAILED"} & set(states()), "the third run")
            assert states() == ["CRASHED", "CANCELLED", "COMPLETED"]
    assert events() == ["orders_late", "failure", "orders_late", "failure", "success"]
    assert "planned again when vrpmd serve next starts" in told[3][1]["error"]
    assert read_plan(site / "out", day).version == "v001"
