"""What a replan or a close is told, once its files have been read."""

import datetime as dt
import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...common.words import some_of
from ...intake.day import Day
from ..plan import Event

log = logging.getLogger("vrpmd")


@dataclass(frozen=True)
class Reports:
    events: Sequence[Event] = ()
    still_open: frozenset[str] = frozenset()  # the orders that are said not to be delivered yet


@dataclass(frozen=True, eq=False, kw_only=True)
class Updates:
    """Each Day holds the one table that its file gave."""

    now: int
    events: Sequence[Event] = ()
    still_open: frozenset[str] = frozenset()  # what the progress says has not been delivered yet
    added: Day | None = None
    whole: Day | None = None
    fleet: Day | None = None
    marked: frozenset[str] = frozenset()  # the orders that a file marks as cancelled
    withdrawn: Mapping[str, str] = field(default_factory=dict)  # carried in but no longer wanted, and why
    waiting: Mapping[str, str] = field(default_factory=dict)  # carried in but not for today, and why
    taken: Mapping[str, dt.date] = field(default_factory=dict)  # carried on to that later day
    unavailable: frozenset[str] = frozenset()
    available: frozenset[str] = frozenset()
    delays: Mapping[str, int] = field(default_factory=dict)  # seconds, by vehicle
    force: bool = False


def warn_if_taken_back(reports: Reports, earlier: Sequence[Event]) -> None:
    """An order that is called open stays delivered. Within one file that is only its history."""
    last = {event.order_id: event.status for event in earlier if event.status != "cancelled"}
    only_open = reports.still_open.difference(event.order_id for event in reports.events)
    if keys := [key for key in only_open if last.get(key) == "delivered"]:
        log.warning(
            f"Reported as delivered before, and so not open again: {some_of(keys)}. If that was wrong, "
            "report each as failed with a later time, or take the report back with vrpmd undo."
        )
