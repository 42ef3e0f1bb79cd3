"""What a replan is asked for: its flags, files and rows, read and judged, and the answer that it gets."""

import datetime as dt
import hashlib
import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..common.words import some_of
from ..day.model import Row, records
from ..day.plan import Plan
from ..day.replan.now import moment_meant
from ..day.replan.revision import revise_fleet
from ..day.replan.updates import Updates
from ..intake.day import Day
from ..intake.files.in_memory import InMemory
from ..intake.files.source import AbsentError
from ..intake.steps import RawDay, read_day, refuse_if_mostly_bad, validate_day
from ..outputs.store.stored import StoredPlan
from .reports import Tables, full_path, read_reports, tables_of

_LONGEST_DELAY_MIN = 1440
_ANSWER = ("order_id", "row", "vehicle_id", "eta_low", "eta_high", "reason", "detail")


@dataclass(frozen=True, kw_only=True)
class ReplanRequest:
    """As the flags of `vrpmd replan`. `add` and `progress` may be rows."""

    now: str | None = None
    add: Tables = None
    progress: Tables = None
    unavailable: Sequence[str] = ()
    available: Sequence[str] = ()
    delay: Sequence[str] = ()
    rescue: Sequence[str] = ()
    routes: str | None = None
    orders: str | None = None
    fleet: str | None = None
    time_limit: float | None = None
    force: bool = False
    dry_run: bool = False
    default_now: str | None = None  # in place of the real time
    run_id: str | None = None

    def __post_init__(self) -> None:
        if self.time_limit is not None and not 0 < self.time_limit < math.inf:
            raise InputError(f"time_limit must be a positive number of seconds, not {self.time_limit}.")
        for flag, value in vars(self).items():
            if value == "" or (isinstance(value, list | tuple) and "" in value):
                raise InputError(f"--{flag} is empty. Give it a value, or leave it out.")

    @property
    def is_only_news(self) -> bool:
        """Whether it leaves the day's tables and routes in place, and so can share a version with others."""
        return not (self.routes or self.orders or self.fleet or self.force or self.dry_run)

    @property
    def keys(self) -> set[str]:
        """What it is known again by. Rows are known by their content, but a file may have changed."""
        tables = [*tables_of("add", self.add), *tables_of("progress", self.progress)]
        keys = {self.run_id} if self.run_id else set()
        if tables and self.is_only_news and all(isinstance(table, InMemory) for table in tables):
            content = {name: value for name, value in vars(self).items() if value}
            content |= dict.fromkeys(("default_now", "run_id", "time_limit"))
            keys.add(hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest())
        return keys


def read_updates(request: ReplanRequest, settings: Settings, date: dt.date) -> dict[str, RawDay]:
    """The tables given, by their flags' names."""
    raw = {}
    for flag in ("fleet", "orders", "add"):
        for table in tables_of(flag, getattr(request, flag)):
            given = {"fleet" if flag == "fleet" else "orders": full_path(table)}
            try:
                raw[flag] = read_day(settings, date, flag, **given)
            except AbsentError as error:  # its remedy, an empty day, does not suit a day that has begun
                raise InputError(f"{error.absence} Check --{flag}.") from None
    return raw


def validate_updates(
    request: ReplanRequest,
    raw: Mapping[str, RawDay],
    day: Day,
    plan: Plan,
    settings: Settings,
    coming: Sequence[Day] = (),
) -> tuple[Updates, list[Row]]:
    """Also gives the id and row of each order in `add`. `coming` is what earlier requests are adding."""
    validate = partial(validate_day, dry_run=request.dry_run)
    fleet = validate(raw["fleet"], settings, day) if "fleet" in raw else None
    if fleet:
        day = replace(day, fleet=revise_fleet(day, fleet))
    orders = {flag: validate(raw[flag], settings, day) for flag in ("orders", "add") if flag in raw}
    for incoming in orders.values():
        refuse_if_mostly_bad(incoming, settings)
    vehicles = list(day.fleet["vehicle_id"])
    delays = dict(map(_delay, request.delay))
    named = {"unavailable": request.unavailable, "available": request.available, "delay": list(delays)}
    _refuse_unknown_vehicles(named | {"rescue": request.rescue}, vehicles)
    dropped = set(vehicles).difference(fleet.fleet["vehicle_id"]) if fleet else set()
    unavailable = frozenset(dropped.union(request.unavailable, request.rescue))
    if both := unavailable.intersection(request.available):
        raise InputError(
            f"--available names {some_of(both)}, which --unavailable, --rescue or --fleet takes out. "
            "Keep one of them."
        )
    now = moment_meant(request.now or request.default_now, day)
    added, whole = (_without_bare_marks(orders[f], day) if f in orders else None for f in ("add", "orders"))
    updates = Updates(
        now=now,
        events=read_reports(request.progress, [day, *orders.values(), *coming], plan, now, settings),
        added=added,
        whole=whole,
        fleet=fleet,
        marked=frozenset(key for incoming in orders.values() for key in _marked(incoming)),
        unavailable=unavailable,
        available=frozenset(request.available),
        rescue=frozenset(request.rescue),
        delays=delays,
        force=request.force,
    )
    frames = (orders["add"].orders, orders["add"].rejected) if "add" in orders else ()
    rows = [row for frame in frames for row in records(frame.loc[:, ["order_id", "row"]])]
    return updates, sorted(rows, key=lambda row: row["row"])


def answer(plan: StoredPlan, request: ReplanRequest | None = None) -> list[Row]:
    """For each order that the version's requests added, or one of them: who brings it when, or why nobody."""
    entries = plan.manifest.get("requests", ())
    own = [entry for entry in entries if not request or request.keys.intersection(entry["keys"])]
    fates: dict[Any, list[Row]] = {}
    for stop in plan.table("stops").to_pylist():
        fates.setdefault(stop["order_id"], []).append(stop)
    for row in plan.table("unplanned").to_pylist():
        fates.setdefault(row["order_id"], [row])
        fates[row["order_id"], row["row"]] = [row]  # a refused row may have the id of a planned order
    return [
        {name: (fate | order).get(name) for name in _ANSWER}
        for entry in own
        for order in entry["orders"]
        for fate in fates.get((order["order_id"], order["row"])) or fates.get(order["order_id"], [{}])
    ]


def _delay(text: str) -> tuple[str, int]:
    vehicle, _, number = text.rpartition("=")
    try:
        minutes = float(number)
    except ValueError:
        minutes = 0
    if not vehicle.strip() or not 0 < minutes <= _LONGEST_DELAY_MIN:
        raise InputError(
            f"--delay {text!r} must be a vehicle and up to {_LONGEST_DELAY_MIN} minutes, as in van-1=20."
        )
    return vehicle.strip(), round(60 * minutes)


def _refuse_unknown_vehicles(named: Mapping[str, Sequence[str]], vehicles: Collection[str]) -> None:
    for flag, names in named.items():
        if unknown := [name for name in names if name not in vehicles]:
            raise InputError(
                f"--{flag} {unknown[0]!r} is not in the fleet, which has {some_of(vehicles)}. "
                "Give the flag once for each vehicle."
            )


def _marked(incoming: Day) -> list[str]:
    faulty = incoming.rejected["order_id"][incoming.rejected["reason"] == "cancelled"]
    return [*incoming.orders["order_id"][incoming.orders["cancelled"]], *faulty]


def _without_bare_marks(incoming: Day, day: Day) -> Day:
    """A row that cancels a known order need not repeat its details, and is then no row of its own."""
    rejected = incoming.rejected
    bare = (rejected["reason"] == "cancelled") & rejected["order_id"].isin(day.orders["order_id"])
    return replace(incoming, rejected=rejected[~bare])
