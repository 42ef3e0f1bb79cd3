"""A validated day, and its exact stored form."""

import datetime as dt
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from zoneinfo import ZoneInfo

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from ...schemas.columns import load_column
from ...schemas.parquet import from_parquet
from .cells.shifts import Shifts

REJECTED_SCHEMA = pa.schema(
    [("order_id", pa.string()), ("row", pa.int64()), ("reason", pa.string()), ("detail", pa.string())]
)

_OPTIONAL_WHOLE = pa.int32()  # kept whole in a frame even where it is blank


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
    readings: Mapping[str, Sequence[Mapping[str, Any]]] = field(
        default_factory=dict
    )  # table -> header, column, how
    validation: Mapping[str, Any] = field(
        default_factory=dict
    )  # rows, valid, set_aside, expectations, warnings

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
        seconds = clock.hour * 3600 + clock.minute * 60 + clock.second
        return Shifts.of(self.fleet, self.date, self.zone).moment(seconds)


def vehicle_names(van: Mapping[Any, Any]) -> frozenset[str]:
    """What an order's assigned_to may call a row of `Day.fleet`."""
    names = (van[column] for column in ("vehicle_id", "driver", "counted_from"))
    return frozenset(name for name in names if isinstance(name, str))


def orders_schema(units: Sequence[str], zone: ZoneInfo) -> pa.Schema:
    moment = pa.timestamp("us", zone.key)
    return pa.schema(
        {
            "order_id": pa.string(),
            "row": pa.int64(),
            "lat": pa.float64(),
            "lon": pa.float64(),
            "location_id": pa.string(),
            **{load_column("demand", unit): pa.float64() for unit in units},
            "service_s": pa.int64(),
            "window_start": moment,
            "window_end": moment,
            "priority": pa.int64(),
            "requires": pa.list_(pa.string()),
            **dict.fromkeys(("depot_id", "recipient", "address", "phone", "note"), pa.string()),
            "extra": pa.map_(pa.string(), pa.string()),
            "cancelled": pa.bool_(),
            **{load_column("pickup", unit): pa.float64() for unit in units},
            "ready_at": moment,
            "later_windows": pa.list_(pa.struct({"start": moment, "end": moment})),
            "stop_s": _OPTIONAL_WHOLE,
            "earlier_attempts": _OPTIONAL_WHOLE,  # those that failed on earlier days
            "service_given": pa.bool_(),  # by the order's own cell, and not by the setting
            **dict.fromkeys(("zone", "assigned_to", "placed_by", "placed_at"), pa.string()),
        }
    )


def fleet_schema(units: Sequence[str], zone: ZoneInfo) -> pa.Schema:
    return pa.schema(
        {
            **dict.fromkeys(("vehicle_id", "driver", "depot_id"), pa.string()),
            **dict.fromkeys(("depot_lat", "depot_lon"), pa.float64()),
            **{load_column("capacity", unit): pa.float64() for unit in units},
            **dict.fromkeys(("shift_start", "shift_end", "return_by"), pa.timestamp("us", zone.key)),
            **dict.fromkeys(("skills", "zones"), pa.list_(pa.string())),
            **dict.fromkeys(("max_trips", "reload_s", "max_orders", "break_s"), _OPTIONAL_WHOLE),
            **dict.fromkeys(("break_start", "break_end"), pa.timestamp("us", zone.key)),
            **dict.fromkeys(("max_km", "max_hours", "end_lat", "end_lon"), pa.float64()),
            **dict.fromkeys(("end_id", "profile", "counted_from"), pa.string()),
        }
    )


def conform(frame: pd.DataFrame, schema: pa.Schema) -> pd.DataFrame:
    """The frame with exactly the schema's columns and dtypes, as it would come back from storage.

    A column that it lacks is blank.
    """
    return _to_frame(_to_table(frame, schema))


def day_to_files(day: Day) -> dict[str, bytes]:
    facts = {
        "date": day.date.isoformat(),
        "timezone": day.zone.key,
        "units": day.units,
        "sources": day.sources,
        "readings": day.readings,
        "validation": day.validation,
    }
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
    records = (facts[name] for name in ("sources", "readings", "validation"))
    return Day(date, zone, units, orders, fleet, rejected, *records)


def _to_table(frame: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    def column(name: str, kind: pa.DataType) -> Any:
        if name not in frame or frame[name].isna().to_numpy().all():
            return pa.nulls(len(frame), kind)
        return pa.array(frame[name], kind, from_pandas=True)

    return pa.table([column(*pair) for pair in zip(schema.names, schema.types, strict=True)], schema=schema)


def _to_frame(table: pa.Table) -> pd.DataFrame:
    def column(values: pa.ChunkedArray) -> pd.Series:
        if pa.types.is_nested(values.type):
            kind = dict if pa.types.is_map(values.type) else _as_tuple
            return pd.Series([kind(cell or ()) for cell in values.to_pylist()], dtype=object)
        if values.type == _OPTIONAL_WHOLE:
            return values.to_pandas().astype("Int64")
        return values.to_pandas().astype("str") if pa.types.is_string(values.type) else values.to_pandas()

    return pd.DataFrame({name: column(table[name]) for name in table.column_names})


def _as_tuple(items: Sequence[Any]) -> tuple[Any, ...]:
    """Names as they are, and windows as pairs of timestamps."""
    return tuple(
        tuple(end and pd.Timestamp(end) for end in item.values()) if isinstance(item, dict) else item
        for item in items
    )
