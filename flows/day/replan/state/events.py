"""What the reports say of each order. They may come late, out of order and many times over."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from itertools import accumulate

from ....common.words import some_of
from ...model import DayModel
from ...plan import Event, Plan, trips_of

AT_THE_DOOR = ("delivered", "failed", "collected", "not_collected")

_SAME_REPORT_S = 60  # a spreadsheet saves a time without its seconds

log = logging.getLogger("vrpmd")


@dataclass(frozen=True)
class OrderStatus:
    """An order's reports, summed up."""

    visit: Event | None = None  # delivered, failed or not_collected, with no return since
    collected: Event | None = None
    returned: Event | None = None  # the last return
    cancelled: Event | None = None
    attempts: tuple[Event, ...] = ()  # the failures that something else followed

    @property
    def failures(self) -> list[Event]:
        return [event for event in (*self.attempts, self.visit) if event and event.state == "failed"]

    def then(self, event: Event) -> "OrderStatus":
        if event.status == "cancelled":
            return replace(self, cancelled=self.cancelled or event)
        if event.status == "collected" and self.visit and self.visit.kind == "deliver":
            return replace(self, collected=event)
        if event.status == "collected":
            return replace(self, attempts=tuple(self.failures), visit=None, collected=event)
        if event.status != "returned":
            collected = self.collected if event.kind == "deliver" else None
            return replace(self, attempts=tuple(self.failures), visit=event, collected=collected)
        if self.cancelled:
            return self  # the parcel is back, but nobody wants it
        return replace(self, attempts=tuple(self.failures), visit=None, returned=event)


@dataclass(frozen=True)
class News:
    """What the new reports change. Only `events` and `statuses` cover the whole day."""

    events: list[Event]
    statuses: dict[str, OrderStatus]
    visits: list[Event]  # with collections
    attempts: list[Event]
    retracted: list[Event]  # the parent counted them
    returned: set[str]
    cancelled: dict[str, Event]


def news_in(model: DayModel, parent: Plan, reported: Iterable[Event]) -> News:
    earlier, left_at = _by_order(parent.events), _departures(parent)
    given = _by_order(event for event in reported if event.status != "pending")
    news = News([], {}, [], [], [], set(), {})
    for key in sorted(earlier.keys() | given.keys()):
        fresh = [event for event in given[key] if _is_new(event, earlier[key], given[key])]
        history = _in_order([*_uncorrected(earlier[key], fresh, given[key]), *fresh])
        stood, stand = _standing(earlier[key]), _standing(history)
        before, after = _status_after(stood), _status_after(stand)
        news.statuses[key] = after
        news.events.extend(history)
        news.attempts.extend(event for event in after.attempts if event not in before.attempts)
        news.retracted.extend(event for event in stood if event not in stand)
        news.visits.extend(
            e for e in (after.collected, after.visit) if e and e not in (before.collected, before.visit)
        )
        if _has_come_back(before, after, left_at.get(key, 0)):
            news.returned.add(key)
        if after.cancelled and not before.cancelled:
            news.cancelled[key] = after.cancelled
        for event in filter(stand.__contains__, fresh):
            _name_if_ignored(model, event, after)
    return news


def statuses_of(events: Iterable[Event]) -> dict[str, OrderStatus]:
    histories = _by_order(event for event in events if event.status != "pending")
    return {key: _status_after(_standing(_in_order(history))) for key, history in histories.items()}


def still_open(reported: Sequence[Event], statuses: Mapping[str, OrderStatus]) -> set[tuple[str, str]]:
    """The kind and order of each stop that is called pending, or whose last report is taken back."""
    stops = {("deliver", event.order_id) for event in reported if event.status == "pending"}
    for key, own in _by_order(reported).items():
        if (history := _in_order(own))[-1].status == "undone":
            stops.add((next((e.kind for e in history[::-1] if e.status in AT_THE_DOOR), "deliver"), key))
    made = (event for status in statuses.values() for event in (status.visit, status.collected) if event)
    return stops - {(event.kind, event.order_id) for event in made}


def warn_if_called_open(reported: Sequence[Event], earlier: Sequence[Event]) -> None:
    """A pending order stays delivered. Within one file that is only its history."""
    visits = {key: status.visit.status for key, status in statuses_of(earlier).items() if status.visit}
    pending = (key for key, own in _by_order(reported).items() if all(e.status == "pending" for e in own))
    if keys := [key for key in pending if visits.get(key) == "delivered"]:
        log.warning(
            f"Reported as delivered before, and so not open again: {some_of(keys)}. "
            "If that was wrong, report each as undone."
        )


def when(model: DayModel, event: Event) -> str:
    return f" at {model.clock(event.time)}" if event.time else ""


def _has_come_back(before: OrderStatus, after: OrderStatus, left_at: int) -> bool:
    if not after.returned or after.returned == before.returned or after.visit:
        return False
    # A parcel that is scanned in twice has not come back from the trip that took it since.
    return not before.returned or (after.returned.time or left_at) >= left_at


def _by_order(events: Iterable[Event]) -> Mapping[str, list[Event]]:
    histories = defaultdict(list)
    for event in events:
        histories[event.order_id].append(event)
    return histories


def _standing(history: Sequence[Event]) -> list[Event]:
    """Each report once, and none that is taken back. `undone` means the last report from the door."""
    stand: list[Event] = []
    last = None
    for event in history:
        if event.status == "undone":
            stand, last = [each for each in stand if each is not last], None
            continue
        if stand and stand[-1] is last and last and last.status == event.status:
            if not event.time:
                continue
            if event.time - (last.time or event.time) < _SAME_REPORT_S:
                stand.pop()
        stand.append(event)
        last = event if event.status in AT_THE_DOOR else last
    return stand


def _status_after(standing: Sequence[Event]) -> OrderStatus:
    return reduce(OrderStatus.then, standing, OrderStatus())


def _is_new(event: Event, earlier: Sequence[Event], given: Sequence[Event]) -> bool:
    """A row without a time can be told from its earlier self only by what came between."""
    if event.time is None and len(given) == 1:
        earlier = earlier[-1:]
    return not any(event in (old, replace(old, vehicle_id=None)) for old in earlier)


def _uncorrected(earlier: Sequence[Event], fresh: Sequence[Event], given: Sequence[Event]) -> Sequence[Event]:
    """The last report is gone if the file now has the same status in its place, with another time or van."""
    is_gone = earlier and earlier[-1] not in given and earlier[-1].status in AT_THE_DOOR
    return earlier[:-1] if is_gone and [e.status for e in fresh] == [earlier[-1].status] else earlier


def _in_order(history: Sequence[Event]) -> list[Event]:
    """By time. A report without one comes after all that were known before it."""
    known = accumulate((event.time or 0 for event in history), max)
    keys = {
        event: (event.time, event.status == "undone", at) if event.time else (latest, 2, at)
        for at, (event, latest) in enumerate(zip(history, known, strict=True))
    }
    return sorted(keys, key=keys.__getitem__)


def _departures(parent: Plan) -> dict[str, int]:
    """When each planned order's trip leaves."""
    trips = (trip for calls in parent.itineraries.values() for trip in trips_of(calls))
    stops = ([call for call in trip if call.kind == "deliver"] for trip in trips)
    return {call.order_id: trip[0].depart for trip in stops for call in trip}


def _name_if_ignored(model: DayModel, event: Event, status: OrderStatus) -> None:
    key, later = event.order_id, status.visit or status.returned
    if event.status == "cancelled" and later and later.status == "delivered":
        log.warning(f"Order {key} is reported as cancelled, but stays delivered.")
    elif event.status == "delivered" and later and later != event:
        log.warning(
            f"Order {key} is reported as delivered{when(model, event)}. That is ignored, "
            f"because it is also reported as {later.status}{when(model, later)}."
        )
