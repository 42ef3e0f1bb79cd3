"""Ruin and recreate under annealing: the Python that drives the compiled kernel."""

from .driver import Search
from .greedy import topped_up
from .kernel.layout import BUILDS
from .rules import needs_whole_day
from .warm_up import builds_for, is_cached, warm_up

__all__ = ["BUILDS", "Search", "builds_for", "is_cached", "needs_whole_day", "topped_up", "warm_up"]
