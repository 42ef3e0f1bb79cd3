"""Least driving against the published records of Gehring and Homberger's instances, on one thread.

    uv run --group peers python benchmarks/window_records.py FOLDER [--jobs 2] [--write]

FOLDER has each instance as NAME.vrp, with its best known solution as NAME.sol.
"""

from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
import routers
import vrplib
from instances import Instance
from least_driving import driving
from page import command_line, publish, table

SCALE = 10  # the records are for distances that are cut to one decimal
SEEDS = (1, 2)
LARGE = 1000  # customers


def read(path: Path) -> Instance:
    """A window closes in time for the drive home. The fleet is ample."""
    data = vrplib.read_instance(path)
    travel = (SCALE * data["edge_weight"]).astype(np.int64)
    opens, closes = SCALE * data["time_window"].T.astype(np.int64)
    service = np.where(np.arange(len(travel)) > 0, SCALE * data["service_time"], 0).astype(np.int64)
    closes = np.minimum(closes, closes[0] - service - travel[:, 0])
    fleet, demand = [int(data["capacity"])] * (len(travel) // 4), data["demand"].astype(np.int64)
    return Instance(path.stem, travel, demand, fleet, service, opens, closes, np.zeros_like(demand))


def measure(path: Path, seconds: float) -> tuple[int, str, float, float]:
    """The customers, the name, the record, and the mean share by which vrpmd drives more."""
    day, record = read(path), vrplib.read_solution(path.with_suffix(".sol"))["cost"]
    plans = (routers.vrpmd(day, seconds, seed, objective="closed-total").routes for seed in SEEDS)
    return (
        len(day.customers),
        day.name,
        record,
        mean(driving(day, plan) for plan in plans) / SCALE / record - 1,
    )


def main() -> None:
    parser = command_line(__doc__, time_limit=10.0, jobs=1, write=False)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    with ProcessPoolExecutor(arguments.jobs) as pool:
        results = sorted(
            pool.map(partial(measure, seconds=arguments.time_limit), arguments.folder.glob("*.vrp"))
        )
    rows = [[name, size, f"{record:.1f}", f"{above:.2%}"] for size, name, record, above in results]
    for label, large in ((f"Mean, under {LARGE:,}", False), (f"Mean, from {LARGE:,}", True)):
        if shares := [above for size, *_, above in results if (size >= LARGE) == large]:
            rows.append([label, "", "", f"{mean(shares):.2%}"])
    header = ["Instance", "Customers", "Record", "vrpmd above it"]
    publish("window-records", table(header, rows), write=arguments.write)


if __name__ == "__main__":
    main()
