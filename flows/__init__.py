"""The pipeline, its Prefect flows and the command line. `read_plan` opens what they publish."""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .outputs.store.stored import StoredPlan

__all__ = ["read_plan"]


def read_plan(out: str | Path, date: dt.date | str, version: str | None = None) -> "StoredPlan":
    """A day's latest version, or the one named, with every file checked against its checksum.

    It has the DataFrames `stops`, `routes`, `unplanned` and `changes`, and the dicts `kpis` and `manifest`.
    """
    from .outputs.store.versions import Store

    day = dt.date.fromisoformat(date if isinstance(date, str) else f"{date:%Y-%m-%d}")
    return Store(out).read(day, version, verify_all=True)
