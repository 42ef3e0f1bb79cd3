"""How long whole commands take, warm, on synthetic days.

uv run python benchmarks/commands.py [--write]
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from page import publish, table

from vrpmd.data import generate_day

DAY = "--direct --orders orders.csv --fleet fleet.csv --date 2026-03-02 --solver highs"


def seconds(folder: Path, arguments: str, runs: int = 1) -> str:
    command, taken = [Path(sys.executable).with_name("vrpmd"), *arguments.split()], []
    for _ in range(runs):
        began = time.monotonic()
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        taken.append(time.monotonic() - began)
    return f"{min(taken):.2f} to {max(taken):.2f}" if runs > 1 else f"{taken[0]:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--write", action="store_true")
    write = parser.parse_args().write
    with tempfile.TemporaryDirectory() as name:
        small, large = Path(name, "small"), Path(name, "large")
        generate_day(150).write(small)
        generate_day(1000).write(large)
        late = generate_day(20, seed=1, windows=False).orders
        late.assign(order_id="N" + late["order_id"]).to_csv(large / "new.csv", index=False)
        seconds(large, f"plan {DAY} --time-limit 1")  # also warms the caches
        replan = "replan --direct --date 2026-03-02 --solver highs --now 09:00 --add new.csv"
        rows = [
            ["`--help`, five runs", seconds(small, "--help", 5)],
            [
                "`plan --direct --time-limit 1`, 150 orders, five runs",
                seconds(small, f"plan {DAY} --time-limit 1", 5),
            ],
            ["`replan --direct`, 1,000 orders and 20 new ones, limit 10 s", seconds(large, replan)],
        ]
    publish("commands", table(["Command", "Seconds in all"], rows), write=write)


if __name__ == "__main__":
    main()
