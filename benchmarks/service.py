"""`vrpmd web` on loopback: 200 drivers who tap during a replan, and its pages on days of three sizes.

uv run python benchmarks/service.py [--write] [--only taps | ORDERS ...]
"""

import datetime as dt
import json
import random
import re
import statistics
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from page import command_line, publish, table

from vrpmd.data import generate_day
from vrpmd.flows import pipeline
from vrpmd.flows.common.servers import LOOPBACK, free_port
from vrpmd.flows.outputs.links import links_of
from vrpmd.flows.outputs.store.journal import Journal
from vrpmd.schemas.settings import Settings, load_settings

DRIVERS, SECONDS, EVERY_S = 200, 60, 2

Stops = dict[str, list[str]]


@contextmanager
def served_day(orders: int, vehicles: int | None = None) -> Generator[tuple[Settings, dt.date, Stops]]:
    """A synthetic day, in the time zone in which it has just begun."""
    zone, port = f"Etc/GMT{(dt.datetime.now(dt.UTC).hour - 8 + 12) % 24 - 12:+}", free_port()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        generate_day(orders, vehicles=vehicles).write(folder)
        (folder / "vrpmd.toml").write_text(
            f'timezone = "{zone}"\norders = "orders.csv"\nfleet = "fleet.csv"\nsolver = "highs"\n'
            f'time_limit = 3\nweb.url = "http://{LOOPBACK}:{port}"\n'
        )
        settings = load_settings(folder / "vrpmd.toml")
        plan = pipeline.plan(settings, dt.datetime.now(settings.zone).date())
        stops = {str(van): list(own) for van, own in plan.stops.groupby("vehicle_id")["order_id"]}
        command = [Path(sys.executable).with_name("vrpmd"), "web", "--config", folder / "vrpmd.toml"]
        with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
            try:
                server.stdout.readline()  # it is listening
                yield settings, plan.date, stops
            finally:
                server.terminate()


class Caller:
    def __init__(self, link: str) -> None:
        self._link, self._connection = urlsplit(link), HTTPConnection(urlsplit(link).netloc)

    def __call__(self, address: str, **body: Any) -> tuple[float, str]:
        """The milliseconds that the answer took, and the answer."""
        began, kind = time.perf_counter(), {"Content-Type": "application/json"}
        content = json.dumps(body).encode() if body else None
        self._connection.request("POST" if body else "GET", self._link.path + address, content, kind)
        text = (answer := self._connection.getresponse()).read().decode()
        if answer.status != 200:
            raise SystemExit(f"{address}: {answer.status} {text}")
        return 1000 * (time.perf_counter() - began), text

    def tap(self, order: str, status: str) -> tuple[float, str]:
        tap = {"id": uuid.uuid4().hex, "at": 1000 * time.time(), "order_id": order, "status": status}
        return self("sync", sent_at=tap["at"], taps=[tap])[0], tap["id"]

    def finish(self, address: str, **body: Any) -> str:
        page = self(address, **body)[1]
        while "data-running" in page:
            time.sleep(0.5)
            page = self("job")[1]
        return page


def taps() -> str:
    with served_day(3000, DRIVERS + 10) as (settings, date, stops):  # a plan may leave a few vans idle
        stops = dict(list(stops.items())[:DRIVERS])
        links = links_of(settings, date, [None, *stops])
        end = time.monotonic() + SECONDS

        def drive(van: str) -> list[tuple[float, str]]:
            phone, due, taken = Caller(links[van]), time.monotonic() + random.uniform(0, EVERY_S), []
            for number in range(SECONDS // EVERY_S):
                time.sleep(max(0, due + number * EVERY_S - time.monotonic()))
                taken.append(phone.tap(stops[van][0], "delivered"))
            return taken

        def dispatch() -> None:
            """One replan after another, each tried and then published, for as long as the drivers tap."""
            board, page, vans = Caller(links[None]), "", iter(stops)
            while time.monotonic() < end:
                if "data-publish" in page:
                    page = board.finish("publish", job=re.findall('job="(.*?)"', page)[0])
                else:
                    change = {"kind": "delay", "name": next(vans), "cells": {"minutes": "30"}}
                    page = board.finish("job", wish={"action": "replan", "changes": [change]})
                if "Not done" in page:
                    raise SystemExit(page)

        with ThreadPoolExecutor(len(stops) + 1) as pool:
            replanning = pool.submit(dispatch)
            times, sent = zip(*(tap for own in pool.map(drive, stops) for tap in own), strict=True)
            replanning.result()
        lost = set(sent) - {tap["id"] for tap in Journal(settings.out, date).taps()}
    cuts = statistics.quantiles(times, n=100)
    figures = (f"{ms:.0f} ms" for ms in (cuts[49], cuts[94], max(times)))
    header = ["Drivers", "Taps", "Lost", "Median", "95% within", "Slowest"]
    return table(header, [[len(stops), f"{len(sent):,}", len(lost), *figures]])


def pages(orders: int) -> list[str]:
    with served_day(orders) as (settings, date, stops):
        van = next(iter(stops))
        phone, board = map(Caller, links_of(settings, date, [van, None]).values())
        board("status")  # which starts the process that the others are copies of

        def tap() -> tuple[float, str]:
            return phone.tap(stops[van][0], "delivered")

        steps = (lambda: phone(""), tap, lambda: board(""), lambda: tap() and board("status"))
        return [
            f"{orders:,}",
            *(f"{statistics.median(step()[0] for _ in range(3)):,.0f} ms" for step in steps),
        ]


def main() -> None:
    parser = command_line(__doc__, write=False)
    parser.add_argument("--only", nargs="+", default=["taps", "300", "3000", "20000"])
    given = parser.parse_args()
    if "taps" in given.only:
        publish("taps", taps(), write=given.write)
    if sizes := [int(size) for size in given.only if size != "taps"]:
        header = ["Orders", "A driver's page", "A tap", "The board", "Its status, after a tap"]
        publish("service", table(header, list(map(pages, sizes))), write=given.write)


if __name__ == "__main__":
    main()
