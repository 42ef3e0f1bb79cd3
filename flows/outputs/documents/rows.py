"""A published table as plain rows.

Every instant here is whole seconds since the epoch, so arithmetic holds across a clock change.
"""

import math
from decimal import Decimal
from typing import Any

import pyarrow as pa

Row = dict[str, Any]


def rows(table: pa.Table | None) -> list[Row]:
    """A table's rows, with timestamps as instants, loads as exact decimals and NaN as None."""
    if table is None:
        return []
    columns = [_values(column) for column in table.columns]
    return [dict(zip(table.column_names, values, strict=True)) for values in zip(*columns, strict=True)]


def _values(column: pa.ChunkedArray) -> list[Any]:
    kind = column.type
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("s", kind.tz), safe=False).cast(pa.int64()).to_pylist()
    if pa.types.is_floating(kind):
        return [None if value is None or math.isnan(value) else value for value in column.to_pylist()]
    if pa.types.is_map(kind) and pa.types.is_floating(kind.item_type):
        return [
            {unit: Decimal(repr(x)) for unit, x in pairs or () if x is not None and math.isfinite(x)}
            for pairs in column.to_pylist()
        ]
    return column.to_pylist()
