"""A tiny day under any rule: every route is timed by the checker, and the best combination is a proof."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from ...problem import OPEN, RELOAD, orders_of
from ...timing import tasks_of, time_tasks
from ..common.job import Job
from ..common.network import alike
from .table import Figures, Grader, is_as_good

_WORK_PER_ROUTE = 2e-5
_WORK_PER_PAIR = 2e-6

Route = tuple[int, ...]
Served = tuple[int, tuple[int, ...]]
"""The orders as bits, and a door for each call at one. Priority and splits depend on nothing else."""
Unbeaten = dict[Served, list[tuple[Figures, tuple[Route, ...]]]]


def settle_by_listing(job: Job) -> None:
    """Find the best plan in every part of its rank, or prove that there is none."""
    problem, grader = job.problem, Grader(job.problem, job.options, job.enough)
    nothing = tuple(row.floor for row in grader.by_route)
    idle: Unbeaten = {} if job.options.use_all_vehicles else {(0, ()): [(nothing, ((),))]}
    plans: Unbeaten = {(0, ()): [(nothing, ())]}
    # More vehicles of a kind than there are orders add nothing.
    kinds = [kind[: len(problem.orders)] for kind in alike(problem)]
    for kind in kinds:
        routes = idle | _routes(job, grader, kind[0])
        for _ in kind:
            plans = _combined(job, grader, plans, routes)
    vehicles = [vehicle for kind in kinds for vehicle in kind]
    for found in plans.values():
        _, best = min(
            found,
            key=lambda plan: [max(row.floor, n) for row, n in zip(grader.criteria, plan[0], strict=True)],
        )
        by_vehicle = dict(zip(vehicles, best, strict=True))
        job.take([by_vehicle.get(vehicle, ()) for vehicle in range(len(problem.vehicles))])
    if job.rank is None:
        job.report(infeasible=True)
    elif not job.enough:
        job.report(
            rank_proved=job.rank[: job.level],
            lower_bound=job.rank[job.level],
            bound_scope="all",
            bound_served=frozenset(),
            tie_break_proved=True,
        )


def _routes(job: Job, grader: Grader, vehicle: int) -> Unbeaten:
    routes: Unbeaten = defaultdict(list)
    doors = [order.door for order in job.problem.orders]
    for route in _beginnings(job, vehicle):
        if figures := grader.figures(vehicle, route):
            calls = (door for door, _ in groupby(None if i == RELOAD else doors[i] for i in route))
            bits = sum(1 << order for order in orders_of(route))
            served = bits, tuple(sorted(door for door in calls if door is not None))
            _keep(routes[served], figures, (route,))
    return routes


def _beginnings(job: Job, vehicle: int) -> Iterator[Route]:
    """What is valid but for the rules that only a whole route decides. Any valid route begins with such."""
    problem, van = job.problem, job.problem.vehicles[vehicle]
    by_the_clock = job.rank and job.complete and job.options.measure.is_moment
    deadline = job.rank[job.level] if job.rank and by_the_clock else OPEN
    van = replace(van, return_by=OPEN, max_distance=OPEN, max_paid=OPEN, latest_start=None)
    calls = Counter(problem.calls([i for i in range(len(problem.orders)) if problem.allowed[i, vehicle]]))
    # Empty trips matter only to orders that name their trip, and to a vehicle under way.
    most_at_once = max([1, *(order.trip or 1 for order in problem.orders)])
    waiting: list[tuple[Route, frozenset[int]]] = [((), frozenset())]  # each with the shipments aboard
    while waiting:
        route, aboard = waiting.pop()
        for reloads in range(1 if aboard else min(most_at_once + 1, van.max_trips - route.count(RELOAD))):
            for order in (order for order, most in calls.items() if route.count(order) < most):
                job.spend(_WORK_PER_ROUTE)
                longer = (*route, *[RELOAD] * reloads, order)
                tasks = [task._replace(max_ride=OPEN) for task in tasks_of(problem, van, longer)]
                still = aboard ^ {order} if calls[order] > 1 else aboard
                day = time_tasks(problem, van, tasks, give_up=not still)
                if day.end <= deadline and all(each.rule == "collection" for each in day.violations):
                    waiting.append((longer, still))
                    if not still:
                        yield longer


def _combined(job: Job, grader: Grader, plans: Unbeaten, routes: Unbeaten) -> Unbeaten:
    """The plans with one vehicle more."""
    longer: Unbeaten = defaultdict(list)
    for (bits, calls), before in plans.items():
        for (more_bits, more_calls), added in routes.items():
            if bits & more_bits:
                continue
            job.spend(_WORK_PER_PAIR * len(before) * len(added))
            rivals = longer[bits | more_bits, tuple(sorted(calls + more_calls))]
            for figures, plan in before:
                for more, route in added:
                    both = zip(grader.by_route, figures, more, strict=True)
                    _keep(rivals, tuple(row.over(pair) for row, *pair in both), plan + route)
    return longer


def _keep(rivals: list[tuple[Figures, tuple[Route, ...]]], figures: Figures, plan: tuple[Route, ...]) -> None:
    if not any(is_as_good(rival, figures) for rival, _ in rivals):
        rivals[:] = [*(rival for rival in rivals if not is_as_good(figures, rival[0])), (figures, plan)]
