"""Reading and validating a day's tables."""

from .matrix import read_matrix
from .needs import unmet_needs
from .progress import read_progress
from .steps import RawDay, read_day, refuse_if_mostly_bad, validate_day

__all__ = [
    "RawDay",
    "read_day",
    "read_matrix",
    "read_progress",
    "refuse_if_mostly_bad",
    "unmet_needs",
    "validate_day",
]
