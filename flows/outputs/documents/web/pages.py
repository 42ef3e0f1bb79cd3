"""Self-contained HTML pages. Text is escaped, and the page's own policy lets only our script run."""

import base64
import hashlib
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2
from markupsafe import Markup, escape

from ..fonts import font_faces
from ..wording import Wording, asset

_ANY_STYLE = "'unsafe-inline'"


def render_page(
    template: str,
    say: Wording,
    *,
    styles: Sequence[str] = (),
    scripts: Sequence[str] = (),
    image_host: str = "",
    for_phones: bool = False,
    **content: Any,
) -> bytes:
    """`image_host` is the one origin from which the page may load anything.

    A page `for_phones` is kept small, with the phone's own Latin font, and has no style in attributes.
    """
    script = "\n".join(map(_packed, scripts))
    body = templates().get_template(template).make_module({"say": say, **content})
    style = "\n".join([font_faces(str(body), latin=not for_phones), *map(_packed, ("page.css", *styles))])
    policy = (
        f"default-src 'none'; style-src {_source(style) if for_phones else _ANY_STYLE}; font-src data:; "
        f"script-src {_source(script)}; img-src data: {image_host}"
    )
    page = templates().get_template("page.html.j2")
    return page.render(say=say, policy=policy.strip(), style=style, body=body, script=script).encode()


def _source(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"


@cache
def _packed(name: str) -> str:
    """A script or a style sheet without its indents and its lines of comment.

    A library's licence goes into the page as a comment, since each page is a copy of the library.
    """
    if name.startswith("leaflet/"):
        return f"/*\n{asset(name)}*/" if name.endswith("LICENSE") else asset(name)
    return re.sub(r"(?m)^\s*(//.*\n|/\*(?s:.*?)\*/\n)?\s*", "", asset(name))


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    environment.filters["with_code"] = _with_code
    return environment


def _with_code(sentence: str | None) -> Markup:
    """Show the commands and flags that a remedy names in backticks as code."""
    return Markup(re.sub(r"`((?:--|vrpmd )[a-z -]+)`", r"<code>\1</code>", str(escape(sentence or ""))))
