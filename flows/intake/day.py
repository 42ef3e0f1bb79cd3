"""A validated day, and its exact stored form."""

import datetime as dt
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...schemas.clock import seconds_of
from ...schemas.columns import FLEET, LOAD, MINUTES, ORDERS, Table, load_column
from ...schemas.parquet import from_parquet
from .cells.shifts import Shifts

REJECTED_SCHEMA = pa.schema(
    [("order_id", pa.string()), ("row", pa.int64()), ("reason", pa.string()), ("detail", pa.string())]
)

_RECORDS = ("sources", "readings", "validation")
_OPTIONAL_WHOLE = pa.int32()  # kept whole in a frame even where it is blank
_DTYPES = {_OPTIONAL_WHOLE: pd.Int64Dtype(), pa.string(): pd.StringDtype(na_value=np.nan)}
_TYPES = {"text": pa.string(), "list": pa.list_(pa.string()), "number": pa.float64(), "flag": pa.bool_()}


@dataclass(frozen=True, eq=False)
class Day:
    """Every input row of the day is in `orders` or in `rejected`, once. Line items share their order's row.

    Blank text is NaN, an open time is NaT, and a missing coordinate (with a matrix) is NaN.
    """

    date: dt.date
    zone: ZoneInfo
    units: tuple[str, ...]  # "" is bare demand; empty if the fleet has no capacity
    orders: pd.DataFrame  # sorted by order_id; see orders_schema
    fleet: pd.DataFrame  # sorted by vehicle_id; see fleet_schema
    rejected: pd.DataFrame  # see REJECTED_SCHEMA
    sources: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)  # table -> path, sha256, format
    readings: Mapping[str, Any] = field(default_factory=dict)  # table -> each header, its column, and how
    validation: Mapping[str, Any] = field(default_factory=dict)  # counts, expectations, warnings

    @property
    def demand_columns(self) -> list[str]:
        return [load_column("demand", unit) for unit in self.units]

    @property
    def pickup_columns(self) -> list[str]:
        return [load_column("pickup", unit) for unit in self.units]

    @property
    def capacity_columns(self) -> list[str]:
        return [load_column("capacity", unit) for unit in self.units]

    @property
    def start(self) -> pd.Timestamp:
        """The fleet's earliest shift_start, from which the completion time counts."""
        return min(self.fleet["shift_start"])

    def at(self, clock: dt.time) -> pd.Timestamp:
        """The moment that a clock time means on this day: after midnight, if the shifts say so."""
        return Shifts.of(self.fleet, self.date, self.zone).moment(seconds_of(clock))


def vehicle_names(van: Mapping[Any, Any]) -> frozenset[str]:
    """What an order's assigned_to may call a row of `Day.fleet`."""
    names = (van[column] for column in ("vehicle_id", "driver", "counted_from"))
    return frozenset(name for name in names if isinstance(name, str))


def orders_schema(units: Sequence[str], zone: ZoneInfo) -> pa.Schema:
    """The declared columns, and what the reader works out."""
    moment = pa.timestamp("us", zone.key)
    derived = {
        "row": pa.int64(),
        "extra": pa.map_(pa.string(), pa.string()),
        "later_windows": pa.list_(pa.struct({"start": moment, "end": moment})),
        "earlier_attempts": _OPTIONAL_WHOLE,  # those that failed on earlier days
        "deferred_to": pa.date32(),  # the later day on which it delays the finish least
        "service_given": pa.bool_(),  # by the order's own cell, and not by the setting
        "part_loads": pa.list_(pa.list_(pa.float64())),  # each part's demands, then its pickups
        **dict.fromkeys(
            ("placed_by", "placed_at", "regular"), pa.string()
        ),  # the last is a driver or vehicle
    }
    return pa.schema(_stored_types(ORDERS, units, zone) | derived)


def fleet_schema(units: Sequence[str], zone: ZoneInfo) -> pa.Schema:
    return pa.schema(_stored_types(FLEET, units, zone) | {"counted_from": pa.string()})


def _stored_types(table: Table, units: Sequence[str], zone: ZoneInfo) -> dict[str, pa.DataType]:
    types, found = _TYPES | {"time": pa.timestamp("us", zone.key), "date": pa.date32()}, {}
    for name, column in table.columns.items():
        whole = pa.int64() if column.never_blank else _OPTIONAL_WHOLE
        if column.kind is LOAD:
            found |= {load_column(name, unit): pa.float64() for unit in units}
        elif column.stored and column.kind is MINUTES:
            found[f"{name.removesuffix('_min')}_s"] = whole
        elif column.stored:
            found[name] = types.get(column.kind.value, whole)
    return found


def with_seconds(frame: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Minutes are stored as whole seconds."""
    minutes = frame[[name for name, column in table.columns.items() if column.kind is MINUTES]].astype(float)
    return frame.assign(
        **{f"{name.removesuffix('_min')}_s": (minutes[name] * 60).round() for name in minutes}
    )


def conform(frame: pd.DataFrame, schema: pa.Schema) -> pd.DataFrame:
    """The frame with exactly the schema's columns and dtypes, as it would come back from storage.

    A column that it lacks is blank.
    """
    return _to_frame(_to_table(frame, schema))


def day_to_files(day: Day) -> dict[str, bytes]:
    facts = {"date": day.date.isoformat(), "timezone": day.zone.key, "units": day.units}
    facts |= {name: getattr(day, name) for name in _RECORDS}
    files = {"day.json": json.dumps(facts, ensure_ascii=False, indent=2).encode()}
    for name, frame, schema in (
        ("orders", day.orders, orders_schema(day.units, day.zone)),
        ("fleet", day.fleet, fleet_schema(day.units, day.zone)),
        ("rejected", day.rejected, REJECTED_SCHEMA),
    ):
        pq.write_table(_to_table(frame, schema), buffer := io.BytesIO())
        files[f"{name}.parquet"] = buffer.getvalue()
    return files


def day_from_files(files: Mapping[str, bytes]) -> Day:
    facts = json.loads(files["day.json"])
    orders, fleet, rejected = (
        _to_frame(from_parquet(files[f"{name}.parquet"])) for name in ("orders", "fleet", "rejected")
    )
    date, zone = dt.date.fromisoformat(facts["date"]), ZoneInfo(facts["timezone"])
    units = tuple(facts["units"])
    # An earlier version stored fewer columns.
    unstored = {load_column("pickup", unit): 0.0 for unit in units} | {"service_given": True}
    orders = orders.assign(**{name: value for name, value in unstored.items() if name not in orders})
    orders, fleet = conform(orders, orders_schema(units, zone)), conform(fleet, fleet_schema(units, zone))
    return Day(date, zone, units, orders, fleet, rejected, *(facts[name] for name in _RECORDS))


def _to_table(frame: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    filled = set(compress(frame.columns, np.count_nonzero(frame.notna(), axis=0)))
    columns = [
        pa.array(frame[name], kind, from_pandas=True) if name in filled else pa.nulls(len(frame), kind)
        for name, kind in zip(schema.names, schema.types, strict=True)
    ]
    return pa.table(columns, schema=schema)


def _to_frame(table: pa.Table) -> pd.DataFrame:
    nested = [name for name in table.column_names if pa.types.is_nested(table[name].type)]
    frame = table.drop_columns(nested).to_pandas(
        types_mapper=_DTYPES.get, ignore_metadata=True, use_threads=False
    )
    for name in nested:
        kind = dict if pa.types.is_map(table[name].type) else _as_tuple
        cells = pd.Series([kind(cell or ()) for cell in table[name].to_pylist()], dtype=object)
        frame.insert(table.column_names.index(name), name, cells)
    return frame.astype({"split": object}) if "split" in frame else frame  # its no is stored as a blank


def _as_tuple(items: Sequence[Any]) -> tuple[Any, ...]:
    """Names as they are, and windows as pairs of timestamps."""
    return tuple(
        tuple(end and pd.Timestamp(end) for end in item.values()) if isinstance(item, dict) else item
        for item in items
    )
