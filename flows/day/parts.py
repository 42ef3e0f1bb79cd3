"""Orders that no vehicle can hold, cut into the fewest parts that fit."""

from collections import Counter
from collections.abc import Mapping, Sequence
from decimal import Decimal
from math import ceil

from .loads import as_typed, decimals

MOST_PARTS = 100


def cut(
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
