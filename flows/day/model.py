"""From a day's tables to the solver's problem."""

import datetime as dt
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...schemas.fit import FIT_FILE, Fit
from ...schemas.settings import Settings
from ...solver.objectives import MEASURES
from ...solver.problem import NO_ROAD, OPEN, Collection, Order, Problem, Profile, Vehicle
from ..geo.travel import Travel
from ..geo.travel.traffic import Traffic, stored_traffic, traffic_files
from ..intake.day import Day, vehicle_names
from .loads import as_typed, total, whole_loads, whole_prices
from .parts import cut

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
    margin: int = 0  # seconds to keep in hand before a window closes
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
        return {row["key"]: row for row in _in_parts(self.day)}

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


def build_problem(
    day: Day, travel: Travel, settings: Settings | None = None, traffic: Traffic = ()
) -> DayModel:
    settings, origin = settings or Settings(), moment_of(day.start)
    wanted = [row for row in _in_parts(day) if not (row["cancelled"] or is_deferred(row))]
    late = {row["key"]: _or(row["late_s"], round(60 * settings.late_min)) for row in wanted}
    rows = [row for row in wanted if not _is_closed(row, origin, late[row["key"]])]
    fleet = records(day.fleet)
    loads = [
        whole_loads([row[name] for row in rows for name in (demand, pickup)], day.fleet[capacity].tolist())
        for demand, pickup, capacity in zip(
            day.demand_columns, day.pickup_columns, day.capacity_columns, strict=True
        )
    ]
    depots = set(day.fleet["depot_id"])
    asked_for = {row[name] for row in rows for name in ("assigned_to", "regular")}
    (prices, money_scale), service = whole_prices(fleet), round(60 * settings.service_min)
    may_wait = {
        row["key"] for row in rows if settings.carry_over and (row["due_date"] or day.date) > day.date
    }
    # The solver's least priority is 1, so all orders that can be spared weigh less than any other.
    spare = may_wait | {row["key"] for row in rows if row["priority"] == 0}

    def order(index: int, row: Row) -> Order:
        (opens, closes), *later = _windows(row, origin)
        pickup = tuple(amounts[2 * index + 1] for amounts, _, _ in loads)
        return Order(
            place=int(travel.order_place[row["order_id"]]),
            demand=tuple(amounts[2 * index] for amounts, _, _ in loads),
            service=row["service_s"],
            window_start=opens,
            window_end=closes,
            priority=1 if row["key"] in spare else row["priority"] * (1 + len(spare)),
            requires=_skills(row["requires"], row["depot_id"], depots),
            later_windows=tuple(later),
            ready_at=max(0, _seconds(row["ready_at"], origin, 0)),
            pickup=pickup if any(pickup) else (),
            stop=_or(row["stop_s"], round(60 * settings.stop_min)),
            zone=row["zone"],
            assigned_to=row["assigned_to"],
            late=late[row["key"]] + min(0, _closes(row, origin)),
            collection=_collection(row, travel, origin, service),
            regular=row["regular"],
        )

    orders = with_doors(_sharing_priority([order(*each) for each in enumerate(rows)], rows))
    places = np.array([each.place for each in orders], np.intp)
    hours = {van["vehicle_id"]: h for van in fleet if (h := _hours(van, settings, travel, places, origin))}

    def vehicle(index: int, van: Row) -> Vehicle:
        key = van["vehicle_id"]
        start, end = int(travel.vehicle_place[key]), int(travel.vehicle_end[key])
        ends = {rule: _seconds(van[rule], origin, OPEN) for rule in ("shift_end", "return_by")}
        latest = _seconds(van["latest_start"], origin, 0) if van["latest_start"] != van["shift_start"] else 0
        if key in hours:
            ends[hours[key].rule] = min(ends[hours[key].rule], hours[key].limit)
        return Vehicle(
            start=start,
            capacity=tuple(capacities[index] for _, capacities, _ in loads),
            shift_start=_seconds(van["shift_start"], origin, 0),
            shift_end=ends["shift_end"],
            return_by=ends["return_by"],
            skills=_skills(van["skills"], van["depot_id"], depots),
            home=None if end == start else end,
            max_trips=_or(van["max_trips"], 1),
            reload=_or(van["reload_s"], round(60 * settings.reload_min)),
            max_orders=_or(van["max_orders"], OPEN),
            max_distance=OPEN if van["max_km"] is None else _whole_meters(van["max_km"]),
            zones=frozenset(van["zones"]),
            names=vehicle_names(van) & asked_for,  # names that nobody uses would make alike vehicles differ
            profile=travel.vehicle_profile[key],
            latest_start=latest or None,
            max_paid=round(3600 * hours[key].most)
            if latest and key in hours and hours[key].rule == "return_by"
            else OPEN,
            prices=prices[index],
            **_break(van, origin),
        )

    order_ids = tuple(row["key"] for row in rows)
    model = DayModel(
        day=day,
        travel=travel,
        problem=Problem(
            travel.seconds,
            orders,
            [vehicle(*each) for each in enumerate(fleet)],
            distance=travel.distance,
            profiles={
                name: Profile(each.seconds, each.distance, each.toll)
                for name, each in travel.profiles.items()
            },
            traffic=_from_origin(traffic, origin),
            margin=round(60 * settings.window_margin_min),
            toll=travel.toll,
            early=round(60 * settings.early_min),
            prompt=MEASURES[settings.objective].is_wait,
        ),
        order_ids=order_ids,
        vehicle_ids=tuple(van["vehicle_id"] for van in fleet),
        origin=origin,
        closed=tuple(sorted({row["key"] for row in wanted}.difference(order_ids))),
        scales=tuple(scale for _, _, scale in loads),
        money_scale=money_scale,
        traffic=traffic,
        margin=round(60 * settings.window_margin_min),
        hours=hours,
        may_wait=frozenset(may_wait),
    )
    if parts := _new_parts(model):
        stored = [parts.get(key, old) for key, old in day.orders[["order_id", "part_loads"]].to_numpy()]
        day = replace(day, orders=day.orders.assign(part_loads=pd.Series(stored, day.orders.index, object)))
        return build_problem(day, travel, settings, traffic)
    return model


def _new_parts(model: DayModel) -> dict[str, tuple[list[float], ...]]:
    """They are stored with the day, so that a replan with another fleet has the same."""
    day, found = model.day, {key: () for key, row in model.rows.items() if not row["part"]}
    trips = Counter({key: van.max_trips for key, van in model.vehicles.items()})
    wanted = [key for key in model.order_ids if model.rows[key]["split"] and not model.rows[key]["part"]]
    for key in sorted(wanted, key=lambda key: -model.order(key).priority):
        if not model.problem.allowed[model.index[key]].any():
            capacities = {
                name: [model.fleet[name][column] for column in 2 * day.capacity_columns]
                for name, van in model.vehicles.items()
                if van.serves(model.order(key))
            }
            load = [model.rows[key][column] for column in day.demand_columns + day.pickup_columns]
            found[key] = tuple(cut(load, capacities, trips))
    return {key: parts for key, parts in found.items() if parts != model.rows[key]["part_loads"]}


def is_shipment(row: Row) -> bool:
    return row["from_lat"] is not None or row["from_id"] is not None


def part_keys(row: Row) -> list[str]:
    """The keys of an order's row: one for each part, or else its id."""
    parts = len(row.get("part_loads") or ())
    return [f"{row['order_id']} ({part}/{parts})" for part in range(1, parts + 1)] or [row["order_id"]]


def _in_parts(day: Day) -> Iterator[Row]:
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


def _sharing_priority(orders: Sequence[Order], rows: Sequence[Row]) -> list[Order]:
    """An order's parts are served all or not at all, and are together worth what it is."""
    if (most := max((row["parts"] or 1 for row in rows), default=1)) == 1:
        return list(orders)
    return [
        replace(
            order,
            priority=(order.priority * most + (row["part"] or 1) - 1) // (row["parts"] or 1),
            part_of=row["part"] and index + 1 - row["part"],
        )
        for index, (order, row) in enumerate(zip(orders, rows, strict=True))
    ]


def with_doors(orders: Sequence[Order], carriers: Iterable[str | None] = ()) -> list[Order]:
    """Orders of the same place, windows and requirements (the depot is one) share a door.

    Those that are on different `carriers` already stay apart, as do shipments and parts.
    """
    terms = (n if o.collection or o.part_of is not None else o.door_terms for n, o in enumerate(orders))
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


def _seconds(time: dt.datetime | None, origin: int, blank: int) -> int:
    return blank if time is None else moment_of(time) - origin


def _or(value: int | None, blank: int) -> int:
    return blank if value is None else int(value)


def _whole_meters(km: float) -> int:
    return math.floor(min(as_typed(km) * 1000, OPEN))


def _windows(row: Row, origin: int) -> list[tuple[int, int]]:
    """Those that are not over when the day starts, joined where they overlap."""
    windows: list[tuple[int, int]] = []
    for start, end in windows_of(row):
        opens, closes = max(0, (start or origin) - origin), OPEN if end is None else end - origin
        if windows and opens <= windows[-1][1]:
            windows[-1] = windows[-1][0], max(closes, windows[-1][1])
        elif closes >= 0:
            windows.append((opens, closes))
    return windows or [(0, 0)]  # it can only be served late


def _closes(row: Row, origin: int, kind: str = "deliver") -> int:
    return OPEN if (closes := windows_of(row, kind)[-1][1]) is None else closes - origin


def _is_closed(row: Row, origin: int, late: int) -> bool:
    return min(_closes(row, origin) + late, _closes(row, origin, "collect")) < 0


def _collection(row: Row, travel: Travel, origin: int, service: int) -> Collection | None:
    if (place := travel.from_place.get(row["order_id"])) is None:
        return None
    opens, closes = max(0, _seconds(row["from_window_start"], origin, 0)), _closes(row, origin, "collect")
    return Collection(place, _or(row["from_service_s"], service), opens, closes, _or(row["max_ride_s"], OPEN))


def _hours(van: Row, settings: Settings, travel: Travel, places: np.ndarray, origin: int) -> Hours | None:
    key, own = van["vehicle_id"], van["max_hours"]
    if not (most := own or (None if van["shift_end"] or van["return_by"] else settings.max_hours)):
        return None
    first, last = (
        _seconds(van[name] or van["shift_start"], origin, 0) for name in ("shift_start", "latest_start")
    )
    if first + (length := round(3600 * most)) > _seconds(van["return_by"], origin, OPEN):
        return None
    # A matrix may leave the way home out, and the setting must not cost those orders.
    seconds = travel.of(key).seconds
    dead_ends = places[seconds[places, travel.vehicle_end[key]] == NO_ROAD]
    is_one_way = any(np.count_nonzero(seconds[:, place] != NO_ROAD) > 1 for place in dead_ends)
    return Hours(most, bool(own), "shift_end" if is_one_way and not own else "return_by", last + length)


def _break(van: Row, origin: int) -> dict[str, Any]:
    """A driver who starts after the break's window has closed takes none."""
    if not van["break_s"] or van["break_end"] < van["shift_start"]:
        return {}
    start, end = (max(0, moment_of(van[name]) - origin) for name in ("break_start", "break_end"))
    return {"break_length": int(van["break_s"]), "break_start": start, "break_end": end}


def _from_origin(traffic: Traffic, origin: int) -> list[tuple[int, float]]:
    """Of the factors that begin before the day does, the last holds at its start."""
    return list({max(0, moment - origin): factor for moment, factor in traffic}.items())


def _skills(names: Sequence[str], depot: str | None, depots: set[str]) -> frozenset[str]:
    """A depot is a skill, unless it is the only one and so rules nothing out."""
    at_depot = [] if depot is None or depots == {depot} else [DEPOT + depot]
    return frozenset([*(SKILL + name for name in names), *at_depot])
