"""demo, init, plan, replan and solve as a user meets them."""

import datetime as dt
import json
import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import highspy
import pytest
from support.command import vrpmd
from support.line_site import LineSite
from support.published import DAY, check_first_plan

from vrpmd import solver
from vrpmd.flows import read_plan
from vrpmd.flows.cli.terminal import summary
from vrpmd.flows.outputs.documents.wording import Wording
from vrpmd.schemas.settings import load_settings

FIGURE_1 = """NAME: figure-k1
TYPE: CVRP
DIMENSION: 3
CAPACITY: 2
EDGE_WEIGHT_TYPE: EXPLICIT
EDGE_WEIGHT_FORMAT: FULL_MATRIX
EDGE_WEIGHT_SECTION
0 1 2
1 0 3
2 3 0
DEMAND_SECTION
1 0
2 1
3 1
DEPOT_SECTION
1
-1
EOF
"""
QUICK = ("--direct", "--date", DAY, "--method", "search", "--iterations")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.slow
def test_demo_plans_the_sample_and_its_next_step_works(monkeypatch):
    monkeypatch.setenv("VRPMD_TRAVEL__SPEED_KMH", "30")  # as the checker drives
    ran = vrpmd("demo", *QUICK, 30_000)
    assert re.search(r"The last delivery is done at 1\d:\d\d", ran.stdout), ran.stderr
    folder = Path("demo/out", DAY, "v001")
    assert str(folder / "report.html") in ran.stdout and (folder / "report.html").exists()
    assert check_first_plan(Path("demo"), folder) == 150
    kpis = json.loads((folder / "kpis.json").read_text())
    assert kpis["completion_s"] < 0.8 * kpis["baseline"]["completion_s"]
    plan = read_plan("demo/out", dt.date.fromisoformat(DAY))
    assert plan.routes["trips"].max() == 2 and plan.routes["break_start"].notna().any()
    assert sum(any(pickup.values()) for pickup in plan.stops["pickup"]) == 8

    monkeypatch.chdir("demo")
    next_step = re.search(r"try: vrpmd (.*)", ran.stderr)[1].split()
    assert vrpmd(*next_step, *QUICK, 500, "--json").json["orders_planned"] == 153
    assert Path("out", DAY, "v002", "changes.csv").read_text(encoding="utf-8-sig").count(",added,") == 3


@pytest.mark.slow
def test_demo_reads_a_parquet_dataset_and_ends_in_a_model_that_highs_can_solve():
    ran = vrpmd("demo", "--direct", "--date", "2027-01-04", "--iterations", 3000, "--write-model", "day.lp")
    days = sorted(path.parent.name for path in Path("demo/orders").glob("*/*.parquet"))
    assert days[-3:] == [f"delivery_date=2027-01-0{day}" for day in (4, 5, 6)], ran.stderr
    model = read_plan("demo/out", dt.date(2027, 1, 4)).kpis["model"]
    report = Path("demo/out/2027-01-04/v001/report.html").read_text()
    assert f"routes, with {model['variables']:,} variables" in report and "MIP" not in ran.stdout
    highs = highspy.Highs()
    highs.readModel("day.lp")
    highs.run()
    assert (highs.getNumCol(), highs.getNumRow()) == (model["variables"], model["constraints"])
    assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal


@pytest.mark.slow
def test_init_writes_a_site_that_plans_and_overwrites_nothing():
    assert vrpmd("init", 'my "site"', "--timezone", "Europe/Paris").status == 0
    config = Path('my "site"', "vrpmd.toml")
    kpis = vrpmd("plan", "--config", config, *QUICK, 100, "--json").json
    assert (kpis["site"], kpis["orders_planned"], kpis["day_start"][-6:]) == ('my "site"', 2, "+01:00")

    defaults = load_settings(config)
    config.write_text(
        re.sub(
            r"^# (?!matrix|osrm|traffic|finish_by|order_id|speed_kmh|detour)(\w+ = )",
            r"\1",
            config.read_text(),
            flags=re.M,
        )
    )
    assert load_settings(config).model_dump() == defaults.model_dump()
    for command in ("init", "demo"):
        ran = vrpmd(command, config.parent)
        assert ran.status == 2 and "would be overwritten" in ran.stderr


def test_init_keeps_the_orders_that_a_folder_already_has():
    Path("orders.csv").write_text("mine")
    ran = vrpmd("init", ".", "--timezone", "Europe/Paris")
    assert "Wrote fleet.csv, vrpmd.toml in ., and kept your orders.csv." in ran.stdout
    assert "in Europe/Paris" in ran.stdout
    assert (Path("orders.csv").read_text(), load_settings().timezone) == ("mine", "Europe/Paris")


@pytest.mark.usefixtures("tables_only")
def test_a_replan_says_what_it_took_as_done_and_whose_route_changed(tmp_path):
    site = LineSite(tmp_path, {"A": 10, "N": 5}, "vehicle_id,capacity,shift_end 1,1,08:30 2,1,12:00")
    site.plan("order_id A")
    late = site.file("order_id,location_id,window_start N1,N,11:00 N2,A,11:00")
    ran = vrpmd("replan", "--now", "08:50", "--add", late, *QUICK, 200)
    assert "No plan for these orders can finish earlier." in ran.stdout, ran.stdout + ran.stderr
    assert "Vehicle 2 finishes last." in ran.stdout
    assert "At 08:50: 1 assumed done by the clock, 1 still to deliver." in ran.stdout
    assert "Changes: 1 added. Vehicles affected: 2." in ran.stdout


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["plan"], "No fleet file"),
        (["plan", "--date", "tomorrow"], "YYYY-MM-DD"),
        (["plan", "--objective", "fastest"], "completion"),
        (["plan", "--time-limit", "0"], "time_limit"),
        (["replan", "--now", "09:00"], "run vrpmd plan first"),
        (["replan"], "run vrpmd plan first"),
        (["solve", "missing.vrp"], "missing.vrp"),
    ],
)
def test_bad_usage_is_exit_2_with_nothing_on_stdout(args, message):
    ran = vrpmd(*args, "--json")
    assert (ran.status, ran.stdout) == (2, "")
    assert message in ran.stderr and "Starting Prefect" not in ran.stderr


@pytest.mark.parametrize("command", [[], ["demo"], ["plan"], ["roads"]])
def test_help_shows_no_value_for_a_switch(command):
    text = vrpmd(*command, "--help").stdout
    assert "--help" in text and not re.search(r"<(bool|str|int)|\[\[", text)


@pytest.mark.parametrize("command", ["demo", "plan", "replan", "backfill", "fleet-size"])
def test_help_keeps_the_method_for_its_last_group(command):
    daily, advanced = vrpmd(command, "--help").stdout.split("─ Advanced ─")
    assert "--time-limit" in daily and "MIP" not in daily and "╭" not in advanced
    assert all(f"--{name} " in advanced for name in ("method", "solver", "iterations", "seed", "threads"))


def test_a_fault_is_exit_1_without_a_traceback(monkeypatch):
    monkeypatch.setattr("vrpmd.flows.pipeline.plan", lambda *args, **more: 1 / 0)
    ran = vrpmd("plan", "--direct")
    assert ran.status == 1 and "ZeroDivisionError" in ran.stderr and "Traceback" not in ran.stderr


@pytest.mark.slow
def test_an_interrupted_plan_publishes_nothing(monkeypatch):
    real = solver.solve
    monkeypatch.setattr(solver, "solve", lambda *args, **more: replace(real(*args, **more), interrupted=True))
    ran = vrpmd("demo", *QUICK, 100)
    assert ran.status == 130 and "Interrupted" in ran.stderr
    assert not list(Path("demo").glob("out/*/*"))


def test_solve():
    Path("a.vrp").write_text(FIGURE_1)
    answer = vrpmd("solve", "a.vrp", "--json", "--iterations", 100).json
    expected = {
        "status": "optimal",
        "completion_time": 4,
        "total_time": 4,
        "lower_bound": 4,
        "routes": [[1, 2]],
    }
    assert expected.items() <= answer.items()
    assert "Route #1: 1 2" in vrpmd("solve", "a.vrp", "--method", "search", "--iterations", 100).stdout
    Path("a.vrp").write_text(FIGURE_1.replace("CAPACITY: 2", "CAPACITY: 1"))
    assert vrpmd("solve", "a.vrp", "--iterations", 100).stdout.startswith("infeasible")


@pytest.mark.slow
def test_after_a_warm_up_no_kernel_is_missing():
    assert vrpmd("warm-up").status == 0
    script = (
        "from vrpmd.solver.control.compiling import KERNELS as K; print({k.is_cached() for k in K.values()})"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "{True}"


def test_ctrl_c_in_solve_prints_the_best_plan_so_far(monkeypatch):
    points = "".join(f"{n} {n * 37 % 101} {n * n % 89}\n" for n in range(1, 61))
    demands = "".join(f"{n} {int(n > 1)}\n" for n in range(1, 61))
    head = "NAME: many-k4\nTYPE: CVRP\nDIMENSION: 60\nCAPACITY: 20\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    Path("a.vrp").write_text(
        f"{head}NODE_COORD_SECTION\n{points}DEMAND_SECTION\n{demands}DEPOT_SECTION\n1\n-1\nEOF\n"
    )
    real, pressed = solver.solve, []

    def press_ctrl_c(progress):
        if progress.value is not None and not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr(solver, "solve", lambda *args, on_progress: real(*args, on_progress=press_ctrl_c))
    answer = vrpmd("solve", "a.vrp", "--json", "--method", "search", "--time-limit", 60).json
    assert answer["interrupted"]
    assert sorted(customer for route in answer["routes"] for customer in route) == list(range(1, 60))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("args", "unwanted"),
    [
        (["--help"], {"numba", "pandas", "prefect"}),
        (["solve", "a.vrp", "--method", "search", "--iterations", "10"], {"prefect", "great_expectations"}),
        (["demo", *QUICK, "10"], {"prefect"}),
    ],
)
def test_commands_import_only_what_they_need(args, unwanted):
    Path("a.vrp").write_text(FIGURE_1)
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules)); "
    script += "from vrpmd.flows.cli import main; main()"
    done = subprocess.run([sys.executable, "-c", script, *args], capture_output=True, text=True, check=True)
    assert unwanted & set(done.stdout.splitlines()[-1].split()) == set()


@pytest.mark.parametrize("objective", ["completion", "open-total", "closed-total"])
def test_a_gap_on_the_finish_is_not_mistaken_for_one_on_driving(objective):
    kpis = {"status": "feasible", "objective": objective, "bound_scope": "all"}
    say = Wording("en", dt.date.min, None)
    text = summary._proof(kpis | {"completion_s": 6000, "lower_bound_s": 5400, "gap": 0.1}, say)
    assert text.endswith("No plan can finish more than 10 min earlier.")
    assert ("The aim was least driving" in text) == (objective != "completion")
