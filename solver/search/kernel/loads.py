"""What a trip carries. Overload is in average orders, summed over the units."""

from ...runtime.jit import inlined, part
from .layout import KernelProblem, State


@inlined
def units(model: KernelProblem) -> int:
    """Hot loops take the first by itself, since most days have no other."""
    return model.demand.shape[1] if model.several_units else 1


@inlined
def load_penalty(state: State, route: int) -> float:
    return state.weights.overload * state.routes[route].load_factor


@inlined
def overload(model: KernelProblem, state: State, route: int) -> float:
    total = max(0, -state.spare[route, 0]) * model.unit_weight[0]
    for unit in range(1, units(model)):
        total += max(0, -state.spare[route, unit]) * model.unit_weight[unit]
    return total + state.routes[route].crowding if model.has_pickups else total


@inlined
def added_overload(model: KernelProblem, state: State, route: int, order: int) -> float:
    """As the trip leaves the depot."""
    total = _added_in_unit(model, state, route, order, 0)
    for unit in range(1, units(model)):
        total += _added_in_unit(model, state, route, order, unit)
    return total


@inlined
def _added_in_unit(model: KernelProblem, state: State, route: int, order: int, unit: int) -> float:
    return max(0, model.demand[order, unit] - max(0, state.spare[route, unit])) * model.unit_weight[unit]


@inlined
def added_peak(model: KernelProblem, state: State, order: int, after: int) -> float:
    """The overload, at the fullest of a trip with pickups, that the order would add here."""
    route, added = state.nodes[after].route, 0.0
    for unit in range(units(model)):
        rise = max(
            state.rise_before[after, unit] + model.demand[order, unit],
            state.rise_after[after, unit] + model.pickup[order, unit],
        )
        added += _past_the_peak(model, state, route, unit, rise)
    return added


@inlined
def added_aboard(model: KernelProblem, state: State, collection: int, after: int) -> float:
    """The overload that a shipment would add by being aboard as the vehicle leaves this node."""
    route, added = state.nodes[after].route, 0.0
    for unit in range(units(model)):
        rise = state.rise[after, unit] + model.pickup[collection, unit]
        added += _past_the_peak(model, state, route, unit, rise)
    return added


@inlined
def _past_the_peak(model: KernelProblem, state: State, route: int, unit: int, rise: int) -> float:
    excused = max(state.spare[route, unit], state.rise_after[model.stops + route, unit])
    return max(0, rise - excused) * model.unit_weight[unit]


@part
def sweep_loads(model: KernelProblem, state: State, route: int) -> None:
    """Sum the load along a trip, from both ends. A shipment's delivery has a negative pickup."""
    head, before, after = model.stops + route, state.rise_before, state.rise_after
    crowding = 0.0
    for unit in range(units(model)):
        node, gain, rise = state.nodes[head].next, 0, 0
        while node < model.stops:
            gain += model.pickup[node, unit] - model.demand[node, unit]
            rise = max(rise, gain)
            before[node, unit], state.rise[node, unit] = rise, gain
            node = state.nodes[node].next
        while node != head:
            node = state.nodes[node].prev
            gain = after[node, unit] = max(gain, state.rise[node, unit])
        spare = state.spare[route, unit]
        crowding += (max(0, rise - spare) - max(0, -spare)) * model.unit_weight[unit]
    state.routes[route].crowding = crowding
