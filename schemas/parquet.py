"""Parquet as bytes, and handing bytes to Arrow safely."""

import io
from typing import Literal

import pyarrow as pa
import pyarrow.parquet as pq


def arrow_stream(content: bytes) -> pa.NativeFile:
    """A copy in Arrow's own memory.

    Arrow's threads let go of their input some time after a read has returned. To free Python's memory they
    need the interpreter, and if that is exiting by then, the process aborts.
    """
    copy = pa.allocate_buffer(len(content))
    pa.FixedSizeBufferWriter(copy).write(content)
    return pa.BufferReader(copy)


def from_parquet(content: bytes) -> pa.Table:
    return pq.ParquetFile(arrow_stream(content)).read()


def to_parquet(table: pa.Table, compression: Literal["snappy", "zstd"] = "snappy") -> bytes:
    pq.write_table(table, buffer := io.BytesIO(), compression=compression)
    return buffer.getvalue()
