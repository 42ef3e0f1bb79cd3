"""Clock times as people write them."""

import datetime as dt
import re
import unicodedata

DAY_S = 86_400
HOUR_S, NOON_S = 3600, DAY_S // 2

_BEFORE_NOON = ("am", "오전", "새벽", "아침")
_AFTER_NOON = ("pm", "오후", "저녁")
_HALF = "|".join((*_BEFORE_NOON, *_AFTER_NOON))
_FORMS = (
    r"(\d{1,2}):(\d\d|0)()",  # 9:5 could be 09:05 or 09:50
    r"(\d{1,2}):(\d{1,2}):(\d{1,2})(?:[.,]\d+)?",
    r"(\d{1,2})(\d\d)()",
    r"(\d\d)(\d\d)(\d\d)",
    r"(\d{1,2})[h시](?:(\d{1,2})분?(?:(\d{1,2})초)?)?",
)
# 9.30 could be nine and a half hours, and 9 could be 00:09, unless am, pm or Uhr says otherwise.
_FORMS_WITH_A_WORD = (r"(\d{1,2})(?:\.(\d\d))?()",)
_SPELLINGS = {
    r"([ap])\.?m\.?|(?<=\d)([ap])$": r"\1\2m",
    r"^(12(:00)?)?(noon|midday|정오)$": "12:00",
    r"^(12(:00)?)?(midnight|자정)$": "0:00",
    r"(\d:?\d\d)(h|hrs?|hours)$": r"\1",
    r"시반$": "시30분",
}


def parse_clock(text: str) -> int:
    """Seconds after midnight of 9:00, 09:00:00, 0900, 3:56pm, 오후 3:00 or 24:00. Else ValueError."""
    plain = re.sub(r"\s+", "", unicodedata.normalize("NFKC", text).lower())
    for spelling, usual in _SPELLINGS.items():
        plain = re.sub(spelling, usual, plain)
    parts = re.fullmatch(rf"({_HALF})?(.*?)(uhr|o'clock)?({_HALF})?", plain)
    if parts and not (parts[1] and parts[4]):
        half = parts[1] or parts[4]
        for form in _FORMS + (_FORMS_WITH_A_WORD if half or parts[3] else ()):
            if found := re.fullmatch(form, parts[2]):
                hours, minutes, seconds = (int(number or 0) for number in found.groups())
                total = _on_a_24_hour_clock(hours, half) * 3600 + minutes * 60 + seconds
                if minutes < 60 and seconds < 60 and 0 <= total <= DAY_S:
                    return total
    raise ValueError(f"{text!r} is not a time of day; write it like 09:30")


def seconds_of(moment: dt.datetime | dt.time) -> int:
    return moment.hour * HOUR_S + moment.minute * 60 + moment.second


def written(clock: int) -> str:
    """09:30, or 09:30:15."""
    return f"{clock // HOUR_S:02}:{clock // 60 % 60:02}:{clock % 60:02}".removesuffix(":00")


def _on_a_24_hour_clock(hours: int, half: str | None) -> int:
    """The hour, or -1 if it contradicts its am or pm."""
    if half is None:
        return hours
    if hours > 12:
        return hours if half in _AFTER_NOON else -1
    return hours % 12 + (12 if half in _AFTER_NOON else 0)
