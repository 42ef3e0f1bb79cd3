"""What a replan or a close is told, once its files have been read."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...intake.day import Day
from ..plan import Event


@dataclass(frozen=True, eq=False, kw_only=True)
class Updates:
    """Each Day holds the one table that its file gave."""

    now: int
    events: Sequence[Event] = ()
    added: Day | None = None
    whole: Day | None = None
    fleet: Day | None = None
    marked: frozenset[str] = frozenset()  # the orders that a file marks as cancelled
    withdrawn: Mapping[str, str] = field(default_factory=dict)  # carried in but no longer wanted, and why
    waiting: Mapping[str, str] = field(default_factory=dict)  # carried in but not for today, and why
    taken: Mapping[str, dt.date] = field(default_factory=dict)  # carried on to that later day
    unavailable: frozenset[str] = frozenset()
    available: frozenset[str] = frozenset()
    rescue: frozenset[str] = frozenset()
    delays: Mapping[str, int] = field(default_factory=dict)  # seconds, by vehicle
    force: bool = False
