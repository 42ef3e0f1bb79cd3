"""Between the solver's timetable, in numbers, and a plan's steps, by name and by the clock."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate

import numpy as np

from ...solver import NO_ROAD, OPEN, RELOAD, Timetable, Vehicle, timetable, timing
from .model import DayModel, windows_of
from .plan import Hold, Spot, Step, as_pass, break_at, calls_in


def steps_of(model: DayModel, vehicle: int, route: Sequence[int]) -> list[Step]:
    """One route of the model's problem, timed."""
    driver, day = Driver(model, model.vehicle_ids[vehicle]), timetable(model.problem, vehicle, route)
    return driver.named(day, driver.van.start)


def route_of_steps(model: DayModel, steps: Sequence[Step]) -> list[int]:
    return [RELOAD if call.kind == "reload" else model.index[call.order_id] for call in calls_in(steps)]


@dataclass(frozen=True)
class Driver:
    """Has the solver's timetable time one vehicle's steps. Its own times are Unix seconds.

    A step's order need not be in the problem: it may have been cancelled since.
    """

    model: DayModel
    vehicle_id: str
    holds: Sequence[Hold] = ()  # this vehicle's, earliest first
    called: int = 0  # the time from which the driver was asked to work

    @cached_property
    def van(self) -> Vehicle:
        return self.model.vehicles[self.vehicle_id]

    @cached_property
    def break_window(self) -> tuple[int, int]:
        """The first and the last moment at which the break may start."""
        return self.model.origin + self.van.break_start, self.model.origin + self.van.break_end

    @cached_property
    def standstills(self) -> timing.Spans:
        """The holds, for the timetable."""
        origin = self.model.origin
        return [(hold.start - origin, hold.end - origin) for hold in self.holds if hold.end is not None]

    def place(self, call: Step | Spot | None) -> int:
        """Without a call, the depot."""
        at = (call.spot or call) if isinstance(call, Step) else call
        if at and at.order_id:
            return self.model.place(at.order_id, at.kind)
        return self.model.travel.vehicle_place[at.vehicle_id if isinstance(at, Spot) else self.vehicle_id]

    def begins(self, steps: Sequence[Step]) -> int:
        """A day that could have begun later would have done so, unless its latest_start forbids that."""
        return min(max(self.model.origin + self.van.begins_by, self.called), steps[0].depart)

    def owes_break(self, steps: Sequence[Step]) -> bool:
        """A day that begins after the break's window has none."""
        return bool(self.van.break_length and steps) and self.begins(steps) <= self.break_window[1]

    def break_from(self, moment: int) -> Step:
        """The break, at the first chance from this moment on."""
        return break_at(start := max(moment, self.break_window[0]), start + self.van.break_length)

    def free_from(self, moment: int) -> int:
        return self.model.origin + timing.free_from(self.standstills, moment - self.model.origin)

    def named(self, day: Timetable, here: int) -> list[Step]:
        origin, order_ids = self.model.origin, self.model.order_ids
        path = np.array([here, *(step.task.place for step in day.busy if step.kind != "break")], np.int64)
        lengths = iter(self.model.travel.of(self.vehicle_id).meters(path[:-1], path[1:]) if day.busy else ())
        return [
            replace(
                step,
                **{name: origin + getattr(step, name) for name in ("depart", "arrival", "start", "end")},
                order_id="" if step.order is None else order_ids[step.order],
                leg_m=round(m, 1)
                if step.kind != "break" and math.isfinite(m := float(next(lengths)))
                else None,
            )
            for step in day.busy
        ]

    def next_call(
        self,
        call: Step,
        after: Step | None,
        free: int,
        *,
        break_due: int | None = None,
        leaves_from: int = 0,
        starts_from: int = 0,
    ) -> tuple[Step | None, Step] | None:
        """Any break, and the call as it is made straight `after` another. None if no road leads there."""
        origin, here = self.model.origin, self.place(after)
        if self.model.problem.travel_of(self.van).item(here, self.place(call)) == NO_ROAD:
            return None
        due = OPEN if break_due is None or not self.van.break_length else break_due - origin
        start = timing.Start(here, free - origin, due, holds=self.standstills)
        task = self._task(call)._replace(leaves_from=leaves_from - origin, starts_from=starts_from - origin)
        if call.is_stop and (after is None or after.kind == "reload"):
            task = task._replace(early=self.model.problem.early)
        *rest, made = self.named(self._timed(task, start), here)
        return next(iter(rest), None), replace(made, order_id=call.order_id, state=call.state, spot=call.spot)

    def served(self, call: Step, arrives: int, starts_from: int = 0) -> Step:
        """The same stay, as soon after this arrival as its windows allow."""
        (step,) = self._at_the_door(call, max(arrives, starts_from)).busy
        origin = self.model.origin
        return replace(call, arrival=arrives, start=origin + step.start, end=origin + step.end)

    def held(self, call: Step) -> Step:
        """The call as it goes with the holds that fall into it."""
        origin = self.model.origin
        depart, arrives, start, end = (
            at - origin for at in (call.depart, call.arrival, call.start, call.end)
        )
        step = timing.held(Step(depart, arrives, start, end, task=self._task(call)), self.standstills)
        return replace(call, arrival=origin + step.arrival, start=origin + step.start, end=origin + step.end)

    def is_too_late(self, call: Step) -> bool:
        violations = self._at_the_door(call, call.start).violations
        return any(
            violation.rule in ("window_end", "collection_end", "shift_end") for violation in violations
        )

    def back_after(self, call: Step) -> int | None:
        """When it is at its end place, if a road leads there."""
        back = self._at_the_door(replace(as_pass(call), start=call.end), call.end).back
        return None if back is None else self.model.origin + back

    def windows(self, call: Step) -> timing.Spans:
        """From the day's start. Each closes no earlier than the one before."""
        origin = self.model.origin
        is_open = call.spot or not call.is_stop
        given = [(None, None)] if is_open else windows_of(self.model.rows[call.order_id], call.kind)
        closing = accumulate((OPEN if closes is None else closes - origin for _, closes in given), max)
        return [((opens or 0) - origin, closes) for (opens, _), closes in zip(given, closing, strict=True)]

    def _task(self, call: Step) -> timing.Task:
        """The parcel is aboard, so it is served late unless its own row forbids that."""
        late = OPEN if call.kind == "deliver" and self.model.rows[call.order_id]["late_s"] != 0 else 0
        length = call.end - call.start
        return timing.Task(call.kind, self.place(call), length, windows=self.windows(call), late=late)

    def _at_the_door(self, call: Step, moment: int) -> Timetable:
        return self._timed(self._task(call), timing.Start(self.place(call), moment - self.model.origin))

    def _timed(self, task: timing.Task, start: timing.Start) -> Timetable:
        return timing.time_tasks(self.model.problem, self.van, [task], start)
