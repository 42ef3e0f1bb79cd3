"""Least driving on generated days with windows, beside PyVRP, one thread each.

    uv run --group peers python benchmarks/least_driving.py [--jobs 2] [--write]

Every route returns to the depot and the fleet is ample. The days in the plane vary as those of Gehring and
Homberger (1999) do: in the clustering, the length of a route, and the width and the share of the windows.
The town days have drives that differ by direction, and windows of whole hours.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import routers
from instances import Instance, Routes
from numpy.typing import NDArray
from page import command_line, publish, table

HOUR = 3600
LONGER = 6  # times the limit, for the run that serves as a reference
DAYS = [
    ("town", 300),
    ("town", 600),
    ("clustered, short", 400),
    ("mixed, long", 400),
    ("mixed, short", 600),
    ("clustered, long", 1000),
    ("scattered, short", 1000),
    ("scattered, long", 1000),
]


class Kind(NamedTuple):
    """Lengths and times are in tenths of the plane's unit, on a day of 1,000 orders."""

    clustered: float  # the share of orders
    capacity: int
    service: int
    horizon: int
    widths: tuple[int, int]  # the narrowest and the widest window that a day may have


KINDS = {
    "clustered, short": Kind(1.0, 200, 900, 18_000, (600, 3600)),
    "clustered, long": Kind(1.0, 700, 900, 39_000, (1600, 6400)),
    "scattered, short": Kind(0.0, 200, 100, 19_000, (100, 1200)),
    "scattered, long": Kind(0.0, 1000, 100, 77_000, (1200, 4800)),
    "mixed, short": Kind(0.5, 200, 100, 18_000, (300, 1500)),
    "mixed, long": Kind(0.5, 1000, 100, 73_000, (1200, 6000)),
}


def generated_day(kind: str, orders: int, seed: int) -> Instance:
    random = np.random.default_rng([seed, orders, *kind.encode()])
    name = f"{kind}, {orders} orders"
    return (
        _town_day(name, orders, random) if kind == "town" else _plane_day(name, KINDS[kind], orders, random)
    )


def _plane_day(name: str, kind: Kind, orders: int, random: np.random.Generator) -> Instance:
    scale = (orders / 1000) ** 0.8
    side, horizon = 5000 * scale, int(kind.horizon * (0.7 + 0.3 * scale if kind.clustered == 1 else scale))
    points, cluster = _points(random, orders, kind.clustered, size=10, spread=50 / side)
    travel = (side * _distances(np.vstack([[0.5, 0.5], points]))).astype(np.int64)
    first, last = travel[0, 1:], horizon - kind.service - travel[1:, 0]
    middle = random.uniform(first, last)
    if kind.clustered == 1:  # a cluster's windows follow each other, so that one van can serve it
        for members in (np.flatnonzero(cluster == index) for index in np.unique(cluster)):
            x, y = (points[members] - points[members].mean(axis=0)).T
            after = np.arctan2(y, x).argsort().argsort() * (kind.service + 50)
            earliest = first[members].max()
            middle[members] = after + random.uniform(
                earliest, max(earliest, last[members].min() - after.max())
            )
    width = np.exp(random.uniform(*np.log(kind.widths)))
    free = random.random(orders) < random.choice([0, 0, 0.25, 0.5, 0.75])
    opens = np.where(free, 0, (middle - width / 2).clip(0, last - width))
    closes = np.where(free, last, (opens + width).clip(first, last))
    demand = random.gamma(4, 4.5, orders).clip(1, 50)
    return _day(name, travel, kind.capacity, demand, np.full(orders, kind.service), opens, closes)


def _town_day(name: str, orders: int, random: np.random.Generator) -> Instance:
    points, _ = _points(random, orders, 0.9, size=40, spread=0.03)
    distances = _distances(np.vstack([random.uniform(-0.2, 0.5, 2), points]))
    leaving, entering = random.uniform(0, 60, (2, orders + 1))
    drives = (
        3000 * distances**0.75 * random.uniform(0.92, 1.08, distances.shape) + leaving[:, None] + entering
    )
    travel = (drives * (distances > 0)).astype(np.int64)
    opens = HOUR * random.integers(2, 9, orders)
    closes = np.minimum(opens + HOUR * random.choice([1, 1, 2, 2, 4, 6], orders), 10 * HOUR)
    demand = random.gamma(3, 4, orders).clip(1, 50)
    return _day(name, travel, 180, demand, 300 + 20 * demand, opens, closes)


def _points(
    random: np.random.Generator, orders: int, clustered: float, *, size: int, spread: float
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """In the unit square, with each one's cluster of about this size."""
    cluster = random.integers(max(1, int(clustered * orders / size)), size=orders)
    near = random.random((orders, 2))[cluster] + random.normal(0, spread, (orders, 2))
    is_near = random.random((orders, 1)) < clustered
    return np.where(is_near, near.clip(0, 1), random.random((orders, 2))), cluster


def _distances(points: NDArray[np.float64]) -> NDArray[np.float64]:
    return np.linalg.norm(points[:, None] - points, axis=2)


def _day(name: str, travel: NDArray[np.int64], capacity: int, *columns: NDArray[np.number]) -> Instance:
    """The columns are the orders' demand, service, opening and closing."""
    demand, service, opens, closes = (np.insert(column.astype(np.int64), 0, 0) for column in columns)
    fleet = [capacity] * (len(travel) // 4)
    return Instance(name, travel, demand, fleet, service, opens, closes, np.zeros_like(demand))


def driving(day: Instance, routes: Routes | None) -> float:
    """With the way home."""
    if not routes:
        return np.inf
    return day.retime(routes)[1] + sum(int(day.travel[route[-1], 0]) for route in routes if route)


def compare(kind: str, orders: int, seed: int, seconds: float) -> tuple[str, float, float, float]:
    """The day's name, and the driving of vrpmd, of PyVRP, and of vrpmd with more time and another seed."""
    day = generated_day(kind, orders, seed)
    ours, longer = (
        routers.vrpmd(day, limit, own_seed, objective="closed-total").routes
        for limit, own_seed in ((seconds, seed), (LONGER * seconds, seed + 1))
    )
    theirs = routers.pyvrp_least_driving(day, None, seconds, seed, closed=True)
    return day.name, driving(day, ours), driving(day, theirs), driving(day, longer)


def main() -> None:
    arguments = command_line(__doc__, time_limit=10.0, seed=11, jobs=1, write=False).parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        job = partial(compare, seed=arguments.seed, seconds=arguments.time_limit)
        results = list(pool.map(job, *zip(*DAYS, strict=True)))
    driven = np.array([row[1:] for row in results])
    least = driven.min(axis=1)
    gaps = driven[:, :2] / least[:, None] - 1
    rows = [
        [row[0], f"{best:.0f}", *(f"{gap:.2%}" for gap in pair)]
        for row, best, pair in zip(results, least, gaps, strict=True)
    ]
    rows.append(["Mean", "", *(f"{gap:.2%}" for gap in gaps.mean(axis=0))])
    header = ["Day", "Least driving found", "vrpmd above it", "PyVRP above it"]
    publish("least-driving", table(header, rows), write=arguments.write)


if __name__ == "__main__":
    main()
