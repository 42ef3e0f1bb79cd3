"""A benchmark's command line, and its tables, which `--write` puts into the README beside it."""

import argparse
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

PAGE = Path(__file__).with_name("README.md")

_HELP = {"jobs": "runs at once, at most one for each core"}


def command_line(doc: str | None, **defaults: float) -> argparse.ArgumentParser:
    """With a flag for each default, of its type. `write=False` is a switch."""
    parser = argparse.ArgumentParser(description=doc, formatter_class=argparse.RawTextHelpFormatter)
    for name, default in defaults.items():
        how = {"action": "store_true"} if default is False else {"type": type(default), "default": default}
        parser.add_argument(f"--{name.replace('_', '-')}", help=_HELP.get(name), **how)
    return parser


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    rule = ["---", *["--:"] * (len(header) - 1)]
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, rule, *rows))


def publish(section: str, text: str, *, write: bool) -> None:
    """Print the text. With `write`, it also replaces what stands between the section's markers."""
    print(text, end="\n\n", flush=True)
    if write:
        between = re.compile(f"(<!-- {section} -->).*?(<!-- end -->)", re.DOTALL)
        page, found = between.subn(lambda match: f"{match[1]}\n\n{text}\n\n{match[2]}", PAGE.read_text())
        if found != 1:
            raise SystemExit(f"{PAGE} needs one pair of markers for {section!r}")
        PAGE.write_text(page)
