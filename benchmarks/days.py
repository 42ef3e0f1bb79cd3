"""Synthetic days beside PyVRP, one thread each: with windows, and where the tie-break decides the plan.

uv run --group peers python benchmarks/days.py [--write]
"""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
import routers
from instances import synthetic_day
from page import command_line, publish, table

DAYS = [(200, 1), (200, 2), (1000, 1), (1000, 2)]


def with_windows(orders: int, seed: int, seconds: float) -> list[object]:
    day = synthetic_day(orders, seed)
    plans = (router(day, seconds, seed).routes for router in (routers.vrpmd, routers.pyvrp))
    ours, theirs = (day.retime(routes)[0] if routes else np.inf for routes in plans)
    return [day.name, ours, theirs, f"{ours / theirs:.3f}"]


def with_a_far_order(orders: int, seed: int, seconds: float) -> list[object]:
    """Order 1 is moved so far out that it fixes the completion time, with a fifth to spare for the rest."""
    day = synthetic_day(orders, seed, windows=False)
    travel = day.travel.copy()
    further = int(1.2 * day.retime(routers.vrpmd(day, seconds / 10, seed).routes or [])[0]) - travel[0, 1]
    travel[:, 1] += further
    travel[1, 1:] += further
    travel[1, 1] = 0
    day = replace(day, travel=travel)
    deadline, ours = day.retime(routers.vrpmd(day, seconds, seed).routes or [])
    routes = routers.pyvrp_least_driving(day, deadline, seconds, seed)
    theirs = day.retime(routes)[1] if routes else np.inf
    return [
        day.name,
        deadline,
        ours,
        theirs,
        f"{ours / theirs:.3f}",
        f"{(ours - further) / (theirs - further):.3f}",
    ]


def main() -> None:
    arguments = command_line(__doc__, time_limit=10.0, jobs=1, write=False).parse_args()
    days = *zip(*DAYS, strict=True), [arguments.time_limit] * len(DAYS)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        header = ["Day", "vrpmd completion (s)", "PyVRP completion (s)", "Ratio"]
        publish("windows", table(header, pool.map(with_windows, *days)), write=arguments.write)
        header = [
            "Day",
            "Deadline (s)",
            "vrpmd driving (s)",
            "PyVRP driving (s)",
            "Ratio",
            "Without the far leg",
        ]
        publish("tie-break", table(header, pool.map(with_a_far_order, *days)), write=arguments.write)


if __name__ == "__main__":
    main()
