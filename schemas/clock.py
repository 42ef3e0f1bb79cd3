"""Clock times as people write them."""

import re
import unicodedata

DAY_S = 86_400

_BEFORE_NOON = ("am", "오전", "새벽", "아침")
_AFTER_NOON = ("pm", "오후", "저녁")
_HALF = "|".join((*_BEFORE_NOON, *_AFTER_NOON))
_FORMS = (
    r"(\d{1,2}):(\d\d)(?::(\d\d)(?:[.,]\d+)?)?(?:h|uhr)?",
    r"(\d{1,2})(\d\d)()",
    r"(\d\d)(\d\d)(\d\d)",
    r"(\d{1,2})[h시](?:(\d{1,2})분?(?:(\d{1,2})초)?)?",
)
# 9.30 could be nine and a half hours, and 9 could be 00:09, unless am, pm or Uhr says otherwise.
_FORMS_WITH_A_WORD = (r"(\d{1,2})(?:\.(\d\d))?()(?:uhr)?",)


def parse_clock(text: str) -> int:
    """Seconds after midnight of 9:00, 09:00:00, 0900, 3:56pm, 오후 3:00 or 24:00. Else ValueError."""
    plain = re.sub(r"\s+", "", unicodedata.normalize("NFKC", text).lower())
    plain = re.sub(r"([ap])\.m\.?", r"\1m", plain)
    plain = {"noon": "12:00", "정오": "12:00", "midnight": "0:00", "자정": "0:00"}.get(plain, plain)
    parts = re.fullmatch(rf"({_HALF})?(.*?)({_HALF})?", plain)
    if parts and not (parts[1] and parts[3]):
        half = parts[1] or parts[3]
        for form in _FORMS + (_FORMS_WITH_A_WORD if half or plain.endswith("uhr") else ()):
            if found := re.fullmatch(form, parts[2]):
                hours, minutes, seconds = (int(number or 0) for number in found.groups())
                total = _on_a_24_hour_clock(hours, half) * 3600 + minutes * 60 + seconds
                if minutes < 60 and seconds < 60 and 0 <= total <= DAY_S:
                    return total
    raise ValueError(f"{text!r} is not a time of day; write it like 09:30")


def _on_a_24_hour_clock(hours: int, half: str | None) -> int:
    """The hour, or -1 if it contradicts its am or pm."""
    if half is None:
        return hours
    if hours > 12:
        return hours if half in _AFTER_NOON else -1
    return hours % 12 + (12 if half in _AFTER_NOON else 0)
