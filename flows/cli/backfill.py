"""vrpmd backfill"""

import sys
from collections import Counter
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from ...schemas.errors import InputError
from ..runs.backfill import BackfillOutcome, SiteDay, failure, plan_site_day, site_days
from . import options as opt
from .terminal.display import working

RESULTS = ("planned", "skipped", "failed")


@opt.taking("out", "timezone", "allow_empty", *opt.TABLES, *opt.SOLVING, "direct", "json")
def backfill(
    first: Annotated[str, typer.Option("--from", metavar="YYYY-MM-DD", help="The first day.")],
    last: Annotated[str, typer.Option("--to", metavar="YYYY-MM-DD", help="The last day, included.")],
    configs: Annotated[
        list[Path] | None,
        typer.Option("--config", metavar="FILE", help="A site's settings. May be repeated."),
    ] = None,
    dask: Annotated[
        str | None, typer.Option(metavar="ADDRESS|local", help="Plan the days side by side on Dask.")
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Also plan unchanged and replanned days.")] = False,
    **flags: Any,
) -> None:
    if flags["direct"] and dask:
        raise InputError("--dask runs through Prefect, so it cannot be combined with --direct.")
    sites = [opt.settings_of(flags, config=config) for config in configs or [None]]
    with working():
        jobs = site_days(sites, opt.parse_date(first, "--from"), opt.parse_date(last, "--to"), force=force)
        outcomes = _run(jobs, flags["direct"], dask, flags["json"])
    _conclude(outcomes, flags["json"])


def _run(jobs: list[SiteDay], direct: bool, dask: str | None, as_json: bool) -> list[BackfillOutcome]:
    outcomes: list[BackfillOutcome] = []

    def report(outcome: BackfillOutcome) -> None:
        outcomes.append(outcome)
        line = f"{outcome.date} {outcome.site}: {outcome.result} {outcome.version or ''}".rstrip()
        stream = sys.stderr if as_json or outcome.result == "failed" else sys.stdout
        print(f"{line}. {outcome.detail}", file=stream, flush=True)

    if direct:
        for job in jobs:
            try:
                report(plan_site_day(job))
            except Exception as error:
                report(failure(job, error))
    else:
        from ..orchestration.backfill_flow import run_backfill  # here, so that --direct does not load Prefect

        print("Starting Prefect, which --direct skips.", file=sys.stderr)
        run_backfill(jobs, dask, report)
    return outcomes


def _conclude(outcomes: list[BackfillOutcome], as_json: bool) -> None:
    counts = Counter(outcome.result for outcome in outcomes)
    if as_json:
        opt.print_json(
            {**{result: counts[result] for result in RESULTS}, "days": list(map(asdict, outcomes))}
        )
    else:
        typer.echo(", ".join(f"{counts[result]} {result}" for result in RESULTS) + ".")
    if counts["failed"]:
        raise typer.Exit(2 if all(outcome.refused for outcome in outcomes) else 1)
