"""What is left of a plan after each vehicle's last report, in the simulation's arrays."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ....schemas.fit import Pauses, Spreads
from ....solver.problem import NO_ROAD, OPEN
from ..model import moment_of, window_at
from ..plan import Step, trips_of, with_break
from ..steps import Driver
from .progress import Observed, is_catching_up, is_pause, paces
from .simulation import CALL, ROUTE, DayArrays, Floats, FreeFlowClock


@dataclass(frozen=True)
class RouteAhead:
    """One vehicle's calls up to its last stop. `reported` has the times that progress files gave."""

    driver: Driver
    calls: Sequence[Step]
    rest: Step | None  # its break
    reported: Mapping[str, set[int]]
    pauses: Pauses

    @cached_property
    def known(self) -> int:
        """How many calls are over for certain: all up to the last one whose time was reported."""
        return max((number for number, call in enumerate(self.calls, 1) if self._is_timed(call)), default=0)

    @property
    def ahead(self) -> Sequence[Step]:
        return self.calls[self.known :]

    def route(self) -> tuple[Any, ...]:
        """The first fields of a ROUTE."""
        van, origin = self.driver.van, self.driver.model.origin
        free_at = self.calls[self.known - 1].end - origin if self.known else self._begins - origin
        is_over = self._rested_by(origin + free_at) if self.rest else self._begins - origin > van.break_end
        waits = self.rest is not None and self.rest.start - origin <= van.break_start
        return free_at, 0 if is_over else van.break_length, van.break_start, van.break_end, waits

    def rows(self, number: int, now: int | None) -> Iterator[tuple[Any, ...]]:
        """A CALL for each call ahead. A wait that no window or break explains is kept, as for a hold."""
        origin = self.driver.model.origin
        for index, call in enumerate(self.ahead, self.known):
            free = self.calls[index - 1].end if index else self._begins
            before_drive, before_stay = self._rested_by(call.depart), self._rested_by(call.start)
            leaves = call.depart if call.depart > max(free, before_drive) else 0
            is_held = call.start > max(call.depart + call.leg_s, self._opens(call), before_stay)
            drive = self._drives[index]
            yield (
                number,
                max(0, drive - 60 * self.pauses.allowance_min),
                call.end - call.start,
                drive > 0,
                max(leaves, self._ready.get(index, 0)) - origin,
                call.start * is_held - origin,
                (now or 0) * (call.state == "planned") - origin,
                bool(before_drive),
                bool(before_stay),
            )

    def observed(self, clock: FreeFlowClock, spreads: Spreads) -> Iterator[Observed]:
        """The calls that were timed from end to end, with no wait, break or pause in them.

        Stops that are reported together have their time in the first, so they count only if it does.
        """
        model, counted = self.driver.model, None
        for index in range(1, self.known):
            before, call = self.calls[index - 1], self.calls[index]
            is_plain = not call.spot and max(self._rested_by(call.start), self._opens(call)) <= before.end
            if self._is_timed(before) and self._is_timed(call) and is_plain and call.order_id in model.index:
                order, leaves = model.order(call.order_id), before.end - model.origin
                free_flow = max(0, self._drives[index] - 60 * self.pauses.allowance_min)
                drive = spreads.level * float(clock.arrival(leaves, free_flow) - leaves)
                service = (order.collection or order).service if call.kind == "collect" else order.service
                stay = spreads.level * (service + order.stop * (self._drives[index] > 0))
                seen = Observed(call.end - before.end, drive, stay)
                if counted == index - 1 if is_catching_up(seen) else not is_pause(seen.took, drive + stay):
                    counted = index
                    yield seen

    def _is_timed(self, call: Step) -> bool:
        return call.is_reported and call.end in self.reported.get(call.order_id, ())

    def _rested_by(self, moment: int) -> int:
        """The end of the break if it is over by then, or else 0."""
        return self.rest.end if self.rest and self.rest.end <= moment else 0

    def _opens(self, call: Step) -> int:
        rows = self.driver.model.rows
        return (call.is_stop and window_at(rows[call.order_id], call.start, call.kind)[0]) or 0

    @cached_property
    def _begins(self) -> int:
        return self.driver.begins(with_break(self.calls, self.rest))

    @cached_property
    def _drives(self) -> list[int]:
        """Each call's seconds without traffic."""
        places = [*map(self.driver.place, [None, *self.calls])]
        seconds = self.driver.model.problem.travel_of(self.driver.van)[places[:-1], places[1:]].tolist()
        return [
            call.leg_s if drive == NO_ROAD else drive for call, drive in zip(self.calls, seconds, strict=True)
        ]

    @cached_property
    def _ready(self) -> dict[int, int]:
        """By the index of a trip's first stop, when the last of its parcels is at the depot."""
        ready, first = {}, 0
        for trip in trips_of(self.calls):
            rows = (self.driver.model.rows[call.order_id] for call in trip if call.kind == "deliver")
            if moments := [moment_of(row["ready_at"]) for row in rows if row["ready_at"]]:
                index = first + (trip[0].kind == "reload")
                ready[index] = min(max(moments), self.calls[index].depart)
            first += len(trip)
        return ready


def day_arrays(vehicles: Sequence[RouteAhead], spreads: Spreads, now: int | None) -> DayArrays:
    traffic = vehicles[0].driver.model.problem.traffic
    clock = FreeFlowClock(traffic)
    pace = paces([list(vehicle.observed(clock, spreads)) for vehicle in vehicles], spreads)
    calls = [row for number, vehicle in enumerate(vehicles) for row in vehicle.rows(number, now)]
    routes = [(*vehicle.route(), *its_pace) for vehicle, its_pace in zip(vehicles, pace, strict=True)]
    windows = _padded([list(vehicle.driver.windows(call)) for vehicle in vehicles for call in vehicle.ahead])
    return DayArrays(np.array(calls, CALL), np.array(routes, ROUTE), windows, traffic)


def _padded(windows: list[list[tuple[int, int]]]) -> Floats | None:
    if all(len(own) == 1 and own[0][0] < 0 and own[0][1] == OPEN for own in windows):
        return None
    most = max(map(len, windows))
    return np.array([own + own[-1:] * (most - len(own)) for own in windows], np.float64)
