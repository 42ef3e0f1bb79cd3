"""Clocks by which a day has no traffic, and no breaks."""

import math
from bisect import bisect_right
from dataclasses import replace
from itertools import accumulate, pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..problem import NO_ROAD, OPEN, Order, Problem, Profile, Vehicle

_ONE = 2**30  # speeds are whole multiples of its inverse, so that readings are exact
_ROWS_AT_ONCE = 256
Ints = NDArray[np.int64]


def factors_of(problem: Problem) -> list[tuple[int, float]]:
    """The problem's traffic from time 0. What is over before any shift starts is left out."""
    first_start, rows = min(van.shift_start for van in problem.vehicles), [(0, 1.0), *problem.traffic]
    past = sum(start <= first_start for start, _ in rows)
    return [(0, rows[past - 1][1]), *rows[past:]]


class SteadyClock:
    """It runs faster while the roads are clear.

    By it a drive takes `pace` times its free-flow time at least, whenever it is made, and a service takes no
    less than by the real clock. Any pace gives valid bounds.
    """

    def __init__(self, problem: Problem, pace: float) -> None:
        rows = factors_of(problem)
        self._pace, self._starts = pace, [start for start, _ in rows]
        self._speeds = [math.ceil(max(1.0, pace / factor) * _ONE) for _, factor in rows]
        spans = (end - start for start, end in pairwise(self._starts))
        self._readings = [0, *accumulate(map(int.__mul__, spans, self._speeds))]
        self._is_real = max(self._speeds) == _ONE

    def read(self, time: int) -> int:
        """What this clock shows at a real time."""
        row = bisect_right(self._starts, time) - 1
        return min(OPEN, (self._readings[row] + (int(time) - self._starts[row]) * self._speeds[row]) // _ONE)

    def time_at(self, readings: ArrayLike) -> NDArray[np.int64]:
        """The first real time at which it shows each reading. OPEN stays OPEN."""
        shown = np.asarray(readings, dtype=np.int64)
        if self._is_real:
            return shown
        starts, speeds = np.array(self._starts), np.array(self._speeds) / _ONE
        marks = np.array([reading / _ONE for reading in self._readings])
        row = (np.searchsorted(marks, shown, side="right") - 1).clip(min=0)
        times = starts[row] + (shown - marks[row]) / speeds[row]
        return np.where(shown < OPEN, np.ceil(times * (1 - 1e-14) - 1e-6), OPEN).astype(np.int64)

    def applied(self, problem: Problem) -> Problem:
        """The day by this clock, with no traffic. It admits every plan of the real one, no later."""
        if not problem.traffic:
            return problem
        used = {van.profile for van in problem.vehicles}
        profiles = {name: profile for name, profile in problem.profiles.items() if name in used}
        return replace(
            problem,
            travel=self._drives(problem.travel) if None in used else problem.travel,
            profiles={name: Profile(self._drives(p.travel), p.distance) for name, p in profiles.items()},
            orders=[self._order(order) for order in problem.orders],
            vehicles=[self._vehicle(van) for van in problem.vehicles],
            floor=self.read(problem.floor),
            traffic=(),
        )

    def _drives(self, travel: NDArray[np.int32]) -> NDArray[np.int32]:
        """A real arrival may be rounded down by half a second, and a reading by up to a whole one."""
        slack = 0.5 * max(self._speeds) / _ONE + 1e-3
        whole, drives = np.ceil if self._is_real else np.floor, np.empty_like(travel)
        for first in range(0, len(travel), _ROWS_AT_ONCE):
            legs = travel[first : first + _ROWS_AT_ONCE]
            least = whole(legs * self._pace - slack).clip(0, NO_ROAD - 1)
            drives[first : first + _ROWS_AT_ONCE] = np.where(legs == NO_ROAD, NO_ROAD, least)
        return drives

    def _order(self, order: Order) -> Order:
        if self._is_real or (order.window_start, order.window_end, order.ready_at) == (0, OPEN, 0):
            return order
        (opens, closes), *later = ((self.read(start), self.read(end)) for start, end in order.windows)
        ready = self.read(order.ready_at)
        return replace(
            order, window_start=opens, window_end=closes, later_windows=tuple(later), ready_at=ready
        )

    def _vehicle(self, van: Vehicle) -> Vehicle:
        times = ("shift_start", "shift_end", "return_by", "break_start", "break_end")
        return replace(van, **{name: self.read(getattr(van, name)) for name in times})


class Breaks(NamedTuple):
    """Some vehicles' working clocks, which stand still during a break. Given times broadcast against them."""

    length: Ints
    start: Ints
    end: Ints

    @classmethod
    def of(cls, problem: Problem, vehicles: int | Ints | slice = slice(None)) -> Self:
        length, start, end = (problem.fleet_column(f"break_{name}") for name in cls._fields)
        return cls(np.where(end < OPEN, length, 0)[vehicles], start[vehicles], end[vehicles])

    def least(self, time: Ints | int) -> Ints:
        """From this time on, the working clock shows at least so much."""
        return np.minimum(time, np.maximum(time - self.length, self.start))

    def most(self, time: Ints | int) -> Ints:
        """Until this time, and before the last service ends, it shows at most so much."""
        return np.maximum(np.minimum(time, self.end), time - self.length)

    def time_at(self, reading: Ints) -> Ints:
        """The first time at which it can show so much."""
        return reading + self.length * (reading > self.end)
