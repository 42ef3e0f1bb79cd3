"""An easier day that admits every plan of the real one, no later and with no more driving.

It has no doors, and an order's windows become one, which lasts as long as it may be late. A shipment is two
stops that weigh nothing. Days begin early. Traffic and breaks are folded into clocks (`clock.py`).
A stop time counts where only one call can be made. The other rules are left to each bound: loads count trips,
deliveries and pickups fit apart, `ready_at` delays only its own order, profiles counted together share their
quickest drives, and `max_orders` bounds only the priority served. `max_km` is dropped.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..evaluate import fit_together
from ..objectives import Measure
from ..prepare.doors import grouped_by_door, merged
from ..problem import NO_ROAD, OPEN, Order, Prices, Problem
from .clock import SteadyClock, factors_of
from .paths import as_stops, quickest_travel, shortest_entries

_DETOUR = 1.5  # a plan's driving between stops, against the shortest leg into each


def relax(problem: Problem, measure: Measure, *, doors_kept: bool) -> tuple[Problem, SteadyClock]:
    """The day, and the clock of its times, for plans that serve all and if `doors_kept` split no door."""
    problem = as_stops(problem)
    orders = range(len(problem.orders))
    groups = _calls(problem, orders) if doors_kept else [(order,) for order in orders]
    callers = Counter(problem.orders[group[0]].place for group in groups)
    callers.update(van.start for van in problem.vehicles if van.under_way)
    calls = [[problem.orders[index] for index in group] for group in groups]
    day = replace(
        problem,
        orders=[_as_one(call, parks=callers[call[0].place] == 1) for call in calls],
        vehicles=[
            replace(van, return_by=van.back_by, latest_start=None, max_paid=OPEN, prices=Prices())
            for van in problem.vehicles
        ],
    )
    clock = SteadyClock(day, _best_pace(day, measure))
    return clock.applied(day), clock


def _calls(problem: Problem, orders: Iterable[int]) -> list[tuple[int, ...]]:
    """The orders that a plan has to hand over together if it is to split no door."""
    calls: list[tuple[int, ...]] = []
    for door in grouped_by_door(problem, orders):
        door.sort(key=lambda index: (problem.orders[index].service, index))
        calls += [tuple(door)] if len(door) == 1 or fit_together(problem, door) else zip(door, strict=True)
    return calls


def _as_one(call: Sequence[Order], *, parks: bool) -> Order:
    """`call` has its longest service last. The stop time is sure to be spent only if the vehicle `parks`."""
    first = call[0]
    if len(call) == 1 and not (first.stop or first.late or first.later_windows or first.door is not None):
        return first
    before_last, closes = sum(order.service for order in call[:-1]), max(order.last_start for order in call)
    return replace(
        merged(call),
        service=before_last + call[-1].service + parks * min(order.stop for order in call),
        window_end=OPEN if closes == OPEN else closes - before_last,
        late=0,
        later_windows=(),
        stop=0,
        first=any(order.first for order in call),
    )


def _best_pace(day: Problem, measure: Measure) -> float:
    """The pace by which an average vehicle, by a rough guess at its work, is done last."""
    paces = sorted({factor for _, factor in factors_of(day)})
    if len(paces) == 1 or not measure.is_moment or not day.orders:
        return paces[0]  # that clock is the real one
    travel, places = quickest_travel(day), day.column("place")
    entry = travel[day.vehicles[0].loads_at, places].astype(np.int64)
    way_out = float(np.median(entry))
    shortest_entries(travel, places, entry)
    fleet, start = min(len(day.vehicles), len(places)), min(van.shift_start for van in day.vehicles)
    driving = _DETOUR * entry[entry < NO_ROAD].sum() / fleet + way_out * (1 + measure.closed)
    service = day.column("service").sum() / fleet

    def done(pace: float) -> int:
        clock = SteadyClock(day, pace)
        return int(clock.time_at(int(clock.read(start) + service + pace * driving)))

    return max(paces, key=done)
