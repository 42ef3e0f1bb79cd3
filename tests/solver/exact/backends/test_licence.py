"""The choice between Gurobi and HiGHS, with the real gurobipy and its bundled licence."""

import socket
import sys
from itertools import permutations

import pytest
from support.proving import Bench, dealt, town

from vrpmd.solver import Options, SolverError, solve
from vrpmd.solver.exact import Prover, check_supported
from vrpmd.solver.exact.backends import licence
from vrpmd.solver.exact.backends.licence import EVALUATION_NOTICE, Solvers
from vrpmd.solver.exact.common.subproblem import Goal
from vrpmd.solver.exact.partition.decision_problem import DecisionProblem
from vrpmd.solver.exact.partition.master import MOST_ROWS, Master, once_each
from vrpmd.solver.exact.process import prover

SMALL, LARGE = town(0, 5, 2), town(0, 10, 2)
bundled_licence = pytest.mark.skipif(
    not Solvers("auto", dict).size_limit, reason="Gurobi is not running under its bundled licence"
)


def first_findings(problem, method):
    """What is known once a solver has been chosen."""
    return Bench(problem, Options(method=method), dealt(problem), until=lambda f: f.solver).run().findings


@bundled_licence
def test_the_bundled_licence_is_recorded_with_a_notice():
    findings = Bench(SMALL, Options(method="compact")).run().findings
    assert (findings.solver, findings.licence) == ("gurobi", "size-limited")
    assert findings.warnings == (EVALUATION_NOTICE,)
    assert "--solver highs" in EVALUATION_NOTICE


@bundled_licence
def test_thirty_orders_fit_the_bundled_licence():
    assert first_findings(town(0, 30, 4), "compact").solver == "gurobi"


@bundled_licence
def test_the_largest_master_of_partition_fits_the_bundled_licence():
    problem, news = town(0, 60, 10), {}
    decision = DecisionProblem(problem, Goal.for_options(Options(), "end", {"end": 999}))
    rows = (once_each(60) * MOST_ROWS)[:MOST_ROWS]
    master = Master(
        decision, Solvers("gurobi", news.update), rows, [(0, p) for p in permutations(range(60), 2)]
    )
    assert master.lp.solve()
    assert news["licence"] == "size-limited"


@bundled_licence
def test_a_model_over_the_licences_size_goes_to_highs():
    findings = first_findings(LARGE, "paper")
    assert (findings.solver, findings.warnings) == ("highs", ())
    assert "size-limited licence takes 2,000" in findings.solver_note


@bundled_licence
def test_gurobi_by_name_refuses_a_model_over_the_licences_size():
    with Prover(LARGE, Options(method="paper", solver="gurobi")) as exact:
        exact.prove(dealt(LARGE), 60)
        with pytest.raises(SolverError, match=r"--solver gurobi cannot run: the model has .* --solver highs"):
            exact.wait()


def test_without_a_licence_highs_runs_and_gurobi_by_name_fails(monkeypatch, tmp_path):
    monkeypatch.setenv("GRB_LICENSE_FILE", str(tmp_path / "missing.lic"))
    solution = solve(SMALL, Options(method="compact", iterations=50))
    assert (solution.status, solution.solver, solution.warnings) == ("optimal", "highs", ())
    assert "no usable licence" in solution.solver_note
    with pytest.raises(SolverError, match="no usable licence"):
        solve(SMALL, Options(solver="gurobi"))


def test_without_gurobipy_highs_runs_and_gurobi_by_name_fails(monkeypatch):
    monkeypatch.setitem(sys.modules, "gurobipy", None)
    monkeypatch.delitem(sys.modules, "vrpmd.solver.exact.backends.gurobi", raising=False)
    findings = Bench(SMALL, Options(method="compact")).run().findings
    assert findings.solver == "highs"
    assert "gurobipy could not be imported" in findings.solver_note
    with pytest.raises(SolverError, match="could not be imported"):
        check_supported(SMALL, Options(solver="gurobi"))


@pytest.mark.parametrize("lines", ["TOKENSERVER=127.0.0.1\nPORT={}\n", "COMPUTESERVER=127.0.0.1:{}\n"])
def test_a_licence_server_that_keeps_us_waiting_gives_way_to_highs(lines, monkeypatch, tmp_path):
    monkeypatch.setattr(licence, "_LEAST_WAIT", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        (file := tmp_path / "gurobi.lic").write_text(lines.format(silent.getsockname()[1]))
        monkeypatch.setenv("GRB_LICENSE_FILE", str(file))
        news = {}
        Solvers("auto", news.update, time_limit=2).for_size(1, 1)
        silent.settimeout(30)
        silent.accept()[0].close()
    assert (news["solver"], news["solver_note"]) == (
        "highs",
        "Gurobi's licence server gave no licence within 0.5 s",
    )


def test_the_child_disposes_of_its_environment_in_the_middle_of_a_job(monkeypatch, tmp_path):
    script = (
        "import gurobipy, pathlib\n"
        "class Env(gurobipy.Env):\n"
        "    def dispose(self):\n"
        "        super().dispose()\n"
        f"        pathlib.Path({str(tmp_path / 'disposed')!r}).touch()\n"
        "gurobipy.Env = Env\n"
        "from vrpmd.solver.exact.process.worker import main\n"
        "main()"
    )
    monkeypatch.setattr(prover, "COMMAND", (sys.executable, "-P", "-c", script))
    monkeypatch.setattr(prover, "_PARTING_SECONDS", 60)
    problem = town(0, 28, 3)
    with Prover(problem, Options(method="compact")) as exact:
        exact.prove(dealt(problem), 1000)
        while exact.findings.model is None:
            assert not exact.wait(0.05)
    assert (tmp_path / "disposed").exists()
