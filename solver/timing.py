"""One vehicle's day, as the checker times it: every rule of a route, in plain Python."""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise
from typing import Literal, NamedTuple

from .errors import InvalidPlanError
from .problem import NO_ROAD, OPEN, Order, Problem, Vehicle, trips_of
from .solution import Rule

StepKind = Literal["drive", "serve", "reload", "break"]


class Visit(NamedTuple):
    """`leg` is the drive that ends here: after a reload, the one from the depot."""

    order: int
    leg: int
    arrival: int
    start: int
    end: int


class DayStep(NamedTuple):
    """`order` is the one served or driven to. It is None on the way to the depot, there, and in a break."""

    kind: StepKind
    order: int | None
    start: int
    end: int


@dataclass(frozen=True)
class Timetable:
    """`back` is the arrival at home: None for an idle vehicle, and where no road leads there."""

    visits: tuple[Visit, ...]
    steps: tuple[DayStep, ...]
    back: int | None
    driving: int  # without the way home
    work: int  # driving and service, with what the vehicle had `worked` before
    distance: int | None  # with the way home, if the problem has distances
    waiting: int = 0  # the customers', each from when their window opens

    @property
    def end(self) -> int:
        """Of the last service, or 0."""
        return self.visits[-1].end if self.visits else 0

    @property
    def round_trip(self) -> int | None:
        """The driving with the way home."""
        return None if self.visits and self.back is None else self.driving + (self.back or 0) - self.end


class _Task(NamedTuple):
    """A step that has yet to get its times."""

    kind: StepKind
    order: int | None
    place: int  # where it ends
    length: int
    not_before: int = 0


def arrival(traffic: Sequence[tuple[int, float]], leaves: int, drive: int) -> int:
    """While a factor f holds, a second of the clock covers 1/f seconds of the drive."""
    if not traffic:
        return leaves + drive
    now, left, factor = leaves, float(drive), 1.0
    for begins, following in traffic:
        if begins > now:
            if now + left * factor <= begins:
                break
            now, left = begins, left - (begins - now) / factor
        factor = following
    return math.floor(now + left * factor + 0.5)


def timetable(problem: Problem, vehicle: int, route: Sequence[int]) -> Timetable:
    """Time one vehicle's route, or raise InvalidPlanError. Everything happens as early as the rules allow."""
    return _Driver(problem, vehicle).timetable(trips_of(route))


class _Driver:
    def __init__(self, problem: Problem, vehicle: int) -> None:
        self._problem, self._vehicle, self._van = problem, vehicle, problem.vehicles[vehicle]
        self._profile = problem.profile_of(self._van)

    def timetable(self, trips: Sequence[Sequence[int]]) -> Timetable:
        van, orders = self._van, [order for trip in trips for order in trip]
        if not orders:
            return Timetable((), (), None, 0, van.worked, None if self._profile.distance is None else 0)
        self._check_orders(trips, orders)
        for number, trip in enumerate(trips, 1):
            self._check_loads(trip, van.collected if number == 1 else ())
        tasks = list(self._tasks(trips))
        steps = self._steps(tasks)
        if van.break_length and steps[-1].end > van.break_end:
            steps = self._with_break(tasks, steps)
        driving, visits = _total(steps, "drive"), tuple(_visits(steps))
        served = ((self._problem.orders[visit.order], visit.start) for visit in visits)
        return Timetable(
            visits=visits,
            steps=tuple(steps),
            back=self._back(tasks[-1], steps[-1].end),
            driving=driving,
            work=van.worked + driving + _total(steps, "serve"),
            distance=self._distance(tasks),
            waiting=sum(order.customers * (start - order.window_start) for order, start in served),
        )

    def _broken(self, rule: Rule, message: str, order: int | None, *numbers: int) -> InvalidPlanError:
        return InvalidPlanError(message, rule, self._vehicle, order, *map(int, numbers))

    def _check_orders(self, trips: Sequence[Sequence[int]], orders: Sequence[int]) -> None:
        van, name = self._van, f"vehicle {self._vehicle}"
        for number, trip in enumerate(trips, 1):
            if trip and number > van.max_trips:
                raise self._broken(
                    "max_trips", f"{name} makes too many trips", trip[0], number, van.max_trips
                )
            for index in trip:
                order = self._problem.orders[index]
                if not van.serves(order):
                    rule, lack = _lack(van, order)
                    raise self._broken(rule, f"{name} lacks {lack} that order {index} requires", index)
                if not van.may_load(order, number):
                    raise self._broken("trip", f"order {index} may not ride trip {number}", index, number)
                if order.first and index != orders[0]:
                    raise self._broken("first", f"order {index} is not the first of {name}", index)
        counts = list(accumulate(self._problem.orders[index].counts_as for index in orders))
        if counts[-1] > van.max_orders:
            over = orders[bisect_right(counts, van.max_orders)]
            raise self._broken("max_orders", f"{name} has too many orders", over, counts[-1], van.max_orders)

    def _check_loads(self, trip: Sequence[int], collected: Sequence[int]) -> None:
        orders, message = (
            [self._problem.orders[i] for i in trip],
            f"vehicle {self._vehicle} is over its capacity",
        )
        for unit, capacity in enumerate(self._van.capacity):
            load = collected[unit] if collected else 0
            total = load + sum(order.demand[unit] for order in orders)
            for index, order in zip(trip, orders, strict=True):
                if (load := load + order.demand[unit]) > capacity:
                    raise self._broken("capacity", message, index, total, capacity, unit)
            for index, order in zip(trip, orders, strict=True):
                if (
                    load := load - order.demand[unit] + (order.pickup[unit] if order.pickup else 0)
                ) > capacity:
                    raise self._broken("pickup", message, index, load, capacity, unit)

    def _tasks(self, trips: Sequence[Sequence[int]]) -> Iterator[_Task]:
        van, orders, here = self._van, self._problem.orders, self._van.start
        has_left = van.under_way
        for number, trip in enumerate(trips):
            if not trip:
                continue
            if has_left and number:
                yield _Task("drive", None, van.loads_at, self._drive(here, van.loads_at, trip[0]))
                yield _Task("reload", None, van.loads_at, van.reload)
                here = van.loads_at
            parked, has_left = has_left and not number, True
            ready = max(orders[index].ready_at for index in trip)
            for index in trip:
                order = orders[index]
                yield _Task("drive", index, order.place, self._drive(here, order.place, index), ready)
                stop = 0 if parked and here == order.place else order.stop
                yield _Task("serve", index, order.place, order.service + stop)
                here, parked = order.place, True

    def _drive(self, origin: int, place: int, order: int) -> int:
        if (drive := self._profile.travel.item(origin, place)) == NO_ROAD:
            raise self._broken("road", f"vehicle {self._vehicle} has no road to order {order}", order)
        return drive

    def _steps(self, tasks: Sequence[_Task], before: Sequence[DayStep] = ()) -> list[DayStep]:
        steps, now = list(before), before[-1].end if before else self._van.shift_start
        for kind, order, _, length, not_before in tasks:
            if kind == "serve" and order is not None:
                start = self._service_start(order, now, length)
            else:
                start = max(now, not_before)
            now = arrival(self._problem.traffic, start, length) if kind == "drive" else start + length
            steps.append(DayStep(kind, order, start, now))
        return steps

    def _service_start(self, index: int, now: int, length: int) -> int:
        order, shift_end = self._problem.orders[index], self._van.shift_end
        if now > order.closes:
            message = f"order {index} starts at {now}, after its window"
            raise self._broken("window_end", message, index, now, order.closes)
        start = max(now, next(opens for opens, closes in order.windows if now <= closes))
        if start + length > shift_end:
            message = f"order {index} ends after the shift of vehicle {self._vehicle}"
            raise self._broken("shift_end", message, index, start + length, shift_end)
        return start

    def _with_break(self, tasks: Sequence[_Task], unbroken: Sequence[DayStep]) -> list[DayStep]:
        """The break goes where the last stop is earliest, then the one before, and so on."""
        van, days, refusals = self._van, [], []
        free_at = [van.shift_start, *(step.end for step in unbroken[:-1])]
        # Waiting for the break before a stop that could be over by then gains nothing.
        early = [i for i, step in enumerate(unbroken) if step.kind == "serve" and step.end <= van.break_start]
        for index, now in enumerate(free_at):
            if now <= van.break_end and index > max(early, default=-1):
                start = max(now, van.break_start)
                rest = DayStep("break", None, start, start + van.break_length)
                try:
                    days.append(self._steps(tasks[index:], [*unbroken[:index], rest]))
                except InvalidPlanError as refusal:
                    refusals.append(refusal)
        if not days:
            raise min(refusals, key=lambda refusal: refusal.needed - refusal.limit)
        return min(
            days, key=lambda day: ([s.start for s in day[::-1] if s.kind == "serve"], _total(day, "drive"))
        )

    def _back(self, last: _Task, done: int) -> int | None:
        van, drive = self._van, self._profile.travel.item(last.place, self._van.base)
        back = None if drive == NO_ROAD else arrival(self._problem.traffic, done, drive)
        message = f"vehicle {self._vehicle} is not back in time"
        if back is None and min(van.return_by, van.max_distance) < OPEN:
            raise self._broken("road", f"{message}: it has no road home", last.order)
        if back is not None and back > van.return_by:
            raise self._broken("return_by", message, last.order, back, van.return_by)
        return back

    def _distance(self, tasks: Sequence[_Task]) -> int | None:
        van, matrix = self._van, self._profile.distance
        if matrix is None:
            return None
        places = [van.start, *(task.place for task in tasks if task.kind == "drive"), van.base]
        distance = sum(matrix[places[:-1], places[1:]].tolist())
        if distance > van.max_distance:
            message = f"vehicle {self._vehicle} drives too far"
            raise self._broken("max_distance", message, tasks[-1].order, distance, van.max_distance)
        return distance


def _lack(van: Vehicle, order: Order) -> tuple[Rule, str]:
    if not order.requires <= van.skills:
        return "requires", "a skill"
    if order.assigned_to is not None and order.assigned_to not in van.names:
        return "assigned_to", "the name"
    return "zone", "the zone"


def _total(steps: Sequence[DayStep], kind: StepKind) -> int:
    return sum(step.end - step.start for step in steps if step.kind == kind)


def _visits(steps: Sequence[DayStep]) -> Iterator[Visit]:
    for drive, step in pairwise(step for step in steps if step.kind != "break"):
        if step.kind == "serve" and step.order is not None:
            yield Visit(int(step.order), drive.end - drive.start, drive.end, step.start, step.end)
