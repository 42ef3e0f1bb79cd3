"""Reproduce the paper's timing table and its comparison of the three objectives, on HiGHS.

    python benchmarks/paper.py [--cap SECONDS] [--methods paper compact auto] [--write]

The paper's instances were not published. These have its sizes: points drawn evenly from a square with
the depot among them, and vehicles about 85% full.
"""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from page import command_line, publish, table

from vrpmd.solver import Options, Problem, Solution, solve
from vrpmd.solver.objectives import Objective
from vrpmd.solver.options import Method
from vrpmd.solver.vrplib.instance import read_vrplib

SIZES = (
    *[(5, 2)] * 3,
    *[(5, 3)] * 2,
    *[(10, 2)] * 2,
    *[(10, 3)] * 2,
    (10, 4),
    *[(15, 3)] * 2,
    *[(15, 4)] * 2,
    (15, 5),
    *[(20, 4)] * 3,
    *[(20, 5)] * 2,
)
OBJECTIVES: tuple[Objective, ...] = ("completion", "open-total", "closed-total")
EXAMPLE = Path(__file__).parents[2] / "shared" / "instances" / "proof" / "lee-n13-k4.vrp"


def instances() -> Iterator[Problem]:
    for seed, (customers, vehicles) in enumerate(SIZES):
        rng = np.random.default_rng(seed)
        points = rng.uniform(0, 100, (customers + 1, 2))
        travel = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
        demand = rng.integers(1, 31, customers)
        capacity = math.ceil(demand.sum() / vehicles / 0.85)
        while not packs(demand.tolist(), vehicles, capacity):
            capacity += 1
        yield Problem.single_depot(travel, vehicles, demand, capacity)


def packs(demand: list[int], vehicles: int, capacity: int) -> bool:
    """Whether loading the largest order first onto the emptiest vehicle works."""
    loads = [0] * vehicles
    for amount in sorted(demand, reverse=True):
        loads[loads.index(min(loads))] += amount
    return max(loads) <= capacity


def run(problem: Problem, method: Method, objective: Objective, cap: float) -> Solution:
    options = Options(method=method, objective=objective, solver="highs", time_limit=cap, serve_all=True)
    return solve(problem, options)


def timing_table(methods: Sequence[Method], cap: float) -> str:
    names = [f"`{method}`: {what}" for method in methods for what in ("best plan, s", "proof, s")]
    rows = []
    for number, problem in enumerate(instances(), 1):
        solutions = [run(problem, method, "completion", cap) for method in methods]
        cells = [cell for s in solutions for cell in (f"{s.seconds_to_best:.2f}", proof(s, cap))]
        best = min(s.completion_time for s in solutions if s.completion_time is not None)
        rows.append([number, len(problem.orders), len(problem.vehicles), best, *cells])
    return table(["No.", "Customers", "Vehicles", "Completion", *names], rows)


def proof(solution: Solution, cap: float) -> str:
    return f"{solution.seconds:.2f}" if solution.status == "optimal" else f"> {cap:g}"


def objectives_table(cap: float) -> str:
    days = {"The paper's example": [read_vrplib(EXAMPLE)]} if EXAMPLE.exists() else {}
    days["Mean of the 20 instances"] = list(instances())
    rows = []
    for name, problems in days.items():
        for objective in OBJECTIVES:
            solutions = [run(problem, "auto", objective, cap) for problem in problems]
            means = np.mean([(s.objective_value, s.completion_time, s.total_time) for s in solutions], axis=0)
            proved = sum(s.status == "optimal" for s in solutions)
            rows.append(
                [name, objective, *(f"{round(mean, 1):g}" for mean in means), f"{proved} of {len(solutions)}"]
            )
    return table(
        ["Instances", "Objective", "Value", "Completion", "Driving without the way home", "Proved"], rows
    )


def main() -> None:
    parser = command_line(__doc__, write=False)
    parser.add_argument("--cap", type=float, default=3, help="the time limit of each solve, in seconds")
    parser.add_argument("--methods", nargs="+", default=["paper", "compact", "auto"])
    arguments = parser.parse_args()
    tables = timing_table(arguments.methods, arguments.cap), objectives_table(arguments.cap)
    publish("paper", "\n\n".join(tables), write=arguments.write)


if __name__ == "__main__":
    main()
