"""The orders table: each row becomes an order, or is set aside with its reason."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from ....schemas.errors import InputError
from ...validation import RowVerdicts, judge_by_suite
from ..columns import Columns, spelled_as
from ..day import REJECTED_SCHEMA, conform, orders_schema, vehicle_names
from ..places.placer import Placer, can_place
from .loads import pair_loads, read_loads
from .locations import order_point_facts, split_points
from .order_parts.carried import extra, for_the_driver
from .order_parts.repeats import complete_line_items, merge_line_items, repeat_facts
from .order_parts.statuses import order_statuses
from .order_parts.windows import order_windows


def require_order_columns(columns: Columns) -> None:
    split_points(columns)
    settings = columns.request.settings
    may_be_placed = can_place(settings) and ("address" in columns or "location_id" in columns)
    needs_points = not (settings.matrix or may_be_placed)
    no_points = all(columns.text(name).isna().all() for name in ("lat", "lon"))
    if needs_points and no_points and columns.text("address").notna().any():
        raise InputError(
            f"{columns.grid.name} has addresses but no coordinates. Add lat and lon columns, or give an "
            "address book with --places; `vrpmd addresses` writes one from a map."
        )
    columns.require("order_id")
    if needs_points:
        columns.require("lat", "lon", advice=" An address or a location_id will do." * can_place(settings))


def validate_orders(
    columns: Columns, fleet: pd.DataFrame, units: Sequence[str], date: dt.date, placer: Placer
) -> tuple[pd.DataFrame, pd.DataFrame, RowVerdicts]:
    """The valid orders, the rows set aside, and what the suite found."""
    settings = columns.request.settings
    pair_loads(columns, units)
    is_line, loads = complete_line_items(columns), read_loads(columns, units)
    frame = _values(columns, fleet, date, placer).assign(**loads).assign(**columns.evidence())
    frame = frame.assign(
        **repeat_facts(frame, is_line),
        **order_point_facts(frame, fleet, settings.intake.max_depot_km),
        row=frame.index,
    )
    verdict = judge_by_suite(
        frame,
        "orders",
        given=[*columns.given, *["not_placed"] * can_place(settings)],
        needs_coordinates=not settings.matrix,
        max_depot_km=settings.intake.max_depot_km,
    )

    summed = [load for load in loads if load in columns]
    valid, failures = merge_line_items(frame, is_line, verdict.failures, summed)
    for name in ("service", "stop"):
        valid[f"{name}_s"] = (valid[f"{name}_min"].astype(float) * 60).round()
    rejected = frame.loc[failures.index].join(failures).fillna({"order_id": ""})
    # What is wrong with a cancelled order no longer matters, and must not count against the day.
    moot = rejected["cancelled"] & (rejected["reason"] != "duplicate") & rejected["fault"].isna()
    rejected.loc[moot, ["reason", "detail"]] = ["cancelled", "Marked as cancelled in the orders."]
    orders = conform(valid.sort_values("order_id"), orders_schema(units, settings.zone))
    return orders, conform(rejected, REJECTED_SCHEMA), verdict


def _values(columns: Columns, fleet: pd.DataFrame, date: dt.date, placer: Placer) -> pd.DataFrame:
    for name in ("phone", "location_id"):
        if (ruined := columns.ruined_ids(name)).any():
            columns.grid.warnings.append(
                f"{columns.where(name, ruined.idxmax())}: Excel has dropped digits. Export them as text."
            )
    depots, requires = (
        spelled_as(columns.text("depot_id"), fleet.loc[:, "depot_id"]),
        columns.names("requires"),
    )
    zones = pd.Series([zone for listed in fleet["zones"] for zone in listed], dtype="str")
    names = pd.Series(sorted({name for van in fleet.to_dict("records") for name in vehicle_names(van)}))
    assigned = columns.filled("assigned_to")
    printed, statuses = for_the_driver(columns), order_statuses(columns)
    placed = placer.orders(columns, printed["address"], ~statuses["cancelled"] & statuses["not_due"].isna())
    location_id = columns.text("location_id").fillna(placed["location_id"])
    needs = zip(depots.fillna(""), requires, strict=True)
    return pd.DataFrame(
        {
            "order_id": columns.text("order_id"),
            "lat": columns.numbers("lat").fillna(placed["lat"]),
            "lon": columns.numbers("lon").fillna(placed["lon"]),
            "placed_by": placed["by"],
            "placed_at": placed["at"],
            "not_placed": placed["problem"],
            "location_id": location_id.fillna(columns.text("order_id")),
            "item_count": columns.numbers("item_count"),
            "priority": columns.numbers("priority", whole=True).fillna(1),
            "requires": requires,
            "depot_id": depots,
            "zone": spelled_as(columns.filled("zone"), zones),
            "assigned_to": assigned.where(assigned.isin(names), spelled_as(assigned, names)),
            "extra": extra(columns),
            **_minutes_at_the_door(columns, placed.loc[:, "service_min"]),
            **printed,
            "note": printed["note"].fillna(placed["note"]),
            **statuses,
            **order_windows(columns, fleet, date, needs, placed["windows"].tolist()),
        }
    )


def _minutes_at_the_door(columns: Columns, usual: pd.Series) -> dict[str, pd.Series]:
    settings = columns.request.settings
    service, stop = columns.numbers("service_min").fillna(usual), columns.numbers("stop_min")
    return {
        "service_min": service.fillna(settings.service_min),
        "service_given": service.notna(),
        "stop_min": stop,
    }
