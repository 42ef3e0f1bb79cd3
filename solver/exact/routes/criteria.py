"""A plan's objective and tie-break as figures of its single routes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ...errors import InvalidPlanError
from ...options import Options
from ...problem import Problem
from ...timing import timetable

Figures = tuple[int, ...]
"""One number for each criterion."""


class Criterion(NamedTuple):
    """The sum over a plan's routes, or with a `floor` the largest of that and theirs."""

    name: str
    floor: int | None = None

    def of(self, figures: Iterable[int]) -> int:
        return sum(figures) if self.floor is None else max([self.floor, *figures])


class Grader:
    """`criteria` are in the order of the checker's rank, after priority and door splits."""

    def __init__(self, problem: Problem, options: Options) -> None:
        self._problem, self._ranking = problem, options.ranking
        idle = [timetable(problem, vehicle, ()) for vehicle in range(len(problem.vehicles))]
        self.criteria = tuple(
            Criterion(row.words.replace(" ", "_"), row.of(idle, problem.floor) if row.largest else None)
            for row in self._ranking
        )

    def figures(self, vehicle: int, route: Sequence[int]) -> Figures | None:
        """None unless a plan can have this route, which has orders."""
        try:
            day = timetable(self._problem, vehicle, route)
            return tuple(row.of([day]) for row in self._ranking)
        except InvalidPlanError:
            return None
