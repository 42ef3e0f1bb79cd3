"""OUT/current/: each day's latest version, as one Parquet dataset for each table.

A day is one file of a fixed name that is replaced in one step, so no reader meets it twice or in part.
`_built.json` notes what each day was built from. It only spares work: without it, all is built again.
"""

import datetime as dt
import json
import logging
import re
from collections.abc import Collection, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any, Literal, Protocol, Union, get_args, get_origin

import pyarrow as pa
from pydantic import BaseModel

from ....schemas import outputs
from ....schemas.closing import outcomes_schema
from ....schemas.errors import InputError, VrpmdError
from ....schemas.parquet import from_parquet, to_parquet
from .manifest import DamagedPlanError, checksum
from .storage import Storage

CURRENT = "current"
PARTITION = "delivery_date"
SOURCES = {
    "stops": "stops.parquet",
    "collections": "collections.parquet",
    "routes": "routes.parquet",
    "unplanned": "unplanned.parquet",
    "outcomes": "outcomes.parquet",  # without rows until the day is closed
    "kpis": "kpis.json",
}
_BUILT = f"{CURRENT}/_built.json"
_IN_A_PARTITION = re.compile(rf"({'|'.join(SOURCES)})/{PARTITION}=[^/]+/.+")
_READS_AT_ONCE = 8
_TRIES = 20


_ARROW_TYPES: dict[Any, pa.DataType] = {
    str: pa.string(),
    int: pa.int64(),
    float: pa.float64(),
    bool: pa.bool_(),
    list[str]: pa.list_(pa.string()),
    dict[str, int]: pa.map_(pa.string(), pa.int64()),
}

log = logging.getLogger("vrpmd")


class PublishedDays(Protocol):
    def date_folders(self) -> list[dt.date]: ...

    def latest(self, date: dt.date) -> str | None: ...

    def manifest(self, date: dt.date, version: str) -> dict[str, Any]: ...

    def newest_manifest(self) -> dict[str, Any]: ...

    def file(self, date: dt.date, version: str, name: str, manifest: Mapping[str, Any]) -> bytes | None: ...


def update_current(storage: Storage, days: PublishedDays, changed: Collection[dt.date] = ()) -> None:
    """Build the days that have `changed`, and any other whose files are missing, altered or out of date."""
    with storage.publishing(CURRENT):
        # Listed before the days are, so that the file of a day that is just being published is no orphan.
        tags, noted = storage.files(CURRENT), storage.read(_BUILT)
        latest = _latest_versions(days)
        schemas = _schemas(days.newest_manifest().get("settings", {}).get("timezone") or "UTC")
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


def _built_from(noted: bytes | None, layout: str) -> dict[str, Any]:
    with suppress(ValueError, KeyError, TypeError):
        if (note := json.loads(noted or b""))["layout"] == layout:
            return dict(note["days"])
    return {}


def _schemas(zone: str) -> dict[str, pa.Schema]:
    """Readers refuse a dataset whose files differ in time zone, or have the folder's date as a column too."""
    schemas = {
        "stops": outputs.stops_schema(zone),
        "collections": outputs.collections_schema(zone),
        "routes": outputs.routes_schema(zone),
        "unplanned": outputs.unplanned_schema(),
        "outcomes": outcomes_schema(zone),
        "kpis": pa.schema(KPI_TYPES | {"pruned": pa.bool_()}),
    }
    return {name: schema.remove(schema.get_field_index(PARTITION)) for name, schema in schemas.items()}


def current_file(table: str, source: bytes | None, schema: pa.Schema, *, pruned: bool) -> bytes:
    if source is None:
        rows = schema.empty_table()
    elif table == "kpis":
        rows = pa.Table.from_pylist([kpi_row(json.loads(source)) | {"pruned": pruned}], schema)
    else:
        stored = from_parquet(source)
        columns = [
            stored[name].cast(kind) if name in stored.column_names else pa.nulls(len(stored), kind)
            for name, kind in zip(schema.names, schema.types, strict=True)
        ]
        rows = pa.table(columns, schema=schema)
    return to_parquet(rows)


def _kpi_fields(model: type[BaseModel]) -> Iterator[tuple[tuple[str, ...], pa.DataType | None]]:
    """The path to each figure, and its type. One that has no plain type is given as JSON."""
    for name, field in model.model_fields.items():
        kind: Any = field.annotation
        if get_origin(kind) in (Union, UnionType):
            kind = next(each for each in get_args(kind) if each is not NoneType)
        if get_origin(kind) is None and issubclass(kind, BaseModel):
            yield from (((name, *path), inner) for path, inner in _kpi_fields(kind))
        else:
            yield (name,), _ARROW_TYPES.get(str if get_origin(kind) is Literal else kind)


KPI_TYPES = {"_".join(path): kind or pa.string() for path, kind in _kpi_fields(outputs.Kpis)}


def kpi_row(kpis: Mapping[str, Any]) -> dict[str, Any]:
    row = {}
    for path, kind in _kpi_fields(outputs.Kpis):
        value: Any = kpis
        for key in path:
            value = value.get(key) if value else None
        row["_".join(path)] = value if kind or value is None else json.dumps(value, ensure_ascii=False)
    return row
