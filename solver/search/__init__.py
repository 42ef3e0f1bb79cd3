"""Ruin and recreate under annealing: the Python that drives the compiled kernel.

The cost is a little for driving, plus the time by which each route ends after a target, plus penalties for
overload and lateness. The target lies just under the best completion time, but never under the bound, where
it would gather the far orders on few routes. The penalties steer themselves, route by route, so that the plan
is valid only part of the time, and late or overloaded routes get most of the iterations. On a day that is too
much for the fleet, a set amount of priority may stay out at no cost, and the search chooses which orders.

Lateness, waiting, money and regulars are further terms. Where time limits how few vehicles will do, the first
runs each try to close a route.

Runs start from fresh plans, then from offspring of the best, and afresh when those bring nothing new.
Threads share the population and the best plan, and on a large day one run.
"""

from .driver import Search
from .greedy import topped_up
from .kernel.layout import BUILDS
from .rules import needs_whole_day
from .warm_up import builds_for, is_cached, warm_up

__all__ = ["BUILDS", "Search", "builds_for", "is_cached", "needs_whole_day", "topped_up", "warm_up"]
