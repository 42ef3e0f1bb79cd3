"""The child process, with real faults in it."""

import select
import signal
import subprocess
import sys

import pytest
from support.proving import dealt, town

from vrpmd.solver import Options, evaluate, solve
from vrpmd.solver.exact import Prover, tabulate
from vrpmd.solver.exact.process import prover

DAY, HARD_DAY = town(3, 14, 3), town(0, 40, 4)
HIGHS = Options(solver="highs")


def prepare_child(monkeypatch, *lines):
    """From now on, the child runs these lines before it takes jobs. They may use `time` and `worker`."""
    script = "\n".join(
        ["import time", "from vrpmd.solver.exact.process import worker", *lines, "worker.main()"]
    )
    monkeypatch.setattr(prover, "COMMAND", (sys.executable, "-P", "-c", script))


def break_highs(monkeypatch, fault):
    """From now on, HiGHS does this in the child when it is asked to solve."""
    prepare_child(monkeypatch, "import os, signal, highspy", f"highspy.Highs.run = lambda self: {fault}")


@pytest.mark.parametrize(
    ("fault", "warning"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", "crashed (signal 9)"),
        ("1 / 0", "crashed (ZeroDivisionError"),
        ("time.sleep(1000)", "stopped answering"),
    ],
)
def test_a_solver_that_crashes_or_hangs_leaves_the_searchs_plan(fault, warning, monkeypatch):
    break_highs(monkeypatch, fault)
    monkeypatch.setattr(prover, "_SILENCE", 3 if "sleep" in fault else 300)
    solution = solve(DAY, Options(solver="highs", iterations=300, serve_all=True))
    assert solution.status == "feasible"
    assert solution.lower_bound < solution.completion_time == evaluate(DAY, solution.routes).completion
    assert [warning in text for text in solution.warnings] == [True]


@pytest.mark.slow
@pytest.mark.parametrize("ended_by", ["its deadline", "a late cancel"])
def test_a_hang_under_a_time_limit_is_reported(ended_by, monkeypatch):
    break_highs(monkeypatch, "time.sleep(1000)")
    monkeypatch.setattr(prover, "_LONGEST_STEP", 1)
    monkeypatch.setattr(prover, "_GRACE", 0.1 if ended_by == "its deadline" else 300)
    with Prover(DAY, Options(solver="highs", method="compact")) as exact:
        assert exact.ready(300)
        exact.prove(dealt(DAY), 1)
        if not exact.wait(2.5):
            exact.cancel()
        assert exact.wait(0)
        assert "stopped answering" in exact.findings.warnings[0]


@pytest.mark.slow
def test_a_short_job_that_ends_in_a_long_step_is_not_called_hung(monkeypatch):
    break_highs(monkeypatch, "time.sleep(1000)")
    monkeypatch.setattr(prover, "_LONGEST_STEP", 300)
    monkeypatch.setattr(prover, "_GRACE", 300)
    with Prover(DAY, Options(solver="highs", method="compact")) as exact:
        assert exact.ready(300)
        exact.prove(dealt(DAY), 1)
        assert not exact.wait(2.5)
        exact.cancel()
        assert exact.ready(300)
        assert not exact.findings.warnings


@pytest.mark.slow
def test_a_closing_mip_that_overruns_is_ended_with_the_result_that_it_has(monkeypatch):
    prepare_child(
        monkeypatch,
        "from vrpmd.solver.exact.routes.partitioning import RoutePartition as P",
        "first = P.minimise",
        "P.minimise = lambda self, level: time.sleep(1000) if level else first(self, level)",
    )
    monkeypatch.setattr(prover, "_GRACE", 60)
    monkeypatch.setattr(prover, "_LONGEST_STEP", 60)
    solution = solve(town(1, 120, 6), Options(solver="highs", time_limit=1))
    assert (solution.model.name, solution.model.outcome == "confirmed") == ("routes", False)
    assert not solution.warnings


def test_a_child_that_is_still_loading_its_kernels_is_not_called_hung(monkeypatch):
    prepare_child(monkeypatch, "worker.bounds.warm_up = lambda: time.sleep(1000)")
    monkeypatch.setattr(prover, "_GRACE", 300)
    with Prover(DAY, HIGHS) as exact:
        assert exact.ready(300)
        exact.prove(dealt(DAY), 0.1)
        assert not exact.wait(1.2)
        exact.cancel()
        assert exact.ready(300)
        assert not exact.findings.warnings


def test_a_message_is_sent_as_it_was_when_it_was_handed_over(monkeypatch):
    echo = "import shutil, sys; shutil.copyfileobj(sys.stdin.buffer.raw, open(1, 'wb', buffering=0))"
    monkeypatch.setattr(prover, "COMMAND", (sys.executable, "-c", echo))
    process, content = prover.Child(), {"first": 1}
    process.send("day", content)
    content["second"] = 2
    received = process.receive(60)
    process.stop(gently=False)
    assert received == ("day", {"first": 1})


def test_a_child_that_cannot_start_costs_a_warning(monkeypatch, tmp_path):
    monkeypatch.setattr(prover, "COMMAND", (str(tmp_path / "no-python"),))
    solution = solve(DAY, Options(iterations=300, serve_all=True))
    assert solution.status == "feasible"
    assert "could not be started" in solution.warnings[0]


def test_a_cancelled_job_leaves_no_warning_and_the_next_one_works():
    with Prover(HARD_DAY, Options(solver="highs", method="compact")) as exact:
        exact.prove(dealt(HARD_DAY), 1000)
        while exact.findings.solver is None:
            assert not exact.wait(0.05)
        exact.cancel()
        assert exact.wait(0)
        plan = dealt(HARD_DAY)
        exact.choose_routes(tabulate(HARD_DAY, HIGHS, plan, [(0, route[::-1]) for route in plan]), 300)
        assert exact.wait(300)
        assert (exact.findings.warnings, exact.findings.model.outcome) == ((), "confirmed")


def test_an_offered_plan_ends_a_job_that_it_settles():
    problem = town(0, 60, 30, full=0.1)
    best = solve(problem, Options(method="search", iterations=100_000))
    with Prover(problem, HIGHS) as exact:
        exact.prove(dealt(problem), 300)
        exact.offer(best.routes)
        assert exact.wait(300)
        assert exact.findings.lower_bound == best.completion_time
        assert exact.findings.routes is None


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_the_child_ends_when_its_parent_is_killed():
    # The child inherits a pipe's writing end, which closes only when it has ended too.
    script = (
        "import subprocess, time\n"
        "from vrpmd.solver import Options, Problem\n"
        "from vrpmd.solver.exact import Prover\n"
        "import os; subprocess.DEVNULL = os.dup(1)\n"
        "day = Problem.single_depot([[0, 1], [1, 0]], 1)\n"
        "exact = Prover(day, Options(method='compact', solver='highs'))\n"
        "print(exact.ready(300), flush=True)\n"
        "time.sleep(1000)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, bufsize=0) as parent:
        assert parent.stdout.readline() == b"True\n"
        parent.send_signal(signal.SIGKILL)
        assert select.select([parent.stdout], [], [], 60)[0]
        assert parent.stdout.read(1) == b""
