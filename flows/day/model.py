"""A day's tables beside the solver's problem, which problem.py builds from them."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

import pandas as pd

from ...schemas.fit import FIT_FILE, Fit
from ...solver.problem import Order, Problem, Vehicle
from ..geo.travel import Travel
from ..geo.travel.traffic import Traffic, stored_traffic, traffic_files
from ..intake.day import Day
from .loads import total

DEPOT, SKILL = "depot:", "skill:"

Row = dict[str, Any]


class Hours(NamedTuple):
    """A max_hours, which the solver knows as the vehicle's `rule`, at the time `limit`.

    With a latest_start, that is only the last time possible, and the solver has a `max_paid` too.
    """

    most: float
    is_own: bool  # the fleet's column, and not the setting
    rule: str
    limit: int


@dataclass(frozen=True, eq=False)
class DayModel:
    """A day beside its problem. Solver times count from `origin`; `moments` are Unix seconds.

    Each part of a split order is an order of its own here, under a key such as "A (1/3)".
    """

    day: Day
    travel: Travel
    problem: Problem
    order_ids: tuple[str, ...]  # of problem.orders: not cancelled, deferred or `closed`
    vehicle_ids: tuple[str, ...]
    origin: int
    closed: tuple[str, ...]  # their windows close before any shift starts
    scales: tuple[float, ...]  # by unit: the solver's loads to one of the user's
    money_scale: int  # the solver's money to one of the currency
    traffic: Traffic = ()
    fit: Fit | None = None  # its times are in `problem`, and neither in the day's rows nor in `traffic`
    used: Mapping[tuple[str, str | None], int] = field(default_factory=dict)  # see `whole_day`
    hours: Mapping[str, Hours] = field(default_factory=dict)  # of the vehicles whose day ends by max_hours
    may_wait: frozenset[str] = frozenset()  # of `order_ids`: due on a later day, and carried if left out

    def whole_day(self, vehicle_id: str, rule: str | None, amount: int) -> int:
        """The problem of a replan has only what is left of a limit. This adds what the vehicle has used."""
        return amount + self.used.get((vehicle_id, rule), 0)

    @cached_property
    def index(self) -> dict[str, int]:
        return {order_id: index for index, order_id in enumerate(self.order_ids)}

    @cached_property
    def rows(self) -> dict[str, dict[str, Any]]:
        """Every valid order's columns, by its key. Blanks are None."""
        return {row["key"]: row for row in in_parts(self.day)}

    def keys_of(self, order_id: str) -> Sequence[str]:
        """Those of its parts, or else its id."""
        return self._keys.get(order_id, [order_id])

    def keys_in(self, order_ids: Iterable[str]) -> set[str]:
        return {key for order_id in order_ids for key in self.keys_of(order_id)}

    def ids_of(self, keys: Iterable[str]) -> set[str]:
        return {self.rows[key]["order_id"] if key in self.rows else key for key in keys}

    @cached_property
    def _keys(self) -> dict[str, list[str]]:
        return {name: [*keys] for name, keys in groupby(self.rows, lambda key: self.rows[key]["order_id"])}

    @cached_property
    def fleet(self) -> dict[str, Row]:
        """Every vehicle's columns, by its id."""
        return {row["vehicle_id"]: row for row in records(self.day.fleet)}

    @cached_property
    def vehicles(self) -> dict[str, Vehicle]:
        return dict(zip(self.vehicle_ids, self.problem.vehicles, strict=True))

    def order(self, order_id: str) -> Order:
        return self.problem.orders[self.index[order_id]]

    def place(self, key: str, kind: str = "deliver") -> int:
        places = self.travel.from_place if kind == "collect" else self.travel.order_place
        return places[self.rows[key]["order_id"]]

    def money(self, cost: int) -> float | None:
        return round(cost / self.money_scale, 2) if self.problem.priced else None

    def to_files(self) -> dict[str, bytes]:
        """What a replan needs, beside the day's tables, to get the same times again."""
        fit = {FIT_FILE: self.fit.to_bytes()} if self.fit else {}
        return self.travel.to_files() | traffic_files(self.traffic) | fit

    def agrees_with(self, stored: Mapping[str, bytes]) -> bool:
        """Whether the version whose inputs/ these are was planned on the same times."""
        same_fit = self.fit == Fit.stored_in(stored)
        return same_fit and self.travel.agrees_with(stored) and self.traffic == stored_traffic(stored)

    def local(self, moment: int) -> dt.datetime:
        return dt.datetime.fromtimestamp(moment, self.day.zone)

    def clock(self, moment: int) -> str:
        """A moment for a sentence: 09:00, with seconds and the date only where they matter."""
        time = self.local(moment)
        text = f"{time:%H:%M:%S}".removesuffix(":00")
        return text if time.date() == self.day.date else f"{text} on {time.date()}"

    def amount(self, load: float, unit: int) -> str:
        return f"{load:.12g} {self.day.units[unit]}".rstrip()


def is_shipment(row: Row) -> bool:
    return row["from_lat"] is not None or row["from_id"] is not None


def part_keys(row: Row) -> list[str]:
    """The keys of an order's row: one for each part, or else its id."""
    parts = len(row.get("part_loads") or ())
    return [f"{row['order_id']} ({part}/{parts})" for part in range(1, parts + 1)] or [row["order_id"]]


def in_parts(day: Day) -> Iterator[Row]:
    """Stored parts count while they add up to the order, which a replan or a later day may have changed."""
    columns = day.demand_columns + day.pickup_columns
    for row in records(day.orders):
        parts, sums = len(row["part_loads"]), map(total, zip(*row["part_loads"], strict=True))
        if not (parts and row["split"] and list(sums) == [total([row[name]]) for name in columns]):
            yield row | {"key": row["order_id"], "part": None, "parts": None}
            continue
        for part, load in enumerate(row["part_loads"], 1):
            own = dict(zip(columns, load, strict=True))
            yield row | own | {"key": part_keys(row)[part - 1], "part": part, "parts": parts}


def with_doors(orders: Sequence[Order], carriers: Iterable[str | None] = (), *, prompt: bool) -> list[Order]:
    """Orders of the same place, windows and requirements (the depot is one) share a door.

    Those that are on different `carriers` already stay apart, as do shipments and parts. If waits are
    minimised, which is `prompt`, no parcel is held back for another that is ready later.
    """
    terms = (
        n if o.collection or o.part_of is not None else (o.door_terms, prompt and o.released)
        for n, o in enumerate(orders)
    )
    keys = list(zip_longest(terms, carriers))
    doors = {key: door for door, (key, count) in enumerate(Counter(keys).items()) if count > 1}
    return [replace(order, door=doors.get(key)) for order, key in zip(orders, keys, strict=True)]


def is_deferred(row: Row) -> bool:
    """Until a replan says that it is due sooner."""
    return bool(row["deferred_to"] and row["due_date"] and row["deferred_to"] <= row["due_date"])


def windows_of(row: Row, kind: str = "deliver") -> list[tuple[int | None, int | None]]:
    """An order's windows in Unix seconds, earliest first. An open end is None."""
    windows = [(row["window_start"], row["window_end"]), *row["later_windows"]]
    if kind == "collect":
        windows = [(row["from_window_start"], row["from_window_end"])]
    return [(opens and moment_of(opens), closes and moment_of(closes)) for opens, closes in windows]


def window_at(row: Row, start: int, kind: str = "deliver") -> tuple[int | None, int | None]:
    """The window of a service that starts then. One that is late, as reported, belongs to the last."""
    windows = windows_of(row, kind)
    return next((window for window in windows if window[1] is None or start <= window[1]), windows[-1])


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A frame's rows as plain Python values, with None for every kind of blank."""
    names, cells = list(frame.columns), frame.to_numpy(dtype=object, copy=True)
    cells[pd.isna(cells)] = None
    return [dict(zip(names, row, strict=True)) for row in cells.tolist()]


def moment_of(time: dt.datetime) -> int:
    """Unix seconds, so that differences are elapsed time even when the clocks change."""
    return round(time.timestamp())
