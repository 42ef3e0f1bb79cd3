"""Reading and validating a day's tables."""

from .arrival import check_arrival
from .steps import RawDay, read_day, refuse_if_mostly_bad, validate_day
from .tables.matrix import read_matrix
from .tables.needs import unmet_needs
from .tables.progress import read_progress

__all__ = [
    "RawDay",
    "check_arrival",
    "read_day",
    "read_matrix",
    "read_progress",
    "refuse_if_mostly_bad",
    "unmet_needs",
    "validate_day",
]
