"""Shipments: the orders that are collected somewhere before they are delivered."""

import pandas as pd

from ....schemas.columns import ORDERS
from ..columns import Columns, any_of, spelled_as
from ..places.placer import Placer, can_place
from .fleet import YARD_M
from .locations import order_point_facts
from .statuses import collections

_PLACE = ("from_lat", "from_lon", "from_address", "from_id")
_TERMS = ("from_window", "from_window_start", "from_window_end", "max_ride_min")


def forget_what_is_no_collection(columns: Columns) -> None:
    """Exports name the site itself as every parcel's sender, and the time at which it loads."""
    settings = columns.request.settings
    if not (can_place(settings) or columns.filled("from_lat").count()):
        for name in filter(columns.__contains__, ["from_address", *["from_id"] * (not settings.matrix)]):
            cells = columns.filled(name)
            if len(cells) > 1 == cells.nunique(dropna=False) and _is_foreign(columns, name):
                columns.forget(name)
    if not any(name in columns for name in _PLACE):
        for name in [name for name in _TERMS if name in columns and _is_foreign(columns, name)]:
            columns.forget(name)


def senders(columns: Columns, orders: pd.DataFrame, fleet: pd.DataFrame, placer: Placer) -> pd.DataFrame:
    """Where each order is collected, and the facts on which that is judged. Blank for a parcel at the depot.

    An order that has the terms of a collection, and no place, is collected at its depot.
    """
    settings, is_due = columns.request.settings, ~orders.loc[:, "cancelled"] & orders.loc[:, "not_due"].isna()
    depots = fleet.drop_duplicates("depot_id").set_index("depot_id")
    own = orders.loc[:, "depot_id"].fillna(depots.index[0] if len(depots) == 1 else "")
    is_zero = (orders["from_lat"] == 0) & (orders["from_lon"] == 0)  # as some programs write none
    lat, lon, name, address = (
        orders.loc[:, each] for each in ("from_lat", "from_lon", "from_id", "from_address")
    )
    lat, lon, name = (
        lat.mask(is_zero),
        lon.mask(is_zero),
        name if settings.matrix else spelled_as(name, depots.index),
    )
    has_point = lat.notna() | lon.notna()
    is_named = has_point | name.notna() | address.notna()
    has_terms = any_of(columns.filled(each).notna() for each in _TERMS)
    name = name.mask(has_terms & ~is_named & (own != ""), own)
    placed = placer.senders(columns.rows, name, address, has_point | name.isin(depots.index), is_due)
    lat, lon = (
        given.mask(~has_point, depots[f"depot_{side}"].reindex(name).to_numpy()).fillna(placed[side])
        for given, side in ((lat, "lat"), (lon, "lon"))
    )
    name, points = name.fillna(placed["location_id"]), pd.DataFrame({"lat": lat, "lon": lon})

    is_at_its_depot = (name == own) & ~has_point
    for depot_id, vans in fleet.groupby("depot_id") if lat.count() else ():
        is_at_its_depot |= (own == depot_id) & (
            order_point_facts(points, vans, 0)["depot_km"] < YARD_M / 1000
        )
    is_at_its_door = (lat == orders["lat"]) & (lon == orders["lon"]) | (address == orders["address"])
    is_return = _takes_back(columns) & (is_at_its_door | ~is_named)
    is_shipment = (has_terms | (is_named & ~is_at_its_depot)) & ~is_return
    is_lost = name.isna() if settings.matrix else lat.isna() & lon.isna() & placed["problem"].isna()
    columns.grid.set_aside(columns.rows[is_shipment & is_lost & is_due], _where_from(columns))
    columns.grid.set_aside(
        columns.rows[is_return & has_terms & is_due],
        "It is a pickup at its own door, and no shipment. Give its times as window_start and window_end.",
    )
    if (is_shipment & columns.filled("window_start").notna()).any():
        _doubt_ready_time(columns)
    found = {"lat": lat, "lon": lon, "id": name, "address": address, "not_placed": placed["problem"]}
    found = {column: cells.where(is_shipment) for column, cells in found.items()}
    points = points.where(is_shipment, axis=0)
    return pd.DataFrame(found | order_point_facts(points, fleet, settings.intake.max_depot_km)).add_prefix(
        "from_"
    )


def _doubt_ready_time(columns: Columns) -> None:
    """To planners it is when the door opens, and to couriers when the sender has the parcel ready."""
    header, line = columns.header("window_start"), columns.request.line
    is_open = columns.is_free("from_window_start") and "from_window" not in columns
    if is_open and "ready" in header.casefold() and _is_foreign(columns, "window_start"):
        columns.grid.doubt(
            f"{columns.where('window_start')}: for a shipment it may be the time of either stop.",
            f"If it is the collection's, {line('from_window_start', header)}. "
            f"If it is the delivery's, {line('window_start', header)}.",
        )


def _takes_back(columns: Columns) -> pd.Series:
    pickups = (name for name in columns.given if ORDERS.load_of(name) == "pickup")
    return any_of([collections(columns), *(columns.numbers(name) > 0 for name in pickups)])


def _is_foreign(columns: Columns, name: str) -> bool:
    return columns.how(name) != "setting" and columns.header(name) != name


def _where_from(columns: Columns) -> str:
    first = next((name for name in (*_PLACE, *_TERMS) if columns.filled(name).count()), "from_id")
    give = (
        "Give the matrix's name for that place as from_id"
        if columns.request.settings.matrix
        else "Give from_lat and from_lon, or a from_address and an address book (--places)"
    )
    return (
        f"It is to be collected first, and it is not known where. {give}. "
        f"If the parcels are at the depot, {columns.request.line(first, '')}."
    )
