"""Pickup and delivery with windows, against published records and beside VROOM and PyVRP. One thread each.

    uv run --group peers python benchmarks/shipments.py FOLDER [--only n100] [--peer-limit 0] [--write]

The folder holds Sartori and Buriol's instances as NAME.txt, and a records.csv of `instance`, `vehicles` and
`record`. The fewest vehicles count first, and then the minutes of driving on closed routes.
"""

import datetime as dt
from pathlib import Path
from typing import NamedTuple

import numpy as np
from instances import Routes, published
from numpy.typing import NDArray
from page import publish, table

from vrpmd.solver import Collection, Options, Order, Prices, Problem, Vehicle, solve

_VEHICLE = 10_000  # minutes of driving, so that no saving makes up for one more


class Day(NamedTuple):
    """By node, and the depot is node 0."""

    demand: list[int]
    opens: list[int]
    closes: list[int]
    service: list[int]
    pairs: list[tuple[int, int]]
    travel: NDArray[np.int64]
    capacity: int

    @property
    def fleet(self) -> int:
        return len(self.pairs) // 2

    def judged(self, routes: Routes | None) -> tuple[float, float]:
        """The vehicles and the driving. Fails if the plan breaks a rule."""
        if not routes:
            return np.nan, np.nan
        at = {node: (k, position) for k, route in enumerate(routes) for position, node in enumerate(route)}
        assert len(at) == sum(map(len, routes)) == 2 * len(self.pairs)
        assert all(at[one][0] == at[other][0] and at[one] < at[other] for one, other in self.pairs)
        for route in routes:
            now = load = here = 0
            for node in [*route, 0]:
                now, load, here = (
                    max(now + self.travel[here, node], self.opens[node]),
                    load + self.demand[node],
                    node,
                )
                assert now <= self.closes[node] and load <= self.capacity
                now += self.service[node]
        return sum(map(bool, routes)), sum(self.travel[[0, *route], [*route, 0]].sum() for route in routes)

    def problem(self) -> Problem:
        calls = list(zip(self.service, self.opens, self.closes, strict=True))
        orders = [
            Order(to, (self.demand[source],), *calls[to], collection=Collection(source, *calls[source]))
            for source, to in self.pairs
        ]
        van = Vehicle(0, (self.capacity,), return_by=self.closes[0], prices=Prices(_VEHICLE, per_distance=1))
        return Problem(self.travel, orders, [van] * self.fleet, distance=self.travel)


def read(path: Path) -> Day:
    head, rest = path.read_text().split("NODES\n")
    nodes, edges = (np.loadtxt(part.splitlines()) for part in rest.split("EOF")[0].split("EDGES\n"))
    *columns, _, delivery = nodes[:, 3:].astype(int).T.tolist()
    pairs = [(node, to) for node, to in enumerate(delivery) if to]
    return Day(*columns, pairs, edges.astype(np.int64), int(head.split("CAPACITY:")[1]))


def ours(day: Day, seconds: float) -> Routes:
    options = Options(objective="cost", method="search", threads=1, serve_all=True, time_limit=seconds)
    nodes = [iter(pair) for pair in day.pairs]
    return [[next(nodes[order]) for order in route] for route in solve(day.problem(), options).routes]


def vroom(day: Day, seconds: float) -> Routes | None:
    import vroom as v

    def step(node: int) -> v.ShipmentStep:
        window = v.TimeWindow(day.opens[node], day.closes[node])
        return v.ShipmentStep(node, location=node, default_service=day.service[node], time_windows=[window])

    problem, shift, costs = v.Input(), v.TimeWindow(0, day.closes[0]), v.VehicleCosts(fixed=_VEHICLE)
    problem.set_durations_matrix("car", day.travel.astype(np.uint32))
    problem.add_vehicle(
        [
            v.Vehicle(k, 0, 0, capacity=[day.capacity], time_window=shift, costs=costs)
            for k in range(day.fleet)
        ]
    )
    for source, to in day.pairs:
        problem.add_shipment(step(source), step(to), amount=v.Amount([day.demand[source]]))
    solution = problem.solve(exploration_level=5, nb_threads=1, timeout=dt.timedelta(seconds=seconds))
    calls = solution.routes.query("type in ['pickup', 'delivery']")
    routes = [ids.astype(int).tolist() for _, ids in calls.groupby("vehicle_id")["id"]]
    return None if solution.summary.unassigned else routes


def pyvrp(day: Day, seconds: float) -> Routes | None:
    import pyvrp as p
    from pyvrp.stop import MaxRuntime

    def call(kind: str, node: int) -> dict[str, int]:
        values = {"location": node, "tw_early": day.opens[node], "tw_late": day.closes[node]}
        return {
            f"{kind}_{name}": value
            for name, value in (values | {"service_duration": day.service[node]}).items()
        }

    shipments = [
        p.Shipment(**call("pickup", a), **call("delivery", b), amount=[day.demand[a]]) for a, b in day.pairs
    ]
    vans = p.VehicleType(day.fleet, capacity=[day.capacity], fixed_cost=_VEHICLE, tw_late=day.closes[0])
    places = [p.Location(0, 0)] * len(day.travel)
    problem = p.ProblemData(places, [], [p.Depot(0)], [vans], [day.travel], [day.travel], shipments=shipments)
    result = p.solve(problem, MaxRuntime(seconds), seed=1, collect_stats=False)
    routes = [
        [day.pairs[a.idx][a.is_delivery()] for a in route if not a.is_depot()]
        for route in result.best.routes()
    ]
    return routes if result.is_feasible() else None


def main() -> None:
    arguments, records = published(__doc__, time_limit=30.0, peer_limit=30.0)
    runs = [("vrpmd", ours, arguments.time_limit / 2), ("vrpmd", ours, arguments.time_limit)]
    runs += [("VROOM", vroom, arguments.peer_limit), ("PyVRP", pyvrp, arguments.peer_limit)] * bool(
        arguments.peer_limit
    )
    results = {}
    for row in records:
        day = read(arguments.folder / f"{row['instance']}.txt")
        found = [day.judged(router(day, seconds)) for _, router, seconds in runs]
        results[row["instance"]] = np.array([(int(row["vehicles"]), int(row["record"])), *found])
    results["Together"] = sum(results.values())
    rows = [
        [name, *(f"{vans:.0f} / {driving:.0f}" for vans, driving in plans)] for name, plans in results.items()
    ]
    header = ["Vehicles / minutes", "Record", *(f"{name}, {seconds:g} s" for name, _, seconds in runs)]
    publish("shipments", table(header, rows), write=arguments.write)


if __name__ == "__main__":
    main()
