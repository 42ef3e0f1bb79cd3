"""A vehicle's limits that are not times: its orders, its distance, and a stop that has to be its first."""

import math

from ...problem import OPEN
from ...runtime.jit import inlined, part
from .layout import KernelProblem, State, Totals, lead_of


@part
def measure(model: KernelProblem, state: State, lead: int, end: int, totals: Totals) -> int:
    """Total a day's orders and its distance. Gives the warp for these limits."""
    nodes, node, warp = state.nodes, model.orders + lead, 0
    totals.count = totals.distance = 0
    while node != end:
        before, node = node, nodes[node].next
        totals.distance += _distance(model, lead, nodes[before].place, nodes[node].place)
        if node < model.orders:
            totals.count += model.terms[node].counts_as
            warp += model.warp_per_order * (model.terms[node].first and not _opens_day(model, state, before))
    if state.routes[lead].stops:
        totals.distance += _distance(model, lead, nodes[end].place, model.vans[lead].home)
    return warp + _over_limits(model, lead, totals.count, totals.distance)


@part
def added_over_limits(model: KernelProblem, state: State, order: int, after: int) -> int:
    """An estimate of what the order would add to that warp."""
    place, before, terms = state.nodes[order].place, state.nodes[after], model.terms[order]
    route, rules = before.route, model.vans[before.route]
    totals, goes_on = state.totals[rules.lead], before.next < model.orders
    onward = (
        state.nodes[before.next].place if goes_on or route < state.routes[rules.lead].last else rules.home
    )
    added = _distance(model, route, before.place, place) + _distance(model, route, place, onward)
    if state.routes[route].size:
        added -= _distance(model, route, before.place, onward)
    warp = _over_limits(model, route, totals.count + terms.counts_as, totals.distance + added)
    warp -= _over_limits(model, route, totals.count, totals.distance)
    displaces = goes_on and model.terms[before.next].first
    return warp + model.warp_per_order * (displaces if _opens_day(model, state, after) else terms.first)


@inlined
def _opens_day(model: KernelProblem, state: State, node: int) -> bool:
    """Whether a stop after this node is its vehicle's first."""
    route = state.nodes[node].route
    van = state.routes[lead_of(model, route)]
    return node >= model.orders and (route <= van.first or not van.stops)


@inlined
def _distance(model: KernelProblem, route: int, origin: int, place: int) -> int:
    rules = model.vans[route]
    return model.distance[rules.first_row + origin, place] if rules.max_distance < OPEN else 0


@inlined
def _over_limits(model: KernelProblem, route: int, count: int, distance: int) -> int:
    rules = model.vans[route]
    too_far = math.ceil(max(0, distance - rules.max_distance) * model.warp_per_distance)
    return max(0, count - rules.max_orders) * model.warp_per_order + too_far
