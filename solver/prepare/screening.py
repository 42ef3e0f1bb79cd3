"""Find the orders that no plan can serve, and say why."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from operator import le

import numpy as np
from numpy.typing import NDArray

from ..bounds import as_stops, earliest_starts
from ..errors import InvalidPlanError
from ..evaluate import alone
from ..objectives import MEASURES, Objective
from ..problem import OPEN, Order, Problem, Vehicle
from ..solution import LeftOut, Rule
from ..timing import arrival, timetable

Ints = NDArray[np.int64]

# A vehicle that is stopped by a later one of these has come nearer to serving the order.
_BY_PROGRESS: tuple[Rule, ...] = (
    "capacity",
    "pickup",
    "road",
    "collection_end",
    "max_ride",
    "window_end",
    "shift_end",
    "return_by",
    "max_paid",
    "max_distance",
)


def screen(problem: Problem, objective: Objective) -> dict[int, LeftOut]:
    """The orders that no vehicle can serve by driving straight there.

    A detour by way of other stops can be quicker, so only a failure on shortest paths is `proved`.
    """
    kinds = np.array(sorted({van: k for k, van in reversed(list(enumerate(problem.vehicles)))}.values()))
    doubts = [
        doubt
        for order in range(len(problem.orders))
        if (doubt := _doubt(problem, order, kinds[problem.allowed[order, kinds]].tolist(), objective))
    ]
    if not all(doubt.proved for doubt in doubts):
        best_case = _BestCase(problem, objective)
        doubts = [doubt if doubt.proved else best_case.judged(doubt) for doubt in doubts]
    # What stops one part stops them all.
    wholes = {problem.orders[d.order].part_of: d for d in sorted(doubts, key=lambda doubt: doubt.proved)}
    own = {doubt.order: doubt for doubt in doubts}
    return {
        index: replace(doubt, order=index)
        for index, order in enumerate(problem.orders)
        if (doubt := own.get(index) if order.part_of is None else wholes.get(order.part_of))
    }


def _doubt(problem: Problem, index: int, vehicles: list[int], objective: Objective) -> LeftOut | None:
    """The rule that stops the vehicle that gets furthest."""
    if not vehicles:
        return _misfit(problem, index)
    doubts = []
    for vehicle in vehicles:
        try:
            day = timetable(problem, vehicle, alone(problem, vehicle, [index]))
            if day.back is not None or not MEASURES[objective].closed:
                return None
            refusal = InvalidPlanError(rule="road")
        except InvalidPlanError as error:
            refusal = error
        doubt = _refused(problem, index, problem.vehicles[vehicle], refusal)
        doubts.append(
            (-_BY_PROGRESS.index(refusal.rule or "road"), doubt.earliest or doubt.needed or 0, doubt)
        )
    return min(doubts, key=lambda ranked: ranked[:2])[2]


def _refused(problem: Problem, index: int, van: Vehicle, refusal: InvalidPlanError) -> LeftOut:
    order, rule, needed, limit = problem.orders[index], refusal.rule, refusal.needed, refusal.limit
    if needed is None or limit is None:
        return LeftOut(index, "unreachable", False)
    if rule == "max_distance":
        return LeftOut(index, "unreachable", False, rule, needed=needed, limit=limit)
    if rule in ("capacity", "pickup"):  # beside what a vehicle under way has collected
        return LeftOut(index, "no_room", False, rule, needed=needed, limit=limit, unit=refusal.unit)
    if rule in ("max_ride", "max_paid"):
        return LeftOut(index, "time_window", False, rule, needed=needed, limit=limit)
    unhindered = _straight_start(problem, van, order)
    starts = {
        "window_end": needed,
        "collection_end": needed,
        "shift_end": needed - order.service - order.stop,
    }
    late = LeftOut(index, "time_window", False, rule, starts.get(rule or "", unhindered), limit)
    if order.ready_at - van.shift_start >= needed - limit:
        return replace(late, cause="ready_at")
    if van.break_length and not order.collection and (late.earliest or 0) - unhindered >= needed - limit:
        return replace(late, cause="break")
    return late


def _straight_start(problem: Problem, van: Vehicle, order: Order) -> int:
    travel, here, now = problem.travel_of(van), van.start, van.shift_start
    if van.under_way and order.trip != 1 and not order.collection:
        here, now = van.loads_at, arrival(problem.traffic, now, travel.item(here, van.loads_at)) + van.reload
    now = arrival(problem.traffic, max(now, order.ready_at), travel.item(here, order.place))
    return next((max(now, opens) for opens, closes in order.windows if now <= closes), now)


def _misfit(problem: Problem, index: int) -> LeftOut:
    order, able = problem.orders[index], list(problem.vehicles)
    tests: dict[Rule | None, Callable[[Vehicle], bool]] = {
        None: lambda van: order.requires <= van.skills,
        "assigned_to": lambda van: van.serves(replace(order, zone=None)),
        "zone": lambda van: van.serves(order),
    }
    for rule, passes in tests.items():
        if not (able := list(filter(passes, able))):
            return LeftOut(index, "no_skill", True, rule)
    carried: dict[Rule | None, Sequence[int]] = {None: order.demand, "pickup": order.pickup}
    if roomy := [van for van in able if all(all(map(le, loads, van.capacity)) for loads in carried.values())]:
        has_trip = any(van.may_load(order, order.trip or van.max_trips) for van in roomy)
        return LeftOut(index, "no_room", True, "max_orders" if has_trip else "trip")
    for rule, loads in carried.items():
        for unit, load in enumerate(loads):
            if load > (largest := max(van.capacity[unit] for van in able)):
                return LeftOut(index, "too_large", True, rule, unit=unit, limit=largest, needed=load)
    return LeftOut(index, "too_large", proved=True)  # each unit fits some vehicle, but none fits all


class _BestCase:
    """Each order on each vehicle, by shortest paths, in the lightest traffic and with no break."""

    def __init__(self, problem: Problem, objective: Objective) -> None:
        shipments = [index for index, order in enumerate(problem.orders) if order.collection]
        self._collections = {index: stop for stop, index in enumerate(shipments, len(problem.orders))}
        self._problem = problem = as_stops(problem)
        fleet = problem.fleet_column
        self._starts = earliest_starts(problem)
        ends = self._starts + problem.column("service")[:, None]
        limited = fleet("max_distance") < OPEN
        goes_home = (fleet("back_by") < OPEN) | limited | MEASURES[objective].closed
        homes = _shortest(problem, "travel", goes_home, "base")
        self._connected = problem.allowed & (self._starts < OPEN) & (homes < OPEN)
        if problem.traffic:  # each leg's arrival may be rounded down by half a second
            lightest = min(1.0, *(factor for _, factor in problem.traffic))
            homes = (lightest * homes - (len(problem.orders) + 1)).clip(min=0)
        self._in_window = self._connected & (self._starts <= problem.column("last_start")[:, None])
        self._in_shift = self._in_window & (ends <= fleet("shift_end"))
        in_time = self._in_shift & ((fleet("back_by") >= OPEN) | (ends + homes <= fleet("back_by")))
        round_trips = sum(_shortest(problem, "distance", limited, end) for end in ("start", "base"))
        self._possible = in_time & (round_trips <= fleet("max_distance"))

    def judged(self, doubt: LeftOut) -> LeftOut:
        """A proved doubt claims no more than shortest paths show."""
        if (stop := self._collections.get(doubt.order)) and (found := self._at(stop, doubt)).proved:
            return replace(found, rule="collection_end") if found.rule == "window_end" else found
        return self._at(doubt.order, doubt)

    def _at(self, index: int, doubt: LeftOut) -> LeftOut:
        if self._possible[index].any():
            return doubt
        if not self._connected[index].any():
            return LeftOut(doubt.order, "unreachable", True)
        passed = next(p[index] for p in (self._in_shift, self._in_window, self._connected) if p[index].any())
        first = min(np.flatnonzero(passed).tolist(), key=lambda vehicle: self._starts[index, vehicle])
        van, order = self._problem.vehicles[first], self._problem.orders[index]
        if self._in_shift[index, first] and (
            doubt.rule in ("max_distance", "max_paid") or van.return_by == OPEN
        ):
            return replace(doubt, proved=True)
        late = LeftOut(
            doubt.order, "time_window", True, earliest=int(self._starts[index, first]), cause=doubt.cause
        )
        if self._in_shift[index, first]:
            return replace(late, rule="return_by", limit=van.return_by)
        if self._in_window[index, first]:
            return replace(late, rule="shift_end", limit=van.shift_end)
        return replace(late, rule="window_end", limit=order.last_start)


def _shortest(problem: Problem, measure: str, wanted: NDArray[np.bool_], end: str) -> Ints:
    """Orders by vehicles: from a wanted vehicle's `start`, or to its `base`. 0 for the other vehicles."""
    table = np.zeros((len(problem.orders), len(problem.vehicles)), dtype=np.int64)
    depots = {van.loads_at for van in problem.vehicles if van.max_trips > 1}
    by_way_of = [Order(place) for place in (*problem.column("place").tolist(), *depots)]
    for profile in {problem.profile_of(problem.vehicles[k]) for k in np.flatnonzero(wanted).tolist()}:
        fleet = [
            k for k in np.flatnonzero(wanted).tolist() if problem.profile_of(problem.vehicles[k]) is profile
        ]
        matrix, ends = getattr(profile, measure), [Vehicle(getattr(problem.vehicles[k], end)) for k in fleet]
        table[:, fleet] = earliest_starts(Problem(matrix.T if end == "base" else matrix, by_way_of, ends))[
            : len(table)
        ]
    return table
