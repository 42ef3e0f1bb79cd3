import datetime as dt
import sys

import pyarrow as pa
import pytest
from deltalake import DeltaTable, write_deltalake
from support.servers import s3_server
from support.tables import DATE, ids, read, site

from vrpmd.flows.common.failures import UnavailableError
from vrpmd.flows.intake.grid.grid import TableRequest
from vrpmd.flows.intake.reading import read_table
from vrpmd.schemas.columns import ORDERS
from vrpmd.schemas.errors import InputError, NotArrivedError

NEXT = DATE + dt.timedelta(1)
ROWS = pa.table({"order_id": list("CBAD"), "demand": [1.5, 2, 3, 4], "delivery_date": [DATE] * 3 + [NEXT]})


@pytest.mark.parametrize("split", [None, ["delivery_date"]])
@pytest.mark.parametrize("options", [None, {"delta.enableDeletionVectors": "true"}])
def test_a_delta_table_is_read_as_it_stands(tmp_path, split, options):
    write_deltalake(tmp_path, ROWS, partition_by=split, configuration=options)
    DeltaTable(tmp_path).delete("order_id = 'B'")
    DeltaTable(tmp_path).update({"demand": "7"}, predicate="order_id = 'A'")
    table = read(tmp_path)
    assert (ids(table), table.numbers("demand").tolist(), table.rows.tolist()) == (
        ["A", "C"],
        [7, 1.5],
        [1, 2],
    )
    DeltaTable(tmp_path).delete(f"delivery_date = '{DATE}'")
    with pytest.raises(NotArrivedError, match=f"It has {NEXT}"):
        read(tmp_path)


def test_other_days_are_not_opened_and_a_partition_is_not_read_without_the_log(tmp_path):
    write_deltalake(tmp_path, ROWS, partition_by=["delivery_date"])
    next(tmp_path.glob(f"*{NEXT}/*.parquet")).write_bytes(b"broken")
    assert ids(read(tmp_path)) == ["A", "B", "C"]
    with pytest.raises(InputError, match="Name the folder that holds _delta_log"):
        read(tmp_path / "delivery_date={date}")
    next(tmp_path.glob(f"*{DATE}/*.parquet")).unlink()
    with pytest.raises(InputError, match="Cannot read the Delta table"):
        read(tmp_path)


def test_nested_text_is_read_and_counts_towards_the_limit(tmp_path, monkeypatch):
    pairs = pa.array([[("k", "v")], None], pa.map_(pa.string(), pa.string()))
    write_deltalake(tmp_path, pa.table({"order_id": ["A", "B"], "x": pairs, "y": [{"f": ["z" * 99]}] * 2}))
    assert read(tmp_path).grid.text.loc[1].tolist() == ["A", '[["k", "v"]]', f'{{"f": ["{"z" * 99}"]}}']
    monkeypatch.setattr("vrpmd.flows.intake.files.source.MAX_BYTES", 190)
    with pytest.raises(InputError, match="over the limit"):
        read(tmp_path)


def test_without_the_extra_the_message_names_it(tmp_path, monkeypatch):
    write_deltalake(tmp_path, ROWS)
    monkeypatch.setitem(sys.modules, "deltalake", None)
    with pytest.raises(InputError, match=r"vrpmd\[delta\]"):
        read(tmp_path)


@pytest.mark.slow
def test_a_delta_table_on_s3(tmp_path):
    write_deltalake(tmp_path, ROWS, partition_by=["delivery_date"])
    regions, outage = set(), []

    def dialect(request):
        if "object_store" in request["HTTP_USER_AGENT"]:
            regions.add(request["HTTP_AUTHORIZATION"].split("/")[2])
            return outage and outage[0] in request["PATH_INFO"] and (503, "SlowDown")

    with s3_server(dialect) as client:
        for file in filter(lambda path: path.is_file(), tmp_path.rglob("*")):
            client.put_object(
                Bucket="depot", Key=f"주문 표/{file.relative_to(tmp_path)}", Body=file.read_bytes()
            )
        location, request = "s3://depot/주문 표?region=eu-west-2", TableRequest(ORDERS, site(), DATE)
        assert ids(read_table(location, request)) == ["A", "B", "C"]
        assert regions == {"eu-west-2"}
        for part in ("_delta_log", ".parquet"):
            outage[:] = [part]
            with pytest.raises(UnavailableError, match="503"):
                read_table(location, request)
