"""Messages without personal data, for all that leaves the dispatcher's hands: the webhook and Prefect.

No message is trusted. Whatever it has in quotes is blanked, unless it is a word of ours, a time, a header or
an id that is a plain code. So is any cell of the run's tables that stands in it bare, and whatever has the
form of a phone number, an e-mail address or a point.
"""

import re
from collections.abc import Generator, Iterable, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ...schemas.columns import TABLES
from ...schemas.settings import Settings
from .words import printable

BLANK = "…"

# The columns whose every word may be somebody's name. In the others, a lone word in lower case is not.
NAMING = re.compile(r"\w+_id|assigned_to|driver|recipient|zones?|skills|requires")
_MOST_TOKENS = 40
_TOKEN = re.compile(r"\w+|\S")
_DATE = r"(?:19|20)\d\d-\d\d-\d\d"
_TIMES = re.compile(rf"(?:(?:{_DATE}|\d\d?[./]\d\d?[./](?:20)?\d\d|\d\d?(?::\d\d){{1,2}})[ T+-]?)+")
_ADVICE = re.compile(
    r"\W?|Your header|single quotes|not delivered|0 2 \* \* \*|Asia/Seoul|vrpmd\[\w+]"
    r"|(cp|utf-|Sheet|v)?\d{1,4}|(demand|pickup|capacity)_\w+"
)
_EMAIL = r"[^\s@'\"(]{1,64}@[\w-]+(?:\.[\w-]+)+"
# A quote that was cut short has no end of its own, and takes all that follows it.
_QUOTED = re.compile(r"""(?<!\w)(?!"\)[ ,])(['"])((?:\\.|.)*?)(?:\1(?=$|[\s.,;:)\]}])|$)""", re.DOTALL)
_KEY = re.compile(r"(?<![\w-])[\w-]+(?= = )")  # advice may make a cell a setting's key
_BY_FORM = re.compile(
    rf"""{_EMAIL}
    | (?<![\w/.:+-]) (?<!such\ as\ ) (?: -?\d+\.\d+ ,\s? -?\d+\.\d+ | -?\d+\.\d{{4,}} )
    | (?<![\w/.:+-]) (?!{_DATE}) \+?(?:\((?=\d+\)))?\d (?:\)?[-.\ ]?\(?(?!{_DATE})\d){{6,}}
      (?![\w/]|:\d|\.\w)""",
    re.VERBOSE,
)


@dataclass
class _Read:
    cells: set[str] = field(default_factory=set)
    harmless: set[str] = field(default_factory=set)


_read: ContextVar[_Read | None] = ContextVar("read", default=None)


@contextmanager
def remembering_cells() -> Generator[None]:
    """Keep what is read inside the block, so that `redacted` knows it again."""
    token = _read.set(_read.get() or _Read())
    try:
        yield
    finally:
        _read.reset(token)


def remember_cells(columns: Iterable[tuple[str, Iterable[Any]]]) -> None:
    """Each column under our name for it, if it has one. A cell may be a list of names."""
    if (read := _read.get()) is None:
        return
    for name, column in columns:
        parts = (part for cell in column for part in (cell if isinstance(cell, list) else [cell]))
        cells = {part for part in parts if isinstance(part, str)}
        if name.endswith("_id"):
            read.harmless.update(filter(_is_code, cells))
        read.cells.update(cell for cell in cells if NAMING.fullmatch(name) or not _is_common_word(cell))


def remember_headers(headers: list[str], recognised: int) -> None:
    """A row that was taken for the header may be a customer's, which has numbers and no names of columns."""
    if read := _read.get():
        has_data = any(re.fullmatch(r"[\W\d]*\d\W*", each) or is_contact(each) for each in headers)
        (read.harmless if recognised > 1 and not has_data else read.cells).update(headers)


def is_contact(text: str) -> bool:
    """Whether an id may be, or hold, a phone number or an e-mail address.

    Beside letters, only a long number counts, and not one that begins with a date as in SO-20260302-01.
    """
    numbers = [re.sub(r"\D", "", number) for number in re.findall(r"\d[\W\d_]*", text)]
    if re.search(r"(?i)tel|phone|mob", text) or not re.search(r"[^\W\d_]", text):
        return "@" in text or any(len(number) >= 7 for number in numbers)
    dated = r"20[2-9]\d(0[1-9]|1[0-2])[0-3]\d"
    return "@" in text or any(len(number) >= 9 and not re.match(dated, number) for number in numbers)


def redacted(value: Any, name: str = "") -> Any:
    """A text, or all the texts and points in what JSON could hold."""
    if isinstance(value, Mapping):
        return {key: redacted(each, key) for key, each in value.items()}
    if isinstance(value, list):
        return [redacted(each, name) for each in value]
    if not isinstance(value, str):
        return None if name.rpartition("_")[2] in ("lat", "lon") else value
    if name in ("site", "location"):  # from the settings
        return value
    if name.endswith("_id"):
        return value if _is_code(value) else BLANK
    read = _read.get() or _Read()
    text = _QUOTED.sub(lambda found: _quotation(found, read), _without_cells(value, read))
    text = _KEY.sub(lambda key: key[0] if _is_harmless(key[0], read) else BLANK, text)
    return printable(_BY_FORM.sub(BLANK, text))


def _quotation(found: re.Match[str], read: _Read) -> str:
    is_harmless = all(_is_harmless(part, read) for part in found[2].split(" + "))  # as headers are joined
    return found[0] if is_harmless else f"{found[1]}{BLANK}{found[1]}"


def _without_cells(text: str, read: _Read) -> str:
    tokens, kept, done = [token.span() for token in _TOKEN.finditer(text)], [], 0
    for index, (start, _) in enumerate(tokens):
        spans = (text[start:end] for _, end in reversed(tokens[index : index + _MOST_TOKENS]))
        cell = next((span for span in spans if span in read.cells and _is_personal(span, read)), None)
        if cell:
            kept += [text[done:start], BLANK] if start >= done else []
            done = max(done, start + len(cell))
    return "".join(kept) + text[done:]


def _is_personal(cell: str, read: _Read) -> bool:
    says_something = re.search(r"[^\W\d_]", cell) and (len(cell) > 2 or not cell.isascii())
    return bool(says_something or is_contact(cell)) and not _is_harmless(cell, read)


def _is_harmless(text: str, read: _Read) -> bool:
    is_ours = text.casefold() in _our_words() or _ADVICE.fullmatch(text) or _TIMES.fullmatch(text)
    return bool(is_ours) or text in read.harmless


def _is_code(text: str) -> bool:
    return bool(re.fullmatch(r"[!-~]{1,2}|(?=.*\d)[!-~]+", text)) and not is_contact(text)


def _is_common_word(cell: str) -> bool:
    return cell.isascii() and cell.isidentifier() and cell.islower() and not re.search(r"\d", cell)


@cache
def _our_words() -> set[str]:
    """The columns with their synonyms, and the settings with their choices."""
    columns = (f"{name}|{table[name].headers}" for table in TABLES.values() for name in table.columns)
    settings = re.findall(r"'([a-z_-]+)'", str(Settings.model_json_schema()))
    return {*TABLES, *settings, *"|".join(columns).replace("?", "").split("|")}
