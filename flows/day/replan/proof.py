"""What is known of the best plan that keeps to a replan's locks."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ....solver import Options, Problem, Solution, Vehicle, timetable
from ....solver.problem import Routes, trips_of
from ..model import DayModel
from ..plan import Itineraries, Proof, Unserved, completion_of, stops_of, timing_of
from ..solving import bound_for, served
from .rest_of_day import RestOfDay, last_return
from .stability import Settled
from .state.day_state import DayState


def proof_of(
    model: DayModel,
    state: DayState,
    itineraries: Itineraries,
    unserved: Sequence[Unserved],
    options: Options,
    solved: tuple[RestOfDay, Settled] | None,
) -> Proof:
    """The bounds are for the plans that serve the same orders."""
    serves_all, parent = all(left.proved for left in unserved), state.parent.proof
    completion, by_return = completion_of(itineraries, model.origin), options.measure.total == "back"
    bound = completion_of(state.history, model.origin)
    value, return_bound, prover = (
        last_return(model, itineraries, state.unavailable) if by_return else completion,
        0,
        None,
    )
    is_punctual = True
    if solved:
        rest, settled = solved
        problem, routes, free = rest.problem, settled.routes, settled.free
        quick = partial(bound_for, replace(problem, floor=0), served(routes))
        known = (
            {options.objective: free.lower_bound} if free and served(free.routes) == served(routes) else {}
        )
        bound = max(bound, known.get("completion") or quick("completion"))
        bound = _with_slowest_load(problem, routes, bound)
        if by_return:
            return_bound = max(problem.floor, known.get("return") or quick("return"))
        # Lateness ranks first, and no bound is known for it.
        is_punctual = not any(timetable(problem, van, route).late for van, route in enumerate(routes))
        prover = free if free and free.solver else None
    if unchanged := _is_unchanged(state, itineraries):
        bound, return_bound = max(bound, parent.lower_bound), max(return_bound, parent.return_bound or 0)
    meets_bound = (
        is_punctual and options.measure.is_moment and (return_bound if by_return else bound) >= value
    )
    return Proof(
        serves_all and (meets_bound or (unchanged and parent.optimal)),
        min(bound, completion),  # the bounds keep the door rule, which yields to a replan's locks
        "all" if serves_all else "served",
        *_who(prover or (parent if unchanged else None)),
        return_bound=min(return_bound, value) if by_return else None,
    )


def _is_unchanged(state: DayState, itineraries: Itineraries) -> bool:
    """The same stops at the same times, and nothing new that a better plan for them could use."""
    planned = {call.order_id for _, call in stops_of(itineraries)}
    before = state.parent.itineraries
    same_times = all(timing_of(calls) == timing_of(before.get(van, ())) for van, calls in itineraries.items())
    return same_times and state.same_means and not planned & state.changed_orders


def _who(prover: Solution | Proof | None) -> tuple[str | None, str | None, str | None]:
    if prover and (prover.solver or prover.solver_note):
        return prover.solver, prover.solver_note, prover.licence
    return None, "the replan's bounds come without a model", None


def _with_slowest_load(problem: Problem, routes: Routes, bound: int) -> int:
    """No other van can help one on the road with its load. One that ends by the bound cannot raise it."""
    if any(order.collection for order in problem.orders):  # which may lie on a quicker way
        return bound
    for van, route in enumerate(routes):
        load = trips_of(route)[0] if problem.vehicles[van].under_way else ()
        if load and timetable(problem, van, route).visits[len(load) - 1].end > bound:
            bound = max(bound, bound_for(_one_van(problem, van, load), range(len(load))))
    return bound


def _one_van(problem: Problem, vehicle: int, load: Sequence[int]) -> Problem:
    van, orders = problem.vehicles[vehicle], [problem.orders[index] for index in load]
    places = sorted({van.start, *(order.place for order in orders)})
    number = {place: index for index, place in enumerate(places)}
    start = number[van.start]
    # It may yet reload, so the limits on its way home are left out.
    alone = Vehicle(start, van.capacity, van.shift_start, van.shift_end, names=van.names, depot=start)
    travel = problem.travel_of(van)[np.ix_(places, places)]
    orders = [replace(order, place=number[order.place]) for order in orders]
    return Problem(travel, orders, [alone], traffic=problem.traffic)
