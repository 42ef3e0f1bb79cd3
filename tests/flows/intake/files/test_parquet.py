import datetime as dt
import shutil
from decimal import Decimal

import duckdb
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support.paths import TESTS
from support.servers import s3_server
from support.tables import DATE, ids, read, site, write

from vrpmd.flows.intake.cells import dates
from vrpmd.flows.intake.files.parquet_file import PartReader
from vrpmd.flows.intake.steps import read_day
from vrpmd.flows.intake.timing import spans_in, times_in
from vrpmd.schemas.errors import InputError, NotArrivedError

NEXT = DATE + dt.timedelta(1)
FRAME = pd.DataFrame({"order_id": [1, 2, 3], "demand": [0.1, 1.125, 3], "delivery_date": [DATE, DATE, NEXT]})
TABLE = pa.Table.from_pandas(FRAME)
MIDNIGHTS = pd.to_datetime(FRAME["delivery_date"])
IN_SEOUL = MIDNIGHTS.dt.tz_localize("Asia/Seoul")
QUERY = "select order_id, demand::decimal(9, 3) as demand, delivery_date from FRAME"


def spark(folder):
    folder.mkdir()
    table = pa.Table.from_pandas(FRAME.assign(delivery_date=IN_SEOUL.dt.tz_convert("UTC")))
    pq.write_table(table, folder / "part-0.snappy.parquet", flavor="spark", store_schema=False)
    write(folder / "_SUCCESS", "")
    write(folder / ".part-0.snappy.parquet.crc", "crc")


WRITERS = {
    "pandas": FRAME.to_parquet,
    "index": FRAME.set_index("order_id").to_parquet,
    "range index": FRAME.drop(columns="order_id").set_axis(pd.RangeIndex(1, 4, name="order_id")).to_parquet,
    "dictionaries": FRAME.astype("str").astype("category").to_parquet,
    "floats": FRAME.astype({"order_id": "float64", "demand": "float32"}).to_parquet,
    "decimals": FRAME.assign(demand=[Decimal("0.100"), Decimal("1.125"), Decimal(3)]).to_parquet,
    "naive timestamps": FRAME.assign(delivery_date=MIDNIGHTS + pd.Timedelta("23:59:59.9")).to_parquet,
    "zoned timestamps": FRAME.assign(delivery_date=IN_SEOUL).to_parquet,
    "utc timestamps": FRAME.assign(delivery_date=IN_SEOUL.dt.tz_convert("UTC")).to_parquet,
    "dates as numbers": FRAME.assign(delivery_date=[20260302, 20260302, 20260303]).to_parquet,
    "periods": FRAME.assign(delivery_date=MIDNIGHTS.dt.to_period("D")).to_parquet,
    "delta encoding": lambda path: FRAME.astype("str").to_parquet(
        path, use_dictionary=False, column_encoding="DELTA_LENGTH_BYTE_ARRAY"
    ),
    "hive": lambda path: FRAME.to_parquet(path, partition_cols=["delivery_date"]),
    "hive by timestamp": lambda path: FRAME.assign(delivery_date=MIDNIGHTS).to_parquet(
        path, partition_cols=["delivery_date"]
    ),
    "polars": lambda path: pl.from_pandas(FRAME).write_parquet(path),
    "polars hive": lambda path: pl.from_pandas(FRAME).write_parquet(path, partition_by="delivery_date"),
    "duckdb": lambda path: duckdb.from_arrow(TABLE).query("FRAME", QUERY).to_parquet(str(path)),
    "duckdb hive": lambda path: duckdb.from_arrow(TABLE).to_parquet(
        str(path), partition_by=["delivery_date"]
    ),
    "spark": spark,
}


@pytest.mark.parametrize("writer", WRITERS.values(), ids=WRITERS)
def test_every_writer_gives_the_same_day(tmp_path, writer):
    writer(tmp_path / "orders")
    table = read(tmp_path / "orders")
    assert (ids(table), table.numbers("demand").tolist()) == (["1", "2"], [0.1, 1.125])


def test_typed_cells(tmp_path):
    cells = {
        "order_id": [123456789012.0],
        "window_start": [dt.time(9, 30)],
        "window_end": pa.array([dt.datetime(2026, 3, 2, 3)], pa.timestamp("ns", "UTC")),
        "service_min": [dt.timedelta(seconds=90)],
        "requires": [["Lift", "cold"]],
        "box": [{"sides": [1, 2]}],
        "note": pa.nulls(1),
    }
    pq.write_table(pa.table(cells), tmp_path / "o.parquet")
    table = read(tmp_path / "o.parquet")
    assert ids(table) == ["123456789012"]
    assert spans_in(table, "window") == [(34_200, pd.Timestamp("2026-03-02 12:00+09:00"))]
    assert (table.numbers("service_min").tolist(), table.lists("requires").tolist()) == (
        [1.5],
        [("cold", "lift")],
    )
    assert table.grid.text.at[1, 5] == '{"sides": [1, 2]}'


def test_parts_whose_schemas_differ(tmp_path):
    pq.write_table(pa.table({"order_id": [1], "demand": [2]}), tmp_path / "a.parquet")
    pq.write_table(pa.table({"note": ["x"], "Demand": [2.5], "order_id": ["007"]}), tmp_path / "b.parquet")
    pq.write_table(pa.table({"order_id": pa.nulls(0)}), tmp_path / "c.parquet")
    table = read(tmp_path)
    assert (ids(table), table.rows.tolist()) == (["1", "007"], [1, 2])
    assert (table.numbers("demand").tolist(), table.text("note").dropna().tolist()) == ([2, 2.5], ["x"])


@pytest.mark.parametrize(
    ("name", "content"),
    [("b.parquet", b"PAR1 cut"), ("b.parquet", b""), ("b.parquet.tmp", b"x"), ("_temporary/0/b", b"x")],
)
def test_a_half_written_dataset_is_not_half_read(tmp_path, name, content):
    FRAME.to_parquet(tmp_path / "a.parquet")
    write(tmp_path / name, content)
    with pytest.raises(NotArrivedError, match="half-written"):
        read(tmp_path)


def test_other_days_partitions_are_never_opened(tmp_path):
    FRAME.to_parquet(tmp_path, partition_cols=["delivery_date"])
    write(tmp_path / f"delivery_date={NEXT}/broken.parquet", "")
    assert ids(read(tmp_path)) == ["1", "2"]


def test_a_missing_partition_has_not_arrived_but_one_without_rows_is_an_empty_day(tmp_path):
    FRAME[2:].to_parquet(tmp_path, partition_cols=["delivery_date"])
    with pytest.raises(NotArrivedError, match="It has 2026-03-03"):
        read(tmp_path)
    (tmp_path / f"delivery_date={DATE}").mkdir()
    with pytest.raises(NotArrivedError):
        read(tmp_path)
    FRAME[:0].drop(columns="delivery_date").to_parquet(tmp_path / f"delivery_date={DATE}/part.parquet")
    assert ids(read(tmp_path)) == []


def test_a_category_without_rows_does_not_make_a_stale_file_fresh(tmp_path):
    FRAME.astype("str").astype("category")[2:].to_parquet(tmp_path / "o.parquet")
    with pytest.raises(NotArrivedError):
        read(tmp_path / "o.parquet")


def test_a_split_by_an_unknown_date_is_not_planned_as_one_day(tmp_path):
    FRAME.rename(columns={"delivery_date": "dt"}).to_parquet(tmp_path, partition_cols=["dt"])
    with pytest.raises(InputError, match='delivery_date = "dt"'):
        read(tmp_path)
    assert ids(read(tmp_path, columns={"delivery_date": "dt"})) == ["1", "2"]


def test_of_a_year_in_one_file_only_the_day_is_decoded(tmp_path, monkeypatch):
    days = pd.date_range("2026-01-01", periods=365).repeat(200).date
    pd.DataFrame({"order_id": range(len(days)), "delivery_date": days}).to_parquet(
        tmp_path / "o.parquet", row_group_size=1000
    )
    decoded, original = [], PartReader.batches

    def counting(self, group, headers):
        for offset, columns in original(self, group, headers):
            decoded.append(len(columns[0]) * ("order_id" in headers))
            yield offset, columns

    monkeypatch.setattr(PartReader, "batches", counting)
    table = read(tmp_path / "o.parquet")
    assert ids(table) == [str(number) for number in range(60 * 200, 61 * 200)]
    assert (table.rows[0], sum(decoded)) == (60 * 200 + 1, 1000)


def test_orders_on_s3():
    with s3_server() as client:
        part = FRAME[:2].drop(columns="delivery_date").assign(lat=37.5, lon=127).to_parquet()
        client.put_object(Bucket="depot", Key=f"orders/delivery_date={DATE}/part.parquet", Body=part)
        client.put_object(Bucket="depot", Key=f"{DATE}.csv", Body=b"order_id,lat,lon\n1,37,127\n2,37,127\n")
        for uri in ("s3://depot/orders/", "s3://depot/{date}.csv"):
            assert ids(read_day(site(orders=uri), DATE, "orders").orders) == ["1", "2"]
            with pytest.raises(NotArrivedError):
                read_day(site(orders=uri), NEXT, "orders")


def test_keys_with_a_space_hangul_or_a_percent_sign():
    with s3_server() as client:
        for key in ("to day/주문.csv", "100%.csv", "a%20b.csv", "a b.csv"):
            client.put_object(Bucket="depot", Key=key, Body=f"order_id,lat,lon\n{key},37,127\n".encode())
            for options in ("", f"?endpoint_override={client.meta.endpoint_url}"):
                assert ids(read_day(site(orders=f"s3://depot/{key}{options}"), DATE, "orders").orders) == [
                    key
                ]
        escaped = read_day(site(orders="s3://depot/100%25.csv"), DATE, "orders")
        assert ids(escaped.orders) == ["100%.csv"]


def test_a_dataset_that_spark_wrote(tmp_path):
    folder = shutil.copytree(TESTS / "fixtures/spark", tmp_path / "orders")
    table = read(folder)
    assert ids(table) == ["007", "NA"]
    numbers = [table.numbers(name).tolist() for name in ("demand", "lat", "service_min")]
    assert numbers == [[1250.5, 0.125], [37.55, 37.56], [5, 10]]
    assert times_in(table, "window_end") == [pd.Timestamp("2026-03-02 08:30+09:00"), None]
    assert table.unreadable["window_end"].isna().all()
    (folder / "_temporary/0").mkdir(parents=True)
    with pytest.raises(NotArrivedError, match="half-written"):
        read(folder)


def test_duckdb_intervals_and_zoned_times(tmp_path):
    duckdb.sql(
        "select 'A' order_id, interval 5 minutes service_min, time '09:00' window_start, "
        "timetz '12:00:00+09' window_end"
    ).to_parquet(str(tmp_path / "o.parquet"))
    table = read(tmp_path / "o.parquet")
    assert table.numbers("service_min").tolist() == [5]
    assert spans_in(table, "window") == [(9 * 3600, 12 * 3600)]


def test_an_id_too_long_for_its_float_is_reported(tmp_path):
    pd.DataFrame({"order_id": [1234567, 123456789]}, dtype="float32").to_parquet(tmp_path / "o.parquet")
    assert read(tmp_path / "o.parquet").ruined_ids("order_id").tolist() == [False, True]


def test_a_year_of_timestamps_as_text_is_not_parsed_one_by_one(tmp_path, monkeypatch):
    moments = pd.date_range("2026-01-01", periods=365 * 24, freq="h", tz="Asia/Seoul").tz_convert("UTC")
    frame = pd.DataFrame({"order_id": range(len(moments)), "delivery_date": moments.astype("str")})
    frame.to_parquet(tmp_path / "o.parquet")
    parsed, original = [], dates.parse_stamp
    monkeypatch.setattr(
        dates, "parse_stamp", lambda text, *near: parsed.append(text) or original(text, *near)
    )
    assert ids(read(tmp_path / "o.parquet")) == [str(number) for number in range(60 * 24, 61 * 24)]
    assert len(parsed) < 3 * 365
