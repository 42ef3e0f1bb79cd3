"""vrpmd and its peers, each driven the best way its users have to finish early.

OR-Tools has a span cost. PyVRP and VROOM have no such objective, so a limit on the routes is bisected.
"""

import datetime as dt
import itertools
import time
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from instances import Instance, Routes

from vrpmd.solver import OPEN, RELOAD, Options, Progress, solve


@dataclass
class Result:
    routes: Routes | None = None
    trace: list[tuple[float, int]] = field(default_factory=list)  # (seconds, completion time)
    seconds: float = 0.0


def vrpmd(instance: Instance, seconds: float, seed: int, **options: Any) -> Result:
    trace = []

    def note(progress: Progress) -> None:
        if progress.value and not progress.left_out:
            trace.append((progress.seconds, progress.value))

    options = {"method": "search", "threads": 1, "solver": "highs", **options}
    solution = solve(
        instance.problem(),
        Options(time_limit=seconds, seed=seed, serve_all=not instance.overfull, **options),
        on_progress=note,
    )
    if solution.completion_time is None:
        return Result(seconds=solution.seconds)
    routes = [[order + (order != RELOAD) for order in route] for route in solution.routes]
    return Result(routes, [*trace, (solution.seconds_to_best, solution.completion_time)], solution.seconds)


def ortools(instance: Instance, seconds: float, seed: int) -> Result:
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    travel, fleet, result = instance.open_travel, len(instance.capacities), Result()
    manager = pywrapcp.RoutingIndexManager(len(travel), fleet, 0)
    model = pywrapcp.RoutingModel(manager)
    transit = model.RegisterTransitMatrix(travel.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    model.AddDimension(transit, 0, int(travel.max()) * len(travel), True, "time")
    model.GetDimensionOrDie("time").SetGlobalSpanCostCoefficient(100)
    load = model.RegisterUnaryTransitVector(instance.demand.tolist())
    model.AddDimensionWithVehicleCapacity(load, 0, instance.capacities, True, "load")
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(int(seconds * 1000))
    if solution := model.SolveWithParameters(parameters):
        result.routes = [[] for _ in range(fleet)]
        for vehicle, route in enumerate(result.routes):
            index = model.Start(vehicle)
            while not model.IsEnd(index := solution.Value(model.NextVar(index))):
                route.append(manager.IndexToNode(index))
        result.trace = [(seconds, instance.retime(result.routes)[0])]
    return result


def vroom(instance: Instance, seconds: float, seed: int) -> Result:
    import vroom as v

    def job(c: int) -> Any:
        windows = [v.TimeWindow(instance.opens[c], instance.closes[c])] if instance.closes[c] < OPEN else []
        load, service = [int(instance.demand[c])], int(instance.service[c])
        return v.Job(c, location=c, delivery=load, default_service=service, time_windows=windows)

    def probe(limit: int | None, left: float) -> Routes | None:
        problem = v.Input()
        problem.set_durations_matrix("car", instance.travel.astype(np.uint32))
        shift = {} if limit is None else {"time_window": v.TimeWindow(0, limit)}
        length, opens, closes = instance.rest
        if length and (limit is None or limit > closes):
            shift["breaks"] = [v.Break(1, [v.TimeWindow(opens, closes)], length)]
        problem.add_vehicle(
            [v.Vehicle(k, start=0, capacity=[c], **shift) for k, c in enumerate(instance.capacities)]
        )
        problem.add_job([job(c) for c in instance.customers])
        level = 5 if len(instance.demand) <= 80 else 2 if len(instance.demand) <= 250 else 0
        timeout = dt.timedelta(seconds=min(left, seconds / 6))
        solution = problem.solve(exploration_level=level, nb_threads=1, timeout=timeout)
        if solution.summary.unassigned:
            return None
        jobs = solution.routes.query("type == 'job'")
        return [
            jobs["id"][jobs["vehicle_id"] == k].astype(int).tolist() for k in range(len(instance.capacities))
        ]

    return _bisect(instance, probe, seconds)


def pyvrp(instance: Instance, seconds: float, seed: int) -> Result:
    from pyvrp.stop import FirstFeasible, MaxRuntime, MultipleCriteria

    router, seeds = _PyVRP(instance), itertools.count(seed + 1)

    def probe(limit: int | None, left: float) -> Routes | None:
        patience = MaxRuntime(left if limit is None else min(left, seconds / 6))
        return router.solve(limit, MultipleCriteria([FirstFeasible(), patience]), next(seeds))

    return _bisect(instance, probe, seconds)


def pyvrp_least_driving(
    instance: Instance, deadline: int | None, seconds: float, seed: int, *, closed: bool = False
) -> Routes | None:
    """On an overfull day, it first collects a prize for each customer. `closed` counts the way home."""
    from pyvrp.stop import MaxRuntime

    return _PyVRP(instance, closed=closed).solve(deadline, MaxRuntime(seconds), seed)


class _PyVRP:
    """Solves under a limit on the routes, each time from its last feasible plan."""

    def __init__(self, instance: Instance, *, closed: bool = False) -> None:
        import pyvrp as p

        warnings.simplefilter("ignore")
        self._instance, self._last = instance, []
        self._sizes = sorted(set(instance.capacities))
        self._timed = bool(instance.service.any() or instance.opens.any())
        scale = self._scale = max(1, 10_000 // int(instance.open_travel.max()))  # suits PyVRP's penalties
        prize = 4 * scale * int(instance.travel.max())
        clients = [
            p.Client(
                c,
                delivery=[int(instance.demand[c]) * scale],
                pickup=[int(instance.pickup[c]) * scale],
                service_duration=int(instance.service[c]) * scale,
                tw_early=int(instance.opens[c]) * scale,
                **({"tw_late": int(instance.closes[c]) * scale} if instance.closes[c] < OPEN else {}),
                prize=prize * instance.overfull,
                required=not instance.overfull,
            )
            for c in instance.customers
        ]
        travel, depots = (instance.travel if closed else instance.open_travel) * scale, [p.Depot(0)]
        if instance.max_trips > 1:  # a second depot in the same place, to which the drive is not free
            places = [*range(len(travel)), 0]
            depots.append(p.Depot(len(travel), service_duration=instance.reload * scale))
            travel = instance.travel[np.ix_(places, places)] * scale
            travel[:, 0] *= closed
        locations = [p.Location(0, 0) for _ in travel]
        self._data = p.ProblemData(
            locations, clients, depots, self._fleet(None), [travel], [travel * self._timed]
        )

    def solve(self, limit: int | None, stop: Any, seed: int) -> Routes | None:
        import pyvrp as p

        data = self._data.replace(vehicle_types=self._fleet(limit))
        start = p.Solution(data, [p.Route(data, *route) for route in self._last]) if self._last else None
        result = p.solve(data, stop, seed=seed, collect_stats=False, initial_solution=start)
        if not result.is_feasible():
            return None
        self._last = [
            ([p.Activity(a.type, a.idx) for a in route][1:-1], route.vehicle_type())
            for route in result.best.routes()
        ]
        by_size = [[visits for visits, kind in self._last if kind == k] for k in range(len(self._sizes))]
        waiting = (by_size[self._sizes.index(capacity)] for capacity in self._instance.capacities)
        return [
            [a.idx + 1 if a.is_client() else RELOAD for a in routes.pop()] if routes else []
            for routes in waiting
        ]

    def _fleet(self, limit: int | None) -> list[Any]:
        import pyvrp as p

        rule = {} if limit is None else {"tw_late" if self._timed else "max_distance": limit * self._scale}
        if self._instance.max_trips > 1:
            rule |= {"reload_depots": [1], "max_reloads": self._instance.max_trips - 1}
        count = self._instance.capacities.count
        return [p.VehicleType(count(size), capacity=[size * self._scale], **rule) for size in self._sizes]


def _bisect(
    instance: Instance, probe: Callable[[int | None, float], Routes | None], seconds: float
) -> Result:
    """`probe(limit, seconds left)` gives routes that end within the limit, or None."""
    began, result = time.monotonic(), Result()
    floor = low = int((np.maximum(instance.travel[0], instance.opens) + instance.service).max()) - 1
    limit = None
    while (left := began + seconds - time.monotonic()) > 0:
        if routes := probe(limit, left):
            result.routes = routes
            result.trace.append((time.monotonic() - began, instance.retime(routes)[0]))
        elif limit is not None:
            low = limit
        if not result.trace or (high := result.trace[-1][1]) <= floor + 1:
            break
        if high - low <= 1:  # a failed probe proves nothing, so reopen the interval
            low = max(floor, high - 2 - high // 50)
        limit = (low + high) // 2
    return result
