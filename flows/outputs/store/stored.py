"""One published version, read back."""

import datetime as dt
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePosixPath
from typing import Any

import pandas as pd
import pyarrow as pa

from ....schemas.parquet import from_parquet
from ...common.redaction import NAMING, remember_cells
from .notebook import plan_html


def holds_data(name: str) -> bool:
    """Whether a StoredPlan needs this file. The others are for people, or repeat a Parquet table."""
    return name.startswith("inputs/") or PurePosixPath(name).suffix in (".parquet", ".json")


@dataclass(frozen=True, eq=False)
class StoredPlan:
    """The tables are pandas DataFrames with dicts for maps; `table(name)` gives them as Arrow."""

    date: dt.date
    version: str
    location: str
    manifest: dict[str, Any] = field(repr=False)
    files: Mapping[str, bytes] = field(repr=False)

    def __post_init__(self) -> None:
        """A run that builds on this version may name its orders and vehicles, which the webhook must not."""
        names = (name for name in self.files if name.endswith(".parquet") and "matrix" not in name)
        tables = (from_parquet(self.files[name]) for name in names)
        remember_cells(
            (name, table[name].to_pylist())
            for table in tables
            for name in filter(NAMING.fullmatch, table.column_names)
        )

    def table(self, name: str) -> pa.Table:
        return from_parquet(self.files[f"{name}.parquet"])

    @cached_property
    def stops(self) -> pd.DataFrame:
        return self._frame("stops")

    @cached_property
    def collections(self) -> pd.DataFrame | None:
        """None in a version of an earlier release."""
        return self._frame("collections") if "collections.parquet" in self.files else None

    @cached_property
    def routes(self) -> pd.DataFrame:
        return self._frame("routes")

    @cached_property
    def unplanned(self) -> pd.DataFrame:
        return self._frame("unplanned")

    @cached_property
    def changes(self) -> pd.DataFrame | None:
        """None unless this version is a replan."""
        return self._frame("changes") if "changes.parquet" in self.files else None

    @cached_property
    def kpis(self) -> dict[str, Any]:
        return json.loads(self.files["kpis.json"])

    @cached_property
    def inputs(self) -> dict[str, bytes]:
        """The files of inputs/, by their names inside it."""
        names = [name for name in self.files if name.startswith("inputs/")]
        return {name.removeprefix("inputs/"): self.files[name] for name in names}

    def _repr_html_(self) -> str:
        return plan_html(self.kpis, self.stops, self.routes, self.unplanned)

    def _frame(self, name: str) -> pd.DataFrame:
        return self.table(name).to_pandas(maps_as_pydicts="strict")
