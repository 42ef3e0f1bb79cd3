"""What a run leaves for Prefect's UI: tables of its KPIs, warnings, validation, unplanned orders, changes."""

import json
import logging
import re
from collections.abc import Iterator, Mapping
from typing import Any
from uuid import UUID

import httpx
from prefect import get_client, runtime
from prefect.client.schemas.actions import ArtifactCreate

from ..common.redaction import redacted
from ..common.words import counted
from ..outputs.store.stored import StoredPlan

TABLE_ROWS = 500

log = logging.getLogger("vrpmd")


def leave_plan(plan: StoredPlan) -> None:
    dry_run = not plan.location
    site = plan.kpis["site"] + " dry run" * dry_run  # so that the site's own keys show only what is published
    title = f"a dry run of {plan.date}" if dry_run else f"{plan.date} {plan.version}"
    kpis = redacted(plan.kpis)
    warnings = [{"warning": warning} for warning in kpis.get("warnings", [])]
    unplanned = plan.table("unplanned").select(["order_id", "row", "reason", "detail"])
    shown = redacted(unplanned.slice(0, TABLE_ROWS).to_pylist())
    rest = f" The first {len(shown)} are shown; unplanned.csv has all." if len(shown) < len(unplanned) else ""
    _leave(site, "kpis", list(_rows(kpis)), f"KPIs of {title}.")
    _leave(site, "warnings", warnings, f"{counted(len(warnings), 'warning')} in {title}.")
    _leave(site, "validation", list(_rows(redacted(plan.manifest["validation"]))), f"Validation of {title}.")
    _leave(site, "unplanned", shown, f"{len(unplanned)} unplanned orders in {title}.{rest}")
    if "changes.parquet" in plan.files:
        changes = plan.table("changes").drop_columns(["site", "delivery_date", "version"])
        rows = redacted(changes.slice(0, TABLE_ROWS).to_pylist())
        rows = [{name: str(value or "") for name, value in row.items()} for row in rows]
        _leave(site, "changes", rows, f"{counted(len(changes), 'change')} in {title}; {len(rows)} are shown.")


def leave_answer(plan: StoredPlan, run_id: UUID, rows: list[dict[str, Any]]) -> None:
    """The run may be another than this one, which has taken its request along."""
    site, title = plan.kpis["site"] + " dry run" * (not plan.location), f"{plan.date} {plan.version}"
    _leave(site, "answer", rows, f"The request's orders in {title}.", run_id)


def leave_learning(site: str, figures: Mapping[str, Any]) -> None:
    _leave(
        site, "learning", list(_rows(redacted(figures))), "The fitted times, and their test on days held out."
    )


def leave_failure(site: str, error: str) -> None:
    _leave(site, "failure", [{"error": redacted(error)}], "Why the run failed.")


def _rows(facts: Mapping[str, Any], prefix: str = "") -> Iterator[dict[str, str]]:
    for name, value in facts.items():
        if isinstance(value, Mapping):
            yield from _rows(value, f"{prefix}{name}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield {"name": prefix + name, "value": text}


def _leave(
    site: str, kind: str, rows: list[dict[str, Any]], description: str, run: UUID | None = None
) -> None:
    key = "-".join([*re.findall("[a-z0-9]+", site.lower()), kind])
    artifact = ArtifactCreate(
        key=key,
        type="table",
        description=description,
        data=json.dumps(rows),
        flow_run_id=run or runtime.flow_run.id,
    )
    try:
        with get_client(sync_client=True) as client:
            client.create_artifact(artifact)
    except httpx.HTTPError as error:
        log.warning(f"Prefect did not take the artifact {key}: {type(error).__name__}.")
