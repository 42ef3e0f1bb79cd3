"""Bytes to text, for tables and settings alike."""

import codecs
import re
from contextlib import suppress
from itertools import islice

from .errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ASK = 'save it as UTF-8, or name its code page under [intake], as in encoding = "cp949"'


def decode_naming_encoding(
    data: bytes, name: str, encoding: str | None = None, remedy: str = _ASK
) -> tuple[str, str]:
    """Unicode is recognised by itself. Anything else is in `encoding`, or plainly CP949 or Windows-1252."""
    marked = next((codec for mark, codec in _MARKS if data.startswith(mark)), None) or _bare_utf16(data)
    failure = 0
    for codec in [marked] if marked else ["utf-8", *([encoding] if encoding else [])]:
        try:
            return data.decode(codec).lstrip("\ufeff"), codec
        except UnicodeDecodeError as error:
            failure = error.start
    if not marked and not encoding and (codec := _legacy_code_page(data)):
        return data.decode(codec), codec
    line = data.count(b"\n", 0, failure) + 1
    problem = f"is not valid {marked or encoding}" if marked or encoding else "is in an unknown encoding"
    raise InputError(f"{name}, line {line}: the text {problem}; {remedy}.")


def _bare_utf16(data: bytes) -> str | None:
    """Without a mark, UTF-16 shows in the zero halves of its digits and separators."""
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > max(len(head) / 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _legacy_code_page(data: bytes) -> str | None:
    """CP949 or Windows-1252, if the text reads in it as Korean or a Western language does."""
    lines = (found[0] for found in re.finditer(rb"[^\r\n]+", data) if not found[0].isascii())
    sample = b"\n".join(islice(lines, 500))
    if re.search("[가-힣]{2}|[a-z][à-ÿ][a-z]", sample.decode("utf-8", "replace")):
        return None  # partly UTF-8: two files pasted together, or a damaged one
    fitting = []
    for codec, is_plausible in (("cp949", _is_korean), ("cp1252", _is_western)):
        with suppress(UnicodeDecodeError):
            data.decode(codec)
            if is_plausible(sample.decode(codec)):
                fitting.append(codec)
    if len(fitting) < 2:
        return next(iter(fitting), None)
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=fitting).best()
    return best.encoding if best else None


def _is_korean(text: str) -> bool:
    """Other code pages read as CP949 give Hanja and syllables too rare for EUC-KR's two bytes."""
    letters = re.findall(r"[^\W\d_a-zA-Z]", text)
    everyday = [c for c in letters if "가" <= c <= "힣" and len(c.encode("euc-kr")) == 2]
    in_latin_words = re.findall(r"(?<=[a-zA-Z]{2})[가-힣](?=[a-zA-Z])", text)  # ÇÃ is a syllable's two bytes
    rare = len(letters) - len(everyday)
    return len(everyday) > len(in_latin_words) and rare <= max(0.1 * len(letters), len(everyday) >= 5)


def _is_western(text: str) -> bool:
    """Other code pages read as Windows-1252 give runs of accents, and signs inside words."""
    accents = len(re.findall(r"[^\x00-\x7f]", text))
    runs = re.findall(r"[^\x00-\x7f\xa0]{3,}|[¡-¿×÷][À-ÿ]|[À-ÿ][¡-¨¯±µ¶¸¹¼-¿×÷]", text)
    return sum(map(len, runs)) <= 0.2 * accents and not re.search(r"[a-zA-Z][£¥¯³¹¾¿][a-z]", text)
