"""Following one van through its itinerary, by its reports and then by the clock."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

from ...model import DayModel, moment_of
from ...plan import Event, Hold, Step, as_pass, calls_in, from_the_depot, trips_of
from ...steps import Driver
from .attribution import UNKNOWN_LEG


@dataclass(frozen=True, kw_only=True)
class Facts:
    """What a replan knows of the vans' morning."""

    now: int
    since: int  # the parent's --now, or the day's start
    reports: Mapping[Step, Event]  # the new ones from the door
    made: Collection[str]  # all that this progress calls delivered or collected
    still_open: Collection[tuple[str, str]]  # the kind and order of each stop that it says is not made yet
    recalled: Collection[str]  # newly returned or cancelled by a report, whatever the clock assumed
    returned: Collection[str]  # those of them that are back at the depot
    cancelled: Collection[str]  # unless they are done
    unavailable: Collection[str]
    holds: Sequence[Hold]  # of the whole day
    new_holds: Mapping[str, Hold]
    restarts: Mapping[str, int]  # later starts of vans that the clock had sent off already
    silence: int  # how long a report may be overdue
    loaded: Collection[str]  # as in the parent
    called: Mapping[str, int]  # the time from which each driver can be asked to work

    def is_open(self, call: Step) -> bool:
        return (call.kind, call.order_id) in self.still_open


@dataclass(frozen=True)
class VehicleState:
    vehicle_id: str
    fixed: Sequence[Step] = ()  # its calls that are done, or under way
    ahead: Sequence[Step] = ()  # the parent's other calls
    aboard: Sequence[str] = ()  # parcels that it carries on the road without a fixed stop, in driving order
    at_depot: bool = True  # it has never left, or is reloading
    rest: Step | None = None  # its break, if that has begun or comes before a fixed call
    holds: Sequence[Hold] = ()  # those that no report has overtaken
    overdue: int = 0  # by how long its next report is late
    carried_on: bool = False  # it has been silent for so long that the clock decides
    unloaded: Sequence[str] = ()  # with no report from a trip that is over, so taken to be at the depot
    called: int = 0

    def driver(self, model: DayModel) -> Driver:
        return Driver(model, self.vehicle_id, self.holds, self.called)

    @property
    def next_trip(self) -> list[Step]:
        """The stops that were planned for the trip it is on, or for which it is loading."""
        trips = [[call for call in trip if call.is_stop] for trip in trips_of(self.ahead)]
        return next(filter(None, trips), []) if self.at_depot else trips[0]

    @property
    def this_trip(self) -> list[Step]:
        """Its fixed calls at doors since it left the depot."""
        return [call for call in trips_of(self.fixed)[-1] if call.kind != "reload"]

    @property
    def trip_number(self) -> int:
        """Of the trip that it is on or loading for. As in `stops`, one that serves nothing is not counted."""
        *over, current = (any(call.is_stop for call in trip) for trip in trips_of(self.fixed))
        return sum(over) + bool(current or self.aboard or self.at_depot)


def locate(
    model: DayModel, vehicle_id: str, steps: Sequence[Step], stray: Sequence[str], facts: Facts
) -> VehicleState:
    """`stray` parcels are on the van without a step."""
    walk = _Walk(model, vehicle_id, steps, stray, facts)
    ahead = walk.follow_plan(walk.follow_reports())
    ahead = [call for call in ahead if not walk.has_no_parcel(call)]
    fixed = [as_pass(call) if walk.is_void(call) else call for call in walk.fixed]
    loose, unloaded = (
        [key for key in keys if key not in walk.uncollected] for keys in (walk.loose, walk.unloaded)
    )
    # With no door behind it, it can still have left, and broken down on its first leg.
    at_depot = (not fixed or fixed[-1].kind == "reload") and not (walk.has_left or walk.loose)
    aboard = [] if at_depot else _parcels(ahead, loose, facts)
    seen = walk.rest, walk.driver.holds, walk.overdue, walk.carried_on, unloaded, walk.driver.called
    return VehicleState(vehicle_id, fixed, ahead, aboard, at_depot, *seen)


def _parcels(ahead: Sequence[Step], loose: Sequence[str], facts: Facts) -> list[str]:
    """Those that a van on the road carries, in driving order."""
    trip, *later = map(from_the_depot, trips_of(ahead))
    loaded = [*trip, *(key for key in chain(*later) if key in facts.loaded), *loose]
    return [key for key in dict.fromkeys(loaded) if key not in facts.returned]


def dead_load(model: DayModel, van: VehicleState, undeliverable: Collection[str]) -> list[int]:
    """By unit, what the van carries until it reloads: pickups, and parcels that it cannot hand over."""
    stops = [call for call in van.this_trip if call.kind == "deliver"]
    parcels = [*undeliverable, *(call.order_id for call in stops if call.state == "failed")]
    collected = [call.order_id for call in stops if call.state != "failed"]

    def load(keys: Collection[str], column: str, scale: float) -> int:
        return sum(math.ceil(round(model.rows[key][column] * scale, 6)) for key in keys if key in model.rows)

    columns = zip(model.day.demand_columns, model.day.pickup_columns, model.scales, strict=True)
    return [
        load(parcels, demand, scale) + load(collected, pickup, scale) for demand, pickup, scale in columns
    ]


class _Walk:
    def __init__(
        self, model: DayModel, vehicle_id: str, steps: Sequence[Step], stray: Sequence[str], facts: Facts
    ) -> None:
        calls = [_as_open(call) if facts.is_open(call) else call for call in calls_in(steps)]
        self.model, self.facts, self.calls = model, facts, calls
        self.planned_break = {at: s for at, s in enumerate(steps) if s.kind == "break"}  # by the next call
        holds = [hold for hold in facts.holds if hold.vehicle_id == vehicle_id]
        self.driver = Driver(model, vehicle_id, holds, facts.called[vehicle_id])
        self.unavailable, self.new_hold = vehicle_id in facts.unavailable, facts.new_holds.get(vehicle_id)
        # With a delivery or an open order on file, the file is the truth about this van. Else the clock is.
        self.reporting = any(c.is_stop and (c.order_id in facts.made or facts.is_open(c)) for c in calls)
        collections = (call for call in calls if call.kind == "collect")  # of which many apps say nothing
        self.reports_collections = any(facts.is_open(call) or self._as_reported(call) for call in collections)
        self.owes_break = bool(steps) and self.driver.owes_break(steps)
        self.restart = facts.restarts.get(vehicle_id)
        self.fixed: list[Step] = []
        self.loose = list(stray)  # aboard, but with no place in the order of stops
        self.unloaded: list[str] = []
        self.uncollected: set[str] = set()
        self.rest: Step | None = None
        self.shifted = self.skipped = self.has_left = self.carried_on = False
        self.overdue = 0

    def is_void(self, call: Step) -> bool:
        """Whether the van drove to this stop for nothing."""
        cancelled = call.state == "planned" and call.order_id in self.facts.cancelled
        return call.is_stop and (
            cancelled or (call.kind == "deliver" and call.order_id in self.facts.recalled)
        )

    def has_no_parcel(self, call: Step) -> bool:
        return call.kind == "deliver" and call.order_id in self.uncollected

    def follow_reports(self) -> int:
        """Fix everything up to the last reported stop, in the order it happened. Return that count."""
        calls, reported = self.calls, [self._as_reported(call) for call in self.calls]
        count = max((index + 1 for index, call in enumerate(reported) if call), default=0)
        past: list[tuple[Step, int]] = []
        latest = self.facts.now
        for index in reversed(range(count)):
            call = reported[index] or calls[index]
            if reported[index]:
                latest = call.end
            elif call.kind == "collect" and call.state == "planned" and self._is_skipped(call, past):
                self.uncollected.add(call.order_id)
                continue
            elif call.kind == "deliver" and call.state == "planned" and self.reporting:
                # Skipped. If the van has reloaded since, it was unloaded.
                if not any(later.kind == "reload" for later, _ in past):
                    self.loose.append(call.order_id)
                    self.skipped |= not self.is_void(call)
                elif not self.is_void(call) and not self.facts.is_open(call):
                    self.unloaded.append(call.order_id)
                continue
            else:
                call = _ending_at(replace(call, state="assumed"), min(call.end, latest))
            past.insert(0, (call, index))
        for call, index in sorted(past, key=lambda pair: pair[0].end):
            self._append_past(call, index)
            if (call.kind, call.state) == ("collect", "failed"):
                self.uncollected.add(call.order_id)
        if count:
            last, planned = self.fixed[-1], calls[count - 1]
            differs = (last.order_id, last.end) != (planned.order_id, planned.end)
            self.shifted = differs or planned.leg_s == UNKNOWN_LEG
            # A later report shows that the van went on. A hold's start is known to the minute.
            self.driver = replace(
                self.driver, holds=[h for h in self.driver.holds if h.start + 60 > last.end]
            )
        elif self.restart:
            self.shifted = True
            self.calls = [replace(call, state="planned") for call in calls]
        return count

    def follow_plan(self, first: int) -> Sequence[Step]:
        """Go on by the clock, as shifted by the reports. Return what has not begun."""
        now, next_report = self.facts.now, self.reporting
        for index, call in enumerate(self.calls[first:], first):
            settled, rest = call.state != "planned", self.planned_break.get(index)
            if self.has_no_parcel(call):
                self.shifted = True
                continue
            if self.shifted or call.leg_s == UNKNOWN_LEG:
                if not (made := self._retimed(index)):
                    return self.calls[index:]
                rest, moved = made
                self.shifted = not settled or moved.end > call.end  # the past is not moved earlier
                call = moved if self.shifted else replace(moved, start=call.start, end=call.end)
            elif self.new_hold:
                call = replace(self.driver, holds=[self.new_hold]).held(call)
            if next_report and call.is_stop and not self._goes_by_the_clock(call):
                next_report, call = False, self._heeding_silence(call, rest)
            if self._has_not_begun(call, settled):
                return self._stop_before(index, rest)
            if call.kind == "reload":
                if call.state == "planned":  # no earlier replan has seen this reload
                    self.loose.clear()  # what the van could not deliver is unloaded
            elif not (call.end <= now and (settled or call.kind == "pass" or self._goes_by_the_clock(call))):
                return self._complete_leg(index, replace(call, state="planned"), rest)
            self._fix(replace(call, state="assumed"), rest)
        return []

    def _fix(self, call: Step, rest: Step | None) -> None:
        self.fixed.append(call)
        self.rest = self.rest or rest

    def _goes_by_the_clock(self, call: Step) -> bool:
        is_silent = not self.reporting or (call.kind == "collect" and not self.reports_collections)
        return is_silent and not self.facts.is_open(call)

    def _is_skipped(self, collection: Step, since: Sequence[tuple[Step, int]]) -> bool:
        return not self._goes_by_the_clock(collection) and all(
            c.order_id != collection.order_id for c, _ in since
        )

    def _has_not_begun(self, call: Step, settled: bool) -> bool:
        now = self.facts.now
        if call.kind == "reload":
            return call.start >= now or self.skipped
        return call.depart >= now and not (settled and call.end <= now)

    def _stop_before(self, index: int, rest: Step | None) -> Sequence[Step]:
        if rest and rest.start < self.facts.now:
            self.rest = self.rest or rest
        return self.calls[index:]

    def _heeding_silence(self, call: Step, rest: Step | None) -> Step:
        """`call` is the first stop since the last report. Long after it was due, the clock takes over."""
        due = call
        if call.state == "planned":  # an earlier replan may have put it off
            due = self.driver.held(
                self.driver.served(call, call.depart + call.leg_s, rest.end if rest else 0)
            )
        accounted_for = self.unavailable or self.facts.is_open(call)
        self.overdue = 0 if accounted_for else max(0, self.facts.now - due.end)
        if self.overdue <= self.facts.silence:
            return call
        self.reporting, self.carried_on = False, True
        self.shifted |= due.end != call.end
        return due

    def _complete_leg(self, index: int, call: Step, rest: Step | None) -> Sequence[Step]:
        """The van is on its way to `call`, and serves that door first."""
        now, driver, calls, self.has_left = self.facts.now, self.driver, self.calls, True
        if self.unavailable:
            return self._stop_before(index, rest)
        if call.end < now:  # overdue, so it is there now at the earliest
            call = driver.served(call, now, driver.free_from(now))
        if self.owes_break and not (self.rest or rest) and (closes := driver.break_window[1]) < call.end:
            arrives = call.depart + call.leg_s
            rest = driver.break_from(min(arrives, closes) if call.depart <= closes else arrives)
            call = driver.served(call, call.arrival, max(call.start, rest.end))
        if call.kind == "pass" or self.is_void(call) or self._cannot_serve(index, call):
            free = max(call.arrival, now, rest.end if rest else 0)
            self._fix(replace(as_pass(call), start=free, end=free), rest)
            self.loose += [call.order_id] if call.kind == "deliver" else []
            self.uncollected |= {call.order_id} if call.kind == "collect" else set()
            return calls[index + 1 :]
        self._fix(call, rest)
        for at, following in enumerate(calls[index + 1 :], index + 1):
            here = following.is_stop and driver.place(following) == driver.place(call)
            made = (
                here and not (self.is_void(following) or self.has_no_parcel(following)) and self._retimed(at)
            )
            if not made or made[1].start > self.fixed[-1].end or self._cannot_serve(at, made[1]):
                return calls[at:]
            self.fixed.append(replace(made[1], state="planned"))
        return []

    def _cannot_serve(self, index: int, call: Step) -> bool:
        """The van comes too late, or a parcel that it could not deliver has the room for what it collects."""

        def load(fixed: Sequence[Step], first: int) -> list[int]:
            parcels = _parcels(self.calls[first:], self.loose, self.facts)
            aboard = [key for key in parcels if key not in self.uncollected]
            return dead_load(self.model, VehicleState("", fixed), aboard)

        loads = load(self.fixed, index), load([*self.fixed, call], index + 1), self.driver.van.capacity
        is_full = any(after > max(before, most) for before, after, most in zip(*loads, strict=True))
        return is_full or self.driver.is_too_late(call)

    def _as_reported(self, call: Step) -> Step | None:
        if not (report := self.facts.reports.get(call)):
            return call if call.is_reported else None
        end = min(call.end, self.facts.now) if report.time is None else report.time
        return _ending_at(replace(call, state=report.state), end)

    def _append_past(self, call: Step, index: int) -> None:
        """If the van came from another call than the one before `calls[index]`, the leg is another."""
        before, previous = self.fixed[-1] if self.fixed else None, self.calls[index - 1] if index else None
        planned = self.planned_break.get(index)
        if call.leg_s == UNKNOWN_LEG or self.driver.place(before) != self.driver.place(previous):
            made = replace(self.driver, holds=()).next_call(
                call, before, before.end if before else call.depart
            )
            call = replace(call, leg_s=made[1].leg_s if made else 0, leg_m=made and made[1].leg_m)
        left = min(max(call.depart, self.restart or 0), call.start - call.leg_s)
        if before is None:  # nobody reports a departure, so it stays unless this call rules it out
            times = self.model.origin + self.driver.van.shift_start, self.calls[0].depart
            left = max([left, *(time for time in times[: 1 + (self.calls[0].leg_s >= 0)] if time < call.end)])
        free = before.end if before else min(left, planned.start if planned else left)
        start = max(call.start, free)
        call = replace(
            call, depart=free, arrival=min(max(call.arrival, free + call.leg_s), start), start=start
        )
        if self.owes_break and not self.rest:
            call = self._with_break_found(call, planned)
        if before is None or before.kind == "reload":  # it may have waited for its parcels
            call = replace(call, depart=max(call.depart, min(left, call.arrival - call.leg_s)))
        if call.kind == "reload" and self.calls[index].state == "planned":
            self.loose = [key for key in self.loose if any(c.order_id == key for c in self.calls[index:])]
        self.fixed.append(call)

    def _with_break_found(self, call: Step, planned: Step | None) -> Step:
        """The break was before this past call if it was planned there, or so much time is unexplained."""
        length, (opens, closes) = self.driver.van.break_length, self.driver.break_window
        first, last = max(call.depart, opens), min(call.start - length, max(closes, call.depart))
        if first > last or (not planned and call.start - call.depart - call.leg_s < length):
            return call
        rest = self.rest = self.driver.break_from(min(max(first, planned.start if planned else first), last))
        if rest.start >= call.depart + call.leg_s:
            return replace(call, arrival=min(call.arrival, rest.start))
        return replace(
            call, depart=rest.end, arrival=min(max(call.arrival, rest.end + call.leg_s), call.start)
        )

    def _retimed(self, index: int) -> tuple[Step | None, Step] | None:
        """Any break, and this call, made straight after the last fixed one. None if no road leads there."""
        call, planned = self.calls[index], self.planned_break.get(index)
        last, (opens, closes) = self.fixed[-1] if self.fixed else None, self.driver.break_window
        free = last.end if last else max(self.restart or 0, min(call.depart, (planned or call).depart))
        ready = []
        if call.kind != "reload" and (last is None or last.kind == "reload"):
            rows = (self.model.rows.get(each.order_id) for each in trips_of(self.calls[index:])[0])
            ready = [moment_of(row["ready_at"]) for row in rows if row and row["ready_at"]]
        # A driver takes the break where the sheet has it, or else at the last chance.
        due = None if self.rest or not self.owes_break else opens if planned else closes
        # A reload cannot come before the replan that asked for it.
        asked = min(call.start, self.facts.since) if call.kind == "reload" else 0
        return self.driver.next_call(
            call, last, free, break_due=due, leaves_from=max(ready, default=0), starts_from=asked
        )


def _as_open(call: Step) -> Step:
    return replace(call, state="planned") if call.state == "assumed" else call


def _ending_at(call: Step, end: int) -> Step:
    """The same stay, moved so that it ends then. Any wait before it is kept where it can be."""
    start = end - (call.end - call.start)
    return replace(
        call, arrival=min(call.arrival, start) if call.arrival < call.start else start, start=start, end=end
    )
