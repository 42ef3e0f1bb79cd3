"""The Gurobi back end."""

import math
from collections.abc import Callable
from threading import Lock
from typing import Any
from weakref import WeakSet

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from numpy.typing import NDArray

from .linear_model import SIZE_LIMIT, Floats, LinearModel, LpSolution, MipLimits, MipResult

_LIMITS = (GRB.TIME_LIMIT, GRB.NODE_LIMIT, GRB.INTERRUPTED)


class Gurobi:
    def __init__(self, patience: float) -> None:
        """A licence server gets so many seconds to answer, and as many in its queue."""
        waits = dict.fromkeys(("ServerTimeout", "CSQueueTimeout"), math.ceil(min(patience, GRB.MAXINT)))
        self._environment = gp.Env(params={"OutputFlag": 0, **waits})
        self._models: WeakSet[_Optimiser] = WeakSet()
        self._running = Lock()
        try:
            self.size_limited = not self._takes(SIZE_LIMIT + 1)
        except gp.GurobiError:
            self.close()
            raise

    def close(self) -> None:
        """From any thread. The licence is free only once every model is disposed of too."""
        with self._running:
            for optimiser in list(self._models):
                optimiser.model.dispose()
            self._environment.dispose()

    def solve(self, model: LinearModel, run: MipLimits) -> MipResult:
        optimiser = self._new_model()
        with optimiser.model as gurobi:
            variables = _load(gurobi, model)
            if run.start is not None:
                gurobi.setAttr("Start", variables, run.start.tolist())
            gurobi.Params.Threads = run.threads
            gurobi.Params.MIPGap, gurobi.Params.MIPGapAbs = 0, run.gap
            gurobi.Params.DualReductions = 0  # tells infeasible from unbounded
            if run.seconds is not None:
                gurobi.Params.TimeLimit = run.seconds
            if run.nodes is not None:
                gurobi.Params.NodeLimit = run.nodes

            def check_in(_: Any, where: int) -> None:
                if where == GRB.Callback.MIPSOL:
                    run.on_solution(np.array(gurobi.cbGetSolution(variables)))
                elif where == GRB.Callback.MIP and not run.keep_going(gurobi.cbGet(GRB.Callback.MIP_OBJBND)):
                    gurobi.terminate()

            optimiser.optimize(check_in)
            nodes = int(gurobi.NodeCount)
            if gurobi.Status == GRB.INFEASIBLE:
                return MipResult(True, None, math.inf, nodes)
            if gurobi.Status not in (GRB.OPTIMAL, *_LIMITS):
                raise RuntimeError(f"Gurobi ended with status {gurobi.Status}")
            values = np.array(gurobi.getAttr("X", variables)) if gurobi.SolCount else None
            return MipResult(gurobi.Status == GRB.OPTIMAL, values, gurobi.ObjBound, nodes)

    def new_lp(self, lower: Floats, upper: Floats) -> "GurobiLp":
        return GurobiLp(self._new_model(), lower, upper)

    def _new_model(self) -> "_Optimiser":
        self._models.add(optimiser := _Optimiser(gp.Model(env=self._environment), self._running))
        return optimiser

    def _takes(self, variables: int) -> bool:
        with gp.Model(env=self._environment) as probe:
            probe.addVars(variables)
            try:
                probe.optimize()
            except gp.GurobiError as error:
                if error.errno != GRB.Error.SIZE_LIMIT_EXCEEDED:
                    raise
                return False
        return True


class _Optimiser:
    """A model that is not disposed of while it is being solved."""

    def __init__(self, model: gp.Model, running: Lock) -> None:
        self.model, self._running = model, running

    def optimize(self, callback: Callable[[Any, int], None] | None = None) -> None:
        with self._running:
            self.model.optimize(callback)


class GurobiLp:
    """Each row has one finite side, equal sides, or none."""

    def __init__(self, optimiser: _Optimiser, lower: Floats, upper: Floats) -> None:
        self._optimiser = optimiser
        self._model = model = optimiser.model
        model.Params.Threads, model.Params.Method, model.Params.Presolve = 1, 0, 0
        self._rows = [
            model.addLConstr(gp.LinExpr(), *_side(*sides)) for sides in zip(lower, upper, strict=True)
        ]
        self._columns: list[gp.Var] = []

    def add_columns(self, costs: Floats, columns: Floats) -> None:
        for cost, column in zip(costs.tolist(), columns, strict=True):
            rows = np.flatnonzero(column).tolist()
            entries = gp.Column(column[rows].tolist(), [self._rows[row] for row in rows])
            self._columns.append(self._model.addVar(obj=cost, column=entries))
        self._model.update()

    def delete_columns(self, indices: NDArray[np.intp]) -> None:
        self._model.remove([self._columns[index] for index in indices])
        self._model.update()
        self._columns = self._model.getVars()

    def set_first_costs(self, costs: Floats) -> None:
        self._model.setAttr("Obj", self._columns[: len(costs)], costs.tolist())

    def objective_with(self, row: int, lower: float, upper: float) -> float:
        self._rows[row].Sense, self._rows[row].RHS = _side(lower, upper)
        solution = self.solve()
        self._rows[row].Sense, self._rows[row].RHS = _side(-math.inf, math.inf)
        return solution.objective if solution else 0.0

    def solve(self) -> LpSolution | None:
        model = self._model
        self._optimiser.optimize()
        if model.Status != GRB.OPTIMAL:
            return None
        values, duals = model.getAttr("X", self._columns), model.getAttr("Pi", self._rows)
        return LpSolution(model.ObjVal, np.array(values), np.array(duals), int(model.IterCount))


def _side(lower: float, upper: float) -> tuple[str, float]:
    if lower == upper:
        return GRB.EQUAL, lower
    return (GRB.LESS_EQUAL, min(upper, GRB.INFINITY)) if lower == -math.inf else (GRB.GREATER_EQUAL, lower)


def _load(gurobi: gp.Model, model: LinearModel) -> list[gp.Var]:
    kinds = [GRB.INTEGER if integer else GRB.CONTINUOUS for integer in model.integer]
    columns = zip(model.lower, model.upper, model.costs().tolist(), kinds, strict=True)
    variables = [gurobi.addVar(*column) for column in columns]
    for body, lower, upper in model.rows:
        terms = gp.LinExpr(list(body.terms.values()), [variables[index] for index in body.terms])
        gurobi.addLConstr(terms, *_side(lower - body.constant, upper - body.constant))
    return variables
