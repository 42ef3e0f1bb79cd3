"""`vrpmd serve` for one site, whose Prefect server the tests share in their order, and for a lake."""

import datetime as dt
import io
import itertools
import json
import os
import re
import shutil
import sqlite3
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, nullcontext
from types import SimpleNamespace
from uuid import UUID
from zoneinfo import ZoneInfo

import httpx
import pandas as pd
import pytest
from prefect import flow, get_client
from prefect.states import Cancelling
from support.paths import PROJECT, TESTS
from support.servers import (
    VRPMD,
    is_listening,
    prefect_client,
    recording_server,
    running,
    unanswered_url,
    wait_for,
)
from support.sites import FLEET, HEADER, ORDERS, write_site

from vrpmd.flows import orchestration, pipeline, read_plan
from vrpmd.flows.common.failures import UnavailableError
from vrpmd.flows.common.run_log import collected_warnings
from vrpmd.flows.orchestration import pending_close
from vrpmd.flows.orchestration.api import prefect_api
from vrpmd.flows.orchestration.commands import run_as_flow
from vrpmd.flows.orchestration.deployments import deploy, site_schedules
from vrpmd.flows.orchestration.learning_flow import learn_times
from vrpmd.flows.orchestration.recovery import recover, sign_of_life
from vrpmd.flows.orchestration.runs import Served
from vrpmd.flows.orchestration.runs import served as served_site
from vrpmd.flows.orchestration.steps import TaskSteps
from vrpmd.flows.outputs.store.versions import Store
from vrpmd.schemas.errors import InputError, NotArrivedError, VrpmdError
from vrpmd.schemas.settings import load_settings
from vrpmd.solver.options import Options

pytestmark = pytest.mark.slow

DAY = dt.date(2026, 3, 2)
STEPS = ["read", "validate", "travel", "solve", "verify", "publish"]
REPORTS = '[replan]\nprogress = "progress-{date}.csv"'


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("serve")
    zone = "Etc/GMT+12" if dt.datetime.now(dt.UTC).hour < 11 else "Etc/GMT-14"  # where it is another date
    today = dt.datetime.now(ZoneInfo(zone)).date()
    with (
        pytest.MonkeyPatch.context() as patch,
        recording_server(lambda path: (200, b"")) as (webhook, told),
        ThreadPoolExecutor(1) as pool,
    ):
        patch.setenv("PREFECT_HOME", str(folder / "prefect"))
        schedule = (
            f'[schedule]\ncron = "* * * * *"\nretry_minutes = {[0.03] * 50}\nwebhook = "{webhook}/token"'
        )
        more = f'learned = "fit.toml"\n{schedule}\nlearn_cron = "0 0 29 2 *"\n{REPORTS}'
        site = write_site(folder / "north", zone=zone, more=more).parent
        command, log = [*VRPMD, "serve", "--port", 0, "--out", "plans"], folder / "serve.log"
        with running(command, log, "Serving.", cwd=site) as process:
            ui = re.search(r"Prefect's UI: (\S+)", log.read_text())[1]
            patch.setenv("PREFECT_API_URL", f"{ui}/api")
            with prefect_client(ui, folder / "prefect") as api:
                served = SimpleNamespace(
                    site=site,
                    home=folder / "prefect",
                    today=today,
                    api=api,
                    ui=ui,
                    log=log,
                    process=process,
                    webhook=webhook,
                    told=told,
                )
                served.night = pool.submit(one_night_with_late_orders, served)
                yield served


def one_night_with_late_orders(served):
    """Let the schedule fire once, and bring the orders only after the run has looked for them."""
    started = {
        "flow_runs": {"state": {"type": {"not_any_": ["SCHEDULED"]}}, "tags": {"all_": ["auto-scheduled"]}}
    }
    run = wait_for(lambda: served.api.post("/flow_runs/filter", json=started).json(), "the schedule")[0]
    schedules = f"/deployments/{run['deployment_id']}/schedules"
    served.api.patch(f"{schedules}/{served.api.get(schedules).json()[0]['id']}", json={"active": False})
    wait_for(lambda: "Retry 1/50" in served.log.read_text(), "a retry")
    (served.site / "orders.part").write_text(ORDERS)
    (served.site / "orders.part").rename(served.site / f"orders-{served.today}.csv")
    return run["id"]


def of_run(served, what, run_id):
    key = {"flow_runs": {"id": {"any_": [run_id]}}} if what == "task_runs" else {}
    found = served.api.post(f"/{what}/filter", json=key or {what: {"flow_run_id": {"any_": [run_id]}}}).json()
    return sorted(found, key=lambda each: each.get("start_time") or "")


def finished_tasks(served, run_id, count):
    def all_in():
        tasks = of_run(served, "task_runs", run_id)
        return sum(task["state_type"] in ("COMPLETED", "FAILED") for task in tasks) == count and tasks

    return wait_for(all_in, "the task runs")


def last_direct_run(served):
    query = {"flow_runs": {"deployment_id": {"is_null_": True}}, "sort": "START_TIME_DESC", "limit": 1}
    return served.api.post("/flow_runs/filter", json=query).json()[0]


def events(served, site):
    return [message for _, message in served.told if message["site"] == site]


def ask(served, deployment, **parameters):
    key = served.api.get(f"/deployments/name/{deployment}").json()["id"]
    return served.api.post(f"/deployments/{key}/create_flow_run", json={"parameters": parameters}).json()[
        "id"
    ]


def ended(served, run, state="COMPLETED"):
    def final():
        found = served.api.get(f"/flow_runs/{run}").json()
        return found["state_type"] in ("COMPLETED", "FAILED", "CRASHED", "CANCELLED") and found

    found = wait_for(final, "the run's end")
    assert found["state_type"] == state, found["state"]["message"]
    return found


@pytest.fixture
def as_deployment(served, tmp_path, monkeypatch):
    """Run plan-day here as a deployment's run would, which saves starting a process."""
    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__ID", "00000000-0000-0000-0000-000000000001")
    monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})
    schedule = f'allow_empty = true\n[schedule]\nretry_minutes = [0.001, 0.002]\nwebhook = "{served.webhook}"'
    config = write_site(tmp_path, more=schedule)

    def run():
        with prefect_api():
            return orchestration.plan_day(date=DAY, config=str(config))

    return run


def test_a_command_against_a_server_shows_tasks_artifacts_and_warnings(served, tmp_path):
    more = f'finish_by = "08:01"\n[schedule]\nwebhook = "{served.webhook}/token"'
    plan = run_as_flow(pipeline.plan, load_settings(write_site(tmp_path / "east", [DAY], more=more)), DAY)
    run = last_direct_run(served)
    assert (plan.version, run["state_type"]) == ("v001", "COMPLETED")
    assert run["name"] == "east 2026-03-02"
    assert [task["name"] for task in finished_tasks(served, run["id"], 6)] == STEPS
    artifacts = {each["key"]: json.loads(each["data"]) for each in of_run(served, "artifacts", run["id"])}
    assert {"name": "orders_planned", "value": "3"} in artifacts["east-kpis"]
    assert {"name": "rows", "value": "4"} in artifacts["east-validation"]
    assert [(row["row"], row["reason"]) for row in artifacts["east-unplanned"]] == [(5, "too_large")]
    assert [row["warning"] for row in artifacts["east-warnings"]] == plan.kpis["warnings"] != []
    assert any("1 too_large" in line["message"] for line in of_run(served, "logs", run["id"]))
    assert [message["event"] for message in events(served, "east")] == ["success", "finish_by_missed"]
    assert "/token" not in json.dumps([run, plan.manifest])


def test_prefect_is_told_of_no_customer(served, tmp_path, monkeypatch):
    monkeypatch.setattr("vrpmd.flows.outputs.draft.render_documents", lambda view, settings: {})
    site = shutil.copytree(TESTS / "faults" / "serve-no-login", tmp_path / "site")
    (orders := site / "orders.csv").write_text(orders.read_text().replace("Mina", "Minä"), "cp1252")
    settings = load_settings(site / "vrpmd.toml", method="search", iterations=100)
    assert "Madeup" in run_as_flow(pipeline.plan, settings, DAY).unplanned["detail"][0]
    runs = {last_direct_run(served)["id"]: 6}
    orders.write_text(orders.read_text("cp1252").partition("\n")[2], "utf-8")
    with pytest.raises(InputError, match="Example"):
        run_as_flow(pipeline.plan, settings, DAY)
    failed = last_direct_run(served)
    heard = [failed]
    for run, tasks in (runs | {failed["id"]: 1}).items():
        heard += [finished_tasks(served, run, tasks), of_run(served, "artifacts", run)]
        heard += wait_for(lambda run=run: of_run(served, "logs", run), "the logs")
    text = json.dumps(heard, ensure_ascii=False)
    assert "no column order_id" in failed["state"]["message"] and "not in the address book" in text
    assert "is read as cp1252" in text
    assert not re.findall(r"Minä|Example|Madeup|Invented|010-0000|(?<![:\d])37\.56", text)  # but in a time


def test_a_stop_that_comes_after_the_run_completed_is_no_failure(served, as_deployment, tmp_path):
    (tmp_path / f"orders-{DAY}.csv").write_text(ORDERS)
    as_deployment()
    with prefect_api(), get_client(sync_client=True) as client:
        run = client.read_flow_run(UUID(last_direct_run(served)["id"]))
        for hook in orchestration.plan_day.on_cancellation_hooks:
            hook(orchestration.plan_day, run, Cancelling(message="Runner is shutting down."))
    assert [message["event"] for message in events(served, tmp_path.name)] == ["success"]


def test_orders_that_never_arrive_are_retried_and_never_an_empty_day(served, as_deployment, tmp_path):
    with pytest.raises(NotArrivedError):
        as_deployment()
    run = last_direct_run(served)
    (read,) = finished_tasks(served, run["id"], 1)
    assert (run["state_type"], read["run_count"]) == ("FAILED", 3)
    late, message = events(served, tmp_path.name)
    assert (late["event"], late["date"]) == ("orders_late", "2026-03-02")
    assert message["event"] == "failure" and "orders-2026-03-02.csv" in message["error"]
    assert not any("Traceback" in line["message"] for line in of_run(served, "logs", run["id"]))
    assert not (tmp_path / "out").exists()


def test_an_export_with_too_few_orders_is_read_again(served, as_deployment, tmp_path, monkeypatch):
    counts = json.dumps({"orders_planned": 43, "orders_unplanned": 0}).encode()
    for weeks in (1, 2):
        Store(tmp_path / "out").publish(DAY - dt.timedelta(weeks=weeks), lambda _: {"kpis.json": counts}, {})
    export = tmp_path / f"orders-{DAY}.csv"
    export.write_text(ORDERS)

    def the_rest_arrives(path):
        export.write_text(ORDERS + "".join(f"{number},37.5{number},127.01,0\n" for number in range(40)))
        return 200, b""

    with recording_server(the_rest_arrives) as (webhook, told):
        monkeypatch.setenv("VRPMD_SCHEDULE__WEBHOOK", webhook)
        monkeypatch.setenv("VRPMD_INTAKE__UNUSUAL_COUNT", "refuse")
        monkeypatch.setenv("VRPMD_CARRY_OVER", "false")  # the earlier days hold only their counts
        assert as_deployment()["orders_planned"] == 43
    assert [message["event"] for _, message in told] == ["orders_late", "success"]


@pytest.mark.parametrize("missed_by", ["read validate read", "validate read validate", "validate " * 3])
def test_late_inputs_use_each_wait_once_whichever_steps_miss_them(served, missed_by):
    misses, told = missed_by.split(), []

    def look(name):
        if misses and misses[0] == name:
            raise NotArrivedError(misses.pop(0))

    with prefect_api():
        step = TaskSteps([0.01, 0.02], on_late=lambda error, wait_s: told.append(wait_s))

        def work():
            return [step(name, look, name) for name in ("read", "validate")]

        with pytest.raises(NotArrivedError):
            flow(lambda: step.from_the_start(work), name="two-steps")()
    assert (misses, told) == ([], [0.03])


def test_a_close_waits_for_the_drivers_reports(served, tmp_path, tables_only, monkeypatch):
    config = write_site(tmp_path, [DAY], more=f"[schedule]\nretry_minutes = [0.001]\n{REPORTS}")
    pipeline.plan(load_settings(config), DAY)
    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__ID", "00000000-0000-0000-0000-000000000001")
    with prefect_api(), pytest.raises(NotArrivedError, match="progress-"):
        orchestration.close_day(date=DAY, config=str(config))
    tasks = finished_tasks(served, last_direct_run(served)["id"], 4)
    assert [task["name"] for task in tasks] == ["read", "validate"] * 2


def test_a_road_server_that_is_away_is_asked_again(served, as_deployment, tmp_path, monkeypatch):
    (tmp_path / f"orders-{DAY}.csv").write_text(ORDERS)
    monkeypatch.setenv("VRPMD_TRAVEL__OSRM_RETRIES", "0")
    with unanswered_url() as url, pytest.raises(UnavailableError):
        monkeypatch.setenv("VRPMD_OSRM", url)
        as_deployment()
    tasks = finished_tasks(served, last_direct_run(served)["id"], 9)
    assert [task["name"] for task in tasks] == ["read", "validate", "travel"] * 3


def test_a_step_recovers_after_the_wait_that_the_service_asked_for(served):
    tries = []

    def travel():
        tries.append(time.monotonic())
        if len(tries) == 1:
            busy = UnavailableError("Too many requests.")
            busy.retry_after_s = 0.5
            raise busy
        return "times"

    with prefect_api():
        step = TaskSteps([0.01, 60])
        assert flow(lambda: step.from_the_start(lambda: step("travel", travel)), name="one-step")() == "times"
    assert tries[1] - tries[0] >= 0.5


def test_only_days_that_were_lost_and_are_still_ahead_are_planned_again(served, tmp_path):
    more = f'[schedule]\nwebhook = "{served.webhook}"'
    settings = load_settings(write_site(tmp_path / "west", more=more))
    flow = served.api.post("/flows/", json={"name": "idle"}).json()["id"]
    nightly = served.api.post("/deployments/", json={"name": "nightly", "flow_id": flow}).json()["id"]
    days = [served.today + dt.timedelta(days=ahead) for ahead in (-3, 2, 3, 4, 5, 6, 7, 8)]
    past, lost, alive, published, by_hand, superseded, half_stopped, stopped = days

    def run(day, state, message=None, **parameters):
        parameters |= {"date": str(day), "time_limit": 7}
        request = {"parameters": parameters, "state": {"type": state, "message": message}}
        return served.api.post(f"/deployments/{nightly}/create_flow_run", json=request).json()["id"]

    ids = {day: run(day, "CANCELLED" if day == by_hand else "RUNNING") for day in days[:-2]}
    run(half_stopped, "CANCELLING", "Runner is shutting down.")
    run(stopped, "CANCELLED", "vrpmd serve is shutting down.")
    run(lost, "COMPLETED", dry_run=True)
    run(superseded, "FAILED")
    Store(settings.out).publish(published, lambda version: {}, {})
    with prefect_api():

        def planned_again():
            query = {"deployment_id": {"any_": [nightly]}, "state": {"type": {"any_": ["SCHEDULED"]}}}
            runs = served.api.post("/flow_runs/filter", json={"flow_runs": query}).json()
            return sorted((run["parameters"]["date"], run["parameters"]["time_limit"]) for run in runs)

        with sign_of_life(ids[alive]):
            for _ in range(2):
                recover(settings, {UUID(nightly): "plan-day"})
                assert planned_again() == [(str(day), 7) for day in (lost, half_stopped, stopped)]
        told = sorted(message["date"] for message in events(served, "west"))
        assert told == list(map(str, (past, lost, published, superseded, half_stopped)))


def test_prefect_deploy_takes_the_schedules_from_the_sites_settings(served, tmp_path):
    template = {
        "job_configuration": {"command": "{{ command }}"},
        "variables": {"properties": {"command": {}}},
    }
    served.api.post("/work_pools/", json={"name": "vrpmd", "type": "process", "base_job_template": template})
    text = (PROJECT / "deploy/prefect.yaml").read_text()
    (tmp_path / "prefect.yaml").write_text(re.sub(r"- name: (\w+)", r"- name: \1-pool", text))
    write_site(tmp_path, more=f'[schedule]\ncron = "30 22 * * *"\nclose_cron = "0 21 * * *"\n{REPORTS}')
    command = [sys.executable, "-m", "prefect", "--no-prompt", "deploy", "--all"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=240)
    assert done.returncode == 0, done.stdout + done.stderr
    query = {"deployments": {"name": {"like_": "-pool"}}}
    deployed = served.api.post("/deployments/filter", json=query).json()
    assert {
        each["name"]: [
            (s["schedule"]["cron"], s["schedule"]["timezone"]) for s in each["schedules"] if s["active"]
        ]
        for each in deployed
    } == {
        "nightly-pool": [("30 22 * * *", "Asia/Seoul")],
        "adhoc-pool": [],
        "learn-pool": [],
        "close-pool": [("0 21 * * *", "Asia/Seoul")],
    }
    assert all(each["job_variables"] == {"env": {"VRPMD_SOLVER": "highs"}} for each in deployed)


def test_a_schedule_without_a_time_zone_is_refused(served, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match="time zone is not set"):
        site_schedules()
    monkeypatch.setenv("VRPMD_TIMEZONE", "Asia/Seoul")
    monkeypatch.setenv("VRPMD_SCHEDULE__CRON", "30 2 * * *")
    site = site_schedules()
    assert (site["timezone"], site["nightly"]["cron"]) == ("Asia/Seoul", "30 2 * * *")
    assert not site["close"]["active"]


def test_a_worker_is_left_to_the_settings_only_with_a_licence(served, tmp_path, monkeypatch):
    monkeypatch.chdir(write_site(tmp_path).parent)
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "gurobi.lic"))
    assert site_schedules()["environment"] == {"VRPMD_SOLVER": "highs"}
    (tmp_path / "gurobi.lic").touch()
    assert site_schedules()["environment"] == {}


@pytest.mark.parametrize(
    "cron, is_taken", [("0 2 * * 5L", False), ("0 2 LW * *", False), ("0 2 * * MON-SUN", True)]
)
def test_a_cron_line_is_judged_as_prefect_judges_it(tmp_path, monkeypatch, cron, is_taken):
    monkeypatch.chdir(write_site(tmp_path, more=f'[schedule]\ncron = "{cron}"').parent)
    with nullcontext() if is_taken else pytest.raises(InputError, match=r"schedule\.cron is not a cron line"):
        assert site_schedules()["nightly"]["cron"] == cron


@pytest.mark.parametrize("cron, remedy", [("close_cron", "Set progress"), ("learn_cron", "learned is not")])
def test_a_schedule_that_could_only_fail_is_refused(served, tmp_path, monkeypatch, cron, remedy):
    monkeypatch.chdir(write_site(tmp_path, more=f'[schedule]\n{cron} = "0 21 * * *"').parent)
    with pytest.raises(InputError, match=f"{cron} is set.*{remedy}"):
        site_schedules()


def test_the_learning_flow_writes_the_fit_that_the_next_night_uses(served, tmp_path, tables_only):
    more = f'learned = "fit.toml"\n[schedule]\nlearn_cron = "0 21 * * 6"\nwebhook = "{served.webhook}"'
    config = str(write_site(tmp_path / "fen", [DAY], more=more))
    rows = ["delivery_date,vehicle_id,lat,lon,time"]
    for back, stop in itertools.product(range(1, 10), range(12)):  # far slower than the estimate
        day, minutes = DAY - dt.timedelta(days=back), 20 * stop + (stop * back) % 3
        rows.append(f"{day},van,{37.5 + stop / 100},127,{day} {8 + minutes // 60:02}:{minutes % 60:02}")
    (tmp_path / "actuals.csv").write_text("\n".join(rows))
    with prefect_api():
        assert learn_times(config=config) is None  # no day is closed yet
        assert pipeline.plan(load_settings(config), DAY).kpis["forecast_source"] == "assumed"
        with pytest.raises(InputError, match="Cannot read the actuals"):
            learn_times(config=config, actuals=str(tmp_path / "absent.csv"))
        assert learn_times(config=config, actuals=str(tmp_path / "actuals.csv"))["written"]
    assert [each["key"] for each in of_run(served, "artifacts", last_direct_run(served)["id"])] == [
        "fen-learning"
    ]
    assert pipeline.plan(load_settings(config), DAY).kpis["forecast_source"] == "learned"
    (message,) = events(served, "fen")
    assert " learning failed: " in message["text"]


def test_a_dispatcher_has_the_whole_day_through_the_flows(served, tmp_path, tables_only):
    more = f'[schedule]\nwebhook = "{served.webhook}"\n{REPORTS}'
    config = str(write_site(tmp_path / "hill", [DAY], more=more))
    routes = tmp_path / "routes.csv"
    routes.write_text("vehicle_id,order_id,sequence\nvan-2,C,1\nvan-2,B,2\nvan-2,A,3\n")

    def replan(**parameters):
        return orchestration.replan_day(date=DAY, config=config, **parameters)

    def latest():
        return read_plan(tmp_path / "hill/out", DAY)

    with prefect_api():
        orchestration.plan_day(date=DAY, config=config, routes=str(routes))
        morning = latest().stops
        assert list(morning["order_id"]) == list("CBA") and set(morning["vehicle_id"]) == {"van-2"}

        replan(now="06:00", unavailable="van-2", dry_run=True)
        run = last_direct_run(served)
        changes = {each["key"]: each["data"] for each in of_run(served, "artifacts", run["id"])}
        assert (run["name"], latest().version) == (f"hill {DAY} dry run", "v001")
        assert "van-1" in changes["hill-dry-run-changes"]

        replan(now="06:00", unavailable="van-2")
        assert set(latest().stops["vehicle_id"]) == {"van-1"}
        with pytest.raises(InputError, match="undo takes no add"):
            replan(undo=True, add="new.csv")
        replan(now="06:10", available="van-2", routes=str(routes), delay="van-2=180")
        assert list(latest().stops["order_id"]) == list("CBA")
        assert latest().stops["end"].min() > morning["end"].max()
        assert replan(undo=True, to="v001")["restores"] == "v001"
        assert list(latest().stops["end"]) == list(morning["end"])

        reports = "order_id,status,time\nC,delivered,08:10\nB,delivered,08:30\nA,failed,08:40\n"
        (tmp_path / f"hill/progress-{DAY}.csv").write_text(reports)
        assert orchestration.close_day(date=DAY, config=config)["close"]["delivered"] == 2
        assert orchestration.close_day(config=config) is None  # today has no plan
    told = [(each["event"], each.get("version")) for each in events(served, "hill")]
    assert told == [
        ("success", "v001"),
        ("success", "v002"),
        ("failure", None),
        ("success", "v003"),
        ("success", "v004"),
        ("closed", "v005"),
    ]
    versions = [each["kpis"] for each in events(served, "hill") if "kpis" in each]
    assert all(kpis["solver"] or kpis["solver_note"] for kpis in versions)
    assert "2 delivered, the last done at 08:" in events(served, "hill")[-1]["text"]


def test_undo_and_close_are_flow_runs_from_the_command_line_too(served, tmp_path, tables_only):
    settings = load_settings(write_site(tmp_path / "dale", [DAY]))
    (tmp_path / "done.csv").write_text("order_id,status,time\nA,delivered,08:10\n")
    pipeline.plan(settings, DAY)
    pipeline.replan(settings, DAY, now="06:00", unavailable=["van-1"])
    assert run_as_flow(pipeline.undo, settings, DAY, to=None).kpis["restores"] == "v001"
    assert last_direct_run(served)["name"] == f"dale {DAY} undo"
    closed = run_as_flow(pipeline.close, settings, DAY, progress=[str(tmp_path / "done.csv")])
    assert (closed.version, last_direct_run(served)["name"]) == ("v004", f"dale {DAY}")


def test_a_wrong_password_is_named_and_told_to_the_webhook(served, tmp_path, monkeypatch):
    """As Prefect's server does, the stand-in lets only the health check through."""
    settings = load_settings(write_site(tmp_path, [DAY], more=f'[schedule]\nwebhook = "{served.webhook}"'))
    with recording_server(lambda path: (200, b"true") if path == "/api/health" else (401, b"{}")) as (url, _):
        monkeypatch.setenv("PREFECT_API_URL", f"{url}/api")
        with pytest.raises(VrpmdError, match=r"refuses the login \(HTTP 401\).*PREFECT_API_AUTH_STRING"):
            run_as_flow(pipeline.plan, settings, DAY)
    (message,) = events(served, tmp_path.name)
    assert message["event"] == "failure" and "refuses the login" in message["error"]


def test_invalid_data_is_not_retried(served, as_deployment, tmp_path):
    (tmp_path / f"orders-{DAY}.csv").write_text("order_id,demand\nA,1\n")
    with pytest.raises(InputError, match="lat"):
        as_deployment()
    assert [task["run_count"] for task in finished_tasks(served, last_direct_run(served)["id"], 1)] == [1]


def test_settings_broken_since_serving_began_still_reach_the_webhook(served, tmp_path):
    config = write_site(tmp_path, more=f'[schedule]\nwebhook = "{served.webhook}"')
    token = served_site.set(Served(load_settings(config)))
    config.write_text("time_limt = 3")
    with prefect_api(), pytest.raises(InputError):
        orchestration.plan_day(date=DAY, config=str(config))
    served_site.reset(token)
    (message,) = events(served, tmp_path.name)
    assert "time_limt" in message["error"]


def test_a_run_whose_parameters_are_refused_reaches_the_webhook(served, tmp_path):
    config = write_site(tmp_path, more=f'[schedule]\nwebhook = "{served.webhook}"')
    with prefect_api():
        assert orchestration.close_day(date="banana", config=str(config), return_state=True).is_failed()
    (message,) = events(served, tmp_path.name)
    assert " close failed: " in message["text"] and "valid date" in message["error"]


@pytest.mark.parametrize(
    ("hours_ago", "parameters", "waits"),
    [
        (9, {"date": "2026-03-01"}, True),
        (-1, {"date": "2026-03-01"}, False),
        (9, {"date": "2026-03-01", "dry_run": True}, False),
        (9, {"date": "2026-03-02"}, False),
    ],
)
def test_the_night_waits_for_an_earlier_close_but_not_for_ever(
    served, as_deployment, tmp_path, monkeypatch, tables_only, hours_ago, parameters, waits
):
    flow = served.api.post("/flows/", json={"name": "close-day"}).json()["id"]
    close = served.api.post("/deployments/", json={"name": f"close-{tmp_path.name}", "flow_id": flow}).json()
    due = dt.datetime.now(dt.UTC) - dt.timedelta(hours=hours_ago)
    stuck = {"type": "SCHEDULED", "state_details": {"scheduled_time": due.isoformat()}}
    served.api.post(
        f"/deployments/{close['id']}/create_flow_run", json={"parameters": parameters, "state": stuck}
    )
    monkeypatch.setenv("PREFECT__RUNTIME__DEPLOYMENT__NAME", f"nightly-{tmp_path.name}")
    monkeypatch.setattr(pending_close, "CLOSING_MIN", 0.01)
    (tmp_path / f"orders-{DAY}.csv").write_text(ORDERS)
    with collected_warnings() as heard:
        assert as_deployment()["orders_planned"] == 3
    assert any("close of 2026-03-01 has not ended" in warning for warning in heard) == waits


def test_nobody_gets_in_without_the_login_which_only_its_owner_can_read(served):
    nightly = served.api.get("/deployments/name/plan-day/nightly").json()["id"]
    empty_day = {"parameters": {"orders": "empty.csv", "force": True}}
    for login in (None, ("vrpmd", "")):
        with httpx.Client(base_url=f"{served.ui}/api", auth=login, trust_env=False) as stranger:
            assert stranger.post("/artifacts/filter").status_code == 401
            assert stranger.post(f"/deployments/{nightly}/create_flow_run", json=empty_day).status_code == 401
    for name in (".", "login", "profiles.toml", "prefect.db", "server.log"):
        assert (served.home / name).stat().st_mode & 0o077 == 0, name
    password = (served.home / "login").read_text().partition(":")[2]
    assert password not in served.log.read_text() + (served.home / "server.log").read_text()


def test_a_command_does_not_wait_for_orders_or_for_a_server_that_is_down(served, tmp_path, monkeypatch):
    settings = load_settings(write_site(tmp_path))
    with pytest.raises(NotArrivedError):
        run_as_flow(pipeline.plan, settings, DAY)
    with unanswered_url() as url, pytest.raises(VrpmdError, match=r"does not answer.*--direct"):
        monkeypatch.setenv("PREFECT_API_URL", f"{url}/api")
        run_as_flow(pipeline.plan, settings, DAY)


def test_another_site_cannot_take_over_the_deployments_unawares(served, tmp_path):
    south = Served(load_settings(write_site(tmp_path / "south")))
    refused = pytest.raises(InputError, match=r"plans the site 'north'.*--suffix")
    with prefect_api(), get_client(sync_client=True) as client, refused:
        deploy(client, south, {}, "", force=False)


def test_the_scheduled_run_waits_for_its_orders_and_publishes_the_local_date(served):
    address = f"/flow_runs/{served.night.result()}"
    wait_for(lambda: served.api.get(address).json()["end_time"], "the scheduled run")
    run = served.api.get(address).json()
    assert run["auto_scheduled"] and run["state_type"] == "COMPLETED", served.log.read_text()
    assert dt.datetime.fromisoformat(run["expected_start_time"]).date() != served.today
    assert [path.name for path in (served.site / "plans").glob("2*")] == [str(served.today)]
    assert read_plan(served.site / "plans", served.today).kpis["orders_planned"] == 3
    assert [(each["event"], each.get("version")) for each in events(served, "north")] == [
        ("orders_late", None),
        ("success", "v001"),
    ]
    assert "Traceback" not in served.log.read_text()


def test_the_site_lives_through_a_replan_an_undo_a_close_the_next_night_and_learning(served):
    served.night.result()
    today, tomorrow, plans = served.today, served.today + dt.timedelta(days=1), served.site / "plans"

    # As in the manual, with only PREFECT_API_URL set.
    (served.site / "new.csv").write_text(HEADER + "D,37.505,127.0,1\n")
    command = [sys.executable, "-m", "prefect", "deployment", "run", "replan-day/adhoc"]
    for parameter in (f"date={today}", "now=07:30", "add=new.csv", "unavailable=van-2", "time_limit=1"):
        command += ["-p", parameter]
    done = subprocess.run([*command, "--watch", "--watch-interval", "1"], capture_output=True, timeout=240)
    assert done.returncode == 0, (done.stdout, done.stderr, served.log.read_text())
    plan = read_plan(plans, today)
    assert (sorted(plan.stops["order_id"]), set(plan.stops["vehicle_id"])) == (list("ABCD"), {"van-1"})

    ended(served, ask(served, "replan-day/adhoc", date=str(today), undo=True))
    assert sorted(read_plan(plans, today).stops["order_id"]) == list("ABC")

    # The close and the night start together, as after downtime, and the reports are late.
    (served.site / f"orders-{tomorrow}.csv").write_text(HEADER + "E,37.53,127.0,1\nF,37.54,127.0,1\n")
    close = ask(served, "close-day/close", date=str(today), now=f"{today} 23:00")
    night = ask(served, "plan-day/nightly", date=str(tomorrow))
    wait_for(lambda: "Waiting for the close" in str(of_run(served, "logs", night)), "the night to wait")
    reports = "order_id,status,time\nA,delivered,08:20\nB,failed,08:40\nC,delivered,09:10\n"
    (served.site / "reports.part").write_text(reports)
    (served.site / "reports.part").rename(served.site / f"progress-{today}.csv")
    ended(served, close)
    learning = ask(served, "learn-times/learn")
    ended(served, night)
    assert sorted(read_plan(plans, tomorrow).stops["order_id"]) == list("BEF")
    ended(served, learning)
    assert [(each["event"], each["date"], each["version"]) for each in events(served, "north")[2:]] == [
        ("success", str(today), "v002"),
        ("success", str(today), "v003"),
        ("closed", str(today), "v004"),
        ("success", str(tomorrow), "v001"),
    ]


@pytest.fixture(scope="module")
def lake(served, tmp_path_factory):
    """A second `serve`, behind a proxy that answers nothing. It is early morning at all its sites."""
    folder, hour = tmp_path_factory.mktemp("lake"), dt.datetime.now(dt.UTC).hour
    ahead = {
        name: (local - hour + 10) % 24 - 10 for local, name in enumerate(("north", "south", "broken"), 2)
    }
    zones = {name: f"Etc/GMT{-hours:+}" for name, hours in ahead.items()}
    days = {name: dt.datetime.now(ZoneInfo(zone)).date() for name, zone in zones.items()}
    text = f"""orders = "lake"\nfleet = "{{site}}.csv"\nmethod = "search"\niterations = 200
        [schedule]\nretry_minutes = [30]\nwebhook = "{served.webhook}/lake"
        [sites.typo]\ntime_limt = 3\n"""
    for minute, (name, zone) in enumerate(zones.items()):
        text += f'[sites.{name}]\ntimezone = "{zone}"\nschedule.cron = "{minute} 20 * * *"\n'
        (part := folder / f"lake/site={name}/delivery_date={days[name]}").mkdir(parents=True)
        orders = pd.read_csv(io.StringIO(ORDERS))
        orders.assign(order_id=name + orders["order_id"]).to_parquet(part / "part-0.parquet")
        (folder / f"{name}.csv").write_text(
            "vehicle_id\n" if name == "broken" else FLEET.replace(",10", ",40")
        )
    (folder / "vrpmd.toml").write_text(text)

    with ExitStack() as stack:
        proxy = stack.enter_context(unanswered_url())
        environment = {
            name: value for name, value in os.environ.items() if not name.lower().endswith("_proxy")
        }
        environment |= {"HTTP_PROXY": proxy, "ALL_PROXY": proxy.replace("http", "socks")}

        def start():
            lake.process = stack.enter_context(
                running([*VRPMD, "serve"], folder / "serve.log", "Serving.", cwd=folder, env=environment)
            )

        def told(site):
            return [message for path, message in served.told if (path, message["site"]) == ("/lake", site)]

        lake = SimpleNamespace(folder=folder, zones=zones, days=days, start=start, told=told)
        lake.plan = lambda site: read_plan(folder / "out" / site, days[site])
        start()
        yield lake


def test_three_sites_are_planned_from_one_lake_past_a_broken_fleet_broken_settings_and_late_orders(
    served, lake
):
    for minute, (site, zone) in enumerate(lake.zones.items()):
        (own,) = served.api.get(f"/deployments/name/plan-day/nightly-{site}").json()["schedules"]
        assert (own["schedule"]["cron"], own["schedule"]["timezone"]) == (f"{minute} 20 * * *", zone)
    later = [lake.days["south"] + dt.timedelta(days=2 + more) for more in range(max(Options().cores, 2))]
    lake.late = {day: ask(served, "plan-day/nightly-south", date=str(day)) for day in later}
    runs = {site: ask(served, f"plan-day/nightly-{site}") for site in ("broken", "north", "south")}
    assert "broken.csv" in ended(served, runs.pop("broken"), "FAILED")["state"]["message"]
    for site, run in runs.items():
        assert ended(served, run)["state"]["message"] == f"v001 of {lake.days[site]} is published."
        assert sorted(lake.plan(site).stops["order_id"]) == [site + name for name in "ABC"]
    assert [message["event"] for message in lake.told("broken")] == ["failure"]
    assert "time_limt" in lake.told("typo")[0]["error"]


def order(number):
    row = {"order_id": f"N-{number}", "lat": 37.5 + number / 1000, "lon": 127.01, "demand": 1}
    return row | {"recipient": "Mina Madeup", "phone": "010-0000-1234"}


def test_twenty_requests_at_once_all_end_in_the_plan_and_leave_no_customer_in_prefect(served, lake):
    rows = [*map(order, range(20)), order(3)]
    rows.insert(7, order(99) | {"lat": "Invented Street"})
    adhoc = served.api.get("/deployments/name/replan-day/adhoc-north").json()["id"]

    def send(row):  # only once, as the server must not be too busy for any
        url, request = f"{served.ui}/api/deployments/{adhoc}/create_flow_run", {"parameters": {"add": [row]}}
        sent = httpx.post(url, json=request, auth=served.api.auth, trust_env=False, verify=False, timeout=120)
        return sent.raise_for_status().json()["id"]

    with ThreadPoolExecutor(len(rows)) as pool:
        runs = list(pool.map(send, rows))
    bad = runs.pop(7)
    assert "Row 1" in ended(served, bad, "FAILED")["state"]["message"]
    del rows[7]
    finished, plan = [ended(served, run) for run in runs], lake.plan("north")
    assert sorted(key for key in plan.stops["order_id"] if "-" in key) == sorted(f"N-{n}" for n in range(20))
    assert int(plan.version[1:]) <= 10, "those that wait should be solved together"
    assert len(lake.told("north")) == int(plan.version[1:]) + 1  # each version once, and the failure
    versions = [run["state"]["message"].split()[0] for run in finished]
    assert versions[3] == versions[-1]
    for row, run, version in zip(rows, runs, versions, strict=True):
        (artifact,) = [each for each in of_run(served, "artifacts", run) if each["key"] == "north-answer"]
        (answer,) = json.loads(artifact["data"])
        stops = read_plan(lake.folder / "out/north", plan.date, version).stops.set_index("order_id")
        stop = stops.loc[row["order_id"]]
        assert (answer["vehicle_id"], answer["eta_high"]) == (
            stop["vehicle_id"],
            stop["eta_high"].isoformat(),
        )
    wait_for(lambda: of_run(served, "logs", bad), "the logs")
    with closing(sqlite3.connect(served.home / "prefect.db")) as database:
        stored = "\n".join(database.iterdump()) + (lake.folder / "serve.log").read_text()
    assert "N-19" in stored and not re.search("Madeup|010-0000|Invented", stored)


def test_the_manual_calls_the_api_and_the_flows(served, lake, monkeypatch):
    page = (PROJECT / "docs/sites.md").read_text()
    (curl,), (client, own_flow) = (
        re.findall(f"```{tag}\n(.*?)```", page, re.DOTALL) for tag in ("bash", "py")
    )
    monkeypatch.setenv("PREFECT_API_AUTH_STRING", (served.home / "login").read_text())
    monkeypatch.chdir(lake.folder)
    monkeypatch.setenv("VRPMD_OUT", "own/{site}")
    for block, key in ((client, "A-18"), (own_flow, "B-3")):
        with prefect_api():
            exec(block, names := {})
        assert [(row["order_id"], row["vehicle_id"][:4]) for row in names["answer"]] == [(key, "van-")]
    if not (shutil.which("curl") and shutil.which("jq")):
        pytest.skip("needs curl and jq")
    said = subprocess.run(["bash", "-ec", curl], capture_output=True, text=True, timeout=240)
    version = lake.plan("north").version
    assert re.fullmatch(rf"{version} of .* A-17: van-\d, \d\d:\d\d to \d\d:\d\d\.\n", said.stdout), (
        said.stderr
    )


def test_a_cancelled_run_ends_and_a_night_and_a_request_outlive_a_kill_and_a_stop(served, lake):
    def failures():
        return [(each["date"], each["error"]) for each in lake.told("south") if each["event"] == "failure"]

    def state(run):
        return served.api.get(f"/flow_runs/{run}").json()["state_type"]

    (lost, _), *others = lake.late.items()
    for _, run in others:
        served.api.post(f"/flow_runs/{run}/set_state", json={"state": {"type": "CANCELLING"}})
        ended(served, run, "CANCELLED")
    wait_for(lambda: len(failures()) == len(others), "the webhook")
    before, day = lake.plan("north").version, lake.days["north"]
    with Store(lake.folder / "out/north").turn(day) as turn:
        turn.take(lambda: None)
        request = ask(served, "replan-day/adhoc-north", add=[order(50)])
        wait_for(lambda: state(request) == "RUNNING", "the request to wait for its turn")
        lake.process.kill()
        lake.start()
    assert failures()[-1][0] == str(lost) and "being planned again" in failures()[-1][1]
    assert "N-50: van-" in ended(served, request)["state"]["message"]
    again = ended(served, ask(served, "replan-day/adhoc-north", add=[order(19)]))
    assert again["state"]["message"][:4] <= before == lake.plan("north").manifest["parent_version"]

    wait_for(lambda: [each["date"] for each in lake.told("south")].count(str(lost)) == 3, "the night to wait")
    lake.process.terminate()
    assert lake.process.wait(60) == 0
    assert "planned again when vrpmd serve next starts" in failures()[-1][1]
    assert "Traceback" not in (lake.folder / "serve.log").read_text()


def test_the_server_and_its_ui_end_with_serve(served):
    page = httpx.get(served.ui, trust_env=False, follow_redirects=True, headers={"Accept": "text/html"})
    assert "<html" in page.text.lower()
    served.process.kill()
    wait_for(lambda: not is_listening(served.ui), "the Prefect server's end")
