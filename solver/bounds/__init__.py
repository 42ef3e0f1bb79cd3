"""Lower bounds that take a moment at any size."""

from .knapsack import least_lost
from .paths import as_stops, earliest_starts, release_times
from .quick import is_cached, quick_bound, warm_up

__all__ = [
    "as_stops",
    "earliest_starts",
    "is_cached",
    "least_lost",
    "quick_bound",
    "release_times",
    "warm_up",
]
