"""Which call of which vehicle each new report is about. A visit that the plan lacked gets a call."""

import logging
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from ...model import DayModel
from ...plan import Event, Plan, Step, as_pass, calls_in, stops_of, trips_of
from .events import News, when

UNKNOWN_LEG = -1
"""Stands for the drive to a call that follows another one than was planned."""

log = logging.getLogger("vrpmd")

_Found = tuple[str, Step]


class Attribution:
    """The parent's itineraries as `calls`, amended so that each of the `reports` has its own."""

    def __init__(self, model: DayModel, parent: Plan, news: News, now: int, unmade: Collection[str]) -> None:
        """The stops of the orders `unmade` are known not to have been made."""
        self.calls = {van: list(calls) for van, calls in parent.itineraries.items()}
        self.reports: dict[Step, Event] = {}
        self._stray = {left.order_id: left.aboard for left in parent.unserved if left.aboard}
        self.carrier = self._stray | {call.order_id: van for van, call in stops_of(parent.itineraries)}
        self._model, self._now, self._callers = model, now, defaultdict(set)
        for van, calls in self.calls.items():
            for call in calls:
                self._callers[call.order_id].add(van)
        for event in news.retracted:
            if made := self._made(event):
                self._swap(*made, replace(made[1], state="assumed"))
        returns = {event.order_id: event.time for event in parent.events if event.status == "returned"}
        for attempt in news.attempts:
            back = returns.get(attempt.order_id, 0)
            self._add_attempt(attempt, returned_since=back is None or back >= (attempt.time or 1))
        for visit in news.visits:
            self._add_visit(visit)
        for key in sorted(unmade):
            if stop := self._stop_of(key):
                self._drop(*stop)
        for van in self.calls:
            self._bring_forward(van)

    def has_stop(self, report: Event) -> bool:
        return self._stop_of(report.order_id, report.kind) is not None

    def strays(self) -> Mapping[str, list[str]]:
        """By vehicle, the parcels that it may carry though it has no stop for them."""
        strays = {van: dict[str, None]() for van in self.calls}
        for key, van in self._stray.items():
            if not self._stop_of(key):
                strays[van][key] = None
        for call in chain(*self.calls.values()):
            if call.kind == "collect" and call.spot and call.spot.vehicle_id:
                strays[call.spot.vehicle_id][call.order_id] = None
        return {van: [*keys] for van, keys in strays.items()}

    def _add_visit(self, visit: Event) -> None:
        key = visit.order_id
        stop, made = self._stop_of(key, visit.kind), self._made(visit) if visit.time else None
        if stop and made and made[1].kind == "pass":  # the try after this attempt has been taken back
            self._drop(*stop)
        van = self._place(visit, made or stop, self.carrier.get(key))
        if van and visit.status == "collected":  # whoever has the parcel delivers it
            self.carrier[key] = self._stray[key] = van
            if (stop := self._stop_of(key)) and stop[0] != van and not stop[1].is_reported:
                self._drop(*stop)

    def _add_attempt(self, attempt: Event, *, returned_since: bool) -> None:
        """If an earlier replan knew of the parcel's return, the stop that it has now is a new one."""
        if made := self._made(attempt):
            self._swap(*made, as_pass(made[1]))
            return
        own, kind = self._calls_to(attempt.order_id), "pass" if returned_since else attempt.kind
        found = [(van, call) for van, call in own if call.kind == kind and not call.is_reported]
        carrier = None if returned_since else self.carrier.get(attempt.order_id)
        self._place(attempt, found[-1] if found else None, carrier, in_vain=True)

    def _place(
        self, event: Event, planned: _Found | None, carrier: str | None, *, in_vain: bool = False
    ) -> str | None:
        """Give the report its call, and return that call's vehicle."""
        key, model = event.order_id, self._model
        van = event.vehicle_id if event.vehicle_id in self.calls else planned[0] if planned else carrier
        if planned and van == planned[0]:
            self._swap(
                *planned, call := as_pass(planned[1]) if in_vain else replace(planned[1], kind=event.kind)
            )
            self.reports[call] = event
        elif van and key in model.rows:
            # With no time, it is put at its own stop, or straight after the attempt that it corrects.
            own = [call for _, call in self._calls_to(key)]
            ends = [planned[1].end] if planned else [self._reported_end(call) or call.end for call in own]
            end = event.time or min(max(ends, default=self._now), self._now)
            if planned:
                log.info(f"Order {key} is reported by {van}, and not by {planned[0]} as planned.")
                self._drop(*planned)
            order = model.order(key) if key in model.index else None
            stay, spot = order.service if order else model.rows[key]["service_s"], None
            if event.kind == "collect":
                stay = order.collection.service if order and order.collection else 0
                spot = next((call.spot for call in own if call.spot), None)
            call = Step(0, 0, 0, stay, kind=event.kind, order_id=key, spot=spot)
            self._insert(van, as_pass(call) if in_vain else call, replace(event, time=end), end)
        elif in_vain:
            log.warning(
                f"Order {key} is reported as failed{when(model, event)}, but no vehicle is known to "
                "have had it then, so that attempt is on no route. Give its vehicle_id."
            )
        return van

    def _bring_forward(self, vehicle_id: str) -> None:
        """A later trip's parcel that is reported before the van can have reloaded was aboard all along."""
        calls = self.calls[vehicle_id]
        timed = [(event.time, event) for event in map(self.reports.get, calls) if event and event.time]
        for end, event in sorted(timed, key=lambda pair: pair[0]):
            call = next(call for call in calls if self.reports.get(call) is event)
            if (
                event.kind == "deliver"
                and event.order_id in self._model.rows
                and self._precedes_reload(calls, call, end)
            ):
                log.info(f"Order {event.order_id} is reported before {vehicle_id} can have reloaded for it.")
                del self.reports[call]
                self._drop(vehicle_id, call)
                self._insert(vehicle_id, call, event, end)

    def _precedes_reload(self, calls: Sequence[Step], call: Step, end: int) -> bool:
        """A stop before its reload is known to be later, or there was no time even at twice the pace."""
        reloads = [at for at in range(calls.index(call)) if calls[at].kind == "reload"]
        if not reloads:
            return False
        before, (reload, *after) = calls[: reloads[-1]], calls[reloads[-1] :]
        if any(each.is_reported and each.end > end for each in before):
            return True
        reported = [
            event.time for event in map(self.reports.get, trips_of(before)[-1]) if event and event.time
        ]
        if len(reloads) > 1 and reported and min(reported) > end:  # so the trip before had yet to begin
            return True
        ends = {each: time for each in calls if (time := self._reported_end(each)) and time < end}
        stops_left = any(each.kind == "deliver" and each not in ends for each in trips_of(before)[-1])
        if not stops_left or any(each in ends for each in after):
            return False
        since = max(ends.values(), default=calls_in(calls)[0].depart)
        by_the_depot = reload.leg_s + reload.end - reload.start + call.leg_s
        return end - (call.end - call.start) - since < by_the_depot / 2

    def _reported_end(self, call: Step) -> int | None:
        if report := self.reports.get(call):
            return report.time or call.end
        return call.end if call.is_reported else None

    def _insert(self, vehicle_id: str, stay: Step, event: Event, end: int) -> None:
        calls, start = self.calls[vehicle_id], end - (stay.end - stay.start)
        call = Step(start, start, start, end, UNKNOWN_LEG, stay.kind, order_id=stay.order_id, spot=stay.spot)
        before = (at + 1 for at, done in enumerate(calls) if done.state != "planned" and done.end <= end)
        calls.insert(max(before, default=0), call)
        self._callers[call.order_id].add(vehicle_id)
        self.reports[call] = event

    def _drop(self, vehicle_id: str, call: Step) -> None:
        calls = self.calls[vehicle_id]
        at = calls.index(call)
        del calls[at]
        if following := calls_in(calls[at:]):
            self._swap(vehicle_id, following[0], replace(following[0], depart=call.depart, leg_s=UNKNOWN_LEG))

    def _swap(self, vehicle_id: str, old: Step, new: Step) -> None:
        calls = self.calls[vehicle_id]
        calls[calls.index(old)] = new
        if old in self.reports:
            self.reports[new] = self.reports.pop(old)

    def _calls_to(self, order_id: str) -> list[_Found]:
        vans = sorted(self._callers[order_id])
        return [(van, call) for van in vans for call in self.calls[van] if call.order_id == order_id]

    def _made(self, report: Event) -> _Found | None:
        """The call that the parent has for this report."""
        own = reversed(self._calls_to(report.order_id))
        return next(
            ((v, c) for v, c in own if c.state == report.state and report.time in (None, c.end)), None
        )

    def _stop_of(self, order_id: str, kind: str = "deliver") -> _Found | None:
        """A parcel that is rescued may have been collected before."""
        stops = (found for found in self._calls_to(order_id) if found[1].kind == kind)
        return max(stops, key=lambda found: found[1].end, default=None)
