"""Time the reading of large inputs, in CPU seconds, the least of three runs, without imports.

python benchmarks/reading.py
"""

import datetime as dt
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from vrpmd.flows.intake.steps import read_day, validate_day
from vrpmd.flows.intake.tables.matrix import read_matrix
from vrpmd.schemas.settings import Settings

DATE = dt.date(2026, 7, 1)
RANDOM = np.random.default_rng(0)


def orders(per_day: int, days: int) -> pd.DataFrame:
    count = per_day * days
    numbers = pd.Series(np.arange(count)).astype("str")
    return pd.DataFrame(
        {
            "order_id": "A" + numbers,
            "delivery_date": pd.date_range(DATE - dt.timedelta(days // 2), periods=days).date.repeat(per_day),
            "lat": RANDOM.normal(37.55, 0.05, count).round(6),
            "lon": RANDOM.normal(127, 0.05, count).round(6),
            "demand": RANDOM.uniform(0, 20, count).round(1),
            "window_start": RANDOM.choice(["09:00", "10:30", ""], count),
            "window_end": RANDOM.choice(["12:00", "18:00", ""], count),
            "recipient": "수취인 " + numbers,
            "postcode": numbers.str[-5:],
        }
    )


def report(name: str, work: Callable[[], object]) -> None:
    took = []
    for _ in range(3):
        start = time.process_time()
        work()
        took.append(time.process_time() - start)
    print(f"| {name} | {min(took):.2f} |")


def main(folder: Path) -> None:
    (folder / "fleet.csv").write_text("vehicle_id,depot_lat,depot_lon,capacity\nvan,37.55,127,900\n")

    def intake(name: str) -> None:
        settings = Settings(orders=str(folder / name), fleet=str(folder / "fleet.csv"), timezone="Asia/Seoul")
        validate_day(read_day(settings, DATE), settings)

    year, large = orders(1000, 365), orders(10_000, 1)
    orders(1000, 1).to_parquet(folder / "day.parquet")
    year.to_parquet(folder / "year", partition_cols=["delivery_date"])
    year.to_parquet(folder / "year.parquet")
    year.to_csv(folder / "year.csv", index=False)
    large.to_csv(folder / "large.csv", index=False)
    large.to_excel(folder / "large.xlsx", index=False, engine="xlsxwriter")
    print("| Read and validated | CPU seconds |\n|---|---|")
    for name, title in {
        "day.parquet": "1,000 orders, Parquet",
        "year": "the same out of a year, partitioned by date",
        "year.parquet": "the same out of a year, one Parquet file",
        "year.csv": "the same out of a year, CSV",
        "large.csv": "10,000 orders, CSV",
        "large.xlsx": "10,000 orders, XLSX",
    }.items():
        report(title, partial(intake, name))

    places = np.arange(1000)
    pairs = {"from_id": places.repeat(1000), "to_id": np.tile(places, 1000)}
    pd.DataFrame(pairs).assign(seconds=RANDOM.integers(0, 5000, 10**6)).to_csv(folder / "m.csv", index=False)
    report("a matrix of a million rows, CSV", partial(read_matrix, folder / "m.csv"))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
