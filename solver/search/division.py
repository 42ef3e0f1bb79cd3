"""One run on a large plan, shared out: groups of neighbouring routes are annealed apart, and put together.

The cost is a sum over routes, so nothing is lost but moves between groups, and the groups keep changing.
Threads can then work on one plan, and a group is small enough to stay in the processor's cache.
"""

from concurrent.futures import Executor
from statistics import geometric_mean

import numpy as np
from numpy.typing import NDArray

from ..problem import Problem
from .chain import Chain, RouteGroup
from .encoding import Encoding, Successors
from .kernel.layout import NONE, TOTALS, KernelProblem

_LEAST_ORDERS, _LEAST_ROUTES = 500, 15  # in a part
_LEAST_ROOM = 8  # for so many more orders, or a part could be left with more load than it can carry


def most_parts(problem: Problem) -> int:
    orders = len(problem.orders)
    room = orders * (1 / problem.fullness(trips=True).max(initial=1e-9) - 1)
    return max(1, int(min(orders / _LEAST_ORDERS, len(problem.vehicles) / _LEAST_ROUTES, room / _LEAST_ROOM)))


class DividedChain(Chain):
    """Its own state holds the weights and the best plan. Each thread anneals on a chain of its own."""

    call_seconds = 0.02

    def __init__(
        self,
        encoding: Encoding,
        model: KernelProblem,
        random: np.random.Generator,
        pool: Executor,
        threads: int,
        parts: int,
    ) -> None:
        super().__init__(encoding, model, 0)
        self.threads = threads  # may be lowered, and raised again, between calls
        self._random, self._pool, self._most_parts = random, pool, parts
        self._workers = [Chain(encoding, model, int(random.integers(2**63))) for _ in range(threads)]
        self._parts: list[RouteGroup] = []  # of this division, still to be annealed
        self._note_plan()

    def complete(self, *, keys: NDArray[np.generic], valid: bool, thorough: bool = False) -> None:
        super().complete(keys=keys, valid=valid, thorough=thorough)
        self._note_plan()

    def anneal(self, iterations: int) -> None:
        if not self._parts:
            self._parts = self._divided()
            self._valid = self._plan.copy()
        batch, self._parts = self._parts[: self.threads], self._parts[self.threads :]
        jobs = list(zip(self._workers, batch, strict=False))
        share = -(-iterations // len(jobs))
        others = [self._pool.submit(self._anneal_part, *job, share) for job in jobs[1:]]
        self._anneal_part(*jobs[0], share)
        for other in others:
            other.result()
        for job in jobs:
            self._take_back(*job)
        self.weights["overload"] = geometric_mean(worker.weights["overload"] for worker, _ in jobs)
        for total in TOTALS:
            if self.ceiling[total]:
                self.worth[total] = geometric_mean(worker.worth[total] for worker, _ in jobs)
        if not self._parts and self._valid is not None:
            self.go_to(self._valid)

    def _note_plan(self) -> None:
        self._plan, self._route_of, self._parts = self.current(), self.route_of().copy(), []
        self._valid: Successors | None = None  # each part's best plan, while every part has had one

    def _anneal_part(self, worker: Chain, part: RouteGroup, iterations: int) -> None:
        worker.take_over(self, part, self._plan)
        worker.anneal(iterations)

    def _take_back(self, worker: Chain, part: RouteGroup) -> None:
        mates = self._model.terms["mate"][part.orders]
        stops = np.concatenate([part.orders, mates[mates != NONE]])
        nodes = np.concatenate([stops, self._model.stops + part.fleet])
        self._plan[nodes] = worker.current()[nodes]
        self._route_of[stops] = worker.route_of()[stops]
        self.copy_factors(worker, part.fleet)
        if self._valid is not None and (best := worker.best()):
            self._valid[nodes] = best.successor[nodes]
        else:
            self._valid = None

    def _divided(self) -> list[RouteGroup]:
        model, random, route_of = self._model, self._random, self._route_of
        count = self._most_parts - self._most_parts % self.threads
        # A vehicle is where any one of its orders is, and an idle one anywhere.
        vehicle_of, vehicles = self._encoding.slots.vehicle_of, len(self._encoding.kinds)
        planned = random.permutation(np.flatnonzero(route_of != NONE))
        sample = random.integers(model.orders, size=vehicles)
        sample[vehicle_of[route_of[planned]]] = planned
        part_of_vehicle = np.empty(vehicles, np.intp)
        for index, group in enumerate(
            self._grouped(np.arange(vehicles), self._encoding.places[sample], count)
        ):
            part_of_vehicle[group] = index
        part_of_route = part_of_vehicle[vehicle_of]
        # A left-out order goes with a neighbour's route, or failing that with any.
        host, absent = route_of.copy(), np.flatnonzero(route_of == NONE)
        nearby = route_of[model.near[absent, random.integers(model.near.shape[1], size=len(absent))]]
        host[absent] = np.where(nearby == NONE, random.integers(model.routes, size=len(absent)), nearby)
        parts = (
            RouteGroup(_where(part_of_route[host[: model.orders]] == index), _where(part_of_route == index))
            for index in range(count)
        )
        return [part for part in parts if len(part.orders)]

    def _grouped(
        self, routes: NDArray[np.intp], places: NDArray[np.intp], count: int
    ) -> list[NDArray[np.intp]]:
        """Cut across the line between two of the routes, again and again."""
        if count == 1:
            return [routes]
        one, other = self._model.out_of[np.ix_(self._random.choice(places[routes], 2, False), places[routes])]
        along = routes[np.argsort(one.astype(np.int64) - other, kind="stable")]
        cut = len(routes) * (count // 2) // count
        return self._grouped(along[:cut], places, count // 2) + self._grouped(
            along[cut:], places, count - count // 2
        )


def _where(flags: NDArray[np.bool_]) -> NDArray[np.uint32]:
    return np.flatnonzero(flags).astype(np.uint32)
