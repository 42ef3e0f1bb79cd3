"""Line charts, laid out in per cent so that a page can stretch them and keep its text sharp."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from ..wording import Wording

_TIME_STEPS = tuple(60 * minutes for minutes in (1, 2, 5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440))
_MOST_TICKS = 6


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Sequence[tuple[float, str]]

    def percent(self, value: float) -> float:
        return round(100 * (value - self.low) / (self.high - self.low), 2)


PER_CENT = Axis(0, 100, [(n, f"{n}%") for n in range(0, 101, 25)])


@dataclass(frozen=True)
class Series:
    """A y of None breaks the line. With `notes`, each point gets a dot that shows its note."""

    name: str
    points: Sequence[tuple[float, float | None]]
    style: Literal["main", "other"] = "main"
    notes: Sequence[str] = ()


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]

    def path(self, series: Series) -> str:
        commands, pen = [], "M"
        for x, y in series.points:
            if y is not None:
                commands.append(f"{pen}{self.x.percent(x):g} {100 - self.y.percent(y):g}")
            pen = "M" if y is None else "L"
        return "".join(commands)

    def dots(self, series: Series) -> list[tuple[float, float, str]]:
        noted = zip(series.points, series.notes, strict=False)
        return [(self.x.percent(x), self.y.percent(y), note) for (x, y), note in noted if y is not None]


def clock_axis(start: float, end: float, say: Wording) -> Axis:
    """From one instant to a little after another, with ticks at round local times."""
    end += max((end - start) / 40, 60)
    step = _time_step(end - start)
    local = say.local(start)
    first = start + -(local.hour * 3600 + local.minute * 60 + local.second) % step
    return Axis(start, end, [(tick, say.clock(tick)) for tick in range(int(first), int(end), step)])


def duration_axis(longest: float) -> Axis:
    step = _time_step(longest)
    ticks = range(0, (int(longest) // step + 1) * step + 1, step)
    in_hours = step >= 1800
    return Axis(0, ticks[-1], [(t, f"{t / 3600:,g} h" if in_hours else f"{t // 60} min") for t in ticks])


def count_axis(largest: float) -> Axis:
    step = _round_step(largest)
    ticks = range(0, (int(largest) // step + 1) * step + 1, step)
    return Axis(0, ticks[-1], [(tick, f"{tick:,}") for tick in ticks])


def whole_axis(first: int, last: int, label: Callable[[int], str] = str, most_ticks: int = 12) -> Axis:
    """For things that are counted, such as vehicles or days, with room at both ends."""
    step = _round_step(last - first, most_ticks)
    start = first if step == 1 else math.ceil(first / step) * step
    margin = max(0.5, (last - first) / 40)
    return Axis(first - margin, last + margin, [(tick, label(tick)) for tick in range(start, last + 1, step)])


def _time_step(span: float) -> int:
    fitting = (step for step in _TIME_STEPS if span / step <= _MOST_TICKS)
    return next(fitting, 3600 * _round_step(span / 3600))


def _round_step(span: float, most_ticks: int = _MOST_TICKS) -> int:
    """The smallest of 1, 2, 5, 10, 20, ... that needs no more ticks than that."""
    least = max(span / most_ticks, 1)
    power = 10 ** math.floor(math.log10(least))
    return next(step * power for step in (1, 2, 5, 10) if step * power >= least)
