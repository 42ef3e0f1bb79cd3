"""Driver sheets. Users' text reaches Typst as JSON, so it is never read as markup."""

import datetime as dt
import io
import json
from collections.abc import Mapping
from functools import cache
from typing import cast

import pypdf
import typst

from .....schemas.settings.sections import DocumentSettings
from .. import fonts
from ..view import Row
from ..wording import ASSETS, Wording
from .content import printable, sheet_content

_PAPERS = {"a4": "a4", "letter": "us-letter"}


def render_sheet(day: Row, link: str | None, say: Wording, settings: DocumentSettings) -> bytes:
    """Each is set alone, so that a driver's file holds only its own glyphs and page numbers."""
    route = sheet_content(day, link, say, settings.navigation)
    return _typeset(day["site"], day["version"], say, settings, route=route)


def join_sheets(
    sheets: Mapping[str, bytes], site: str, version: str, say: Wording, settings: DocumentSettings
) -> bytes:
    if not sheets:
        return _typeset(site, version, say, settings, route=None)
    writer, joined = pypdf.PdfWriter(), io.BytesIO()
    for vehicle_id, sheet in sheets.items():
        # This file is for the printer, and copying its links would take most of the time.
        pages = [writer.add_page(page, ["/Annots"]) for page in pypdf.PdfReader(io.BytesIO(sheet)).pages]
        writer.add_outline_item(title=vehicle_id, page_number=pages[0])
    writer.write(joined)
    return joined.getvalue()


def _typeset(site: str, version: str, say: Wording, settings: DocumentSettings, route: Row | None) -> bytes:
    sheet = {
        "paper": _PAPERS[settings.paper],
        "language": say.language,
        "labels": say.labels,
        "site": printable(site),
        "date": say.day,
        "version": version,
        "route": route,
    }
    inputs = {"sheet": json.dumps(sheet)}
    compiler = typst.Compiler(ASSETS / "sheet.typ", root=ASSETS, font_paths=_fonts(), sys_inputs=inputs)
    midnight = dt.datetime.combine(say.date, dt.time(), dt.UTC)  # not now: the same plan gives the same bytes
    return cast(bytes, compiler.compile(format="pdf", timestamp=midnight, pdf_tags=False))


@cache
def _fonts() -> typst.Fonts:
    folders = [fonts.LATIN, fonts.HANGUL.parent]
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=True, font_paths=folders)
