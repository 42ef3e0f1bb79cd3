"""The bounds that hold under every rule, since they work on a relaxed day: the forest, and the ascent."""

from collections.abc import Callable

from ..bounds import quick_bound
from ..bounds.relaxation import relax
from ..problem import Problem
from .ascent.bound import ascend
from .common.job import Allowance
from .forest.prices import PricedForest


class RelaxedBound:
    """On plans that serve all these orders and split no door. `value` gives the best such plan's.

    Each way of raising it ends once it meets that plan, or has nothing more to gain.
    """

    def __init__(
        self, job: Allowance, problem: Problem, value: Callable[[], int], on_bound: Callable[[int], None]
    ) -> None:
        self._job, self._value, self._on_bound = job, value, on_bound
        quick = quick_bound(problem, job.options.objective, doors_kept=True)
        on_bound(min(quick, value()))
        self._day, self._clock = relax(problem, job.options.measure, doors_kept=True)
        self._bound = self._first_reading(quick)
        self._forest: PricedForest | None = None

    def price_forest(self) -> None:
        if len(self._day.orders) > 1 and self._bound < self._raise(0):
            self._forest = PricedForest(self._job, self._day, closed=self._job.options.measure.closed)
            self._forest.raise_bound(self._bound, self._raise)

    def ascend(self) -> None:
        """From the forest's prices."""
        if self._forest and self._bound < self._raise(0):
            ascend(self._job, self._day, self._forest, self._bound, self._raise)

    def _raise(self, bound: int) -> int:
        """By the relaxed day's clock. Returns the first deadline that is of no interest."""
        if bound > self._bound:
            self._bound = bound
            self._on_bound(min(self._value(), int(self._clock.time_at(bound))))
        return self._first_reading(self._value())

    def _first_reading(self, time: int) -> int:
        return self._clock.read(time - 1) + 1 if time else 0
