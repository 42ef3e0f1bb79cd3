"""Place 10,000 orders by a synthetic book of two million addresses, as `vrpmd check` in a process of its own.

python benchmarks/addresses.py

The time includes starting up, reading the book and validating the day.
"""

import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from vrpmd.flows.geo.addresses.osm import MAP_CREDIT

TOWNS, STREETS_A_TOWN, NUMBERS, ORDERS = 500, 100, 40, 10_000
SYLLABLES = [start + vowel for start in "bdfghklmnprstw" for vowel in ("a", "e", "i", "o", "ü", "au")]


def write_site(folder: Path) -> None:
    """Street names repeat between towns. One order in twenty has a number that does not exist."""
    random = np.random.default_rng(0)

    def names(count: int, ending: str) -> np.ndarray:
        drawn = dict.fromkeys("".join(random.choice(SYLLABLES, 3)).title() + ending for _ in range(2 * count))
        return np.array(list(drawn)[:count], object)

    streets, towns = names(20_000, "strasse"), names(TOWNS, "dorf")
    line = np.arange(TOWNS * STREETS_A_TOWN * NUMBERS)
    of_town = np.concatenate([random.choice(streets, STREETS_A_TOWN, replace=False) for _ in towns])
    at = line // (STREETS_A_TOWN * NUMBERS)
    street, number, postcode, town = (
        pd.Series(each).astype("str")
        for each in (of_town[line // NUMBERS], line % NUMBERS + 1, at + 10_000, towns[at])
    )
    book = pd.DataFrame({"address": street + " " + number + ", " + postcode + " " + town})
    book = book.assign(lat=random.uniform(47, 48, len(line)), lon=random.uniform(9, 10, len(line))).round(7)
    book.assign(credit=MAP_CREDIT).to_parquet(folder / "book.parquet")
    book.assign(credit=MAP_CREDIT).to_csv(folder / "book.csv", index=False)

    picked, exists = random.choice(line, ORDERS), np.arange(ORDERS) % 20 > 0
    short = street.str.replace("strasse", "str.").str.replace("ü", "ue")
    typed = (
        number[picked].where(exists, "77") + " " + short[picked] + ", Apt 3, " + town[picked]
    ).str.upper()
    orders = pd.DataFrame(
        {"address": typed.to_numpy(), "truth": book["lat"][picked].where(exists).to_numpy()}
    )
    orders.rename_axis("order_id").to_csv(folder / "orders.csv")
    (folder / "fleet.csv").write_text("vehicle_id,depot_lat,depot_lon\nvan,47.5,9.5\n")


def main(folder: Path) -> None:
    # In a process of its own, since a child's peak memory starts from its parent's.
    (writer := multiprocessing.Process(target=write_site, args=(folder,))).start()
    writer.join()
    truth = pd.read_csv(folder / "orders.csv")["truth"]
    print("| Book | CPU seconds | Peak MB | Placed | Wrongly |\n|---|---|---|---|---|")
    for book in ("book.parquet", "book.csv"):
        flags = ["--orders", "orders.csv", "--fleet", "fleet.csv", "--places", book, "--json"]
        command = [Path(sys.executable).with_name("vrpmd"), "check", *flags]
        child = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
        placed = json.load(child.stdout)["places"]["orders"]
        usage = os.wait4(child.pid, 0)[2]
        wrong = sum(not abs(order["lat"] - truth[int(order["order_id"])]) < 1e-7 for order in placed)
        seconds, megabytes = usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
        print(
            f"| {book} | {seconds:.1f} | {megabytes:,.0f} | {len(placed):,} of {truth.count():,} | {wrong} |"
        )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(name))
