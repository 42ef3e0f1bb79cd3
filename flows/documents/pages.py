"""Self-contained HTML pages. Text is escaped, and the page's own policy lets only our script run."""

import base64
import hashlib
from collections.abc import Sequence
from functools import cache
from typing import Any

import jinja2

from .wording import Wording, asset


def render_page(
    template: str, say: Wording, *, scripts: Sequence[str] = (), image_host: str = "", **content: Any
) -> bytes:
    """`image_host` is the one origin from which the page may load anything."""
    script = "\n".join(map(asset, scripts))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{digest}'; img-src data: {image_host}"
    page = _templates().get_template(template)
    return page.render(say=say, policy=policy.strip(), script=script, **content).encode()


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
    return templates
