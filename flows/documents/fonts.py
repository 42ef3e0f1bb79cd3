"""The fonts that come with the install, so that Hangul and accents show on a machine that has none."""

import base64
from pathlib import Path

import font_source_sans_pro
import pylopdf_fonts_ko
import uharfbuzz

LATIN = Path(font_source_sans_pro.font_directory)
HANGUL = pylopdf_fonts_ko.sans_path()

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
        face = uharfbuzz.Face(uharfbuzz.Blob.from_file_path(str(path)))
        needed = letters.intersection(face.unicodes).difference(*(covered[f] for f in covered if f != family))
        covered[family] = needed
        if needed:
            source = f"url(data:font/otf;base64,{base64.b64encode(_subset(face, needed)).decode()})"
            rules.append(f'@font-face {{ font-family: "{family}"; font-weight: {weight}; src: {source}; }}')
    return "\n".join(rules)


def _subset(face: uharfbuzz.Face, letters: set[int]) -> bytes:
    wanted = uharfbuzz.SubsetInput()
    wanted.unicode_set.update(letters)
    wanted.flags = uharfbuzz.SubsetFlags.NO_HINTING
    return uharfbuzz.subset(face, wanted).blob.data
