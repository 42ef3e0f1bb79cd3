"""From the file to the stops that it fixes, checked against the day's orders and fleet."""

import logging
from itertools import groupby

from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ...intake.day import Day
from ...intake.tables.routes import read_route_rows
from ...words import some_of
from ..model import records
from ..plan import FixedStop

log = logging.getLogger("vrpmd")


def read_routes(location: str, settings: Settings, day: Day) -> list[FixedStop]:
    """Each vehicle's sequences are renumbered to run on across its trips: from 1 only if the file's do."""
    table = read_route_rows(location, settings, day.date)
    name, rows = table.attrs["name"], records(table.reset_index(names="row"))
    wanted = set(day.orders["order_id"][~day.orders["cancelled"]])
    known = {
        "order_id": {*day.orders["order_id"], *day.rejected["order_id"].dropna()},
        "vehicle_id": set(day.fleet["vehicle_id"]),
    }
    for column, ids in known.items():
        if unknown := [row for row in rows if row[column] not in ids]:
            row = min(unknown, key=lambda row: row["row"])
            among = "orders" if column == "order_id" else f"vehicles ({some_of(map(repr, ids))})"
            more = f" {len(unknown) - 1:,} more row(s) are like it." if len(unknown) > 1 else ""
            raise InputError(
                f"{name}, row {row['row']}, column {column!r}: {row[column][:60]!r} is not among the "
                f"day's {among}. Correct it, or delete the row.{more}"
            )
    if unwanted := {row["order_id"] for row in rows} - wanted:
        listed = some_of(map(repr, unwanted))
        log.warning(f"{name} lists orders that are cancelled or set aside, and stay so: {listed}.")
    stops = []
    for vehicle_id, route in groupby(rows, key=lambda row: row["vehicle_id"]):
        last = None
        for row in route:
            sequence = None
            if row["sequence"] is not None:
                sequence = last = last + 1 if last else 1 if _opens_the_day(row) else 2
            if row["order_id"] in wanted:
                stops.append(
                    FixedStop(row["order_id"], vehicle_id, row["trip"] and int(row["trip"]), sequence)
                )
    return stops


def _opens_the_day(row: dict[str, float | None]) -> bool:
    return (row["sequence"] or 0) <= 1 and row["trip"] in (None, 1)
