"""The addresses for which no point was found, as a table to fill in and add to the address book."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pyarrow as pa

from ....schemas.columns import PLACES
from ....schemas.errors import InputError
from ....schemas.settings import Settings
from ...common.safe_csv import to_csv
from ..day import Day
from ..findings import log
from ..grid.grid import TableRequest
from ..reading import read_required_table

UNPLACED_FILE = "unplaced.csv"

_SCHEMA = pa.schema(
    {"address": pa.string(), "lat": pa.float64(), "lon": pa.float64()}
    | dict.fromkeys(("location_id", "orders", "nearest"), pa.string())
)


def places_record(day: Day) -> Mapping[str, Any]:
    """Empty for a day that has neither an address book nor a geocoder."""
    return day.validation.get("places", {})


def unplaced_table(day: Day) -> pa.Table | None:
    """A row for each address, or None if there is none."""
    still_lost = set(day.rejected.loc[day.rejected["reason"] == "bad_location", "order_id"])
    latest = {order["order_id"]: order for order in places_record(day).get("unplaced", ())}
    by_place = defaultdict[tuple[str, str], list[Any]](list)
    for key, order in latest.items():
        if key in still_lost:
            by_place[order["address"], order["location_id"]].append(order)
    rows = [
        orders[0]
        | {"orders": "; ".join(each["order_id"] for each in orders)}
        | {"nearest": "; ".join(orders[0]["nearest"]) or None}
        for orders in by_place.values()
    ]
    return pa.Table.from_pylist(rows, _SCHEMA) if rows else None


def write_unplaced(day: Day, settings: Settings, file: Path) -> bool:
    """Whether it was written. Only an earlier such table, with nothing filled in, is replaced."""
    if (table := unplaced_table(day)) is None:
        return False
    if file.exists() and not _is_untouched(file, settings):
        log.warning(f"{file} holds work of yours, so it is not replaced. Move it, or pass --unplaced FILE.")
        return False
    try:
        file.write_bytes(to_csv(table))
    except OSError as error:
        log.warning(f"Cannot write {file}: {error.strerror}. Pass --unplaced FILE.")
        return False
    return True


def _is_untouched(file: Path, settings: Settings) -> bool:
    try:
        columns = read_required_table(str(file), TableRequest(PLACES, settings))
    except InputError:
        return False
    return columns.grid.headers == _SCHEMA.names and not any(columns.text(n).count() for n in ("lat", "lon"))


def unsent_orders(day: Day) -> set[str]:
    """Those that only wait for a real run to ask the geocoding service."""
    return {order["order_id"] for order in places_record(day).get("unplaced", ()) if order["is_unsent"]}


def validation_with_added(day: Day, added: Day) -> Mapping[str, Any]:
    """That of a replan's added orders, with the day's earlier unplaced addresses and credits."""
    before, now = places_record(day), places_record(added)
    both = {
        "unplaced": [*before.get("unplaced", ()), *now.get("unplaced", ())],
        "credits": sorted({*before.get("credits", ()), *now.get("credits", ())}),
    }
    return {**added.validation, "places": {**now, **both}} if before else added.validation
