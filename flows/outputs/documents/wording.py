"""Labels, times and amounts, as they are written for people."""

import datetime as dt
import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import Any

Load = Mapping[str, Decimal]
"""Amounts by unit. The unit of bare `demand` is the empty string."""
Window = tuple[int | None, int | None]

ASSETS = Path(__file__).parent / "assets"


@cache
def asset(name: str) -> str:
    return (ASSETS / name).read_text(encoding="utf-8")


@cache
def _labels(language: str) -> dict[str, str]:
    return {key: texts[language] for key, texts in tomllib.loads(asset("labels.toml")).items()}


@dataclass(frozen=True)
class Wording:
    """The words of one language. Instants are seconds since the epoch, read on the clock of `date`."""

    language: str
    date: dt.date
    zone: dt.tzinfo | None
    is_closed: bool = False  # what the clock took as done has then simply no report

    @property
    def labels(self) -> Mapping[str, str]:
        return _labels(self.language)

    def __call__(self, key: str, /, **values: object) -> str:
        return self.labels[key].format(**values)

    def code(self, kind: str, code: str) -> str:
        """A published code, such as a reason, in words. One that has no label shows as it is."""
        if self.is_closed and (kind, code) == ("state", "assumed"):
            return self("outcome_unreported")
        return self.labels.get(f"{kind}_{code}", code.replace("_", " "))

    @property
    def day(self) -> str:
        return self("dated", weekday=self("weekdays").split()[self.date.weekday()], date=self.date)

    def local(self, instant: float) -> dt.datetime:
        return dt.datetime.fromtimestamp(instant, self.zone)

    def days_later(self, instant: float) -> int:
        return (self.local(instant).date() - self.date).days

    def clock(self, instant: float | None) -> str:
        """`09:05`, or `01:30+1` on the next day."""
        if instant is None:
            return ""
        time, days = self.local(instant), self.days_later(instant)
        return f"{time.hour:02}:{time.minute:02}" + (f"{days:+}" if days else "")

    def window(self, start: int | None, end: int | None) -> str:
        if start is None:
            return "" if end is None else self("window_until", time=self.clock(end))
        if end is None:
            return self("window_from", time=self.clock(start))
        return f"{self.clock(start)}–{self.clock(end)}"

    def windows(self, windows: Sequence[Window]) -> list[str]:
        first, *others = (self.window(*window) for window in windows)
        return [first, *(self("or_window", window=other) for other in others)] if first else others

    def interval(self, interval: tuple[int, int] | None) -> str:
        """Widened to whole minutes, so that it holds at least as often as it claims."""
        return self.window(interval[0], interval[1] + 59) if interval else ""

    def spreads(self, source: str | None) -> str:
        return self("spreads_learned" if source == "learned" else "spreads_assumed")

    def late(self, seconds: int | None) -> str:
        return self("late_by", duration=self.duration(seconds)) if seconds else ""

    def order(self, row: Mapping[str, Any]) -> str:
        """An order's id, and which part of it this is."""
        if not row.get("part"):
            return row["order_id"]
        return f"{row['order_id']} ({self('part_of', part=row['part'], parts=row.get('parts'))})"

    def collect(self, load: Load) -> str:
        return self("collect", load=in_units(load)) if load else ""

    def difference(self, planned: float, actual: float) -> str:
        """As the reader would work it out from the two clock times."""
        minutes = actual // 60 - planned // 60
        key = "later" if minutes > 0 else "earlier" if minutes else "as_planned"
        return self(key, duration=self.duration(60 * abs(minutes)))

    def duration(self, seconds: float) -> str:
        if 0 < seconds < 60:
            return self("seconds", s=round(seconds))
        hours, minutes = divmod(round(seconds / 60), 60)
        return self("hours", h=hours, m=minutes) if hours else self("minutes", m=minutes)

    def elapsed(self, seconds: float) -> str:
        """A duration cut to the minute like a clock time, for where the two stand side by side."""
        return self.duration(seconds if seconds < 60 else seconds // 60 * 60)

    def orders(self, count: int) -> str:
        return self("one_order") if count == 1 else self("order_count", n=count)


def amount(value: Decimal) -> str:
    return f"{value.normalize():,f}"


def amounts(load: Load) -> list[str]:
    return [f"{amount(value)} {unit}".strip() for unit, value in load.items()]


def in_units(load: Load) -> str:
    return ", ".join(amounts(load))


def against_capacity(load: Load, capacity: Load) -> dict[str, str]:
    """`12.5 / 40 kg` for each unit."""
    limits = {unit: f" / {amount(value)}" for unit, value in capacity.items()}
    return {unit: f"{amount(value)}{limits.get(unit, '')} {unit}".strip() for unit, value in load.items()}


def money(cost: float | None) -> str:
    """In whatever currency the fleet's prices are."""
    return "" if cost is None else f"{cost:,.2f}"


def joined(*parts: str | None, by: str = " · ") -> str:
    return by.join(filter(None, parts))


def kilometres(meters: float | None) -> str:
    return "" if meters is None else f"{meters / 1000:,.1f} km"
