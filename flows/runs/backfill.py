"""One site-day of a backfill: planned unless its latest version already answers the same question."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from .. import pipeline
from ..common.failures import in_words, is_refusal
from ..common.words import counted
from ..day.model import records
from ..intake.day import Day, day_from_files
from ..intake.steps import read_day
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from .learning.learn import without_hindsight
from .provenance import upgraded, with_defaults_of_then
from .steps import on_the_map


@dataclass(frozen=True)
class SiteDay:
    settings: Settings
    date: dt.date
    force: bool = False


@dataclass(frozen=True)
class BackfillOutcome:
    """`refused` is a failure that the day's input explains."""

    site: str
    date: dt.date
    result: Literal["planned", "skipped", "failed"]
    version: str | None
    detail: str
    refused: bool = False


def site_days(sites: Sequence[Settings], first: dt.date, last: dt.date, *, force: bool) -> list[SiteDay]:
    if last < first:
        raise InputError(f"--to {last} is before --from {first}.")
    outs = [site.out.rstrip("/") for site in sites]
    if shared := next((out for out in outs if outs.count(out) > 1), None):
        raise InputError(f"Two of the sites publish to {shared}. Give each its own out.")
    dates = [first + dt.timedelta(days=ahead) for ahead in range((last - first).days + 1)]
    return [SiteDay(site, date, force) for date in dates for site in sites]


def plan_site_day(job: SiteDay) -> BackfillOutcome:
    with without_hindsight(job.settings, job.date) as settings:
        outcome = _planned_or_skipped(replace(job, settings=settings))
    if outcome.result == "skipped" or settings.learned == job.settings.learned:
        return outcome
    instead = "one of the closed days before it was used" if settings.learned else "none was used"
    return replace(outcome, detail=f"{outcome.detail} The fit knows this day's future, so {instead}.")


def _planned_or_skipped(job: SiteDay) -> BackfillOutcome:
    settings, date = job.settings, job.date
    store = Store(settings.out)
    if not job.force and (latest := store.latest(date)):
        manifest = store.manifest(date, latest)
        if why := _reason_to_skip(store, manifest, job):
            return BackfillOutcome(settings.site, date, "skipped", latest, why)
    plan = pipeline.plan(settings, date, force=job.force)
    counts = (
        f"{counted(plan.kpis['orders_planned'], 'order')} planned, {plan.kpis['orders_unplanned']} unplanned."
    )
    return BackfillOutcome(settings.site, date, "planned", plan.version, counts)


def _reason_to_skip(store: Store, manifest: Mapping[str, Any], job: SiteDay) -> str | None:
    if manifest["parent_version"]:
        return "Replanned; --force supersedes it."
    if pipeline.under_way_since(store, job.date):
        return "Under way; --force supersedes it."
    if manifest.get("pruned_at"):
        return "Pruned; --force plans it again, with its personal data."
    settings = with_defaults_of_then(job.settings, manifest["settings"])
    day, _ = pipeline.validated(read_day(settings, job.date), settings)
    stored = store.read(job.date)
    rejected = day_from_files(stored.inputs).rejected
    if records(rejected.drop(columns="detail")) == records(day.rejected.drop(columns="detail")):
        day = replace(day, rejected=rejected)  # a reason that is worded anew is no change
    if manifest["format_version"] == 1:
        unchanged = _same_as_stored(stored, settings, day)
    else:
        unchanged = manifest.get("fingerprint") == pipeline.fingerprint(settings, day)
    return "Inputs and settings are unchanged." if unchanged else None


def _same_as_stored(stored: StoredPlan, settings: Settings, day: Day) -> bool:
    """The first format's fingerprints were made another way, so one is made anew from what it stored."""
    before = Settings.model_validate(upgraded(stored.manifest["settings"]) | {"matrix": settings.matrix})
    before = with_defaults_of_then(before, stored.manifest["settings"])
    if pipeline.fingerprint(before, day_from_files(stored.inputs)) != pipeline.fingerprint(settings, day):
        return False
    return on_the_map(day, settings).agrees_with(stored.inputs)


def failure(job: SiteDay, error: BaseException) -> BackfillOutcome:
    return BackfillOutcome(job.settings.site, job.date, "failed", None, in_words(error), is_refusal(error))
