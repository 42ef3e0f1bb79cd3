"""What is to become of the orders that earlier days left open, and the table in which a day says so."""

import datetime as dt
import logging
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from ....schemas.closing import EARLIER_ORDERS, Account, earlier_orders_schema
from ....schemas.settings import Settings
from ...common.words import counted, some_of
from ...day.model import Row, records
from ...day.plan import Plan
from ...day.replan.updates import Updates
from ...intake.columns import Columns
from ...intake.day import Day
from ...outputs.draft import Draft
from ...outputs.store.versions import Store
from .carrying import apart_from_carried, obstacle, with_orders, with_rows_carried
from .days import Entry, PublishedDay, entries_of
from .export import Export, Mention
from .other_days import from_unplanned_days
from .trails import NEVER_CLOSED, Trail, Trails, exported_as

_LONGEST_GAP_DAYS = 31
_BY_THE_EXPORT = "The export says that it is"  # which still holds when a later export has dropped the row

log = logging.getLogger("vrpmd")

Verdict = tuple[Account, str]  # with the sentence that explains it

_GOES_TODAY: Verdict = ("carried", "It is among this day's orders.")
_GOES_AS_FAILED: Verdict = ("carried", "The export calls it failed, so it is among this day's orders.")
_CALLED_DONE = "The export calls it done. Open it there again, or report it as delivered or cancelled to"
_REBOOKED, _HELD = "The export has it for", "The export holds it back."
_PUT_OFF_BY_THE_EXPORT = (_REBOOKED, _HELD, _CALLED_DONE)


@dataclass(frozen=True)
class EarlierOrders:
    """How a day's orders stand to those of other days."""

    rows: Sequence[Row] | None = None  # of the published table, unless `carry_over` is off
    withdrawn: Mapping[str, str] = field(default_factory=dict)  # carried in, but no longer wanted, and why
    waiting: Mapping[str, str] = field(default_factory=dict)  # carried in, but not for today, and why
    taken: Mapping[str, dt.date] = field(default_factory=dict)  # carried on to that later day
    is_same: Callable[[Entry, Row], bool] = lambda entry, row: True

    def told(self, updates: Updates, day: Day, *, takes_back: bool) -> Updates:
        """What a replan of the day has to know. One that `takes_back` may plan what a later day has."""
        added, whole = (
            file and apart_from_carried(file, day, self.is_same) for file in (updates.added, updates.whole)
        )
        files = [file.orders for file in (added, whole) if file]
        due = {key for orders in files for key in orders["order_id"]}
        moved = {
            key for file in (updates.added, updates.whole) if file for key in file.orders["order_id"]
        } - due
        return replace(
            updates,
            added=added,
            whole=whole,
            marked=updates.marked - moved,
            withdrawn=self.withdrawn,
            waiting={key: why for key, why in self.waiting.items() if key not in due},
            taken={} if takes_back else self.taken,
        )

    def added_to(self, draft: Draft) -> Draft:
        day = draft.model.day
        self._warn_of_later_days(day, draft.plan)
        if self.rows is None:
            return draft
        rows = [{"site": draft.settings.site, "delivery_date": day.date} | row for row in self.rows]
        table = pa.Table.from_pylist(rows, earlier_orders_schema())
        return replace(draft, more_tables={**draft.more_tables, EARLIER_ORDERS: table})

    def _warn_of_later_days(self, day: Day, plan: Plan) -> None:
        stale = defaultdict(list)
        for entry in entries_of(day, plan) if self.taken else ():
            if entry.order_id in self.taken and entry.fate != "left":
                stale[self.taken[entry.order_id], entry.fate == "unreported"].append(repr(entry.order_id))
        for (date, is_open), keys in sorted(stale.items()):
            why = "on a route of" if is_open else "delivered or cancelled on"
            log.warning(
                f"The plan of {date} holds {some_of(keys)}, now {why} {day.date}. "
                f"To take that off, run vrpmd replan --date {date}."
            )


def account_of(entry: Entry, settings: Settings) -> Account:
    """By the drivers' reports alone."""
    if entry.fate in ("delivered", "cancelled"):
        return entry.fate
    return "carried" if entry.fate == "left" and entry.attempts < settings.max_attempts else "unresolved"


def with_carried_orders(day: Day, export: Columns | None, settings: Settings) -> tuple[Day, EarlierOrders]:
    """For a first plan: the day with what earlier days left over, and no other day has."""
    if not settings.carry_over:
        return day, EarlierOrders()
    trails = Trails(Store(settings.out), day.date, entries_of(day))
    judge = _Judge(trails, day, settings, export)
    _warn_of_what_is_dropped(trails.days.get(day.date), day)
    carried, again, replaced, own = [], {}, set(), {row["order_id"]: row for row in records(day.orders)}
    for trail, before in judge.open.items():
        if (
            trail.last.date < day.date
            and judge.verdicts[trail] in (_GOES_TODAY, _GOES_AS_FAILED)
            and (row := judge.row_of(trail))
        ):
            carried.append((before, trail.attempts + (before.fate == "unreported"), *row))
            if trail in judge.mentions and judge.mentions[trail].date == day.date:
                replaced.add(exported_as(before)[0])
        elif today := next((e for e in trail.entries if e.date == day.date and e.fate == "left"), None):
            again[today.order_id] = Trail(trail.entries[: trail.entries.index(today)]).attempts
            own[today.order_id] = trails.as_left(trail, own[today.order_id])
    carried += [(entry, 0, row, entry.date) for entry, row in from_unplanned_days(day, export, trails)]
    # The export's own row for a parcel that failed is not due, by its status.
    rejected = day.rejected.loc[~day.rejected["order_id"].isin(list(replaced))].reset_index(drop=True)
    day = with_orders(day, own.values()) if again else day
    return with_rows_carried(replace(day, rejected=rejected), carried, again), judge.conclusion()


def reviewed(day: Day, plan: Plan, settings: Settings, export: Columns | None = None) -> EarlierOrders:
    """For a later version of a day, which takes no further order."""
    if not settings.carry_over:
        return EarlierOrders()
    trails = Trails(Store(settings.out), day.date, entries_of(day, plan))
    return _Judge(trails, day, settings, export, takes=False).conclusion()


def _warn_of_what_is_dropped(published: PublishedDay | None, day: Day) -> None:
    """By a plan that is forced over a replan."""
    entries = published.entries if published and published.is_replanned else ()
    had = {entry.order_id for entry in entries if not entry.carried_from and entry.fate != "cancelled"}
    if gone := had.difference(day.orders["order_id"], day.rejected["order_id"]):
        log.warning(
            f"The replanned day had {some_of(map(repr, gone))}, which these orders lack. "
            "Give them to replan --add if they are still due."
        )


class _Judge:
    def __init__(
        self,
        trails: Trails,
        day: Day,
        settings: Settings,
        export: Columns | None,
        *,
        takes: bool = True,
    ) -> None:
        self.trails, self.day, self.settings, self.takes = trails, day, settings, takes
        listed = {date: each.listed or () for date, each in trails.days.items()}
        self._said = {(row["last_date"], row["order_id"]): row for row in listed.pop(day.date, ())}
        self._settled = {
            (row["last_date"], row["order_id"])
            for rows in listed.values()
            for row in rows
            if row["detail"].startswith(_BY_THE_EXPORT)
        }
        self.open = {trail: before for trail in trails.all if (before := self._open_before(trail))}
        asked = [t for t in self.open if not t.end and (t.last.date < day.date or self._came_today(t))]
        self.mentions = Export(export, day, trails).last_mentions(asked) if export is not None else {}
        self.verdicts = {trail: self._verdict(trail) for trail in self.open}

    def row_of(self, trail: Trail) -> tuple[Row, dt.date] | None:
        """The order as it now is, and the date that its times are for."""
        row = self.trails.days[trail.last.date].rows.get(trail.last.order_id)
        if (mention := self.mentions.get(trail)) and mention.row and (mention.is_fresh or not row):
            return self.trails.as_left(trail, mention.row), mention.date
        return (row, trail.last.date) if row else None

    def conclusion(self) -> EarlierOrders:
        rows = [
            {"order_id": before.order_id, "last_date": before.date, "attempts": trail.attempts}
            | dict(zip(("status", "detail"), self.verdicts[trail], strict=True))
            for trail, before in self.open.items()
        ]
        _tell(rows, {key for key, row in self._said.items() if row["status"] in ("delivered", "cancelled")})
        withdrawn, waiting = {}, {}
        for trail, verdict in self.verdicts.items():
            if (today := self._came_today(trail)) and today.fate in ("left", "unreported"):
                if verdict[0] in ("delivered", "cancelled"):
                    withdrawn[today.order_id] = verdict[1]
                elif verdict not in (_GOES_TODAY, _GOES_AS_FAILED):
                    waiting[today.order_id] = verdict[1]
        taken = {
            key: trail.last.date
            for trail in self.trails.all
            for entry in trail.entries
            if entry.carried_from == self.day.date and trail.last.fate != "cancelled"
            for key in [entry.order_id.removesuffix(f"@{self.day.date}")]
        }
        return EarlierOrders(rows, withdrawn, waiting, taken, self.trails.is_same)

    def _came_today(self, trail: Trail) -> Entry | None:
        return next((e for e in trail.entries if e.date == self.day.date and e.carried_from), None)

    def _open_before(self, trail: Trail) -> Entry | None:
        """Its last day before this one, if that left it open."""
        earlier = Trail([entry for entry in trail.entries if entry.date < self.day.date])
        if not earlier.entries:
            return None
        if self._came_today(trail):
            return earlier.last
        before = earlier.last
        if earlier.end or not self.trails.counts(before) or (before.date, before.order_id) in self._settled:
            return None
        if before.fate == "unreported":  # only once its day is over, and not if it is ordered every day
            day = self.trails.days[before.date]
            return before if day.is_closed or (day.is_over and before is trail.last) else None
        return before

    def _verdict(self, trail: Trail) -> Verdict:
        before, mention = self.open[trail], self.mentions.get(trail)
        said = self._said.get((before.date, before.order_id))
        if (end := trail.end) and end.date <= self.day.date:
            return account_of(end, self.settings), f"It was {end.fate} on {end.date}."
        if mention and mention.status in ("cancelled", "delivered"):
            return mention.status, f"{_BY_THE_EXPORT} {mention.status}."
        if said and said["detail"].startswith(_BY_THE_EXPORT) and not mention:
            return said["status"], said["detail"]
        if self._came_today(trail):
            if said and said["detail"] == _GOES_AS_FAILED[1]:
                return self._postponed(mention) or _GOES_AS_FAILED
            if before.fate == "unreported":
                return "unresolved", f"It is on a route of {before.date} again, with no report."
            return self._postponed(mention) or _GOES_TODAY
        if before is not trail.last:
            date = trail.entries[trail.entries.index(before) + 1].date
            return _GOES_TODAY if date == self.day.date else ("carried", f"The plan of {date} has it.")
        if not (self.takes or mention) and said and said["detail"].startswith(_PUT_OFF_BY_THE_EXPORT):
            return said["status"], said["detail"]  # the export has not been read since
        verdict = self._if_still_wanted(trail, mention)
        if self.takes or verdict not in (_GOES_TODAY, _GOES_AS_FAILED):
            return verdict
        return "carried", "The next day that is planned takes it."

    def _postponed(self, mention: Mention | None) -> Verdict | None:
        if mention and mention.date > self.day.date:
            return "carried", f"{_REBOOKED} {mention.date}."
        return ("carried", _HELD) if mention and mention.status == "held" else None

    def _if_still_wanted(self, trail: Trail, mention: Mention | None) -> Verdict:
        last, status = trail.last, mention and mention.status
        close = f"vrpmd close --date {last.date}"
        is_unreported = last.fate == "unreported"
        if (postponed := self._postponed(mention)) and not (is_unreported and status == "held"):
            return postponed
        # After an earlier attempt, the export's "failed" may be about that one.
        if is_unreported and (status != "failed" or trail.attempts or last.carried_from):
            if not self.trails.days[last.date].is_closed:
                return "unresolved", NEVER_CLOSED
            return "unresolved", f"No report says what became of it. Give one to {close}."
        if status == "done":
            return "unresolved", f"{_CALLED_DONE} {close}."
        if not (found := self.row_of(trail)):
            why = "Its row could not be read."
        elif trail.attempts >= self.settings.max_attempts:
            why = f"It has failed {counted(trail.attempts, 'time')}, and max_attempts allows no more."
        elif (self.day.date - last.date).days > _LONGEST_GAP_DAYS:
            why = f"It was left over more than {_LONGEST_GAP_DAYS} days ago."
        elif damaged := [date for date in self.trails.damaged if date > last.date]:
            return "unresolved", f"It may have gone on {damaged[0]}, which is damaged. Mend that day."
        elif self.trails.has_a_gap(last):
            why = "It went on a day that has been deleted."
        elif not (why := obstacle(found[0], self.day)):
            return _GOES_AS_FAILED if is_unreported else _GOES_TODAY
        return "unresolved", f"{why} Put it in a day's orders, or report it as cancelled to {close}."


def _tell(rows: Sequence[Row], told_before: set[tuple[dt.date, str]]) -> None:
    unclosed = [row for row in rows if row["detail"] == NEVER_CLOSED]
    if unresolved := [row for row in rows if row["status"] == "unresolved" and row["detail"] != NEVER_CLOSED]:
        named = some_of(f"{row['order_id']!r} of {row['last_date']}" for row in unresolved)
        log.warning(
            f"Unresolved from earlier days, and not sent again: {counted(len(unresolved), 'order')} "
            f"({named}). {EARLIER_ORDERS}.csv says how to settle each."
        )
    if dates := {str(row["last_date"]) for row in unclosed}:
        log.warning(
            f"Unresolved, because nobody has closed {some_of(dates)}: {counted(len(unclosed), 'stop')} "
            f"({some_of(repr(row['order_id']) for row in unclosed)}). Give the reports to vrpmd close."
        )
    for status in ("cancelled", "delivered"):
        keys = [(row["last_date"], row["order_id"]) for row in rows if row["status"] == status]
        if news := [repr(key[1]) for key in keys if key not in told_before]:
            log.info(f"Open after an earlier day, but {status} since: {some_of(news)}.")
