"""The HiGHS back end."""

import math
import shutil
from itertools import accumulate
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from .linear_model import Floats, LinearModel, LpSolution, MipLimits, MipResult

_Status = highspy.HighsModelStatus
_PRIMAL_SIMPLEX, _DUAL_SIMPLEX = 4, 1
_PROBE_PIVOTS = 200


class Highs:
    def solve(self, model: LinearModel, run: MipLimits) -> MipResult:
        # HiGHS keeps one thread pool for the process, and fails silently if asked for another size.
        highspy.Highs.resetGlobalScheduler(True)
        highs = _quiet(threads=run.threads, mip_rel_gap=0.0, mip_abs_gap=run.gap)
        if run.seconds is not None:
            highs.setOptionValue("time_limit", run.seconds)
        if run.nodes is not None:
            highs.setOptionValue("mip_max_nodes", run.nodes)
        _load(highs, model)
        if run.start is not None:
            highs.setSolution(len(run.start), np.arange(len(run.start), dtype=np.int32), run.start)

        def check_in(event: Any) -> None:
            if not run.keep_going(event.data_out.mip_dual_bound):
                event.interrupt()

        highs.cbMipInterrupt.subscribe(check_in)
        highs.cbMipImprovingSolution.subscribe(lambda e: run.on_solution(np.array(e.data_out.mip_solution)))
        highs.run()
        status, info = highs.getModelStatus(), highs.getInfo()
        nodes = max(info.mip_node_count, 0)
        if status == _Status.kInfeasible:
            return MipResult(True, None, math.inf, nodes)
        if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit):
            raise RuntimeError(f"HiGHS ended with status {highs.modelStatusToString(status)}")
        solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
        values = np.array(highs.getSolution().col_value) if solved else None
        return MipResult(status == _Status.kOptimal, values, info.mip_dual_bound, nodes)

    def new_lp(self, lower: Floats, upper: Floats) -> "HighsLp":
        return HighsLp(lower, upper)


class HighsLp:
    def __init__(self, lower: Floats, upper: Floats) -> None:
        self._highs = _quiet(presolve="off", simplex_strategy=_PRIMAL_SIMPLEX)
        none = np.zeros(0, dtype=np.int32)
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), none, np.zeros(0))

    def add_columns(self, costs: Floats, columns: Floats) -> None:
        count = len(costs)
        column, row = np.nonzero(columns)
        starts = np.searchsorted(column, np.arange(count)).astype(np.int32)
        bounds = np.zeros(count), np.full(count, math.inf)
        self._highs.addCols(
            count, costs, *bounds, len(row), starts, row.astype(np.int32), columns[column, row]
        )

    def delete_columns(self, indices: NDArray[np.intp]) -> None:
        self._highs.deleteCols(len(indices), indices.astype(np.int32))

    def set_first_costs(self, costs: Floats) -> None:
        self._highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)

    def objective_with(self, row: int, lower: float, upper: float) -> float:
        highs, basis = self._highs, self._highs.getBasis()
        _set(highs, simplex_strategy=_DUAL_SIMPLEX, simplex_iteration_limit=_PROBE_PIVOTS)
        highs.changeRowBounds(row, lower, upper)
        highs.run()
        infeasible = highs.getModelStatus() == _Status.kInfeasible
        objective = math.inf if infeasible else highs.getInfo().objective_function_value
        highs.changeRowBounds(row, -math.inf, math.inf)
        _set(highs, simplex_strategy=_PRIMAL_SIMPLEX, simplex_iteration_limit=highspy.kHighsIInf)
        highs.setBasis(basis)
        return objective

    def solve(self) -> LpSolution | None:
        highs = self._highs
        highs.run()
        if highs.getModelStatus() != _Status.kOptimal:
            highs.clearSolver()  # a stale basis is the usual cause
            highs.run()
        if highs.getModelStatus() != _Status.kOptimal:
            return None
        solution, info = highs.getSolution(), highs.getInfo()
        values, duals = np.array(solution.col_value), np.array(solution.row_dual)
        return LpSolution(info.objective_function_value, values, duals, info.simplex_iteration_count)


def write(model: LinearModel, path: str) -> tuple[str, ...]:
    """Save a model as LP or MPS, by the path's ending. Returns a warning if that fails."""
    highs = _quiet()
    _load(highs, model)
    highs.changeObjectiveOffset(model.objective.constant)
    for index, name in enumerate(model.names):
        highs.passColName(index, name)
    for index, name in enumerate(model.row_names):
        highs.passRowName(index, name)
    try:
        # HiGHS knows the endings in lower case only, and gives no reason when it cannot write.
        with TemporaryDirectory() as folder:
            highs.writeModel(str(draft := Path(folder, "model" + Path(path).suffix.lower())))
            shutil.copyfile(draft, path)
    except OSError as error:
        return (f"The model could not be written to {path}: {error.strerror}.",)
    return ()


def _quiet(**options: Any) -> Any:
    return _set(highspy.Highs(), output_flag=False, **options)


def _set(highs: Any, **options: Any) -> Any:
    for name, value in options.items():
        highs.setOptionValue(name, value)
    return highs


def _load(highs: Any, model: LinearModel) -> None:
    count, rows = len(model.lower), model.rows
    everything = np.arange(count, dtype=np.int32)
    highs.addVars(count, np.array(model.lower, dtype=float), np.array(model.upper, dtype=float))
    highs.changeColsCost(count, everything, model.costs())
    highs.changeColsIntegrality(count, everything, np.array(model.integer, dtype=np.uint8))
    starts = np.array([0, *accumulate(len(row.body.terms) for row in rows)], dtype=np.int32)
    status = highs.addRows(
        len(rows),
        np.array([row.lower - row.body.constant for row in rows]),
        np.array([row.upper - row.body.constant for row in rows]),
        int(starts[-1]),
        starts[:-1],
        np.array([index for row in rows for index in row.body.terms], dtype=np.int32),
        np.array([weight for row in rows for weight in row.body.terms.values()], dtype=float),
    )
    if status == highspy.HighsStatus.kError:
        raise RuntimeError("HiGHS refused the model")
