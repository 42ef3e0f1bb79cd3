import gzip
import json
import os
import shutil
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xlsxwriter
from support.paths import TESTS
from support.tables import DATE, read, write

from vrpmd.schemas.columns import FLEET, ORDERS
from vrpmd.schemas.errors import InputError

SPARE_MB = 400
FAULTS = TESTS / "faults"

FILLED_TO_THE_CORNER = """
<t:table t:name="Orders" xmlns:t="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
    xmlns:o="urn:oasis:names:tc:opendocument:xmlns:office:1.0">
  <t:table-row t:number-rows-repeated="1048576">
    <t:table-cell t:number-columns-repeated="16384" o:value-type="float" o:value="1"/>
  </t:table-row>
</t:table>
"""

UNDER_A_CAP = f"""
import datetime, json, re, resource, sys
from pathlib import Path
from vrpmd.flows.intake.steps import read_day
from vrpmd.schemas.errors import InputError
from vrpmd.schemas.settings import Settings
from vrpmd.solver.vrplib.instance import read_vrplib

in_use = int(re.search(r"VmData:\\s*(\\d+)", Path("/proc/self/status").read_text())[1]) * 1024
resource.setrlimit(resource.RLIMIT_DATA, (in_use + {SPARE_MB} * 2**20,) * 2)
refusals = {{}}
for path in Path(sys.argv[1]).iterdir():
    try:
        if path.suffix == ".vrp":
            read_vrplib(path)
        read_day(Settings(orders=str(path), timezone="UTC"), datetime.date.fromisoformat("{DATE}"), "orders")
    except (InputError, ValueError) as error:
        refusals[path.name] = str(error)
print(json.dumps(refusals))
"""


def write_oversized(folder):
    """Small files that would take gigabytes to load, and the limit that each must name."""
    with (folder / "large.csv").open("wb") as file:
        file.truncate(4 * 2**30)
    write(folder / "bomb.csv.gz", gzip.compress(b"0" * 2**24) * 100)
    write(folder / "rows.csv", b"order_id,lat,lon\n" + b'"A",1,1\n' * 5_000_000)
    write(folder / "dated.csv", b"order_id,delivery_date\n" + f"A,{DATE}\n".encode() * 3_000_000)
    write(folder / "line.csv", b"order_id,lat\n" + b"," * 40_000_000)
    write(folder / "huge.vrp", "DIMENSION: 1000000\nVEHICLES: 2\n")

    with pq.ParquetWriter(folder / "rows.parquet", pa.schema({"order_id": pa.int8()})) as writer:
        writer.write_table(pa.table({"order_id": np.zeros(20_000_000, np.int8)}), row_group_size=20_000_000)
    notes = pa.DictionaryArray.from_arrays(np.zeros(19_000, np.int32), ["x" * 1_000_000])
    pq.write_table(
        pa.table({"order_id": range(19_000), "note": notes}), folder / "text.parquet", store_schema=False
    )

    shutil.copy(FAULTS / "parquet-struct-past-limit/orders.parquet", folder / "struct.parquet")
    ends, boxed = np.arange(19_001, dtype=np.int32), pa.StructArray.from_arrays([notes], ["f"])
    nested = {
        "map": pa.MapArray.from_arrays(ends, pa.array(["k"] * 19_000), notes),
        "structs": pa.ListArray.from_arrays(ends, boxed),
        "fixed": pa.FixedSizeListArray.from_arrays(notes, 1),
        "names": pa.StructArray.from_arrays([pa.array(ends[1:])], ["x" * 30_000]),
        "numbers": pa.ListArray.from_arrays(ends * 1_000, np.zeros(19_000_000, np.int8)),
    }
    for name, column in nested.items():
        table = pa.table({"order_id": range(19_000), "extra": column})
        pq.write_table(table, folder / f"{name}.parquet", store_schema=False, write_statistics=False)

    # Each column is within the limit, and together they are not.
    texts = dict.fromkeys("abcdefghij", pa.array(["x" * 30_000] * 1_000))
    pq.write_table(
        pa.table({"order_id": range(1_000), **texts}),
        folder / "wide.parquet",
        use_dictionary=False,
        compression="zstd",
        write_statistics=False,
    )

    write(folder / "large.xls", b"\xd0\xcf\x11\xe0".ljust(33 * 2**20))
    with zipfile.ZipFile(folder / "repeats.ods", "w") as archive:
        archive.writestr("META-INF/manifest.xml", "")
        archive.writestr("content.xml", FILLED_TO_THE_CORNER)
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "order_id", 1
    book.save(folder / "corner.xlsx")
    with xlsxwriter.Workbook(folder / "shared.xlsx") as book:
        book.add_worksheet().write_column(0, 0, ["x" * 32_000] * 15_000)
    archive = zipfile.ZipFile(folder / "bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open("xl/workbook.xml", "w") as member:
        for _ in range(17):
            member.write(bytes(2**24))

    return {
        **dict.fromkeys(
            ["large.csv", "bomb.csv.gz", "text.parquet", "wide.parquet", "shared.xlsx", "bomb.xlsx"], "256 MB"
        ),
        **{f"{name}.parquet": "256 MB" for name in ("struct", *nested)},
        **dict.fromkeys(["rows.csv", "dated.csv", "rows.parquet"], "20,000 orders"),
        "line.csv": "32,767 characters",
        **dict.fromkeys(["corner.xlsx", "repeats.ods"], "XFD1048576"),
        "large.xls": "32 MB",
        "huge.vrp": "20,001",
    }


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap is Linux's")
def test_oversized_files_are_refused_under_a_memory_cap(tmp_path):
    limits = write_oversized(tmp_path)
    # Arrow's own allocator reserves a gigabyte that it never touches, which the cap would count.
    environment = {**os.environ, "ARROW_DEFAULT_MEMORY_POOL": "system"}
    done = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, tmp_path], capture_output=True, text=True, env=environment
    )
    assert done.returncode == 0, done.stderr
    refusals = json.loads(done.stdout)
    for name, limit in limits.items():
        assert limit in refusals[name]


@pytest.mark.parametrize("table", [ORDERS, FLEET], ids=["orders", "fleet"])
def test_the_row_limit_is_exact(tmp_path, table):
    assert (
        len(read(tmp_path / "t.csv", "id,lat\n" + "A,1\n" * table.max_rows, table=table).rows)
        == table.max_rows
    )
    with pytest.raises(InputError, match=f"{table.max_rows:,}"):
        read(tmp_path / "t.csv", "id,lat\n" + "A,1\n" * (table.max_rows + 1), table=table)


def test_other_days_do_not_count_against_the_limit(tmp_path):
    content = "order_id,delivery_date\n" + "A,2026-03-01\n" * 100_000 + f"B,{DATE}\n"
    assert read(tmp_path / "o.csv", content).rows.tolist() == [100_002]


@pytest.mark.parametrize(
    ("content", "message"),
    [("id,note\nA," + "x" * 32_768, "row 2, column 'note'"), ("id,lat" + ",x" * 499, "501 columns")],
    ids=["cell", "columns"],
)
def test_long_cells_and_wide_tables(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path / "o.csv", content)
