"""How the completion time falls as vehicles are added."""

import datetime as dt
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from ...schemas.errors import InputError
from ...solver import Options, Problem, evaluate
from ...solver.bounds import release_times
from ...solver.control.hours import rough_work
from ...solver.evaluate import Evaluation
from ...solver.prepare.screening import screen
from ...solver.problem import Routes, orders_of
from .model import DayModel, moment_of
from .solving import OnProgress, run_solver, served, share_of

_FEWEST_SIZES, _MOST_SIZES = 4, 12
_ORDERS_IN_ALL = 40_000  # over all sizes, since setting up each solve of a large day takes seconds


@dataclass(frozen=True)
class FleetPoint:
    """The best plan found for one size. It has no times if it serves less than a larger fleet's."""

    vehicles: int
    completion_time: dt.datetime | None
    completion_s: int | None
    driving_s: int | None
    orders_planned: int
    orders_unplanned: int
    vehicles_used: int
    vehicle_ids: tuple[str, ...]  # beyond the fleet's own size an id repeats, meaning one more like it
    return_s: int | None = None
    likely_completion_time: dt.datetime | None = None  # with the confidence that was asked for
    likely_completion_s: int | None = None
    cost: float | None = None  # null without prices
    paid_s: int | None = None


@dataclass(frozen=True)
class Confidence:
    """`completion` gives the seconds by which a model's routes are done on `percent` of days."""

    percent: float
    completion: Callable[[DayModel, Routes], int]


@dataclass(frozen=True)
class Obstacle:
    """An order that is done after `finish_by` however many vehicles there are."""

    order_id: str
    earliest_end: dt.datetime


@dataclass(frozen=True)
class FleetCurve:
    fleet: int
    finish_by: dt.datetime | None
    fewest_vehicles: int | None
    points: tuple[FleetPoint, ...]
    obstacle: Obstacle | None = None
    confidence: float | None = None
    forecast_source: Literal["learned", "assumed"] | None = None


def fleet_curve(
    model: DayModel,
    options: Options,
    *,
    finish_by: dt.datetime | None = None,
    most: int | None = None,
    confidence: Confidence | None = None,
    on_progress: OnProgress = None,
) -> FleetCurve:
    """Solve the day for a range of fleet sizes, which share the time or work limit.

    With a `confidence`, a plan is judged by when it is likely to end, and not by its timetable.
    """
    problem, fleet = model.problem, len(model.vehicle_ids)
    if not problem.orders:
        raise InputError(
            f"There are no orders to plan on {model.day.date}, so no fleet to size. Check --date."
        )
    impossible = screen(problem, options.objective)
    servable = [order for order in range(len(problem.orders)) if order not in impossible]
    most = most or _ample(problem, servable)
    line_up = (most_useful_first(problem) * math.ceil(most / fleet))[:most]
    # One more vehicle like another is not that vehicle, to which orders may be assigned.
    vehicles = [problem.vehicles[van] for van in line_up]
    problem = replace(
        problem, vehicles=vehicles[:fleet] + [replace(van, names=frozenset()) for van in vehicles[fleet:]]
    )
    least = _fewest_that_carry(problem, servable)
    sizes = _sizes(least, fleet, most, len(problem.orders))
    refinements = math.ceil(math.log2(np.diff(sizes).max(initial=1))) if finish_by else 0
    # Proofs would take most of each size's share, and the curve needs plans.
    options = replace(options, method="search") if options.method == "auto" else options
    largest = replace(model, problem=problem, vehicle_ids=tuple(model.vehicle_ids[van] for van in line_up))
    trials = _Trials(largest, share_of(options, 1 / (len(sizes) + refinements)), confidence, on_progress)
    for size in sizes:
        trials.solve(size)
    return FleetCurve(
        fleet=fleet,
        finish_by=finish_by,
        fewest_vehicles=finish_by
        and trials.fewest(moment_of(finish_by) - model.origin, set(servable), least),
        points=tuple(_point(trials, size) for size in sorted(trials.found)),
        obstacle=finish_by and _obstacle(model, servable, finish_by),
        confidence=confidence and confidence.percent,
        forecast_source=confidence and ("learned" if model.fit else "assumed"),
    )


def most_useful_first(problem: Problem) -> list[int]:
    """The vehicles in the order in which they join: each where orders have the fewest to choose from.

    Between equals, the one that starts earlier comes first, then the larger.
    """
    kinds, orders = np.unique(problem.allowed, axis=0, return_counts=True)
    room = np.minimum(_room(problem) / np.maximum(problem.demand.sum(axis=0), 1), 1).sum(axis=1)
    waiting = sorted(range(len(room)), key=lambda van: (problem.vehicles[van].shift_start, -room[van]))
    choices, chosen = np.zeros(len(kinds)), []
    while waiting:
        first_choice = (orders * (choices == 0)) @ kinds
        relief = ((orders / (choices + 1)) @ kinds).round(6)
        van = max(waiting, key=lambda van: (first_choice[van], relief[van]))
        waiting.remove(van)
        chosen.append(van)
        choices += kinds[:, van]
    return chosen


class _Found(NamedTuple):
    routes: Routes
    timed: Evaluation
    done: int  # the completion time by which it is judged


class _Trials:
    """Each size is the first so many of the model's vehicles, so a plan also suits every larger size."""

    def __init__(
        self, model: DayModel, options: Options, confidence: Confidence | None, on_progress: OnProgress
    ) -> None:
        self.model, self.options, self.confidence, self.on_progress = model, options, confidence, on_progress
        self.found: dict[int, _Found] = {}

    def solve(self, size: int) -> None:
        problem = replace(self.model.problem, vehicles=self.model.problem.vehicles[:size])
        model = replace(self.model, problem=problem, vehicle_ids=self.model.vehicle_ids[:size])
        smaller = self.best(size)
        start = smaller and [*smaller.routes, *[()] * (size - len(smaller.routes))]
        solved = run_solver(problem, self.options, start=start, on_progress=self.on_progress)
        timed = evaluate(problem, solved.routes)
        done = self.confidence.completion(model, solved.routes) if self.confidence else timed.completion
        self.found[size] = _Found(solved.routes, timed, done)

    def best(self, size: int) -> _Found | None:
        """The best plan found for at most so many vehicles. This is why the curve never rises."""
        plans = (found for vehicles, found in self.found.items() if vehicles <= size)
        by_finish = self.options.objective != "cost"
        return min(
            plans,
            key=lambda p: (-p.timed.priority, p.done * by_finish, p.timed.rank(self.options)),
            default=None,
        )

    def serves_most(self, found: _Found) -> bool:
        return all(found.timed.priority >= other.timed.priority for other in self.found.values())

    def fewest(self, seconds: int, orders: set[int], least: int) -> int | None:
        """The fewest that serve the orders in time: bisect until one size does and one fewer does not."""

        def in_time(found: _Found) -> bool:
            complete = self.serves_most(found) and orders.issubset(served(found.routes))
            return complete and found.done <= seconds

        while enough := min((size for size, found in self.found.items() if in_time(found)), default=None):
            too_few = max([least - 1, *(size for size in self.found if size < enough)])
            if enough - too_few <= 1:
                break
            self.solve((too_few + enough) // 2)
        return enough


def _obstacle(model: DayModel, orders: list[int], finish_by: dt.datetime) -> Obstacle | None:
    if not orders:
        return None
    problem = model.problem
    ends = model.origin + release_times(problem) + problem.column("service")
    last = max(orders, key=lambda order: ends[order])
    late = ends[last] > moment_of(finish_by)
    return Obstacle(model.order_ids[last], model.local(int(ends[last]))) if late else None


def _ample(problem: Problem, orders: list[int]) -> int:
    """A quarter more than the fleet, or than one with room for the load, or time for the work."""
    fleet, room = len(problem.vehicles), _room(problem).sum(axis=0)
    overload = (problem.from_depot[orders].sum(axis=0) / np.maximum(room, 1)).max(initial=1)
    overload = max(overload, len(orders) / max(1, sum(van.max_orders for van in problem.vehicles)))
    needed = max(fleet, min(math.ceil(fleet * overload), len(orders)))
    hours = sum(max(1, min(van.shift_end, van.return_by) - van.shift_start) for van in problem.vehicles)
    for_hours = math.ceil(1.25 * fleet * rough_work(problem.only(orders)) / hours) if orders else 0
    return max(needed + max(2, needed // 4), min(for_hours, len(orders)))


def _fewest_that_carry(problem: Problem, orders: list[int]) -> int:
    """One more than the problem has, if all of them together cannot."""
    load = np.maximum(problem.from_depot[orders].sum(axis=0), problem.pickup[orders].sum(axis=0))
    too_small = (_room(problem).cumsum(axis=0) < load).any(axis=1)
    too_few = problem.fleet_column("max_orders").astype(float).cumsum() < len(orders)
    return 1 + int((too_small | too_few).sum())


def _room(problem: Problem) -> np.ndarray:
    """Vehicles by units: what each can carry over all of its trips."""
    return problem.capacity.astype(float) * problem.fleet_column("max_trips")[:, None]


def _sizes(least: int, fleet: int, most: int, orders: int) -> list[int]:
    """Evenly spread from the least that has room for the load, and always with the fleet as it is."""
    spread = np.linspace(
        min(least, most), most, min(max(_ORDERS_IN_ALL // orders, _FEWEST_SIZES), _MOST_SIZES)
    )
    return sorted({min(fleet, most), *spread.round().astype(int).tolist()})


def _point(trials: _Trials, size: int) -> FleetPoint:
    model, found = trials.model, trials.best(size)
    assert found is not None
    planned = len(model.ids_of(model.order_ids[order] for order in served(found.routes)))
    timed = found.timed if planned and trials.serves_most(found) else None
    likely = found.done if timed and trials.confidence else None
    return FleetPoint(
        vehicles=size,
        completion_time=timed and model.local(model.origin + timed.completion),
        completion_s=timed and timed.completion,
        driving_s=timed and timed.driving,
        orders_planned=planned,
        orders_unplanned=len(model.ids_of(model.order_ids + model.closed)) - planned,
        vehicles_used=sum(1 for route in found.routes if orders_of(route)),
        vehicle_ids=model.vehicle_ids[:size],
        return_s=timed and timed.return_time,
        likely_completion_time=None if likely is None else model.local(model.origin + likely),
        likely_completion_s=likely,
        cost=timed and model.money(timed.value("cost")),
        paid_s=timed and sum(day.paid for day in timed.timetables),
    )
