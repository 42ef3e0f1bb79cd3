"""Run vrpmd beside PyVRP, OR-Tools and VROOM on a folder of VRPLIB files, one thread each.

    uv run --group peers python benchmarks/search.py FOLDER [--write]

Every plan is re-timed here. --write puts the table and the chart into this folder.
"""

import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean, mean
from typing import NamedTuple

import numpy as np
import routers
from instances import best_known, from_vrplib
from page import PAGE, command_line, publish, table


class Entrant(NamedTuple):
    label: str
    router: str
    seconds: float
    seeds: int


class Run(NamedTuple):
    completion: float  # infinite without a plan
    trace: list[tuple[float, int]]


Runs = dict[Entrant, dict[str, list[Run]]]


def run(entrant: Entrant, path: Path, seed: int) -> Run:
    instance = from_vrplib(path)
    result = getattr(routers, entrant.router)(instance, entrant.seconds, seed)
    return Run(instance.retime(result.routes)[0] if result.routes else math.inf, result.trace)


def report(runs: Runs, best: dict[str, float]) -> str:
    means = {
        entrant: {name: mean(r.completion for r in rs) for name, rs in by.items()}
        for entrant, by in runs.items()
    }
    ours, *_ = runs
    rows: list[list[object]] = [
        [name, known, " ".join(f"{r.completion}" for r in runs[ours][name])]
        + [
            f"{means[entrant][name]:.6g}" if entrant != ours else f"**{means[ours][name]:.1f}**"
            for entrant in runs
        ]
        for name, known in best.items()
    ]
    above = (mean(by[name] / best[name] for name in best) - 1 for by in means.values())
    later = (geometric_mean(by[name] / means[ours][name] for name in best) - 1 for by in means.values())
    rows.append(["Mean above the best known", "", "", *(f"{share:+.2%}" for share in above)])
    rows.append(["Later than vrpmd, geometric mean", "", "", *(f"{share:+.2%}" for share in later)])
    return table(["Instance", "Best known", "vrpmd by seed", *(entrant.label for entrant in runs)], rows)


def chart(runs: Runs, best: dict[str, float], path: Path) -> None:
    """Each line starts once its router has a plan for every instance."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7.5, 4), layout="constrained")
    axes = figure.subplots()
    for entrant, by_name in runs.items():
        moments = np.geomspace(0.1, entrant.seconds * 1.05, 80)
        gaps = [
            100 * mean(_best_by(r, moment) / best[name] - 1 for name, rs in by_name.items() for r in rs)
            for moment in moments
        ]
        axes.plot(moments, gaps, marker="o", markevery=[-1], label=entrant.label)
    axes.set_xscale("log")
    axes.set_yscale("symlog", linthresh=1)
    for axis, ticks in ((axes.xaxis, [0.1, 1, 10, 100]), (axes.yaxis, [0, 0.5, 1, 2, 5, 10, 20, 50])):
        axis.set_ticks(ticks, labels=[f"{tick:g}" for tick in ticks])
    axes.set(xlabel="Seconds, one thread", ylabel="Completion above the best known (%)")
    axes.set_ylim(bottom=min(0, axes.dataLim.y0))
    axes.grid(alpha=0.25)
    axes.legend(frameon=False)
    figure.savefig(path, dpi=130)


def _best_by(run: Run, moment: float) -> float:
    return min((value for seconds, value in run.trace if seconds <= moment), default=math.inf)


def main() -> None:
    parser = command_line(__doc__, time_limit=10.0, jobs=1)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=3, help="for vrpmd; each peer runs once")
    parser.add_argument("--write", nargs="?", const="search", metavar="SECTION")
    arguments = parser.parse_args()
    paths, limit = sorted(arguments.folder.glob("*.vrp")), arguments.time_limit
    if not paths:
        parser.error(f"no .vrp file in {arguments.folder}")
    entrants = [
        Entrant(f"vrpmd {limit:g} s", "vrpmd", limit, arguments.seeds),
        Entrant(f"PyVRP {10 * limit:g} s", "pyvrp", 10 * limit, 1),
        Entrant(f"PyVRP {limit:g} s", "pyvrp", limit, 1),
        Entrant(f"VROOM {limit:g} s", "vroom", limit, 1),
        Entrant(f"OR-Tools {limit:g} s", "ortools", limit, 1),
    ]
    with ProcessPoolExecutor(arguments.jobs) as pool:
        started = {
            entrant: {
                p.stem: [pool.submit(run, entrant, p, seed + 1) for seed in range(entrant.seeds)]
                for p in paths
            }
            for entrant in entrants
        }
    runs = {
        e: {name: [job.result() for job in jobs] for name, jobs in by.items()} for e, by in started.items()
    }
    known = best_known(arguments.folder)
    best = {
        p.stem: known.get(p.stem) or min(r.completion for by in runs.values() for r in by[p.stem])
        for p in paths
    }
    publish(arguments.write or "search", report(runs, best), write=bool(arguments.write))
    if arguments.write == "search":
        chart(runs, best, PAGE.with_name("quality.png"))


if __name__ == "__main__":
    main()
