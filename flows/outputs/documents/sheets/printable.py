"""Users' text, made fit for a narrow cell."""

import re
import unicodedata

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str | None, room: float = 90) -> str:
    """Text without control characters, in which a word wider than `room` can break."""

    def breakable(match: re.Match[str]) -> str:
        word = match[0]
        return "\u200b".join(re.findall(".{1,4}", word)) if width(word) > room else word

    text = _CONTROLS.sub(" ", unicodedata.normalize("NFC", (text or "").replace("\r\n", "\n")))
    return re.sub(r"\S{5,}", breakable, text).strip()


def width(text: str) -> float:
    """Roughly the points that text takes in a table cell."""
    return sum(8.5 if ord(c) > 0x1100 else 7 if c in "MWmw@%" else 5.6 if c.isupper() else 4.4 for c in text)
