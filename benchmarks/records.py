"""`--objective return` against published records of the min-max multiple travelling salesman problem.

    uv run python benchmarks/records.py FOLDER [--only k3] [--write]

The folder holds EXACT_2D VRPLIB files, and a records.csv of `instance`, `vehicles` and `record`.
`--write` also keeps the plans that beat a record.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
import vrplib
from instances import keep_if_a_record, published
from page import publish, table

from vrpmd.solver import Options, solve
from vrpmd.solver.vrplib.instance import read_vrplib

_MODERATE = 2500  # points


class Attempt(NamedTuple):
    name: str
    points: int
    record: float
    longest: float
    routes: list[list[int]]

    @property
    def above(self) -> float:
        return self.longest / self.record - 1


def attempt(row: dict[str, str], folder: Path, options: Options) -> Attempt:
    """The tours are measured again from the coordinates, without rounding."""
    path = folder / f"{row['instance']}.vrp"
    routes = [[order + 1 for order in route] for route in solve(read_vrplib(path), options).routes]
    points = vrplib.read_instance(path, compute_edge_weights=False)["node_coord"]
    assert sorted(stop for route in routes for stop in route) == list(range(1, len(points)))
    longest = max(np.linalg.norm(np.diff(points[[0, *route, 0]], axis=0), axis=1).sum() for route in routes)
    return Attempt(row["instance"], len(points), float(row["record"]), longest, routes)


def main() -> None:
    arguments, rows = published(__doc__, time_limit=30.0, jobs=1)
    options = Options(objective="return", method="search", threads=1, time_limit=arguments.time_limit)
    with ProcessPoolExecutor(arguments.jobs) as pool:
        attempts = list(pool.map(partial(attempt, folder=arguments.folder, options=options), rows))
    lines = [[a.name, a.points, a.record, f"{a.longest:.2f}", f"{a.above:+.2%}"] for a in attempts]
    moderate = mean(a.above for a in attempts if a.points <= _MODERATE)
    lines.append([f"Mean up to {_MODERATE:,} points", "", "", "", f"{moderate:+.2%}"])
    publish(
        "records", table(["Instance", "Points", "Record", "vrpmd", "Above"], lines), write=arguments.write
    )
    for each in attempts if arguments.write else ():
        keep_if_a_record(each.name, each.routes, each.longest, each.record * (1 - 1e-5))  # it has six digits


if __name__ == "__main__":
    main()
