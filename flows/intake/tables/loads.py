"""Pairing the orders' load columns with the fleet's capacities."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import pandas as pd

from ....schemas.columns import ORDERS, UNITS, WORTH, load_column, ratio
from ..cells.words import words
from ..columns import Columns
from ..grid.headers import Match, by_name, unit_named

_A_NUMBER = r"[-+.,]?\d"
AN_AMOUNT = r"[\d.,' ]*\d\s*[^\W\d]*3?"
_ANOTHER_AMOUNT = re.compile(r"\b(?:per|unit|item|each|price|rate|max|min|tare|co2e?|pickup|return)\b")


def units_in(columns: Columns) -> tuple[str, ...]:
    parts = (column.partition("_") for column in columns.given)
    return tuple(sorted(unit for name, _, unit in parts if name in ("demand", "capacity")))


def pair_loads(orders: Columns, units: Sequence[str]) -> None:
    """Settle which headers are loads, now that the fleet's units are known."""
    for unit in reversed(units):  # the bare one last
        if orders.is_free(load_column("demand", unit)):
            found = (each for each in _candidates(orders, unit, units) if len(each) == 1)
            orders.matches |= next(found, {})
    for unit in set(units_in(orders)) - set(units):
        _drop_or_doubt(orders, load_column("demand", unit), units)
    wanted = [load_column("pickup", unit) for unit in units]
    for column in [name for name in orders.given if ORDERS.load_of(name) == "pickup"]:
        cells = orders.filled(column).dropna()
        if len(cells) and not cells.str.match(_A_NUMBER).any():  # such as Pickup address
            orders.forget(column)
        elif column not in wanted:
            counts = units and column.partition("_")[2] in ("", *UNITS) and cells.str.contains("[1-9]").any()
            doubt = f"{orders.header(column)!r} needs a {_capacity(column)} in the fleet."
            orders.forget(column, doubt if counts else None)


def read_loads(orders: Columns, units: Sequence[str], is_collected: pd.Series) -> dict[str, pd.Series]:
    """A demand and a pickup column for each of the fleet's units."""
    loads, counts, line = {}, orders.numbers("item_count").fillna(1.0), orders.request.line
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
                    f"{orders.grid.name} has no {demand}, so {effect}. To confirm, {line(demand, '')}."
                )
        is_moved = is_collected & (taken == 0) & brought.notna()
        loads[demand], loads[pickup] = brought.mask(is_moved, 0.0), taken.mask(is_moved, brought)
    return loads


def _conversions(orders: Columns, unit: str) -> list[pd.Series]:
    """The factors that bring each row's load from the unit that it names."""
    factors = []
    demand = load_column("demand", unit)
    if demand in orders and orders.matches[orders.position(demand)].scale != 1:
        return []  # its header has named the unit
    for header, cells in orders.each("load_unit").items():
        cells = cells.where(orders.worth_in(demand, unit).isna())  # else the load's own cell has named it
        named = cells.map(lambda cell: unit_named(words(cell)), na_action="ignore")
        if unit in WORTH:
            factors.append(named.map(lambda each: ratio(each, unit)).astype(float).fillna(1.0))
            unknown = cells.loc[~named.isin(list(WORTH))].dropna().index
            orders.grid.set_aside(unknown, f"{header!r} names an unknown unit. Write {', '.join(WORTH)}.")
        elif not unit and "demand" in orders and named.nunique() > 1:
            orders.grid.doubt(
                f"{orders.grid.name}: {header!r} holds several units, and the fleet's capacity names none.",
                f"Rename it like capacity_kg. To ignore them, {orders.request.line('load_unit', '')}.",
            )
    return factors


def _exact_product(load: Any, count: Any) -> float:
    """3 times 0.1 kg must fit into 0.3 kg."""
    return float(round(Decimal(str(load)) * Decimal(str(count)), 9)) if abs(load * count) < 1e15 else load


def _candidates(orders: Columns, unit: str, units: Sequence[str]) -> Iterator[dict[int, Match]]:
    """The headers that may be the load in one of the fleet's units, the likeliest kind first."""
    column, unread = load_column("demand", unit), orders.unread()
    loads = {at: match for at, match in orders.matches.items() if ORDERS.load_of(match.column) == "demand"}
    # Pallets, for capacity_pallets
    bare = [at for at, match in loads.items() if match.column == "demand" and match.how != "setting"]
    named = (at for at in range(len(orders.grid.headers)) if at in bare or at not in orders.matches)
    yield {
        at: Match(column, "synonym") for at in named if unit and unit_named(words(orders.shown(at))) == unit
    }
    unpaired = {at: match for at, match in loads.items() if match.column.partition("_")[2] not in units}
    # demand over a row that says kg, for a bare capacity
    if not unit and all(match.unit_below for match in unpaired.values()):
        yield {at: replace(match, column=column) for at, match in unpaired.items()}
    # Weight beside Weight unit, for the one capacity that is a weight
    in_rows = {unit_named(words(cell)) for cell in orders.filled("load_unit").dropna().unique()}
    if [each for each in units if any(ratio(its, each) for its in in_rows)] == [unit]:
        plainly = (at for at, match in unpaired.items() if match.column == "demand" and match.how != "guess")
        yield {at: replace(unpaired[at], column=column) for at in plainly}
    # Weight, with cells such as 60 lb
    filled = orders.filled("demand").count()
    if [each for each in units if 0 < filled == orders.worth_in("demand", each).count()] == [unit]:
        yield {at: replace(loads[at], column=column) for at in bare}
    amounts = (at for at in unread if orders.grid.text[at].str.fullmatch(AN_AMOUNT).all())
    yield {at: Match(column, "guess") for at in amounts if _ends_in(unread[at], unit)}


def _ends_in(header: str, unit: str) -> bool:
    """`Load #2` for capacity_2, `Load #1` for a bare capacity, and any header that ends in kg for kg."""
    *name, last = words(header) or [""]
    if unit in UNITS:
        return bool(name) and unit_named([last]) == unit and not _ANOTHER_AMOUNT.search(" ".join(name))
    stem = by_name(" ".join(name), ORDERS)
    return bool(stem and stem.column == "demand") and last == (unit or "1")


def _drop_or_doubt(orders: Columns, column: str, units: Sequence[str]) -> None:
    header, line = orders.header(column), orders.request.line
    if orders.how(column) != "guess" and orders.filled(column).notna().any():
        free = [name for unit in units if (name := load_column("demand", unit)) not in orders]
        pair = "".join(
            f"If it is counted like {_capacity(each)}, {line(each, header)}. " for each in free[:1]
        )
        orders.grid.doubt(
            f"{orders.grid.name}: {header!r} is a load, but the fleet has no {_capacity(column)}.",
            f"Add that column. {pair}To plan without it, {line(column, '')}.",
        )
        orders.suspects[orders.position(column)] = column
    orders.forget(column)


def _capacity(load: str) -> str:
    return load_column("capacity", load.partition("_")[2])
