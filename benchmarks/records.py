"""`--objective return` against published records of the min-max multiple travelling salesman problem.

    uv run python benchmarks/records.py FOLDER [--write]

The folder holds EXACT_2D VRPLIB files, and a records.csv of `instance`, `vehicles` and `record`.
"""

import csv
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import numpy as np
import vrplib
from page import command_line, publish, table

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


def keep_if_a_record(new: Attempt) -> None:
    """The better of this plan and the one kept before stays, as long as it beats today's record."""
    path = Path(__file__).parent / "plans" / f"{new.name}.sol"
    kept = vrplib.read_solution(path)["cost"] if path.exists() else float("inf")
    if min(kept, new.longest) / new.record - 1 > -1e-5:  # records have six digits
        path.unlink(missing_ok=True)
    elif new.longest < kept:
        path.parent.mkdir(exist_ok=True)
        vrplib.write_solution(path, new.routes, {"Cost": round(new.longest, 3)})


def main() -> None:
    parser = command_line(__doc__, time_limit=30.0, jobs=1)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--write", action="store_true", help="also keeps just the plans that beat a record")
    arguments = parser.parse_args()
    rows = csv.DictReader((arguments.folder / "records.csv").read_text().splitlines())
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
        keep_if_a_record(each)


if __name__ == "__main__":
    main()
