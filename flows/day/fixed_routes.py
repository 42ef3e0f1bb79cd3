"""Routes that the dispatcher has fixed with `--routes`: checking them, keeping them, and what they cost."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

import pandas as pd

from ...schemas.errors import InputError
from ...schemas.outputs import FixedRoutes
from ...solver import RELOAD, InvalidPlanError, LeftOut, Options, Order, Problem, evaluate, timetable
from ...solver.evaluate import alone
from ...solver.problem import Routes
from ..common.words import counted, some_of
from .model import DayModel, Row, records, with_doors
from .plan import FixedStop, Plan
from .reasons import broken_rule, explain
from .solving import OnProgress, run_solver, search_only, served
from .steps import route_of_steps

_MOST_TRIES = 2000  # at sharing one vehicle's stops among its trips
_LEAST_SHARE, _MOST_SHARE = 0.25, 0.9

log = logging.getLogger("vrpmd")


def fixed_stops(table: pd.DataFrame, model: DayModel) -> list[FixedStop]:
    """Each vehicle's sequences are renumbered to run on across its trips: from 1 only if the file's do."""
    day, name, rows = model.day, table.attrs["name"], records(table.reset_index(names="row"))
    offered = {*model.order_ids, *model.closed}
    wanted = {model.rows[key]["order_id"] for key in offered}
    known = {
        "order_id": {*day.orders["order_id"], *day.rejected["order_id"].dropna()},
        "vehicle_id": set(day.fleet["vehicle_id"]),
    }
    for column, ids in known.items():
        if unknown := [row for row in rows if row[column] not in ids]:
            row = min(unknown, key=lambda row: row["row"])
            among = "orders" if column == "order_id" else f"vehicles ({some_of(map(repr, ids))})"
            more = f" {len(unknown) - 1:,} more row(s) are like it." if len(unknown) > 1 else ""
            raise InputError(
                f"{name}, row {row['row']}, column {column!r}: {row[column][:60]!r} is not among the "
                f"day's {among}. Correct it, or delete the row.{more}"
            )
    if unwanted := {row["order_id"] for row in rows} - wanted:
        listed = some_of(map(repr, unwanted))
        log.warning(f"{name} lists orders that are cancelled, deferred or set aside, and stay so: {listed}.")
    for row in rows:
        keys = model.keys_of(row["order_id"])
        if (part := int(row["part"] or 0)) > len(keys):
            raise InputError(
                f"{name}, row {row['row']}, column 'part': order {row['order_id']!r} goes in "
                f"{counted(len(keys), 'part')}. Correct it, or delete the row."
            )
        row["keys"] = keys[part - 1 : part] if part else keys
    routes = groupby(rows, key=lambda row: row["vehicle_id"])
    stops = (stop for _, route in routes for stop in _renumbered(list(route)))
    return [stop for stop in stops if stop.order_id in offered]


def _renumbered(route: Sequence[Row]) -> list[FixedStop]:
    calls = sorted(
        (row["leads"] or 0, place, key, column, place <= 1 and row["trip"] in (None, 1))
        for row in route
        for column in ("from_sequence", "sequence")
        if None not in (place := row[column], row["sequence"]) and place <= row["sequence"]
        for key in row["keys"]
    )
    numbers = {
        (key, column): n for n, (_, _, key, column, _) in enumerate(calls, 1 if calls and calls[0][-1] else 2)
    }
    return [
        FixedStop(
            key,
            row["vehicle_id"],
            row["trip"] and int(row["trip"]),
            numbers.get((key, "sequence")),
            numbers.get((key, "from_sequence")),
        )
        for row in route
        for key in row["keys"]
    ]


@dataclass(frozen=True, eq=False)
class HeldProblem:
    """Solve `problem` from `start`, with `pinned` as it is here. Then call `refuse_unless_served`."""

    model: DayModel
    problem: Problem
    order_ids: Sequence[str]
    start: Routes
    listed: frozenset[int]

    @property
    def pinned(self) -> bool:
        return any(self.start)

    def refuse_unless_served(self, routes: Routes, left_out: Sequence[LeftOut]) -> None:
        """A listed order with no sequence may turn out to fit nowhere on its vehicle."""
        for left in left_out:
            if left.order in self.listed:
                order_id = self.order_ids[left.order]
                vehicle_id = self.model.vehicle_ids[self.problem.allowed[left.order].argmax()]
                if left.reason == "no_room" and left.rule:
                    raise _refusal(self.model, order_id, vehicle_id, left)
                (why,) = explain(self.model, self.problem, self.order_ids, routes, [left])
                raise InputError(f"--routes: order {order_id} does not fit on {vehicle_id}. {why.detail}")


def hold_to(
    model: DayModel, problem: Problem, order_ids: Sequence[str], stops: Sequence[FixedStop]
) -> HeldProblem:
    """`problem` has the model's vehicles, and orders with these ids. Trips count as its routes do.

    Raises InputError, with the rule and the stop, if a route cannot be driven.
    """
    index = {order_id: number for number, order_id in enumerate(order_ids)}
    orders, vehicles = list(problem.orders), list(problem.vehicles)
    by_vehicle: dict[int, list[FixedStop]] = defaultdict(list)
    outweighs_the_rest = sum(order.priority for order in orders)
    for stop in stops:
        if stop.order_id in model.closed:
            raise InputError(
                f"--routes: the window_end of order {stop.order_id} is before the first shift starts. "
                f"Agree a later window, or take it off {stop.vehicle_id}."
            )
        vehicle, order = model.vehicle_ids.index(stop.vehicle_id), orders[index[stop.order_id]]
        if order.assigned_to not in (None, *problem.vehicles[vehicle].names):
            raise _refusal(model, stop.order_id, stop.vehicle_id, InvalidPlanError(rule="assigned_to"))
        name = f"route\0{stop.vehicle_id}"  # which no driver is called
        vehicles[vehicle] = replace(vehicles[vehicle], names=vehicles[vehicle].names | {name})
        orders[index[stop.order_id]] = replace(
            order,
            assigned_to=name,
            trip=stop.trip or order.trip,
            first=1 in (stop.sequence, order.collection and stop.from_sequence),
            priority=order.priority + outweighs_the_rest * (stop.sequence is None),
        )
        by_vehicle[vehicle].append(stop)
    held = (
        replace(problem, orders=with_doors(orders, prompt=problem.prompt), vehicles=vehicles)
        if stops
        else problem
    )
    start: list[list[int]] = [[] for _ in vehicles]
    for vehicle, listed in by_vehicle.items():
        numbered = sorted(
            (place, index[stop.order_id])
            for stop in listed
            if stop.sequence is not None
            for place in _places(stop.sequence, stop.from_sequence, orders[index[stop.order_id]])
        )
        try:
            start[vehicle] = _in_trips(held, vehicle, [order for _, order in numbered])
            for stop in listed:
                if stop.sequence is None:
                    _check_alone(held, vehicle, index[stop.order_id])
        except InvalidPlanError as breach:
            order_id = listed[0].order_id if breach.order is None else order_ids[breach.order]
            raise _refusal(model, order_id, model.vehicle_ids[vehicle], breach) from None
    return HeldProblem(model, held, order_ids, start, frozenset(index[stop.order_id] for stop in stops))


def _places(sequence: int, from_sequence: int | None, order: Order) -> list[float]:
    return [from_sequence or sequence - 0.5, sequence] if order.collection else [sequence]


def _check_alone(problem: Problem, vehicle: int, order: int) -> None:
    """Only what no other stop can mend is raised: a detour may be quicker than the direct leg."""
    if (
        not problem.allowed[order, vehicle]
        or (problem.orders[order].trip or 1) > problem.vehicles[vehicle].max_trips
    ):
        timetable(problem, vehicle, alone(problem, vehicle, [order]))


def _in_trips(problem: Problem, vehicle: int, orders: Sequence[int]) -> list[int]:
    """The orders as a route. One that names no trip stays on the current one while that works out."""
    van, breaches = problem.vehicles[vehicle], []
    if not orders:
        return []

    def trips_for(order: int, current: int) -> list[int]:
        if (trip := problem.orders[order].trip) is not None:
            return [max(trip, current)]  # the checker refuses one that goes back
        earliest = max(current, 1 + van.under_way)
        return [earliest, earliest + 1] if current == earliest < van.max_trips else [earliest]

    def extended(route: list[int], order: int, trip: int) -> list[int]:
        return [*route, *[RELOAD] * (trip - 1 - route.count(RELOAD)), order]

    plain: list[int] = []
    for order in orders:
        plain = extended(plain, order, trips_for(order, plain.count(RELOAD) + 1)[0])
    try:
        timetable(problem, vehicle, plain)
        return plain
    except InvalidPlanError as breach:
        if van.max_trips == 1 or all(problem.orders[order].trip for order in orders):
            raise
        breaches.append((0, breach))
    waiting: list[tuple[int, list[int]]] = [(0, [])]
    while waiting and len(breaches) < _MOST_TRIES:
        placed, route = waiting.pop()
        aboard = set(route).intersection(orders[placed:])  # shipments yet to be delivered
        try:
            timetable(problem, vehicle, [order for order in route if order not in aboard])
        except InvalidPlanError as breach:
            breaches.append((placed, breach))
            continue
        if placed == len(orders):
            return route
        trips = trips_for(orders[placed], route.count(RELOAD) + 1) if route else trips_for(orders[0], 0)
        waiting += [(placed + 1, extended(route, orders[placed], trip)) for trip in reversed(trips)]
    raise max(breaches, key=lambda each: each[0])[1]


def _refusal(
    model: DayModel, order_id: str, vehicle_id: str, breach: InvalidPlanError | LeftOut
) -> InputError:
    why, remedy = broken_rule(model, order_id, vehicle_id, breach)
    return InputError(
        f"--routes: the route of {vehicle_id} breaks a rule at order {order_id}: {why}. "
        f"{remedy}, or change the route. Nothing was published."
    )


def free_share(model: DayModel, stops: Sequence[FixedStop]) -> float:
    """The share of the limit for the plan without them: most of it, if little else is left to decide."""
    if not stops:
        return 0
    decided = sum(stop.sequence is not None for stop in stops) / max(len(stops), len(model.order_ids))
    return _LEAST_SHARE + (_MOST_SHARE - _LEAST_SHARE) * decided


def against_free_plan(model: DayModel, plan: Plan, options: Options, on_progress: OnProgress) -> FixedRoutes:
    """Plan the day again, from the fixed plan but with nothing fixed."""
    options = search_only(options, free_share(model, plan.fixed_stops))
    start = [route_of_steps(model, plan.itineraries[key]) for key in model.vehicle_ids]
    routes = run_solver(model.problem, options, start=start, on_progress=on_progress).routes
    free = evaluate(model.problem, routes)
    return FixedRoutes(
        orders=len(plan.fixed_stops),
        free_orders_planned=len(model.ids_of(model.order_ids[order] for order in served(routes))),
        free_completion_s=free.completion,
        free_return_s=free.return_time,
        free_driving_s=free.driving,
        free_cost=model.money(free.value("cost")),
    )
