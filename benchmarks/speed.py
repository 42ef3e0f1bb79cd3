"""What each rule costs the search, in iterations a second of processor time.

uv run python benchmarks/speed.py [--write]
"""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from instances import synthetic_day
from page import command_line, publish, table
from traffic import RUSH_HOUR
from whole_day import RULES

from vrpmd.solver import OPEN, Collection, Options, Prices, Problem
from vrpmd.solver.runtime.budget import Budget
from vrpmd.solver.search import Search

_SIZES = 200, 1000


def cases(orders: int) -> dict[str, tuple[Problem, Options]]:
    """All but the first have windows."""
    instance = synthetic_day(orders, 1)
    day = instance.problem()

    def with_vans(**fields: Any) -> Problem:
        return replace(
            day, vehicles=[replace(van, **fields) for van in day.vehicles], distance=8 * day.travel
        )

    shops = np.argsort(day.travel[1:, 1:])[:, 10] + 1
    shipping = [
        replace(o, collection=None if k % 10 else Collection(int(shops[k]))) for k, o in enumerate(day.orders)
    ]
    problems = {"no windows": synthetic_day(orders, 1, windows=False).problem(), "windows alone": day}
    problems |= {name: rule(instance, 1).problem() for name, rule in RULES.items()}
    problems |= {
        "traffic": replace(day, traffic=RUSH_HOUR),
        "max_km": with_vans(max_distance=100_000),
        "late_min": replace(day, orders=[replace(order, late=OPEN) for order in day.orders]),
        "latest_start": with_vans(latest_start=3600, max_paid=14_400),
        "a tenth are shipments": replace(day, orders=shipping),
    }
    priced = with_vans(prices=Prices(per_second=7, per_distance=1))
    aims = {
        f"objective {name}": (priced, Options(objective=name)) for name in ("cost", "waiting", "longest-wait")
    }
    return {name: (problem, Options()) for name, problem in problems.items()} | aims


def speed(problem: Problem, options: Options, iterations: int) -> float:
    search = Search(problem, replace(options, iterations=iterations), [[] for _ in problem.vehicles])
    budget, began = Budget(iterations=iterations), time.process_time()
    for _ in search.improve(budget):
        pass
    return budget.spent / (time.process_time() - began)


def main() -> None:
    arguments = command_line(__doc__, iterations=60_000, repeats=3, write=False).parse_args()
    columns = []
    for days in map(cases, _SIZES):
        # The best of several turns, since the machine's speed drifts.
        turns = [
            [speed(*day, arguments.iterations) for day in days.values()] for _ in range(arguments.repeats)
        ]
        columns.append(dict(zip(days, np.max(turns, axis=0), strict=True)))
    rows = [
        [name, *(f"{of[name]:,.0f} ({of[name] / of['windows alone']:.2f})" for of in columns)]
        for name in columns[0]
    ]
    publish("speed", table(["Rule", *(f"{size:,} orders" for size in _SIZES)], rows), write=arguments.write)


if __name__ == "__main__":
    main()
