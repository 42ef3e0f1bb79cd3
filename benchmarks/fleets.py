"""`--objective cost` on mixed fleets, against published records and beside PyVRP. One thread each.

    uv run --group peers python benchmarks/fleets.py FOLDER [--only X1] [--peer-limit 0] [--write]

The folder holds HFVRP files with the costs times 100, and a records.csv of `instance` and `record`.
vrpmd runs for the time limit and for half of it.
"""

from pathlib import Path
from statistics import mean
from typing import Any

import numpy as np
import vrplib
from instances import Routes, published
from page import publish, table

from vrpmd.solver import Options, solve
from vrpmd.solver.vrplib.instance import read_vrplib

_SCALE = 100  # of PyVRP's distances and loads


def cost(data: dict[str, Any], routes: Routes) -> float:
    """From the coordinates, without rounding. Fails if the plan breaks a rule."""
    assert sorted(stop for route in routes for stop in route) == list(range(1, data["dimension"]))
    total = 0.0
    for vehicle, route in enumerate(routes):
        assert data["demand"][route].sum() <= data["capacity"][vehicle]
        length = data["edge_weight"][[0, *route], [*route, 0]].sum()
        total += bool(route) * data["fixed"][vehicle] + data["per_distance"][vehicle] * length
    return total / 100


def ours(path: Path, seconds: float) -> Routes:
    """As `vrpmd solve` does it."""
    options = Options(objective="cost", threads=1, solver="highs", serve_all=True, time_limit=seconds)
    return [[order + 1 for order in route] for route in solve(read_vrplib(path), options).routes]


def pyvrp(data: dict[str, Any], seconds: float) -> Routes | None:
    """Its loads are scaled like its costs, or its penalties never make a plan fit."""
    import pyvrp as p
    from pyvrp.stop import MaxRuntime

    fleet = np.column_stack([data["capacity"], data["fixed"], data["per_distance"]]).astype(int)
    kinds, kind_of, counts = np.unique(fleet, axis=0, return_inverse=True, return_counts=True)
    load = _SCALE * int(kinds[:, 2].mean())
    types = [
        p.VehicleType(count, capacity=[size * load], fixed_cost=fixed * _SCALE, unit_distance_cost=rate)
        for count, (size, fixed, rate) in zip(counts.tolist(), kinds.tolist(), strict=True)
    ]
    clients = [p.Client(c, delivery=[int(data["demand"][c]) * load]) for c in range(1, data["dimension"])]
    lengths, places = (
        np.rint(_SCALE * data["edge_weight"]).astype(np.int64),
        [p.Location(0, 0)] * data["dimension"],
    )
    problem = p.ProblemData(places, clients, [p.Depot(0)], types, [lengths], [0 * lengths])
    result = p.solve(problem, MaxRuntime(seconds), seed=1, collect_stats=False)
    by_kind: list[Routes] = [[] for _ in types]
    for route in result.best.routes():
        by_kind[route.vehicle_type()].append([visit.idx + 1 for visit in route if visit.is_client()])
    return (
        [by_kind[kind].pop() if by_kind[kind] else [] for kind in kind_of] if result.is_feasible() else None
    )


def main() -> None:
    arguments, records = published(__doc__, time_limit=30.0, peer_limit=30.0)
    limits, rows, shares = (arguments.time_limit / 2, arguments.time_limit), [], []
    for row in records:
        path = arguments.folder / f"{row['instance']}.vrp"
        data = vrplib.read_instance(path)
        data["fixed"] = data.get("vehicles_fixed_cost", np.zeros(data["vehicles"]))
        data["per_distance"] = data.get("vehicles_unit_distance_cost", np.full(data["vehicles"], 100))
        plans = [
            *(ours(path, limit) for limit in limits),
            arguments.peer_limit and pyvrp(data, arguments.peer_limit),
        ]
        shares.append(
            [cost(data, plan) / float(row["record"]) - 1 if plan and any(plan) else np.nan for plan in plans]
        )
        rows.append([row["instance"], row["record"], *(f"{share:+.2%}" for share in shares[-1])])
    rows.append(["Mean", "", *(f"{mean(column):+.2%}" for column in zip(*shares, strict=True))])
    header = [
        "Instance",
        "Record",
        *(f"vrpmd, {limit:g} s" for limit in limits),
        f"PyVRP, {arguments.peer_limit:g} s",
    ]
    publish("fleets", table(header, rows), write=arguments.write)


if __name__ == "__main__":
    main()
