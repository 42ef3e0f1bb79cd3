"""Synthetic drivers whose true times are known, for measuring and testing `vrpmd learn` and the forecasts."""

import datetime as dt
import math
import random
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import pandas as pd

Point = tuple[float, float]

DEPOT: Point = (37.55, 126.98)
_KM_A_DEGREE = 111.195


@dataclass(frozen=True)
class TrueTimes:
    """Times are means, and spreads are standard deviations of logarithms."""

    service_min: float = 4
    one_km_min: float = 3.5
    power: float = 0.8
    rush: Mapping[int, float] = field(default_factory=dict)  # a factor on the drives that begin in an hour
    leg: float = 0.25
    service: float = 0.4
    pace: float = 0.1
    day: float = 0.05
    lunch_min: float = 0  # once, at the first stop after noon
    pause_share: float = 0  # of the stops are followed by about 40 minutes of something else
    batch_share: float = 0  # of the stops are scanned only with the next one
    tick_s: int = 1  # how finely times are recorded

    def drive_s(self, km: float) -> float:
        return 60 * self.one_km_min * km**self.power

    def ends(self, points: Sequence[Point], leaves: float, day_pace: float, rng: random.Random) -> list[int]:
        """When each stop after the first point is recorded as done, in seconds after midnight."""
        now, pace, hungry, ends = leaves, day_pace * rng.lognormvariate(0, self.pace), leaves < 12 * 3600, []
        for here, there in pairwise(points):
            if hungry and now > 12 * 3600:
                now, hungry = now + 60 * self.lunch_min, False
            if rng.random() < self.pause_share:
                now += 2400 * rng.lognormvariate(0, 0.7)
            drive = self.drive_s(km_between(here, there)) * self.rush.get(int(now // 3600), 1)
            now += pace * (drive * _error(self.leg, rng) + 60 * self.service_min * _error(self.service, rng))
            ends.append(round(now / self.tick_s) * self.tick_s)
        for stop in reversed(range(len(ends) - 1)):
            if rng.random() < self.batch_share:
                ends[stop] = ends[stop + 1]
        return ends

    def day_pace(self, rng: random.Random) -> float:
        return rng.lognormvariate(0, self.day)


COURIERS = TrueTimes(
    service_min=2, one_km_min=9, power=0.7, leg=0.6, service=0.8, pace=0.3,
    pause_share=0.05, batch_share=0.2, tick_s=60,
)  # fmt: skip


def actuals(
    truth: TrueTimes,
    days: Sequence[dt.date],
    *,
    vehicles: int = 6,
    stops: tuple[int, int] = (8, 40),
    hop_km: float = 1.2,
    depot_rows: bool = True,
    seed: int = 0,
) -> pd.DataFrame:
    """An actuals table of random walks from the depot, in local time."""
    rng, rows = random.Random(seed), []
    for date in days:
        midnight, day_pace = dt.datetime.combine(date, dt.time()), truth.day_pace(rng)
        for vehicle in range(vehicles):
            points, leaves = list(_walk(rng.randint(*stops), hop_km, rng)), 60 * rng.randint(7 * 60, 11 * 60)
            times = [leaves, *truth.ends(points, leaves, day_pace, rng)]
            rows += [
                (
                    date,
                    f"v{vehicle}",
                    *point,
                    midnight + dt.timedelta(seconds=time),
                    "stop" if stop else "depot",
                )
                for stop, (point, time) in enumerate(zip(points, times, strict=True))
                if stop or depot_rows
            ]
    return pd.DataFrame(rows, columns=["delivery_date", "vehicle_id", "lat", "lon", "time", "kind"])


def km_between(here: Point, there: Point) -> float:
    east = (there[1] - here[1]) * math.cos(math.radians((here[0] + there[0]) / 2))
    return _KM_A_DEGREE * math.hypot(there[0] - here[0], east)


def _walk(stops: int, hop_km: float, rng: random.Random) -> Iterator[Point]:
    yield (point := DEPOT)
    for _ in range(stops):
        degrees, heading = hop_km * rng.lognormvariate(0, 0.8) / _KM_A_DEGREE, rng.uniform(0, math.tau)
        point = (
            round(point[0] + degrees * math.cos(heading), 6),
            round(point[1] + degrees * math.sin(heading), 6),
        )
        yield point


def _error(spread: float, rng: random.Random) -> float:
    return rng.lognormvariate(-(spread**2) / 2, spread)
