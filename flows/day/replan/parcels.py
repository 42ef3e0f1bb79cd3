"""The orders that are still open, as the day so far leaves them: aboard, collected, or to be rescued."""

from dataclasses import replace

from ....solver import OPEN, Order
from ....solver.problem import Collection
from ..model import DEPOT, DayModel
from ..plan import Spot
from ..steps import Driver
from .state.day_state import DayState
from .state.walk import VehicleState

_HANDOVER_S = 30  # for each parcel that is rescued


def open_orders(model: DayModel, state: DayState) -> dict[str, Order]:
    """By key. What decided who could load a parcel no longer matters once it is aboard."""
    stops = [call for van in state.vans for call in van.fixed if call.is_stop]
    over = {call.order_id for call in stops if call.kind == "deliver" or call.state == "failed"}
    over.update(model.keys_in(state.taken))
    collected = {call.order_id for call in stops if call.kind == "collect"}
    carriers = {key: van for van in state.vans for key in van.aboard}
    begun = {model.order(key).part_of for key in {*over, *carriers, *state.loaded} & model.index.keys()}
    orders = {}
    for key, order in zip(model.order_ids, model.problem.orders, strict=True):
        van = carriers.get(key)
        if key in over or (van and van.vehicle_id in state.unavailable - state.rescued):
            continue
        if order.part_of is not None and order.part_of in begun:  # all or none can no longer hold
            order = replace(order, part_of=None)
        if van:
            order = replace(_within_its_ride(model, van, key, order), ready_at=0, assigned_to=None, door=None)
        if van and van.vehicle_id in state.rescued:
            there = Collection(Driver(model, van.vehicle_id).place(spot_of(van)), _HANDOVER_S)
            skills = frozenset(name for name in order.requires if not name.startswith(DEPOT))
            order = replace(late_if_need_be(model, key, order), collection=there, requires=skills)
        elif van:
            order = replace(order, collection=None, requires=frozenset(), zone=None)
        elif key in collected:  # and brought to the depot
            order = replace(order, collection=None)
        orders[key] = order
    return orders


def late_if_need_be(model: DayModel, key: str, order: Order) -> Order:
    """A parcel that has left the depot is served late rather than dropped, unless its own row forbids it."""
    if model.rows[key]["late_s"] == 0 or order.closes == OPEN:
        return order
    if (whole := model.order(key)).later_windows:  # a ride that is too long is better than a shut door
        order = replace(order, window_end=whole.window_end, later_windows=whole.later_windows)
    return replace(order, late=OPEN)


def spot_of(van: VehicleState) -> Spot:
    """Where it was last known to be."""
    at = (van.fixed[-1].spot or van.fixed[-1]) if van.fixed else None
    return Spot(at.kind, at.order_id, van.vehicle_id) if at else Spot("reload", "", van.vehicle_id)


def _within_its_ride(model: DayModel, van: VehicleState, key: str, order: Order) -> Order:
    """Since its collection is over, the longest ride is a time by the clock."""
    ends = [
        call.end - model.origin for call in van.this_trip if (call.kind, call.order_id) == ("collect", key)
    ]
    if not (ends and order.collection and order.collection.max_ride < OPEN):
        return order
    last = max(order.window_start, ends[-1] + order.collection.max_ride)
    (_, closes), *later = windows = [
        (opens, min(closes, last)) for opens, closes in order.windows if opens <= last
    ]
    late = min(order.late, last - windows[-1][1])
    return replace(order, window_end=closes, later_windows=tuple(later), late=late)
