"""From a day's tables to the solver's problem."""

import datetime as dt
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...schemas.settings import Settings
from ...solver.objectives import MEASURES
from ...solver.problem import NO_ROAD, OPEN, Collection, Order, Problem, Profile, Vehicle
from ..geo.travel import Travel
from ..geo.travel.traffic import Traffic
from ..intake.day import Day, vehicle_names
from .loads import as_typed, whole_loads, whole_prices
from .model import (
    DEPOT,
    SKILL,
    DayModel,
    Hours,
    Row,
    in_parts,
    is_deferred,
    moment_of,
    records,
    windows_of,
    with_doors,
)
from .parts import sharing_priority, with_parts


def build_problem(day: Day, travel: Travel, settings: Settings, traffic: Traffic) -> DayModel:
    """Which orders have to be cut shows only once the day is modelled, so such a day is modelled twice."""
    model = _Builder(day, travel, settings).model(traffic)
    return model if (cut := with_parts(model)) is day else _Builder(cut, travel, settings).model(traffic)


class _Builder:
    def __init__(self, day: Day, travel: Travel, settings: Settings) -> None:
        self.day, self.travel, self.settings, self.origin = day, travel, settings, moment_of(day.start)
        self.wanted = [row for row in in_parts(day) if not (row["cancelled"] or is_deferred(row))]
        self.rows = rows = [row for row in self.wanted if self._is_open(row)]
        self.fleet, self.depots = records(day.fleet), set(day.fleet["depot_id"])
        self.prices, self.money_scale = whole_prices(self.fleet)
        self.loads = [
            whole_loads(
                [row[name] for row in rows for name in (demand, pickup)], day.fleet[capacity].tolist()
            )
            for demand, pickup, capacity in zip(
                day.demand_columns, day.pickup_columns, day.capacity_columns, strict=True
            )
        ]
        self.asked_for = {row[name] for row in rows for name in ("assigned_to", "regular")}
        is_flexible = (row for row in rows if (row["due_date"] or day.date) > day.date)
        self.may_wait = frozenset(row["key"] for row in is_flexible if settings.carry_over)
        # The solver's least priority is 1, so all orders that can be spared weigh less than any other.
        self.spare = self.may_wait | {row["key"] for row in rows if row["priority"] == 0}

    def model(self, traffic: Traffic) -> DayModel:
        travel, settings, rows = self.travel, self.settings, self.rows
        orders = sharing_priority([self._order(*each) for each in enumerate(rows)], rows)
        orders = with_doors(orders, prompt=(prompt := MEASURES[settings.objective].is_wait))
        places = np.array([each.place for each in orders], np.intp)
        hours = {van["vehicle_id"]: self._hours(van, places) for van in self.fleet}
        problem = Problem(
            travel.seconds,
            orders,
            [self._vehicle(index, van, hours[van["vehicle_id"]]) for index, van in enumerate(self.fleet)],
            distance=travel.distance,
            toll=travel.toll,
            profiles={name: Profile(p.seconds, p.distance, p.toll) for name, p in travel.profiles.items()},
            # Of the factors that begin before the day does, the last holds at its start.
            traffic=list({max(0, moment - self.origin): factor for moment, factor in traffic}.items()),
            margin=round(60 * settings.window_margin_min),
            early=round(60 * settings.early_min),
            prompt=prompt,
        )
        return DayModel(
            day=self.day,
            travel=travel,
            problem=problem,
            order_ids=tuple(row["key"] for row in rows),
            vehicle_ids=tuple(hours),
            origin=self.origin,
            closed=tuple(row["key"] for row in self.wanted if not self._is_open(row)),
            scales=tuple(scale for _, _, scale in self.loads),
            money_scale=self.money_scale,
            traffic=traffic,
            hours={key: each for key, each in hours.items() if each},
            may_wait=self.may_wait,
        )

    def _order(self, index: int, row: Row) -> Order:
        (opens, closes), *later = self._windows(row)
        pickup = tuple(amounts[2 * index + 1] for amounts, _, _ in self.loads)
        return Order(
            place=self.travel.order_place[row["order_id"]],
            demand=tuple(amounts[2 * index] for amounts, _, _ in self.loads),
            service=row["service_s"],
            window_start=opens,
            window_end=closes,
            priority=1 if row["key"] in self.spare else row["priority"] * (1 + len(self.spare)),
            requires=self._skills(row["requires"], row["depot_id"]),
            later_windows=tuple(later),
            ready_at=self._seconds(row["ready_at"], 0),
            pickup=pickup if any(pickup) else (),
            stop=_or(row["stop_s"], 60 * self.settings.stop_min),
            zone=row["zone"],
            assigned_to=row["assigned_to"],
            late=self._late(row),
            collection=self._collection(row),
            regular=row["regular"],
        )

    def _collection(self, row: Row) -> Collection | None:
        if (place := self.travel.from_place.get(row["order_id"])) is None:
            return None
        window = self._seconds(row["from_window_start"], 0), self._seconds(row["from_window_end"], OPEN)
        service = _or(row["from_service_s"], 60 * self.settings.service_min)
        return Collection(place, service, *window, _or(row["max_ride_s"], OPEN))

    def _vehicle(self, index: int, van: Row, hours: Hours | None) -> Vehicle:
        travel, key = self.travel, van["vehicle_id"]
        start, end = travel.vehicle_place[key], travel.vehicle_end[key]
        first, latest = self._beginning(van)
        limits: dict[str, Any] = {rule: self._seconds(van[rule], OPEN) for rule in ("shift_end", "return_by")}
        if hours:
            limits[hours.rule] = min(limits[hours.rule], hours.limit)
            if latest > first and hours.rule == "return_by":
                limits["max_paid"] = hours.limit - latest
        if (
            van["break_s"] and van["break_end"] >= van["shift_start"]
        ):  # who starts after its window takes none
            limits |= {name: self._seconds(van[name], 0) for name in ("break_start", "break_end")}
            limits["break_length"] = int(van["break_s"])
        return Vehicle(
            start=start,
            capacity=tuple(capacities[index] for _, capacities, _ in self.loads),
            shift_start=first,
            latest_start=latest if latest > first else None,
            skills=self._skills(van["skills"], van["depot_id"]),
            home=None if end == start else end,
            max_trips=_or(van["max_trips"], 1),
            reload=_or(van["reload_s"], 60 * self.settings.reload_min),
            max_orders=_or(van["max_orders"], OPEN),
            max_distance=math.floor(min(as_typed(van["max_km"] or OPEN) * 1000, OPEN)),
            zones=frozenset(van["zones"]),
            names=vehicle_names(van) & self.asked_for,  # unused names would make alike vehicles differ
            profile=travel.vehicle_profile[key],
            prices=self.prices[index],
            **limits,
        )

    def _beginning(self, van: Row) -> tuple[int, int]:
        return (first := self._seconds(van["shift_start"], 0)), self._seconds(van["latest_start"], first)

    def _hours(self, van: Row, places: np.ndarray) -> Hours | None:
        key, own, (first, latest) = van["vehicle_id"], van["max_hours"], self._beginning(van)
        most = own or (None if van["shift_end"] or van["return_by"] else self.settings.max_hours)
        if not most or first + (length := round(3600 * most)) > self._seconds(van["return_by"], OPEN):
            return None
        # A matrix may leave the way home out, and the setting must not cost those orders.
        seconds = self.travel.of(key).seconds
        dead_ends = places[seconds[places, self.travel.vehicle_end[key]] == NO_ROAD]
        is_one_way = any(np.count_nonzero(seconds[:, place] != NO_ROAD) > 1 for place in dead_ends)
        return Hours(most, bool(own), "shift_end" if is_one_way and not own else "return_by", latest + length)

    def _windows(self, row: Row) -> list[tuple[int, int]]:
        """Those that are not over when the day starts, joined where they overlap."""
        origin, windows = self.origin, list[tuple[int, int]]()
        for start, end in windows_of(row):
            opens, closes = max(0, (start or origin) - origin), OPEN if end is None else end - origin
            if windows and opens <= windows[-1][1]:
                windows[-1] = windows[-1][0], max(closes, windows[-1][1])
            elif closes >= 0:
                windows.append((opens, closes))
        return windows or [(0, 0)]  # it can only be served late

    def _late(self, row: Row) -> int:
        """What is left, when the day starts, of the lateness that the order allows."""
        passed = self.origin - (windows_of(row)[-1][1] or self.origin)
        return _or(row["late_s"], 60 * self.settings.late_min) - max(0, passed)

    def _is_open(self, row: Row) -> bool:
        return self._late(row) >= 0 and (windows_of(row, "collect")[0][1] or OPEN) >= self.origin

    def _seconds(self, time: dt.datetime | None, blank: int) -> int:
        return blank if time is None else max(0, moment_of(time) - self.origin)

    def _skills(self, names: Sequence[str], depot: str | None) -> frozenset[str]:
        """A depot is a skill, unless it is the only one and so rules nothing out."""
        at_depot = [] if depot is None or self.depots == {depot} else [DEPOT + depot]
        return frozenset([*(SKILL + name for name in names), *at_depot])


def _or(value: int | None, blank: float) -> int:
    return round(blank if value is None else value)
