"""The steps that a first plan and a replan share, and how a step is run."""

import json
import logging
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, Protocol, TypeVar

import pandas as pd

from ...schemas.settings import Settings
from ..common.run_log import doing
from ..day.forecast.fitted_model import as_learned, fitted_model, retiming_of
from ..day.model import DayModel
from ..geo.travel.choose import traffic_of, travel_times
from ..intake.day import Day
from ..outputs.draft import Draft
from ..outputs.kpis import unplanned_warnings
from ..outputs.store.manifest import write_manifest
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from .learning.fit_file import fit_for

Result = TypeVar("Result")

DRY_RUN = "dry-run"  # the version of a plan that is not published

_ACTIVITIES = {
    "read": "Reading the tables",
    "validate": "Validating the rows",
    "travel": "Working out travel times",
    "solve": "Solving",
    "verify": "Checking the plan",
    "publish": "Writing the sheets, the report and the tables",
}

log = logging.getLogger("vrpmd")


class Step(Protocol):
    def __call__(self, name: str, function: Callable[..., Result], *args: Any) -> Result: ...


def call(name: str, function: Callable[..., Result], *args: Any) -> Result:
    """Run a step with nothing around it."""
    return function(*args)


def announced(step: Step) -> Step:
    """The same way to run steps, which first says what each one does."""

    def run(name: str, function: Callable[..., Result], *args: Any) -> Result:
        doing(_ACTIVITIES.get(name, name.capitalize()))
        return step(name, function, *args)

    return run


def on_the_map(day: Day, settings: Settings, stored: Mapping[str, bytes] | None = None) -> DayModel:
    """Get the travel times, and set aside the orders that are far from any road.

    `stored` is the inputs/ of the version that a replan builds on.
    """
    traffic, fit = traffic_of(day, settings, stored), fit_for(settings, day.date, stored)
    travel = travel_times(day, as_learned(settings, fit), stored, retiming_of(fit))
    if len(travel.rejected):
        placed = day.orders[~day.orders["order_id"].isin(travel.rejected["order_id"])]
        rejected = pd.concat([day.rejected, travel.rejected], ignore_index=True)
        day = replace(day, orders=placed.reset_index(drop=True), rejected=rejected)
    return fitted_model(day, travel, settings, traffic, fit)


def publish(
    store: Store, draft: Draft, facts: Mapping[str, Any], force: bool = False, dry_run: bool = False
) -> StoredPlan:
    """A dry run gives the tables and KPIs that would be published. It has no location."""
    date, parent = draft.model.day.date, draft.parent_version
    for warning in draft.plan.warnings:
        log.warning(warning)
    if dry_run:
        files = draft.data_files(DRY_RUN)
        manifest = json.loads(write_manifest(facts, files, date, DRY_RUN, parent))
        plan = StoredPlan(date, DRY_RUN, "", manifest, files)
    else:
        draft = replace(draft, earlier=store.intact_files(date, parent))
        plan = store.publish(date, draft.files, facts, parent=parent, force=force)
    for warning in unplanned_warnings(plan.kpis["unplanned_by_reason"], published=not dry_run):
        log.warning(warning)
    return plan
