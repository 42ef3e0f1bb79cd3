"""A table's columns of times, and of ranges of time."""

import datetime as dt
import re
from collections.abc import Collection
from typing import Any

import pandas as pd

from ...schemas.clock import DAY_S, HOUR_S, written
from ...schemas.columns import END, SECONDS, START
from ...schemas.errors import InputError
from .cells.dates import parse_stamp
from .cells.ranges import USUAL_SLOTS, one_end, split_ranges
from .cells.times import BareClock, Time, clock_or_none, time_meanings
from .cells.words import squeezed, words
from .cells.zones import split_zone, zone_called
from .columns import Columns
from .findings import setting

Span = tuple[Time | None, Time | None]

_NEVER = "9999-12-3[01]|-?infinity"  # as databases write it, in any zone
_AT_ONCE = "(?i)asap|now|immediately|sofort|즉시"
_NUMBER = r"\d{1,6}(?:\.\d+)?"
_ON_A_24_HOUR_CLOCK = re.compile(r"(?<![\d:.])(?:(?:1[3-9]|2[0-4])(?!\d)|0\d[:h시])")


def times_in(columns: Columns, column: str) -> list[Time | None]:
    """None for a blank, and for a cell that is noted in `columns.unreadable`."""
    return _times(columns, column, clock_texts(columns, column)[0])


def spans_in(columns: Columns, span: str, if_several: str = "Keep one.") -> list[Span]:
    """Each row's one range. A row with several is set aside."""
    ranges = ranges_in(columns, span)
    several = [row for row, each in zip(columns.rows, ranges, strict=True) if len(each) > 1]
    columns.grid.set_aside(several, f"{span} has several ranges. {if_several}")
    return [each[0] if len(each) == 1 else (None, None) for each in ranges]


def ranges_in(columns: Columns, span: str) -> list[list[Span]]:
    """From the columns `span`_start and `span`_end, or from ranges in `span` or in the first of those."""
    first, last = f"{span}_start", f"{span}_end"
    if not any(name in columns for name in (span, first, last)):
        return [[] for _ in columns.rows]
    (whole,), (start, end) = clock_texts(columns, span), clock_texts(columns, first, last)
    if twice := [name for name, text in ((first, start), (last, end)) if text.loc[whole.notna()].count()]:
        loser = span if len(twice) == 2 else twice[0]  # the one that says less
        switch_off = columns.request.line(loser, "")
        columns.grid.doubt(
            f"{columns.grid.name}: {columns.header(span)!r} and {columns.header(twice[0])!r} both give the "
            f"{span} in one row.",
            f"To leave out {columns.header(loser)!r}, {switch_off}.",
        )
    alone = start.where(end.isna())
    ranges = _ranges(columns, span, whole) | _ranges(columns, first, alone)
    columns.unreadable[span] = whole.mask(whole.isin(list(ranges)))
    # Where one header of the pair names a zone, it speaks for both.
    zone = header_zone(columns, first) or header_zone(columns, last)
    start = start.mask(alone.isin(list(ranges)))
    pairs = zip(_times(columns, first, start, zone), _times(columns, last, end, zone), strict=True)
    return [
        ranges.get(cell, [] if pair == (None, None) else [pair])
        for cell, pair in zip(whole.fillna(alone), pairs, strict=True)
    ]


def has_24_hour_clock(columns: Columns, *prefixes: str) -> bool:
    """Whether such columns write 14:00 or 02:00 anywhere, so that 2:00 cannot be taken for the afternoon."""
    names = (name for name in columns.given if name.startswith(prefixes))
    return any(
        _ON_A_24_HOUR_CLOCK.search(cell) for name in names for cell in set(columns.text(name).dropna())
    )


def clock_texts(columns: Columns, *names: str) -> list[pd.Series]:
    """The cells of columns that belong together, with a count such as 36000 seconds written as 10:00."""
    texts, table = list(map(columns.filled, names)), columns.request.table.name
    cells = pd.concat(texts).dropna()
    counts = set(cells.loc[cells.str.fullmatch(rf"{_NUMBER}|\d{{3,6}} ?[-~–] ?\d{{3,6}}")])
    if not counts:
        return texts
    # The headers must agree, since the min beside a max is no unit.
    given = [name for name in names if name in columns]
    named = {SECONDS.worth("".join(words(columns.header(name))[-1:])) for name in given}
    chosen = next((unit for of, unit in columns.request.settings.intake.times_as.items() if of == table), "")
    if unit := (named.pop() if len(named) == 1 else None) or SECONDS.worth(chosen) or 0:
        date = columns.request.date
        clocks = {
            cell: re.sub(_NUMBER, lambda found: _as_clock(found[0], unit, date), cell) for cell in counts
        }
        return [text.map(clocks).astype("str").fillna(text) for text in texts]
    if not chosen and (number := _doubtful_count(counts, are_all=counts == set(cells))):
        likely = "hours" if int(number) <= 24 else "minutes" if int(number) < 2 * 1440 else "seconds"
        columns.grid.doubt(
            f"{columns.where(given[0])}: times such as {number!r} look like {likely} after midnight.",
            f"If so, {setting('intake.times_as', table, likely)}. "
            f"If 930 is 09:30, {setting('intake.times_as', table, 'hhmm')}.",
        )
    return texts


def _as_clock(number: str, unit: float, date: dt.date | None) -> str:
    """Left as they are: 0900, and hours such as 8.30, which may be half past eight."""
    seconds = round(float(number) * unit)
    if re.match(r"0\d\d", number) or seconds >= 2 * DAY_S or (unit == HOUR_S and seconds % 900):
        return number
    if seconds > DAY_S and date:
        return f"{date + dt.timedelta(1)} {written(seconds - DAY_S)}"
    return written(seconds).removeprefix("0" if unit == HOUR_S else "")


def _doubtful_count(cells: Collection[str], *, are_all: bool) -> str | None:
    """The largest number, if some are no clock times, or if all are quarter hours only as minutes."""
    numbers = {part for cell in cells for part in re.split(r" ?[-~–] ?", cell.removesuffix(".0"))}
    numbers = {number for number in numbers if number.isdigit() and len(number) <= 5 and int(number)}
    clocks = {number for number in numbers if clock_or_none(number) is not None}
    if clocks == numbers:
        is_doubtful = all(int(each) % 15 == 0 for each in clocks) and any(
            int(each[-2:]) % 15 for each in clocks
        )
    else:  # a stray number only costs its row
        is_doubtful = bool(clocks) or (are_all and len(numbers) > 1)
    return max(numbers, key=int) if is_doubtful and not any(each[0] == "0" for each in clocks) else None


def header_zone(columns: Columns, column: str) -> dt.tzinfo | None:
    name = split_zone(columns.header(column))[1] if column in columns else None
    zone = zone_called(name, columns.request.settings.zone) if name else None
    if name and not zone:
        raise InputError(
            f"{columns.where(column)}: {name} is not one time zone. "
            "Name it in the header like (UTC-6) or (America/Chicago)."
        )
    return zone


def _times(
    columns: Columns, column: str, text: pd.Series, zone: dt.tzinfo | None = None
) -> list[Time | None]:
    table = columns.request.table
    is_start, is_end, is_lone = (
        table[column].kind is START,
        table[column].kind is END,
        column in table.lone_times(),
    )
    text = text.mask(text.str.match(_NEVER) | (text.str.fullmatch(_AT_ONCE) & is_start))
    cells, typed = set(text.dropna()), set(text.loc[columns.typed(column)].dropna())
    meanings: dict[str, Any] = _meanings(columns, column, cells, typed, zone)
    if (is_start or is_end) and (others := cells - meanings.keys()):
        slots = {} if is_start and is_lone else _slots(columns)
        ends = {cell: one_end(cell, is_end, slots) for cell in others}
        if is_end and column.startswith("window"):  # a date as a deadline is that day's end
            ends |= {cell: f"{cell} 23:59:59" for cell in others if not cell.isdigit() and parse_stamp(cell)}
        found = {"": None, **_meanings(columns, column, set(filter(None, ends.values())), (), zone)}
        meanings |= {cell: found[end] for cell, end in ends.items() if end in found}
    if is_start:  # unlike "after 7", a column's 7:00 is an early start
        early = 5 if is_lone or has_24_hour_clock(columns, column.partition("_")[0]) else 7
        bare = (cell for cell in cells if isinstance(meanings.get(cell), BareClock) and cell[0].isdigit())
        meanings |= {cell: int(meanings[cell]) for cell in bare if meanings[cell] >= early * HOUR_S}
    columns.unreadable[column] = text.mask(text.isin(list(meanings)))
    return [meanings.get(cell) for cell in text]


def _meanings(
    columns: Columns, column: str, texts: Collection[str], typed: Collection[str], zone: dt.tzinfo | None
) -> dict[str, Time]:
    zone = header_zone(columns, column) or zone or columns.request.settings.zone
    return time_meanings(columns.where(column), texts, typed, columns.request, zone)


def _ranges(columns: Columns, column: str, cells: pd.Series) -> dict[str, list[Span]]:
    """The cells that are ranges, and whose every end can be read."""
    slots = _slots(columns)
    split = {
        cell: ranges for cell in set(cells.dropna()) if (ranges := split_ranges(cell, slots)) is not None
    }
    texts = {cell: {end for ends in ranges for end in ends if end} for cell, ranges in split.items()}
    meanings = _meanings(columns, column, set[str]().union(*texts.values()), (), None)
    return {
        cell: [(meanings.get(first), meanings.get(last)) for first, last in ranges]
        for cell, ranges in split.items()
        if texts[cell] <= meanings.keys()
    }


def _slots(columns: Columns) -> dict[str, str]:
    slots = columns.request.settings.intake.slots
    for name, hours in slots.items():
        if split_ranges(hours, USUAL_SLOTS) is None:
            raise InputError(
                f'[intake.slots] gives {name} the hours {hours!r}. Write a range such as "08:00-12:00".'
            )
    return dict(USUAL_SLOTS) | {squeezed(name): hours for name, hours in slots.items()}
