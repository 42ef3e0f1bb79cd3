"""The orders' time windows, and other times such as when their parcels are ready, as moments."""

import datetime as dt
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import chain

import pandas as pd

from ....schemas.clock import DAY_S, HOUR_S, NOON_S, written
from ....schemas.columns import LATER_WINDOWS, ORDERS
from ..cells.shifts import Shifts, localize, moments
from ..cells.times import BareClock, Time
from ..columns import Columns
from ..findings import setting
from ..grid.headers import WINDOW_ENDS
from ..timing import Span, has_24_hour_clock, ranges_in, spans_in, times_in

_LATE = re.compile(r"(?i)\bp\.?m\b|afternoon|evening|nachmittag|tarde|오후|저녁")

Needs = tuple[str, tuple[str, ...]]  # an order's depot, or "", and the skills it requires
Window = tuple[pd.Timestamp | None, pd.Timestamp | None]


@dataclass(frozen=True)
class _Resolved:
    window: Window
    problem: str | None = None
    is_elsewhen: bool = False
    note: str | None = None


def order_windows(
    columns: Columns,
    fleet: pd.DataFrame,
    date: dt.date,
    needs: Iterable[Needs],
    usual: Sequence[Sequence[Span]],
) -> dict[str, pd.Series]:
    """A clock time is read against the shifts of the vehicles that could take the order.

    `usual` has the windows of each order's place, for an order that gives none.
    """
    zone, rows, lone = columns.request.settings.zone, columns.rows, ORDERS.lone_times()

    @cache
    def shifts_for(need: Needs) -> Shifts:
        depot, requires = need
        vans = zip(fleet["depot_id"], fleet["skills"], strict=True)
        able = fleet.loc[[depot in ("", home) and {*requires} <= {*skills} for home, skills in vans]]
        return Shifts.of(fleet if able.empty else able, date, zone)

    shifts, is_24h = list(map(shifts_for, needs)), has_24_hour_clock(columns, "window", "from_window", *lone)
    ranges = zip(*(ranges_in(columns, name) for name in ("window", *LATER_WINDOWS)), strict=True)
    resolve = lru_cache(maxsize=None, typed=True)(_resolve)
    given = [  # 00:00-00:00 is no window
        [resolve(own, *span, is_24h) for span in [*chain(*spans)] or of_place if any(span)]
        for own, spans, of_place in zip(shifts, ranges, usual, strict=True)
    ]
    today = [[one for one in each if not one.is_elsewhen] or each for each in given]
    if today != given:
        columns.grid.notes.append("Further windows on other days play no part.")
    windows = [_merged([one.window for one in each]) for each in today]
    times = {name: [each[0][side] for each in windows] for side, name in enumerate(WINDOW_ENDS)}
    for name in lone:
        found = [
            _lone_time(name, *each, is_24h) for each in zip(shifts, times_in(columns, name), strict=True)
        ]
        times[name] = [one.window[0] for one in found]
        today = [[*each, one] for each, one in zip(today, found, strict=True)]
    spans = zip(shifts, spans_in(columns, "from_window"), strict=True)
    found = [resolve(own, *span, is_24h) if any(span) else _Resolved((None, None)) for own, span in spans]
    times |= {f"from_{name}": [one.window[side] for one in found] for side, name in enumerate(WINDOW_ENDS)}
    today = [[*each, _of_the_collection(one)] for each, one in zip(today, found, strict=True)]
    columns.grid.notes += sorted({one.note for each in today for one in each if one.note})
    problems = [next((one.problem for one in each if one.problem), None) for each in today]
    return {
        **{name: moments(each, rows, zone) for name, each in times.items()},
        "later_windows": pd.Series([tuple(each[1:]) for each in windows], rows, object),
        "time_problem": _unknown_slots(columns).fillna(pd.Series(problems, rows, "str")),
    }


def _resolve(shifts: Shifts, start: Time | None, end: Time | None, is_24h: bool) -> _Resolved:
    if isinstance(start, int) and isinstance(end, int):
        opens, closes = shifts.window(start, end)
    else:
        opens = shifts.opening(start) if isinstance(start, int) else start
        closes = shifts.moment(end or DAY_S) if isinstance(end, int) else end
    is_reversed = opens is not None and closes is not None and closes < opens
    if other := _in_the_afternoon(shifts, (start, end), (opens, closes), is_24h):
        return other
    if is_reversed:
        problem = f"The window ends ({closes}) before it starts ({opens}). Swap or correct the two."
        return _Resolved((opens, closes), problem)
    if opens is not None and not shifts.reaches(opens):
        day = opens.date()
    elif closes is not None and closes < localize(shifts.date, 0, shifts.zone):
        day = closes.date()
    else:
        return _Resolved((opens, closes))
    problem = f"The window lies on {day}, outside this day's shifts. Correct it or the delivery_date."
    return _Resolved((opens, closes), problem, is_elsewhen=True)


def _of_the_collection(one: _Resolved) -> _Resolved:
    return replace(one, problem=f"The collection: {one.problem}") if one.problem else one


def _in_the_afternoon(shifts: Shifts, span: Span, window: Window, is_24h: bool) -> _Resolved | None:
    """For a time like 1:00 that makes little sense as written: twelve hours later, or else a problem."""
    (start, end), (opens, closes) = span, window
    if isinstance(start, pd.Timestamp) or not isinstance(last := end or start, BareClock):
        return None
    is_reversed = opens is not None and closes is not None and closes < opens
    later = start + NOON_S if start and not is_reversed else start, last + NOON_S if end else None
    fits = (later[0] or 0) <= last + NOON_S and shifts.meet(later[0] or 0, last + NOON_S)
    is_senseless = is_reversed or not shifts.meet(start or 0, last)
    if end:
        opens_at_night = isinstance(start, BareClock) and start < 5 * HOUR_S and not shifts.meet(start, start)
        is_doubtful = fits and (is_senseless or opens_at_night)
    else:
        is_doubtful = opens is not None and shifts.is_before_work(opens) and (fits or last < 7 * HOUR_S)
    if not is_doubtful:
        return None
    # Deliveries by 7:00 and from 6:00 are usual enough in the morning.
    if fits and is_senseless and not is_24h and last < (7 if end else 6) * HOUR_S:
        note = "Times such as 2:00, at which no vehicle works, are read as the afternoon's."
        return replace(_resolve(shifts, *later, is_24h), note=note)
    fault = "ends before it starts" if is_reversed else "suits no shift"
    problem = f"The time has no am or pm, and {fault}. If the afternoon is meant, write {_shown(*later)}"
    return _Resolved(window, f"{problem}." if is_reversed else f"{problem}, and else {_shown(*span)}.")


def _shown(start: Time | None, end: Time | None) -> str:
    word = "before " if start is None else "after " if end is None else ""
    return word + "-".join(written(each) for each in (start, end) if isinstance(each, int))


def _merged(windows: Sequence[Window]) -> list[Window]:
    """In order and apart from each other. An order without any has one that is open at both ends."""
    merged: list[Window] = []
    for opens, closes in sorted(windows, key=lambda window: (window[0] is not None, window[0] or 0)):
        first, last = merged[-1] if merged else (None, None)
        if merged and (opens is None or last is None or opens <= last):
            merged[-1] = first, None if last is None or closes is None else max(last, closes)
        else:
            merged.append((opens, closes))
    return merged or [(None, None)]


def _lone_time(name: str, shifts: Shifts, time: Time | None, is_24h: bool) -> _Resolved:
    moment = shifts.ready(time) if isinstance(time, int) else time
    if other := _in_the_afternoon(shifts, (time, None), (moment, None), is_24h):
        return other
    if moment is None or shifts.reaches(moment):
        return _Resolved((moment, None))
    problem = f"{name} is on {moment.date()}, after this day's shifts. Correct it or the delivery_date."
    return _Resolved((moment, None), problem)


def _unknown_slots(columns: Columns) -> pd.Series:
    """The advice for a word such as morning."""
    found = pd.Series(None, columns.rows, "str")
    for name in (name for name in columns.given if name.startswith("window")):
        cells = columns.unreadable[name]
        for cell in cells.loc[cells.str.fullmatch(r"\D.{0,30}") & ~cells.str.contains(":")].unique():
            line = setting(
                "intake.slots", cell.lower(), "13:00-18:00" if _LATE.search(cell) else "08:00-12:00"
            )
            found.loc[cells == cell] = (
                f"{name} is {cell!r}. Write a time, or give it its hours; for instance, {line}."
            )
    return found
