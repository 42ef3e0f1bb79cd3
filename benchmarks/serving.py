"""Through a real `vrpmd serve`: the time from a request to its answer, and a night of many small sites.

uv run python benchmarks/serving.py [--write] [--orders 200 3000] [--sites 10 100]

Linux only, which can tell shared memory from a process's own.
"""

import datetime as dt
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
from page import command_line, publish, table

from vrpmd.data import generate_day
from vrpmd.flows import pipeline
from vrpmd.schemas.settings import load_settings

DAY = "2026-03-02"
COMMON = 'timezone = "Asia/Seoul"\nsolver = "highs"\nschedule.cron = "0 0 29 2 *"\n'
REPLAN_S, REQUESTS = 3, 3
SMALL_ORDERS, SMALL_ITERATIONS = 20, 500


@contextmanager
def serving(folder: Path) -> Generator[tuple[httpx.Client, int]]:
    """A client of the API, and the id of the process."""
    command, log = [Path(sys.executable).with_name("vrpmd"), "serve", "--port", "0"], folder / "serve.log"
    own = {"PREFECT_HOME": str(folder / "prefect"), "PREFECT_API_AUTH_STRING": "bench:mark"}
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=folder, env=os.environ | own, stdout=output, stderr=output) as process,
    ):
        try:
            while not (ready := re.search(r"(?s)UI: (\S+).*Serving\.", log.read_text())):
                if process.poll() is not None:
                    raise SystemExit(log.read_text())
                time.sleep(0.5)
            url = f"{ready[1]}/api"
            with httpx.Client(base_url=url, auth=("bench", "mark"), trust_env=False, timeout=120) as api:
                yield api, process.pid
        finally:
            process.terminate()


def ask(api: httpx.Client, name: str, **parameters: object) -> str:
    deployment = api.get(f"/deployments/name/{name}").json()["id"]
    sent = api.post(f"/deployments/{deployment}/create_flow_run", json={"parameters": parameters})
    return sent.raise_for_status().json()["id"]


def has_completed(api: httpx.Client, run: str) -> bool:
    state = api.get(f"/flow_runs/{run}").json()["state"]
    if state["type"] in ("FAILED", "CRASHED"):
        raise SystemExit(state["message"])
    return state["type"] == "COMPLETED"


def answers(folder: Path, sizes: list[int]) -> list[list[object]]:
    sites = "".join(f"[sites.s{orders}]\n" for orders in sizes)
    paths = 'orders = "{site}/orders.csv"\nfleet = "{site}/fleet.csv"\n'
    (config := folder / "vrpmd.toml").write_text(COMMON + paths + sites)
    for orders in sizes:
        generate_day(orders).write(folder / f"s{orders}")
        settings = load_settings(config, site=f"s{orders}", time_limit=2, method="search")
        pipeline.plan(settings, dt.date.fromisoformat(DAY))
    late, rows = json.loads(generate_day(20, seed=1, windows=False).orders.to_json(orient="records")), []
    with serving(folder) as (api, _):
        for orders in sizes:
            taken = []
            for turn in range(REQUESTS):
                began, add = time.monotonic(), [late[turn] | {"order_id": f"N-{turn}"}]
                news = {"date": DAY, "now": f"09:0{turn}", "add": add, "time_limit": REPLAN_S}
                run = ask(api, f"replan-day/adhoc-s{orders}", **news)
                while not has_completed(api, run):
                    time.sleep(0.2)
                taken.append(time.monotonic() - began)
            rows.append([f"{orders:,}", REPLAN_S, f"{min(taken):.1f} to {max(taken):.1f}"])
    return rows


def use(pid: int) -> tuple[float, float]:
    """The CPU seconds and the megabytes of a process and all below it. Shared pages count once."""
    seconds = megabytes = 0.0
    for process in [root := psutil.Process(pid), *root.children(recursive=True)]:
        with suppress(psutil.Error):  # it has just ended
            seconds += sum(process.cpu_times()[:4])
            megabytes += process.memory_full_info().pss / 1e6
    return seconds, megabytes


def night(folder: Path, count: int) -> list[object]:
    for number in range(count):
        day, part = (
            generate_day(SMALL_ORDERS, seed=number),
            folder / f"lake/site=s{number}/delivery_date={DAY}",
        )
        part.mkdir(parents=True)
        day.orders.to_parquet(part / "part-0.parquet")
        day.fleet.to_csv(folder / f"s{number}.csv", index=False)
    common = f'{COMMON}orders = "lake"\nfleet = "{{site}}.csv"\n'
    common += f'method = "search"\niterations = {SMALL_ITERATIONS}\n'
    (folder / "vrpmd.toml").write_text(common + "".join(f"[sites.s{number}]\n" for number in range(count)))
    launched = time.monotonic()
    with serving(folder) as (api, pid):
        began, (before, most) = time.monotonic(), use(pid)
        runs = [ask(api, f"plan-day/nightly-s{number}", date=DAY) for number in range(count)]
        for run in runs:
            while not has_completed(api, run):
                most = max(most, use(pid)[1])
                time.sleep(0.5)
        seconds = [began - launched, time.monotonic() - began, use(pid)[0] - before]
    return [count, *(f"{each:,.0f}" for each in (*seconds, most))]


def main() -> None:
    parser = command_line(__doc__, write=False)
    parser.add_argument("--orders", type=int, nargs="*", default=[200, 3000])
    parser.add_argument("--sites", type=int, nargs="*", default=[10, 100])
    given = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        if given.orders:
            header = ["Orders", "Time limit, s", "Request to answer, s"]
            publish("answers", table(header, answers(Path(name), given.orders)), write=given.write)
        if rows := [night(Path(name, str(count)), count) for count in given.sites]:
            header = ["Sites", "Starting `serve`, s", "The night, s", "Its CPU, s", "Peak memory, MB"]
            publish("nights", table(header, rows), write=given.write)


if __name__ == "__main__":
    main()
