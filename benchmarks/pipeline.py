"""Where the time of a whole run goes: plan a synthetic day with windows, then replan it.

python benchmarks/pipeline.py ORDERS [TIME_LIMIT]
"""

import datetime as dt
import resource
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from vrpmd.data import generate_day
from vrpmd.flows import pipeline
from vrpmd.schemas.settings import load_settings

DATE = dt.date(2026, 3, 2)


def timed(name: str, function: Callable[..., Any], *args: Any) -> Any:
    wall, cpu = time.perf_counter(), time.process_time()
    result = function(*args)
    print(f"{name:10}{time.perf_counter() - wall:7.2f} s{time.process_time() - cpu:7.2f} CPU s", flush=True)
    return result


def main(orders: int, time_limit: float) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        generate_day(orders).write(folder)
        late = generate_day(max(1, orders // 50), seed=1, windows=False).orders
        late.assign(order_id="N" + late["order_id"]).to_csv(add := folder / "add.csv", index=False)
        files = {"orders": folder / "orders.csv", "fleet": folder / "fleet.csv", "out": folder / "out"}
        settings = load_settings(**files, timezone="Asia/Seoul", time_limit=time_limit, solver="highs")
        for title, run in {
            "= plan": lambda: pipeline.plan(settings, DATE, step=timed),
            "= replan": lambda: pipeline.replan(settings, DATE, now="09:30", add=str(add), step=timed),
        }.items():
            kpis = timed(title, run).kpis
            print({key: kpis[key] for key in ("orders_unplanned", "completion_s", "driving_s", "gap")})
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GiB")


if __name__ == "__main__":
    main(int(sys.argv[1]), float(sys.argv[2]) if len(sys.argv) > 2 else 30)
