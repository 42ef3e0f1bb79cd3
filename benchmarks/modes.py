"""vrpmd beside itself on a folder of VRPLIB files: two threads against one, and `auto` against `search`.

uv run python benchmarks/modes.py FOLDER [--write]
"""

from concurrent.futures import ProcessPoolExecutor
from itertools import product
from pathlib import Path
from statistics import geometric_mean, mean

import routers
from instances import from_vrplib
from page import command_line, publish, table

MODES = [("search", 1), ("search", 2), ("auto", 1), ("auto", 2)]  # the method, and its threads


def run(path: Path, method: str, threads: int, limit: float, seed: int) -> tuple[int, float]:
    """The completion time, and the seconds over the limit."""
    instance = from_vrplib(path)
    result = routers.vrpmd(instance, limit, seed, method=method, threads=threads)
    return instance.retime(result.routes or [])[0], result.seconds - limit


def main() -> None:
    parser = command_line(__doc__, seeds=3, write=False)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=10, help="of one thread; two get half")
    arguments = parser.parse_args()
    paths, seeds = sorted(arguments.folder.glob("*.vrp")), range(1, arguments.seeds + 1)
    header, overrun = ["Instance"], 0.0
    means: dict[Path, list[float]] = {path: [] for path in paths}
    for method, threads in MODES:
        limit = arguments.time_limit / threads
        header.append(f"`{method}`, {threads} × {limit:g} s")
        with ProcessPoolExecutor(2 // threads) as pool:  # two cores are busy in every mode
            jobs = {(p, s): pool.submit(run, p, method, threads, limit, s) for p, s in product(paths, seeds)}
        for path in paths:
            means[path].append(mean(jobs[path, seed].result()[0] for seed in seeds))
        overrun = max(overrun, *(job.result()[1] for job in jobs.values()))
    ratios = [geometric_mean(row[mode] / row[0] for row in means.values()) for mode in range(len(MODES))]
    rows = [[path.stem, *(f"{value:.1f}" for value in row)] for path, row in means.items()]
    rows.append(["Ratio to the first, geometric mean", *(f"{ratio:.4f}" for ratio in ratios)])
    text = f"{table(header, rows)}\n\nThe longest overrun of a time limit was {overrun:.2f} s."
    publish("modes", text, write=arguments.write)


if __name__ == "__main__":
    main()
