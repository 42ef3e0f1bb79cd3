"""Large inputs: a folder of VRPLIB files, the kernel's growth, and a 10,000-order day through `plan`.

uv run python benchmarks/scale.py FOLDER [--write]
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
from instances import best_known, synthetic_problem
from page import command_line, publish, table
from traffic import RUSH_HOUR

from vrpmd.data import generate_day
from vrpmd.solver import OPEN, Options, Problem, Profile, Progress, solve
from vrpmd.solver.prepare.doors import by_door
from vrpmd.solver.runtime.budget import Budget
from vrpmd.solver.search import Search, warm_up
from vrpmd.solver.vrplib.instance import read_vrplib


def with_every_rule(orders: int) -> Problem:
    """A synthetic day in which each rule of a vehicle's day applies to some orders or vehicles."""
    day, random = synthetic_problem(orders, seed=1), np.random.default_rng(1)
    terms = [
        {"later_windows": ((30_000, 40_000),)},
        {"zone": "inner"},
        {"ready_at": 1200},
        {"assigned_to": "first"},
        {"pickup": (5,)},
        {},
    ]
    chosen = random.choice(len(terms), orders, p=[0.1, 0.1, 0.1, 0.002, 0.2, 0.498])
    stops = [
        replace(order, stop=60, door=None, **(terms[k] if k or order.window_end < OPEN else {}))
        for order, k in zip(day.orders, chosen, strict=True)
    ]
    limits = {"max_trips": 3, "reload": 600, "max_orders": 80, "max_distance": 200_000}
    limits |= {"break_length": 1800, "break_start": 5400, "break_end": 9000}
    kinds = [{}, {"zones": frozenset({"outer"})}, {"profile": "slow"}, {"home": stops[0].place}]
    fleet = [
        replace(van, capacity=(van.capacity[0] // 2,), **limits, **kinds[k % len(kinds)])
        for k, van in enumerate(day.vehicles)
    ]
    fleet[0] = replace(fleet[0], names=frozenset({"first"}))
    metres = day.travel * 8
    profiles = {"slow": Profile(day.travel + day.travel // 4, metres)}
    return Problem(day.travel, stops, fleet, distance=metres, profiles=profiles, traffic=RUSH_HOUR)


def solve_large(source: Path | int, seconds: float) -> list[object]:
    """A file, or a day of so many orders."""
    problem = with_every_rule(source) if isinstance(source, int) else None
    began, complete_at = time.monotonic(), []

    def note(progress: Progress) -> None:
        if progress.value and not progress.left_out:
            complete_at.append(time.monotonic() - began)

    options = Options(time_limit=seconds, solver="highs", serve_all=True)
    solution = solve(problem or read_vrplib(source), options, on_progress=note)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    name = f"{source:,} orders, every rule" if problem else source.stem
    known = "" if problem else best_known(source.parent).get(name, "")
    seen = solution.completion_time, solution.lower_bound, f"{complete_at[0]:.1f}", f"{solution.seconds:.1f}"
    return [name, known, *seen, f"{peak:.2f}"]


def growth(orders: int, iterations: int = 200_000) -> list[object]:
    problem = by_door(synthetic_problem(orders, seed=1)).problem
    warm_up("rules")
    tracemalloc.start()
    search = Search(problem, Options(iterations=iterations), [[] for _ in problem.vehicles])
    rounds = search.improve(Budget(iterations=iterations))
    next(rounds)
    held = tracemalloc.get_traced_memory()[0] - problem.travel.nbytes  # the search has its own matrix
    tracemalloc.stop()
    began = time.monotonic()
    for _ in rounds:
        pass
    return [
        orders,
        len(problem.vehicles),
        f"{(time.monotonic() - began) / iterations * 1e6:.1f}",
        f"{held / 1e6:.1f}",
    ]


def plan_day(orders: int, seconds: float) -> str:
    with tempfile.TemporaryDirectory() as folder:
        generate_day(orders, seed=1).write(Path(folder))
        command = [Path(sys.executable).with_name("vrpmd"), "plan", "--json", "--solver", "highs"]
        command += ["--orders", "orders.csv", "--fleet", "fleet.csv", "--time-limit", str(seconds)]
        began = time.monotonic()
        kpis = json.loads(subprocess.run(command, cwd=folder, check=True, capture_output=True).stdout)
    return (
        f"`vrpmd plan --time-limit {seconds:g}`, through Prefect, took {time.monotonic() - began:.0f} s "
        f"in all for {orders:,} orders with windows, and planned {kpis['orders_planned']:,} of them."
    )


def main() -> None:
    parser = command_line(__doc__, time_limit=60.0, write=False)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    sources = [*sorted(arguments.folder.glob("*.vrp")), 5000]
    with ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh_process:
        header = [
            "Instance",
            "Best known",
            "Completion",
            "Lower bound",
            "First plan (s)",
            "Solving (s)",
            "Peak GB",
        ]
        files = table(header, fresh_process.map(solve_large, sources, [arguments.time_limit] * len(sources)))
    header = ["Orders, with windows", "Vehicles", "µs an iteration", "MB beside the matrix"]
    parts = files, table(header, map(growth, (1000, 10_000))), plan_day(10_000, arguments.time_limit / 2)
    publish("scale", "\n\n".join(parts), write=arguments.write)


if __name__ == "__main__":
    main()
