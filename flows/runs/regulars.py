"""Who served each of a day's doors last, according to the earlier days' latest versions."""

import datetime as dt
import logging
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from ...schemas.errors import VrpmdError
from ...schemas.parquet import from_parquet
from ...schemas.settings import Settings
from ..day.model import Row, records
from ..geo.travel.places import on_the_globe
from ..intake.day import Day
from ..intake.tables.fleet import person_named
from ..outputs.store.versions import Store

log = logging.getLogger("vrpmd")


def with_regulars(day: Day, settings: Settings) -> Day:
    """Fill in `regular`: that driver if they work today, and else that vehicle."""
    if not settings.regulars_days:
        return day
    fleet, stops = (
        records(day.fleet),
        list(_earlier_stops(Store(settings.out), day.date, settings.regulars_days)),
    )
    drivers = {person_named(van["driver"]): van["driver"] for van in fleet if person_named(van["driver"])}
    vehicles = {van["vehicle_id"]: van["vehicle_id"] for van in fleet}
    names = [drivers.get(person_named(stop["driver"])) or vehicles.get(stop["vehicle_id"]) for stop in stops]
    by_id = {stop["location_id"]: index for index, stop in enumerate(stops)}
    placed = [index for index, stop in enumerate(stops) if stop["lat"] is not None]
    points = KDTree(on_the_globe(np.reshape([(stops[n]["lat"], stops[n]["lon"]) for n in placed], (-1, 2))))

    def regular(order: Row) -> str | None:
        if placed and order["lat"] is not None:  # an id may be no more than the day's running number
            near = points.query_ball_point(
                on_the_globe([(order["lat"], order["lon"])])[0], settings.intake.same_door_m
            )
            return names[placed[max(near)]] if near else None
        return names[by_id[order["location_id"]]] if order["location_id"] in by_id else None

    found = pd.Series(list(map(regular, records(day.orders))), day.orders.index, "str")
    return replace(day, orders=day.orders.assign(regular=found))


def _earlier_stops(store: Store, date: dt.date, days: int) -> Iterator[Row]:
    """Oldest first, each with its `driver`. A day that cannot be read must not cost the night's plan."""
    for earlier in (each for each in store.dates() if 0 < (date - each).days <= days):
        try:
            file = store.intact_files(earlier, store.latest(earlier))
            stops, routes = (from_parquet(file(f"{name}.parquet") or b"") for name in ("stops", "routes"))
        except (VrpmdError, ValueError):
            log.warning(f"{earlier} cannot be read, so its drivers do not count as regulars.")
            continue
        drivers = {row["vehicle_id"]: row["driver"] for row in routes.to_pylist()}
        rows = stops.select(["vehicle_id", "location_id", "lat", "lon", "state"]).to_pylist()
        yield from (
            row | {"driver": drivers.get(row["vehicle_id"])} for row in rows if row["state"] != "failed"
        )
