"""OUT/current/: each day's latest version, as one Parquet dataset for each table.

A day is one file of a fixed name that is replaced in one step, so no reader meets it twice or in part.
`_built.json` notes what each day was built from. It only spares work: without it, all is built again.
"""

import datetime as dt
import json
import logging
import re
from collections.abc import Collection, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol

import pyarrow as pa

from ...schemas.errors import InputError, VrpmdError
from .current_tables import PARTITION, SOURCES, current_file, current_schemas
from .manifest import DamagedPlanError, checksum
from .storage import Storage

CURRENT = "current"
_BUILT = f"{CURRENT}/_built.json"
_IN_A_PARTITION = re.compile(rf"({'|'.join(SOURCES)})/{PARTITION}=[^/]+/.+")
_READS_AT_ONCE = 8
_TRIES = 20

log = logging.getLogger("vrpmd")


class PublishedDays(Protocol):
    def date_folders(self) -> list[dt.date]: ...

    def latest(self, date: dt.date) -> str | None: ...

    def manifest(self, date: dt.date, version: str) -> dict[str, Any]: ...

    def file(self, date: dt.date, version: str, name: str, manifest: Mapping[str, Any]) -> bytes | None: ...


def update_current(storage: Storage, days: PublishedDays, changed: Collection[dt.date] = ()) -> None:
    """Build the days that have `changed`, and any other whose files are missing, altered or out of date."""
    with storage.publishing(CURRENT):
        # Listed before the days are, so that the file of a day that is just being published is no orphan.
        tags, noted = storage.files(CURRENT), storage.read(_BUILT)
        latest = _latest_versions(days)
        schemas = current_schemas(_newest_zone(days, latest))
        layout = checksum(b"".join(schema.serialize().to_pybytes() for schema in schemas.values()))
        built = _built_from(noted, layout)
        sound = {
            date: version
            for date, version in latest.items()
            if date not in changed and built.get(str(date)) == _state(date, version, tags)
        }
        unreadable = set[dt.date]()
        for date in sorted(latest.keys() - sound.keys(), key=lambda date: (date not in changed, date)):
            try:
                sound[date] = _build(storage, days, date, schemas)
            except (DamagedPlanError, InputError, ValueError, pa.ArrowException) as error:
                unreadable.add(date)
                log.warning(f"{date} cannot be brought up to date in {CURRENT}/. {error}")
        # A damaged day keeps what it has, unless that is known to be superseded.
        wanted = {
            name for date in latest.keys() - (unreadable & set(changed)) for name in current_names(date)
        }
        for name in filter(_IN_A_PARTITION.fullmatch, tags.keys() - wanted):
            storage.remove(f"{CURRENT}/{name}")
        tags = storage.files(CURRENT)
        states = {str(date): _state(date, sound[date], tags) for date in sorted(sound)}
        if (note := json.dumps({"layout": layout, "days": states}).encode()) != noted:
            storage.swap(_BUILT, noted, note)  # losing this race only makes the next run look again


def _build(storage: Storage, days: PublishedDays, date: dt.date, schemas: Mapping[str, pa.Schema]) -> str:
    """The old files are read before the pointer is, so a slow run cannot put back an older version."""
    keys = dict(zip(SOURCES, (f"{CURRENT}/{name}" for name in current_names(date)), strict=True))
    for _ in range(_TRIES):
        old = {table: storage.read(key) for table, key in keys.items()}
        version = str(days.latest(date))
        manifest = days.manifest(date, version)
        new = {
            table: current_file(
                table,
                days.file(date, version, name, manifest),
                schemas[table],
                pruned="pruned_at" in manifest,
            )
            for table, name in SOURCES.items()
        }
        if all(
            old[table] == new[table] or storage.swap(keys[table], old[table], new[table]) for table in keys
        ):
            return version
    raise VrpmdError(f"{date} keeps changing in {storage.location(CURRENT)}.")


def current_names(date: dt.date) -> list[str]:
    return [f"{table}/{PARTITION}={date}/part-0.parquet" for table in SOURCES]


def _state(date: dt.date, version: str, tags: Mapping[str, str]) -> list[str | None]:
    return [version, *map(tags.get, current_names(date))]


def _latest_versions(days: PublishedDays) -> dict[dt.date, str]:
    def latest(date: dt.date) -> str | None:
        try:
            return days.latest(date)
        except DamagedPlanError:
            return "damaged"

    dates = days.date_folders()
    with ThreadPoolExecutor(_READS_AT_ONCE) as pool:
        return {
            date: version for date, version in zip(dates, pool.map(latest, dates), strict=True) if version
        }


def _newest_zone(days: PublishedDays, latest: Mapping[dt.date, str]) -> str:
    """Readers refuse a dataset whose files differ in their time zone."""
    for date in sorted(latest, reverse=True):
        with suppress(DamagedPlanError, InputError):
            if zone := days.manifest(date, latest[date]).get("settings", {}).get("timezone"):
                return zone
    return "UTC"


def _built_from(noted: bytes | None, layout: str) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError):
        if (note := json.loads(noted or b""))["layout"] == layout:
            return dict(note["days"])
    return {}
