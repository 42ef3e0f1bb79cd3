"""The fonts that come with the install, so that Hangul and accents show on a machine that has none."""

import base64
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any

import font_source_sans_pro
import pylopdf_fonts_ko
import uharfbuzz

LATIN = Path(font_source_sans_pro.font_directory)
HANGUL = pylopdf_fonts_ko.sans_path()

_harfbuzz: Any = uharfbuzz  # compiled, and without type stubs
_FACES = (
    ("Page Latin", 400, LATIN / "SourceSansPro-Regular.otf"),
    ("Page Latin", 600, LATIN / "SourceSansPro-Semibold.otf"),
    ("Page Hangul", 400, HANGUL),
)


def font_faces(text: str) -> str:
    """CSS that embeds just the glyphs which `text` needs."""
    letters = set(map(ord, text))
    rules, covered = [], {}
    for family, weight, path in _FACES:
        face, offered = _face(path)
        needed = letters.intersection(offered).difference(*(covered[f] for f in covered if f != family))
        covered[family] = needed
        if needed:
            source = f"url(data:font/otf;base64,{base64.b64encode(_subset(face, needed)).decode()})"
            rules.append(f'@font-face {{ font-family: "{family}"; font-weight: {weight}; src: {source}; }}')
    return "\n".join(rules)


def lacking(letters: Iterable[str]) -> set[str]:
    return {
        letter for letter in set(letters) if all(ord(letter) not in _face(path)[1] for *_, path in _FACES)
    }


@cache
def _face(path: Path) -> tuple[Any, frozenset[int]]:
    face = _harfbuzz.Face(_harfbuzz.Blob.from_file_path(str(path)))
    return face, frozenset(face.unicodes)


def _subset(face: Any, letters: set[int]) -> bytes:
    wanted = _harfbuzz.SubsetInput()
    wanted.unicode_set.update(letters)
    wanted.flags = _harfbuzz.SubsetFlags.NO_HINTING
    return _harfbuzz.subset(face, wanted).blob.data
