"""What the latest export says of orders from earlier days, under whichever date it has them."""

import copy
import datetime as dt
import re
from collections import defaultdict
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

import pandas as pd

from ....schemas.errors import InputError
from ...day.model import Row, records
from ...intake.cells.words import AT_THE_DOOR, plain
from ...intake.columns import Columns
from ...intake.day import Day
from ...intake.places.placer import Placer
from ...intake.reading import read_table
from ...intake.tables.orders import require_order_columns, validate_orders
from ...intake.tables.statuses import row_meanings
from .carrying import with_fleet_on
from .trails import Trail, Trails, exported_as

_FILES_AHEAD = 14  # with {date} in the path, so many days' files are looked for
_DAYS_AHEAD = 62


@dataclass(frozen=True)
class Mention:
    """An order's row in the export."""

    date: dt.date
    status: str | None  # a meaning of statuses.py, with `done` for a `delivered` that may only have left
    marks: Row
    row: Row | None  # as validated, unless it was set aside
    is_fresh: bool  # from today's file, and not from an older day's own


class Export:
    """`today` is the table as it was read for `day`. Other dates are read only for the orders asked about."""

    def __init__(self, today: Columns, day: Day, trails: Trails) -> None:
        self._today, self._day, self._trails = today, day, trails
        self._location = today.location

    def last_mentions(self, asked: Collection[Trail]) -> dict[Trail, Mention]:
        found: dict[Trail, Mention] = {}
        by_id = defaultdict(list)
        for trail in asked:
            by_id[exported_as(trail.last)[0]].append(trail)
        ordered_for = {trail: exported_as(trail.entries[0])[1] for trail in asked}
        for date, columns, is_fresh in self._tables({*ordered_for.values()}) if asked else ():
            for key, mention in self._mentions(date, columns, by_id, is_fresh):
                for trail in by_id[key]:
                    is_own_row = date == ordered_for[trail]
                    if is_own_row or (
                        date > ordered_for[trail] and self._is_later_row(trail, found, mention)
                    ):
                        found[trail] = mention
        return found

    def _is_later_row(self, trail: Trail, found: dict[Trail, Mention], mention: Mention) -> bool:
        """The first booking after today speaks for the order. Any beyond it are a regular customer's."""
        is_booked = (
            trail in found and found[trail].date > self._day.date and found[trail].status != "cancelled"
        )
        return not is_booked and self._trails.is_same(trail.last, mention.marks)

    def _tables(self, origins: Collection[dt.date]) -> Iterator[tuple[dt.date, Columns, bool]]:
        """By date. Today's own file is the more recent word on a date that has a file too."""
        today, first = self._day.date, min(origins)
        fresh = self._location.replace("{date}", str(today))
        ahead = (today + dt.timedelta(days) for days in range(1, _FILES_AHEAD + 1))
        files = {date: [self._location] for date in (*origins, *ahead) if "{date}" in self._location}
        for date in self._today.other_days:
            if first <= date <= today + dt.timedelta(_DAYS_AHEAD):
                files.setdefault(date, []).append(fresh)
        for date in sorted({*files, today}):
            if date == today:
                yield date, copy.deepcopy(self._today), True
                continue
            for location in files[date]:
                with suppress(InputError):  # what is absent or unreadable says nothing
                    yield (
                        date,
                        read_table(location, replace(self._today.request, date=date)),
                        location == fresh,
                    )

    def _mentions(
        self, date: dt.date, columns: Columns, ids: Collection[str], is_fresh: bool
    ) -> list[tuple[str, Mention]]:
        columns.grid.keep(columns.text("order_id").isin(list(ids)))
        if not len(columns.rows):
            return []
        arrived = (
            columns.text("status").fillna("").map(lambda text: bool(re.search(AT_THE_DOOR, plain(text))))
        )
        statuses = row_meanings(columns)
        statuses = statuses.mask((statuses == "delivered") & ~arrived, "done")
        marks = pd.DataFrame(
            {name: columns.text(name) for name in ("order_id", "location_id", "recipient", "phone")}
        )
        rows: dict[str, Row] = {}
        with suppress(InputError):
            marks = marks.assign(lat=columns.numbers("lat"), lon=columns.numbers("lon"))
            require_order_columns(columns)
            fleet = with_fleet_on(date, self._day).fleet
            valid = validate_orders(columns, fleet, self._day.units, date, self._placer)[0]
            rows = {row["order_id"]: row for row in records(valid)} if not columns.grid.doubts else {}
        firsts = marks.assign(status=statuses).drop_duplicates("order_id")
        return [
            (
                key := row["order_id"],
                Mention(date, row["status"], rows.get(key, row), rows.get(key), is_fresh),
            )
            for row in records(firsts)
        ]

    @cached_property
    def _placer(self) -> Placer:
        return Placer(self._today.request.settings, self._day.date, send=False)
