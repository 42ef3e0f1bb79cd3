"""How long whole commands take on synthetic days: the first time, and warm.

uv run python benchmarks/commands.py [--write]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from page import command_line, publish, table

from vrpmd.data import generate_day

DAY = "--direct --orders orders.csv --fleet fleet.csv --date 2026-03-02 --solver highs"
REPLAN = "replan --direct --date 2026-03-02 --solver highs --time-limit 1"


def run(folder: Path, arguments: str, **environment: str) -> float:
    command, began = [Path(sys.executable).with_name("vrpmd"), *arguments.split()], time.monotonic()
    subprocess.run(command, cwd=folder, env=os.environ | environment, check=True, capture_output=True)
    return time.monotonic() - began


def spread(seconds: list[float]) -> str:
    return f"{min(seconds):.2f} to {max(seconds):.2f}"


def warm(folder: Path, arguments: str) -> str:
    return spread([run(folder, arguments) for _ in range(5)])


def first_time(arguments: str) -> str:
    """With no compiled kernel, and no database of Prefect's."""
    with tempfile.TemporaryDirectory() as name:
        empty = {"NUMBA_CACHE_DIR": f"{name}/kernels", "PREFECT_HOME": f"{name}/prefect"}
        return f"{run(Path(name), arguments, **empty):.0f}"


def replanning(folder: Path, orders: int) -> str:
    generate_day(orders).write(folder)
    late = generate_day(20, seed=1, windows=False).orders
    run(folder, f"plan {DAY} --time-limit 1")
    taken = []
    for turn in range(5):
        late.assign(order_id=f"N{turn}" + late["order_id"])[turn::5].to_csv(folder / "new.csv", index=False)
        taken.append(run(folder, f"{REPLAN} --now 09:0{turn} --add new.csv"))
    return spread(taken)


def main() -> None:
    write = command_line(__doc__, write=False).parse_args().write
    with tempfile.TemporaryDirectory() as name:
        folder, plan = Path(name), f"plan {DAY} --time-limit 1"
        generate_day(150).write(folder)
        run(folder, "warm-up")
        rows = [
            ["`demo --solver highs`, the first time", first_time("demo --solver highs")],
            ["`warm-up`, the first time", first_time("warm-up")],
            ["`--help`", warm(folder, "--help")],
            ["`plan --direct --time-limit 1`, 150 orders", warm(folder, f"{plan} --force")],
            *(
                [
                    f"`replan --direct --time-limit 1`, {orders:,} orders",
                    replanning(folder / str(orders), orders),
                ]
                for orders in (200, 1000)
            ),
        ]
    publish("commands", table(["Command", "Seconds"], rows), write=write)


if __name__ == "__main__":
    main()
