"""Instances in plain arrays, and a re-timing of plans that owes nothing to vrpmd's solver."""

import csv
import datetime as dt
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import vrplib
from numpy.typing import NDArray

from vrpmd.solver import OPEN, Order, Problem, Vehicle

Routes = list[list[int]]
"""For each vehicle, its customers. The depot is 0 and left out."""


@dataclass(frozen=True, eq=False)
class Instance:
    """Every array but `capacities` has the depot first. The drive to the depot is free."""

    name: str
    travel: NDArray[np.int64]
    demand: NDArray[np.int64]
    capacities: list[int]
    service: NDArray[np.int64]
    opens: NDArray[np.int64]
    closes: NDArray[np.int64]

    @property
    def customers(self) -> range:
        return range(1, len(self.demand))

    def retime(self, routes: Routes) -> tuple[int, int]:
        """Completion time and driving. Fails if the plan breaks a rule."""
        assert sorted(c for route in routes for c in route) == list(self.customers), "not each served once"
        completion = driving = 0
        for route, capacity in zip(routes, self.capacities, strict=True):
            assert self.demand[route].sum() <= capacity, "over capacity"
            now = here = 0
            for customer in route:
                driving += self.travel[here, customer]
                now = max(now + self.travel[here, customer], self.opens[customer])
                assert now <= self.closes[customer], "late"
                now, here = now + self.service[customer], customer
            completion = max(completion, now)
        return int(completion), int(driving)

    def problem(self) -> Problem:
        fields = np.column_stack([self.demand, self.service, self.opens, self.closes]).tolist()
        orders = [Order(c, (fields[c][0],), *fields[c][1:]) for c in self.customers]
        return Problem(self.travel, orders, [Vehicle(0, (capacity,)) for capacity in self.capacities])


def from_vrplib(path: Path) -> Instance:
    """The fleet's size is the name's -kK."""
    data = vrplib.read_instance(path)
    travel = np.floor(data["edge_weight"] + 0.5).astype(np.int64)
    travel[:, 0] = 0
    zeros = np.zeros(len(travel), dtype=np.int64)
    fleet = [int(data["capacity"])] * int(path.stem.rsplit("-k", 1)[1])
    return Instance(path.stem, travel, data["demand"].astype(np.int64), fleet, zeros, zeros, zeros + OPEN)


def synthetic_problem(orders: int, seed: int, *, windows: bool = True) -> Problem:
    """A day from the project's generator, as the pipeline hands it to the solver."""
    from vrpmd.data import generate_day
    from vrpmd.flows.pipeline import prepare
    from vrpmd.schemas.settings import load_settings

    day = generate_day(orders, seed=seed, windows=windows, chilled=False)
    day.fleet.pop("shift_end")
    with tempfile.TemporaryDirectory() as folder:
        day.write(Path(folder))
        settings = load_settings(orders=f"{folder}/orders.csv", fleet=f"{folder}/fleet.csv", timezone="UTC")
        return prepare(settings, dt.date(2026, 3, 2))[1].problem


def synthetic_day(orders: int, seed: int, *, windows: bool = True) -> Instance:
    """The same without the rule on doors, which the peers lack."""
    problem = synthetic_problem(orders, seed, windows=windows)
    places = [problem.vehicles[0].start, *problem.column("place")]
    travel = problem.travel[np.ix_(places, places)].astype(np.int64)
    travel[:, 0] = 0
    demand, service, opens, closes = (
        np.insert(problem.column(name), 0, 0) for name in ("demand", "service", "window_start", "window_end")
    )
    return Instance(
        f"{orders} orders, seed {seed}",
        travel,
        demand,
        problem.capacity[:, 0].tolist(),
        service,
        opens,
        closes,
    )


def best_known(folder: Path) -> dict[str, int]:
    """From a reference.csv beside the folder, if there is one."""
    path = folder.parent / "reference.csv"
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else []
    return {row["instance"]: int(row["best_known"]) for row in rows}
