"""Reading and validating a day's tables."""

from .files.in_memory import InMemory
from .steps import RawDay, check_arrival, read_day, refuse_if_mostly_bad, validate_day
from .tables.matrix import read_matrix
from .tables.progress import read_progress

__all__ = [
    "InMemory",
    "RawDay",
    "check_arrival",
    "read_day",
    "read_matrix",
    "read_progress",
    "refuse_if_mostly_bad",
    "validate_day",
]
