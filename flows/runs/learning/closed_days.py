"""The site's closed days as one table of visits, with what their own inputs say about each."""

import datetime as dt
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pandas as pd

from ....schemas.settings import Settings
from ....solver.problem import NO_ROAD
from ...day.model import records, window_at
from ...geo.travel.base import stored_record
from ...geo.travel.choose import travel_times
from ...intake.day import Day, day_from_files
from ...outputs.store.manifest import PrunedError
from ...outputs.store.stored import StoredPlan
from ...outputs.store.versions import Store


def closed_visits(settings: Settings, to: dt.date | None) -> pd.DataFrame | None:
    """Like `read_actuals`, with more columns. None if no closed day has a reported time."""
    days = [_visits(plan, settings) for plan in islice(_closed(settings, to), settings.forecast.learn_days)]
    return pd.concat(days, ignore_index=True) if days else None


def _closed(settings: Settings, to: dt.date | None) -> Iterator[StoredPlan]:
    """The latest first. What happened on a day stays true when a backfill plans it again."""
    store = Store(settings.out)
    for date in reversed([date for date in store.dates() if to is None or date <= to]):
        closes = (version for version in store.last_versions(date) if store.kpis(date, version).get("close"))
        with suppress(PrunedError):
            if (version := next(closes, None)) and (plan := store.read(date, version)).table(
                "actuals"
            ).num_rows:
                yield plan


def _visits(plan: StoredPlan, settings: Settings) -> pd.DataFrame:
    day, actuals = day_from_files(plan.inputs), plan.table("actuals").to_pandas()
    is_depot, time = actuals["kind"] == "depot", actuals["time"].map(pd.Timestamp.timestamp)
    orders = day.orders.set_index("order_id").reindex(actuals["order_id"]).set_axis(actuals.index)
    vans = day.fleet.set_index("vehicle_id").reindex(actuals["vehicle_id"]).set_axis(actuals.index)
    rows = {row["order_id"]: row for row in records(day.orders)}
    opens = [
        window_at(rows[key], int(at) - rows[key]["service_s"])[0] if key in rows else None
        for key, at in zip(actuals["order_id"], time, strict=True)
    ]
    visits = actuals[["vehicle_id", "lat", "lon", "follows"]].assign(
        day=day.date.toordinal(),
        time=time,
        is_depot=is_depot,
        place=orders["location_id"].mask(is_depot, vans["depot_id"]),
        profile=vans["profile"].fillna("").str.casefold(),
        own_service_s=orders["service_s"].where(orders["service_given"].eq(True)).astype(float),
        own_stop_s=orders["stop_s"].astype(float),
        opens=pd.Series(opens, actuals.index, float),
        fault="",
    )
    return visits.assign(**_stored_drives(plan, day, actuals, settings))


def _stored_drives(plan: StoredPlan, day: Day, actuals: pd.DataFrame, settings: Settings) -> dict[str, list]:
    """The matrix's or OSRM's seconds from each row's predecessor, as the version kept them."""
    record = stored_record(plan.inputs)
    if record.get("source") == "estimated" and not record.get("profiles"):
        return {}
    travel = travel_times(day, settings.model_copy(update={"matrix": None, "osrm": None}), plan.inputs)
    sources, seconds, at = [], [], {}
    for van, kind, key in actuals[["vehicle_id", "kind", "order_id"]].itertuples(index=False):
        times = travel.of(van) if van in travel.vehicle_profile else None
        here, at[van] = (
            at.get(van),
            travel.vehicle_place.get(van) if kind == "depot" else travel.order_place.get(key),
        )
        drive = NO_ROAD
        if times and times.source != "estimated" and here is not None and at[van] is not None:
            drive = times.seconds.item(here, at[van])
        sources.append(times.source if times and drive != NO_ROAD else None)
        seconds.append(np.nan if drive == NO_ROAD else drive)
    return {"source": sources, "unlearned_s": seconds}
