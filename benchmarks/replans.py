"""How much one urgent order unsettles a day: the parcels that change van, and those that keep their interval.

uv run python benchmarks/replans.py [--courier ../shared/days/courier] [--time-limit 5] [--write]
"""

import datetime as dt
import logging
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from page import command_line, publish, table

from vrpmd.data import generate_day
from vrpmd.flows import pipeline
from vrpmd.schemas.settings import Settings, load_settings

DATE = dt.date(2026, 3, 2)
HEADER = [
    "Day",
    "`--now`",
    "Served",
    "Change van",
    "Resequenced vans",
    "Inside their interval",
    "Later finish (min)",
]


def rows(name: str, settings: Settings, urgent: dict[str, Path]) -> Iterator[list[object]]:
    """`urgent` has a file for each `--now`."""
    morning = pipeline.plan(settings, DATE)
    for now, file in urgent.items():
        plan = pipeline.replan(
            settings, DATE, now=now, add=str(file), time_limit=settings.time_limit, dry_run=True
        )
        both = morning.stops.merge(plan.stops[["order_id", "vehicle_id", "end"]], on="order_id", how="left")
        changes = plan.table("changes").to_pandas()
        yield [
            name,
            now,
            "yes" if len(plan.stops) == len(morning.stops) + 1 else "no",
            f"{(both['vehicle_id_x'] != both['vehicle_id_y']).mean():.1%}",
            changes.loc[changes["change"] == "resequenced", "vehicle_after"].nunique(),
            f"{both['end_y'].between(both['eta_low'], both['eta_high']).mean():.1%}",
            round((plan.kpis["completion_s"] - morning.kpis["completion_s"]) / 60),
        ]


def generated(folder: Path, orders: int, **settings: object) -> Iterator[list[object]]:
    """The urgent order is near one of the day's, and is due 90 minutes after it comes in."""
    folder.mkdir()
    (day := generate_day(orders, seed=orders)).write(folder)
    urgent = {now: folder / f"urgent-{now[:2]}.csv" for now in ("08:30", "09:30")}
    for (now, file), near in zip(urgent.items(), day.orders.itertuples(), strict=False):
        due = f"{pd.Timestamp(now) + pd.Timedelta(minutes=90):%H:%M}"
        file.write_text(f"order_id,lat,lon,demand_kg,window_end\nU,{near[2] + 0.001},{near[3]},1,{due}\n")
    files = {name: str(folder / f"{name}.csv") for name in ("orders", "fleet")}
    own = load_settings(timezone="Asia/Seoul", out=str(folder / "out"), **files, **settings)
    return rows(f"Synthetic, {orders:,} orders", own, urgent)


def main() -> None:
    parser = command_line(__doc__, time_limit=5.0, write=False)
    parser.add_argument("--courier", type=Path, default=Path("../shared/days/courier"))
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    limits = {"time_limit": arguments.time_limit, "solver": "highs", "threads": 1}
    with tempfile.TemporaryDirectory() as folder:
        courier = load_settings(arguments.courier / "vrpmd.toml", out=f"{folder}/courier", **limits)
        found = [
            *rows("Courier", courier, dict.fromkeys(("09:00", "10:30"), arguments.courier / "urgent.csv"))
        ]
        found += [
            row for orders in (300, 1000) for row in generated(Path(folder, str(orders)), orders, **limits)
        ]
    publish("replans", table(HEADER, found), write=arguments.write)


if __name__ == "__main__":
    main()
