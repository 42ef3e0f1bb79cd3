"""What becomes of a thing that the reader finds. A night has nobody to read a warning, so it is one of four:

| It has one sensible reading          | read it so, and tell `check` | `grid.notes.append`    |
| It puts some rows in doubt           | they are set aside           | `grid.set_aside`       |
| It could change who rides, or when   | the day is refused           | `grid.doubt`           |
| It cannot make the plan wrong        | a warning                    | `grid.warnings.append` |
"""

import json
import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from ...schemas.errors import InputError

log = logging.getLogger("vrpmd")


@dataclass(kw_only=True)
class Findings:
    """Those of one table."""

    notes: list[str] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)  # by row
    doubts: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def set_aside(self, rows: Iterable[Any], cause: str) -> None:
        """In a table that cannot do without a row, such as the fleet, this refuses the table."""
        for row in rows:
            self.faults.setdefault(row, cause)

    def doubt(self, cause: str, remedy: str) -> None:
        """`cause` says where and what. `remedy` must end the doubt when followed: see `setting`."""
        if (text := f"{cause} {remedy}") not in self.doubts:
            self.doubts.append(text)


def setting(section: str, key: str, value: Any) -> str:
    """Advice to write one line, such as `decimal = ","` under [intake]. The top level is section ""."""
    name = key if key.isascii() and key.isidentifier() else json.dumps(key, ensure_ascii=False)
    where = f"under [{section}]" if section else "at the top of the settings"
    return f"write {name} = {json.dumps(value, ensure_ascii=False)} {where}"


def carrying(header: str) -> str:
    return f"add {json.dumps(header, ensure_ascii=False)} to carry under [intake]"


def conclude(warnings: Iterable[str], doubts: Sequence[str]) -> None:
    """Log the warnings, and refuse with every doubt at once, so that one edit can settle them all."""
    for warning in warnings:
        log.warning(warning)
    if doubts:
        raise InputError("\n".join(doubts))
