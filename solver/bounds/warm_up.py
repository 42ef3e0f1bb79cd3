"""Compiling the kernels ahead of the clock."""

from typing import Any

from ..problem import Problem
from .forest import spanning_forest
from .paths import shortest_drives, shortest_entries
from .quick import quick_bound

_KERNELS: tuple[Any, ...] = (shortest_drives, shortest_entries, spanning_forest)


def warm_up() -> None:
    """Load every kernel, compiling those that are not cached."""
    quick_bound(Problem.single_depot([[0, 1], [1, 0]], 1), "completion")


def is_cached() -> bool:
    """Whether `warm_up` will be quick."""
    return all(kernel.signatures or _on_disk(kernel) for kernel in _KERNELS)


def _on_disk(kernel: Any) -> bool:
    index = getattr(kernel._cache, "_cache_file", None)
    return index is not None and bool(index._load_index())
