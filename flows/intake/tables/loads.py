"""Pairing the orders' load columns with the fleet's capacities."""

import re
from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import pandas as pd

from ....schemas.columns import ORDERS, UNITS, load_column
from ..columns import Columns
from ..grid.headers import Match, by_name, unit_named, words

WORTH = {
    **{unit: ("mass", kg) for unit, kg in {"kg": "1", "g": "0.001", "t": "1000", "lb": "0.45359237"}.items()},
    "oz": ("mass", "0.028349523125"),
    "m3": ("volume", "1000"),
    "l": ("volume", "1"),
}
"""The units that a row may name for its load: what each measures, and its kilograms or litres."""

_A_NUMBER = r"[-+.,]?\d"
AN_AMOUNT = r"[\d.,' ]*\d\s*[^\W\d]*3?"
_ANOTHER_AMOUNT = re.compile(r"\b(?:per|unit|item|each|price|rate|max|min|tare|co2e?|pickup|return)\b")


def units_in(columns: Columns) -> tuple[str, ...]:
    load = columns.request.table.loads[0]
    parts = (column.partition("_") for column in columns.given)
    return tuple(sorted(unit for name, _, unit in parts if name == load))


def pair_loads(orders: Columns, units: Sequence[str]) -> None:
    """Settle which headers are loads, now that the fleet's units are known."""
    _adopt_headers_named_as_units(orders, units)
    _forget_a_lone_unit_below(orders, units)
    _take_the_unit_from_the_rows(orders, units)
    for unit in set(units_in(orders)) - set(units):
        _drop_or_doubt(orders, load_column("demand", unit), units)
    for unit in units:
        _guess_a_missing_load(orders, unit)
    wanted = [load_column("pickup", unit) for unit in units]
    for column in [name for name in orders.given if ORDERS.load_of(name) == "pickup"]:
        cells = orders.filled(column).dropna()
        if len(cells) and not cells.str.match(_A_NUMBER).any():  # such as Pickup address
            orders.forget(column)
        elif column not in wanted:
            counts = units and column.partition("_")[2] in ("", *UNITS) and cells.str.contains("[1-9]").any()
            doubt = (
                f"{orders.header(column)!r} needs a {column.replace('pickup', 'capacity', 1)} in the fleet."
            )
            orders.forget(column, doubt if counts else None)


def read_loads(orders: Columns, units: Sequence[str], is_collected: pd.Series) -> dict[str, pd.Series]:
    """A demand and a pickup column for each of the fleet's units."""
    loads, counts = {}, orders.numbers("item_count").fillna(1.0)
    for unit in units:
        demand, pickup = load_column("demand", unit), load_column("pickup", unit)
        brought, taken = orders.numbers(demand), orders.numbers(pickup).fillna(0.0)
        for factor in [counts] * ("item_count" in orders) + _conversions(orders, unit):
            brought, taken = (each.combine(factor, _exact_product) for each in (brought, taken))
        if demand not in orders:
            brought = brought.fillna(0.0 if unit else 1.0)
            if len(orders.rows) and orders.is_free(demand):
                effect = f"the fleet's capacity_{unit} limits nothing" if unit else "each order counts 1"
                orders.grid.warnings.append(
                    f"{orders.grid.name} has no {demand}, so {effect}. To confirm, {orders.line(demand, '')}."
                )
        is_moved = is_collected & (taken == 0) & brought.notna()
        loads[demand], loads[pickup] = brought.mask(is_moved, 0.0), taken.mask(is_moved, brought)
    return loads


def _conversions(orders: Columns, unit: str) -> list[pd.Series]:
    """The factors that bring each row's load from the unit that it names."""
    factors = []
    for header, cells in orders.each("load_unit").items():
        named = cells.map(lambda cell: unit_named(words(cell)), na_action="ignore")
        if unit in WORTH:
            measure, worth = WORTH[unit]
            ratios = {name: float(its) / float(worth) for name, (of, its) in WORTH.items() if of == measure}
            factors.append(named.map(ratios).astype(float).fillna(1.0))
            unknown = cells.loc[~named.isin(list(WORTH))].dropna().index
            orders.grid.set_aside(unknown, f"{header!r} names an unknown unit. Write {', '.join(WORTH)}.")
        elif not unit and "demand" in orders and named.nunique() > 1:
            orders.grid.doubt(
                f"{orders.grid.name}: {header!r} holds several units, and the fleet's capacity names none.",
                f"Rename it like capacity_kg. If the units play no part, {orders.line('load_unit', '')}.",
            )
    return factors


def _exact_product(load: Any, count: Any) -> float:
    """3 times 0.1 kg must fit into 0.3 kg."""
    return float(round(Decimal(str(load)) * Decimal(str(count)), 9)) if abs(load * count) < 1e15 else load


def _take_the_unit_from_the_rows(orders: Columns, units: Sequence[str]) -> None:
    """Weight is demand_kg where Weight unit stands beside it."""
    named = {unit_named(words(cell)) for cell in orders.filled("load_unit").dropna().unique()}
    measures = {WORTH[unit][0] for unit in named & WORTH.keys()}
    fitting = [load_column("demand", unit) for unit in units if unit in WORTH and WORTH[unit][0] in measures]
    if "demand" in orders and "" not in units and len(fitting) == 1 and orders.is_free(fitting[0]):
        position = orders.position("demand")
        if orders.matches[position].how != "guess":
            orders.matches[position] = replace(orders.matches[position], column=fitting[0])


def _guess_a_missing_load(orders: Columns, unit: str) -> None:
    """`Load #2` for capacity_2, `Load #1` for a bare capacity, and the one header that ends in kg for kg."""
    column = load_column("demand", unit)
    if not orders.is_free(column):
        return

    def fits(header: str) -> bool:
        *name, last = words(header) or [""]
        stem = by_name(" ".join(name), ORDERS.name)
        if unit in UNITS:
            return bool(name) and unit_named([last]) == unit and not _ANOTHER_AMOUNT.search(" ".join(name))
        return bool(stem and stem.column == "demand") and last == (unit or "1")

    found = [
        position
        for position, header in orders.unread().items()
        if fits(header) and orders.grid.text[position].str.fullmatch(AN_AMOUNT).all()
    ]
    if len(found) == 1:
        orders.matches[found[0]] = Match(column, "guess")


def _adopt_headers_named_as_units(orders: Columns, units: Sequence[str]) -> None:
    """Pallets is demand_pallets when the fleet has capacity_pallets."""
    for position, header in enumerate(orders.grid.headers):
        unit, match = unit_named(words(header)), orders.matches.get(position)
        column = load_column("demand", unit)
        is_free = match is None or (match.column == "demand" and match.how != "setting")
        if (
            unit
            and unit in units
            and is_free
            and column not in orders
            and column not in orders.request.settings.columns
        ):
            orders.matches[position] = Match(column, "synonym")


def _forget_a_lone_unit_below(orders: Columns, units: Sequence[str]) -> None:
    """`demand` over kg is still `demand` to a fleet with a bare `capacity`."""
    unpaired = [load_column("demand", unit) for unit in units_in(orders) if unit not in units]
    if "" in units and "demand" not in orders and len(unpaired) == 1:
        match = orders.matches[position := orders.position(unpaired[0])]
        if match.unit_below:
            orders.matches[position] = replace(match, column="demand")


def _drop_or_doubt(orders: Columns, column: str, units: Sequence[str]) -> None:
    header, capacity = orders.header(column), column.replace("demand", "capacity", 1)
    if orders.how(column) == "guess" or orders.filled(column).isna().all():
        orders.forget(column)
        return
    free = [name for unit in units if (name := load_column("demand", unit)) not in orders]
    pair = (
        f"If it is counted like {free[0].replace('demand', 'capacity')}, {orders.line(free[0], header)}. "
        if free
        else ""
    )
    orders.grid.doubt(
        f"{orders.grid.name}: {header!r} is a load, but the fleet has no {capacity}.",
        f"Add that column. {pair}To plan without it, {orders.line(column, '')}.",
    )
    orders.suspects[orders.position(column)] = column
    orders.forget(column)
