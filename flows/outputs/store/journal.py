"""What is added to a day between its versions: the drivers' taps, and the links that are revoked.

Each is a file of JSON lines in OUT/DATE/ that only grows, and that `prune` removes.
"""

import datetime as dt
import hashlib
import json
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any

from .storage import open_storage

Record = dict[str, Any]

_TAPS = "taps"
_REVOKED = "revoked.jsonl"


class Journal:
    def __init__(self, out: str, date: dt.date) -> None:
        self._storage, self._date = open_storage(out), date

    def tags(self) -> dict[str, str]:
        """For each file of taps, something that changes when it does."""
        return self._storage.files(f"{self._date}/{_TAPS}")

    def taps(self) -> list[Record]:
        """Those of all vehicles, each vehicle's in the order in which they came."""
        names = sorted(name for name in self.tags() if name.endswith(".jsonl"))
        with ThreadPoolExecutor(8) as pool:
            return [tap for taps in pool.map(self._read, (f"{_TAPS}/{n}" for n in names)) for tap in taps]

    def taps_of(self, vehicle: str) -> list[Record]:
        return self._read(_file_of(vehicle))

    def add_taps(self, vehicle: str, taps: Iterable[Mapping[str, Any]]) -> None:
        self._append(_file_of(vehicle), taps)

    def revoked(self) -> list[str | None]:
        """A vehicle for each time that its link was revoked, and None for the board."""
        return [record["vehicle_id"] for record in self._read(_REVOKED)]

    def revoke(self, vehicles: Iterable[str | None]) -> None:
        now = dt.datetime.now(dt.UTC).isoformat()
        self._append(_REVOKED, ({"id": f"{now} {n}", "vehicle_id": van} for n, van in enumerate(vehicles)))

    def _read(self, name: str) -> list[Record]:
        """Each id once. A line that a crash cut short was never acknowledged, and is sent again."""
        records: dict[str, Record] = {}
        for line in (self._storage.read(f"{self._date}/{name}") or b"").splitlines():
            with suppress(ValueError):
                record = json.loads(line)
                records.setdefault(record["id"], record)
        return list(records.values())

    def _append(self, name: str, records: Iterable[Mapping[str, Any]]) -> None:
        # The line break comes first, so that nothing is joined to a line that was cut short.
        if lines := "".join(f"\n{json.dumps(record)}" for record in records):
            self._storage.append(f"{self._date}/{name}", lines.encode())


def _file_of(vehicle: str) -> str:
    """A vehicle's id may hold anything, and a replan may change the fleet."""
    return f"{_TAPS}/{hashlib.sha256(vehicle.encode()).hexdigest()[:16]}.jsonl"
