"""The fonts that come with the install, so that Hangul and accents show on a machine that has none."""

import base64
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import font_source_sans_pro
import pylopdf_fonts_ko
import uharfbuzz

from ...common.words import counted, some_of

LATIN = Path(font_source_sans_pro.font_directory)
HANGUL = pylopdf_fonts_ko.sans_path()

_harfbuzz: Any = uharfbuzz  # compiled, and without type stubs
_FACES = (
    ("Page Latin", 400, LATIN / "SourceSansPro-Regular.otf"),
    ("Page Latin", 600, LATIN / "SourceSansPro-Semibold.otf"),
    ("Page Hangul", 400, HANGUL),
)


def font_faces(text: str, *, latin: bool) -> str:
    """CSS that embeds just the glyphs which `text` needs. Latin letters may be left to the machine."""
    letters = set(map(ord, set(text)))
    rules, covered = [], {}
    for family, weight, path in _FACES:
        face, offered = _face(path)
        needed = letters.intersection(offered).difference(*(covered[f] for f in covered if f != family))
        covered[family] = needed
        if needed and (latin or path == HANGUL):
            source = f"url(data:font/otf;base64,{base64.b64encode(_subset(face, needed)).decode()})"
            rules.append(f'@font-face {{ font-family: "{family}"; font-weight: {weight}; src: {source}; }}')
    return "\n".join(rules)


def unprintable_warnings(texts: Iterable[tuple[str, str]]) -> list[str]:
    """From each order's id and text. Symbols such as emoji are no loss, and go unmentioned."""
    foreign = [(order, text) for order, text in texts if not text.isascii()]
    letters = filter(str.isalpha, set().union(*(text for _, text in foreign)))
    lacking = {letter for letter in letters if all(ord(letter) not in _face(path)[1] for *_, path in _FACES)}
    if not (orders := {order for order, text in foreign if not lacking.isdisjoint(text)}):
        return []
    return [
        f"The PDF sheets' fonts lack letters of {counted(len(orders), 'order')} ({some_of(orders)}), which "
        "may print as boxes. Use the phone pages or the workbook for them."
    ]


@cache
def _face(path: Path) -> tuple[Any, frozenset[int]]:
    face = _harfbuzz.Face(_harfbuzz.Blob.from_file_path(str(path)))
    return face, frozenset(face.unicodes)


def _subset(face: Any, letters: set[int]) -> bytes:
    wanted = _harfbuzz.SubsetInput()
    wanted.unicode_set.update(letters)
    wanted.flags = _harfbuzz.SubsetFlags.NO_HINTING
    return _harfbuzz.subset(face, wanted).blob.data
