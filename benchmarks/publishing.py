"""Time the publish step: tables, KPIs, sheets, workbook, GeoJSON and report, written to disk.

python benchmarks/publishing.py [ORDERS:VEHICLES ...]

Each size runs in a fresh process, so the time includes importing Typst and loading the fonts.
"""

import datetime as dt
import multiprocessing
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from vrpmd.data import generate_day
from vrpmd.flows import pipeline
from vrpmd.schemas.settings import load_settings

SIZES = ("150:7", "1250:50", "10000:250")


def measure(orders: int, vehicles: int) -> str:
    took = {}

    def timed(name: str, function: Callable[..., Any], *args: Any) -> Any:
        wall, cpu = time.perf_counter(), time.process_time()
        result = function(*args)
        took[name] = time.perf_counter() - wall, time.process_time() - cpu
        return result

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        generate_day(orders, vehicles=vehicles).write(folder)
        paths = {key: str(folder / f"{key}.csv") for key in ("orders", "fleet")}
        settings = load_settings(
            **paths, out=str(folder / "out"), timezone="Asia/Seoul", method="search", iterations=100 * orders
        )
        plan = pipeline.plan(settings, dt.date(2026, 3, 2), step=timed)
        size = sum(path.stat().st_size for path in Path(plan.location).rglob("*") if path.is_file())
    wall, cpu = took["publish"]
    counts = f"{plan.kpis['orders_planned']:,} | {plan.kpis['vehicles_used']}"
    return f"| {counts} | {wall:.1f} s | {cpu:.1f} s | {size / 1e6:.1f} MB |"


def main() -> None:
    print("| Orders | Vehicles | Publishing | CPU time | Folder |\n|--:|--:|--:|--:|--:|")
    for size in sys.argv[1:] or SIZES:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            print(fresh.submit(measure, *map(int, size.split(":"))).result(), flush=True)


if __name__ == "__main__":
    main()
