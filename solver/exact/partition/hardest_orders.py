"""A large day's hardest orders, as a small day. Any plan for the whole day contains one for them."""

from dataclasses import replace

import numpy as np

from ...bounds.paths import release_times, shortest_table
from ...problem import NO_ROAD, OPEN, Problem
from ..common.network import Ints


def hardest_first(problem: Problem, deadline: int, count: int) -> Ints:
    """Orders that each add most to those before: the time they take, as a share of the time left there."""
    places, service = problem.column("place"), problem.column("service")
    release = release_times(problem)
    time_left = np.maximum(deadline - release, 0) + 0.02 * deadline + 1
    detour = np.minimum(release, deadline).astype(np.float64)
    chosen: list[int] = []
    for _ in range(min(count, len(places))):
        score = (detour + service) / time_left
        score[chosen] = -1
        chosen.append(int(score.argmax()))
        place = places[chosen[-1]]
        detour = np.minimum(detour, (problem.travel[place, places] / 2 + problem.travel[places, place] / 2))
    return np.array(chosen, dtype=np.int64)


def sample(problem: Problem, chosen: Ints) -> Problem:
    """These orders, without loads."""
    part = among(problem, chosen)
    orders = [replace(order, demand=()) for order in part.orders]
    return replace(part, orders=orders, vehicles=[replace(van, capacity=()) for van in part.vehicles])


def among(problem: Problem, chosen: Ints) -> Problem:
    """These orders alone. Skipping a stop can lengthen a road, so drives are shortest paths."""
    orders, vehicles = [problem.orders[index] for index in chosen], problem.vehicles
    if len(np.unique(chosen)) == len(problem.orders):
        return replace(problem, orders=orders)
    depots = np.concatenate([problem.fleet_column("start"), problem.fleet_column("base")])
    places, kept = (
        np.union1d(problem.column("place"), depots),
        np.union1d(problem.column("place")[chosen], depots),
    )
    shortest = shortest_table(problem.travel, kept, places)[:, np.searchsorted(places, kept)]
    travel = np.where(shortest == OPEN, NO_ROAD, np.minimum(shortest, NO_ROAD - 1)).astype(np.int32)
    new = {place: index for index, place in enumerate(kept.tolist())}
    orders = [replace(order, place=new[order.place]) for order in orders]
    vehicles = [replace(van, start=new[van.start], home=new[van.base]) for van in vehicles]
    return Problem(travel, orders, vehicles, problem.floor)
