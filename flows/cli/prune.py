"""vrpmd prune"""

import sys
from contextlib import suppress
from typing import Annotated, Any

import typer

from ...schemas.errors import InputError
from .. import pruning
from ..pruning import Pruning
from ..words import counted
from . import options as opt
from .terminal.display import working


@opt.taking("config", "out", "json")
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
        found = pruning.prune(settings, first_kept, dry_run=True)
    for caution in pruning.cautions(settings, found.days):
        print(f"Warning: {caution}", file=sys.stderr)
    if not (force or dry_run) and (what := _in_words(found)):
        _ask(f"Remove for good the personal data of {what}?")
    with working("Removing personal data"):
        done = found if dry_run else pruning.prune(settings, first_kept)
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
