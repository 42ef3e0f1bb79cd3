"""Pruning one day's folder, in two passes, either of which may be cut short and run again.

The first marks each version's manifest and drops its checksums, so that nothing serves its personal data
while the KPIs stay readable. The second rewrites or deletes the files, and puts the new checksums in.
Text is kept only by name, so that a new file, column or key cannot leak.
"""

import datetime as dt
import json
import re
from collections.abc import Mapping
from typing import Any

import pyarrow as pa

from ....schemas.errors import VrpmdError
from ....schemas.parquet import from_parquet, to_parquet
from ...common.redaction import is_contact
from .manifest import (
    FORMAT_VERSION,
    KPIS_FILE,
    LOCK_FILE,
    MANIFEST_FILE,
    POINTER_FILE,
    VERSION,
    checksum,
    manifest_bytes,
    parse_manifest,
)
from .storage import Storage
from .stored import holds_data

_BOOKKEEPING = (POINTER_FILE, LOCK_FILE, ".claims")

PRUNE_RULES = 2  # raise it when less may last, so that the days pruned before are pruned again
LASTING_FILES = (
    KPIS_FILE,
    *(f"{table}.parquet" for table in ("stops", "collections", "routes", "unplanned")),
    *(f"{table}.parquet" for table in ("changes", "attempts", "outcomes")),
)

_LASTING_COLUMNS = {
    *("site", "version", "order_id", "depot_id", "state", "reason", "change", "outcome"),
    *("vehicle_id", "vehicle_before", "vehicle_after", "planned_vehicle_id", "account"),
    *("leg_m", "distance_m", "demand", "pickup", "load_left", "load", "capacity", "other_windows", "cost"),
}
_LASTING_KPI_TEXTS = {
    *("site", "status", "bound_scope", "objective", "then", "solver", "licence"),
    *("travel_source", "forecast_source", "vehicle_id", "cause"),
}
_LASTING_FACTS = (
    *("format_version", "product_version", "delivery_date", "version", "parent_version"),
    *("published_at", "replanned_at", "pruned_at", "site", "seed", "fingerprint"),
)
_VERSION_OR_TIME = re.compile(r"v\d{3,}|\d{4}-\d\d-\d\d(T[\d:.+-]+)?")
_CODE = re.compile(r"[!-~]+")  # ASCII with no space


class DayPruner:
    def __init__(self, storage: Storage, date: dt.date) -> None:
        self._storage, self._day = storage, str(date)

    def is_done(self) -> bool:
        versions, strays = self._contents()
        manifests = {version: self._manifest(version) for version in versions}
        return not strays and all(
            manifest.get("prune_rules") == PRUNE_RULES
            and versions[version] == {MANIFEST_FILE, *manifest["files"]}
            for version, manifest in manifests.items()
        )

    def mark(self) -> None:
        now = dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
        with self._storage.publishing(self._day):
            versions = self._contents()[0]
            for version, names in versions.items():  # the documents go first, to make room on a full disk
                for name in (name for name in names if not holds_data(name)):
                    self._storage.remove(f"{self._day}/{version}/{name}")
            for version in versions:
                facts = {"pruned_at": now} | impersonal_facts(self._manifest(version))
                self._replace(version, MANIFEST_FILE, manifest_bytes(facts | {"files": {}}))

    def clean(self) -> None:
        with self._storage.publishing(self._day):
            versions, strays = self._contents()
            for name in strays:
                self._storage.remove(f"{self._day}/{name}")
            for version, names in versions.items():
                if "pruned_at" in (manifest := self._manifest(version)):  # else published since the marking
                    checksums = self._clean_files(version, names - {MANIFEST_FILE})
                    self._replace(version, MANIFEST_FILE, manifest_bytes(manifest | {"files": checksums}))

    def _clean_files(self, version: str, names: set[str]) -> dict[str, str]:
        checksums = {}
        for name in sorted(names):
            key = f"{self._day}/{version}/{name}"
            if name in LASTING_FILES and (content := impersonal_file(name, self._storage.read(key))):
                self._replace(version, name, content)
                checksums[name] = checksum(content)
            else:
                self._storage.remove(key)
        return checksums

    def _contents(self) -> tuple[dict[str, set[str]], list[str]]:
        """Each version's files, and the files that belong to none."""
        versions: dict[str, set[str]] = {}
        strays = []
        for path in self._storage.files(self._day):
            top, _, name = path.partition("/")
            if VERSION.fullmatch(top) and name:
                versions.setdefault(top, set()).add(name)
            elif top not in _BOOKKEEPING:
                strays.append(path)
        return versions, strays

    def _manifest(self, version: str) -> dict[str, Any]:
        """A version that is damaged, or that a killed run left unfinished, holds personal data too."""
        folder = f"{self._day}/{version}"
        content = self._storage.read(f"{folder}/{MANIFEST_FILE}")
        blank = {"format_version": FORMAT_VERSION, "version": version, "parent_version": None}
        return parse_manifest(content, self._storage.location(folder)) or blank

    def _replace(self, version: str, name: str, content: bytes) -> None:
        key = f"{self._day}/{version}/{name}"
        if (old := self._storage.read(key)) != content and not self._storage.swap(key, old, content):
            raise VrpmdError(f"Another run is changing {self._storage.location(key)}. Prune again after it.")


def impersonal_file(name: str, content: bytes | None) -> bytes | None:
    """One of LASTING_FILES without personal data. None if it is missing, or too damaged to be sure of."""
    try:
        if name == KPIS_FILE:
            kpis = _impersonal_value("", dict(json.loads(content or b"")))
            return json.dumps(kpis, indent=2, ensure_ascii=False).encode() + b"\n"
        table = _impersonal_table(from_parquet(content or b""))
    except (ValueError, TypeError, OSError, pa.ArrowException):
        return None
    return to_parquet(table)


def impersonal_facts(manifest: Mapping[str, Any]) -> dict[str, Any]:
    facts = {name: manifest[name] for name in _LASTING_FACTS if name in manifest}
    zone = manifest.get("settings", {}).get("timezone")
    return facts | {"settings": {"timezone": zone}, "prune_rules": PRUNE_RULES}


def _impersonal_table(table: pa.Table) -> pa.Table:
    """The same schema and rows. Whole numbers and times identify nobody."""

    def column(name: str, kind: pa.DataType) -> Any:
        if name == "order_id":
            reasons = table["reason"].to_pylist() if "reason" in table.column_names else [None] * len(table)
            return pa.array(map(_plain_id, table[name].to_pylist(), reasons), kind)
        if name in _LASTING_COLUMNS - {"site"} and pa.types.is_string(kind):
            return pa.array(map(_no_contact, table[name].to_pylist()), kind)
        is_harmless = pa.types.is_integer(kind) or pa.types.is_temporal(kind) or pa.types.is_boolean(kind)
        return table[name] if is_harmless or name in _LASTING_COLUMNS else pa.nulls(len(table), kind)

    schema = table.schema.remove_metadata()
    return pa.table(list(map(column, schema.names, schema.types)), schema=schema)


def _plain_id(order_id: str | None, reason: str | None) -> str | None:
    """Some sites name an order after its customer, and an invalid row's id may be any stray cell."""
    return _no_contact(order_id) if _CODE.fullmatch(order_id or "") and reason != "invalid" else None


def _no_contact(text: str | None) -> str | None:
    """A vehicle may be named by its driver's phone number."""
    return None if text and is_contact(text) else text


def _impersonal_value(name: str, value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _impersonal_value(key, each) for key, each in value.items()}
    if isinstance(value, list):
        return []
    if isinstance(value, str):
        is_lasting = name in _LASTING_KPI_TEXTS and (name == "site" or not is_contact(value))
        return value if is_lasting or _VERSION_OR_TIME.fullmatch(value) else ""
    return None if name.endswith(("lat", "lon")) else value
