"""A replan's flags and files, read and judged."""

import datetime as dt
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

from ...schemas.errors import InputError
from ...schemas.settings import Settings
from ..common.words import some_of
from ..day.plan import Plan
from ..day.replan.now import moment_meant
from ..day.replan.revision import revise_fleet
from ..day.replan.updates import Updates
from ..intake import RawDay, read_day, refuse_if_mostly_bad, validate_day
from ..intake.day import Day
from ..intake.files.source import AbsentError
from .reports import full_path, read_reports

_LONGEST_DELAY_MIN = 1440


@dataclass(frozen=True, kw_only=True)
class ReplanRequest:
    now: str | None
    add: str | None
    progress: Sequence[str]
    unavailable: Sequence[str]
    available: Sequence[str]
    delay: Sequence[str]
    routes: str | None
    orders: str | None
    fleet: str | None
    force: bool
    dry_run: bool

    def __post_init__(self) -> None:
        for flag, value in vars(self).items():
            if value == "" or (isinstance(value, tuple) and "" in value):
                raise InputError(f"--{flag} is empty. Give it a value, or leave it out.")


def read_updates(request: ReplanRequest, settings: Settings, date: dt.date) -> dict[str, RawDay]:
    """The tables given, by their flags' names."""
    raw = {}
    for flag, path in (("fleet", request.fleet), ("orders", request.orders), ("add", request.add)):
        table = "fleet" if flag == "fleet" else "orders"
        if not path:
            continue
        try:
            raw[flag] = read_day(settings.model_copy(update={table: full_path(path)}), date, only=flag)
        except AbsentError as error:  # its remedy, an empty day, does not suit a day that has begun
            raise InputError(f"{error.absence} Check --{flag}.") from None
    return raw


def validate_updates(
    request: ReplanRequest, raw: Mapping[str, RawDay], day: Day, plan: Plan, settings: Settings
) -> Updates:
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
    _refuse_unknown_vehicles(named, vehicles)
    dropped = set(vehicles).difference(fleet.fleet["vehicle_id"]) if fleet else set()
    unavailable = frozenset(dropped.union(request.unavailable))
    if both := unavailable.intersection(request.available):
        raise InputError(
            f"--available names {some_of(both)}, which --unavailable or --fleet takes out. Keep one of them."
        )
    now = moment_meant(request.now, day)
    added, whole = (_without_bare_marks(orders[f], day) if f in orders else None for f in ("add", "orders"))
    return Updates(
        now=now,
        events=read_reports(request.progress, [day, *orders.values()], plan, now, settings),
        added=added,
        whole=whole,
        fleet=fleet,
        marked=frozenset(key for incoming in orders.values() for key in _marked(incoming)),
        unavailable=unavailable,
        available=frozenset(request.available),
        delays=delays,
        force=request.force,
    )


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
