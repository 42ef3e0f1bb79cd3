"""A day planned from DataFrames as a dry run, and published later."""

import datetime as dt
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
from pydantic import PlainSerializer

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ...schemas.settings.load import settings_from
from .. import pipeline
from ..common.run_log import collected_warnings
from ..intake.files.in_memory import InMemory
from ..outputs.draft import Draft
from ..outputs.store.stored import StoredPlan
from ..outputs.store.versions import Store
from .account.earlier_orders import reviewed
from .lineage import Version
from .provenance import manifest_facts
from .steps import publish

_NO_STORE = f"{os.sep}(not published)"  # so that no other day has a say

_Table = Annotated[Any, PlainSerializer(lambda table: None)]


class _WithTables(Settings):
    orders: _Table = None
    fleet: _Table = None


def plan_frames(orders: Any, fleet: Any, date: dt.date, given: Mapping[str, Any]) -> StoredPlan:
    if "out" in given:
        raise InputError("make_plan writes nothing, and takes no out. Give that to publish_plan.")
    for name in (name for name, value in given.items() if isinstance(value, pd.DataFrame)):
        raise InputError(f"make_plan takes {name} as a file's path. Save that frame as Parquet or CSV.")
    settings = settings_from(given, "make_plan")
    values = vars(settings) | {
        "orders": InMemory("orders", orders),
        "fleet": InMemory("fleet", fleet),
        "out": _NO_STORE,
        "travel": settings.travel.model_copy(update={"cache_hours": 0}),
    }
    return pipeline.plan(_WithTables.model_construct(settings.model_fields_set, **values), date, dry_run=True)


def publish_first_plan(plan: StoredPlan, out: str | Path, force: bool) -> StoredPlan:
    if plan.manifest["parent_version"]:
        raise InputError(f"{plan.version} of {plan.date} builds on another version. Give a first plan.")
    store, made = Store(out), Version(plan)
    settings = made.settings_as_published(Settings(out=str(out), osrm=plan.manifest["settings"]["osrm"]))
    with store.turn(plan.date, whole_site=settings.carry_over) as turn, collected_warnings() as heard:
        turn.take(lambda: force or pipeline.refuse_to_supersede(store, plan.date, settings.site))
        heard += made.day.validation["warnings"]
        draft = Draft(settings, made.on_the_map(settings), made.plan, warnings=heard)
        draft = reviewed(made.day, made.plan, settings).added_to(draft)
        facts = manifest_facts(settings, made.day)
        facts["settings"] = plan.manifest["settings"] | {"out": facts["settings"]["out"]}  # with its limits
        return publish(store, draft, facts, force)
