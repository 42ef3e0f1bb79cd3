"""vrpmd backfill"""

import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..runs.backfill import BackfillOutcome, SiteDay, failure, plan_site_day, site_days
from . import options as opt
from .terminal.display import working

RESULTS = ("planned", "skipped", "failed")


@opt.taking("site", "out", "timezone", "allow_empty", *opt.TABLES, *opt.SOLVING, "direct", "json")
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
    dates, sites, outcomes = (opt.parse_date(first, "--from"), opt.parse_date(last, "--to")), [], []

    def report(outcome: BackfillOutcome) -> None:
        outcomes.append(outcome)
        line = f"{outcome.date} {outcome.site}: {outcome.result} {outcome.version or ''}".rstrip()
        stream = sys.stderr if flags["json"] or outcome.result == "failed" else sys.stdout
        print(f"{line}. {outcome.detail}", file=stream, flush=True)

    def finish(job: SiteDay, result: Callable[[], BackfillOutcome]) -> None:
        try:
            report(result())
        except Exception as error:
            report(failure(job, error))

    for config in configs or [None]:
        for name in opt.sites_of(flags | {"config": config}):
            try:
                sites.append(opt.settings_of(flags, config=config, site=name))
            except InputError as error:
                if flags["site"] or not name:
                    raise
                report(failure(SiteDay(Settings(site=name), dates[0]), error))
    with working():
        jobs = site_days(sites, *dates, force=force)
        if flags["direct"]:
            for job in jobs:
                finish(job, partial(plan_site_day, job))
        else:
            from ..orchestration.backfill_flow import run_site_days  # so that --direct does not load Prefect

            run_site_days("backfill", plan_site_day, jobs, dask, finish)
    _conclude(outcomes, flags["json"])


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
