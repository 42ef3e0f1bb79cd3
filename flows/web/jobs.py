"""What a dispatcher asks of the board: a dry run first, and then the same again to publish it."""

import datetime as dt
import os
import secrets
import threading
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Literal

from pydantic import BaseModel, Field

from ...schemas.errors import VrpmdError
from ...schemas.settings import Settings
from ...solver import Progress
from .. import pipeline
from ..common.failures import in_words
from ..common.run_log import doing
from ..common.words import some_of
from ..outputs.documents.view import Row, rows
from ..outputs.links import Link
from ..outputs.store.stored import StoredPlan
from ..outputs.webhook import run_told
from ..runs.steps import DRY_RUN
from .children import in_a_child


class Change(BaseModel):
    """`name` is the vehicle's, or the new order's."""

    kind: Literal["add", "delay", "unavailable", "rescue", "available"]
    name: str
    cells: dict[str, str] = {}  # the order's other columns, or a delay's minutes


class Wish(BaseModel):
    action: Literal["replan", "undo", "close"]
    changes: list[Change] = Field(default=[], max_length=200)
    now: str = ""
    force: bool = False

    def arguments(self) -> dict[str, Any]:
        """As the pipeline's function of that name takes them."""
        given: dict[str, Any] = {"now": self.now} if self.now and self.action != "undo" else {}
        for change in self.changes if self.action == "replan" else ():
            forms = {
                "add": {"order_id": change.name, **change.cells},
                "delay": f"{change.name}={change.cells.get('minutes')}",
            }
            given.setdefault(change.kind, []).append(forms.get(change.kind, change.name))
        return given | {"force": self.force and self.action == "close"}


@dataclass(frozen=True)
class Outcome:
    """What the board shows of a version or a dry run."""

    version: str
    parent: str | None
    kpis: Mapping[str, Any]
    changes: Sequence[Row]
    unplanned: Sequence[Row]
    stops: Mapping[str, list[str]]  # by vehicle, the orders that it has still to serve
    fates: Mapping[str, tuple[str, str]]  # by order: a vehicle, a reason or an outcome, and which

    @classmethod
    def of(cls, plan: StoredPlan) -> "Outcome":
        def table(name: str, *columns: str) -> list[Row]:
            if f"{name}.parquet" not in plan.files:
                return []
            return rows(plan.table(name).select(columns) if columns else plan.table(name))

        stops, unplanned = table("stops", "order_id", "vehicle_id", "state"), table("unplanned")
        ahead, vans = defaultdict[str, list[str]](list), defaultdict[str, set[str]](set)
        for stop in stops:
            vans[stop["order_id"]].add(stop["vehicle_id"])  # its parts may be on several
            ahead[stop["vehicle_id"]] += [stop["order_id"]] * (stop["state"] == "planned")
        fates = {row["order_id"] or "": ("reason", row["reason"]) for row in unplanned}
        fates |= {key: ("vehicle", some_of(own)) for key, own in vans.items()}
        fates |= {row["order_id"]: ("outcome", row["outcome"]) for row in table("outcomes")}
        parent = plan.manifest["parent_version"]
        return cls(plan.version, parent, plan.kpis, table("changes"), unplanned, ahead, fates)

    @property
    def finish(self) -> float | None:
        return (time := self.kpis["completion_time"]) and dt.datetime.fromisoformat(time).timestamp()

    def other_fates(self, shown: "Outcome") -> list[str]:
        orders = self.fates.keys() | shown.fates.keys()
        return sorted(key for key in orders if self.fates.get(key) != shown.fates.get(key))

    def other_sequences(self, shown: "Outcome") -> list[str]:
        """The vehicles that take their stops in another order. One that was done meanwhile is no change."""
        pairs = ((van, stops, shown.stops.get(van, [])) for van, stops in self.stops.items())
        return [van for van, a, b in pairs if [k for k in a if k in b] != [k for k in b if k in a]]


@dataclass
class Job:
    """It starts at once. With `shown`, that dry run's wish is published."""

    link: Link
    wish: Wish
    base: str  # the latest version when it was asked for
    shown: "Job | None" = None
    id: str = field(default_factory=lambda: secrets.token_hex(8))
    asked_at: dt.datetime = field(default_factory=lambda: dt.datetime.now(dt.UTC))
    activity: str = "Starting"
    outcome: Outcome | None = None
    refusal: str | None = None

    def __post_init__(self) -> None:
        threading.Thread(target=self._run).start()

    @property
    def is_running(self) -> bool:
        return self.outcome is None and self.refusal is None

    @property
    def can_be_published(self) -> bool:
        return bool(self.outcome and self.outcome.version == DRY_RUN)

    def _run(self) -> None:
        arguments = self.wish.arguments() | {"dry_run": not self.shown}
        if self.wish.action != "close":
            arguments["asked_at"] = self.asked_at
        work = partial(_carry_out, self.wish.action, self.link.settings, self.link.date, arguments)
        try:
            self.outcome = in_a_child(work, partial(setattr, self, "activity"))
        except (VrpmdError, OSError) as error:
            self.refusal = in_words(error)


def _carry_out(action: str, settings: Settings, date: dt.date, arguments: Mapping[str, Any]) -> Outcome:
    def on_progress(progress: Progress) -> None:
        left = "" if progress.seconds_left is None else f", {progress.seconds_left:.0f} s left"
        doing(f"Solving: {progress.phase}{left}")

    run = run_told
    if os.environ.get("PREFECT_API_URL") and not arguments["dry_run"]:
        from ..orchestration.commands import run_as_flow as run  # here, as Prefect is slow to load

    return Outcome.of(run(getattr(pipeline, action), settings, date, on_progress=on_progress, **arguments))
