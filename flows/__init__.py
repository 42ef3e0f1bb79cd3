"""The pipeline, its Prefect flows and the command line, and the functions that a notebook calls.

They import what they need when called, since this file is also on the way to `vrpmd --help`.
"""

import datetime as dt
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..schemas.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame

    from .outputs.store.stored import StoredPlan

__all__ = ["InputError", "make_plan", "publish_plan", "read_plan"]


def make_plan(
    orders: "DataFrame",
    fleet: "DataFrame",
    *,
    date: dt.date | str,
    timezone: str | dt.tzinfo,
    **settings: Any,
) -> "StoredPlan":
    """Plan a day from two tables in the manual's columns, validated like files. Nothing is written.

    `settings` are those of vrpmd.toml, with a dict for a section. Neither that file nor a variable is read.
    """
    from .runs.frames import plan_frames

    return plan_frames(orders, fleet, _day(date), settings | {"timezone": str(timezone)})


def publish_plan(plan: "StoredPlan", out: str | Path, *, force: bool = False) -> "StoredPlan":
    """Publish the routes of `make_plan` with their documents, as `vrpmd plan` would, and give the version."""
    from .runs.frames import publish_first_plan

    return publish_first_plan(plan, out, force)


def read_plan(out: str | Path, date: dt.date | str, version: str | None = None) -> "StoredPlan":
    """A day's latest version, or the one named, with every file checked against its checksum.

    It has the DataFrames `stops`, `routes`, `unplanned` and `changes`, and the dicts `kpis` and `manifest`.
    """
    from .outputs.store.versions import Store

    return Store(out).read(_day(date), version, verify_all=True)


def _day(date: dt.date | str) -> dt.date:
    try:
        return dt.datetime.fromisoformat(str(date)).date()
    except ValueError:
        raise InputError(f"{date!r} is not a date. Write it as YYYY-MM-DD.") from None
