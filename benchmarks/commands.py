"""How long each command and the Python API take on synthetic days, and how long the program takes to start.

uv run python benchmarks/commands.py [--orders 300,3000,20000] [--first-time] [--write]
"""

import gc
import io
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import chdir, redirect_stderr, redirect_stdout
from functools import partial
from pathlib import Path

from page import command_line, publish, table

from vrpmd.data import generate_day
from vrpmd.flows import make_plan, publish_plan, read_plan
from vrpmd.flows.cli import main as command

DATE, ZONE = "2026-03-02", "Asia/Seoul"
SOLVING = {"solver": "highs", "time_limit": 1}
SETTINGS = (
    f'timezone = "{ZONE}"\norders = "orders.csv"\nfleet = "fleet.csv"\nsolver = "highs"\ntime_limit = 1\n'
)
DAY = f"--direct --date {DATE}"
METHOD = """\
Seconds on the clock, and in brackets of the processors, of one run on a generated day with HiGHS and a time
limit of 1 s. The second table's commands share one warm process, so add the start, most of which is importing
Great Expectations."""

Work = Callable[[], object]


def timed(work: Work) -> str:
    """Seconds on the clock, and those of the processors, with the children's."""
    began, used = time.monotonic(), sum(os.times()[:4])
    work()
    return f"{time.monotonic() - began:.1f} ({sum(os.times()[:4]) - used:.1f})"


def here(arguments: str) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(said := io.StringIO()):
        try:
            command(arguments.split())
        except SystemExit as end:
            if end.code:
                raise SystemExit(f"{arguments}: {said.getvalue()}") from None


def started(arguments: str, **environment: str) -> None:
    program = Path(sys.executable).with_name("vrpmd")
    subprocess.run(
        [program, *arguments.split()], env=os.environ | environment, check=True, capture_output=True
    )


def one_day(orders: int) -> Iterator[tuple[str, Work]]:
    """Each step's name and work, which must be done before the next is asked for."""
    (day := generate_day(orders)).write(Path())
    Path("vrpmd.toml").write_text(SETTINGS)
    late = generate_day(4, seed=1, windows=False, chilled=False).orders
    late.assign(order_id="N" + late["order_id"]).to_csv("new.csv", index=False)
    yield "`check`", partial(here, f"check {DAY}")
    yield "`plan`", partial(here, f"plan {DAY}")
    yield "`backfill` of that day, unchanged", partial(here, f"backfill --direct --from {DATE} --to {DATE}")
    yield "`replan`, 4 orders added", partial(here, f"replan {DAY} --now 09:30 --add new.csv --time-limit 1")
    yield "`undo`", partial(here, f"undo {DAY}")
    yield "`read_plan`", lambda: read_plan("out", DATE).stops
    stops = read_plan("out", DATE).stops
    stops[["order_id"]].assign(status="delivered", time=stops["end"]).to_csv("done.csv", index=False)
    yield "`close`", partial(here, f"close {DAY} --progress done.csv")
    yield "`history`", partial(here, "history")
    yield "`learn`", partial(here, "learn --direct --output learned.toml")
    yield "`prune`", partial(here, "prune --before 2026-03-03 --force")
    yield "`fleet-size`", partial(here, f"fleet-size {DAY}")
    made = []
    yield (
        "`make_plan`",
        lambda: made.append(make_plan(day.orders, day.fleet, date=DATE, timezone=ZONE, **SOLVING)),
    )
    yield "`publish_plan`", partial(publish_plan, made[0], "other")
    points = (day.orders[["lon", "lat"]] * 1000).to_numpy()
    nodes = "".join(f"{n} {x:.1f} {y:.1f}\n" for n, (x, y) in enumerate(points, 1))
    head = f"DIMENSION: {orders}\nVEHICLES: {len(day.fleet)}\nEDGE_WEIGHT_TYPE: EUC_2D\n"
    Path("day.vrp").write_text(f"{head}NODE_COORD_SECTION\n{nodes}DEPOT_SECTION\n1\n-1\n")
    yield "`solve`", partial(here, "solve day.vrp --solver highs --time-limit 1")


def starts(first_time: bool) -> Iterator[tuple[str, Work]]:
    generate_day(4).write(Path())
    Path("vrpmd.toml").write_text(SETTINGS)
    here(f"plan {DAY}")  # so that nothing is compiled or loaded in a later measurement
    yield "`--help`", partial(started, "--help")
    yield "`plan --direct`, 4 orders", partial(started, f"plan {DAY}")
    for name in ("demo --solver highs", "warm-up") * first_time:
        empty = {key: str(Path(name, key).absolute()) for key in ("NUMBA_CACHE_DIR", "PREFECT_HOME")}
        yield f"`{name}`, the first time", partial(started, name, **empty)


def measured(steps: Iterator[tuple[str, Work]]) -> dict[str, str]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        return {name: timed(work) for name, work in steps}


def main() -> None:
    parser = command_line(__doc__, first_time=False, write=False)
    parser.add_argument("--orders", default="300,3000,20000")
    asked = parser.parse_args()
    gc.set_threshold(200_000)  # as the program does
    here("warm-up")
    start = table(["Whole process", "Seconds"], measured(starts(asked.first_time)).items())
    days = {f"{int(orders):,} orders": measured(one_day(int(orders))) for orders in asked.orders.split(",")}
    rows = [[name, *(day[name] for day in days.values())] for name in next(iter(days.values()))]
    publish(
        "commands", "\n\n".join([METHOD, start, table(["After the start", *days], rows)]), write=asked.write
    )


if __name__ == "__main__":
    main()
