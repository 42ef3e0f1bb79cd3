import json
import struct
from contextlib import nullcontext

import duckdb
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.tables import day_of, read

from vrpmd.flows.intake.tables.actuals import read_actuals
from vrpmd.flows.intake.tables.locations import doubt_if_swapped, split_points
from vrpmd.schemas.columns import FLEET
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import Settings

WKB = struct.pack("<BIdd", 1, 1, 127.0, 37.5)
BELT = {
    "type": "ProjectedCRS",
    "name": "KGD2002 / Central Belt 2010",
    "id": {"authority": "EPSG", "code": 5186},
}
WGS84 = {"type": "GeographicCRS", "name": "WGS 84", "id": {"authority": "EPSG", "code": 4326}}


def points(table):
    split_points(table)
    return list(zip(table.numbers("lat"), table.numbers("lon"), strict=True))


def geoparquet(path, cells, name="geometry", **described):
    geo = {"version": "1.1.0", "primary_column": name, "columns": {name: {"encoding": "WKB", **described}}}
    table = pa.table({"order_id": range(len(cells)), name: cells}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, path)
    return read(path)


def test_points_as_text(tmp_path):
    cells = [
        "POINT (127 37.5)",
        "SRID=4326;POINT(127.0 37.5)",
        "Point Z (127 37.5 12)",
        "MULTIPOINT ((127 37.5))",
    ]
    cells += [WKB.hex(), struct.pack(">BIIdd", 0, 0x20000001, 4326, 127, 37.5).hex().upper(), "37.5, 127"]
    cells += ['{"type": "Point", "coordinates": [127, 37.5]}']
    pd.DataFrame({"order_id": "A", "coordinates": cells}).to_csv(tmp_path / "o.csv", index=False)
    assert points(read(tmp_path / "o.csv")) == [(37.5, 127)] * len(cells)


@pytest.mark.parametrize(
    ("cell", "options"),
    [(WKB, {}), (WKB, {"crs": WGS84, "name": "door"}), ({"x": 127.0, "y": 37.5}, {"encoding": "point"})],
)
def test_geoparquet(tmp_path, cell, options):
    found = points(geoparquet(tmp_path / "o.parquet", [cell, None], **options))
    assert found[0] == (37.5, 127)
    assert pd.isna(found[1][0])


def test_the_geometry_that_duckdb_writes(tmp_path):
    duckdb.sql("select 'A' order_id, 'POINT (127 37.5)'::geometry pos").to_parquet(
        str(tmp_path / "o.parquet")
    )
    assert points(read(tmp_path / "o.parquet")) == [(37.5, 127)]


def test_a_day_whose_points_are_all_wkt_and_swapped(tmp_path):
    orders, fleet = "order_id,geom\nA,POINT (41.91 12.5)\n", "vehicle_id,geom\nvan,POINT (41.9 12.49)\n"
    with pytest.raises(InputError, match="seem swapped"):
        day_of(tmp_path, orders, fleet, timezone="Europe/Rome")
    day = day_of(tmp_path, orders, fleet, timezone="Africa/Djibouti")
    assert (day.orders["lat"].tolist(), day.fleet["depot_lon"].tolist()) == ([12.5], [41.9])


def test_an_area_is_no_point(tmp_path):
    table = read(tmp_path / "o.csv", 'order_id,wkt\nA,"POLYGON ((0 0, 1 0, 1 1, 0 0))"\nB,POINT EMPTY\n')
    points(table)
    assert table.unreadable["lat"].fillna("").str[:7].tolist() == ["POLYGON", ""]


def test_projected_points_are_refused_by_name(tmp_path):
    with pytest.raises(InputError, match=r"EPSG:5186 \(KGD2002 / Central Belt 2010\)"):
        points(geoparquet(tmp_path / "o.parquet", [WKB], crs=BELT))
    with pytest.raises(InputError, match="EPSG:3857"):
        points(read(tmp_path / "o.csv", "order_id,geom\nA,SRID=3857;POINT(12 41)\n"))
    with pytest.raises(InputError, match="projected"):
        points(read(tmp_path / "o.csv", "order_id,geom\nA,POINT(198056 551885)\n"))


@pytest.mark.parametrize(
    ("zone", "lat", "lon", "refused"),
    [
        ("Europe/Rome", 12.49, 41.9, True),
        ("Europe/Rome", 41.9, 12.49, False),
        ("Asia/Calcutta", 72.8, 19.1, True),
        ("America/New_York", -80.2, 25.8, True),
        ("Asia/Shanghai", 43.8, 87.6, False),
        ("Europe/Berlin", 40.4, -3.7, False),
        ("UTC", 12.49, 41.9, False),
    ],
)
def test_a_site_that_fits_its_time_zone_only_swapped(tmp_path, zone, lat, lon, refused):
    table = read(tmp_path / "f.csv", "vehicle_id\nvan\n", table=FLEET, timezone=zone)
    doubt_if_swapped(table, pd.Series([lat]), pd.Series([lon]))
    assert any("swapped" in doubt for doubt in table.grid.doubts) == refused


@pytest.mark.parametrize(("point", "refused"), [("12.49,41.9", True), ("41.9,12.49", False), (",", False)])
def test_actual_times_whose_points_are_swapped(tmp_path, point, refused):
    rows = [f"van,2026-03-02 09:00,{each}" for each in (point, point, "0,0", "0,0", "0,0")]
    (path := tmp_path / "actuals.csv").write_text("\n".join(["vehicle_id,time,lat,lon", *rows]))
    with pytest.raises(InputError, match="seem swapped") if refused else nullcontext():
        assert len(read_actuals(str(path), Settings(timezone="Europe/Rome"))) == 5
