"""What can be minimised: every objective and tie-break is a row of `MEASURES`."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from .errors import InvalidPlanError
from .timing import Timetable

Objective = Literal["completion", "return", "open-total", "closed-total", "cost", "waiting", "longest-wait"]
Then = Literal["driving", "waiting", "balance", "cost"]
Total = Literal[
    "end", "back", "driving", "round_trip", "waiting", "work", "cost", "longest_wait", "late", "strangers"
]
"""A field of a route's `Timetable`."""


class Measure(NamedTuple):
    """A figure of a plan: one total of its routes, summed or the `largest`."""

    words: str
    total: Total
    largest: bool = False
    closed: bool = False  # the way home counts, so every route needs a road home
    then: Objective | Then | None = None  # what breaks its ties, in place of `--then` or after it
    floor: int = 0  # less than this is no better

    @property
    def is_moment(self) -> bool:
        """It is a time by the clock, so a limit on it is a deadline for every vehicle."""
        return self.total in ("end", "back")

    @property
    def is_wait(self) -> bool:
        """It counts the customers' waits, so no service is put off for a later beginning."""
        return self.total in ("waiting", "longest_wait")

    def of(self, days: Iterable[Timetable]) -> int:
        totals = [getattr(day, self.total) for day in days if day.visits or not self.closed]
        if None in totals:
            raise InvalidPlanError("a closed tour has no road home", "road")
        return self.over(totals)

    def over(self, totals: Iterable[int]) -> int:
        return max(self.floor, max(totals, default=0) if self.largest else sum(totals))

    def at_least(self, floor: int) -> "Measure":
        return self._replace(floor=max(self.floor, floor))


MEASURES: dict[str, Measure] = {
    "completion": Measure("completion time", "end", largest=True),
    "return": Measure("return time", "back", largest=True, closed=True),
    "open-total": Measure("driving", "driving", then="completion"),
    "closed-total": Measure("driving with the way home", "round_trip", closed=True, then="completion"),
    "driving": Measure("driving", "driving"),
    "waiting": Measure("waiting", "waiting"),
    "longest-wait": Measure("longest wait", "longest_wait", largest=True),
    "cost": Measure("cost", "cost", then="driving"),
    "balance": Measure("most work", "work", largest=True, then="driving"),
}

LATENESS = Measure("lateness", "late")
STRANGERS = Measure("doors off their regular vehicle", "strangers")


def ranking(objective: Objective, then: Then) -> tuple[Measure, ...]:
    """The objective, and its tie-breaks in turn."""
    first = MEASURES[objective]
    second = MEASURES[first.then if first.then == "completion" else then]
    rows = tuple(dict.fromkeys([first, second, MEASURES[second.then] if second.then else second]))
    return rows if len(rows) > 1 else (first, MEASURES["driving"])
