"""The site's earlier exports, against which a new one is checked.

Days that cannot be read are left out: a comparison must never cost the night's plan.
"""

import datetime as dt
from contextlib import suppress

from ....schemas.errors import VrpmdError
from .versions import Store

_WEEKS = 8
_DAYS_BACK = 7  # planned days, among which one with orders is looked for


def recent_exports(out: str, date: dt.date) -> tuple[list[int], dict[dt.date, set[str]]]:
    """The counts of orders on the same weekday, and the checksums of the day and the last one before."""
    counts: list[int] = []
    exports: dict[dt.date, set[str]] = {}
    with suppress(VrpmdError):
        store = Store(out)
        published = [day for day in store.date_folders() if day <= date]
        for day in {date - dt.timedelta(weeks=back + 1) for back in range(_WEEKS)}.intersection(published):
            with suppress(VrpmdError):
                kpis = store.kpis(day)
                rows = kpis["orders_planned"] + kpis["orders_unplanned"] + kpis.get("orders_deferred", 0)
                counts.append(rows - kpis.get("orders_carried_in", 0))  # the export did not have those
        for day in published[::-1][:_DAYS_BACK]:
            with suppress(VrpmdError):
                exports[day] = _checksums(store, day)
            if day < date and exports.get(day):
                break
    return counts, exports


def _checksums(store: Store, date: dt.date) -> set[str]:
    """Of the orders that the day was planned from, and of those that its replans were given."""
    found, version = set(), store.latest(date)
    while version:
        manifest = store.manifest(date, version)
        if manifest.get("validation", {}).get("rows"):
            found |= {manifest.get("sources", {}).get("orders", {}).get(key) for key in ("sha256", "undated")}
        version = manifest["parent_version"]
    return found - {None}
