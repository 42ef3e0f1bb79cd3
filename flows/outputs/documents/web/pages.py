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

_POLICY = "default-src 'none'; style-src 'unsafe-inline'; font-src data:"


def render_page(
    template: str, say: Wording, *, scripts: Sequence[str] = (), image_host: str = "", **content: Any
) -> bytes:
    """`image_host` is the one origin from which the page may load anything."""
    script = "\n".join(map(_script, scripts))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"{_POLICY}; script-src 'sha256-{digest}'; img-src data: {image_host}".strip()
    page = _templates().get_template(template).render(say=say, policy=policy, script=script, **content)
    return page.replace("<style>", f"<style>\n{font_faces(page)}", 1).encode()


def _script(name: str) -> str:
    """A library's licence goes into the page as a comment, since each page is a copy of the library."""
    return f"/*\n{asset(name)}*/" if name.endswith("LICENSE") else asset(name)


@cache
def _templates() -> jinja2.Environment:
    templates = jinja2.Environment(
        loader=jinja2.FunctionLoader(asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: "" if value is None else value,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"ensure_ascii": False, "separators": (",", ":")}
    templates.filters["with_code"] = _with_code
    return templates


def _with_code(sentence: str | None) -> Markup:
    """Show the commands and flags that a remedy names in backticks as code."""
    return Markup(re.sub(r"`((?:--|vrpmd )[a-z -]+)`", r"<code>\1</code>", str(escape(sentence or ""))))
