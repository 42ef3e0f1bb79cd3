"""What the MIP over the search's routes adds to the plan that it starts from, on HiGHS.

uv run python benchmarks/closing_mip.py [--write]
"""

import time
from statistics import mean
from typing import Any, NamedTuple
from unittest.mock import patch

from instances import synthetic_day
from page import command_line, publish, table
from whole_day import RULES

from vrpmd.solver import Options, Problem, solve
from vrpmd.solver.control.run import Run


class Gain(NamedTuple):
    completion: float
    driving: float
    seconds: float


def gain(problem: Problem, options: Options) -> Gain:
    """The checker's figures just before and just after that phase, in the same solve."""
    phase, gains = Run._choose_routes, []

    def measured(run: Run, prover: Any) -> None:
        before, began = run._best.rank[-2:], time.monotonic()
        phase(run, prover)
        shares = (1 - new / old for old, new in zip(before, run._best.rank[-2:], strict=True))
        gains.append(Gain(*shares, time.monotonic() - began))

    with patch.object(Run, "_choose_routes", measured):
        solve(problem, options)
    return gains[0]


def row(rule: str, orders: int, seeds: int, seconds: float) -> list[object]:
    gains = []
    for seed in range(1, seeds + 1):
        day = synthetic_day(orders, seed)
        day = RULES[rule](day, seed) if rule in RULES else day
        gains.append(gain(day.problem(), Options(solver="highs", time_limit=seconds, seed=seed)))
    improved = sum((each.completion, each.driving) > (0, 0) for each in gains)
    completion, driving, taken = zip(*gains, strict=True)
    figures = f"{mean(completion):.2%}", f"{mean(driving):.2%}", f"{max(taken):.2f}"
    return [f"{rule}, {orders} orders", f"{improved} of {seeds}", *figures]


def main() -> None:
    arguments = command_line(__doc__, time_limit=5.0, seeds=4, write=False).parse_args()
    days = ("windows", 100), ("windows", 200), ("windows", 1000), ("trips", 200), ("breaks", 200)
    rows = [row(*day, arguments.seeds, arguments.time_limit) for day in days]
    header = ["Days", "Plans improved", "Completion saved", "Driving saved", "Longest (s)"]
    publish("closing-mip", table(header, rows), write=arguments.write)


if __name__ == "__main__":
    main()
