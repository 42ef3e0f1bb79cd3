"""The table of fixed routes, which may be an edited stops.csv."""

import datetime as dt

import pandas as pd

from ....schemas.columns import ROUTES
from ....schemas.settings import Settings
from ..findings import conclude
from ..grid.grid import TableRequest
from ..reading import read_required_table


def read_route_rows(location: str, settings: Settings, date: dt.date) -> pd.DataFrame:
    """The table's columns (NaN if blank), indexed by row. `attrs["name"]` is the file.

    A stop's place in its vehicle's route is its `leads`, and then its sequence.
    """
    columns = read_required_table(location, TableRequest(ROUTES, settings, date))
    columns.require("vehicle_id", "order_id")
    columns.refuse_faults("order_id", "vehicle_id")
    trip, sequence = columns.checked("trip"), columns.checked("sequence")
    ids = {name: columns.text(name) for name in ("order_id", "vehicle_id")}
    more = {name: columns.checked(name) for name in ("from_sequence", "part")}
    rows = pd.DataFrame({**ids, **more, "trip": trip, "sequence": sequence})
    is_whole = rows["part"].isna().groupby(ids["order_id"]).transform("any")
    twice = rows.duplicated(["order_id", "part"]) | (rows["order_id"].duplicated() & is_whole)
    columns.refuse_where("order_id", twice, "is listed twice. Keep one row")
    # The sequence may start again on each trip, if every numbered stop of the vehicle names its trip.
    by_trip = (trip.notna() | sequence.isna()).groupby(ids["vehicle_id"]).transform("all")
    rows["leads"] = trip.where(by_trip)
    columns.refuse_where(
        "sequence",
        sequence.notna() & rows.duplicated(["vehicle_id", "leads", "sequence"]),
        "is the sequence of another stop of that vehicle too. Write 2.5 to put a stop between 2 and 3, "
        "or leave it blank to have the stop placed for you",
    )
    if rows.empty:
        columns.grid.warnings.append(f"{columns.grid.name} has no rows, so no route is fixed.")
    is_stops_csv = {"arrival", "load_left"} <= set(columns.grid.headers)  # whose other columns are expected
    conclude(columns.grid.warnings if is_stops_csv else columns.warnings(), columns.grid.doubts)
    rows = rows.sort_values(["vehicle_id", "leads", "sequence"], kind="stable")
    rows.attrs["name"] = columns.grid.name
    return rows
