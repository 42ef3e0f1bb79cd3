"""Shipments: the orders that are collected somewhere before they are delivered."""

import pandas as pd

from ..columns import Columns, any_of, spelled_as
from ..places.placer import Placer, can_place
from .fleet import YARD_M
from .locations import order_point_facts

_PLACE = ("from_lat", "from_lon", "from_address", "from_id")
_TERMS = ("from_window", "from_window_start", "from_window_end", "max_ride_min")


def forget_what_is_no_collection(columns: Columns) -> None:
    """Exports name the site itself as every parcel's sender, and the time at which it loads."""
    settings, has_points = columns.request.settings, columns.filled("from_lat").notna().any()
    for name, is_of_use in (("from_address", False), ("from_id", bool(settings.matrix))):
        cells = columns.filled(name)
        is_throughout = len(cells) > 1 and cells.nunique() == 1 and not cells.hasnans
        if (
            is_throughout
            and not (is_of_use or has_points or can_place(settings))
            and _is_foreign(columns, name)
        ):
            columns.forget(name)
    if not any(name in columns for name in _PLACE):
        for name in [name for name in _TERMS if _is_foreign(columns, name)]:
            columns.forget(name)


def senders(columns: Columns, orders: pd.DataFrame, fleet: pd.DataFrame, placer: Placer) -> pd.DataFrame:
    """Where each order is collected, and the facts on which that is judged. Blank for a parcel at the depot.

    An order that has the terms of a collection, and no place, is collected at its depot.
    """
    settings, is_due = columns.request.settings, ~orders["cancelled"] & orders["not_due"].isna()
    is_zero = (orders["from_lat"] == 0) & (orders["from_lon"] == 0)  # as some programs write none
    lat, lon = (orders.loc[:, name].mask(is_zero) for name in ("from_lat", "from_lon"))
    name, address = spelled_as(orders.loc[:, "from_id"], fleet["depot_id"]), orders.loc[:, "from_address"]
    name = orders.loc[:, "from_id"] if settings.matrix else name
    has_point, depots = lat.notna() | lon.notna(), fleet.drop_duplicates("depot_id").set_index("depot_id")
    is_named = has_point | name.notna() | address.notna()
    has_terms = any_of(columns.filled(each).notna() for each in _TERMS)
    own = orders.loc[:, "depot_id"].fillna(depots.index[0] if len(depots) == 1 else pd.NA)
    name = name.mask(has_terms & ~is_named, own)
    placed = placer.senders(columns.rows, name, address, has_point | name.isin(depots.index), is_due)
    lat, lon = (
        given.mask(~has_point, depots[f"depot_{side}"].reindex(name).to_numpy()).fillna(placed[side])
        for given, side in ((lat, "lat"), (lon, "lon"))
    )
    points = pd.DataFrame({"lat": lat, "lon": lon})
    facts = order_point_facts(points, fleet, settings.intake.max_depot_km)
    if settings.matrix:
        name = name.fillna(placed["location_id"])
    is_at_its_depot = (name == own) & ~has_point
    for depot_id, vans in fleet.groupby("depot_id") if lat.notna().any() else ():
        is_at_its_depot |= (own == depot_id) & (
            order_point_facts(points, vans, 0)["depot_km"] < YARD_M / 1000
        )
    # A return may give its own door as the place of the pickup.
    is_at_its_door = (lat == orders["lat"]) & (lon == orders["lon"]) | (address == orders["address"])
    is_shipment = (has_terms | (is_named & ~is_at_its_depot)) & ~is_at_its_door
    is_lost = name.isna() if settings.matrix else lat.isna() & lon.isna() & placed["problem"].isna()
    columns.grid.set_aside(columns.rows[is_shipment & is_lost & is_due], _where_from(columns))
    found = {"lat": lat, "lon": lon, "id": name, "address": address, "not_placed": placed["problem"]}
    return pd.DataFrame(
        {f"from_{column}": cells.where(is_shipment) for column, cells in found.items()}
        | {
            f"from_{fact}": cells & is_shipment if cells.dtype == bool else cells
            for fact, cells in facts.items()
        }
    )


def _is_foreign(columns: Columns, name: str) -> bool:
    return name in columns and columns.how(name) in ("synonym", "guess")


def _where_from(columns: Columns) -> str:
    first = next(filter(columns.__contains__, (*_PLACE, *_TERMS)), "from_id")
    give = (
        "Give the matrix's name for that place as from_id"
        if columns.request.settings.matrix
        else "Give from_lat and from_lon, or a from_address and an address book (--places)"
    )
    return (
        f"It is to be collected first, and it is not known where. {give}. "
        f"If the parcels are at the depot, {columns.request.line(first, '')}."
    )
