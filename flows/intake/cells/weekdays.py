"""Days of the week, as a rota or a table of traffic lists them."""

import re

EVERY_DAY = frozenset(range(7))

_NAMES = (
    "mondays|montags|월요일|m",
    "tuesdays|dienstags|화요일",
    "wednesdays|weds|mittwochs|수요일|w",
    "thursdays|donnerstags|목요일",
    "fridays|freitags|금요일|f",
    "saturdays|samstags|토요일",
    "sundays|sonntags|일요일",
)
_GROUPS = {
    r"week ?days?|work(ing )?days?|평일|주중": "mon-fri",
    r"week ?ends?|주말": "sat-sun",
    r"\b(all|any|every)( ?days?| week)?\b|daily|täglich|매일": "mon-sun",
    r"([월화수목금토일])(?:요일)?": r" \1요일 ",
    r"\b(and|und|only)\b|\.": " ",
    r"\s*([-–—~]|\b(to|through|thru|bis)\b)\s*": "-",
}


def weekdays(cell: str) -> frozenset[int]:
    """Monday is 0. Empty if any part of the cell is not understood. A range may wrap, as in fri-mon."""
    text, days = cell.casefold(), set[int]()
    for spelling, usual in _GROUPS.items():
        text = re.sub(spelling, usual, text)
    for part in re.findall(r"[^\s;,|/&+·]+", text):
        match [_weekday(name) for name in part.split("-")]:
            case [int(day)] if len(text) > 1:  # a letter by itself may be a size or a sex
                days.add(day)
            case [int(first), int(last)]:
                days.update((first + ahead) % 7 for ahead in range((last - first) % 7 + 1))
            case _:
                return frozenset()
    return frozenset(days)


def _weekday(name: str) -> int | None:
    for day, names in enumerate(_NAMES):
        if any(each == name or (len(name) > 1 and each.startswith(name)) for each in names.split("|")):
            return day
    return None
