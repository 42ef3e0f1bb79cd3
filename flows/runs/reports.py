"""The progress files and the drivers' taps, as events of the day's orders and vehicles."""

import datetime as dt
import logging
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..common.words import some_of
from ..day.model import Row, is_shipment, moment_of, part_keys, records
from ..day.plan import Event, Plan
from ..day.replan.now import horizon
from ..day.replan.state.events import AT_THE_DOOR
from ..intake.day import Day
from ..intake.files.in_memory import InMemory
from ..intake.tables.progress import EARLY_HOURS, read_progress
from ..outputs.store.journal import Journal

Tables = str | Sequence[str | Mapping[str, Any]] | None  # a path, or a list of paths and rows
Location = TypeVar("Location", bound=str | InMemory)
_Said = tuple[Event, int | None]  # under the order's id, and with any part

log = logging.getLogger("vrpmd")


def read_reports(
    given: Tables,
    days: Sequence[Day],
    plan: Plan,
    now: int | None,
    settings: Settings,
    *,
    awaited: bool = False,
) -> list[Event]:
    """`days` are the stored day, and then any new rows. No report can be later than `now`."""
    if "" in (paths := tables_of("progress", given)):
        raise InputError("--progress is empty. Give it a file, or leave it out.")
    day, orders = days[0], {row["order_id"]: row for each in reversed(days) for row in records(each.orders)}
    said = _tapped(day, orders, now, settings)
    awaited = awaited and (bool(paths) or not said)
    if files := [*map(full_path, paths or _usual_progress(settings, day.date, awaited))]:
        known = set(orders).union(*(each.rejected["order_id"] for each in days))
        latest = None if now is None else dt.datetime.fromtimestamp(now + 60, day.zone)  # to the minute
        table = read_progress(files, day, settings, order_ids=known, until=latest, awaited=awaited)
        said += _in_files(records(table), orders, day, plan)
    events: list[Event] = []
    rescued = {step.order_id for steps in plan.itineraries.values() for step in steps if step.spot}
    for event, part in said:
        order = orders.get(event.order_id)
        keys = part_keys(order) if order else [event.order_id]
        for key in _parts_meant(event, part, keys, plan, events) if len(keys) > 1 else keys:
            status = event.status
            if event.kind == "collect" and order and not (is_shipment(order) or key in rescued):
                # It was a pickup at the order's own door, or else the parcel has only left the depot.
                is_pickup = any(order[column] for column in day.pickup_columns)
                status = "pending" if not is_pickup else "delivered" if status == "collected" else "failed"
            events.append(Event(key, status, event.time, event.vehicle_id))
    return events


def _in_files(rows: Sequence[Row], orders: Mapping[str, Row], day: Day, plan: Plan) -> Iterator[_Said]:
    vehicles = _vehicles_called({row["vehicle_id"] for row in rows} - {None}, day)
    _settle_repeated_hour(rows, plan)
    for row in rows:
        key, status, where = row["order_id"], row["status"], f"{row['file']}, row {row['row']}"
        parts = len(orders[key]["part_loads"]) if key in orders else 0
        numbers = {form: part for part in range(1, parts + 1) for form in (f"{part}", f"{part}.0")}
        if key not in orders and status in ("failed", "returned", "collected", "not_collected"):
            log.warning(f"{where}: order {key!r} was set aside as a bad row, so its report changes nothing.")
        elif parts and row["part"] not in (None, *numbers):
            log.warning(
                f"{where}, column 'part': {row['part'][:60]!r} is not a part of {key!r}. "
                f"Write a number from 1 to {parts}. The row is set aside."
            )
        else:
            van = vehicles.get(row["vehicle_id"]) if status in AT_THE_DOOR else None
            yield (
                Event(key, status, row["time"] and moment_of(row["time"]), van),
                numbers.get(row["part"] or ""),
            )


def _parts_meant(
    event: Event, part: int | None, keys: Sequence[str], plan: Plan, before: Sequence[Event]
) -> Sequence[str]:
    """A timed visit that names no part is to the one that was due then. Any other report is about all."""
    if part or not (event.time and event.status in (*AT_THE_DOOR, "undone")):
        return keys[part - 1 : part] if part else keys
    known = [each for each in (*plan.events, *before) if each.order_id in keys]
    for each in known:
        if each.time == event.time and event.vehicle_id in (None, each.vehicle_id or event.vehicle_id):
            return [each.order_id]
    made = {each.order_id for each in known if each.status == event.status and each.state != "failed"}
    due = (
        (
            step.order_id in made,
            event.vehicle_id not in (None, van),
            abs(step.end - event.time),
            step.order_id,
        )
        for van, steps in plan.itineraries.items()
        for step in steps
        if step.kind == event.kind and step.order_id in keys
    )
    return [min(due, default=(keys[0],))[-1]]


def _tapped(day: Day, orders: Collection[str], now: int | None, settings: Settings) -> list[_Said]:
    """The taps that `vrpmd web` has taken. Nobody can correct one, so none is a reason to refuse.

    One from after `now`, or from no time of the day, keeps its status, as a row of a file does.
    """
    taps, vehicles = Journal(settings.out, day.date).taps(), set(day.fleet["vehicle_id"])
    if strange := {tap["order_id"] for tap in taps}.difference(orders):
        log.warning(f"Drivers have reported {some_of(map(repr, strange))}, which the day no longer has.")
    times = range(moment_of(day.start) - 3600 * EARLY_HOURS, horizon(day) if now is None else now + 60)
    undone = {tap["undoes"] for tap in taps}
    last = {(tap["order_id"], tap["part"]): tap for tap in taps}
    events = []
    for tap in (tap for tap in taps if tap["order_id"] in orders):
        time = tap["time"] and moment_of(dt.datetime.fromisoformat(tap["time"]))
        if time is None or time not in times:
            # With no time, nothing ties an undo to its report, so only the last word is passed on.
            if tap["id"] in undone or (tap["undoes"] and tap is not last[tap["order_id"], tap["part"]]):
                continue
            time = None
        van = tap["vehicle_id"] if tap["status"] != "undone" and tap["vehicle_id"] in vehicles else None
        events.append((Event(tap["order_id"], tap["status"], time, van), tap["part"]))
    return events


def _settle_repeated_hour(rows: Sequence[Row], plan: Plan) -> None:
    """Where the clocks go back, take the reading that follows the stop before and is nearest the plan."""
    reports = {
        (row["order_id"], "collected" in row["status"]): row
        for row in rows
        if row["time"] and row["status"] != "undone"
    }
    for calls in plan.itineraries.values():
        latest = behind = 0
        for call in calls:
            if row := reports.get((call.order_id, call.kind == "collect")):
                misses = {
                    (moment_of(time) < latest, abs(moment_of(time) - call.end - behind)): time
                    for time in filter(None, (row["or_time"], row["time"]))
                }
                row["time"] = misses[min(misses)]
                latest = moment_of(row["time"])
                behind = latest - call.end
    settled = {(key, row["time"].replace(tzinfo=None)): row["time"] for (key, _), row in reports.items()}
    for row in (row for row in rows if row["status"] == "undone" and row["or_time"]):
        row["time"] = settled.get((row["order_id"], row["time"].replace(tzinfo=None)), row["time"])


def tables_of(name: str, given: Tables) -> list[str | InMemory]:
    """All the rows together are one table."""
    items = [given] if isinstance(given, str | Mapping) else given or ()
    rows = [item for item in items if not isinstance(item, str)]
    return [*(item for item in items if isinstance(item, str)), *[InMemory(name, rows)] * bool(rows)]


def full_path(path: Location) -> Location | str:
    if not isinstance(path, str) or "://" in path:
        return path
    return os.path.normpath(Path(path).expanduser().absolute())


def _usual_progress(settings: Settings, date: dt.date, awaited: bool) -> list[str]:
    """That of the settings, which need not exist before the first report."""
    if not (location := settings.replan.progress):
        return []
    location = location.replace("{date}", str(date))
    if awaited or "://" in location or Path(location).exists():
        return [location]
    log.warning(f"No progress is read: {location}, the setting replan.progress, does not exist.")
    return []


def _vehicles_called(names: Collection[str], day: Day) -> dict[str, str]:
    """The vehicle that each name means: its id, or the driver of just that one."""
    drivers = day.fleet.dropna(subset="driver").drop_duplicates("driver", keep=False)
    exact = {van["driver"]: van["vehicle_id"] for van in records(drivers)}
    exact |= {key: key for key in day.fleet["vehicle_id"]}
    folded = {name.casefold(): key for name, key in exact.items()}
    found = {name: key for name in names if (key := exact.get(name) or folded.get(name.casefold()))}
    if unknown := set(names) - found.keys():
        log.warning(
            f"The progress names {some_of(unknown)}, which the fleet does not have. "
            "Those stops count for the vehicle that had the parcel."
        )
    return found
