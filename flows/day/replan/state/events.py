"""What the reports say of each order. They may come late, out of order and many times over."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

from ...model import DayModel
from ...plan import Event, Plan, trips_of

log = logging.getLogger("vrpmd")


@dataclass(frozen=True)
class OrderStatus:
    """An order's reports, summed up."""

    visit: Event | None = None  # delivered or failed, with no return since
    returned: Event | None = None  # the last return
    cancelled: Event | None = None
    attempts: tuple[Event, ...] = ()  # the failures that something else followed

    def then(self, event: Event) -> "OrderStatus":
        if event.status == "cancelled":
            return replace(self, cancelled=self.cancelled or event)
        if event.status == "returned" and self.cancelled:
            return self  # the parcel is back, but nobody wants it
        failure = [self.visit] if self.visit and self.visit.status == "failed" else []
        status = replace(self, attempts=(*self.attempts, *failure))
        if event.status == "returned":
            return replace(status, visit=None, returned=event)
        return replace(status, visit=event)


@dataclass(frozen=True)
class News:
    """What the new reports change. Only `events` and `statuses` cover the whole day."""

    events: Sequence[Event]
    statuses: Mapping[str, OrderStatus]
    visits: Mapping[str, Event]
    attempts: Sequence[Event]
    returned: frozenset[str]
    cancelled: Mapping[str, Event]


def news_in(model: DayModel, parent: Plan, reported: Sequence[Event]) -> News:
    earlier, given, left_at = _by_order(parent.events), _by_order(reported), _departures(parent)
    events, statuses, visits, attempts, returned, cancelled = [], {}, {}, [], set(), {}
    for key in sorted(earlier.keys() | given.keys()):
        before = _status_after(earlier[key])
        fresh = [event for event in given[key] if _is_new(event, earlier[key], given[key])]
        history = _in_order([*_uncorrected(earlier[key], fresh, given[key]), *fresh])
        after = statuses[key] = _status_after(history)
        events += history
        if after.visit and after.visit != before.visit:
            visits[key] = after.visit
        attempts += [event for event in after.attempts if event not in before.attempts]
        if _has_come_back(before, after, left_at.get(key, 0)):
            returned.add(key)
        if after.cancelled and not before.cancelled:
            cancelled[key] = after.cancelled
        for event in fresh:
            _name_if_ignored(model, event, after)
    return News(events, statuses, visits, attempts, frozenset(returned), cancelled)


def statuses_of(events: Iterable[Event]) -> dict[str, OrderStatus]:
    return {key: _status_after(history) for key, history in _by_order(events).items()}


def when(model: DayModel, event: Event) -> str:
    return f" at {model.clock(event.time)}" if event.time else ""


def _has_come_back(before: OrderStatus, after: OrderStatus, left_at: int) -> bool:
    if not after.returned or after.returned == before.returned or after.visit:
        return False
    # A parcel that is scanned in twice has not come back from the trip that took it since.
    return not before.returned or (after.returned.time or left_at) >= left_at


def _by_order(events: Iterable[Event]) -> defaultdict[str, list[Event]]:
    histories = defaultdict(list)
    for event in events:
        histories[event.order_id].append(event)
    return histories


def _status_after(history: Sequence[Event]) -> OrderStatus:
    status = OrderStatus()
    for event in history:
        status = status.then(event)
    return status


def _is_new(event: Event, earlier: Sequence[Event], given: Sequence[Event]) -> bool:
    """A row without a time can be told from its earlier self only by what came between."""
    if event.time is None and len(given) == 1:
        earlier = earlier[-1:]
    return not any(event in (old, replace(old, vehicle_id=None)) for old in earlier)


def _uncorrected(earlier: Sequence[Event], fresh: Sequence[Event], given: Sequence[Event]) -> list[Event]:
    """The last report is gone if the file now has the same status in its place, with another time or van."""
    is_gone = earlier and earlier[-1] not in given and earlier[-1].status in ("delivered", "failed")
    return list(earlier[:-1] if is_gone and [e.status for e in fresh] == [earlier[-1].status] else earlier)


def _in_order(history: Sequence[Event]) -> list[Event]:
    """By time. A report without one comes after all that were known before it."""
    latest, keys = 0, []
    for event in history:
        latest = max(latest, event.time or 0)
        keys.append(event.time or latest)
    ordered = [event for _, event in sorted(zip(keys, history, strict=True), key=lambda pair: pair[0])]
    return list(dict.fromkeys(ordered[::-1]))[::-1]


def _departures(parent: Plan) -> dict[str, int]:
    """When each planned order's trip leaves."""
    trips = (trip for calls in parent.itineraries.values() for trip in trips_of(calls))
    stops = ([call for call in trip if call.kind == "deliver"] for trip in trips)
    return {call.order_id: trip[0].depart for trip in stops for call in trip}


def _name_if_ignored(model: DayModel, event: Event, status: OrderStatus) -> None:
    key, visit = event.order_id, status.visit
    if event.status == "cancelled" and visit and visit.status == "delivered":
        log.warning(f"Order {key} is reported as cancelled, but stays delivered.")
    elif event.status == "delivered" and event != visit and (later := visit or status.returned):
        log.warning(
            f"Order {key} is reported as delivered{when(model, event)}. That is ignored, "
            f"because it is also reported as {later.status}{when(model, later)}."
        )
