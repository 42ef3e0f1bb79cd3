"""vrpmd prune: removing the personal data of a site's older days, wherever vrpmd has put it."""

import datetime as dt
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Annotated, Any

import typer

from ...schemas.closing import EARLIER_ORDERS
from ...schemas.errors import InputError, VrpmdError
from ...schemas.parquet import from_parquet
from ...schemas.settings import Settings
from ..common.words import counted
from ..geo.travel.roads.cache import forget_tables
from ..intake.places.answers import forget_answers
from ..outputs.store.versions import Store
from . import options as opt
from .terminal.display import working

# Each removes what belongs to days before a date, and says how many things that is.
_ELSEWHERE = {"cached road table": forget_tables, "geocoded place": forget_answers}


@dataclass(frozen=True)
class Pruning:
    days: Sequence[dt.date]
    elsewhere: Mapping[str, int]  # how many of each thing that is kept outside the store


def remove_personal_data(settings: Settings, before: dt.date, *, dry_run: bool = False) -> Pruning:
    days = Store(settings.out).prune(before, dry_run=dry_run)
    counts = {thing: forget(settings, before, dry_run=dry_run) for thing, forget in _ELSEWHERE.items()}
    return Pruning(days, {thing: count for thing, count in counts.items() if count})


def _cautions(settings: Settings, days: Sequence[dt.date]) -> Iterator[str]:
    """What may still be needed of these days."""
    store, today = Store(settings.out), dt.datetime.now(settings.zone).date()
    if ahead := [day for day in days if day >= today]:
        yield f"{ahead[0]} is not over yet. Once pruned, it has no sheets and cannot be replanned."
    with suppress(VrpmdError):
        last = store.date_folders()[-1] if days else None
        if last and last in days and (left := (store.kpis(last).get("close") or {}).get("carried_over")):
            yield f"No later day has taken the {counted(left, 'order')} in the carry_over of {last}."
        if last and (version := store.latest(last)):
            listed = store.file(last, version, f"{EARLIER_ORDERS}.parquet", store.manifest(last, version))
            rows = from_parquet(listed).to_pylist() if listed else ()
            if count := sum(row["last_date"] in days and row["status"] == "unresolved" for row in rows):
                yield f"These days have {counted(count, 'unresolved order')}, which will no longer be listed."


@opt.taking("config", "site", "out", "json")
@opt.each_site
def prune(
    before: Annotated[
        str, typer.Option("--before", metavar="YYYY-MM-DD", help="The first day to keep whole.")
    ],
    force: Annotated[bool, typer.Option("--force", help="Do not ask first.")] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Say what would go, and remove nothing.")
    ] = False,
    **flags: Any,
) -> None:
    settings, first_kept = opt.settings_of(flags), opt.parse_date(before, "--before")
    with working("Looking for personal data"):
        found = remove_personal_data(settings, first_kept, dry_run=True)
    for caution in _cautions(settings, found.days):
        print(f"Warning: {caution}", file=sys.stderr)
    if not (force or dry_run) and (what := _in_words(found)):
        _ask(f"Remove for good the personal data of {what}?")
    with working("Removing personal data"):
        done = found if dry_run else remove_personal_data(settings, first_kept)
    if flags["json"]:
        opt.print_json({"before": first_kept, "dry_run": dry_run, **vars(done)})
    elif what := _in_words(done):
        print(f"{'Would remove' if dry_run else 'Removed'} the personal data of {what}. The KPIs are kept.")
    else:
        print(f"Nothing from before {first_kept} is left to prune.")


def _in_words(pruning: Pruning) -> str:
    days, things = pruning.days, [counted(count, thing) for thing, count in pruning.elsewhere.items()]
    if days:
        things.insert(0, f"{len(days)} days ({days[0]} to {days[-1]})" if days[1:] else str(days[0]))
    return " and ".join(things)


def _ask(question: str) -> None:
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    with suppress(OSError, AttributeError):  # a service has no standard input
        if sys.stdin.readline().strip().lower() in ("y", "yes"):
            return
    print(file=sys.stderr)
    raise InputError("Nothing was removed. Answer y, or pass --force.")
