"""What `fleet-size` and `history` share: the table in the terminal, and where their files go."""

from pathlib import Path
from typing import Annotated

import typer
from rich import box
from rich.cells import cell_len
from rich.table import Column, Table

from ....schemas.errors import VrpmdError
from ...outputs.documents.web.trends import Trend
from .display import out

SaveTo = Annotated[
    Path | None,
    typer.Option(
        "--save-to",
        metavar="DIR",
        show_default=False,
        help="Where the files go. Default: --out, or the current folder if that is a URI.",
    ),
]

_BAR_WIDTH = 24


def save(name: str, content: bytes, folder: Path | None, out: str) -> Path:
    path = (folder or Path("." if "://" in out else out)).expanduser().resolve() / name
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    except OSError as error:
        raise VrpmdError(
            f"Cannot write {path}: {error.strerror}. Name another folder with --save-to."
        ) from None
    return path


def show(trend: Trend, *files: Path) -> None:
    """Print the table, with a bar for each completion time where the terminal has room."""
    used = sum(max(map(cell_len, cells)) + 2 for cells in zip(trend.columns, *trend.rows, strict=True))
    room = min(out.width - used - 2, _BAR_WIDTH)
    room = room if room >= _BAR_WIDTH / 3 else 0
    longest = max(seconds or 1 for seconds in trend.completions)
    block = "#" if out.options.ascii_only else "▇"
    columns = [
        Column(title, justify="right" if index else "left", overflow="fold")
        for index, title in enumerate(trend.columns)
    ]
    columns += [Column(style="blue")] if room else []  # even an empty column would squeeze the others
    table = Table(*columns, box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, (row, seconds) in enumerate(zip(trend.rows, trend.completions, strict=True)):
        bar = [block * round(room * (seconds or 0) / longest)] if room else []
        table.add_row(*row, *bar, style="bold" if index == trend.picked else None)
    out.print(f"{trend.title}: {trend.subtitle}", style="bold")
    out.print(table)
    for line in filter(None, (trend.verdict, *trend.notes)):
        out.print(line)
    if trend.annex:
        show(trend.annex)
    for path in files:
        out.print(f"Wrote {path}")
