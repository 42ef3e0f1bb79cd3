"""One door, one van: orders for one door become a single order, so no method needs to know the rule."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from ..evaluate import fit_together, in_call_order, timetable_if_valid
from ..problem import OPEN, RELOAD, Order, Problem, Routes, orders_of, route_of, trips_of


@dataclass(frozen=True)
class Bundling:
    """`problem` has one order for each bundle of the original's orders, and no doors.

    A valid plan of bundles expands to a valid plan that is no later. The reverse may fail under the rules of
    a whole day: no break falls inside a bundle, and it is served within one window.
    """

    problem: Problem
    bundles: tuple[tuple[int, ...], ...]

    def expand(self, routes: Routes) -> list[list[int]]:
        return [
            route_of([order for bundle in trip for order in self.bundles[bundle]] for trip in trips_of(route))
            for route in routes
        ]

    def contract(self, routes: Routes) -> list[list[int]]:
        """Put each bundle where its first order is. If the plan split a bundle, check the result."""
        bundle_of = {order: index for index, bundle in enumerate(self.bundles) for order in bundle}
        waiting = Counter(self.problem.every_call)
        contracted: list[list[int]] = [[] for _ in routes]
        for vehicle, route in enumerate(routes):
            for order in route:
                if order == RELOAD:
                    contracted[vehicle].append(RELOAD)
                elif waiting[bundle := bundle_of.get(order, -1)]:
                    waiting[bundle] -= 1
                    contracted[vehicle].append(bundle)
        return [route_of(trips_of(route)) for route in contracted]


def by_door(problem: Problem, orders: Iterable[int] | None = None) -> Bundling:
    """Bundle these orders (default: all) wherever some vehicle can take a door's orders together."""
    doors = grouped_by_door(problem, range(len(problem.orders)) if orders is None else orders)
    bundles: list[Sequence[int]] = []
    for door in (in_call_order(problem, door) for door in doors):
        whole = len(door) == 1 or (fit_together(problem, door) and _can_be_one(problem, door))
        bundles += [door] if whole else [[index] for index in door]
    return bundle(problem, bundles)


def by_call(problem: Problem, routes: Routes) -> Bundling:
    """Bundle the orders that this valid plan hands over in one call at a door, where it stays valid."""
    by_route = [[call for trip in trips_of(route) for call in _calls(problem, trip)] for route in routes]
    bundling = bundle(problem, [call for calls in by_route for call in calls])
    for vehicle, route in enumerate(bundling.contract(routes)):
        if not timetable_if_valid(bundling.problem, vehicle, route):
            by_route[vehicle] = [[order] for order in orders_of(routes[vehicle])]
    calls = [call for calls in by_route for call in calls]
    return bundling if len(calls) == len(bundling.bundles) else bundle(problem, calls)


def bundle(problem: Problem, groups: Iterable[Sequence[int]]) -> Bundling:
    bundles = tuple(map(tuple, groups))
    orders = [_as_one([problem.orders[index] for index in group]) for group in bundles]
    return Bundling(replace(problem, orders=orders), bundles)


def grouped_by_door(problem: Problem, orders: Iterable[int]) -> list[list[int]]:
    doors: dict[int, list[int]] = defaultdict(list)
    for index in orders:
        doors[_door_key(problem, index)].append(index)
    return list(doors.values())


def _door_key(problem: Problem, index: int) -> int:
    door = problem.orders[index].door
    return -1 - index if door is None else door


def _calls(problem: Problem, trip: Sequence[int]) -> Iterator[list[int]]:
    stops = [
        index for at, index in enumerate(trip) if not problem.orders[index].collection or index in trip[:at]
    ]
    for _, group in groupby(stops, lambda index: _door_key(problem, index)):
        call = list(group)
        yield from [call] if _can_be_one(problem, call) else ([order] for order in call)


def _can_be_one(problem: Problem, call: Sequence[int]) -> bool:
    """Whether one order can say all that these demand of a vehicle."""
    if len(call) == 1:
        return True
    orders = [problem.orders[index] for index in call]
    gains = (problem.pickup[call] - problem.demand[call]).cumsum(axis=0)
    fullest_at_an_end = bool((gains <= gains[-1].clip(min=0)).all())
    return fullest_at_an_end and bool(_windows(orders)) and len({o.assigned_to for o in orders} - {None}) < 2


def _windows(orders: Sequence[Order]) -> list[tuple[int, int]]:
    """When the first may start, so that the last starts in the same window, or no later than it may."""
    before_last = orders[0].stop + sum(order.service for order in orders[:-1])
    *earlier, (opens, _) = orders[0].windows
    windows = [*earlier, (opens, min(order.last_start for order in orders))]
    windows = [(opens, OPEN if closes == OPEN else closes - before_last) for opens, closes in windows]
    return [(opens, closes) for opens, closes in windows if opens <= closes]


def _as_one(orders: Sequence[Order]) -> Order:
    first = orders[0]
    if len(orders) == 1:
        return first if first.door is None else replace(first, door=None)
    *earlier, (opens, last_start) = _windows(orders)
    on_time = _windows([replace(order, late=0) for order in orders])
    closes = next((closes for start, closes in on_time if start == opens), opens)
    (opens, end), *later = *earlier, (opens, closes)
    return replace(
        merged(orders),
        window_start=opens,
        window_end=end,
        later_windows=tuple(later),
        late=last_start - closes,
        waits_from=min(o.released + sum(x.service for x in orders[k + 1 :]) for k, o in enumerate(orders)),
    )


def merged(orders: Sequence[Order]) -> Order:
    """One order for a door's, with the windows of the first."""
    return replace(
        orders[0],
        demand=_summed(order.demand for order in orders),
        pickup=_summed(order.pickup for order in orders if order.pickup),
        service=sum(order.service for order in orders),
        ready_at=max(order.ready_at for order in orders),
        priority=sum(order.priority for order in orders),
        customers=sum(order.customers for order in orders),
        counts_as=sum(order.counts_as for order in orders),
        assigned_to=next((order.assigned_to for order in orders if order.assigned_to is not None), None),
        regular=next((order.regular for order in orders if order.regular is not None), None),
        door=None,
    )


def _summed(loads: Iterable[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(map(sum, zip(*loads, strict=True)))
