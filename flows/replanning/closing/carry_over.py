"""The orders that a day leaves over, as an orders table that any other day can read."""

from collections.abc import Collection
from typing import Any

import pandas as pd
import pyarrow as pa

from ....schemas.outputs import CARRIED, CARRIED_FROM
from ...intake.day import Day
from ...planning.model import records


def carry_over(day: Day, order_ids: Collection[str]) -> pa.Table:
    """Windows keep their clock times. A column that is blank throughout is left out, but for the place."""
    rows = [_as_input(day, order) for order in records(day.orders) if order["order_id"] in order_ids]
    kinds = {"order_id": pa.string(), "lat": pa.float64(), "lon": pa.float64()}
    names = dict.fromkeys([*kinds, *(name for row in rows for name, cell in row.items() if cell is not None)])
    return pa.table({name: pa.array([row.get(name) for row in rows], kinds.get(name)) for name in names})


def _as_input(day: Day, order: dict[str, Any]) -> dict[str, Any]:
    row = {name: order[name] for name in ("order_id", "lat", "lon", "location_id", *day.demand_columns)}
    row |= {name: order[name] or None for name in day.pickup_columns}
    row["service_min"] = order["service_s"] / 60 if order["service_given"] else None
    row["stop_min"] = None if order["stop_s"] is None else order["stop_s"] / 60
    for number, window in enumerate(
        [(order["window_start"], order["window_end"]), *order["later_windows"]], 1
    ):
        for side, time in zip(("start", "end"), window, strict=True):
            row[f"window{number if number > 1 else ''}_{side}"] = _clock(day, time)
    row["priority"], row["requires"] = order["priority"], ";".join(order["requires"]) or None
    row |= {name: order[name] for name in ("depot_id", "zone", "assigned_to", *CARRIED)}
    return row | {name: text for name, text in order["extra"].items() if name not in (*row, CARRIED_FROM)}


def _clock(day: Day, time: pd.Timestamp | None) -> str | None:
    """A window's end that lies on another day says nothing of the hours, and is left open."""
    if time is None or (
        day.at((local := time.tz_convert(day.zone)).time()) != time and local.date() != day.date
    ):
        return None
    return f"{local:%H:%M:%S}".removesuffix(":00")
