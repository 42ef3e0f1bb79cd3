"""One plan under annealing: the Python side of a kernel state."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .encoding import Encoding, Successors
from .kernel.anneal import anneal, fill, load
from .kernel.layout import (
    CEILING,
    FIRST_SUMMED,
    FORBIDDEN,
    NONE,
    TARGET,
    TOTALS,
    KernelProblem,
    Totals,
    records,
)
from .tuning import LATE_WEIGHTS, MEAN_REMOVED, NEIGHBOURS_PRICED

_UNSCORED = np.iinfo(np.int64).max


class Score(NamedTuple):
    """Smaller is better."""

    lost: int  # priority left out
    late: int
    overrun: int  # the completion time or `finish_by`, whichever is later; 0 without one
    value: int
    tie: int
    second_tie: int
    third_tie: int

    @property
    def ahead_of_ties(self) -> tuple[int, ...]:
        return self[:4]


@dataclass(frozen=True, order=True)
class ScoredPlan:
    """A valid plan."""

    score: Score
    successor: Successors = field(compare=False)


class RouteGroup(NamedTuple):
    """Some routes, the orders on them, and a share of the orders left out."""

    orders: NDArray[np.uint32]
    fleet: NDArray[np.uint32]


class Chain:
    call_seconds = 0.005  # the longest stay in the kernel, so that the clock and Ctrl-C are heeded
    threads = 1

    def __init__(self, encoding: Encoding, model: KernelProblem, seed: int) -> None:
        self._encoding, self._model = encoding, model
        self._state = encoding.empty_state(model, seed)
        # Outside the kernel, fields are read by name.
        self.weights: Any = self._state.weights
        self.worth, self.target, self.ceiling = self._state.aims.view(records(Totals, 0, float).dtype)[:, 0]
        self._tally: Any = self._state.tally
        self.weights["slack"] = encoding.spacing
        self.weights["neighbours"], self.weights["removed"] = NEIGHBOURS_PRICED, MEAN_REMOVED
        dearest = encoding.horizon * (encoding.customers if model.by_waiting else 1)
        dearest *= LATE_WEIGHTS[1] / 10 if model.has_lateness else 1
        self.weights["lost"] = 1000.0 * (dearest + model.money * model.vans["fixed"].max())
        self._bound: dict[Any, Any] = {}

    def start_from(self, successor: Successors) -> None:
        """Go on from this plan, and forget the best one."""
        self._state.best_score[0] = _UNSCORED
        self.go_to(successor)

    def go_to(self, successor: Successors) -> None:
        self._call(load, successor)

    def retreat_if_overloaded(self, patience: int) -> None:
        """Go back to the best plan after so many adaptations in which the capacities were never kept."""
        if self._tally["overloaded_for"] > patience and (best := self.best()):
            self._tally["overloaded_for"] = 0
            self.go_to(best.successor)

    def complete(self, *, keys: NDArray[Any], valid: bool, thorough: bool = False) -> None:
        """Insert the absent orders, smallest key first. To keep the plan `valid`, some may stay out."""
        weights, worth = self.weights, self.worth
        absent = np.flatnonzero(self.route_of()[: self._model.orders] == NONE)
        absent = absent[np.argsort(keys[absent], kind="stable")]
        penalties = weights["overload"], worth["warp"]
        if valid:
            weights["overload"] = worth["warp"] = FORBIDDEN
        self._call(fill, absent.astype(np.uint32), thorough)
        weights["overload"], worth["warp"] = penalties

    def anneal(self, iterations: int) -> None:
        self._call(anneal, iterations)

    def _call(self, kernel: Any, *arguments: Any) -> None:
        """Each kernel is bound once: choosing among its compiled versions costs a hundred iterations."""
        arguments = (self._model, self._state, *arguments)
        if kernel not in self._bound:
            self._bound[kernel] = kernel.compile(tuple(map(kernel.typeof_pyval, arguments)))
        self._bound[kernel](*arguments)

    @property
    def score(self) -> Score:
        """Of the best valid plan since `start_from`."""
        return Score(*self._state.best_score.tolist())

    def best(self) -> ScoredPlan | None:
        return None if self.score.lost == _UNSCORED else ScoredPlan(self.score, self._state.best_next.copy())

    def current(self) -> Successors:
        """The plan under way, which may break limits."""
        return self._state.nodes["next"][: len(self._state.best_next)].astype(np.int32)

    def completion(self) -> int:
        return int(self._state.totals["finish"].max())

    def route_of(self) -> NDArray[np.uint32]:
        """For each stop. NONE if it is out of the plan."""
        return self._state.nodes["route"][: self._model.stops]

    def take_over(self, whole: "Chain", part: RouteGroup, successor: Successors) -> None:
        """Go on from one part of a plan, under another chain's weights."""
        self._state = self._state._replace(orders=part.orders, fleet=part.fleet)
        self.weights.base[0] = whole.weights
        self.copy_factors(whole, part.fleet)
        aims, totals = self._state.aims, whole._state.columns[:, FIRST_SUMMED:]
        aims[:] = whole._state.aims
        # Of a sum that is held it has its share, and it gains nothing by staying under a target that is.
        aims[TARGET, FIRST_SUMMED:] *= totals[part.fleet].sum(axis=0) / totals.sum(axis=0).clip(min=1)
        held = np.where(aims[CEILING] > 0, aims[TARGET], 0).astype(np.int64)
        held[TOTALS.index("late")] = 0
        self._model = self._model._replace(
            floors=np.maximum(whole._model.floors * (np.arange(len(TOTALS)) < FIRST_SUMMED), held)
        )
        self.start_from(successor)

    def copy_factors(self, other: "Chain", fleet: NDArray[np.uint32]) -> None:
        for factor in ("load_factor", "time_factor"):
            self._state.routes[factor][fleet] = other._state.routes[factor][fleet]

    def valid_routes(self, done_by: float) -> list[tuple[int, tuple[int, ...]]]:
        """The routes under way that keep every limit and end by this time, with their vehicles."""
        state, leads = self._state, self._encoding.slots.leads
        valid = (state.totals["warp"] == 0) & (state.totals["finish"] <= done_by)
        valid &= (state.spare >= 0).all(axis=1) & (state.routes["crowding"] == 0)
        vehicles = np.flatnonzero(np.logical_and.reduceat(valid, leads)).tolist()
        routes = self._encoding.decode(self.current(), vehicles)
        return [(vehicle, tuple(route)) for vehicle, route in zip(vehicles, routes, strict=True) if route]
