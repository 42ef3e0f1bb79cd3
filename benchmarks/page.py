"""Tables in Markdown, printed and on request written into docs/benchmarks.md."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

DOCS = Path(__file__).parents[1] / "docs"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))


def publish(section: str, text: str, *, write: bool) -> None:
    """Print the text. With `write`, it also replaces what stands between the section's markers."""
    print(text, end="\n\n", flush=True)
    if write:
        path = DOCS / "benchmarks.md"
        between = re.compile(f"(<!-- {section} -->).*?(<!-- end -->)", re.DOTALL)
        page, found = between.subn(lambda match: f"{match[1]}\n\n{text}\n\n{match[2]}", path.read_text())
        if found != 1:
            raise SystemExit(f"{path} needs one pair of markers for {section!r}")
        path.write_text(page)
