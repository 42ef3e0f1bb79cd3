"""Decimal loads as whole numbers, so that 0.1 + 0.2 fits in 0.3."""

import math
from collections.abc import Iterable, Sequence
from decimal import Decimal

from ...solver.problem import OPEN

_MOST_DECIMALS = 9
_LARGEST = OPEN // 4


def whole_loads(demands: Sequence[float], capacities: Sequence[float]) -> tuple[list[int], list[int], float]:
    """One unit's demands and capacities, scaled, and the scale. A NaN or infinite capacity is open.

    Digits that do not fit are rounded on the safe side: demands up, capacities down.
    """
    loads = [as_typed(demand) for demand in demands]
    limits = [as_typed(capacity) if math.isfinite(capacity) else None for capacity in capacities]
    finite = [limit for limit in limits if limit is not None]
    largest = max(finite, default=Decimal(0))
    in_play = sum(min(load, largest) for load in loads)
    digits = min(_MOST_DECIMALS, max(map(_decimals, [*loads, *finite]), default=0))
    while in_play * Decimal(10) ** digits > _LARGEST:
        digits -= 1
    scale = Decimal(10) ** digits
    # Anything past the largest finite capacity is equally too large, and must not overflow a sum.
    too_large = min(math.floor(largest * scale), 2 * _LARGEST) + 1
    return (
        [min(math.ceil(load * scale), too_large) for load in loads],
        [OPEN if limit is None else min(math.floor(limit * scale), too_large - 1) for limit in limits],
        float(scale),
    )


def as_typed(value: float) -> Decimal:
    """The decimal without binary noise: a spreadsheet's 0.30000000000000004 is 0.3."""
    return Decimal(f"{value:.15g}")


def total(values: Iterable[float]) -> float:
    return float(sum(map(as_typed, values)))


def _decimals(value: Decimal) -> int:
    return max(0, -int(value.normalize().as_tuple().exponent))
