"""The latest arrival and the sum of arrivals against published records of the cumulative CVRP. One thread.

    uv run python benchmarks/cumulative.py FOLDER [--only CMT] [--write]

The folder holds VRPLIB files, and a records.csv of `instance`, `latest_arrival` and `sum_of_arrivals`.
`--write` also keeps the plans whose latest arrival beats a record.
"""

from pathlib import Path
from statistics import mean

import numpy as np
import vrplib
from instances import Routes, keep_if_a_record, published
from numpy.typing import NDArray
from page import publish, table

from vrpmd.solver import Options, solve
from vrpmd.solver.objectives import Objective
from vrpmd.solver.vrplib.instance import read_instance


def attempt(path: Path, objective: Objective, seconds: float) -> tuple[NDArray[np.float64], Routes]:
    """The arrivals are timed again from the coordinates, without rounding."""
    options = Options(objective=objective, method="search", threads=1, serve_all=True, time_limit=seconds)
    solution, data = solve(read_instance(path, rounded=False).problem, options), vrplib.read_instance(path)
    routes = [[order + 1 for order in route] for route in solution.routes if route]
    assert sorted(stop for route in routes for stop in route) == list(range(1, data["dimension"]))
    assert all(data["demand"][route].sum() <= data["capacity"] for route in routes)
    return np.concatenate([data["edge_weight"][[0, *route[:-1]], route].cumsum() for route in routes]), routes


def main() -> None:
    arguments, records = published(__doc__, time_limit=10.0)
    rows, shares = [], []
    for row in records:
        path = arguments.folder / f"{row['instance']}.vrp"
        arrivals, routes = attempt(path, "completion", arguments.time_limit)
        latest, summed = arrivals.max(), attempt(path, "waiting", arguments.time_limit)[0].sum()
        late, total = latest / float(row["latest_arrival"]) - 1, summed / float(row["sum_of_arrivals"]) - 1
        shares.append((late, total))
        rows.append([path.stem, row["latest_arrival"], f"{latest:.2f}", f"{late:+.2%}"])
        rows[-1] += [row["sum_of_arrivals"], f"{summed:.2f}", f"{total:+.2%}"]
        if arguments.write:
            keep_if_a_record(path.stem, routes, latest, float(row["latest_arrival"]) - 0.005)  # it is rounded
    late, total = (f"{mean(column):+.2%}" for column in zip(*shares, strict=True))
    header = [
        "Instance",
        "Latest arrival: record",
        "vrpmd",
        "Above",
        "Sum of arrivals: record",
        "vrpmd",
        "Above",
    ]
    publish(
        "cumulative", table(header, [*rows, ["Mean", "", "", late, "", "", total]]), write=arguments.write
    )


if __name__ == "__main__":
    main()
