"""Following each order from day to day."""

import datetime as dt
import logging
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ....schemas.errors import InputError
from ...day.model import Row, is_shipment
from ...outputs.store.manifest import DamagedPlanError
from ...outputs.store.versions import Store
from .days import Entry, Fate, PublishedDay

PLANNED_DAYS = 10  # how many are always looked at, on either side of the day

NEVER_CLOSED = "Its day was never closed."

_SAME_POINT_DEGREES = 1e-4  # about ten metres
_RENAMED = re.compile(r"(.+)@(\d{4}-\d\d-\d\d)", re.DOTALL)
_SERIAL_DIGITS = 4  # an id with fewer may well be a place on the day's list

log = logging.getLogger("vrpmd")


@dataclass(eq=False)
class Trail:
    """One order's days, oldest first."""

    entries: list[Entry]

    @property
    def last(self) -> Entry:
        return self.entries[-1]

    @property
    def end(self) -> Entry | None:
        """The day on which it was delivered or else cancelled. A late report may put that before `last`."""
        ends = (entry for fate in ("delivered", "cancelled") for entry in self.entries if entry.fate == fate)
        return next(ends, None)

    @property
    def fate(self) -> Fate:
        return (self.end or self.last).fate

    @property
    def attempts(self) -> int:
        count = 0
        for entry in self.entries:
            count = max(count + entry.failures, entry.attempts)
        return count


def renamed(entry: Entry) -> str:
    return f"{entry.order_id}@{entry.date}"


def exported_as(entry: Entry) -> tuple[str, dt.date]:
    """Its id in the export, and the earliest day that it is known to have been for."""
    if found := _RENAMED.fullmatch(entry.order_id):
        return found[1], dt.date.fromisoformat(found[2])
    return entry.order_id, entry.carried_from or entry.date


class Trails:
    """The orders of the days around `date`, with `today` in place of what is published for that day."""

    def __init__(self, store: Store, date: dt.date, today: Sequence[Entry]) -> None:
        self.date, self._store = date, store
        self.days: dict[dt.date, PublishedDay] = {}
        self.damaged: list[dt.date] = []
        folders = store.date_folders()
        earlier = [each for each in folders if each < date][-PLANNED_DAYS:]
        self._open([*earlier, *[each for each in folders if each >= date][: PLANNED_DAYS + 1]])
        self._listed = self._still_listed()
        last = max((each for each in self.days if each < date), default=date)
        self._whole = {each for each, day in self.days.items() if day.carries or each >= last}
        self._open(sorted({each for each, _ in self._listed}.difference(earlier)))
        sequence = {each: day.entries for each, day in self.days.items() if each != date} | {date: today}
        days = [sequence[each] for each in sorted(sequence)]
        self._ids_restart = any(_reuses_ids(*pair) for pair in pairwise(days))
        self.all = self._follow(days)

    def counts(self, entry: Entry) -> bool:
        """Of an older day, or one planned with `carry_over` off but the last, only what is still listed."""
        return entry.date in self._whole or (entry.date, entry.order_id) in self._listed

    def as_left(self, trail: Trail, row: Row) -> Row:
        """An export's row, less the collection and the parts that earlier days have made."""
        for entry in trail.entries if is_shipment(row) or row["split"] else ():
            if entry.date < self.date:
                row = self.days[entry.date].as_left(entry.order_id, row)
        return row

    def has_a_gap(self, entry: Entry) -> bool:
        """Whether a day that was planned since did not find it open, as one in between had taken it."""
        since, key = self.days[entry.date].published_at, entry.order_id.partition("@")[0]
        later = (
            day
            for date, day in self.days.items()
            if entry.date < date < self.date and day.published_at > since
        )
        return entry.fate == "left" and any(
            day.listed is not None and key not in day.listed_ids for day in later
        )

    def is_same(self, entry: Entry, row: Row) -> bool:
        """Whether a later row with its id is that order. Some sites number their orders from 1 each day."""
        if same_place := _same_place(entry.row, row):
            return True
        for name in ("phone", "recipient"):
            if entry.row.get(name) and row.get(name) and entry.row[name] == row[name]:
                return True  # whose address was corrected
        if self._ids_restart or (entry.row.get("recipient") and row.get("recipient")):
            return False
        return same_place is None or len(re.findall(r"\d", exported_as(entry)[0])) >= _SERIAL_DIGITS

    def _open(self, dates: Iterable[dt.date]) -> None:
        for date in dates:
            try:
                version = self._store.latest(date)
                if version and "pruned_at" not in (manifest := self._store.manifest(date, version)):
                    self.days[date] = PublishedDay(self._store, date, version, manifest)
            except (DamagedPlanError, InputError) as error:  # another day's damage must not cost this plan
                if date != self.date:
                    log.warning(f"The orders of {date} cannot be followed. {error}")
                    self.damaged.append(date)

    def _still_listed(self) -> set[tuple[dt.date, str]]:
        """By the day before, and by this one. A site that closes no day would list every stop for ever."""
        lists = [day.listed for date, day in self.days.items() if date < self.date and day.listed is not None]
        rows = [row for row in (lists[-1] if lists else ()) if row["status"] in ("carried", "unresolved")]
        rows += (self.date in self.days and self.days[self.date].listed) or []
        closes = any(day.is_closed for day in self.days.values())
        return {
            (row["last_date"], row["order_id"]) for row in rows if closes or row["detail"] != NEVER_CLOSED
        }

    def _follow(self, days: Iterable[Sequence[Entry]]) -> list[Trail]:
        trails: list[Trail] = []
        by_day: dict[tuple[dt.date, str], Trail] = {}
        by_id: dict[str, list[Trail]] = {}
        for entry in (entry for entries in days for entry in entries):
            key = exported_as(entry)[0]
            if origin := entry.carried_from:
                trail = by_day.get((origin, entry.order_id)) or by_day.get((origin, key))
            else:
                by_id[key] = [each for each in by_id.get(key, ()) if not each.end]
                before = (each for each in reversed(by_id[key]) if each.last.date < entry.date)
                trail = next((each for each in before if self.is_same(each.last, entry.row)), None)
            if trail:
                trail.entries.append(entry)
            else:
                trails.append(trail := Trail([entry]))
                by_id.setdefault(key, []).append(trail)
            by_day[entry.date, entry.order_id] = trail
        return trails


def _same_place(one: Row, other: Row) -> bool | None:
    """None if that cannot be told."""
    if one.get("lat") is not None and other.get("lat") is not None:
        return all(abs(one[name] - other[name]) <= _SAME_POINT_DEGREES for name in ("lat", "lon"))
    return (
        one["location_id"] == other["location_id"]
        if one.get("location_id") and other.get("location_id")
        else None
    )


def _reuses_ids(one: Sequence[Entry], other: Sequence[Entry]) -> bool:
    rows = {entry.order_id: entry.row for entry in one}
    moved = sum(_same_place(rows.get(entry.order_id, {}), entry.row) is False for entry in other)
    return moved > max(1, min(len(one), len(other)) / 2)
