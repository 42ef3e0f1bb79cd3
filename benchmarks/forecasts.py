"""How well learned times and their intervals hold, and what learning and forecasting cost.

python benchmarks/forecasts.py routes ACTUALS --timezone ZONE
python benchmarks/forecasts.py sites [--sites N]
python benchmarks/forecasts.py speed
"""

import datetime as dt
import logging
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from page import command_line, table
from true_times import DEPOT, TrueTimes, actuals

from vrpmd.flows import pipeline
from vrpmd.flows.day.forecast import forecast_of
from vrpmd.flows.day.plan import Plan, Proof
from vrpmd.flows.day.steps import steps_of
from vrpmd.flows.pipeline import close
from vrpmd.flows.runs.learning.learn import learn
from vrpmd.schemas.settings import Settings

DAYS = [dt.date(2026, 3, 2) + dt.timedelta(ahead) for ahead in range(365)]
SITES = (
    TrueTimes(),
    TrueTimes(service_min=2, one_km_min=5, power=0.65, rush={8: 1.5}),
    TrueTimes(service_min=7, one_km_min=2.2, power=1, leg=0.15, service=0.25, pace=0.15, day=0.03),
)


def settings_in(folder: Path, **values: Any) -> Settings:
    files = {name: str(folder / f"{name}.csv") for name in ("orders", "fleet")}
    usual = {"timezone": "Asia/Seoul", "out": str(folder / "out"), "iterations": 3000, "method": "search"}
    return Settings(**files | usual | values)


def routes(folder: Path, rows: pd.DataFrame, timezone: str) -> None:
    """Plan each day's real routes through `--routes`, with a fit that has not seen that third of the days."""
    unlearned = settings_in(folder, timezone=timezone, iterations=1, max_hours=None)
    third, learned = pd.factorize(rows["delivery_date"], sort=True)[0] % 3, []
    for unseen in range(3):
        rows.loc[third != unseen].to_parquet(seen := folder / "actuals.parquet")
        fit = learn(unlearned, actuals=str(seen), output=str(folder / f"learned-{unseen}.toml")).output
        learned.append(unlearned.model_copy(update={"learned": fit}))
    results = []
    for name, settings in (("Unlearned", [unlearned] * 3), ("Learned", learned)):
        days = rows.groupby([third, "delivery_date"])
        stops = pd.concat(_as_planned(folder, day, settings[unseen]) for (unseen, _), day in days)
        for which, own in (("every stop", stops), ("last stop", stops.drop_duplicates("route", keep="last"))):
            ratio = (own["end"] - own["left"]) / (own["time"] - own["left"])
            inside = own["time"].between(own["eta_low"], own["eta_high"]).mean()
            error = (ratio - 1).abs().median()
            results.append(
                (f"{name}, {which}", len(own), f"{ratio.median():.2f}", f"{error:.0%}", f"{inside:.0%}")
            )
    print(table(("Times", "Stops", "Predicted over actual", "Median error", "Inside the interval"), results))


def _as_planned(folder: Path, day: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Each route starts where and when its first row is. One with a point that is off the map is left out."""
    is_off = (day[["lat", "lon"]] - day[["lat", "lon"]].median()).abs().max(axis=1) > 0.5
    day = day.loc[~day["vehicle_id"].isin(day.loc[is_off, "vehicle_id"])]
    day = day.assign(time=day["time"].dt.tz_localize(settings.timezone), order_id=day.index.astype(str))
    day = day.assign(
        sequence=day.groupby("vehicle_id").cumcount(),
        left=day.groupby("vehicle_id")["time"].transform("first"),
    )
    fleet, stops = day.loc[day["sequence"] == 0], day.loc[day["sequence"] > 0]
    fleet.rename(columns={"time": "shift_start"})[["vehicle_id", "lat", "lon", "shift_start"]].to_csv(
        settings.fleet, index=False
    )
    stops[["order_id", "lat", "lon"]].to_csv(settings.orders, index=False)
    stops[["order_id", "vehicle_id", "sequence"]].to_csv(folder / "routes.csv", index=False)
    date = day["delivery_date"].iloc[0]
    planned = pipeline.plan(settings, date, routes=str(folder / "routes.csv"), dry_run=True).stops
    stops = stops.merge(planned[["order_id", "end", "eta_low", "eta_high"]])
    return stops.assign(route=f"{date} " + stops["vehicle_id"]).loc[stops["time"] > stops["left"]]


def sites(folder: Path, count: int) -> None:
    """Plan, drive and close 20 days, learn, and then drive five new days' plans 400 times each."""
    results = []
    for number in range(count):
        truth, rng = SITES[number % len(SITES)], random.Random(number)
        settings = settings_in(folder, out=str(folder / f"out-{number}"))
        for date in DAYS[:20]:
            _write_day(folder, 80, 5, rng)
            reports = pd.DataFrame(
                _driven(pipeline.plan(settings, date).stops, truth, rng), columns=["order_id", "at"]
            )
            reports = reports.assign(
                status="delivered", time=pd.Timestamp(date) + pd.to_timedelta(reports.pop("at"), "s")
            )
            reports.to_csv(folder / "progress.csv", index=False)
            close(settings, date, progress=str(folder / "progress.csv"), now="23:00")
        learned = learn(settings, output=str(folder / f"learned-{number}.toml"))
        settings, held = settings.model_copy(update={"learned": learned.output}), []
        for date in DAYS[21:26]:
            _write_day(folder, 80, 5, rng)
            plan = pipeline.plan(settings, date, dry_run=True)
            ends = (max(at for _, at in _driven(plan.stops, truth, rng)) for _ in range(400))
            held += [end - 8 * 3600 <= plan.kpis["completion_p90_s"] for end in ends]
        fit, hours = learned.fit, learned.fit.hours.weekdays if learned.fit.hours else [1] * 24
        assert fit.service
        pairs = (
            (truth.service_min, fit.service.order_min + fit.service.visit_min),
            (truth.one_km_min, fit.travel[0].minutes * hours[9]),
            (truth.power, fit.travel[0].power),
            (truth.rush.get(8, 1), hours[8] / hours[9]),
        )
        results.append(
            (number + 1, *(f"{true:g}; {found:.2f}" for true, found in pairs), f"{np.mean(held):.0%}")
        )
    print(table(("Site", "Service, min", "1 km, min", "Power", "Rush hour", "The 90% time held"), results))


def _write_day(folder: Path, orders: int, vehicles: int, rng: random.Random) -> None:
    points = [(f"o{order}", rng.gauss(DEPOT[0], 0.03), rng.gauss(DEPOT[1], 0.03)) for order in range(orders)]
    pd.DataFrame(points, columns=["order_id", "lat", "lon"]).to_csv(folder / "orders.csv", index=False)
    fleet = [(f"v{vehicle}", *DEPOT) for vehicle in range(vehicles)]
    pd.DataFrame(fleet, columns=["vehicle_id", "depot_lat", "depot_lon"]).to_csv(
        folder / "fleet.csv", index=False
    )


def _driven(stops: pd.DataFrame, truth: TrueTimes, rng: random.Random) -> Iterator[tuple[str, int]]:
    day_pace = truth.day_pace(rng)
    for _, route in stops[["vehicle_id", "order_id", "lat", "lon"]].groupby("vehicle_id"):
        points = [DEPOT, *zip(route["lat"], route["lon"], strict=True)]
        yield from zip(route["order_id"], truth.ends(points, 8 * 3600, day_pace, rng), strict=True)


def speed(folder: Path) -> None:
    """CPU seconds. Learning is the whole command, with its imports and its reading."""
    rows = actuals(replace(TrueTimes(), rush={8: 1.5}, lunch_min=45), DAYS, vehicles=110)
    results = []
    for kind, write in (("parquet", rows.to_parquet), ("csv", rows.to_csv)):
        write(path := folder / f"actuals.{kind}", index=False)
        command = ["learn", "--actuals", str(path), "--output", str(folder / "learned.toml")]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        subprocess.run(
            [Path(sys.executable).with_name("vrpmd"), *command], check=True, capture_output=True, cwd=folder
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        took = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        results.append(
            (f"learn, {len(rows):,} rows, {kind}", f"{took:.1f}", f"{after.ru_maxrss / 2**20:.2f}")
        )
    _write_day(folder, 10_000, 200, random.Random(0))
    pd.read_csv(folder / "orders.csv").assign(window_start="09:00").to_csv(folder / "orders.csv", index=False)
    rest = {"break_min": 30, "break_start": "11:00", "break_end": "13:00"}
    pd.read_csv(folder / "fleet.csv").assign(**rest).to_csv(folder / "fleet.csv", index=False)
    settings = settings_in(folder, learned=str(folder / "learned.toml"))
    _, model = pipeline.prepare(settings, dt.date(2027, 3, 2))
    itineraries = {
        vehicle_id: steps_of(model, vehicle, range(50 * vehicle, 50 * vehicle + 50))
        for vehicle, vehicle_id in enumerate(model.vehicle_ids)
    }
    plan = Plan(
        itineraries=itineraries,
        unserved=(),
        proof=Proof(False, 0, "all"),
        baseline_ends=(),
        baseline_driving=0,
    )
    start = time.process_time()
    forecast_of(model, plan, settings)
    results.append(("forecast, 10,000 orders", f"{time.process_time() - start:.1f}", ""))
    print(table(("Work", "CPU seconds", "GB at the peak"), results))


def main() -> None:
    parser = command_line(__doc__)
    parser.add_argument("part", choices=("routes", "sites", "speed"))
    parser.add_argument("actuals", nargs="?", type=Path)
    parser.add_argument("--timezone", default="Asia/Seoul")
    parser.add_argument("--sites", type=int, default=len(SITES))
    arguments = parser.parse_args()
    logging.getLogger("vrpmd").setLevel(logging.ERROR)
    with tempfile.TemporaryDirectory() as name:
        if arguments.part == "sites":
            # The sheets and reports would take most of the time, and nobody reads these.
            with mock.patch("vrpmd.flows.outputs.draft.render_documents", return_value={}):
                sites(Path(name), arguments.sites)
        elif arguments.part == "speed":
            speed(Path(name))
        else:
            routes(Path(name), pd.read_parquet(arguments.actuals), arguments.timezone)


if __name__ == "__main__":
    main()
