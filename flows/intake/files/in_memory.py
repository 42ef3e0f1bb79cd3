"""Tables that a caller hands over in place of a file: a DataFrame, or a list of rows."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ....schemas.errors import InputError
from ..grid.grid import Grid, refuse_if_wide, text_frame
from .cell_text import column_text, is_text, value_text


@dataclass(frozen=True, eq=False)
class InMemory:
    name: str  # what messages call it, in place of a path
    rows: pd.DataFrame | Sequence[Mapping[str, Any]]

    def __str__(self) -> str:
        return self.name


def read_in_memory(table: InMemory) -> Grid:
    """Rows count from 1, whatever the index. A level of it that has a name of its own is a column."""
    name, frame = table.name, table.rows
    if isinstance(frame, list | tuple) and all(isinstance(row, Mapping) for row in frame):
        frame = pd.DataFrame([*map(dict, frame)], dtype=object)
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{name} must be a pandas DataFrame or a list of rows, each with its columns' names."
        )
    levels = (frame.index.get_level_values(level) for level in range(frame.index.nlevels))
    named: list[tuple[Any, Any]] = [
        (level.name, level) for level in levels if level.name and level.name not in frame.columns
    ]
    named += frame.items()
    refuse_if_wide(name, len(named))
    headers = [" ".join(map(str, key if isinstance(key, tuple) else [key])).strip() for key, _ in named]
    columns = [_column(values.array) for _, values in named]
    text = text_frame(name, headers, [cells for cells, _ in columns], range(1, len(frame) + 1))
    typed = pd.DataFrame({position: flags for position, (_, flags) in enumerate(columns)}, text.index)
    return Grid(name, "rows in memory", headers, text, typed)


def _column(values: Any) -> tuple[Any, Any]:
    """Its text, and where that is ours. Arrow would guess a type for objects, and knows not every dtype."""
    if values.dtype.name != "object":
        with suppress(pa.ArrowException, TypeError):
            column = pa.table({"cells": pd.Series(values)})[0].combine_chunks()
            return column_text(column), not is_text(column.type)
    cells = [*map(_plain, values)]
    texts = (text and text.encode(errors="replace") for text in map(value_text, cells))
    return pa.array(texts, pa.string()), np.array([not isinstance(cell, str) for cell in cells], bool)


def _plain(cell: Any) -> Any:
    """As Python's own types, with None for every kind of blank."""
    match cell:
        case set() | frozenset():
            return sorted(map(_plain, cell), key=str)
        case list() | tuple() | np.ndarray():
            return [*map(_plain, cell)]
        case _ if pd.api.types.is_scalar(cell) and pd.isna(cell):
            return None
        case np.datetime64() | np.timedelta64():
            return pd.Series([cell]).item()
        case np.floating():
            return float(str(cell))  # so that a float32's 0.1 stays 0.1
    return cell.item() if isinstance(cell, np.generic) else cell
