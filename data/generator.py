"""A synthetic delivery day in Seoul, of any size. The same arguments give the same day."""

import datetime as dt
import math
import random
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

_DEPOT = (37.5565, 127.0085)
_DISTRICTS = {
    "종로구": (37.580, 126.985),
    "마포구": (37.560, 126.925),
    "은평구": (37.605, 126.925),
    "성북구": (37.603, 127.025),
    "동대문구": (37.581, 127.055),
    "광진구": (37.548, 127.083),
    "송파구": (37.500, 127.112),
    "강남구": (37.500, 127.048),
    "서초구": (37.487, 127.005),
    "동작구": (37.497, 126.945),
    "영등포구": (37.517, 126.900),
}
_CHILLED_DISTRICTS = ("강남구", "서초구")
_SPREAD_DEGREES = 0.008
_NOTES = ("문 앞에 놓아 주세요", "경비실에 맡겨 주세요", "Call on arrival", "Fragile")
_SHIFT_START_MIN = 8 * 60
_SERVICE_MIN = (3, 3, 4, 4, 6)
_RETURNS_SHARE = 0.05
_SHOP = {"from_lat": 37.5569, "from_lon": 127.0473, "from_address": "서울 성동구 예시로 2"}
_TRUCK_DAY = {"max_trips": 2, "reload_min": 5, "break_min": 10, "break_start": "09:00", "break_end": "09:45"}

MANUAL_DAY = dt.date(2026, 3, 2)  # the one in the manual's examples
_SIZES = (150, 132, 141)


@dataclass(frozen=True, eq=False)
class SyntheticDay:
    """Tables as a user would supply them."""

    orders: pd.DataFrame
    fleet: pd.DataFrame

    def write(self, folder: Path) -> None:
        """Write orders.csv and fleet.csv."""
        folder.mkdir(parents=True, exist_ok=True)
        for name, table in (("orders", self.orders), ("fleet", self.fleet)):
            table.to_csv(folder / f"{name}.csv", index=False, encoding="utf-8-sig", lineterminator="\n")


def generate_day(
    orders: int = 150,
    *,
    vehicles: int | None = None,
    seed: int = 0,
    windows: bool = True,
    chilled: bool = True,
    whole_day: bool = False,
) -> SyntheticDay:
    """A quarter of the orders have `windows`. With `chilled`, a few need one of the chilled vans.

    `whole_day` adds returns, breaks, a shipment, and a pallet that makes a second trip worth while.
    """
    rng = random.Random(seed)
    vehicles = vehicles or max(2, round(orders**0.8 / 8))
    day_min = 60 + 5 * orders / vehicles  # about how long the day takes
    rows: list[dict[str, Any]] = []
    for number in range(1, orders + 1):
        row = _order(rng, number, digits=max(3, len(str(orders))))
        opens, closes = _window(rng, day_min)
        has_window, is_chilled, same_door = (rng.random() < share for share in (0.25, 0.4, 0.04))
        row |= {"window_start": opens, "window_end": closes} if windows and has_window else {}
        is_chilled &= any(district in row["address"] for district in _CHILLED_DISTRICTS)
        row |= {"requires": "chilled"} if chilled and is_chilled and not has_window else {}
        if same_door and rows:
            row = {**rows[-1], "order_id": row["order_id"], "demand_kg": row["demand_kg"], "service_min": 1}
        rows.append(row)
    columns = ["order_id", "lat", "lon", "demand_kg", "service_min", "window_start", "window_end", "requires"]
    table = pd.DataFrame(rows, columns=[*columns, "recipient", "address", "phone", "note"])
    day = SyntheticDay(table, _fleet(vehicles, sum(row["demand_kg"] for row in rows)))
    return _with_whole_day(day, rng) if whole_day else day


def _with_whole_day(day: SyntheticDay, rng: random.Random) -> SyntheticDay:
    """The last order becomes the pallet: it is near the depot, and all but fills the largest vehicle.

    The one before it becomes the shipment.
    """
    orders, fleet = day.orders.to_dict("records"), day.fleet.copy()
    for row in orders:
        row["pickup_kg"] = round(rng.uniform(1, 12), 1) if rng.random() < _RETURNS_SHARE else None
    largest = fleet["capacity_kg"].max()
    pallet = {"lat": 37.5585, "lon": 127.0065, "address": "서울 중구 예시로 1", "note": "Pallet"}
    pallet |= {"demand_kg": 0.98 * largest, "service_min": 6}
    for row in orders[-1:]:
        row |= pallet | dict.fromkeys(("window_start", "window_end", "requires", "pickup_kg"))
    for row in orders[-2:-1]:
        row |= _SHOP | {"pickup_kg": None}
    for name, value in _TRUCK_DAY.items():
        fleet[name] = pd.Series(value, fleet.index, object).where(fleet["capacity_kg"] == largest)
    columns = [*day.orders.columns.insert(4, "pickup_kg"), *_SHOP]
    return SyntheticDay(pd.DataFrame(orders, columns=columns).astype({"pickup_kg": float}), fleet)


def _order(rng: random.Random, number: int, digits: int) -> dict[str, Any]:
    district = rng.choice(list(_DISTRICTS))
    lat, lon = _DISTRICTS[district]
    return {
        "order_id": f"S{number:0{digits}}",
        "lat": round(rng.gauss(lat, _SPREAD_DEGREES), 5),
        "lon": round(rng.gauss(lon, _SPREAD_DEGREES * 1.25), 5),
        "demand_kg": round(min(40, 0.5 + rng.expovariate(1 / 8)), 1),
        "service_min": rng.choice(_SERVICE_MIN),
        "recipient": f"수취인 {number:0{digits}}",
        "address": f"서울 {district} 예시로 {rng.randint(1, 240)}",
        "phone": f"000-0000-{number % 10_000:04}",
        "note": rng.choice(_NOTES) if rng.random() < 0.2 else None,
    }


def _window(rng: random.Random, day_min: float) -> tuple[str, str]:
    """Windows open in the first half of the day, so that none of them decides when it ends."""
    opens = _SHIFT_START_MIN + 30 * rng.randint(0, min(12, int(day_min / 60)))
    closes = opens + 30 * rng.randint(3, 6)
    return f"{opens // 60:02}:{opens % 60:02}", f"{closes // 60:02}:{closes % 60:02}"


def _fleet(vehicles: int, total_kg: float) -> pd.DataFrame:
    """Every third vehicle is a truck of twice the size, and every seventh a chilled van."""
    sizes = [2 if number % 3 == 2 else 1 for number in range(vehicles)]
    van_kg = 50 * max(1, math.ceil(1.7 * total_kg / sum(sizes) / 50))
    digits = len(str(vehicles))
    rows = [
        {
            "vehicle_id": f"{'truck' if size == 2 else 'van'}-{number:0{digits}}",
            "driver": f"Driver {number}",
            "depot_lat": _DEPOT[0],
            "depot_lon": _DEPOT[1],
            "capacity_kg": van_kg * size,
            "shift_start": "08:00",
            "shift_end": "18:00",
            "skills": "chilled" if size == 1 and number % 7 == 1 else None,
        }
        for number, size in enumerate(sizes, 1)
    ]
    return pd.DataFrame(rows)


def write_dataset(folder: Path, first: dt.date) -> None:
    """The sample site's orders as a warehouse would export them: Parquet, in a folder for each day.

    Three days from `first`, and three from the manual's day. Each run of days starts with the sample.
    A day that is there already is left as it is.
    """
    largest = generate_day(whole_day=True).orders["demand_kg"].max()
    for seed, size in enumerate(_SIZES):
        orders = generate_day(size, seed=seed, whole_day=True).orders
        orders["demand_kg"] = orders["demand_kg"].clip(upper=largest)  # all days have the sample's fleet
        orders["order_id"] = orders["order_id"].str.replace("S", chr(ord("S") + seed))
        for start in (first, MANUAL_DAY):
            _write_day(folder / f"delivery_date={start + dt.timedelta(days=seed)}", orders)


def _write_day(partition: Path, orders: pd.DataFrame) -> None:
    if not any(partition.glob("*.parquet")):
        partition.mkdir(parents=True, exist_ok=True)
        orders.to_parquet(partition / "part-0.parquet", index=False)
