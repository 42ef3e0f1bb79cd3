"""Driver sheets. Users' text reaches Typst as JSON, so it is never read as markup."""

import datetime as dt
import io
import json
import os
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from typing import Any, cast

import pypdf
import typst

from .....schemas.settings.sections import DocumentSettings
from .. import fonts
from ..routes import Route
from ..view import PlanView
from ..wording import ASSETS, Wording
from .content import sheet_content
from .printable import printable

_PAPERS = {"a4": "a4", "letter": "us-letter"}
_MOST_THREADS = 4


def render_sheets(
    view: PlanView, routes: Sequence[Route], say: Wording, settings: DocumentSettings
) -> dict[str, bytes]:
    """A PDF for each route, and `sheets.pdf` with all of them.

    Each is set alone and then joined, so that a driver's file holds only its own glyphs and page numbers.
    """
    day = {
        "paper": _PAPERS[settings.paper],
        "language": say.language,
        "labels": say.labels,
        "site": printable(view.site_name),
        "date": say.day,
        "version": view.version,
        "travel": say.code("travel", view.travel_source),
    }
    if not routes:
        return {"sheets.pdf": _typeset(day | {"route": None}, view.date)}
    # Typst lets go of the interpreter, so it sets one sheet while the next is prepared or the last joined.
    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MOST_THREADS)) as pool:
        contents = (sheet_content(route, view, say, settings.navigation) for route in routes)
        jobs = [
            (route, pool.submit(_typeset, day | {"route": content}, view.date))
            for route, content in zip(routes, contents, strict=True)
        ]
        joined = _join((route["vehicle_id"], job.result()) for route, job in jobs)
    return {route.sheet: job.result() for route, job in jobs} | {"sheets.pdf": joined}


def _typeset(sheet: dict[str, Any], date: dt.date) -> bytes:
    inputs = {"sheet": json.dumps(sheet)}
    compiler = typst.Compiler(ASSETS / "sheet.typ", root=ASSETS, font_paths=_fonts(), sys_inputs=inputs)
    midnight = dt.datetime.combine(date, dt.time(), dt.UTC)  # not now: the same plan gives the same bytes
    return cast(bytes, compiler.compile(format="pdf", timestamp=midnight, pdf_tags=False))


@cache
def _fonts() -> typst.Fonts:
    folders = [fonts.LATIN, fonts.HANGUL.parent]
    return typst.Fonts(include_system_fonts=False, include_embedded_fonts=True, font_paths=folders)


def _join(sheets: Iterable[tuple[str, bytes]]) -> bytes:
    writer, joined = pypdf.PdfWriter(), io.BytesIO()
    for vehicle_id, sheet in sheets:
        pages = [writer.add_page(page) for page in pypdf.PdfReader(io.BytesIO(sheet)).pages]
        writer.add_outline_item(title=vehicle_id, page_number=pages[0])
    writer.write(joined)
    return joined.getvalue()
