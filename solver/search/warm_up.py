"""Which of the kernel's three builds a day needs, and compiling or loading one before any clock starts."""

import sys
from pathlib import Path
from typing import Any

import numba
import numpy as np

from ..options import Options
from ..problem import NO_ROAD, OPEN, Order, Problem, Vehicle
from ..runtime.budget import Budget
from .driver import Search
from .kernel.anneal import anneal
from .rules import has_rules, needs_whole_day

_COMPILER = f"{sys.implementation.cache_tag}-numba{numba.__version__}"
_loaded: set[str] = set()


def builds_for(problem: Problem, options: Options) -> list[str]:
    """Those that a solve may call."""
    if needs_whole_day(problem, options):
        return ["whole-day"]
    has_deadlines = any(min(van.shift_end, van.return_by, van.max_paid) < OPEN for van in problem.vehicles)
    if has_deadlines or problem.units > 1 or options.objective in ("cost", "waiting"):
        return ["rules"]
    # Bundling doors, and giving up the rest of one, can each add or remove the need for rules.
    doors = any(order.door is not None for order in problem.orders)
    differ = len({van.capacity for van in problem.vehicles}) > 1
    plain = not (has_rules(problem) or (doors and differ) or problem.travel.max() == NO_ROAD)
    plain = plain and options.ranking[1].total not in ("waiting", "cost") and not problem.has_regulars
    return ["plain"] if plain else ["plain", "rules"]


def is_cached(build: str) -> bool:
    """Whether `warm_up` will be quick."""
    marker = _marker(build)
    return build in _loaded or (marker is not None and marker.exists())


def warm_up(build: str) -> None:
    if build in _loaded:
        return
    order = Order(place=1, window_end=1 if build == "rules" else OPEN)
    problem = Problem(np.array([[0, 1], [1, 0]], dtype=np.int32), [order], [Vehicle()])
    search = Search(problem, Options(iterations=1), [[]], whole_day=build == "whole-day")
    for _ in search.improve(Budget(iterations=1)):
        pass
    _loaded.add(build)
    if marker := _marker(build):
        marker.touch()


def _marker(build: str) -> Path | None:
    dispatcher: Any = anneal
    folder = dispatcher.stats.cache_path
    return Path(folder, f"{build}-{_COMPILER}") if folder else None
