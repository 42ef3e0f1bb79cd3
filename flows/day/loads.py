"""Decimal loads and prices as whole numbers, so that 0.1 + 0.2 fits in 0.3."""

import math
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any

from ...solver.problem import OPEN, Prices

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
    digits = min(_MOST_DECIMALS, max(map(decimals, [*loads, *finite]), default=0))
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


def whole_prices(fleet: Sequence[Mapping[str, Any]]) -> tuple[list[Prices], int]:
    """Each vehicle's prices, and how many of their units make one of the currency."""

    def prices(van: Mapping[str, Any], scale: int) -> Prices:
        def price(column: str, per: int) -> int:
            return round(as_typed(van[column] or 0) * scale / per)

        after = van["overtime_after_hours"]
        return Prices(
            fixed=price("cost_fixed", 1),
            per_second=price("cost_per_hour", 3600),
            per_distance=price("cost_per_km", 1000),
            overtime_after=OPEN if after is None else round(3600 * after),
            per_overtime=0 if after is None else price("cost_per_overtime_hour", 3600),
            per_toll=max(1, scale // 100),
        )

    scale = 36_000_000  # so that prices of up to three decimals are whole by the second and by the metre
    while sum(prices(van, scale).of(24 * 3600, 1_000_000, 0) for van in fleet) > _LARGEST:
        scale //= 10
    return [prices(van, scale) for van in fleet], scale


def as_typed(value: float) -> Decimal:
    """The decimal without binary noise: a spreadsheet's 0.30000000000000004 is 0.3."""
    return Decimal(f"{value:.15g}")


def total(values: Iterable[float]) -> float:
    return float(sum(map(as_typed, values)))


def decimals(value: Decimal) -> int:
    return max(0, -int(value.normalize().as_tuple().exponent))
