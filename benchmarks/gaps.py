"""The gap that a site is told on city days, under the default settings and on HiGHS.

uv run python benchmarks/gaps.py DAYS [--match TEXT] [--write]
"""

import datetime as dt
import tempfile
from pathlib import Path

from page import command_line, publish, table

from vrpmd.data import generate_day
from vrpmd.flows.day.solving import solver_options
from vrpmd.flows.pipeline import prepare
from vrpmd.schemas.settings import Settings
from vrpmd.solver import solve

_SHARE = 0.8  # of a plan's limit: the rest goes to the least-driving plan beside it


def measured(name: str, folder: Path, day: int, seconds: float) -> list[object]:
    files = {"orders": str(next(folder.glob("orders.*"))), "fleet": str(folder / "fleet.csv")}
    settings = Settings.model_validate(
        files | {"timezone": "UTC", "solver": "highs", "time_limit": _SHARE * seconds}
    )
    model = prepare(settings, dt.date(2026, 3, day))[1]
    found = solve(model.problem, solver_options(settings, model=model))
    gap = 1 - found.lower_bound / (found.completion_time or 1)
    return [name, len(model.problem.orders), seconds, found.completion_time, found.lower_bound, f"{gap:.1%}"]


def main() -> None:
    parser = command_line(__doc__, write=False)
    parser.add_argument("days", type=Path)
    parser.add_argument("--match", nargs="+", default=[""], help="only names that hold one of these")
    arguments, sample = parser.parse_args(), Path(__file__).parents[1] / "data/sample"
    with tempfile.TemporaryDirectory() as large:
        generate_day(5000, seed=3, whole_day=True).write(Path(large))
        days = [
            ("demo", sample, 2, 5),
            ("sample", sample, 2, 30),
            *((name, arguments.days / name, 2, 30) for name in ("rio", "brasilia")),
            *((f"week, day {day - 1}", arguments.days / "brasilia-week", day, 30) for day in range(2, 7)),
            ("synthetic, with windows, trips, pickups and breaks", Path(large), 2, 60),
        ]
        rows = [measured(*day) for day in days if any(text in day[0] for text in arguments.match)]
    header = ["Day", "Orders", "Limit (s)", "Completion (s)", "Lower bound (s)", "Gap"]
    publish("day-gaps", table(header, rows), write=arguments.write)


if __name__ == "__main__":
    main()
