"""How many instances `auto` proves optimal, and the gap it reports on the rest, on HiGHS.

    python benchmarks/proof.py PATH... [--time-limit SECONDS] [--match TEXT...] [--write SECTION]

A path is a VRPLIB file, a day (a folder with orders.* and fleet.csv), or a folder of either.
"""

from collections.abc import Iterator
from pathlib import Path
from statistics import mean

from instances import problem_in
from page import command_line, publish, table

from vrpmd.solver import Options, Problem, solve
from vrpmd.solver.vrplib.instance import read_vrplib


def find(path: Path) -> Iterator[Path]:
    if path.suffix == ".vrp" or any(path.glob("orders.*")):
        yield path
    elif path.is_dir():
        for child in sorted(path.iterdir()):
            yield from find(child)


def read(path: Path) -> Problem:
    if path.suffix == ".vrp":
        return read_vrplib(path)
    return problem_in(path)


def main() -> None:
    parser = command_line(__doc__, time_limit=60.0)
    parser.add_argument("paths", nargs="+", type=Path)
    parser.add_argument("--match", nargs="+", default=[""], help="only names that hold one of these")
    parser.add_argument("--write", metavar="SECTION", help="the section of benchmarks/README.md")
    arguments = parser.parse_args()
    paths = [p for path in arguments.paths for p in find(path) if any(t in p.name for t in arguments.match)]
    if not paths:
        parser.error("no instance found")

    header = ["Instance", "Orders", "Vehicles", "Completion", "Lower bound", "Gap", "Status", "Seconds"]
    rows, gaps, proved = [], [], 0
    for path in paths:
        problem = read(path)
        options = Options(solver="highs", time_limit=arguments.time_limit, serve_all=path.suffix == ".vrp")
        solution = solve(problem, options)
        completion, bound = solution.completion_time, solution.lower_bound
        gaps.append(1 - bound / completion if completion else 1.0)
        proved += solution.status == "optimal"
        size = len(problem.orders), len(problem.vehicles)
        figures = completion, bound, f"{gaps[-1]:.1%}", solution.status, f"{solution.seconds:.1f}"
        rows.append([path.stem, *size, *figures])
    summary = f"Proved: {proved} of {len(gaps)}. Mean gap: {mean(gaps):.1%}. Largest: {max(gaps):.1%}."
    publish(arguments.write or "", f"{table(header, rows)}\n\n{summary}", write=bool(arguments.write))


if __name__ == "__main__":
    main()
