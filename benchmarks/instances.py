"""Instances in plain arrays, and a re-timing of plans that owes nothing to vrpmd's solver."""

import argparse
import csv
import datetime as dt
import tempfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
import vrplib
from numpy.typing import NDArray
from page import command_line

from vrpmd.solver import OPEN, RELOAD, Order, Problem, Vehicle, trips_of

Routes = list[list[int]]
"""For each vehicle, its customers, with RELOAD between trips. The depot is 0 and left out."""


class Break(NamedTuple):
    length: int = 0
    opens: int = 0
    closes: int = OPEN


class Step(NamedTuple):
    length: int
    opens: int = 0
    closes: int = OPEN


@dataclass(frozen=True, eq=False)
class Instance:
    """Every array but `capacities` has the depot first. The last drive to the depot is free."""

    name: str
    travel: NDArray[np.int64]
    demand: NDArray[np.int64]
    capacities: list[int]
    service: NDArray[np.int64]
    opens: NDArray[np.int64]
    closes: NDArray[np.int64]
    pickup: NDArray[np.int64]
    max_trips: int = 1
    reload: int = 0
    rest: Break = field(default_factory=Break)
    shift_end: int = OPEN
    overfull: bool = False  # a plan may leave customers out

    @property
    def customers(self) -> range:
        return range(1, len(self.demand))

    @property
    def open_travel(self) -> NDArray[np.int64]:
        return np.where(np.arange(len(self.travel)) == 0, 0, self.travel)

    def retime(self, routes: Routes) -> tuple[int, int]:
        """Completion time and driving. Fails if the plan breaks a rule."""
        served = [customer for route in routes for customer in route if customer != RELOAD]
        assert len(set(served)) == len(served), "served twice"
        assert self.overfull or set(served) == set(self.customers), "not all served"
        days = [self._day(route, size) for route, size in zip(routes, self.capacities, strict=True)]
        completion = max(end for end, _ in days)
        assert completion <= self.shift_end, "late"
        return int(completion), int(sum(driving for _, driving in days))

    def _day(self, route: list[int], capacity: int) -> tuple[float, int]:
        trips, steps, driving, here = [trip for trip in trips_of(route) if trip], [], 0, 0
        assert len(trips) <= self.max_trips, "too many trips"
        for trip in trips:
            aboard = self.demand[trip].sum() + np.cumsum([0, *(self.pickup - self.demand)[trip]])
            assert aboard.max() <= capacity, "over capacity"
            for stop in [0, *trip] if here else trip:
                stay = Step(self.service[stop], self.opens[stop], self.closes[stop])
                steps += [Step(self.travel[here, stop]), stay if stop else Step(self.reload)]
                driving, here = driving + self.travel[here, stop], stop
        if (end := _end_of(steps)) > self.rest.closes and self.rest.length:
            end = min(_end_of([*steps[:k], Step(*self.rest), *steps[k:]]) for k in range(len(steps)))
        return end, driving

    def problem(self) -> Problem:
        fields = np.column_stack([self.demand, self.service, self.opens, self.closes, self.pickup]).tolist()
        orders = [Order(c, (fields[c][0],), *fields[c][1:4], pickup=(fields[c][4],)) for c in self.customers]
        rules = dict(zip(("break_length", "break_start", "break_end"), self.rest, strict=True))
        rules |= {"max_trips": self.max_trips, "reload": self.reload, "shift_end": self.shift_end}
        return Problem(self.travel, orders, [Vehicle(0, (size,), **rules) for size in self.capacities])


def _end_of(steps: list[Step]) -> float:
    now = 0
    for length, opens, closes in steps:
        if now > closes:
            return np.inf
        now = max(now, opens) + length
    return now


def from_vrplib(path: Path) -> Instance:
    """The fleet's size is the name's -kK."""
    data = vrplib.read_instance(path)
    travel = np.floor(data["edge_weight"] + 0.5).astype(np.int64)
    zeros = np.zeros(len(travel), dtype=np.int64)
    fleet = [int(data["capacity"])] * int(path.stem.rsplit("-k", 1)[1])
    demand = data["demand"].astype(np.int64)
    return Instance(path.stem, travel, demand, fleet, zeros, zeros, zeros + OPEN, zeros)


def problem_in(folder: Path) -> Problem:
    """At one speed, and with no service time or limit on hours but those in its tables."""
    from vrpmd.flows.pipeline import prepare
    from vrpmd.schemas.settings import Settings
    from vrpmd.schemas.settings.sections import TravelSettings

    settings = Settings(
        orders=str(next(folder.glob("orders.*"))),
        fleet=str(folder / "fleet.csv"),
        timezone="UTC",
        service_min=0,
        max_hours=None,
        travel=TravelSettings(speed_kmh=30),
    )
    return prepare(settings, dt.date(2026, 3, 2))[1].problem


def synthetic_problem(orders: int, seed: int, *, windows: bool = True) -> Problem:
    """A day from the project's generator, as the pipeline hands it to the solver."""
    from vrpmd.data import generate_day

    day = generate_day(orders, seed=seed, windows=windows, chilled=False)
    day.fleet.pop("shift_end")
    with tempfile.TemporaryDirectory() as folder:
        day.write(Path(folder))
        return problem_in(Path(folder))


def synthetic_day(orders: int, seed: int, *, windows: bool = True) -> Instance:
    """The same without the rule on doors, which the peers lack."""
    problem = synthetic_problem(orders, seed, windows=windows)
    places = [problem.vehicles[0].start, *problem.column("place")]
    travel = problem.travel[np.ix_(places, places)].astype(np.int64)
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
        np.zeros_like(demand),
    )


def best_known(folder: Path) -> dict[str, int]:
    """From a reference.csv beside the folder, if there is one."""
    path = folder.parent / "reference.csv"
    rows = csv.DictReader(path.read_text().splitlines()) if path.exists() else []
    return {row["instance"]: int(row["best_known"]) for row in rows}


def published(doc: str | None, **defaults: float) -> tuple[argparse.Namespace, list[dict[str, str]]]:
    """The command line of a benchmark on a folder of instances, and the rows of its records.csv to run."""
    parser = command_line(doc, **defaults, write=False)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", default="", help="just the instances with this in their names")
    arguments = parser.parse_args()
    rows = csv.DictReader((arguments.folder / "records.csv").read_text().splitlines())
    return arguments, [row for row in rows if arguments.only in row["instance"]]


def keep_if_a_record(name: str, routes: Routes, value: float, to_beat: float) -> None:
    """The better of this plan and the one kept before stays, as long as it beats today's record."""
    path = Path(__file__).parent / "plans" / f"{name}.sol"
    kept = vrplib.read_solution(path)["cost"] if path.exists() else float("inf")
    if min(kept, value) >= to_beat:
        path.unlink(missing_ok=True)
    elif value < kept:
        vrplib.write_solution(path, routes, {"Cost": round(value, 3)})
