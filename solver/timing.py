"""One vehicle's day as a list of steps: every rule of a route, in plain Python.

`tasks_of` says what a route asks of its vehicle, and `time_tasks` when that happens and what it breaks.
"""

import math
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, groupby
from operator import attrgetter, sub
from typing import Literal, NamedTuple

from .errors import InvalidPlanError
from .problem import NO_ROAD, OPEN, Order, Problem, Vehicle, trips_of
from .solution import Rule

Kind = Literal["deliver", "reload", "break", "pass"]
"""A `pass` is a drive to a door that serves nothing."""

Spans = Sequence[tuple[int, int]]


class Task(NamedTuple):
    """Something to do at a place. An order has one task, its delivery."""

    kind: Kind
    place: int
    length: int
    order: int | None = None  # whose rules and load count
    trip: int = 1
    windows: Spans = ()
    leaves_from: int = 0  # the drive to it begins no earlier
    starts_from: int = 0


class Step(NamedTuple):
    """A task with its times, and the drive that leads to it. A gap between two times is a wait.

    A break has no drive. It lies before the next step's `depart`, or between its `arrival` and its `start`.
    """

    task: Task
    depart: int
    arrival: int
    start: int
    end: int
    driving: int = 0
    load: tuple[int, ...] = ()  # aboard afterwards; after a reload, for the next trip

    @property
    def order(self) -> int | None:
        return self.task.order


class Start(NamedTuple):
    """Where a vehicle is free and when, and what it has used up by then."""

    place: int
    time: int
    break_due: int = OPEN  # it takes its break if it works past this
    load: tuple[int, ...] = ()  # aboard until it reloads, beside the orders
    trips: int = 0  # before the one that it is on
    orders: int = 0
    distance: int = 0
    work: int = 0
    holds: Spans = ()  # when it stands still, earliest first

    @staticmethod
    def of(van: Vehicle) -> "Start":
        due = van.break_end if van.break_length else OPEN
        return Start(van.start, van.shift_start, due, van.collected, work=van.worked)


class Violation(NamedTuple):
    """`needed` is past the `limit`, where the rule has numbers."""

    rule: Rule
    order: int | None
    needed: int | None = None
    limit: int | None = None
    unit: int | None = None


@dataclass(frozen=True, slots=True)
class Timetable:
    """A vehicle's steps, the rules that they break, and the totals on which objectives are built."""

    steps: tuple[Step, ...] = ()
    visits: tuple[Step, ...] = ()  # the steps that serve an order
    violations: tuple[Violation, ...] = ()
    end: int = 0  # of the last step
    back: int | None = None  # the arrival at home; None for an idle vehicle, and where no road leads there
    driving: int = 0  # without the way home
    round_trip: int | None = 0  # with it
    waiting: int = 0  # of the customers, from their windows' opening
    work: int = 0  # driving and service, with that before the start
    distance: int | None = None  # with the way home, if the problem has distances
    begins: int = 0
    paid: int = 0  # from then until it is back
    idle: int = 0  # of that, what it spends waiting
    late: int = 0
    longest_wait: int = 0
    cost: int = 0  # if the problem has no prices, the paid time
    strangers: int = 0  # doors that it serves in place of their regular vehicle


_BREACHES: dict[Rule, str] = {
    "road": "has no road to order {order}",
    "requires": "lacks a skill that order {order} requires",
    "zone": "lacks the zone that order {order} requires",
    "assigned_to": "lacks the name that order {order} requires",
    "trip": "may not take order {order} on trip {needed}",
    "first": "does not begin with order {order}",
    "capacity": "is over its capacity",
    "pickup": "is over its capacity",
    "max_trips": "makes too many trips",
    "max_orders": "has too many orders",
    "max_distance": "drives too far",
    "window_end": "starts order {order} at {needed}, after its window",
    "shift_end": "ends order {order} after the shift",
    "return_by": "is not back in time",
}
_NO_WAY_HOME = "is not back in time: it has no road home"


def timetable(problem: Problem, vehicle: int, route: Sequence[int]) -> Timetable:
    """Time one vehicle's route, or raise InvalidPlanError naming the first rule that it breaks."""
    van = problem.vehicles[vehicle]
    day = time_tasks(problem, van, tasks_of(problem, van, route), give_up=True)
    for rule, order, *numbers in day.violations:
        breach = _NO_WAY_HOME if rule == "road" and day.steps else _BREACHES[rule]
        message = f"vehicle {vehicle} {breach.format(order=order, needed=numbers[0])}"
        raise InvalidPlanError(message, rule, vehicle, order, *(n if n is None else int(n) for n in numbers))
    return day


def tasks_of(problem: Problem, van: Vehicle, route: Sequence[int]) -> list[Task]:
    """Each order's delivery, and a reload before each trip but the one that the vehicle starts with."""
    tasks: list[Task] = []
    for number, trip in enumerate(trips_of(route), 1):
        if not trip:
            continue
        orders = [problem.orders[index] for index in trip]
        parked_at = van.start if van.under_way and number == 1 else None
        if tasks or (van.under_way and number > 1):
            tasks.append(Task("reload", van.loads_at, van.reload, None, number))
        ready = max([order.ready_at for order in orders])
        for index, order in zip(trip, orders, strict=True):
            length = order.service + (0 if order.place == parked_at else order.stop)
            tasks.append(Task("deliver", order.place, length, int(index), number, order.windows, ready))
            parked_at = order.place
    return tasks


def time_tasks(
    problem: Problem,
    van: Vehicle,
    tasks: Sequence[Task],
    start: Start | None = None,
    *,
    give_up: bool = False,
) -> Timetable:
    """Everything happens as early as the rules allow. What cannot keep a rule happens all the same.

    With `give_up`, a day that breaks a rule has just the first violations that were found.
    """
    start, profile = start or Start.of(van), problem.profile_of(van)
    if not tasks:
        return Timetable(work=start.work, distance=None if profile.distance is None else start.distance)
    violations = list(_refused(problem, van, tasks, start))
    loads = _loads(problem, van, tasks, start, violations)
    if violations and give_up:
        return Timetable(violations=tuple(violations))
    places = [start.place, *[task.place for task in tasks], van.base]
    *drives, way_home = map(profile.travel.item, places, places[1:])
    if NO_ROAD in drives:
        lost = tasks[drives.index(NO_ROAD) :]
        violations.append(Violation("road", next((t.order for t in lost if t.kind == "deliver"), None)))
        drives = [0 if drive == NO_ROAD else drive for drive in drives]
    clock = _Clock(problem.traffic, van, start, list(zip(tasks, drives, loads, strict=True)))
    steps = clock.steps_from(0, start.time)
    late = list(_late(van, steps))
    if (violations or late) and give_up:
        return Timetable(violations=(*violations, *late))
    if start.time <= van.break_end and steps[-1].end > start.break_due:
        steps = clock.with_break(steps)
        late = list(_late(van, steps))
    violations += late

    end, last = steps[-1].end, tasks[-1].order
    back = None if way_home == NO_ROAD else arrival(problem.traffic, end, way_home)
    if back is None and min(van.return_by, van.max_distance) < OPEN:
        violations.append(Violation("road", last))
    elif back is not None and back > van.return_by:
        violations.append(Violation("return_by", last, back, van.return_by))
    distance = None
    if profile.distance is not None:
        distance = sum(map(profile.distance.item, places, places[1:]), start.distance)
        if distance > van.max_distance:
            violations.append(Violation("max_distance", last, distance, van.max_distance))

    visits, driving, service, waiting = [], 0, 0, 0
    for step in steps:
        driving += step.driving
        if (index := step.task.order) is not None:
            order = problem.orders[index]
            service += step.end - step.start
            waiting += order.customers * (step.start - order.window_start)
            visits.append(step)
    return Timetable(
        steps=tuple(steps),
        visits=tuple(visits),
        violations=tuple(violations),
        end=end,
        back=back,
        driving=driving,
        round_trip=None if back is None else driving + back - end,
        waiting=waiting,
        work=start.work + driving + service,
        distance=distance,
    )


def going_on(van: Vehicle, start: Start) -> Vehicle:
    """The vehicle as a search has to see it from this start: with what is left of its limits."""

    def left(limit: int, used: int) -> int:
        return limit if limit == OPEN else max(0, limit - used)

    if start.break_due == OPEN or start.time > van.break_end:
        van = replace(van, break_length=0, break_start=0, break_end=OPEN)
    return replace(
        van,
        start=start.place,
        shift_start=start.time,
        collected=start.load,
        max_trips=max(1, van.max_trips - start.trips),
        max_orders=left(van.max_orders, start.orders),
        max_distance=left(van.max_distance, start.distance),
        worked=start.work,
    )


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


def free_from(holds: Spans, moment: int) -> int:
    for begins, ends in holds:
        if begins <= moment < ends:
            moment = ends
    return moment


def held(step: Step, holds: Spans) -> Step:
    """The step as it goes if the vehicle stands still in the middle of it."""
    for begins, ends in holds:
        if step.depart < begins < step.end:
            arrives, resumes = step.arrival, ends if begins <= step.start else step.start + ends - begins
            if begins < arrives:
                arrives = resumes = arrives + ends - begins
            starts = _within(step.task.windows, max(step.start, resumes))
            step = step._replace(arrival=arrives, start=starts, end=starts + step.task.length)
    return step


def _within(windows: Spans, now: int) -> int:
    """A task starts in the first window that it can, and after the last at once."""
    for opens, closes in windows:
        if now <= closes:
            return opens if opens > now else now
    return now


def _refused(problem: Problem, van: Vehicle, tasks: Sequence[Task], start: Start) -> Iterator[Violation]:
    """The rules of who may take which order, and how many."""
    count, over = start.orders, None
    for task in tasks:
        if (index := task.order) is None:
            continue
        order = problem.orders[index]
        if start.trips + task.trip > van.max_trips:
            yield Violation("max_trips", index, start.trips + task.trip, van.max_trips)
        if not van.serves(order):
            yield Violation(_lack(van, order), index)
        if not van.may_load(order, task.trip):
            yield Violation("trip", index, task.trip)
        if order.first and task is not next(each for each in tasks if each.order is not None):
            yield Violation("first", index)
        if (count := count + order.counts_as) > van.max_orders and over is None:
            over = index
    if over is not None:
        yield Violation("max_orders", over, count, van.max_orders)


def _lack(van: Vehicle, order: Order) -> Rule:
    if not order.requires <= van.skills:
        return "requires"
    return "zone" if order.assigned_to is None or order.assigned_to in van.names else "assigned_to"


def _loads(
    problem: Problem, van: Vehicle, tasks: Sequence[Task], start: Start, violations: list[Violation]
) -> list[tuple[int, ...]]:
    """What is aboard after each task. Each trip that is too heavy adds to the violations."""
    loads: list[tuple[int, ...]] = []
    for number, group in groupby(tasks, attrgetter("trip")):
        indices = [task.order for task in group]
        orders = [None if index is None else problem.orders[index] for index in indices]
        units = []
        for unit, capacity in enumerate(van.capacity):
            demands = [order.demand[unit] if order else 0 for order in orders]
            pickups = [order.pickup[unit] if order and order.pickup else 0 for order in orders]
            beside = start.load[unit] if start.load and number == 1 else 0
            leaving, *levels = accumulate(map(sub, pickups, demands), initial=beside + sum(demands))
            if leaving > capacity:
                over = bisect_right(list(accumulate(demands)), capacity - beside)
                violations.append(Violation("capacity", indices[over], leaving, capacity, unit))
            elif max(levels) > capacity:
                over = next(at for at, level in enumerate(levels) if level > capacity)
                violations.append(Violation("pickup", indices[over], levels[over], capacity, unit))
            units.append(levels)
        loads += zip(*units, strict=True) if units else [()] * len(indices)
    return loads


def _late(van: Vehicle, steps: Sequence[Step]) -> Iterator[Violation]:
    for task, _, _, starts, ends, _, _ in steps:
        if task.windows and starts > task.windows[-1][1]:
            yield Violation("window_end", task.order, starts, task.windows[-1][1])
        if ends > van.shift_end and task.kind == "deliver":
            yield Violation("shift_end", task.order, ends, van.shift_end)


class _Clock(NamedTuple):
    traffic: Sequence[tuple[int, float]]
    van: Vehicle
    start: Start
    work: Sequence[tuple[Task, int, tuple[int, ...]]]  # each task with its drive and its load

    def steps_from(self, first: int, now: int, resting_until: int = -OPEN) -> list[Step]:
        """The steps from this one on. None starts before `resting_until`."""
        traffic, holds, steps = self.traffic, self.start.holds, []
        for task, drive, load in self.work[first:]:
            leaves = free_from(holds, max(now, task.leaves_from))
            arrives = arrival(traffic, leaves, drive)
            starts = _within(task.windows, max(arrives, task.starts_from, resting_until))
            step = Step(task, leaves, arrives, starts, starts + task.length, arrives - leaves, load)
            steps.append(step := held(step, holds) if holds else step)
            now = step.end
        return steps

    def with_break(self, unbroken: Sequence[Step]) -> list[Step]:
        """The break goes where no stop is late and the last is earliest, then the one before, and so on."""

        def rank(steps: Sequence[Step]) -> tuple[int, int, list[int], int]:
            late = next(_late(self.van, steps), None)
            too_late = (late.needed or 0) - (late.limit or 0) if late else 0
            starts = [step.start for step in reversed(steps) if step.task.kind == "deliver"]
            return too_late, steps[-1].start, starts, sum([step.driving for step in steps])

        return min(self._days_with_break(unbroken), key=rank)

    def _days_with_break(self, unbroken: Sequence[Step]) -> Iterator[list[Step]]:
        van, start = self.van, self.start
        # Waiting for the break before a stop that could be over by then gains nothing.
        over = [at for at, s in enumerate(unbroken) if s.task.kind == "deliver" and s.end <= van.break_start]
        for at in range(max(over, default=-1) + 1, len(unbroken)):
            step, before = unbroken[at], unbroken[at - 1] if at else None
            here, free = (before.task.place, before.end) if before else (start.place, start.time)
            for place, now, has_driven in ((here, free, False), (step.task.place, step.arrival, True)):
                if now > van.break_end:
                    return
                begins = max(now, van.break_start)
                ends = begins + van.break_length
                task = Task("break", place, van.break_length)
                rest = Step(task, begins, begins, begins, ends, 0, before.load if before else ())
                yield [*unbroken[:at], rest, *self.steps_from(at, free if has_driven else ends, ends)]
