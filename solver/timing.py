"""One vehicle's day as a list of steps: every rule of a route, in plain Python.

`tasks_of` says what a route asks of its vehicle, and `time_tasks` when that happens and what it breaks.
"""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cache
from heapq import merge
from itertools import accumulate, chain, groupby, pairwise
from operator import attrgetter, itemgetter, le
from typing import Literal, NamedTuple

from .errors import InvalidPlanError
from .problem import NO_ROAD, OPEN, Order, Problem, Vehicle, trips_of
from .solution import Rule

Kind = Literal["deliver", "collect", "reload", "break", "wait", "pass", "end"]
"""A `pass` is a drive to a door that serves nothing, and the `end` is the way home."""

State = Literal["planned", "assumed", "delivered", "collected", "failed"]

Spans = Sequence[tuple[int, int]]


class Task(NamedTuple):
    """Something to do at a place. An order has one task, its delivery, and a shipment its collection too."""

    kind: Kind
    place: int
    length: int
    order: int | None = None  # whose rules and load count
    trip: int = 1
    windows: Spans = ()
    leaves_from: int = 0  # the drive to it begins no earlier
    starts_from: int = 0
    late: int = 0  # it may start so long after its last window
    max_ride: int = OPEN  # from the end of its order's collection
    early: int = OPEN  # the vehicle sets out so as to be there no earlier than this before the start
    margin: int = 0  # its last window really closes so much later

    def lateness(self, start: int) -> int:
        return max(0, start - self.windows[-1][1] - self.margin) if self.windows else 0


class Spot(NamedTuple):
    """The place of an order's task of this kind, or without an order a depot, by name."""

    kind: Kind
    order_id: str
    vehicle_id: str = ""  # which stands there, and from which a parcel is taken over


@dataclass(slots=True, unsafe_hash=True)  # never changed, but a frozen one is several times slower to make
class Step:
    """What a vehicle does, with the drive that leads to it. That is a *call*, unless it is a break or a wait.

    Those have no drive. They lie before the next call's `depart`, or between its `arrival` and its `start`.
    """

    depart: int
    arrival: int
    start: int
    end: int
    leg_s: int = 0
    kind: Kind = "deliver"
    task: Task = field(default=Task("wait", 0, 0), compare=False)  # in one problem's numbers, so not stored
    load: tuple[int, ...] = field(default=(), compare=False)  # aboard afterwards, or for the next trip
    late_s: int = field(default=0, compare=False)
    _: KW_ONLY  # what a plan adds
    order_id: str = ""
    state: State = "planned"
    leg_m: float | None = None
    spot: Spot | None = None  # where it happens, if that is not its own place
    trip: int = field(default=0, compare=False)
    sequence: int = field(default=0, compare=False)

    @property
    def order(self) -> int | None:
        return self.task.order

    @property
    def is_stop(self) -> bool:
        return self.kind in ("deliver", "collect")

    @property
    def is_reported(self) -> bool:
        return self.state not in ("planned", "assumed")


class Start(NamedTuple):
    """Where a vehicle is free and when, and what it has used up by then."""

    place: int
    time: int
    break_due: int = OPEN  # it takes its break if it works past this, and at once if the window is over
    load: tuple[int, ...] = ()  # aboard until it reloads, beside the orders
    trips: int = 0  # before the one that it is on
    orders: int = 0
    distance: int = 0
    work: int = 0
    holds: Spans = ()  # when it stands still, earliest first
    latest: int = 0  # a day that has not begun may begin as late as this
    began: int | None = None  # when one that has begun did, from which it is paid

    @staticmethod
    def of(van: Vehicle) -> "Start":
        due = van.break_end if van.break_length else OPEN
        return Start(van.start, van.shift_start, due, van.collected, work=van.worked, latest=van.begins_by)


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

    busy: tuple[Step, ...] = ()  # the steps but for the waits
    visits: tuple[Step, ...] = ()  # the deliveries
    violations: tuple[Violation, ...] = ()
    free: tuple[int, int] = (0, 0)  # when and where the steps start
    begins: int = 0  # of the whole day
    end: int = 0  # of the last step
    back: int | None = None  # the arrival at home; None for an idle vehicle, and where no road leads there
    driving: int = 0  # without the way home
    round_trip: int | None = 0  # with it
    work: int = 0  # driving and service, with that before the start
    distance: int | None = None  # with the way home, if the problem has distances
    paid: int = 0  # from `begins` to `back`, or else to the `end`
    idle: int = 0  # spent waiting, since the start
    cost: int = 0  # if the problem has no prices, the paid time
    late: int = 0
    waiting: int = 0  # of the customers, from their windows' opening
    longest_wait: int = 0  # from when an order could first be served, to the end of its service
    strangers: int = 0  # calls at a door that has another regular vehicle

    @property
    def steps(self) -> tuple[Step, ...]:
        return tuple(with_waits(self.busy, *self.free))


def with_waits(steps: Sequence[Step], since: int, place: int = 0) -> Iterator[Step]:
    """The whole day from then on, with a wait in every gap."""
    spans = [(*span, s.task.place) for s in steps for span in ((s.depart, s.arrival), (s.start, s.end))]
    gaps = pairwise([(0, since, place), *sorted(spans, key=itemgetter(0, 1))])
    waits = [
        pause(Task("wait", at, until - free), free) for (_, free, at), (until, *_) in gaps if free < until
    ]
    return merge(steps, waits, key=attrgetter("start"))


def pause(task: Task, start: int, load: tuple[int, ...] = ()) -> Step:
    return Step(start, start, start, start + task.length, 0, task.kind, task, load)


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
    "collection": "does not collect order {order} and then deliver it, on one trip",
    "collection_end": "collects order {order} at {needed}, after its window",
    "max_ride": "carries order {order} for too long",
    "max_paid": "works for too long",
    "window_end": "starts order {order} at {needed}, after its window",
    "shift_end": "ends order {order} after the shift",
    "return_by": "is not back in time",
}
_NO_WAY_HOME = "is not back in time: it has no road home"


def timetable(problem: Problem, vehicle: int, route: Sequence[int]) -> Timetable:
    """Time one vehicle's route, or raise InvalidPlanError naming the first rule that it breaks."""
    day = time_route(problem, problem.vehicles[vehicle], route)
    for rule, order, *numbers in day.violations:
        breach = _NO_WAY_HOME if rule == "road" and day.busy else _BREACHES[rule]
        message = f"vehicle {vehicle} {breach.format(order=order, needed=numbers[0])}"
        raise InvalidPlanError(message, rule, vehicle, order, *(n if n is None else int(n) for n in numbers))
    return day


def time_route(problem: Problem, van: Vehicle, route: Sequence[int]) -> Timetable:
    """It keeps the problem's margins where it can, and gives up at the first violations."""
    tasks = tasks_of(problem, van, route)
    if problem.margin:
        day = time_tasks(problem, van, [_with_margin(task, problem.margin) for task in tasks], give_up=True)
        if not day.violations:
            return day
    return time_tasks(problem, van, tasks, give_up=True)


def _with_margin(task: Task, margin: int) -> Task:
    """To start within the margin is then a kind of lateness, which breaks and beginnings avoid."""
    if task.kind != "deliver":
        return task
    windows = closing_earlier(task.windows, margin)
    return task._replace(windows=windows, margin=task.windows[-1][1] - windows[-1][1])


def closing_earlier(windows: Spans, margin: int) -> Spans:
    return [(opens, closes if closes == OPEN else max(opens, closes - margin)) for opens, closes in windows]


def tasks_of(problem: Problem, van: Vehicle, route: Sequence[int]) -> list[Task]:
    """Each order's tasks, and a reload before each trip but the one that the vehicle starts with."""
    tasks: list[Task] = []
    for number, trip in enumerate(trips_of(route), 1):
        if not trip:
            continue
        orders, collected = [problem.orders[index] for index in trip], set[int]()
        parked_at, early = (van.start, OPEN) if van.under_way and number == 1 else (None, problem.early)
        if tasks or (van.under_way and number > 1):
            tasks.append(Task("reload", van.loads_at, van.reload, None, number))
        ready = max([order.ready_at for order in orders])
        for index, order in zip(map(int, trip), orders, strict=True):
            if (source := order.collection) and index not in collected:
                collected.add(index)
                kind, at, windows, late = "collect", source, ((source.window_start, source.window_end),), 0
            else:
                kind, at, windows, late = "deliver", order, order.windows, order.late
            length = at.service + (0 if at.place == parked_at else order.stop)
            ride = source.max_ride if source else OPEN
            tasks.append(Task(kind, at.place, length, index, number, windows, ready, 0, late, ride, early))
            parked_at, early = at.place, OPEN
    return tasks


def time_tasks(
    problem: Problem,
    van: Vehicle,
    tasks: Sequence[Task],
    start: Start | None = None,
    *,
    give_up: bool = False,
) -> Timetable:
    """The day begins as late as costs nothing, and then everything happens as early as the rules allow.

    What cannot keep a rule happens all the same. With `give_up`, a day that breaks a rule has just the
    first violations that were found.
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
        violations.append(Violation("road", next((t.order for t in lost if t.kind != "reload"), None)))
        drives = [0 if drive == NO_ROAD else drive for drive in drives]
    work = list(zip(tasks, drives, loads, strict=True))
    clock = _Clock(problem.traffic, van, start, work, way_home, problem.prompt)
    days = clock.days_from(start.time, give_up=give_up)
    free, steps = start.time, days[0]
    violations += clock.missed(steps)
    if violations and give_up:
        return Timetable(violations=tuple(violations))
    if not violations:
        free, steps = clock.chosen(days)
    if problem.early < OPEN:
        steps = clock.waiting_at_the_depot(steps)

    end, last, back = steps[-1].end, tasks[-1].order, clock.back_after(steps)
    if back is None:
        places.pop()
        if min(van.return_by, van.max_distance, van.max_paid) < OPEN:
            violations.append(Violation("road", last))
    distance, toll = (
        0 if matrix is None else sum(map(matrix.item, places, places[1:]))
        for matrix in (profile.distance, profile.toll)
    )
    distance += start.distance
    paid = clock.paid(free, steps)
    used: dict[Rule, int] = {"max_distance": distance, "max_paid": paid}
    for rule, needed in used.items():
        if needed > (limit := getattr(van, rule)):
            violations.append(Violation(rule, last, needed, limit))

    served = [(step, problem.orders[step.task.order]) for step in steps if step.task.order is not None]
    visits = [(step, order) for step, order in served if step.kind == "deliver"]
    driving = sum([step.leg_s for step in steps])
    return Timetable(
        busy=tuple(steps),
        visits=tuple([step for step, _ in visits]),
        violations=tuple(violations),
        free=(free, start.place),
        begins=free if start.began is None else start.began,
        end=end,
        back=back,
        driving=driving,
        round_trip=None if back is None else driving + back - end,
        work=start.work + driving + sum([step.end - step.start for step, _ in served]),
        distance=None if profile.distance is None else distance,
        paid=paid,
        idle=end - free - driving - sum([step.end - step.start for step in steps]),
        cost=van.prices.of(paid, distance, toll) if problem.priced else paid,
        late=sum([step.late_s for step, order in visits if order.late or violations]),
        waiting=sum([order.customers * (step.start - order.window_start) for step, order in visits]),
        longest_wait=max([step.end - order.released for step, order in visits], default=0),
        strangers=len(
            {
                (step.order,) if order.door is None else order.door
                for step, order in visits
                if order.regular is not None and order.regular not in van.names
            }
        ),
    )


def going_on(van: Vehicle, start: Start) -> Vehicle:
    """The vehicle as a search has to see it from this start: with what is left of its limits and costs."""

    def left(limit: int, used: int) -> int:
        return limit if limit == OPEN else max(0, limit - used)

    prices, paid = van.prices, 0 if start.began is None else max(0, start.time - start.began)
    if start.began is not None:
        prices = replace(prices, fixed=0, overtime_after=left(prices.overtime_after, paid))
    if start.break_due == OPEN:
        van = replace(van, break_length=0, break_start=0, break_end=OPEN)
    return replace(
        van,
        start=start.place,
        shift_start=start.time,
        latest_start=start.latest if start.began is None and start.latest > start.time else None,
        break_end=max(van.break_end, start.time),
        collected=start.load,
        max_trips=max(1, van.max_trips - start.trips),
        max_orders=left(van.max_orders, start.orders),
        max_distance=left(van.max_distance, start.distance),
        max_paid=left(van.max_paid, paid),
        worked=start.work,
        prices=prices,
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
            late = step.task.lateness(starts)
            step = replace(step, arrival=arrives, start=starts, end=starts + step.task.length, late_s=late)
    return step


def _within(windows: Spans, now: int) -> int:
    """A task starts in the first window that it can, and after the last at once."""
    for opens, closes in windows:
        if now <= closes:
            return opens if opens > now else now
    return now


def _refused(problem: Problem, van: Vehicle, tasks: Sequence[Task], start: Start) -> Iterator[Violation]:
    """The rules of who may take which order, and how many."""
    count, over, aboard = start.orders, None, Counter[tuple[int, int]]()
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
        if order.first and index != next(each.order for each in tasks if each.order is not None):
            yield Violation("first", index)
        if order.collection:
            aboard[index, task.trip] += 1 if task.kind == "collect" else -1
        if task.kind == "deliver" and (count := count + order.counts_as) > van.max_orders and over is None:
            over = index
    yield from (Violation("collection", index) for (index, _), kept in aboard.items() if kept > 0)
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
        trip = [(task, None if task.order is None else problem.orders[task.order]) for task in group]
        collected = {task.order for task, _ in trip if task.kind == "collect"}
        units = []
        for unit, capacity in enumerate(van.capacity):
            loaded = [order.demand[unit] if order and t.order not in collected else 0 for t, order in trip]
            gains = [_gain(task, order, unit) if order else 0 for task, order in trip]
            beside = start.load[unit] if start.load and number == 1 else 0
            leaving, *levels = accumulate(gains, initial=beside + sum(loaded))
            if leaving > capacity:
                over = trip[bisect_right(list(accumulate(loaded)), capacity - beside)][0]
                violations.append(Violation("capacity", over.order, leaving, capacity, unit))
            elif max(levels) > capacity:
                (over, _), level = next(each for each in zip(trip, levels, strict=True) if each[1] > capacity)
                rule = "capacity" if over.kind == "collect" else "pickup"
                violations.append(Violation(rule, over.order, level, capacity, unit))
            units.append(levels)
        loads += zip(*units, strict=True) if units else [()] * len(trip)
    return loads


def _gain(task: Task, order: Order, unit: int) -> int:
    if task.kind == "collect":
        return order.demand[unit]
    return (order.pickup[unit] if order.pickup else 0) - order.demand[unit]


def _last(first: int, last: int, holds: Callable[[int], object], guess: int) -> int:
    """The last moment of these at which something still holds; `first` if it does at no later one."""
    beyond, guesses = last + 1, [guess + 1, guess]
    while beyond - first > 1:
        middle = min(max(guesses.pop(), first + 1), beyond - 1) if guesses else (first + beyond) // 2
        first, beyond = (middle, beyond) if holds(middle) else (first, middle)
    return first


class _Clock(NamedTuple):
    """When the tasks happen."""

    traffic: Sequence[tuple[int, float]]
    van: Vehicle
    start: Start
    work: Sequence[tuple[Task, int, tuple[int, ...]]]  # each task with its drive and its load
    way_home: int
    prompt: bool

    def days_from(self, begins: int, *, give_up: bool = False) -> list[list[Step]]:
        """One for each place of the break. The first breaks no rule and has least lateness, and then its last
        stop is earliest, then the one before, and so on. A day that is put off past the window has no break.
        """
        steps = self._steps_from(0, begins)
        if steps[-1].end <= self.start.break_due or self.start.time <= self.van.break_end < begins:
            return [steps]
        if give_up and any(each.rule in ("window_end", "shift_end") for each in self.missed(steps)):
            return [steps]

        def rank(steps: Sequence[Step]) -> tuple[int, int, int, list[int], int, int]:
            missed = next(self.missed(steps), None)
            by = (missed.needed or 0) - (missed.limit or 0) if missed else 0
            driving = sum([step.leg_s for step in steps])
            reloads = sum([step.start for step in steps if step.kind == "reload"])  # to rest at the depot
            return by, _lateness(steps), steps[-1].start, _starts(steps)[::-1], driving, reloads

        return sorted(self._days_with_break(steps, begins), key=rank)

    def chosen(self, days: Sequence[list[Step]]) -> tuple[int, list[Step]]:
        """The first of these that keeps max_paid too, once it is put off; or else the first."""
        best = self._put_off(days[0])
        others = (self._put_off(steps) for steps in days[1:] if not any(self.missed(steps)))
        return next((day for day in chain([best], others) if self.paid(*day) <= self.van.max_paid), best)

    def paid(self, begins: int, steps: Sequence[Step]) -> int:
        began = self.start.began
        return (self.back_after(steps) or steps[-1].end) - (begins if began is None else began)

    def missed(self, steps: Sequence[Step]) -> Iterator[Violation]:
        """The rules of the clock."""
        van, collected = self.van, {}
        for step in steps:
            task, starts, ends = step.task, step.start, step.end
            if task.windows and starts > (limit := task.windows[-1][1] + task.margin + task.late):
                rule = "collection_end" if task.kind == "collect" else "window_end"
                yield Violation(rule, task.order, starts, limit)
            if task.kind == "collect":
                collected[task.order] = ends
            elif collected and (ride := starts - collected.get(task.order, starts)) > task.max_ride:
                yield Violation("max_ride", task.order, ride, task.max_ride)
            if ends > van.shift_end and task.kind == "deliver":
                yield Violation("shift_end", task.order, ends, van.shift_end)
        if (back := self.back_after(steps) or 0) > van.return_by:
            yield Violation("return_by", steps[-1].order, back, van.return_by)

    def back_after(self, steps: Sequence[Step]) -> int | None:
        return None if self.way_home == NO_ROAD else arrival(self.traffic, steps[-1].end, self.way_home)

    def waiting_at_the_depot(self, steps: Sequence[Step]) -> list[Step]:
        """Each trip leaves as late as its first stop allows, or a break that it takes at that door."""
        traffic, later = self.traffic, list(steps)
        drives = (drive for _, drive, _ in self.work)
        for at, step in enumerate(steps):
            drive = 0 if step.kind == "break" else next(drives)
            due = step.start - step.task.early
            if at and steps[at - 1].kind == "break" and steps[at - 1].start >= step.arrival:
                due = min(due, steps[at - 1].start)
            if due > step.arrival and all(ends <= step.depart for _, ends in self.start.holds):
                leaves = _last(step.depart, due, lambda t: arrival(traffic, t, drive) <= due, due - drive)  # noqa: B023
                arrives = arrival(traffic, leaves, drive)
                later[at] = replace(step, depart=leaves, arrival=arrives, leg_s=arrives - leaves)
        return later

    def _put_off(self, soonest: list[Step]) -> tuple[int, list[Step]]:
        """The last beginning, and its day, with the same end and lateness, or if `prompt` services."""
        start = self.start
        if start.began is not None or start.latest <= start.time:
            return start.time, soonest

        def outcome(steps: Sequence[Step]) -> list[int]:
            return _starts(steps) if self.prompt else [_lateness(steps), steps[-1].end]

        @cache
        def no_worse(begins: int) -> list[Step]:
            days = (day for day in self.days_from(begins) if all(map(le, outcome(day), outcome(soonest))))
            return next((day for day in days if not any(self.missed(day))), [])

        guess = start.time + _room(soonest, start.time, prompt=self.prompt)
        rests_by = self.van.break_end if start.time <= self.van.break_end else OPEN
        if rests_by < start.latest and no_worse(rests_by + 1):  # without its break, it might end sooner
            begins = _last(rests_by + 1, start.latest, no_worse, guess)
            if outcome(no_worse(begins)) == outcome(soonest):
                return begins, no_worse(begins)
        begins = _last(start.time, min(start.latest, rests_by), no_worse, guess)
        return begins, soonest if begins == start.time else no_worse(begins)

    def _steps_from(self, first: int, now: int, resting_until: int = -OPEN) -> list[Step]:
        """The steps from this one on. None starts before `resting_until`."""
        traffic, holds, steps = self.traffic, self.start.holds, []
        for task, drive, load in self.work[first:]:
            leaves = free_from(holds, max(now, task.leaves_from))
            arrives = arrival(traffic, leaves, drive)
            starts = _within(task.windows, max(arrives, task.starts_from, resting_until))
            ends, late = starts + task.length, task.lateness(starts)
            step = Step(leaves, arrives, starts, ends, arrives - leaves, task.kind, task, load, late)
            steps.append(step := held(step, holds) if holds else step)
            now = step.end
        return steps

    def _days_with_break(self, unbroken: Sequence[Step], begins: int) -> Iterator[list[Step]]:
        van = self.van
        # Waiting for the break before a stop that could be over by then gains nothing, but for a ride.
        over = [at for at, s in enumerate(unbroken) if s.kind == "deliver" and s.end <= van.break_start]
        rides = any(step.task.max_ride < OPEN for step in unbroken)
        for at in range(0 if rides else max(over, default=-1) + 1, len(unbroken)):
            step, before = unbroken[at], unbroken[at - 1] if at else None
            here, free = (before.task.place, before.end) if before else (self.start.place, begins)
            for place, now, has_driven in ((here, free, False), (step.task.place, step.arrival, True)):
                if now > max(van.break_end, begins):
                    return
                task = Task("break", place, van.break_length)
                rest = pause(task, max(now, van.break_start), before.load if before else ())
                yield [
                    *unbroken[:at],
                    rest,
                    *self._steps_from(at, free if has_driven else rest.end, rest.end),
                ]


def _starts(steps: Sequence[Step]) -> list[int]:
    return [step.start for step in steps if step.is_stop]


def _lateness(steps: Sequence[Step]) -> int:
    """With what the steps take of their margins."""
    return sum([max(0, step.start - step.task.windows[-1][1]) for step in steps if step.task.windows])


def _room(steps: Sequence[Step], now: int, *, prompt: bool) -> int:
    """How much later the day could begin, if neither its break nor traffic had a say."""
    room, waited = OPEN, 0
    for step in steps:
        waited += step.start - now - step.leg_s
        if windows := step.task.windows:
            room = min(room, waited + (0 if prompt else max(0, windows[-1][1] - step.start)))
        now = step.end
    return min(room, waited)
