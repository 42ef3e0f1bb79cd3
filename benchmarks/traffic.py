"""A rush hour planned for, against one averaged out.

uv run python benchmarks/traffic.py [--write]
"""

import itertools
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace

import numpy as np
from instances import synthetic_day
from page import command_line, publish, table

from vrpmd.solver import OPEN, Options, evaluate, solve, timetable, warm_up

RUSH_HOUR = (0, 1.3), (1800, 1.9), (5400, 1.4), (7200, 1.0)


def mean_factor(until: int) -> float:
    starts, factors = zip(*RUSH_HOUR, strict=True)
    return float(np.average(factors, weights=np.diff(np.minimum([*starts, until], until))))


def compared(orders: int, seed: int, seconds: float) -> list[object]:
    day = synthetic_day(orders, seed)
    options = Options(method="search", threads=1, time_limit=seconds, seed=seed, serve_all=True)
    real = replace(day.problem(), traffic=RUSH_HOUR)
    completion = evaluate(real, solve(real, options).routes).completion
    averaged = replace(day, travel=np.rint(day.travel * mean_factor(completion)).astype(np.int64))
    routes = solve(averaged.problem(), options).routes
    lenient = replace(real, orders=[replace(order, window_end=OPEN) for order in real.orders])
    visits = [visit for k, route in enumerate(routes) for visit in timetable(lenient, k, route).visits]
    late = sum(visit.start > real.orders[visit.order].window_end for visit in visits)
    retimed = max(visit.end for visit in visits)
    return [day.name, completion, retimed, f"{completion / retimed:.3f}", late]


def main() -> None:
    arguments = command_line(__doc__, time_limit=10.0, jobs=1, write=False).parse_args()
    warm_up()
    days = zip(*itertools.product((200, 1000), (1, 2), [arguments.time_limit]), strict=True)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        header = ["Day", "Planned for it (s)", "Averaged, re-timed (s)", "Ratio", "Windows that one misses"]
        publish("traffic", table(header, pool.map(compared, *days)), write=arguments.write)


if __name__ == "__main__":
    main()
