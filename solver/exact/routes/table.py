"""The routes that the search has seen, as the columns of a set-partitioning model."""

import time
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ...errors import InvalidPlanError
from ...objectives import Measure
from ...options import Options
from ...problem import RELOAD, Problem, Routes, orders_of
from ...timing import timetable
from ..common.network import alike

Figures = tuple[int, ...]
"""One number for each criterion."""
Seen = tuple[int, Sequence[int]]
"""A vehicle and a route of it."""

MOST_ORDERS = 600
"""Of a larger day the model takes only the last routes and their neighbours. An order has up to 3 rows."""

_MOST_VEHICLES = 150
_VOTERS = 4000  # the latest routes, which say what is next to what


class Grader:
    """`criteria` are in the order of the checker's rank, after priority and door splits."""

    def __init__(self, problem: Problem, options: Options, enough: int = 0) -> None:
        idle = [timetable(problem, vehicle, ()) for vehicle in range(len(problem.vehicles))]
        self._problem, self.objective = problem, len(options.leading(problem))
        self.criteria = tuple(row.at_least(row.of(idle)) for row in options.criteria(problem, enough))
        self.by_route = [row if row.largest else row._replace(floor=0) for row in self.criteria]
        """For a part of a plan: the floor of a sum is on the whole."""

    def figures(self, vehicle: int, route: Sequence[int]) -> Figures | None:
        """None unless a plan can have this route, which has orders."""
        try:
            day = timetable(self._problem, vehicle, route)
            return tuple(int(row.of([day])) for row in self.by_route)
        except InvalidPlanError:
            return None


class RouteColumn(NamedTuple):
    kind: int
    route: tuple[int, ...]
    figures: Figures


@dataclass(frozen=True)
class RouteTable:
    """The first `planned` columns are the present routes of the vehicles in `kinds`.

    Orders have the `numbers` that the user knows them by. The criteria's floors cover the other vehicles.
    """

    criteria: tuple[Measure, ...]
    objective: int  # its place among them
    kinds: tuple[tuple[int, ...], ...]
    columns: tuple[RouteColumn, ...]
    planned: int
    numbers: dict[int, int]
    use_all_vehicles: bool

    def figures(self, chosen: Iterable[int]) -> Figures:
        rows = [self.columns[index].figures for index in chosen]
        return tuple(criterion.over(row[at] for row in rows) for at, criterion in enumerate(self.criteria))

    def is_plan(self, chosen: Sequence[int]) -> bool:
        columns = [self.columns[index] for index in chosen]
        used = Counter(column.kind for column in columns)
        served = sorted(order for column in columns for order in orders_of(column.route))
        return served == sorted(self.numbers) and all(used[kind] <= len(self.kinds[kind]) for kind in used)

    def plan(self, routes: Routes, chosen: Iterable[int]) -> list[Sequence[int]]:
        """These routes with the chosen ones in place of the table's. A route that stays keeps its vehicle."""
        plan, new = list(routes), [self.columns[index] for index in chosen]
        for kind, vehicles in enumerate(self.kinds):
            wanted = [column.route for column in new if column.kind == kind]
            free = [vehicle for vehicle in vehicles if tuple(routes[vehicle]) not in wanted]
            kept = [tuple(routes[vehicle]) for vehicle in vehicles]
            for route in (route for route in wanted if route not in kept):
                heir = max(free, key=lambda vehicle: len(set(routes[vehicle]).intersection(route)))
                free.remove(heir)
                plan[heir] = route
            for vehicle in free:
                plan[vehicle] = ()
        return plan


def tabulate(
    problem: Problem,
    options: Options,
    routes: Routes,
    seen: Sequence[Seen],
    *,
    expand: Callable[[Sequence[int]], Sequence[int]] = tuple,
    numbers: Sequence[int] | None = None,
    pinned: bool = False,
    enough: int = 0,
    stops: float = float("inf"),
    until: float = float("inf"),
) -> RouteTable:
    """The valid plan's routes, and the `seen` ones that a plan no worse could use, the first first.

    It takes no more once so many `stops` are timed, or at the moment `until`. `expand` gives a seen route's
    orders. If `pinned`, a route stays with its vehicle.
    """
    grader = Grader(problem, options, enough)
    own = {k: figures for k, route in enumerate(routes) if route and (figures := grader.figures(k, route))}
    voters = (expand(route) for _, route in seen[:_VOTERS])
    crew = _last_and_their_neighbours(
        routes, {vehicle: own[vehicle][grader.objective] for vehicle in own}, voters
    )
    every = [(vehicle,) for vehicle in range(len(routes))] if pinned else alike(problem)
    in_crew = {kind: tuple(vehicle for vehicle in kind if vehicle in crew) for kind in every}
    kinds = tuple(filter(None, in_crew.values()))
    kind_of = {vehicle: kinds.index(in_crew[kind]) for kind in every if in_crew[kind] for vehicle in kind}
    planned = [RouteColumn(kind_of[k], tuple(routes[k]), own[k]) for k in own if k in crew]
    orders = {order for column in planned for order in orders_of(column.route)}
    table = RouteTable(
        criteria=tuple(
            _beside(row, [own[k][at] for k in own if k not in crew]) for at, row in enumerate(grader.criteria)
        ),
        objective=grader.objective,
        kinds=kinds,
        columns=tuple(planned),
        planned=len(planned),
        numbers={order: 1 + (numbers[order] if numbers else order) for order in sorted(orders)},
        use_all_vehicles=options.use_all_vehicles,
    )

    # No route may be worse than the plan, up to the first criterion in which that could be better.
    now, inside = table.figures(range(len(planned))), orders | {RELOAD}
    limits = now[: next((at + 1 for at, row in enumerate(table.criteria) if now[at] > row.floor), None)]
    known = {(column.kind, column.route) for column in planned}
    by_orders = {(column.kind, frozenset(orders_of(column.route))): [column] for column in planned}
    for vehicle, short in seen:
        if stops <= 0 or time.monotonic() > until:
            break
        kind, route = kind_of.get(vehicle), tuple(expand(short))
        if kind is None or (kind, route) in known or not inside.issuperset(route) or not orders_of(route):
            continue
        known.add((kind, route))
        stops -= len(route)
        if (figures := grader.figures(vehicle, route)) and is_as_good(figures, limits):
            rivals = by_orders.setdefault((kind, frozenset(orders_of(route))), [])
            if not any(is_as_good(rival.figures, figures) for rival in rivals):
                rivals[:] = [rival for rival in rivals if not is_as_good(figures, rival.figures)]
                rivals.append(RouteColumn(kind, route, figures))
    columns = dict.fromkeys([*planned, *(column for rivals in by_orders.values() for column in rivals)])
    return replace(table, columns=tuple(columns))


def _beside(row: Measure, others: list[int]) -> Measure:
    """The criterion for some of the routes, where the others have these figures."""
    return row._replace(floor=row.over(others) if row.largest else max(0, row.floor - sum(others)))


def is_as_good(one: Figures, other: Figures) -> bool:
    return all(map(int.__le__, one, other))


def _last_and_their_neighbours(
    routes: Routes, figure: dict[int, int], seen: Iterable[Sequence[int]]
) -> set[int]:
    """Vehicles, from the last one on. Two are neighbours as often as a seen route has orders of both."""
    sizes = [len(orders_of(route)) for route in routes]
    if sum(sizes) <= MOST_ORDERS and len(routes) <= _MOST_VEHICLES:
        return set(range(len(routes)))
    owner = {order: vehicle for vehicle, route in enumerate(routes) for order in orders_of(route)}
    spans = Counter(frozenset(owner[order] for order in route if order in owner) for route in seen)
    votes, crew, room = Counter[int](), set[int](), MOST_ORDERS
    others = list(range(len(routes)))
    while others and len(crew) < _MOST_VEHICLES:
        vehicle = max(others, key=lambda other: (votes[other], figure.get(other, -1)))
        crew.add(vehicle)
        room -= sizes[vehicle]
        for span in (span for span in spans if vehicle in span):
            votes.update(dict.fromkeys(span, spans[span]))
        others = [other for other in others if other != vehicle and sizes[other] <= room]
    return crew
