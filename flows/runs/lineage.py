"""A day's stored versions, opened to be built on, and which of them came from which."""

import datetime as dt
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..common.words import counted, some_of
from ..day.model import DayModel, moment_of
from ..day.plan import PLAN_FILE, Plan
from ..intake.day import Day, day_from_files
from ..outputs.store.manifest import DamagedPlanError
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from .provenance import with_stored_defaults
from .steps import on_the_map

_SHAPING_NO_TIMES = {"site", "out", "columns", "intake", "documents", "schedule", "replan"}

log = logging.getLogger("vrpmd")


@dataclass(frozen=True, eq=False)
class Version:
    stored: StoredPlan

    @property
    def name(self) -> str:
        return self.stored.version

    @cached_property
    def day(self) -> Day:
        return day_from_files(self.stored.inputs)

    @cached_property
    def plan(self) -> Plan:
        return Plan.from_bytes(self.stored.inputs[PLAN_FILE])

    def settings_as_published(self, settings: Settings) -> Settings:
        """Its own, which give the same times again, but today's for reading files and for publishing."""
        today = settings.model_dump(include=_SHAPING_NO_TIMES, exclude_unset=True)
        if self.stored.kpis["travel_source"] == "osrm":  # the stored address has no password
            today["osrm"] = settings.osrm
        return with_stored_defaults(Settings(**today, web=settings.web), self.stored.manifest["settings"])

    def on_the_map(self, settings: Settings, revised: Day | None = None) -> DayModel:
        """Its day, or that day as revised, on the times that the settings name or else on its own."""
        day = revised or self.day
        model = on_the_map(day, settings, self.stored.inputs)
        routed = {call.order_id for calls in self.plan.itineraries.values() for call in calls}
        if lost := routed.intersection(day.orders["order_id"]) - model.ids_of(model.rows):
            raise InputError(
                f"{some_of(lost)}: on a route already, but far from every road of this map. "
                "Correct lat and lon, use the map of the plan, or raise travel.max_snap_m."
            )
        return model


def latest_of(store: Store, settings: Settings, date: dt.date, force: bool, mending: bool = False) -> Version:
    """`mending` makes do with what is left of a damaged day."""
    latest = store.read_sources(date) if mending else store.read(date)
    if not force and "site" in settings.model_fields_set:
        store.refuse_another_site(latest.manifest, settings.site)
    return Version(latest)


def last_open(store: Store, version: Version) -> Version:
    """The version itself, or the one that was closed to make it."""
    if not version.plan.closed:
        return version
    name = next(name for name, manifest in ancestry(store, version) if not manifest.get("closed"))
    return Version(store.read(version.stored.date, name))


def last_before(store: Store, version: Version, moment: int) -> StoredPlan:
    """Of the version and those that it was built on, the last that was made by then."""

    def in_time(manifest: dict[str, Any]) -> bool:
        made = manifest.get("replanned_at")
        return not manifest.get("closed") and (
            not made or moment_of(dt.datetime.fromisoformat(made)) <= moment
        )

    try:
        name = next(name for name, manifest in ancestry(store, version) if in_time(manifest))
        return store.read(version.stored.date, name)
    except DamagedPlanError:  # which must not keep the day from being closed
        log.warning(f"The morning's version is damaged, so the day is set beside {version.name} instead.")
        return store.read(version.stored.date, version.name)


def version_to_restore(store: Store, latest: Version, asked: str | None) -> Version:
    date, name = (
        latest.stored.date,
        _version_name(asked) if asked is not None else latest.stored.manifest["parent_version"],
    )
    if not name:
        raise InputError(
            f"{latest.name} of {date} is a first plan, so there is no replan to take back."
            + " Name an earlier version with --to." * (latest.name != "v001")
        )
    if name == latest.name and store.is_whole(date):
        raise InputError(f"{name} is the latest version of {date} already. Name an earlier one with --to.")
    target = Version(store.read_sources(date, name))
    if forgotten := set(latest.plan.events) - set(target.plan.events):
        log.warning(
            f"{name} does not know of {counted(len(forgotten), 'report')} that {latest.name} had, about "
            f"{some_of({event.order_id for event in forgotten})}. Give them again if they are right."
        )
    if gone := set(latest.day.orders["order_id"]) - set(target.day.orders["order_id"]):
        log.warning(f"{name} does not have {some_of(gone)}. Give them to replan --add if they are still due.")
    if latest.plan.closed and not target.plan.closed:
        log.warning(f"{date} is open again. If a later day has taken its carry_over, plan that day again.")
    return target


def _version_name(text: str) -> str:
    if not (match := re.fullmatch(r"[vV]?([0-9]{1,9})", text.strip())):
        raise InputError(f"--to {text!r} is not a version. Write it like v002.")
    return f"v{int(match[1]):03}"


def ancestry(store: Store, version: Version) -> Iterator[tuple[str, dict[str, Any]]]:
    """Back to a first plan, past what has been undone."""
    name, manifest = version.name, version.stored.manifest
    while True:
        yield name, manifest
        if not (name := manifest.get("restores") or manifest["parent_version"]):
            return
        manifest = store.manifest(version.stored.date, name)
