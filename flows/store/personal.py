"""What may outlive a prune. Text is kept only by name, so that a new file, column or key cannot leak."""

import io
import json
import re
from collections.abc import Mapping
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from ...schemas.parquet import from_parquet
from ..redaction import is_contact

KPIS_FILE = "kpis.json"
PRUNE_RULES = 2  # raise it when less may last, so that the days pruned before are pruned again
LASTING_FILES = (
    KPIS_FILE,
    *(f"{table}.parquet" for table in ("stops", "routes", "unplanned", "changes", "attempts", "outcomes")),
)

_LASTING_COLUMNS = {
    *("site", "version", "order_id", "depot_id", "state", "reason", "change", "outcome"),
    *("vehicle_id", "vehicle_before", "vehicle_after", "planned_vehicle_id"),
    *("leg_m", "distance_m", "demand", "pickup", "load_left", "load", "capacity", "other_windows"),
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


def impersonal_file(name: str, content: bytes | None) -> bytes | None:
    """One of LASTING_FILES without personal data. None if it is missing, or too damaged to be sure of."""
    try:
        if name == KPIS_FILE:
            kpis = _impersonal_value("", dict(json.loads(content or b"")))
            return json.dumps(kpis, indent=2, ensure_ascii=False).encode() + b"\n"
        table = _impersonal_table(from_parquet(content or b""))
    except (ValueError, TypeError, OSError, pa.ArrowException):
        return None
    pq.write_table(table, buffer := io.BytesIO())
    return buffer.getvalue()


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
