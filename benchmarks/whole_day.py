"""Synthetic days with trips, pickups, breaks or too many orders, beside a peer. One thread each.

uv run --group peers python benchmarks/whole_day.py [--write]
"""

import itertools
import math
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import routers
from instances import Break, Instance, Routes, synthetic_day
from page import command_line, publish, table

from vrpmd.solver import OPEN, orders_of


def with_trips(day: Instance, seed: int) -> Instance:
    """Half of the vehicles, which can carry 45% of the load at once."""
    fleet = len(day.capacities) // 2
    size = math.ceil(0.45 * day.demand.sum() / fleet)
    return replace(
        day, capacities=[size] * fleet, max_trips=3, reload=600, opens=2 * day.opens, closes=_later(day, 3)
    )


def with_pickups(day: Instance, seed: int) -> Instance:
    """Half of the customers hand something back, and the vehicles leave and return about 90% full."""
    random, fleet = np.random.default_rng(seed), len(day.capacities)
    pickup = np.insert(
        2 * random.permutation(day.demand[1:]) * (random.random(len(day.customers)) < 0.5), 0, 0
    )
    size = math.ceil(max(day.demand.sum(), pickup.sum()) / 0.9 / fleet)
    return replace(day, pickup=pickup, capacities=[size] * fleet)


def with_breaks(day: Instance, seed: int) -> Instance:
    return replace(day, rest=Break(1800, 3600, 5400))


def short_of_room(day: Instance, seed: int) -> Instance:
    share = 0.7 * day.demand.sum() / sum(day.capacities)
    return replace(day, capacities=[int(share * size) for size in day.capacities], overfull=True)


def short_of_time(day: Instance, seed: int) -> Instance:
    return replace(day, shift_end=7200, overfull=True)


def _later(day: Instance, factor: int) -> np.ndarray:
    return np.minimum(OPEN, factor * day.closes)


RULES = {"trips": with_trips, "pickups": with_pickups, "breaks": with_breaks}
OVERFULL = {"room for 70%": short_of_room, "shifts of two hours": short_of_time}


def finishing(rule: str, orders: int, seed: int, seconds: float) -> list[object]:
    day = RULES[rule](synthetic_day(orders, seed), seed)
    name, peer = ("VROOM", routers.vroom) if day.rest.length else ("PyVRP", routers.pyvrp)
    plans = (router(day, seconds, seed).routes for router in (routers.vrpmd, peer))
    ours, theirs = (day.retime(routes)[0] if routes else np.inf for routes in plans)
    return [f"{rule}, {day.name}", name, ours, theirs, f"{ours / theirs:.3f}"]


def serving(limit: str, orders: int, seed: int, seconds: float) -> list[object]:
    day = OVERFULL[limit](synthetic_day(orders, seed), seed)
    deadline = day.shift_end if day.shift_end < OPEN else None
    ours = routers.vrpmd(day, seconds, seed).routes
    theirs = routers.pyvrp_least_driving(day, deadline, seconds, seed)
    return [f"{limit}, {day.name}", *_outcome(day, ours), *_outcome(day, theirs)]


def _outcome(day: Instance, routes: Routes | None) -> tuple[int, float]:
    return (sum(len(orders_of(route)) for route in routes), day.retime(routes)[0]) if routes else (0, np.inf)


def main() -> None:
    arguments = command_line(__doc__, time_limit=10.0, seeds=2, jobs=1, write=False).parse_args()
    days = (200, 1000), range(1, arguments.seeds + 1), [arguments.time_limit]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        rows = pool.map(finishing, *zip(*itertools.product(RULES, *days), strict=True))
        header = ["Day", "Peer", "vrpmd completion (s)", "Peer's completion (s)", "Ratio"]
        publish("whole-day", table(header, rows), write=arguments.write)
        rows = pool.map(serving, *zip(*itertools.product(OVERFULL, *days), strict=True))
        header = ["Day", "vrpmd serves", "by (s)", "PyVRP serves", "by (s)"]
        publish("overfull", table(header, rows), write=arguments.write)


if __name__ == "__main__":
    main()
