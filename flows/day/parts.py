"""Orders that no vehicle can hold, cut into the fewest parts that fit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from math import ceil

import pandas as pd

from ...solver import Order
from ..intake.day import Day
from .loads import as_typed, decimals
from .model import DayModel, Row

MOST_PARTS = 100


def with_parts(model: DayModel) -> Day:
    """The parts are stored with the day, so that a replan with another fleet has the same."""
    day, whole = model.day, {key: row for key, row in model.rows.items() if not row["part"]}
    found: dict[str, tuple[list[float], ...]] = dict.fromkeys(whole, ())
    trips = Counter({key: van.max_trips for key, van in model.vehicles.items()})
    wanted = [key for key in model.order_ids if key in whole and whole[key]["split"]]
    for key in sorted(wanted, key=lambda key: -model.order(key).priority):
        if not model.problem.allowed[model.index[key]].any():
            capacities = {
                name: [model.fleet[name][column] for column in 2 * day.capacity_columns]
                for name, van in model.vehicles.items()
                if van.serves(model.order(key))
            }
            load = [whole[key][column] for column in day.demand_columns + day.pickup_columns]
            found[key] = tuple(_cut(load, capacities, trips))
    if all(parts == whole[key]["part_loads"] for key, parts in found.items()):
        return day
    stored = [found.get(key, old) for key, old in day.orders[["order_id", "part_loads"]].to_numpy()]
    return replace(day, orders=day.orders.assign(part_loads=pd.Series(stored, day.orders.index, object)))


def sharing_priority(orders: Sequence[Order], rows: Sequence[Row]) -> list[Order]:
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


def _cut(
    load: Sequence[float], capacities: Mapping[str, Sequence[float]], trips: Counter[str]
) -> list[list[float]]:
    """Full loads for these vehicles, the largest first, and then the rest. None if that takes too many.

    A part that fills a vehicle uses up one of its `trips`, so that the next order counts on others.
    """
    left, parts, used = [*map(as_typed, load)], [], Counter[str]()
    while any(left) and capacities and len(parts) < MOST_PARTS:
        held = {key: _held(left, [*map(as_typed, room)]) for key, room in capacities.items()}
        # Where the trips run out, the solver is to say what would help.
        key = max(held, key=lambda key: (held[key][0] > 0 and used[key] < trips[key], held[key][0]))
        parts.append([*map(float, held[key][1])])
        left = [amount - part for amount, part in zip(left, held[key][1], strict=True)]
        used[key] += any(left)
    if any(left):
        return []
    trips -= used
    return parts


def _held(load: Sequence[Decimal], capacity: Sequence[Decimal]) -> tuple[Decimal, list[Decimal]]:
    """The share of the load that fits, and its amounts. Whole numbers are cut into whole numbers."""
    pairs = list(zip(load, capacity, strict=True))
    share = min([Decimal(1), *(room / amount for amount, room in pairs if amount)])
    steps = (Decimal(10) ** -max(decimals(amount), decimals(room)) for amount, room in pairs)
    return share, [
        min(room, step * ceil(round(amount * share / step, 6)))
        for (amount, room), step in zip(pairs, steps, strict=True)
    ]
