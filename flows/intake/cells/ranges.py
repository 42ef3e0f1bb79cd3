"""Ranges of time in one cell, as people type them."""

import datetime as dt
import re
from collections.abc import Mapping

from ....schemas.clock import DAY_S, HOUR_S, NOON_S, written
from .dates import parse_stamp
from .times import clock_or_none
from .words import squeezed
from .zones import split_zone

Ends = tuple[str, str]
"""Both ends as text that `time_meanings` takes. An open end is ""."""

_LONGEST_CELL = 200
_ANY_TIME = (
    "any|anytime|allday|wholeday|flexible|nopreference|nowindow|whenever|ganztägig|jederzeit|eod|endofday|"
    "endoftheday|상관없음|무관|시간무관|종일|하루종일|언제든|언제든지|언제나|아무때나|당일|당일중|오늘중|금일중"
)
_END_OF_BUSINESS = "cob|eob|closeofbusiness|endofbusiness|endofbusinessday"
USUAL_SLOTS: Mapping[str, str] = {
    name: hours
    for names, hours in ((_ANY_TIME, ""), (_END_OF_BUSINESS, "~17:00"))
    for name in names.split("|")
}
_DASH = re.compile(r"\s*(?:[-~–—−～〜/]|\b(?:to|till?|until|bis)\b|부터|에서)\s*", re.IGNORECASE)
HALF = re.compile(
    r"[ap]\.?m\.?|\d[ap]\b|midday|오전|오후|새벽|아침|저녁|noon|midnight|정오|자정", re.IGNORECASE
)
_PHRASES = {
    r"(?:between|zwischen)\s+(.+?)\s+(?:and|und|&)\s+(.+)": r"\1~\2",
    r"(?:from|von|between)\s+(.+(?:[-~–]|\b(?:to|till?|until|bis)\b).+)": r"\1",
    r"(?:before|by|until|till?|up to|no later than|not after|vor|bis|<=?|≤)\s*(.+)": r"~\1",
    r"(?:after(?!noon)|from|not before|no earlier than|ab|nach|>=?|≥)\s*(.+)": r"\1~",
    r"(.+?)\s*(?:이후|onwards?|or later)": r"\1~",
    r"(.+(?:[-~]|부터|에서).+?)\s*(?:까지|사이)": r"\1",
    r"(.+?)\s*(?:까지|이전|전|전까지|or earlier)": r"~\1",
    r"(?:(?:local|same.day|standard|express|scheduled|home) )?(?:delivery|slot|lieferung)[ :(-]+"
    r"(\d.*(?::\d\d|[ap]m|uhr))\)?": r"\1",
    r"morning:?\s*\(?(\d.+?)\)?": r"\1",
    r"(?:afternoon|evening):?\s*\(?(\d.+?)(?:\s*pm)?\)?": r"\1 pm",
}
_BETWEEN_RANGES = (
    r"\s*(?:[,;|&\n]|\s\+\s|\b(?:and|or|und|oder)\b|또는|및)\s*",
    r"\s*/\s*",
    r"(?<=[\dm시])\s+(?=\d)",
)
_HOURS = re.compile(r"\d\d?(\.\d\d)?-\d\d?(\.\d\d)?")  # 9.30-12 is no date
_RANGE_THEN_MORE = re.compile(r"\d\d?-\d\d?(,|\s+\d\d?-)")  # nor is the 8-12 of "8-12 13-17"
_NONE_GIVEN = ("-1", "-1.0")  # as programs write it, and not "before 1"
_ANY_DAY = dt.date(2000, 1, 1)  # in a leap year, for telling whether text without a year is a date


def split_ranges(text: str, slots: Mapping[str, str]) -> list[Ends] | None:
    """Each range of the cell: none for "anytime", and None if it cannot be read. `slots` is by `squeezed`."""
    if len(text) > _LONGEST_CELL or text in _NONE_GIVEN:
        return None
    if not text:
        return []
    for separator in (None, *_BETWEEN_RANGES):
        pieces = re.split(separator, text, flags=re.IGNORECASE) if separator else [text]
        found = [
            _slot(piece, slots) if squeezed(piece) in slots else _zoned_range(piece, slots)
            for piece in pieces
        ]
        if all(each is not None for each in found):
            return _under_one_zone(_joined([ends for each in found for ends in each or ()]), text)
    return None


def one_end(text: str, side: int, slots: Mapping[str, str]) -> str | None:
    """The start (0) or the end (1) that a slot's name gives, or a phrase such as "by 3pm"."""
    match split_ranges(text, slots):
        case []:
            return ""
        case [ends] if ends[side] and (squeezed(text) in slots or not ends[1 - side]):
            return ends[side]
        case _:
            return None


def _slot(name: str, slots: Mapping[str, str]) -> list[Ends] | None:
    hours = slots[squeezed(name)]
    return split_ranges(USUAL_SLOTS.get(squeezed(hours), hours), {})


def _zoned_range(text: str, slots: Mapping[str, str]) -> list[Ends] | None:
    ends = _range(text, slots) or _range(split_zone(text)[0], slots)
    return [ends] if ends else None


def _under_one_zone(ranges: list[Ends], text: str) -> list[Ends]:
    """A zone at the end of the cell holds for every time in it."""
    zone = split_zone(text)[1]

    def zoned(end: str) -> str:
        return f"{end} {zone}" if end and zone and not split_zone(end)[1] else end

    return [(zoned(first), zoned(last)) for first, last in ranges]


def _joined(ranges: list[Ends]) -> list[Ends]:
    """After 9:00 and before 12:00 is one range, but after 14:00 or before 10:00 is two."""
    if len(ranges) == 2:
        (first, no_end), (no_start, last) = ranges
        opens, closes = clock_or_none(first), clock_or_none(last)
        if not no_end and not no_start and (opens is None or closes is None or opens < closes):
            return [(first, last)]
    return ranges


def _range(text: str, slots: Mapping[str, str]) -> Ends | None:
    text = text.strip()
    if _RANGE_THEN_MORE.match(text) or (_is_dated(text) and not _HOURS.fullmatch(text)):
        return None
    for phrase, plain in _PHRASES.items():
        if found := re.fullmatch(phrase, text, re.IGNORECASE):
            text = found.expand(plain)
            break
    for dash in _DASH.finditer(text):
        first, last = text[: dash.start()], text[dash.end() :]
        if squeezed(last) in slots and (end := one_end(last, 1, slots)) is not None:  # by EOD, 14:00-COB
            if not first:
                return "", end
            last = end
        if ends := _ends(first, last):
            return ends
    return None


def _ends(first: str, last: str) -> Ends | None:
    if _is_dated(first) and (not last or _is_dated(last)):
        return first, last
    if ends := _on_one_date(first, last):
        return ends
    if _is_dated(last):
        return (first, last) if not first or clock_or_none(first) is not None else None
    return _clocks(first, last) if first or last else None


def _on_one_date(first: str, last: str) -> Ends | None:
    """2026-03-02 09:00-12:00. An end after midnight stays a clock time, for the shifts to place."""
    for gap in re.finditer(r"\s+|(?<=\d)T", first):
        date, clock = first[: gap.start()], first[gap.end() :]
        if parse_stamp(date, _ANY_DAY) and last and (ends := _clocks(clock, last)):
            overnight = (clock_or_none(ends[1]) or 0) < (clock_or_none(ends[0]) or 0)
            return f"{date} {ends[0]}", ends[1] if overnight else f"{date} {ends[1]}"
    return None


def _is_dated(text: str) -> bool:
    stamp = parse_stamp(text, _ANY_DAY) or parse_stamp(split_zone(text)[0], _ANY_DAY)
    # Without a year or a time, 9-12 and 9.30 are hours.
    return bool(stamp and (stamp.clock is not None or stamp.has_year))


def _clocks(first: str, last: str) -> Ends | None:
    """Within a range a bare 9 or 9.30 is a time, and one am or pm settles both ends."""
    are_hours = bool(re.fullmatch(r"\d\d?", first) and re.fullmatch(r"[1-9]", last))
    first, last = (
        re.sub(r"^(\D*\d\d?)(?:\.(\d\d))?(?=\s*(?:[^\d\s:.h시]|$))", _with_a_colon, end)
        for end in (first, last)
    )
    opens, closes = (clock_or_none(split_zone(end)[0]) for end in (first, last))
    if (first and opens is None) or (last and closes is None):
        return None
    if opens is None or closes is None:
        return first, last
    says_first, says_last = (bool(HALF.search(end)) for end in (first, last))
    if says_last and not says_first:
        if closes == 0 and "midnight" not in last.lower() and opens <= NOON_S:
            return None  # many who write 9-12am mean noon
        opens = min(_either_half(opens), key=lambda start: (closes - start - 1) % DAY_S)
        return written(opens), last
    if (says_first and not says_last) or (are_hours and closes < opens <= NOON_S):
        return first, written(min(_either_half(closes), key=lambda end: (end - opens - 1) % DAY_S))
    return first, last


def _with_a_colon(found: re.Match[str]) -> str:
    return f"{found[1]}:{found[2] or '00'}"


def _either_half(clock: int) -> list[int]:
    return [clock % NOON_S, clock % NOON_S + NOON_S] if 1 <= clock // HOUR_S <= 12 else [clock]
