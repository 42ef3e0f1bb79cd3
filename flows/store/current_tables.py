"""One day's files for current/, in this release's schemas whichever release published the day."""

import io
import json
from collections.abc import Iterator, Mapping
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import BaseModel

from ...schemas import outputs
from ...schemas.parquet import from_parquet

PARTITION = "delivery_date"
SOURCES = {
    "stops": "stops.parquet",
    "routes": "routes.parquet",
    "unplanned": "unplanned.parquet",
    "kpis": "kpis.json",
}

_ARROW_TYPES: dict[Any, pa.DataType] = {
    str: pa.string(),
    int: pa.int64(),
    float: pa.float64(),
    bool: pa.bool_(),
    list[str]: pa.list_(pa.string()),
    dict[str, int]: pa.map_(pa.string(), pa.int64()),
}


def current_schemas(zone: str) -> dict[str, pa.Schema]:
    """The date is in the folder's name alone: pyarrow refuses a dataset that also has it as a column."""
    kpis = [("_".join(path), kind or pa.string()) for path, kind in _kpi_fields(outputs.Kpis)]
    schemas = {
        "stops": outputs.stops_schema(zone),
        "routes": outputs.routes_schema(zone),
        "unplanned": outputs.unplanned_schema(),
        "kpis": pa.schema([*kpis, ("pruned", pa.bool_())]),
    }
    return {name: schema.remove(schema.get_field_index(PARTITION)) for name, schema in schemas.items()}


def current_file(table: str, source: bytes | None, schema: pa.Schema, *, pruned: bool) -> bytes:
    if source is None:
        rows = schema.empty_table()
    elif table == "kpis":
        rows = pa.Table.from_pylist([_kpi_row(json.loads(source)) | {"pruned": pruned}], schema)
    else:
        stored = from_parquet(source)
        columns = [
            stored[name].cast(kind) if name in stored.column_names else pa.nulls(len(stored), kind)
            for name, kind in zip(schema.names, schema.types, strict=True)
        ]
        rows = pa.table(columns, schema=schema)
    pq.write_table(rows, buffer := io.BytesIO())
    return buffer.getvalue()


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


def _kpi_row(kpis: Mapping[str, Any]) -> dict[str, Any]:
    row = {}
    for path, kind in _kpi_fields(outputs.Kpis):
        value: Any = kpis
        for key in path:
            value = value.get(key) if value else None
        row["_".join(path)] = value if kind or value is None else json.dumps(value, ensure_ascii=False)
    return row
