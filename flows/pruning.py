"""Removing the personal data of a site's older days, wherever vrpmd has put it."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

from ..schemas.closing import EARLIER_ORDERS
from ..schemas.errors import VrpmdError
from ..schemas.parquet import from_parquet
from ..schemas.settings import Settings
from .intake.places.answers import forget_answers
from .store.versions import Store
from .travel.roads.cache import forget_tables
from .words import counted


class Forget(Protocol):
    """Removes what belongs to days before a date, and says how many things that is."""

    def __call__(self, settings: Settings, before: dt.date, *, dry_run: bool) -> int: ...


_ELSEWHERE: dict[str, Forget] = {"cached road table": forget_tables, "geocoded place": forget_answers}


@dataclass(frozen=True)
class Pruning:
    days: Sequence[dt.date]
    elsewhere: Mapping[str, int]  # how many of each thing that is kept outside the store


def prune(settings: Settings, before: dt.date, *, dry_run: bool = False) -> Pruning:
    days = Store(settings.out).prune(before, dry_run=dry_run)
    counts = {thing: forget(settings, before, dry_run=dry_run) for thing, forget in _ELSEWHERE.items()}
    return Pruning(days, {thing: count for thing, count in counts.items() if count})


def cautions(settings: Settings, days: Sequence[dt.date]) -> Iterator[str]:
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
