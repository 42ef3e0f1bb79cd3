"""Bytes to text, for tables and settings alike."""

import json
import re
from itertools import islice

import chardet

from .errors import InputError

_RECOGNISED = ("cp1252", "cp949")
_LOOK_ALIKES = ("cp932", "gb18030", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255")
_NEARLY_BEST = 0.4  # of the best score: on a few names, a look-alike often wins narrowly
_ASK = 'save it as UTF-8, or name its code page under [intake], as in encoding = "cp949"'


def decode_naming_encoding(
    data: bytes, name: str, encoding: str | None = None, remedy: str = _ASK
) -> tuple[str, str]:
    """Unicode is recognised by itself. Anything else is in `encoding`, or plainly CP949 or Windows-1252."""
    codec = json.detect_encoding(data)  # UTF-8, unless a mark or zero bytes say otherwise
    try:
        return data.decode(codec).lstrip("\ufeff"), codec
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    if codec == "utf-8" and (codec := encoding or _code_page(data)):
        try:
            return data.decode(codec), codec
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
    problem = f"is not valid {codec}" if codec else "is in an unknown encoding"
    raise InputError(f"{name}, line {line}: the text {problem}; {remedy}.")


def _code_page(data: bytes) -> str | None:
    # Ids and numbers would drown the few cells that tell.
    cells = (cell[0] for cell in re.finditer(rb"[^,;\t\r\n]+", data) if not cell[0].isascii())
    sample = b" ".join(islice(cells, 2000))
    if re.search("[가-힣]{2}|[a-z][à-ÿ][a-z]", sample.decode("utf-8", "replace")):
        return None  # partly UTF-8: two files pasted together, or a damaged one
    guesses = chardet.detect_all(
        sample, ignore_threshold=True, include_encodings=_RECOGNISED + _LOOK_ALIKES, compat_names=False
    )
    least = _NEARLY_BEST * max(guess["confidence"] for guess in guesses)
    likely = {guess["encoding"] for guess in guesses if guess["confidence"] >= least}
    return next((codec for codec in _RECOGNISED if codec in likely), None)
