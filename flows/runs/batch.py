"""Requests that wait for the same day are solved together, and each takes effect once.

A version's manifest lists the requests that it took. That is all the state there is, so it lasts a restart.
"""

import datetime as dt
import logging
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import reduce
from typing import Any

from ...schemas.settings import Settings
from ..common.run_log import collected_warnings
from ..day.model import Row
from ..day.replan.revision import with_added
from ..day.replan.updates import Updates
from ..intake.day import Day
from ..outputs.store.manifest import DamagedPlanError
from ..outputs.store.versions import Store
from .lineage import Version, ancestry
from .request import ReplanRequest, read_updates, validate_updates

log = logging.getLogger("vrpmd")


@dataclass(frozen=True)
class Judged:
    """A request that has passed validation."""

    request: ReplanRequest
    updates: Updates
    orders: list[Row]
    warnings: Sequence[str] = ()

    @property
    def entry(self) -> dict[str, Any]:
        """For the manifest."""
        return {"keys": sorted(self.request.keys), "orders": self.orders}


def taken_requests(store: Store, version: Version) -> dict[str, str]:
    """The version that took each request, by its keys. What has been undone may be asked for again."""
    taken = {}
    with suppress(DamagedPlanError):  # an old version's damage must not stop the day
        for name, manifest in ancestry(store, version):
            taken |= {key: name for entry in manifest.get("requests", ()) for key in entry["keys"]}
    return taken


def joining(
    first: Judged, waiting: Iterable[ReplanRequest], parent: Version, settings: Settings, date: dt.date
) -> list[Judged]:
    """Those that can be solved with the first. Any other is left for its own run to refuse or to solve.

    Two that say different things of one order or vehicle take effect one after the other, as they were sent.
    """
    joined, seen, said = [], [first], _statements(first.updates)
    for request in waiting:
        if (request.now, request.time_limit) != (first.request.now, first.request.time_limit):
            break
        if not (request.is_only_news and first.request.is_only_news):
            break
        if not all(each.request.progress for each in (first, *joined)):  # the usual reports have been read
            settings = settings.model_copy(
                update={"replan": settings.replan.model_copy(update={"progress": None})}
            )
        coming = [each.updates.added for each in seen if each.updates.added]
        try:
            with collected_warnings(alone=True) as heard:
                raw = read_updates(request, settings, date)
                judged = validate_updates(request, raw, parent.day, parent.plan, settings, coming)
        except Exception:
            continue
        seen.append(Judged(request, *judged, heard))
        own = _statements(seen[-1].updates)
        if all(said.get(name, what) == what for name, what in own.items()):
            joined.append(seen[-1])
            said |= own
        else:
            said |= dict.fromkeys(own, "left for later")
    return joined


def merged(batch: Sequence[Judged]) -> Updates:
    """As of the latest of their times."""
    for each in batch:
        for warning in each.warnings:
            log.warning(warning)
    return reduce(_both, (each.updates for each in batch))


def _both(first: Updates, second: Updates) -> Updates:
    def together(one: Any, other: Any) -> Any:
        if not (one and other):
            return one or other
        if isinstance(one, Day):
            return with_added(one, other)
        if isinstance(one, frozenset | dict):
            return one | other
        return max(one, other) if isinstance(one, int) else list(dict.fromkeys([*one, *other]))

    names = [field.name for field in fields(Updates)]
    return replace(first, **{name: together(getattr(first, name), getattr(second, name)) for name in names})


def _statements(updates: Updates) -> dict[tuple[str, str], Any]:
    """What is said of each order and vehicle. Only reports can say the same twice."""
    said: dict[tuple[str, str], Any] = {}
    for event in updates.events:
        said.setdefault(("order", event.order_id), set()).add(event)
    frames = (updates.added.orders, updates.added.rejected) if updates.added else ()
    orders = {key for frame in frames for key in frame["order_id"].dropna() if key} | updates.marked
    vehicles = {*updates.unavailable, *updates.available, *updates.delays}
    return said | {("order", key): updates for key in orders} | {("van", key): updates for key in vehicles}
