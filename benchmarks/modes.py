"""vrpmd beside itself on a folder of VRPLIB files: two threads against one, and `auto` against `search`.

uv run python benchmarks/modes.py FOLDER [--write]
"""

import argparse
from pathlib import Path
from statistics import geometric_mean, mean

import routers
from instances import from_vrplib
from page import publish, table

MODES = {
    "search, 1 thread": ("search", 1, 1.0),
    "search, 2 threads": ("search", 2, 0.5),
    "auto, 2 threads": ("auto", 2, 0.5),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--time-limit", type=float, default=10, help="of one thread; two get half")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--write", action="store_true")
    arguments = parser.parse_args()
    means: dict[str, list[float]] = {}
    overrun = 0.0
    for path in sorted(arguments.folder.glob("*.vrp")):
        instance = from_vrplib(path)
        for method, threads, share in MODES.values():
            limit, seeds = share * arguments.time_limit, range(1, arguments.seeds + 1)
            results = [routers.vrpmd(instance, limit, seed, method=method, threads=threads) for seed in seeds]
            means.setdefault(instance.name, []).append(
                mean(instance.retime(r.routes or [])[0] for r in results)
            )
            overrun = max(overrun, *(result.seconds - limit for result in results))
    ratios = [geometric_mean(row[mode] / row[0] for row in means.values()) for mode in range(len(MODES))]
    rows = [[name, *(f"{value:.6g}" for value in row)] for name, row in means.items()]
    rows.append(["Ratio to the first, geometric mean", *(f"{ratio:.4f}" for ratio in ratios)])
    header = [
        "Instance",
        *(f"{label}, {mode[2] * arguments.time_limit:g} s" for label, mode in MODES.items()),
    ]
    text = f"{table(header, rows)}\n\nThe longest overrun of a time limit was {overrun:.2f} s."
    publish("modes", text, write=arguments.write)


if __name__ == "__main__":
    main()
