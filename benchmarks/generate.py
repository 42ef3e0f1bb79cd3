"""Write synthetic VRPLIB files of many kinds, to check the search on instances that it was not tuned on.

    uv run python benchmarks/generate.py FOLDER [--seed N] [--count N]

They vary as those of Uchoa and others (2017) do: in the depot's position, the clustering, the demands
and the length of a route. The fleet is the smallest that the total demand allows.
"""

import math
from pathlib import Path

import numpy as np
import vrplib
from numpy.typing import NDArray
from page import command_line

SIDE = 1000
DEPOTS = ("central", "corner", "anywhere")
CLUSTERED_SHARES = (0.0, 1.0, 0.5, 1.0)
DEMANDS = ("unit", "1-10", "50-100", "1-100", "few-large")


def customers(random: np.random.Generator, count: int, clustered_share: float) -> NDArray[np.int64]:
    """Evenly spread, or thinning out with the distance from a few centres."""
    centres = random.integers(0, SIDE + 1, (random.integers(3, 9), 2))
    candidates = np.unique(random.integers(0, SIDE + 1, (100 * count, 2)), axis=0)
    pull = np.exp(-np.linalg.norm(candidates[:, None] - centres, axis=2) / 40).sum(axis=1)
    odds = clustered_share * pull / pull.sum() + (1 - clustered_share) / len(candidates)
    return random.choice(candidates, count, replace=False, p=odds)


def demands(random: np.random.Generator, count: int, kind: str) -> NDArray[np.int64]:
    if kind == "few-large":
        large = random.random(count) < random.uniform(0.05, 0.3)
        return np.where(large, random.integers(50, 101, count), random.integers(1, 11, count))
    least, most = (1, 1) if kind == "unit" else map(int, kind.split("-"))
    return random.integers(least, most + 1, count)


def write(folder: Path, random: np.random.Generator, number: int, size: int) -> None:
    depot, kind = DEPOTS[number % len(DEPOTS)], DEMANDS[number % len(DEMANDS)]
    origin = {"central": [SIDE // 2] * 2, "corner": [0, 0]}.get(depot) or random.integers(0, SIDE + 1, 2)
    points = customers(random, size, CLUSTERED_SHARES[number % len(CLUSTERED_SHARES)])
    demand = demands(random, size, kind)
    capacity = max(math.ceil(random.uniform(8, 25) * demand.mean()), 2 * int(demand.max()))
    name = f"{depot}-{kind}-n{size + 1}-k{math.ceil(demand.sum() / capacity)}"
    vrplib.write_instance(
        folder / f"{name}.vrp",
        {
            "NAME": name,
            "TYPE": "CVRP",
            "DIMENSION": size + 1,
            "EDGE_WEIGHT_TYPE": "EUC_2D",
            "CAPACITY": capacity,
            "NODE_COORD_SECTION": np.vstack([origin, points]),
            "DEMAND_SECTION": np.insert(demand, 0, 0),
            "DEPOT_SECTION": [1, -1],
        },
    )


def main() -> None:
    parser = command_line(__doc__, seed=1, count=12)
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    arguments.folder.mkdir(parents=True, exist_ok=True)
    random = np.random.default_rng(arguments.seed)
    for number, size in enumerate(np.geomspace(100, 1000, arguments.count).round().astype(int).tolist()):
        write(arguments.folder, random, number, size)


if __name__ == "__main__":
    main()
