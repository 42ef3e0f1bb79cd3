"""OSRM's times between a set of points, filled block by block and kept for later runs."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, fields
from itertools import product

import numpy as np
from numpy.typing import NDArray

from .....schemas.settings.sections import TravelSettings
from ....common.run_log import doing
from ..base import whole_seconds
from .client import OsrmClient, Points, TooBigError

Indices = NDArray[np.intp]
UNKNOWN_METERS = -1
PROBE_POINTS = 5


@dataclass
class RoadTable:
    points: Points
    snap_m: NDArray[np.float64]
    seconds: NDArray[np.int32]
    meters: NDArray[np.int32]
    map_version: str = ""

    def to_bytes(self) -> bytes:
        """A NumPy .npz file. np.savez_compressed packs harder, but takes several times as long."""
        buffer = io.BytesIO()
        with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
            for field in fields(self):
                with archive.open(f"{field.name}.npy", "w", force_zip64=True) as member:
                    np.save(member, getattr(self, field.name), allow_pickle=False)
        return buffer.getvalue()

    @classmethod
    def from_bytes(cls, content: bytes) -> "RoadTable":
        with np.load(io.BytesIO(content), allow_pickle=False) as file:
            arrays = (file[name] for name in ("points", "snap_m", "seconds", "meters"))
            return cls(*arrays, map_version=str(file["map_version"]))


def fetch_table(
    client: OsrmClient,
    points: Points,
    known: RoadTable | None,
    settings: TravelSettings,
    *,
    quiet: bool = False,
) -> RoadTable:
    """The table of `points`. The server is asked only for pairs with a point that is not `known`."""
    count = len(points)
    seconds, meters = (np.zeros((count, count), dtype=np.int32) for _ in range(2))
    table = RoadTable(points, np.zeros(count), seconds, meters)
    old = _copy_known(table, known) if known else np.empty(0, dtype=np.intp)
    new = np.setdiff1d(np.arange(count), old)
    filled = len(old) ** 2
    for sources, destinations in ((new, new), (new, old), (old, new)):
        for cells in _fill(table, client, sources, destinations, settings):
            filled += cells
            if not quiet:
                doing(f"Asking OSRM for the times between {count:,} places: {filled / count**2:.0%}")
    np.fill_diagonal(table.seconds, 0)
    np.fill_diagonal(table.meters, 0)
    return table


def is_current(table: RoadTable, client: OsrmClient, settings: TravelSettings) -> bool:
    """Whether the server still has the table's map, judged by its version and a few of the times."""
    sample = np.unique(np.linspace(0, len(table.points) - 1, PROBE_POINTS).astype(np.intp))
    doing("Checking the cached travel times against OSRM")
    probe = fetch_table(client, table.points[sample], None, settings, quiet=True)
    same_times = np.array_equal(probe.seconds, table.seconds[np.ix_(sample, sample)])
    return same_times and probe.map_version == table.map_version


def _copy_known(table: RoadTable, known: RoadTable) -> Indices:
    row_of = {tuple(point): row for row, point in enumerate(known.points.tolist())}
    rows = np.array([row_of.get(tuple(point), -1) for point in table.points.tolist()], dtype=np.intp)
    old = np.flatnonzero(rows >= 0)
    rows = rows[old]
    table.snap_m[old] = known.snap_m[rows]
    for place, row in zip(old, rows, strict=True):
        table.seconds[place, old] = known.seconds[row, rows]
        table.meters[place, old] = known.meters[row, rows]
    table.map_version = known.map_version
    return old


def _fill(
    table: RoadTable, client: OsrmClient, sources: Indices, destinations: Indices, settings: TravelSettings
) -> Iterator[int]:
    """Yield the number of cells of each block, once it is filled."""
    for rows, columns in product(_chunks(sources, client.size), _chunks(destinations, client.size)):
        if max(len(rows), len(columns)) <= client.size:
            try:
                _fill_block(table, client, rows, columns, settings)
                yield len(rows) * len(columns)
                continue
            except TooBigError as refusal:
                client.shrink(refusal)
        yield from _fill(table, client, rows, columns, settings)


def _fill_block(
    table: RoadTable, client: OsrmClient, rows: Indices, columns: Indices, settings: TravelSettings
) -> None:
    if len(rows) == 1 and np.array_equal(rows, columns):
        columns = np.repeat(columns, 2)  # OSRM refuses a request with a single coordinate
    block = client.table(table.points[rows], table.points[columns])
    cells = np.ix_(rows, columns)
    table.seconds[cells] = whole_seconds(block.seconds, settings)
    table.meters[cells] = np.where(block.meters < 2**31 - 1, np.rint(block.meters), UNKNOWN_METERS)
    # A point on a small cut-off network is moved to the main one only in requests that reach both.
    np.maximum.at(table.snap_m, rows, block.source_snap_m)
    np.maximum.at(table.snap_m, columns, block.destination_snap_m)
    table.map_version = block.map_version


def _chunks(places: Indices, size: int) -> list[Indices]:
    return [places[first : first + size] for first in range(0, len(places), size)]
