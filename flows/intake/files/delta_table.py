"""Delta tables, as their log says they stand now."""

import re
from collections.abc import Iterator
from typing import Any
from urllib.parse import quote

import pyarrow as pa

from ....schemas.errors import InputError, VrpmdError
from ...common.failures import UnavailableError
from ..cells.dates import DayFilter
from ..grid.grid import refuse_if_wide
from .source import Source

LOG = "_delta_log"
_PRUNABLE = ("date", "string", "integer", "long")
_MAY_PASS = re.compile(r"status code: (?:408|429|5\d\d)|error sending request|timed out")


class DeltaReader:
    def __init__(self, source: Source) -> None:
        try:
            from deltalake import DeltaTable
        except ImportError:
            raise InputError(
                f"{source.name} is a Delta table. To read it, install the extra: pip install 'vrpmd[delta]'."
            ) from None
        self.source = source
        uri, path = source.bucket, source.info.path
        try:
            self.table = DeltaTable(
                f"{uri.scheme.replace('gcs', 'gs') if uri else 'file'}://{quote(path)}",
                storage_options=uri and uri.for_deltalake(getattr(source.filesystem, "region", "")),
            )
        except Exception as error:  # the library's own errors share no class with those of its engine
            raise self._unreadable(error) from None
        self.fields = self.table.schema().fields
        self.headers = [field.name for field in self.fields]
        refuse_if_wide(source.name, len(self.headers))

    def batches(self, date: int | None, day_filter: DayFilter) -> Iterator[Any]:
        try:
            yield from pa.RecordBatchReader.from_stream(
                self.table.scan(predicate=self._the_day(date, day_filter))
            )
        except Exception as error:
            raise self._unreadable(error) from None

    def _the_day(self, date: int | None, day_filter: DayFilter) -> str | None:
        """SQL that spares opening the partitions of other days."""
        if date is None or (name := self.headers[date]) not in self.table.metadata().partition_columns:
            return None
        if getattr(self.fields[date].type, "type", None) not in _PRUNABLE:
            return None
        values = {partition.get(name) for partition in self.table.partitions()}
        wanted = [
            value.replace("'", "''") for value in values if value and day_filter.may_hold_the_day(value)
        ]
        column = '"' + name.replace('"', '""') + '"'
        return " OR ".join([f"{column} IS NULL", *(f"{column} = '{value}'" for value in wanted)])

    def _unreadable(self, error: Exception) -> VrpmdError:
        cause = re.sub(r"\s*\n.*↳\S* ", ": ", str(error)).partition("\n")[0]  # its causes, in colour
        kind = UnavailableError if self.source.bucket and _MAY_PASS.search(cause) else InputError
        return kind(f"Cannot read the Delta table {self.source.name}: {cause[-300:]}")
